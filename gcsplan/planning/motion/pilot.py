"""Trajectories between moving ends.

The optimiser is tried on the shortest route first, but nothing rests on its success. A vehicle that
can come to rest, by braking or by following its old trajectory, can go on from there along any
path. That motion is built in closed form, and the optimiser only has to beat it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.certified import CertifiedMotion, chained, retraced
from gcsplan.planning.motion.manoeuvres import Manoeuvres, sides_of, with_overshoot
from gcsplan.planning.motion.smoothing import smoothed
from gcsplan.planning.query import Options
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.braking import braking, is_too_fast
from gcsplan.trajectory.cutting import final_state
from gcsplan.trajectory.least_time import least_time_over
from gcsplan.trajectory.problem import is_continuous, start_state

_ONWARD_GAP = 1e-3  # of the paths that only carry a trajectory
_LEAVES_PATH = "the trajectory leaves the path's regions, to have room to brake or turn"


@dataclass(frozen=True, eq=False)
class Pilot(Manoeuvres):
    """The sets of `ahead` may hold new curves only if `regions_still_free`. Unless it
    `may_search`, it keeps to the route that it is given."""

    regions_still_free: bool = True
    may_search: bool = True

    def state_at(self, point: Floats) -> Floats:
        """The start's position and derivatives, (continuity + 1, d)."""
        handover = self.handover
        return start_state(self.limits, point) if handover is None else handover.state

    def fly(self, route: Route) -> CertifiedMotion | None:
        """The quickest trajectory that is found, given the shortest route."""
        state = self.state_at(route.waypoints[0])
        if not is_too_fast(state, self.limits) and (found := self._within_limits(route, state)):
            return found
        for lead in self._slowing(state, route) if state[1:].any() else ():
            after = final_state(lead.segments, len(state))
            onward = self._onward(lead, route, None)
            rest = replace(self, limits=self._after(lead), ahead=None)
            found = rest._within_limits(onward, after) if onward else None
            if found and self.joins(lead.route, found.route):
                return with_overshoot(lead.then(found), lead.segments, self.limits)
        return None

    def direct(self, route: Route) -> CertifiedMotion | None:
        """The optimiser's trajectory on this very route."""
        state = self.state_at(route.waypoints[0])
        if is_too_fast(state, self.limits):
            return replace(self, may_search=False).fly(route)
        found = self._smooth(route, state, False)
        return self._smooth(route, state, True) if found and found.is_fallback else found

    def _within_limits(self, route: Route, state: Floats) -> CertifiedMotion | None:
        """By the first strategy that succeeds."""
        if not (state[1:].any() or np.any(self.limits.goal_velocity)):
            return self._smooth(route, state, True)
        direct = self._smooth(route, state, False)
        return (
            self._stopping_first(route, state, direct)
            or direct
            or self._swerving(route, state)
            or self._smooth(route, state, True)
        )

    def _stopping_first(
        self, route: Route, state: Floats, direct: CertifiedMotion | None
    ) -> CertifiedMotion | None:
        """The better of `direct` and a motion that brakes, goes on, and runs up to the goal."""
        arrives_moving = np.any(self.limits.goal_velocity)
        run_up = self._run_up(route.waypoints[-1], len(state)) if arrives_moving else None
        stops = self._stops(state) if state[1:].any() else [None] * bool(run_up)
        found = (self._by_way_of(stop, route, run_up, state, direct) for stop in stops)
        return next(filter(None, found), None)

    def _by_way_of(
        self,
        stop: CertifiedMotion | None,
        route: Route,
        run_up: CertifiedMotion | None,
        state: Floats,
        best: CertifiedMotion | None,
    ) -> CertifiedMotion | None:
        """The best of `best` and the motions over the regions of a stop, a path and a run-up."""
        if best and self._is_unbeaten(best, stop, route):
            return best
        if (middle := self._onward(stop, route, run_up)) is None:
            return best
        if run_up and self.space.scene.periodic:  # the path may end whole turns away
            arrival = run_up.end + middle.waypoints[-1] - run_up.route.waypoints[0]
            run_up = self._run_up(arrival, len(state))
        whole = chained(_route_of(stop), middle, _route_of(run_up))
        if not self.joins(whole):
            return best
        may_smooth = self.regions_still_free or not (
            stop and self.ahead and _follows(stop, self.ahead)
        )
        if may_smooth:
            best = self._better(best, _leaving(self._smooth(whole, state, False), route))
        if np.any(self.limits.goal_velocity) and run_up is None:
            return best
        ends = [each for each in (stop, run_up) if each]
        least = sum(each.duration for each in ends) + self._least_time(_length(middle))
        if best and self.limits.duration is None and best.duration <= least:
            return best
        limits = replace(self._after(*ends), goal_velocity=None)
        between = smoothed(self.space, self.query, middle, limits, self.deadline, 0 * state)
        assert between is not None
        plain = (stop.then(between) if stop else between).then(run_up)
        if best is None and may_smooth:  # a trajectory is known to exist, so this is worth the time
            best = _leaving(self._smooth(whole, state, True), route)
        if not _is_smooth(plain, len(state)):
            return best
        if best is None:
            plain = replace(
                plain.noting("the trajectory comes to rest on its way"), is_fallback=True
            )
        return self._better(best, _leaving(plain, route))

    def _is_unbeaten(
        self, best: CertifiedMotion, stop: CertifiedMotion | None, route: Route
    ) -> bool:
        """Whether stopping first could not be quicker than `best`, or is not worth a search."""
        if self.limits.duration is not None:
            return math.isclose(best.duration, self.limits.duration)
        if stop is None or not self.may_search:
            return True
        # A path on from the stop is shorter than the route by at most the way to the stop.
        onward = max(_length(route) - _length(stop.route), 0.0)
        if best.duration <= stop.duration + self._least_time(onward):
            return True
        # The optimiser has then seen the motion that stops, as one of those along the route.
        return self.handover is not None and any(
            each._violation(stop.end) <= 0 for each in route.sets
        )

    def _onward(
        self, lead: CertifiedMotion | None, route: Route, run_up: CertifiedMotion | None
    ) -> Route | None:
        """A path from the end of `lead` to the goal, or to where the run-up begins: the shortest,
        or else back to the start and along `route`."""
        goal = Point(run_up.route.waypoints[0]) if run_up else None
        found = self._path(lead.end if lead else route.waypoints[0], goal)
        if found and self.joins(_route_of(lead), found, _route_of(run_up)):
            return found
        if lead and self.ahead and not self.regions_still_free and _follows(lead, self.ahead):
            return None
        back, away = (retraced(each.route) if each else None for each in (lead, run_up))
        around = chained(back, route, away)
        return around if self.joins(around) else None

    def _path(self, start: Floats, goal: ConvexSet | None) -> Route | None:
        if not self.may_search or self.query.sequence or self.deadline.expired:
            return None
        query = replace(self.query, start=Point(start), goal=goal or self.query.goal)
        options = Options(max(self.options.gap, _ONWARD_GAP))
        deadline = self.deadline.within(self.deadline.remaining / 2)
        return self.space.paths(query, options, deadline)[0][1]

    def _swerving(self, route: Route, state: Floats) -> CertifiedMotion | None:
        """With no room to stop: over regions towards where hard braking or turning would lead."""
        if not (self.may_search and state[1].any()):
            return None
        seconds = Trajectory(braking(state, self.limits, self._room, None)).duration
        tried = {route.names}
        for share in (0.5, 0.25, 1.0):
            for push in (-state[1], *sides_of(state[1], route)):
                point = state[0] + seconds * share * (state[1] + push * share / 2)
                if self.deadline.expired:
                    return None
                lead = self.space.along(np.array([state[0], point]), self.query, self.deadline)
                if lead is None or (onward := self._path(point, None)) is None:
                    continue
                whole = chained(lead, onward)
                if whole.names not in tried and self.joins(whole):
                    tried.add(whole.names)
                    if found := self._smooth(whole, state, False):
                        return _leaving(found, route)
        return None

    def _smooth(self, route: Route, state: Floats, thorough: bool) -> CertifiedMotion | None:
        return smoothed(self.space, self.query, route, self.limits, self.deadline, state, thorough)

    def _after(self, *parts: CertifiedMotion) -> Limits:
        """The limits for what is left of a fixed duration."""
        if (wanted := self.limits.duration) is None:
            return self.limits
        left = wanted - sum(each.duration for each in parts)
        return replace(self.limits, duration=left if left > 0 else wanted / 100)

    def _better(
        self, first: CertifiedMotion | None, second: CertifiedMotion | None
    ) -> CertifiedMotion | None:
        wanted = self.limits.duration or 0.0
        found = filter(None, (first, second))
        return min(found, key=lambda each: abs(each.duration - wanted), default=None)

    def _least_time(self, length: float) -> float:
        at_rest = replace(
            self.limits, start_velocity=None, start_acceleration=None, goal_velocity=None
        )
        return least_time_over(length, at_rest, np.ones(self.space.scene.dimension), "euclidean")


def _length(route: Route) -> float:
    return float(norms(np.diff(route.waypoints, axis=0)).sum())


def _route_of(motion: CertifiedMotion | None) -> Route | None:
    return None if motion is None else motion.route


def _follows(motion: CertifiedMotion, ahead: CertifiedMotion) -> bool:
    return motion.segments[0] is ahead.segments[0]


def _leaving(motion: CertifiedMotion | None, route: Route) -> CertifiedMotion | None:
    """With a note if it uses a region that the route does not."""
    if motion is None or set(motion.route.sets) <= set(route.sets):
        return motion
    return motion.noting(_LEAVES_PATH)


def _is_smooth(motion: CertifiedMotion, orders: int) -> bool:
    whole = Trajectory(motion.segments)
    return all(is_continuous(whole, order) for order in range(1, orders))
