"""One query's trajectories, and the plans that carry them."""

from __future__ import annotations

import itertools
from dataclasses import replace

from gcsplan.deadline import Deadline
from gcsplan.geometry import ConvexSet
from gcsplan.planning.motion.handover import Origin
from gcsplan.planning.motion.passage import Passage, named
from gcsplan.planning.motion.paths import Found
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.motion.quickest import Timed, quickest, timed_plan
from gcsplan.planning.motion.reach import why_impossible
from gcsplan.planning.motion.replanning import Leftover, is_settled, kept_bound, kept_path, leftover
from gcsplan.planning.motion.smoothing import (
    missed_duration,
    moving_ends,
    shortfall_cause,
    with_defaults,
)
from gcsplan.planning.motion.space import MotionSpace
from gcsplan.planning.outcome import joined
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import RATES, Request
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Trajectory

_LEAST_DURATION = 1e-9  # seconds; what is left of a fixed duration at its very end
_ONLY_STOPS = "no way to the goal was found in time, so the trajectory only comes to rest"


class Flight:
    def __init__(self, space: MotionSpace, request: Request, deadline: Deadline) -> None:
        limits, self._note = with_defaults(_limits_of(space.scene.trajectory, request))
        self._pilot, self._left = Pilot(space, request, limits, deadline), Leftover()
        self._handover, self._by_duration = request.handover, space.scene.cost == "duration"
        if self._handover:
            self._left = leftover(self._pilot, self._handover)
            self._pilot = replace(self._pilot, ahead=self._left.ahead, current=self._left.current)

    def kept(self) -> Plan | None:
        """The rest of the old plan, if that settles a replan."""
        handover, witness = self._handover, self._left.witness
        if handover is None or witness is None:
            return None
        settled = is_settled(self._pilot, handover, witness) or self._pilot.deadline.expired
        return self._beside_witness() if settled else None

    def plans(self, found: list[Found]) -> list[Plan]:
        """The plans for what `MotionSpace.paths` has found."""
        pilot, (first, shortest) = self._pilot, found[0]
        if shortest is None:
            return [self._without_path(first)]
        flown = [
            self._flown(plan, route, replace(pilot, roam=rank == 0))
            for rank, (plan, route) in enumerate(found if not self._by_duration else found[:1])
            if route is not None
        ]
        if self._by_duration:
            flown = quickest(pilot, flown[0])
        return [self._finished(plan, passage) for plan, _, passage in flown]

    def _flown(self, plan: Plan, route: Route, pilot: Pilot) -> Timed:
        passage, witness = pilot.fly(route), self._left.witness
        if witness and (passage is None or witness.duration <= passage.duration):
            passage = witness
        return plan, route, passage

    def _beside_witness(self) -> Plan | None:
        handover, witness = self._handover, self._left.witness
        assert handover is not None
        assert witness is not None
        if (plan := kept_path(self._pilot, handover, self._left)) is None:
            return None
        if self._by_duration:
            plan = timed_plan(self._pilot, plan, witness, kept_bound(self._pilot, handover))
        return self._finished(plan, witness)

    def _without_path(self, plan: Plan) -> Plan:
        """A vehicle in motion needs a trajectory even if the search is not over."""
        if witness := self._left.witness:
            unknown = Plan(status="unknown", message=plan.message, method=plan.method)
            return self._beside_witness() or self._finished(unknown, witness)
        if self._by_duration:
            plan = timed_plan(self._pilot, plan, None)
        if self._handover and plan.status == "unknown":
            if stop := self._pilot.stop():
                return self._finished(plan, stop.noting(_ONLY_STOPS), arrives=False)
            return self._finished(plan, None)
        return plan

    def _finished(self, plan: Plan, passage: Passage | None, arrives: bool = True) -> Plan:
        pilot, limits = self._pilot, self._pilot.limits
        if passage is None:
            reason = why_impossible(pilot)
            message = joined(plan.message, self._note, reason or self._failure())
            status = "impossible" if reason else "unknown"
            return replace(plan, message=message, trajectory_status=status)
        missed = missed_duration(limits, passage.duration) if arrives else ""
        plan = replace(plan, message=joined(plan.message, self._note, *passage.notes, missed))
        if not pilot.request.smooth:
            return plan
        names, regions = self._names(plan, passage.route)
        # Only the old trajectory can have brought old sets.
        ahead = self._left.ahead
        current = self._left.current or not (
            ahead and set(ahead.route.sets) & set(passage.route.sets)
        )
        request = replace(pilot.request, handover=None)
        passage = replace(passage, route=replace(passage.route, names=names))
        return replace(
            plan,
            trajectory=Trajectory(named(passage), limits),
            trajectory_status="found" if arrives else "unknown",
            regions=regions,
            _origin=Origin(request, passage, arrives, current),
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

    def _failure(self) -> str:
        deadline, ends = self._pilot.deadline, moving_ends(self._pilot.limits)
        if deadline.expired:
            return f"no trajectory: {shortfall_cause(deadline)} before one had this {ends}"
        return (
            f"no trajectory: no room was found to brake or turn within the limits with this "
            f"{ends}, though none was ruled out; lower that speed, or allow more acceleration"
        )


def _limits_of(limits: Limits | None, request: Request) -> Limits:
    """The scene's, with the query's states at the ends."""
    given = {name: value for name in RATES if (value := getattr(request, name)) is not None}
    if handover := request.handover:
        old = handover.trajectory.limits
        if old and handover.origin and not (limits and (limits._bounds or limits.duration)):
            limits = replace(old, goal_velocity=limits.goal_velocity if limits else None)  # assumed
        if limits and limits.duration and handover.same_goal:
            given["duration"] = max(handover.trajectory.duration - handover.t, _LEAST_DURATION)
    return replace(limits or Limits(), **given) if given or limits is None else limits
