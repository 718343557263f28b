"""One query's trajectories, and the plans that carry them."""

from __future__ import annotations

import itertools
from dataclasses import replace

from gcsplan.deadline import Deadline
from gcsplan.geometry import ConvexSet
from gcsplan.planning.certified import CertifiedMotion, named, shared_beginning
from gcsplan.planning.judge import faults, withheld
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.motion.quickest import Timed, quickest, timed_plan
from gcsplan.planning.motion.replanning import Leftover, is_settled, kept_bound, kept_path, leftover
from gcsplan.planning.motion.smoothing import (
    missed_duration,
    moving_ends,
    shortfall_cause,
    with_defaults,
)
from gcsplan.planning.origin import Origin
from gcsplan.planning.outcome import joined, noted
from gcsplan.planning.paths import Found
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import RATES, Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Trajectory

_LEAST_DURATION = 1e-9  # seconds; what is left of a fixed duration at its very end
ONLY_STOPS = "no way to the goal was found in time, so the trajectory only comes to rest"


class Flight:
    """The trajectories of one query, from the scene's start or from a `handover`."""

    def __init__(
        self,
        space: MotionSpace,
        query: Query,
        options: Options,
        deadline: Deadline,
        handover: Handover | None = None,
    ) -> None:
        limits, self._note = with_defaults(limits_of(space, query, handover))
        pilot = Pilot(space, query, options, limits, deadline, handover)
        self._handover, self._by_duration = handover, space.scene.cost == "duration"
        self._left = left = leftover(pilot, handover) if handover else Leftover()
        self._pilot = replace(pilot, ahead=left.ahead, regions_still_free=left.regions_still_free)

    def kept(self) -> Plan | None:
        """The rest of the old plan, if that settles a replan."""
        handover, rest_to_goal = self._handover, self._left.rest_to_goal
        if handover is None or rest_to_goal is None:
            return None
        settled = is_settled(self._pilot, handover, rest_to_goal) or self._pilot.deadline.expired
        return self._beside_rest() if settled else None

    def plans(self, found: list[Found]) -> list[Plan]:
        """The plans for what `MotionSpace.paths` has found."""
        pilot, (first, shortest) = self._pilot, found[0]
        if shortest is None:
            return [self._without_path(first)]
        flown = [
            self._flown(plan, route, replace(pilot, may_search=rank == 0))
            for rank, (plan, route) in enumerate(found if not self._by_duration else found[:1])
            if route is not None
        ]
        if self._by_duration:
            flown = quickest(pilot, flown[0])
        # If time ran out between the path and its trajectory, the vehicle still has to stop.
        is_late = self._handover and pilot.deadline.expired and flown[0][2] is None
        if is_late and (stop := self._left.stop or pilot.stop()):
            return [self._finished(flown[0][0], stop.noting(ONLY_STOPS), arrives=False)]
        return [self._finished(plan, motion) for plan, _, motion in flown]

    def _flown(self, plan: Plan, route: Route, pilot: Pilot) -> Timed:
        motion, rest_to_goal = pilot.fly(route), self._left.rest_to_goal
        if rest_to_goal and (motion is None or rest_to_goal.duration <= motion.duration):
            motion = rest_to_goal
        return plan, route, motion

    def _beside_rest(self) -> Plan | None:
        handover, rest_to_goal = self._handover, self._left.rest_to_goal
        assert handover is not None
        assert rest_to_goal is not None
        if (plan := kept_path(self._pilot, handover, self._left)) is None:
            return None
        if self._by_duration:
            bound = kept_bound(self._pilot, handover, self._left)
            plan = timed_plan(self._pilot, plan, rest_to_goal, bound)
        return self._finished(plan, rest_to_goal)

    def _without_path(self, plan: Plan) -> Plan:
        """A vehicle in motion needs a trajectory even if the search is not over."""
        if rest_to_goal := self._left.rest_to_goal:
            unknown = Plan(status="unknown", message=plan.message, method=plan.method)
            return self._beside_rest() or self._finished(unknown, rest_to_goal)
        if self._by_duration:
            plan = timed_plan(self._pilot, plan, None)
        if self._handover and plan.status == "unknown":
            if stop := self._left.stop or self._pilot.stop():
                return self._finished(plan, stop.noting(ONLY_STOPS), arrives=False)
            return self._finished(plan, None)
        return plan

    def _finished(self, plan: Plan, motion: CertifiedMotion | None, arrives: bool = True) -> Plan:
        pilot, limits = self._pilot, self._pilot.limits
        if motion is None:
            from gcsplan.planning.motion.reach import why_impossible

            reason = why_impossible(pilot)
            message = joined(plan.message, self._note, reason or no_room(pilot))
            status = "impossible" if reason else "unknown"
            return replace(plan, message=message, trajectory_status=status)
        missed = missed_duration(limits, motion.duration) if arrives else ""
        if not pilot.options.smooth:
            return noted(plan, self._note, *motion.notes, missed)
        names, regions = self._names(plan, motion.route)
        ahead = self._left.ahead
        has_old_sets = bool(ahead and set(ahead.route.sets) & set(motion.route.sets))
        has_old_sets |= motion is self._left.rest_to_goal
        proved = shared_beginning(motion, ahead) if ahead else 0
        motion = replace(motion, route=replace(motion.route, names=names))
        trajectory = Trajectory(named(motion), limits)
        for fault in faults(pilot.space, pilot.query, trajectory, limits, proved, motion.overshoot):
            return withheld(plan, fault)
        return replace(
            noted(plan, self._note, *motion.notes, missed),
            trajectory=trajectory,
            trajectory_status="found" if arrives else "unknown",
            regions=regions,
            _origin=Origin(motion, arrives, self._left.regions_still_free or not has_old_sets),
        )

    def _names(
        self, plan: Plan, route: Route
    ) -> tuple[tuple[str, ...], dict[str, ConvexSet] | None]:
        """A name for each of the route's sets, and the plan's regions with them.

        Computed regions can share a name, and get a number. Listed ones keep theirs: round a
        periodic axis it can stand for two copies, and then the plan has no `regions`.
        """
        regions, names = dict(plan.regions or {}), []
        is_whole = plan.regions is not None or plan.path is None
        for name, region in zip(route.names, route.sets, strict=True):
            stem, copies = name.partition("#")[0], itertools.count(2)
            while (known := regions.setdefault(name, region)) is not region:
                if self._pilot.space.scene.regions is not None:
                    is_whole &= bool((known.lower == region.lower).all())
                    break
                name = f"{stem}#{next(copies)}"
            names.append(name)
        return tuple(names), regions if is_whole else None


