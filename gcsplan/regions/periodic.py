"""Axes that wrap at 2π. Unrolled, with a copy of each region a turn, they are like any other."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import ConvexSet, Point, nearest_points
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.distance import box_gaps, turns_between
from gcsplan.geometry.tree import overlapping_boxes
from gcsplan.regions.region_graph import RegionGraph, distinct_pairs
from gcsplan.regions.strategy import ScaledRegionGraph, solve_query

Turns = tuple[int, ...]  # how many on each periodic axis
Copy = tuple[int, Turns]  # a region, moved by whole turns

_MOST_UNROLLED_PORTALS = 100_000
_SEAM_GAP = 5e-3  # radians; π typed as 3.14 leaves 3.2e-3
_MOST_SEAM_TRIES = 20


class Torus:
    """`graph` joins the regions that meet after any whole turns; its points are in the first."""

    def __init__(
        self, regions: Sequence[ConvexSet], connections: Ints | None, axes: tuple[int, ...]
    ) -> None:
        self.sets, self.axes = SetCollection(regions), list(axes)
        sets, everyone = self.sets, np.arange(len(regions))
        if connections is None:
            pairs = overlapping_boxes(sets.lower, sets.upper + sets.tolerance, axes)
        else:
            pairs = np.concatenate([distinct_pairs(connections), np.outer(everyone, [1, 1])])
        overlaps = (
            (first, (second, turns))
            for first, second in pairs.tolist()
            for turns in self._turns_to_meet(regions[first], regions[second])
            if first != second or turns > (0,) * len(axes)
        )
        tried = list(itertools.islice(overlaps, limits.MAX_PERIODIC_OVERLAPS + 1))
        if len(tried) > limits.MAX_PERIODIC_OVERLAPS:
            raise InputError(
                f"the regions overlap in more than the limit of {limits.MAX_PERIODIC_OVERLAPS:,} "
                "ways around the periodic axes; no region need span more than one turn",
                ("periodic",),
            )
        copies = [self._placed(copy) for _, copy in tried]
        ends = np.column_stack(
            [[first for first, _ in tried], len(regions) + np.arange(len(tried))]
        )
        both = RegionGraph.of([*regions, *copies], ends.astype(np.intp))
        self._steps: list[list[tuple[Copy, Floats]]] = [[] for _ in regions]
        for (first, number), point in zip(both.pairs.tolist(), both.points, strict=True):
            second, turns = tried[number - len(regions)][1]
            self._steps[first].append(((second, turns), point))
            back = tuple(-turn for turn in turns)
            self._steps[second].append(((first, back), point + self._shift(back)))
        joined = np.append(everyone, [copy[0] for _, copy in tried]).astype(np.intp)[both.pairs]
        walled, present = connections is not None, np.ones(len(regions), dtype=bool)
        self.graph = RegionGraph(sets, joined, both.points, walled, everyone, present)

    def _turns_to_meet(self, fixed: ConvexSet, moved: ConvexSet) -> Iterator[Turns]:
        margin = self.sets.tolerance
        fewest, most = turns_between(
            fixed.lower - margin, fixed.upper + margin, moved.lower, moved.upper
        )
        ranges = [range(int(fewest[axis]), int(most[axis]) + 1) for axis in self.axes]
        return itertools.product(*(each[: limits.MAX_PERIODIC_OVERLAPS + 2] for each in ranges))

    def _shift(self, turns: Turns) -> Floats:
        shift = np.zeros(self.sets.dimension)
        shift[self.axes] = 2 * np.pi * np.array(turns)
        return shift

    def moved(self, place: ConvexSet, turns: Turns) -> ConvexSet:
        return place._mapped(np.ones(place.dimension), self._shift(turns)) if any(turns) else place

    def _placed(self, copy: Copy) -> ConvexSet:
        return self.moved(self.sets.sets[copy[0]], copy[1])

    def nearest_copy(self, place: ConvexSet, point: Floats) -> ConvexSet:
        """The set, moved by whole turns so that its middle is within π of the point."""
        turns = np.round((point - (place.lower + place.upper) / 2)[self.axes] / (2 * np.pi))
        return self.moved(place, tuple(map(int, turns)))

    def meeting(self, place: ConvexSet) -> list[Copy]:
        """The copies that a start or goal meets."""
        copies = [
            (region, turns)
            for region, each in enumerate(self.sets.sets)
            for turns in itertools.islice(
                self._turns_to_meet(place, each), limits.MAX_PERIODIC_OVERLAPS
            )
        ]
        if not copies:
            return []
        apart = RegionGraph.of([self._placed(copy) for copy in copies], np.zeros((0, 2), np.intp))
        return [copies[position] for position in apart.meeting(place)[0].tolist()]

    def open_seams(self, connections: Ints | None) -> Iterator[tuple[int, int, int, float]]:
        """(axis, region, region, gap), once for each axis on which two regions all but meet after
        a turn, and no other fills the gap. `connections` are the pairs that may be joined."""
        sets, pairs = self.sets, connections
        if pairs is None:
            pairs = overlapping_boxes(sets.lower, sets.upper + _SEAM_GAP, tuple(self.axes))
        selves = np.outer(np.arange(len(sets)), [1, 1])
        pairs = np.concatenate([pairs, pairs[:, ::-1], selves])
        for axis in self.axes:
            ahead = sets.lower[pairs[:, 1], axis] - sets.upper[pairs[:, 0], axis]
            turns, gaps = np.divmod(ahead, 2 * np.pi)
            near = (turns != 0) & (gaps > sets.tolerance) & (gaps <= _SEAM_GAP)
            for first, second in pairs[near][:_MOST_SEAM_TRIES].tolist():
                here, there = sets.sets[first], sets.sets[second]
                beyond = (here.lower + here.upper) / 2
                beyond[axis] = here.upper[axis] + (there.upper - there.lower)[axis] / 2
                ours, theirs = nearest_points(here, self.nearest_copy(there, beyond))
                gap = float(np.linalg.norm(ours - theirs))
                if gap <= _SEAM_GAP and not self.meeting(Point((ours + theirs) / 2)):
                    yield axis, first, second, gap
                    break

    def solve(
        self,
        ends: tuple[ConvexSet, ConvexSet],
        metric: Metric,
        restrict: Callable[[RegionGraph], RegionGraph],
        incumbent: Incumbent,
        method: tuple[str, str | None],
    ) -> RegionGraph:
        """Solve on ever more copies, until no path that leaves them can be better.

        Returns the graph of copies that the incumbent's paths refer to.
        """
        start, goal = ends
        allowed = restrict(self.graph)
        first, last = allowed.fixed_ends or (None, None)
        starts, goals = (
            [c for c in self.meeting(place) if allowed.present[c[0]] and only in (None, c[0])]
            for place, only in ((start, first), (goal, last))
        )
        labels = allowed.components
        if not {labels[region] for region, _ in starts} & {labels[region] for region, _ in goals}:
            incumbent.raise_bound(math.inf, "components")
            return allowed
        cover = _Cover(self, allowed, metric, start, goal, starts)
        reach = 1.5 * cover.frontier
        while True:
            graph = restrict(cover.grown(reach))
            terrain, bound = ScaledRegionGraph(graph, metric), cover.frontier
            arrivals = {
                tuple(np.subtract(turns, own).tolist())
                for region, turns in cover.numbers
                for holder, own in goals
                if holder == region
            }
            lifted = [self.moved(goal, turns) for turns in sorted(arrivals)]
            ranked = sorted((cover.direct(each), k) for k, each in enumerate(lifted))
            for place, (least, k) in enumerate(ranked):
                incumbent.bound = least
                incumbent.elsewhere = min(bound, *(b for b, _ in ranked[place + 1 :][:1]), math.inf)
                if not incumbent.proved and not (incumbent.deadline.expired and incumbent.best):
                    solve_query(terrain, terrain.query(start, lifted[k]), incumbent, *method)
                bound = min(bound, incumbent.bound)
            incumbent.bound, incumbent.elsewhere = bound, math.inf
            if cover.frontier >= incumbent.cutoff or cover.full or incumbent.deadline.expired:
                return graph
            reach = min(incumbent.to_beat, max(2 * reach, cover.frontier))


class _Cover:
    """The copies that a path of a given cost can reach. Their numbers stay as more come."""

    def __init__(
        self,
        torus: Torus,
        allowed: RegionGraph,
        metric: Metric,
        start: ConvexSet,
        goal: ConvexSet,
        starts: list[Copy],
    ) -> None:
        self.torus, self.allowed, self.metric, self.start, self.goal = (
            torus,
            allowed,
            metric,
            start,
            goal,
        )
        self.numbers: dict[Copy, int] = {}
        self._sets: list[ConvexSet] = []
        self._portals: list[tuple[int, int]] = []
        self._points: list[Floats] = []
        self._queued = set(starts)
        self._heap = sorted((self._through(copy), copy) for copy in starts)

    @property
    def frontier(self) -> float:
        """A lower bound on paths that leave the copies so far."""
        return self._heap[0][0] if self._heap else math.inf

    @property
    def full(self) -> bool:
        return len(self._portals) > _MOST_UNROLLED_PORTALS

    def _least(self, *gaps: Floats) -> float:
        """The least cost of crossing these gaps in turn. Squared, each region takes a share."""
        squared = self.metric.distance == "squared"
        steps = np.array(gaps) * self.metric.scale
        length = float(distances("euclidean" if squared else self.metric.distance, steps).sum())
        return length**2 / len(self.torus.sets) if squared else length

    def direct(self, place: ConvexSet) -> float:
        return self._least(box_gaps(self.start.lower, self.start.upper, place.lower, place.upper))

    def _through(self, copy: Copy) -> float:
        torus, goal = self.torus, self.goal
        shift = torus._shift(copy[1])
        lower, upper = torus.sets.lower[copy[0]] + shift, torus.sets.upper[copy[0]] + shift
        offset = (lower + upper - goal.lower - goal.upper)[torus.axes] / 2
        near = torus._shift(tuple(np.round(offset / (2 * np.pi))))
        return self._least(
            box_gaps(lower, upper, self.start.lower, self.start.upper),
            box_gaps(lower, upper, goal.lower + near, goal.upper + near),
        )

    def grown(self, reach: float) -> RegionGraph:
        while self._heap and self.frontier <= reach and not self.full:
            bound, copy = heapq.heappop(self._heap)
            (region, turns), number = copy, len(self._sets)
            self.numbers[copy] = number
            self._sets.append(self.torus._placed(copy))
            for (other, more), point in self.torus._steps[region]:
                neighbour = other, tuple(a + b for a, b in zip(turns, more, strict=True))
                if neighbour in self.numbers:
                    self._portals.append((self.numbers[neighbour], number))
                    self._points.append(point + self.torus._shift(turns))
                elif neighbour not in self._queued and other in self.allowed.links[region]:
                    self._queued.add(neighbour)
                    heapq.heappush(self._heap, (max(bound, self._through(neighbour)), neighbour))
        sets = SetCollection(self._sets)
        sets.tolerance = max(sets.tolerance, self.torus.sets.tolerance)
        return replace(
            self.torus.graph,
            sets=sets,
            pairs=np.array(self._portals, dtype=np.intp).reshape(-1, 2),
            points=np.array(self._points).reshape(-1, sets.dimension),
            original=np.array([region for region, _ in self.numbers]),
            present=np.ones(len(sets), dtype=bool),
        )
