"""Trajectories between moving ends.

The optimiser is tried on the shortest route first, but nothing rests on its success. A vehicle that
can come to rest, by braking or by following its old trajectory, can go on from there along any
path. That motion is built in closed form, and the optimiser only has to beat it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.motion_space import MotionSpace
from gcsplan.planning.passage import Passage, chained, fitted, retraced
from gcsplan.planning.request import Request
from gcsplan.planning.smoothing import smoothed
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Segment, Trajectory
from gcsplan.trajectory.braking import braking, is_too_fast, until_within
from gcsplan.trajectory.cutting import final_state
from gcsplan.trajectory.least_time import least_time_over
from gcsplan.trajectory.limits import gauge
from gcsplan.trajectory.problem import excess, is_continuous, peak_shares, start_state

# The proof that a stop is free may take this long past the time limit: without it there is nothing.
_GRACE_SECONDS = 0.25
_ONWARD_GAP = 1e-3  # of the paths that only carry a trajectory
_NEARLY_STRAIGHT = 1e-3  # a curve's distance from its chord, as a share of the chord
_STRAY = 1e-7  # of a control point outside its region, as a share of the trajectory's extent
_CURVE_SAMPLES = 7
_MOST_STOPS_AHEAD = 8  # places on the old trajectory from which braking is tried
_MOST_SIDES = 2  # axes across the velocity, along which a swerve is tried
_LEAVES_PATH = "the trajectory leaves the path's regions, to have room to brake or turn"


@dataclass(frozen=True, eq=False)
class Pilot:
    """`ahead` is as much of an old trajectory from the start on as is still free. Its sets may be
    used for new curves only if they are `current`. Unless it may `roam`, it searches no paths."""

    space: MotionSpace
    request: Request
    limits: Limits
    deadline: Deadline
    ahead: Passage | None = None
    current: bool = True
    roam: bool = True

    def state_at(self, point: Floats) -> Floats:
        """The start's position and derivatives, (continuity + 1, d)."""
        handover = self.request.handover
        return start_state(self.limits, point) if handover is None else handover.state

    def fly(self, route: Route) -> Passage | None:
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
                return lead.then(found).noting(*overshoot(lead.segments, self.limits))
        return None

    def direct(self, route: Route) -> Passage | None:
        """The optimiser's trajectory on this very route."""
        state = self.state_at(route.waypoints[0])
        if is_too_fast(state, self.limits):
            return replace(self, roam=False).fly(route)
        found = self._smooth(route, state, False)
        return self._smooth(route, state, True) if found and found.hasty else found

    def stop(self) -> Passage | None:
        """The quickest safe way to rest from the hand-over, wherever that is."""
        assert self.request.handover is not None
        state = self.request.handover.state
        if not state[1:].any():
            return self.held([Segment("", _GRACE_SECONDS, state[[0, 0]])])
        stop = next(self._stops(state, strict=False), None)
        return stop and stop.noting(*overshoot(stop.segments, self.limits))

    def _within_limits(self, route: Route, state: Floats) -> Passage | None:
        arrives_moving = bool(np.any(self.limits.goal_velocity))
        if not (state[1:].any() or arrives_moving):
            return self._smooth(route, state, True)
        best = self._smooth(route, state, False)
        run_up = self._run_up(route.waypoints[-1], len(state)) if arrives_moving else None
        if state[1:].any():
            for stop in self._stops(state, strict=True):
                if found := self._by_way_of(stop, route, run_up, state, best):
                    return found
        elif run_up and (found := self._by_way_of(None, route, run_up, state, best)):
            return found
        return best or self._swerving(route, state) or self._smooth(route, state, True)

    def _by_way_of(
        self,
        stop: Passage | None,
        route: Route,
        run_up: Passage | None,
        state: Floats,
        best: Passage | None,
    ) -> Passage | None:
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
        if self.current or stop is None or self.ahead is None or not _follows(stop, self.ahead):
            best = self._better(best, _leaving(self._smooth(whole, state, False), route))
        if np.any(self.limits.goal_velocity) and run_up is None:
            return best
        ends = [each for each in (stop, run_up) if each]
        least = sum(each.duration for each in ends) + self._least_time(middle)
        if best and self.limits.duration is None and best.duration <= least:
            return best
        limits = replace(self._after(*ends), goal_velocity=None)
        between = smoothed(self.space, self.request, middle, limits, self.deadline, 0 * state)
        assert between is not None
        plain = (stop.then(between) if stop else between).then(run_up)
        if not _is_smooth(plain, len(state)):
            return best
        if best is None:
            plain = plain.noting("the trajectory comes to rest on its way")
        return self._better(best, _leaving(plain, route))

    def _is_unbeaten(self, best: Passage, stop: Passage | None, route: Route) -> bool:
        """Whether stopping first could not be quicker than `best`, or is not worth a search."""
        if self.limits.duration is not None:
            return math.isclose(best.duration, self.limits.duration)
        if stop is None or not self.roam:
            return True
        # The optimiser has then seen the motion that stops, as one of those along the route.
        return self.request.handover is not None and any(
            each._violation(stop.end) <= 0 for each in route.sets
        )

    def _onward(self, lead: Passage | None, route: Route, run_up: Passage | None) -> Route | None:
        """A path from the end of `lead` to the goal, or to where the run-up begins: the shortest,
        or else back to the start and along `route`."""
        goal = Point(run_up.route.waypoints[0]) if run_up else None
        found = self._path(lead.end if lead else route.waypoints[0], goal)
        if found and self.joins(_route_of(lead), found, _route_of(run_up)):
            return found
        if lead and self.ahead and not self.current and _follows(lead, self.ahead):
            return None
        back, away = (retraced(each.route) if each else None for each in (lead, run_up))
        around = chained(back, route, away)
        return around if self.joins(around) else None

    def _path(self, start: Floats, goal: ConvexSet | None) -> Route | None:
        request = self.request
        if not self.roam or request.sequence or self.deadline.expired:
            return None
        request = replace(request, start=Point(start), count=1, world_gap=None)
        request = request if goal is None else replace(request, goal=goal, pose=None)
        deadline = self.deadline.within(self.deadline.remaining / 2)
        return self.space.paths(request, Incumbent(max(request.gap, _ONWARD_GAP), deadline))[0][1]

    def joins(self, *routes: Route | None) -> bool:
        """Whether no wall stands between one of the regions and the next."""
        if (connections := self.space.scene.connections) is None:
            return True
        pairs, names = set(map(frozenset, connections)), chained(*routes).names
        return all(a == b or {a, b} in pairs for a, b in itertools.pairwise(names))

    def _stops(self, state: Floats, strict: bool) -> Iterator[Passage]:
        """Free motions to rest: braking at once, or after more and more of the old trajectory.
        If `strict`, they keep to the limits."""
        if stop := self._braked(state, strict):
            yield stop
        if (ahead := self.ahead) is None:
            return
        counts = np.geomspace(1, len(ahead.segments), _MOST_STOPS_AHEAD).round().astype(int)
        for count in np.unique(counts).tolist():
            before = ahead.part(ahead.segments[:count], 0)
            there = final_state(before.segments, len(state))
            if not there[1:].any():
                yield before
            elif (stop := self._braked(there, True)) and self.joins(before.route, stop.route):
                yield before.then(stop)

    def _braked(self, state: Floats, strict: bool) -> Passage | None:
        segments = braking(state, self.limits, self._room, None)
        if strict and excess(Trajectory(segments), self.limits._bounds):
            return None
        return self.held(segments)

    def _run_up(self, goal: Floats, orders: int) -> Passage | None:
        """From rest to the goal's velocity, which is braking with time reversed."""
        state = np.zeros((orders, len(goal)))
        state[0], state[1] = goal, -np.asarray(self.limits.goal_velocity)
        stop = self._braked(state, True)
        return stop and stop.reversed()

    def _slowing(self, state: Floats, route: Route) -> Iterator[Passage]:
        """Free ways back within the limits: braking hard, straight on or to a side."""
        speed, velocity = self.limits.max_velocity, state[1]
        targets: list[Floats | None] = [None]
        if speed is not None and (share := float(gauge(velocity, speed))) > 1:
            if isinstance(speed, np.ndarray):  # the other axes need not slow down
                targets.insert(0, np.where(np.abs(velocity) > speed, 0.0, velocity))
            # Up to this angle from the velocity, the speed falls all the way.
            for angle in math.acos(1 / share) * np.array([0.5, 0.95]):
                for side in _sides(velocity, route):
                    heading = math.cos(angle) * velocity + math.sin(angle) * side
                    targets.append(0.99 * heading / gauge(heading, speed))
        for target in targets:
            segments = braking(state, self.limits, self._room, target)
            is_needed = excess(Trajectory(segments), self.limits._bounds)
            if is_needed and (lead := self.held(until_within(segments, self.limits))):
                yield lead

    def _swerving(self, route: Route, state: Floats) -> Passage | None:
        """With no room to stop: over regions towards where hard braking or turning would lead."""
        if not (self.roam and state[1].any()):
            return None
        seconds = Trajectory(braking(state, self.limits, self._room, None)).duration
        tried = {route.names}
        for share in (0.5, 0.25, 1.0):
            for push in (-state[1], *_sides(state[1], route)):
                point = state[0] + seconds * share * (state[1] + push * share / 2)
                if self.deadline.expired:
                    return None
                lead = self.space.along(np.array([state[0], point]), self.request, self.deadline)
                if lead is None or (onward := self._path(point, None)) is None:
                    continue
                whole = chained(lead, onward)
                if whole.names not in tried and self.joins(whole):
                    tried.add(whole.names)
                    if found := self._smooth(whole, state, False):
                        return _leaving(found, route)
        return None

    def held(self, segments: Sequence[Segment]) -> Passage | None:
        """The segments in regions of their own, if they are proved free."""
        whole = Trajectory(segments)
        samples = whole(np.linspace(0, whole.duration, _CURVE_SAMPLES))
        chord, offsets = samples[-1] - samples[0], samples - samples[0]
        shares = np.clip(offsets @ chord / (chord @ chord or 1.0), 0, 1)
        is_straight = norms(offsets - shares[:, None] * chord).max() <= _NEARLY_STRAIGHT * norms(
            chord
        )
        for line in [samples[[0, -1]]] if is_straight else [samples[[0, -1]], samples]:
            route = self.space.along(line, self.request, self.grace)
            if route and (held := self.proved(fitted(segments, route))):
                return held
        return None

    def adopted(self, segments: Sequence[Segment]) -> Passage | None:
        """The same for a whole trajectory of unknown origin, if it also keeps to the limits."""
        whole = Trajectory(segments)
        smooth = all(is_continuous(whole, k) for k in range(self.limits._continuity + 1))
        if not smooth or excess(whole, self.limits._bounds):
            return None
        listed = dict(zip(self.space.scene.names, self.space.scene.regions or (), strict=False))
        names = tuple(each.region for each in segments)
        if listed and not self.space.scene.periodic and set(names) <= set(listed):
            route = Route(
                names, tuple(listed[name] for name in names), whole(whole.knots), math.nan
            )
            inside = all(
                region._violation(each.control_points).max() <= _STRAY * np.ptp(route.waypoints)
                for region, each in zip(route.sets, segments, strict=True)
            )
            if inside and self.joins(route) and not (self.request.avoid or self.request.sequence):
                return Passage(tuple(segments), tuple(range(len(names))), route)
        found = self.space.along(whole(whole.knots), self.request, self.deadline)
        return self.proved(fitted(segments, found) if found else None)

    def proved(self, passage: Passage | None) -> Passage | None:
        """The passage, if it is free: in an arm's regions, lying inside is not enough."""
        if passage is None:
            return None
        mended = self.space.mended(passage.route, passage.curves, self.request, self.grace)
        return passage if mended is passage.route else None

    @property
    def grace(self) -> Deadline:
        return Deadline(max(self.deadline.remaining, _GRACE_SECONDS))

    def _smooth(self, route: Route, state: Floats, thorough: bool) -> Passage | None:
        return smoothed(
            self.space, self.request, route, self.limits, self.deadline, state, thorough
        )

    def _after(self, *parts: Passage) -> Limits:
        """The limits for what is left of a fixed duration."""
        if (wanted := self.limits.duration) is None:
            return self.limits
        left = wanted - sum(each.duration for each in parts)
        return replace(self.limits, duration=left if left > 0 else wanted / 100)

    def _better(self, first: Passage | None, second: Passage | None) -> Passage | None:
        wanted = self.limits.duration or 0.0
        found = filter(None, (first, second))
        return min(found, key=lambda each: abs(each.duration - wanted), default=None)

    def _least_time(self, route: Route) -> float:
        at_rest = replace(
            self.limits, start_velocity=None, start_acceleration=None, goal_velocity=None
        )
        length = float(norms(np.diff(route.waypoints, axis=0)).sum())
        return least_time_over(length, at_rest, np.ones(route.waypoints.shape[1]), "euclidean")

    @property
    def _room(self) -> float:
        """A length that is typical of the scene."""
        scene = self.space.scene
        sizes = (float(np.max(each.upper - each.lower)) for each in (scene.regions or ())[:100])
        return min(filter(None, sizes), default=1.0)


