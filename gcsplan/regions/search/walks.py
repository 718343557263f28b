"""Squared length where regions overlap, by walks with a short memory (ng-routes).

More segments cost less, so a walk gains by entering a region again, and the relaxation's flow gains
by circling. Here portals are covered by boxes, and a walk remembers only the regions that each
portal watches, and enters none of those twice. The best such walk bounds every path. Where it
repeats a region, the portals between come to watch that one; where boxes stick out of their
portals, they are halved. Then the search runs again from the other end, guided by the last.
"""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from gcsplan.arrays import Bools, Ints
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.unit_scale import UnitScale
from gcsplan.geometry.collection import SetCollection
from gcsplan.kernels import tiered
from gcsplan.kernels.labels import KEPT, MEMORY, OPEN, PARENT, VERTEX, Labels, Rests, Walks, label
from gcsplan.regions.query import GOAL, START, RegionQuery, without_loops
from gcsplan.regions.search.cells import Cells, trimmed
from gcsplan.regions.search.region_networks import crossing_count, crossings, visit_groups

_MOST_WATCHED = 60  # bits of a memory
_MOST_ARCS = 3_000_000
_MOST_BYTES = 300_000_000  # of labels
_STEPS_PER_CALL = 50_000
_WORK_PER_STEP = 1e-5
_ROUNDING = 1e-10  # in a walk's cost, against the square of the largest coordinate
_WALKS_MENDED = 8
_FEWEST_HALVED = 40
_MOST_LISTED = 200  # sequences that are solved one by one, once no others are left


