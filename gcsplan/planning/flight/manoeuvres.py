"""Motions in closed form, proved free: braking, slowing to the limits, and a run-up to the goal."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.planning.flight.passage import Passage, chained, fitted
from gcsplan.planning.motion_space import MotionSpace
from gcsplan.planning.request import Request
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Segment, Trajectory
from gcsplan.trajectory.braking import braking, until_within
from gcsplan.trajectory.cutting import final_state
from gcsplan.trajectory.limits import gauge
from gcsplan.trajectory.problem import excess, is_continuous, peak_shares

# The proof that a stop is free may take this long past the time limit: without it there is nothing.
_GRACE_SECONDS = 0.25
_NEARLY_STRAIGHT = 1e-3  # a curve's distance from its chord, as a share of the chord
_STRAY = 1e-7  # of a control point outside its region, as a share of the trajectory's extent
_CURVE_SAMPLES = 7
_MOST_STOPS_AHEAD = 8  # places on the old trajectory from which braking is tried
_MOST_SIDES = 2  # axes across the velocity, along which a swerve is tried


@dataclass(frozen=True, eq=False)
class Manoeuvres:
    """`ahead` is as much of an old trajectory from the start on as is still free."""

    space: MotionSpace
    request: Request
    limits: Limits
    deadline: Deadline
    ahead: Passage | None = None

    def stop(self) -> Passage | None:
        """The quickest safe way to rest from the hand-over, wherever that is."""
        assert self.request.handover is not None
        state = self.request.handover.state
        if not state[1:].any():
            return self.held([Segment("", _GRACE_SECONDS, state[[0, 0]])])
        stop = next(self._stops(state, strict=False), None)
        return stop and stop.noting(*overshoot(stop.segments, self.limits))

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
                for side in sides_of(velocity, route):
                    heading = math.cos(angle) * velocity + math.sin(angle) * side
                    targets.append(0.99 * heading / gauge(heading, speed))
        for target in targets:
            segments = braking(state, self.limits, self._room, target)
            is_needed = excess(Trajectory(segments), self.limits._bounds)
            if is_needed and (lead := self.held(until_within(segments, self.limits))):
                yield lead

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

    @property
    def _room(self) -> float:
        """A length that is typical of the scene."""
        scene = self.space.scene
        sizes = (float(np.max(each.upper - each.lower)) for each in (scene.regions or ())[:100])
        return min(filter(None, sizes), default=1.0)


def sides_of(velocity: Floats, route: Route) -> list[Floats]:
    """Vectors across the velocity and as long: first towards the route, then away from it."""
    leads = np.vstack([velocity, route.waypoints[1:] - route.waypoints[0], np.eye(len(velocity))])
    axes: list[Floats] = []
    for lead in leads:
        across = lead - sum((lead @ axis) * axis for axis in axes)
        if norms(across) > _NEARLY_STRAIGHT * norms(lead) and len(axes) <= _MOST_SIDES:
            axes.append(across / norms(across))
    return [sign * norms(velocity) * axis for sign in (1, -1) for axis in axes[1:]]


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
