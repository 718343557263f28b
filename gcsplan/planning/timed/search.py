"""The earliest arrival among things that move: the face of the search over safe intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.compiled_pieces import CompiledPieces
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.obstacles.pieces import in_space
from gcsplan.kernels import compiled
from gcsplan.kernels.space.trees import DEEPEST
from gcsplan.kernels.timed import search, shortening, table
from gcsplan.kernels.timed.blocks import Graph
from gcsplan.planning.timed.roadmap import Roadmap
from gcsplan.planning.timed.traffic import Traffic, as_track
from gcsplan.trajectory.limits import Bound, gauge

_EXPANSIONS_AT_ONCE = 20_000  # between looks at the clock
_MOST_REMEMBERED = 60_000_000  # times to go, over all goals
_MOST_SPEEDS = 4  # limits on each axis that are not in proportion, whose graphs are kept
_MOST_BLOCKS = 25_000_000  # that are kept between searches


class TimedPath(NamedTuple):
    """Straight legs between `points` (n, d), reached at `times` (n,). A wait repeats a point."""

    times: Floats
    points: Floats


class Effort(NamedTuple):
    """How a search trades the arrival for speed. The default finds the earliest on the graph.

    The time to go counts 1 + `greed` times, a way that gains no more than `slack` seconds on
    another is dropped, and the search gives up after `expansions`. An edge in the wrong lane costs
    1 + `lane_surcharge` times its duration.
    """

    greed: float = 0.0
    slack: float = 1e-12
    expansions: float = math.inf
    lane_surcharge: float = 0.0


EXACT = Effort()


class _Searcher:
    """A graph, with what its searches keep and their scratch space."""

    def __init__(self, points: Floats, first: Ints, targets: Ints, durations: Floats) -> None:
        count = len(points) + len(targets)
        lists, counters = np.zeros((count, table.LIST_COLUMNS), np.intp), np.zeros(1, np.intp)
        surcharges, blocks = np.zeros(len(targets)), np.empty((2**14, 3))
        self.graph = Graph(
            points, first, targets, durations, surcharges, lists, np.zeros(count), blocks, counters
        )
        self.expansions = 0  # of all searches so far
        self._allocate(len(points), 4096)

    def run(
        self,
        traffic: Traffic,
        to_go: Floats,
        ends: tuple[int, Ints],
        settings: tuple[float, float, float, float],
        effort: Effort,
        deadline: Deadline | None,
    ) -> tuple[Ints, Floats] | None:
        """The vertices and their times. `settings` is START_TIME, STAY, MOST_COST and PACE."""
        (start, goals), outcome, was_emptied = ends, search.NO_ROOM, False
        while outcome < 0:
            scratch, is_new = self._scratch, outcome != search.PAUSED
            if is_new:
                surcharge = effort.lane_surcharge * settings[-1]
                scratch.settings[:7] = *settings, surcharge, effort.greed, effort.slack
            done = 0 if is_new else int(scratch.counters[search.EXPANDED])
            if done >= effort.expansions or (done and deadline and deadline.expired):
                return None
            work = int(min(effort.expansions - done, _EXPANSIONS_AT_ONCE))
            outcome = compiled(search.search)(
                self.graph, traffic.table, scratch, to_go, start if is_new else -1, goals, work
            )
            self.expansions += int(scratch.counters[search.EXPANDED]) - done
            if outcome == search.NO_ROOM and 4 * len(scratch.labels) <= search.MOST_LABELS:
                self._allocate(len(to_go), 4 * len(scratch.labels))
            elif outcome == search.BLOCKS_FULL and not was_emptied:
                was_emptied = self._make_room_for_blocks()
            elif outcome < 0 and outcome != search.PAUSED:
                return None
        first = compiled(search.trace)(scratch.labels, outcome, self._times, self._vertices)
        return self._vertices[first:].copy(), self._times[first:].copy()

    def _make_room_for_blocks(self) -> bool:
        """Whether that took forgetting them all."""
        if (rows := len(self.graph.blocks)) >= _MOST_BLOCKS:
            self.graph.lists[:] = self.graph.counters[:] = 0
            return True
        blocks = np.empty((min(4 * rows, _MOST_BLOCKS), 3))
        blocks[:rows] = self.graph.blocks
        self.graph = self.graph._replace(blocks=blocks)
        return False

    def _allocate(self, vertices: int, labels: int) -> None:
        self._times, self._vertices = np.empty(2 * labels), np.empty(2 * labels, dtype=np.intp)
        self._scratch: search.Scratch = search.Scratch(
            timelines=np.zeros((vertices, 3), dtype=np.intp),
            slots=np.empty((8 * labels, search.SLOT_COLUMNS)),
            labels=np.empty((labels, search.LABEL_COLUMNS)),
            heap=np.empty((8 * labels + 2 * search.MOST_DEGREE, 2)),
            counters=np.zeros(search.COUNTERS, dtype=np.intp),
            settings=np.zeros(search.SETTINGS),
        )


def _times_to_go(first: Ints, targets: Ints, durations: Floats, goals: Ints) -> Floats:
    to_go, heap = np.full(len(first) - 1, math.inf), np.empty((len(targets) + len(goals), 2))
    compiled(search.times_to_go)(first, targets, durations, goals, heap, to_go)
    return to_go


class TimedSearch:
    """Paths on a roadmap of the still obstacles in `index` that keep out of the traffic.

    A speed bounds the norm of the velocity, or each axis. One object serves one thread.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        traffic: Traffic,
        index: ObstacleIndex,
        wrong_lanes: tuple[Bools, Bools] | None = None,
    ) -> None:
        self._wrong_lanes = wrong_lanes or (False, False)
        self.roadmap, self.traffic, self._index = roadmap, traffic, index
        self._points = np.ascontiguousarray(in_space(roadmap.points))
        self._backwards = roadmap.first, roadmap.targets
        self._searchers: dict[bytes, _Searcher] = {}
        self._to_go: dict[tuple[bytes, bytes, float], Floats] = {}
        layer, settings = index.layers[0], np.zeros((1, shortening.SETTINGS))
        assert isinstance(layer, CompiledPieces)
        settings[0, shortening.MARGIN] = index.margin - index.round_off
        box = in_space(np.array([index.free_lower, index.free_upper]))
        settings[0, shortening.LOWER : shortening.REACH + 1] = *box.ravel(), roadmap.step
        stack, stops = np.empty(DEEPEST, dtype=np.intp), np.empty((0, shortening.STOP_COLUMNS))
        self._shop = shortening.Workshop(
            layer.forest, stack, np.empty((0, 4)), settings, stops, stops, np.ones(1, np.intp)
        )

    @property
    def expansions(self) -> int:
        """Of all searches so far: a measure of work that is the same on every machine."""
        return sum(each.expansions for each in self._searchers.values())

    def along(self, start: Floats, end: Floats) -> "TimedSearch":
        """A search in the same traffic that can only wait at vertex 0, and go straight to 1."""
        first, one = np.array([0, 1, 1]), np.array([1])
        line = Roadmap(np.array([start, end]), first, one, first[:2], self.roadmap.step)
        other = TimedSearch(line, self.traffic, self._index)
        other._backwards = np.array([0, 0, 1]), one - 1
        return other

    def earliest(
        self,
        start: int,
        goals: Sequence[int] | Ints,
        speed: Bound,
        start_time: float = 0.0,
        stay: float = math.inf,
        latest: float = math.inf,
        deadline: Deadline | None = None,
        effort: Effort = EXACT,
    ) -> TimedPath | None:
        """The earliest way on the roadmap from a vertex to one of the goals at which the robot can
        then `stay` that long, with its needless bends left out. None if none arrives by `latest`,
        or time is up. Every toll of the traffic must be infinite or 0."""
        vertices = np.array(goals, dtype=np.intp)
        track = self.track(start, vertices, speed, (start_time, stay, latest), effort, deadline)
        return None if track is None else self.as_path(self.shortened_track(track, speed, 1))

    def shortened(self, path: TimedPath, speed: Bound, tries: int) -> TimedPath:
        """A path between the same ends that arrives no later, after that many rounds of moving its
        waypoints and cutting its corners. The given one must be free."""
        return self.as_path(self.shortened_track(as_track(*path), speed, 1 + tries))

    def as_path(self, track: Floats) -> TimedPath:
        return TimedPath(track[:, 0].copy(), track[:, 1 : 1 + self._index.world.dimension].copy())

    def track(
        self,
        start: int,
        goals: Ints,
        speed: Bound,
        times: tuple[float, float, float],
        effort: Effort = EXACT,
        deadline: Deadline | None = None,
    ) -> Floats | None:
        """Rows (n, 4) of a time and a vertex's point, for the least arrival plus tolls. `times` is
        the start time, the stay at the goal, and the most that this cost may be."""
        searcher, to_go, pace = self._prepared(goals, speed, effort.lane_surcharge)
        found = searcher.run(self.traffic, to_go, (start, goals), (*times, pace), effort, deadline)
        return None if found is None else as_track(found[1], self._points[found[0]])

    def times_to_go(self, goals: Ints, speed: Bound) -> Floats:
        """Each vertex's least time to one of the goals, without any traffic."""
        _, to_go, pace = self._prepared(goals, speed, 0.0)
        return pace * to_go

    def _prepared(
        self, goals: Ints, speed: Bound, surcharge: float
    ) -> tuple[_Searcher, Floats, float]:
        """The graph, the times to go, and the factor that both need for this speed. Speeds that
        differ only by a factor share them."""
        if isinstance(speed, np.ndarray):
            pace = 1 / float(speed[0])
            key = (speed * pace).tobytes()
        else:
            pace, key = 1 / speed, b""
        if (searcher := self._searchers.get(key)) is None:
            points, first, targets = self.roadmap[:3]
            durations = gauge(points[targets] - points[self.roadmap.sources], speed * pace)
            if len(self._searchers) == _MOST_SPEEDS:
                self._searchers.popitem()
            searcher = self._searchers[key] = _Searcher(self._points, first, targets, durations)
            searcher.graph.surcharges[:] = durations * self._wrong_lanes[0]
        if (to_go := self._to_go.get(name := (key, goals.tobytes(), surcharge))) is None:
            (first, targets), costs = self._backwards, searcher.graph.durations
            if surcharge:
                costs = costs * (1 + surcharge * self._wrong_lanes[1])
            if len(self._to_go) * len(first) > _MOST_REMEMBERED:
                del self._to_go[next(iter(self._to_go))]
            to_go = self._to_go[name] = _times_to_go(first, targets, costs, goals)
        return searcher, to_go, pace

    def shortened_track(
        self, track: Floats, speed: Bound, rounds: int, least_gain: float = 1e-4
    ) -> Floats:
        """A corner is cut in two only if that gains the time of `least_gain` lattice steps."""
        if (room := 4 * len(track) + 64) > len(self._shop.stops):
            stops, new_stops = np.empty((2, 2 * room, shortening.STOP_COLUMNS))
            self._shop = self._shop._replace(stops=stops, new_stops=new_stops)
        settings, by_axis = self._shop.settings[0], isinstance(speed, np.ndarray)
        settings[shortening.BY_AXIS] = by_axis
        settings[shortening.PACES :][: np.size(speed) if by_axis else 3] = 1 / speed
        step_time = self.roadmap.step * settings[shortening.PACES]
        settings[shortening.LEAST_GAIN :] = least_gain * step_time, 4 * step_time
        result = np.empty((2 * len(self._shop.stops), 4))
        rows = compiled(shortening.shorten)(self.traffic.table, self._shop, track, rounds, result)
        # The kernel knows only the first layer of obstacles. Others are rare.
        for layer in self._index.layers[1:]:
            points = self.as_path(result[:rows]).points
            if not layer.clear(points[:-1], points[1:], settings[shortening.MARGIN]).all():
                return track
        return result[:rows].copy()


