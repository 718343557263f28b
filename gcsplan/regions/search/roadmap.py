"""Good paths at once: Dijkstra over points in the portals, then one convex solve along the best.

Points that do not line up make a good path look long. So each later round draws a guide, a
straightened and shaken copy of a good path, and takes the point of each portal that is nearest it.
"""

import itertools
import math

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.gcs.incumbent import Candidate, Incumbent, SolverSteps
from gcsplan.gcs.terms import distances
from gcsplan.regions.query import GOAL, START, RegionQuery, without_loops
from gcsplan.regions.search.guides import nearest_to_guide, shaken
from gcsplan.regions.search.region_networks import crossing_count
from gcsplan.shortest_paths import path_trees

_MOST_ARCS = 1_500_000
_GUIDED_ARCS = 20_000
_ARCS_WORTH_SCIPY = 60_000  # up to so many in all, Python is done before scipy is imported
_POOL = 12  # paths that guides are drawn from
_FRUITLESS_ROUNDS = 300
_WORK_AN_ARC = 0.0005  # in the units in which solver steps yield their work
_GAIN = 1e-5  # the share of the cost that makes a round fruitful
_SAME_COST = 1e-4  # relative


def roadmap(query: RegionQuery, incumbent: Incumbent) -> SolverSteps:
    portals, random = query.portals, np.random.default_rng(0)
    portal, points = np.arange(len(portals.sides)), portals.points
    arcs = crossing_count(portals.sides)
    yield 1.0 + _WORK_AN_ARC * min(arcs, _MOST_ARCS)
    if arcs > _MOST_ARCS:
        portal = _affordable(portals.sides, _hub_scores(query), _MOST_ARCS)
        points = points[portal]
    pool: list[Candidate] = []
    tried: set[tuple[int, ...]] = set()
    fruitless, searched = 0, 0
    while fruitless < _FRUITLESS_ROUNDS:
        tails, heads = _arcs(portals.sides[portal])
        searched += len(tails)
        paths = _Paths(query, portals.sides[portal], tails, heads, points, searched)
        through, to_beat = paths.before + paths.after, incumbent.to_beat
        # The best path, and the best through some other points.
        ranked = through.argsort(kind="stable")[: np.isfinite(through).sum()]
        if not len(ranked):
            return
        others = 10 * incumbent.keep if incumbent.keep > 1 and not pool else 2
        for pick in (ranked[0], *random.choice(ranked[: len(ranked) // 2 + 1], others)):
            if (regions := paths.regions_through(int(pick))) not in tried:
                tried.add(regions)
                if found := query.solve_restriction(regions, incumbent.deadline)[0]:
                    incumbent.offer(found)
                    pool = _with_candidate(pool, found)
                yield 1.0 + 0.1 * len(regions)
        if not pool:
            return
        fruitless = 0 if incumbent.to_beat < to_beat * (1 - _GAIN) else fruitless + 1
        useful = np.flatnonzero(query.portal_detours <= incumbent.to_beat)
        yield (4.0 + 0.002 * len(useful)) * (1 + fruitless / 30)
        parents = [pool[int(len(pool) * random.random() ** 2)] for _ in range(2)]
        guide = shaken(np.array(parents[0].points), random)
        portal, points, offsets = nearest_to_guide(query, useful, guide)
        near = _affordable(portals.sides[portal], offsets, _GUIDED_ARCS)
        portal = np.concatenate(
            [portal[near], *(query.portals_along(each.path) or [] for each in parents)]
        )
        points = np.concatenate([points[near], *(each.points for each in parents)])


def _with_candidate(pool: list[Candidate], found: Candidate) -> list[Candidate]:
    """The cheapest paths. Of those that cost the same, and so are likely one line, the latest."""
    others = [each for each in pool if not math.isclose(each.cost, found.cost, rel_tol=_SAME_COST)]
    return sorted([*others, found], key=lambda each: each.cost)[:_POOL]


class _Paths:
    """Shortest ways from the start to each point and on to the goal, along undirected arcs."""

    def __init__(
        self,
        query: RegionQuery,
        sides: Ints,
        tails: Ints,
        heads: Ints,
        points: Floats,
        searched: int,
    ) -> None:
        self.sides = sides
        lengths = distances(query.distance, points[heads] - points[tails])
        firsts, lasts = np.flatnonzero(sides[:, 0] == START), np.flatnonzero(sides[:, 1] == GOAL)
        by_scipy = searched >= _ARCS_WORTH_SCIPY
        self._trees = path_trees(
            len(points), tails, heads, lengths, [firsts, lasts], by_scipy=by_scipy
        )
        self.before, self.after = (tree.distances for tree in self._trees)

    def regions_through(self, point: int) -> tuple[int, ...]:
        back, on = (tree.walk(point) for tree in self._trees)
        way = [*reversed(back), *on[1:]]
        sides = [set(each) - {START, GOAL} for each in self.sides[way].tolist()]
        regions = [min(here & there) for here, there in itertools.pairwise(sides)]
        return tuple(regions[position] for position in without_loops(regions))


def _arcs(sides: Ints) -> tuple[Ints, Ints]:
    """All ordered pairs of points that share a region."""
    owners, column = np.nonzero(sides >= 0)
    order = sides[owners, column].argsort(kind="stable")
    owners, regions = owners[order], sides[owners, column][order]
    first, last = (regions.searchsorted(regions, side=side) for side in ("left", "right"))
    heads, tails = ragged_ranges(first, last - first)
    return owners[tails[tails != heads]], owners[heads[tails != heads]]


def _hub_scores(query: RegionQuery) -> Floats:
    """For each portal, the length of a way through it by the centres of regions."""
    portals, centers = query.portals, query.graph.sets.centers
    owners, column = np.nonzero(portals.sides >= 0)
    hubs = len(portals.sides) + portals.sides[owners, column]
    sides = np.concatenate([portals.sides, np.zeros((len(centers), 2), dtype=np.intp)])
    tails, heads = np.concatenate([owners, hubs]), np.concatenate([hubs, owners])
    paths = _Paths(
        query, sides, tails, heads, np.concatenate([portals.points, centers]), _MOST_ARCS
    )
    return (paths.before + paths.after)[: len(portals.sides)]


def _affordable(sides: Ints, scores: Floats, arcs: int) -> Ints:
    """The points of least score, as many as make at most that many arcs."""
    ranked = scores.argsort(kind="stable")[: np.isfinite(scores).sum()]
    while crossing_count(sides[ranked]) > arcs:
        ranked = ranked[: len(ranked) * 7 // 8]
    return ranked