def _sides(velocity: Floats, route: Route) -> list[Floats]:
    """Vectors across the velocity and as long: first towards the route, then away from it."""
    leads = np.vstack([velocity, route.waypoints[1:] - route.waypoints[0], np.eye(len(velocity))])
    axes: list[Floats] = []
    for lead in leads:
        across = lead - sum((lead @ axis) * axis for axis in axes)
        if norms(across) > _NEARLY_STRAIGHT * norms(lead) and len(axes) <= _MOST_SIDES:
            axes.append(across / norms(across))
    return [sign * norms(velocity) * axis for sign in (1, -1) for axis in axes[1:]]


def _route_of(passage: Passage | None) -> Route | None:
    return None if passage is None else passage.route


def _follows(passage: Passage, ahead: Passage) -> bool:
    return passage.segments[0] is ahead.segments[0]


def _leaving(passage: Passage | None, route: Route) -> Passage | None:
    """With a note if it uses a region that the route does not."""
    if passage is None or set(passage.route.sets) <= set(route.sets):
        return passage
    return passage.noting(_LEAVES_PATH)


def _is_smooth(passage: Passage, orders: int) -> bool:
    whole = Trajectory(passage.segments)
    return all(is_continuous(whole, order) for order in range(1, orders))


def overshoot(lead: Sequence[Segment], limits: Limits) -> list[str]:
    """A note for each limit that the beginning of a trajectory breaks."""
    whole = Trajectory(lead)
    if not excess(whole, limits._bounds):
        return []
    seconds = sum(each.duration for each in until_within(lead, limits))
    return [
        f"the start takes the trajectory to {share:.4g} times {name}; "
        f"it is back within the limits after {seconds:.3g} s"
        for name, share in peak_shares(whole, limits._bounds).items()
        if share > 1
    ]