def earliest_on_graph(
    first: Ints,
    targets: Ints,
    durations: Floats,
    vertex_blocks: Floats,
    edge_blocks: Floats,
    start: int,
    goals: Sequence[int] | Ints,
    start_time: float = 0.0,
    stay: float = math.inf,
    deadline: Deadline | None = None,
) -> tuple[Ints, Floats] | None:
    """The same search on any directed graph, whose vertex v has the edges `first[v]` to
    `first[v + 1]`. Returns the vertices and their times, where a wait repeats a vertex, or None.

    A block is a row (index, from, until): the open interval in which a vertex is taken, or in which
    an edge must not be entered. An edge's blocks must include those of its two ends.
    """
    count, ends = len(first) - 1, np.array(goals, dtype=np.intp)
    first, targets = (np.array(each, dtype=np.intp) for each in (first, targets))
    durations = np.array(durations, dtype=float)
    assert np.diff(first).max(initial=0) <= search.MOST_DEGREE
    edge_blocks = np.reshape(edge_blocks, (-1, 3)) + np.array([count, 0.0, 0.0])
    blocks = np.concatenate([np.reshape(vertex_blocks, (-1, 3)), edge_blocks])
    blocks = blocks[np.lexsort((blocks[:, 1], blocks[:, 0]))]
    searcher = _Searcher(np.zeros((count, 3)), first, targets, durations)
    # The lists are as new as an empty table, and all of its owner 0.
    cuts, graph = blocks[:, 0].searchsorted(np.arange(count + len(targets) + 1)), searcher.graph
    graph.lists[:, table.FIRST], graph.lists[:, table.COUNT] = cuts[:-1], np.diff(cuts)
    graph.listed_durations[count:] = durations
    searcher.graph = graph._replace(blocks=np.column_stack([blocks[:, 1:], np.zeros(len(blocks))]))
    order, sources = targets.argsort(), np.repeat(np.arange(count), np.diff(first))
    backwards = targets[order].searchsorted(np.arange(count + 1)), sources[order], durations[order]
    to_go, settings = _times_to_go(*backwards, ends), (start_time, stay, math.inf, 1.0)
    traffic = Traffic(np.zeros(3), np.zeros(3), 1.0)
    return searcher.run(traffic, to_go, (start, ends), settings, EXACT, deadline)
