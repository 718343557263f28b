"""Motions in closed form, proved free: braking, slowing to the limits, and a run-up to the goal."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.planning.certified import CertifiedMotion, chained, fitted
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Segment, Trajectory
from gcsplan.trajectory.braking import braking, breaks_needlessly, until_within
from gcsplan.trajectory.compliance import excess, peak_shares
from gcsplan.trajectory.cutting import final_state
from gcsplan.trajectory.problem import is_continuous

# The proof that a stop is free may take this long past the time limit: without it there is nothing.
_GRACE_SECONDS = 0.25
_NEARLY_STRAIGHT = 1e-3  # a curve's distance from its chord, as a share of the chord
_STRAY = 1e-7  # of a control point outside its region, as a share of the region's size
_CURVE_SAMPLES = 7
_MOST_STOPS_AHEAD = 8  # places on the old trajectory from which braking is tried
_MOST_SIDES = 2  # axes across the velocity, along which a swerve is tried


@dataclass(frozen=True, eq=False)
class Manoeuvres:
    """`ahead` is as much of an old trajectory from the start on as is still free."""

    space: MotionSpace
    query: Query
    options: Options
    limits: Limits
    deadline: Deadline
    handover: Handover | None = None
    ahead: CertifiedMotion | None = None

    def stop(self, state: Floats | None = None) -> CertifiedMotion | None:
        """A safe way to rest from the state, or from the hand-over: within the limits if it can."""
        if state is None:
            assert self.handover is not None
            state = self.handover.state
        if not state[1:].any():
            return self.held([Segment("", _GRACE_SECONDS, state[[0, 0]])])
        stop = next(self._stops(state), None) or self._braked(state, strict=False)
        return stop and with_overshoot(stop, stop.segments, self.limits)

    def joins(self, *routes: Route | None) -> bool:
        """Whether no wall stands between one of the regions and the next."""
        if (connections := self.space.scene.connections) is None:
            return True
        pairs, names = set(map(frozenset, connections)), chained(*routes).names
        return all(a == b or {a, b} in pairs for a, b in itertools.pairwise(names))

    def _stops(self, state: Floats) -> Iterator[CertifiedMotion]:
        """Free motions to rest within the limits: braking at once, or after more and more of the
        old trajectory."""
        if stop := self._braked(state, True):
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

    def _braked(self, state: Floats, strict: bool) -> CertifiedMotion | None:
        """Gently enough to be well conditioned or, if that is not free, as hard as can be. If
        `strict`, it keeps to the limits."""
        for sharp in (False, True):
            segments = braking(state, self.limits, self._room, None, sharp, self._before)
            is_allowed = not (strict and excess(Trajectory(segments), self.limits._bounds))
            if is_allowed and (held := self.held(segments)):
                return held
        return None

    def _run_up(self, goal: Floats, orders: int) -> CertifiedMotion | None:
        """From rest to the goal's velocity, which is braking with time reversed."""
        state = np.zeros((orders, len(goal)))
        state[0], state[1] = goal, -np.asarray(self.limits.goal_velocity)
        stop = self._braked(state, True)
        return stop and stop.reversed()

    def _slowing(self, state: Floats, route: Route) -> Iterator[CertifiedMotion]:
        """Free ways back within the limits: braking hard, straight on or to a side."""
        rates, speed, velocity = self.limits._rates, self.limits.max_velocity, state[1]
        targets: list[Floats | None] = [None]
        if (share := float(rates.gauge(1, velocity))) > 1:
            if isinstance(speed, np.ndarray):  # the other axes need not slow down
                targets.insert(0, np.where(np.abs(velocity) > speed, 0.0, velocity))
            # Up to this angle from the velocity, the speed falls all the way.
            for angle in math.acos(1 / share) * np.array([0.5, 0.95]):
                for side in sides_of(velocity, route):
                    heading = math.cos(angle) * velocity + math.sin(angle) * side
                    targets.append(0.99 * heading / max(rates.gauge(1, heading), 1))
        for target in targets:
            segments = braking(state, self.limits, self._room, target, before=self._before)
            is_needed = excess(Trajectory(segments), self.limits._bounds)
            lead = self.held(until_within(segments, self.limits)) if is_needed else None
            if lead and not breaks_needlessly(lead.segments, state, self.limits):
                yield lead

    def held(self, segments: Sequence[Segment]) -> CertifiedMotion | None:
        """The segments in regions of their own, if they are proved free."""
        whole = Trajectory(segments)
        samples = whole(np.linspace(0, whole.duration, _CURVE_SAMPLES))
        chord, offsets = samples[-1] - samples[0], samples - samples[0]
        shares = np.clip(offsets @ chord / (chord @ chord or 1.0), 0, 1)
        bulge = norms(offsets - shares[:, None] * chord).max()
        for line in (samples[[0, -1]], samples):
            route = self.space.along(line, self.query, self.grace)
            if route is None and bulge <= _NEARLY_STRAIGHT * norms(chord):
                break
            held = self.proved(fitted(segments, route)) if route else None
            if held and (len(held.segments) == len(segments) or self._is_cut_well(held, whole)):
                return held
        return None

    def _is_cut_well(self, held: CertifiedMotion, whole: Trajectory) -> bool:
        """In a very short part, the rounding of the control points shows in the derivatives."""
        cut, bounds = Trajectory(held.segments), self.limits._bounds
        is_smooth = all(is_continuous(cut, k + 1) for k in range(self.limits._continuity))
        return is_smooth and all(excess(cut, [each]) <= excess(whole, [each]) for each in bounds)

    def held_as_named(self, segment: Segment) -> CertifiedMotion | None:
        """The segment in the listed region of its name, if that holds it and may be used."""
        scene, query, name = self.space.scene, self.query, segment.region
        if scene.regions is None or name not in scene.names or name in query.avoid:
            return None
        region, points = scene.regions[scene.names.index(name)], segment.control_points
        stray = _STRAY * float(np.max(region.upper - region.lower))
        if region._violation(points).max() > stray or name not in (query.sequence or (name,)):
            return None
        return CertifiedMotion(
            (segment,), (0,), Route((name,), (region,), points[[0, -1]], math.nan)
        )

    def proved(self, motion: CertifiedMotion | None) -> CertifiedMotion | None:
        """The motion, if it is free: in an arm's regions, lying inside is not enough."""
        if motion is None:
            return None
        route = self.space.certify(motion.route, motion.curves, self.query, self.grace)
        return motion if route is motion.route else None

    @property
    def grace(self) -> Deadline:
        return Deadline(max(self.deadline.remaining, _GRACE_SECONDS))

    @property
    def _before(self) -> Trajectory | None:
        return self.handover.trajectory if self.handover else None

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


def with_overshoot(
    motion: CertifiedMotion, lead: Sequence[Segment], limits: Limits
) -> CertifiedMotion:
    """With a note for each limit that its beginning, the `lead`, breaks."""
    whole = Trajectory(lead)
    if not excess(whole, limits._bounds):
        return motion
    seconds = sum(each.duration for each in until_within(lead, limits))
    notes = [
        f"the start takes the trajectory to {share:.4g} times {name}; "
        f"it is back within the limits after {seconds:.3g} s"
        for name, share in peak_shares(whole, limits._bounds).items()
        if share > 1
    ]
    return replace(motion.noting(*notes), overshoot=seconds)
