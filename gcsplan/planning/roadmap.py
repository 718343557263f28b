"""Good paths at once: Dijkstra over points in the gates, then one convex solve along the best.

Each round keeps the most promising points and scatters new ones near them.
"""

import itertools
import math

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.gcs.incumbent import Incumbent, Source
from gcsplan.gcs.network import dijkstra, edges_by_vertex
from gcsplan.gcs.terms import distances
from gcsplan.planning.query import GOAL, START, Query, without_loops
from gcsplan.planning.region_networks import crossing_count

_MOST_ARCS = 1_500_000
_ARCS_WORTH_SCIPY = 60_000  # below this, Dijkstra in Python is done before scipy is imported
_ROUNDS = 40


def roadmap(query: Query, incumbent: Incumbent) -> Source:
    gates, random = query.gates, np.random.default_rng(0)
    gate = np.arange(len(gates.sides))
    points, tried = gates.points, set()
    arcs = crossing_count(gates.sides)
    yield 1.0 + 0.0005 * min(arcs, _MOST_ARCS)
    if arcs > _MOST_ARCS:
        kept = _affordable(gates.sides, _hub_scores(query), _MOST_ARCS)
        gate, points = gate[kept], points[kept]
    for number in range(_ROUNDS):
        tails, heads = _arcs(gates.sides[gate])
        paths = _Paths(query, gates.sides[gate], tails, heads, points)
        through = paths.before + paths.after
        if not math.isfinite(through.min(initial=math.inf)):
            return
        work = 1.0 + 0.0005 * len(tails)
        # The best path, and in later rounds the best through some other points.
        ranked = through.argsort(kind="stable")
        picks = [ranked[0], *random.choice(ranked[: max(50, len(ranked) // 20)], 3 * (number > 0))]
        if incumbent.keep > 1:
            picks += [*random.choice(ranked[: len(ranked) // 2 + 1], 10 * incumbent.keep)]
        for pick in picks:
            regions = paths.regions_through(int(pick)) if math.isfinite(through[pick]) else ()
            if regions and regions not in tried:
                tried.add(regions)
                incumbent.offer(query.place(regions, incumbent.deadline)[0])
                yield 0.5 + 0.1 * len(regions)
        budget = min(_MOST_ARCS, 20_000 * 2**number, 2_000 * len(gates.sides))
        yield 2 * work * (1 + number)
        gate, points = _resampled(query, incumbent, gate, points, through, budget, number, random)


class _Paths:
    """Shortest ways from the start to each point and on to the goal, along undirected arcs."""

    def __init__(self, query: Query, sides: Ints, tails: Ints, heads: Ints, points: Floats) -> None:
        self.sides = sides
        lengths = distances(query.distance, points[heads] - points[tails])
        firsts, lasts = np.flatnonzero(sides[:, 0] == START), np.flatnonzero(sides[:, 1] == GOAL)
        (self.before, self._previous), (self.after, self._next) = _shortest_ways(
            len(points), tails, heads, lengths, [firsts, lasts]
        )

    def regions_through(self, point: int) -> tuple[int, ...]:
        way = [point]
        for links in (self._previous, self._next):
            way.reverse()
            while links[way[-1]] >= 0:
                way.append(int(links[way[-1]]))
        sides = [set(each) - {START, GOAL} for each in self.sides[way].tolist()]
        regions = [min(here & there) for here, there in itertools.pairwise(sides)]
        return tuple(regions[position] for position in without_loops(regions))


def _shortest_ways(
    count: int, tails: Ints, heads: Ints, lengths: Floats, origins: list[Ints]
) -> list[tuple[Floats, Ints]]:
    """From each set of origins: each point's distance, and the point before it (or negative)."""
    ways = []
    if len(tails) < _ARCS_WORTH_SCIPY:
        edges_at, ends, weights = edges_by_vertex(tails, count), heads.tolist(), lengths.tolist()
        for firsts in origins:
            distance, via = dijkstra(edges_at, ends, weights, firsts.tolist(), [0.0] * count)
            ways.append((np.array(distance), np.append(tails, -1)[via]))
        return ways
    from scipy.sparse import csgraph, csr_array

    order = tails.argsort(kind="stable")
    cuts = tails[order].searchsorted(np.arange(count + 1))
    matrix = csr_array((lengths[order], heads[order], cuts), shape=(count, count))
    for firsts in origins:
        found = csgraph.dijkstra(matrix, indices=firsts, min_only=True, return_predecessors=True)
        ways.append((found[0], found[1].astype(np.intp)))
    return ways


def _arcs(sides: Ints) -> tuple[Ints, Ints]:
    """All ordered pairs of points that share a region."""
    owners, column = np.nonzero(sides >= 0)
    order = sides[owners, column].argsort(kind="stable")
    owners, regions = owners[order], sides[owners, column][order]
    first, last = (regions.searchsorted(regions, side=side) for side in ("left", "right"))
    heads, tails = ragged_ranges(first, last - first)
    return owners[tails[tails != heads]], owners[heads[tails != heads]]


def _hub_scores(query: Query) -> Floats:
    """For each gate, the length of a way through it by the centres of regions."""
    gates, centers = query.gates, query.graph.sets.centers
    owners, column = np.nonzero(gates.sides >= 0)
    hubs = len(gates.sides) + gates.sides[owners, column]
    sides = np.concatenate([gates.sides, np.zeros((len(centers), 2), dtype=np.intp)])
    tails, heads = np.concatenate([owners, hubs]), np.concatenate([hubs, owners])
    paths = _Paths(query, sides, tails, heads, np.concatenate([gates.points, centers]))
    return (paths.before + paths.after)[: len(gates.sides)]


def _affordable(sides: Ints, scores: Floats, arcs: int) -> Ints:
    """The points of least score, as many as make at most that many arcs."""
    ranked = scores.argsort(kind="stable")[: np.isfinite(scores).sum()]
    while crossing_count(sides[ranked]) > arcs:
        ranked = ranked[: len(ranked) * 7 // 8]
    return ranked


def _resampled(
    query: Query,
    incumbent: Incumbent,
    gate: Ints,
    points: Floats,
    through: Floats,
    arcs: int,
    number: int,
    random: np.random.Generator,
) -> tuple[Ints, Floats]:
    """The best point of each promising gate, new points near those, and the best path's own."""
    gates = query.gates
    order = np.lexsort((through, gate))
    best = order[np.flatnonzero(np.diff(gate[order], prepend=-1))]
    least = np.add(*query.straight_bounds(gates.lower[gate[best]], gates.upper[gate[best]]))
    best = best[least <= incumbent.to_beat]
    copies = 3 + number % 3
    best = best[_affordable(gates.sides[gate[best]], through[best], arcs // copies**2)]
    fresh = gate[best].repeat(copies - 1)
    origins = points[best].repeat(copies - 1, axis=0)
    spread = (gates.upper - gates.lower)[fresh] * 0.6 ** random.integers(
        0, 2 + min(number, 6), (len(fresh), 1)
    )
    scattered = _moved_into(
        query, fresh, origins, origins + spread * random.normal(size=spread.shape)
    )
    kept = [(gate[best], points[best]), (fresh, scattered)]
    if (path := incumbent.best) and (along := query.gates_along(path.path)):
        kept.append((np.array(along), np.array(path.points)))
    return np.concatenate([g for g, _ in kept]), np.concatenate([p for _, p in kept])


def _moved_into(query: Query, gate: Ints, origins: Floats, points: Floats) -> Floats:
    """The points, brought nearly into their gates or else back to their origins."""
    gates, sets = query.gates, query.graph.sets
    points = np.clip(points, gates.lower[gate], gates.upper[gate])
    sides = gates.sides[gate]
    ends = (sides < 0).any(axis=1)
    points[ends] = origins[ends]
    moving = np.flatnonzero(~ends & ~sets.is_box[np.maximum(sides, 0)].all(axis=1))
    for _ in range(6):
        worst = np.zeros(len(moving))
        for regions in sides[moving].T if len(moving) else ():
            excess, normals = sets.worst(regions, points[moving])
            points[moving] -= np.maximum(excess, 0)[:, None] * normals
            worst = np.maximum(worst, excess / (sets.sizes[regions] + sets.tolerance))
        moving = moving[worst > 1e-3]
    points[moving] = origins[moving]
    return points
