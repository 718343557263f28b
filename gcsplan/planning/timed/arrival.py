"""The best timed path so far, and what is proved of every motion's arrival."""

import math

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.query import Options
from gcsplan.planning.timed.arena import Arena, point_movers
from gcsplan.planning.timed.bound import ArrivalBound, Trip
from gcsplan.planning.timed.paths import PathSearch
from gcsplan.planning.timed.polish import polished, within_speed

_INSIDE_THE_GAP = 0.98  # so that rounding cannot leave it open
_LEAST_GAP, _COARSE_GAP = 2e-6, 0.02
_POLISHING_WORK = 40.0  # rough milliseconds


class Arrival:
    """`path` is free, if there is one, and no motion takes fewer seconds than `bound`.

    `method` names what gave the bound. If it `has_more`, more work could raise that.
    """

    def __init__(
        self, search: PathSearch, start: ConvexSet, goal: object, options: Options, bound: float
    ) -> None:
        self.path: Track | None = None
        self.bound, self.method = bound, "still world"
        self._search, self._options, self._start, self._goal = search, options, start, goal
        self.gap = max(
            min(options.gap, 1.0 if options.world_gap is None else options.world_gap), _LEAST_GAP
        )
        self._goal_free, self.has_more = 0.0, False

    @property
    def cost(self) -> float:
        return math.inf if self.path is None else float(self.path.ends[-1])

    @property
    def cutoff(self) -> float:
        return self.cost * (1 - _INSIDE_THE_GAP * self.gap)

    @property
    def enough(self) -> float:
        """An arrival by this time is as good as any."""
        return self.bound / (1 - _INSIDE_THE_GAP * self.gap)

    def raise_bound(self, bound: float, method: str) -> None:
        if bound > self.bound:
            self.bound, self.method = bound, method
            self._report()

    def wait_for_goal(self, point: Floats) -> str:
        """No robot arrives at a point while it will yet be taken. Returns why, if that is so."""
        self._goal_free, reason = goal_free_time(self._search.arena, point)
        self.raise_bound(self._goal_free, "ends")
        return reason

    def offer(self, path: Track | None, is_free: bool = True, may_polish: bool = True) -> None:
        """Takes the path if it is the earliest, or what convex programs make of it."""
        if path is None:
            return
        if is_free and path.ends[-1] < self.cost:
            self.path = path
        if may_polish and self.cost > self.enough:
            search, goal = self._search, self._goal
            # An arm's set is one of postures, whose turns are not all alike.
            is_set = isinstance(goal, ConvexSet) and search.arena.index is not None
            end = goal if is_set and isinstance(goal, ConvexSet) else Point(path.corners[-1])
            better = polished(
                path, end, search.space, search.forecast, search.metric, self.gap, search.deadline
            )
            self.path = better if better and better.ends[-1] < self.cost else self.path
        self._report()

    def decide(self, most_work: float) -> None:
        """With no path so far: look for one, or for the proof that there is none, for about that
        many milliseconds."""
        index, search = self._search.arena.index, self._search
        if index is not None and self.path is None:
            across = float(search.least_time(index.free_upper - index.free_lower))
            self._run(max(search.forecast.settled, 0.0) + across, most_work, settled=True)

    def tighten(self, most_work: float) -> None:
        """Work on the bound for about that many milliseconds, and on the paths that it suggests."""
        if self.path is not None and self.bound < self.cutoff:
            self._run(self.cost, most_work, settled=False)

    def _run(self, horizon: float, most_work: float, settled: bool) -> None:
        index, search = self._search.arena.index, self._search
        if index is None or not isinstance(self._goal, ConvexSet):
            return
        trip = Trip(self._start, self._goal, 0.0, self._goal_free, search.metric)
        method = ArrivalBound(trip, index, point_movers(search.forecast), horizon, settled)
        rounds, untried = 0, None
        while self.bound < self.cutoff and not (settled and self.path):
            # While the gap is wide, a rough search of the cells is enough to tell where to cut.
            gap = min(max(1 - self.bound / self.cost, 4 * self.gap) / 8, _COARSE_GAP)
            guess = method.improve(self.cutoff, gap, most_work, self._search.deadline)
            self.raise_bound(method.bound, "space-time cells")
            if guess is None:
                break
            untried, rounds = guess, rounds + 1
            if rounds & (rounds - 1) == 0 and rounds > 1:  # ever more rarely
                self._try(untried)
                untried, method.work = None, method.work + _POLISHING_WORK
        self.has_more = method.work > most_work
        if untried is not None:
            self._try(untried)

    def _try(self, guess: Track) -> None:
        if guess.ends[-1] < self.cutoff and np.isfinite(self.bound):
            times, points = guess.times, guess.corners
            times[0], points[0] = 0.0, self._start._nudged(points[0])
            if self._start.contains(points[0], 0.0):
                self.offer(within_speed(times, points, self._search.metric), is_free=False)

    def _report(self) -> None:
        if self._options.progress and self.bound < math.inf:
            cost = None if self.path is None else self.cost
            self._options.progress(cost, min(self.bound, self.cost))


def goal_free_time(arena: Arena, point: Floats) -> tuple[float, str]:
    """About the last time at which the point is certainly taken, and by what; 0 if it never is."""
    forecast = arena.forecast()
    if (conflict := forecast.last_conflict(Track.resting(point, 0.0, math.inf))) is None:
        return 0.0, ""
    if conflict.time == math.inf:
        reason = arena.blocker(point, max(forecast.settled, 0.0) + 1)
        return math.inf if reason else 0.0, reason
    for share in (1e-9, 1e-7, 1e-5, 1e-3, 1e-2, 0.1):
        if reason := arena.blocker(point, time := conflict.time * (1 - share)):
            return time, reason
    return 0.0, ""