def walk_search(query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> SolverSteps:
    if (arcs := crossing_count(query.portals.sides)) > _MOST_ARCS:
        return
    yield 1.0 + 0.0002 * arcs
    search, repeats, idle = _WalkSearch(query, scaling, incumbent), True, 0
    while idle < 2 and len(search.cells.tails) <= _MOST_ARCS:
        for simple in (True, False) if repeats else (False,):
            cutoff = incumbent.cutoff / search.unit + 2 * search.rounding
            if (labels := (yield from search.labelled(cutoff, simple))) is None:
                return
            least, walks = search.best_walks(labels)
            for walk in walks[:2]:
                regions = search.cells.sides[walk[:-1], 1].tolist()
                yield from search.solve([regions[place] for place in without_loops(regions)])
        assert labels is not None
        search.raise_bound(min(least, cutoff))
        repeats = sum(map(search.watch_repeats, walks)) > 0
        halved = search.turn(labels)
        yield 1.0 + 0.0002 * len(search.cells.tails)
        if (sequences := search.sequences()) is not None:
            for regions in sequences:
                yield from search.solve(regions)
            search.raise_bound(min([cutoff, *(search.bounds[tuple(each)] for each in sequences)]))
            return
        # A search can tell where walks pass only as well as the one before it knew the rest.
        idle = 0 if repeats or halved else idle + 1


class _WalkSearch:
    """A way is a portal in one direction, and its group is that of the region which it enters."""

    def __init__(self, query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> None:
        self.query, self.scaling, self.incumbent = query, scaling, incumbent
        self.unit, self.forward = scaling.cost_unit("squared"), True
        self.bounds: dict[tuple[int, ...], float] = {}  # of the sequences solved
        portals, between, sets = query.portals, len(query.graph.pairs), SetCollection(query.sets)
        sets.tolerance = max(sets.tolerance, query.graph.sets.tolerance)
        lower, upper = trimmed(sets, portals.sides, portals.lower, portals.upper)
        portal = np.append(np.arange(len(portals.sides)), np.arange(between))
        # k segments over a distance L cost at least L² / k. Far boxes would only add rounding.
        reach, ends = math.sqrt(incumbent.to_beat * len(sets)), [START, GOAL]
        near = sets.lower[ends].max(axis=0) - reach, sets.upper[ends].min(axis=0) + reach
        lower = np.minimum(lower, portals.points)[portal].clip(*near)
        upper = np.maximum(upper, portals.points)[portal].clip(*near)
        largest = np.abs(np.array([lower, upper]) - scaling.origin).max() / scaling.unit
        self.rounding = _ROUNDING * float(largest) ** 2
        sides = np.concatenate([portals.sides, portals.sides[:between, ::-1]])
        tails, heads = crossings(*sides.T)
        self.cells = Cells(sets, sides, np.arange(len(sides)), lower, upper, tails, heads)
        # At first the rest is only known not to be negative.
        every, size = np.tile([0, 1], (len(sides), 1)), lower.shape[1]
        nothing = np.zeros(1), np.zeros(1, dtype=np.intp), np.arange(size + 1)[None]
        self.rests = Rests(every, *nothing, np.zeros((size, 3)))
        self.groups = visit_groups(query)
        self.watched = np.full((len(sides), _MOST_WATCHED), -1)
        self.watched[:, :2] = self.groups[sides[:, ::-1]]
        # Where two portals meet, a walk could circle for nothing.
        meet = ((lower[tails] <= upper[heads]) & (lower[heads] <= upper[tails])).all(axis=1)
        for tail, head in zip(tails[meet].tolist(), heads[meet].tolist(), strict=True):
            self._watch(tail, self.watched[head, 0])
            self._watch(head, self.watched[tail, 1])

    def raise_bound(self, bound: float) -> None:
        self.incumbent.raise_bound((bound - self.rounding) * self.unit, "walks")

    def solve(self, regions: list[int]) -> SolverSteps:
        if tuple(regions) not in self.bounds and len(set(self.groups[regions])) == len(regions):
            found, bound = self.query.solve_restriction(regions, self.incumbent.deadline)
            self.incumbent.offer(found)
            self.bounds[tuple(regions)] = bound / self.unit
            yield 1.0 + 0.1 * len(regions)

    def _watch(self, way: int, group: int) -> bool:
        own = self.watched[way].tolist()
        if is_news := group not in own and own[-1] < 0:
            self.watched[way, own.index(-1)] = group
        return is_news

    def watch_repeats(self, walk: list[int]) -> bool:
        """Returns whether any way watches more than it did."""
        seen: dict[int, int] = {}
        news = []
        for place, group in enumerate(self.watched[walk, 0].tolist()):
            news += [self._watch(way, group) for way in walk[seen.get(group, place) : place]]
            seen[group] = place
        return any(news)

    def _is_end(self, last: bool) -> Bools:
        """Which cells a walk begins in, or ends in, in the present direction."""
        sides = self.cells.sides[self.cells.ways]
        return np.asarray(sides[:, 1] == GOAL if last == self.forward else sides[:, 0] == START)

    def labelled(self, cutoff: float, simple: bool) -> Generator[float, None, Labels | None]:
        """All labels below the cutoff; None if they are too many."""
        cells, origin, unit = self.cells, self.scaling.origin, self.scaling.unit
        tails, heads = (cells.tails, cells.heads)[:: 1 if self.forward else -1]
        order, count = tails.argsort(kind="stable"), len(cells.ways)
        cuts = tails[order].searchsorted(np.arange(count + 1))
        width = int((self.watched >= 0).sum(axis=1).max())
        boxes = (cells.lower - origin) / unit, (cells.upper - origin) / unit
        firsts, watched = np.flatnonzero(self._is_end(last=False)), self.watched[:, :width]
        walks = Walks(*boxes, cuts, np.append(heads[order], firsts), watched.take(cells.ways, 0))
        arcs: Ints = np.arange(len(heads), len(walks.heads))
        labels = Labels(
            heap=np.outer(np.arange(len(firsts)), [0.0, 1.0]),
            steps=np.column_stack(np.broadcast_arrays(arcs, -1, 1)),
            kept=np.zeros((1, 4), dtype=np.intp),
            costs=np.zeros(1),
            knot_cuts=np.zeros(len(origin) + 1, dtype=np.intp),
            knots=np.zeros((1, 3)),
            counts=np.array([len(firsts), 0]),
            newest=np.full(count, -1),
            through=np.full(count, np.inf),
            points=np.zeros((count + 1, len(origin))),
            taken=np.zeros(len(walks.heads), dtype=bool),
            marks=np.full((2, self.groups.max() + 1), -1),
        )
        while labels.counts[OPEN]:
            labels = _with_room(labels, len(origin))
            if sum(each.nbytes for each in labels) > _MOST_BYTES:
                return None
            work = tiered.run(label, walks, self.rests, labels, cutoff, simple, _STEPS_PER_CALL)
            yield 0.1 + _WORK_PER_STEP * work
        labels.taken[order] = labels.taken[: len(order)].copy()
        return labels

    def best_walks(self, labels: Labels) -> tuple[float, list[list[int]]]:
        """The least cost of a walk, and the ways of the cheapest few from the start to the goal."""
        kept = labels.kept[: labels.counts[KEPT]]
        ends, walks = np.flatnonzero(self._is_end(last=True)[kept[:, VERTEX]]), []
        for last in ends[labels.costs[ends].argsort(kind="stable")[:_WALKS_MENDED]].tolist():
            walk = []
            while last >= 0:
                walk.append(int(self.cells.ways[kept[last, VERTEX]]))
                last = kept[last, PARENT]
            walks.append(walk[::-1] if self.forward else walk)
        return float(labels.costs[ends].min(initial=np.inf)), walks

    def turn(self, labels: Labels) -> bool:
        """Get ready to search from the other end. Returns whether any cell was halved."""
        kept, costs = labels.kept[: labels.counts[KEPT]], labels.costs[: labels.counts[KEPT]]
        order = np.lexsort((costs, kept[:, VERTEX]))
        cuts = kept[order, VERTEX].searchsorted(np.arange(len(labels.through) + 1))
        cells, alive, size = self.cells, labels.newest >= 0, labels.points.shape[1]
        points = self.scaling.origin + self.scaling.unit * labels.points[:-1]
        loose = np.flatnonzero(alive & cells.misses(points))
        halved = loose[labels.through[loose].argsort(kind="stable")]
        halved = halved[: max(_FEWEST_HALVED, len(loose) // 2)]
        self.cells, old = cells.refined(alive, halved, labels.taken[: len(cells.tails)])
        knot_cuts = labels.knot_cuts[size * order[:, None] + np.arange(size + 1)]
        ranges = np.column_stack([cuts[old], cuts[old + 1]])
        self.rests = Rests(ranges, costs[order], kept[order, MEMORY], knot_cuts, labels.knots)
        self.forward = not self.forward
        return bool(len(halved))

    def sequences(self) -> list[list[int]] | None:
        """Every sequence of regions that the arcs still allow, or None if they are many."""
        cells, count = self.cells, len(self.cells.sides)
        pairs = np.unique(cells.ways[cells.tails] * count + cells.ways[cells.heads])
        onward: dict[int, list[int]] = {}
        for tail, head in zip(*(each.tolist() for each in np.divmod(pairs, count)), strict=True):
            onward.setdefault(tail, []).append(head)
        enters, groups = cells.sides[:, 1].tolist(), self.watched[:, 0].tolist()
        stack = [([way], 1 << groups[way]) for way in onward if cells.sides[way, 0] == START]
        found: list[list[int]] = []
        for _ in range(20 * _MOST_LISTED):
            if not stack:
                return found if len(found) <= _MOST_LISTED else None
            walk, visited = stack.pop()
            if enters[walk[-1]] == GOAL:
                found.append([enters[way] for way in walk[:-1]])
            fresh = [way for way in onward.get(walk[-1], []) if not visited >> groups[way] & 1]
            stack += [([*walk, way], visited | 1 << groups[way]) for way in fresh]
        return None


def _with_room(labels: Labels, size: int) -> Labels:
    """With each array that grows made larger, if it is nearly full."""
    waiting, kept = labels.counts.tolist()
    used = waiting, waiting, kept, kept, kept * size, int(labels.knot_cuts[kept * size])
    spare = 1_000 * size + len(labels.newest)
    arrays: list[Any] = list(labels)
    for place, count in enumerate(used):
        if len(array := arrays[place]) < count + spare:
            more = np.empty((count // 2 + 2 * spare, *array.shape[1:]), array.dtype)
            arrays[place] = np.concatenate([array, more])
    arrays[0][len(labels.heap) :, 1] = np.arange(len(labels.heap), len(arrays[0]))  # new free rows
    return Labels(*arrays)