def no_room(pilot: Pilot) -> str:
    """Why a path has no trajectory, where that is not proved."""
    deadline, ends = pilot.deadline, moving_ends(pilot.limits)
    if deadline.expired:
        return f"no trajectory: {shortfall_cause(deadline)} before one had this {ends}"
    return (
        f"no trajectory: no room was found to brake or turn within the limits with this "
        f"{ends}, though none was ruled out; lower that speed, or allow more acceleration"
    )


def limits_of(space: MotionSpace, query: Query, handover: Handover | None) -> Limits:
    """The scene's, with the query's states at the ends, and with an arm's load."""
    limits = space.scene.trajectory
    given = {name: value for name in RATES if (value := getattr(query, name)) is not None}
    if handover:
        old = handover.trajectory.limits
        if old and handover.origin and not (limits and (limits._has_fastest or limits.duration)):
            limits = replace(old, goal_velocity=limits.goal_velocity if limits else None)  # assumed
        if handover.trajectory.has_yaw:
            given["start_yaw"] = float(handover.trajectory.yaw(handover.t))
        if limits and limits.duration and handover.same_goal:
            given["duration"] = max(handover.trajectory.duration - handover.t, _LEAST_DURATION)
    limits = replace(limits or Limits(), **given) if given or limits is None else limits
    return space.with_machine(limits, query)
