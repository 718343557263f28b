"""A job's plan with its trajectory, from the scene's start or from a hand-over."""

import math
from dataclasses import replace

import numpy as np

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.geometry import Point
from gcsplan.job.steps import Doing, single_steps
from gcsplan.planning.certified import CertifiedMotion, named
from gcsplan.planning.judge import withheld
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion.flight import ONLY_STOPS, limits_of, no_room
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.motion.quickest import timed_plan
from gcsplan.planning.motion.replanning import KEPT, flown_cost, is_no_freer
from gcsplan.planning.motion.smoothing import missed_duration, with_defaults
from gcsplan.planning.origin import Origin
from gcsplan.planning.outcome import duration_of, graded, noted
from gcsplan.planning.paths import with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.course import Course, distinctly_named
from gcsplan.planning.tasks.job_space import Leg
from gcsplan.planning.tasks.jobs import job_path, job_space, with_visits
from gcsplan.planning.tasks.parts import job_faults, parts_of
from gcsplan.planning.tasks.resuming import (
    Remainder,
    line_under_way,
    moved_on,
    remainder_of,
    saved_at_corners,
)
from gcsplan.planning.tasks.timing import timed
from gcsplan.regions.route import Route
from gcsplan.trajectory import Trajectory
from gcsplan.trajectory.curve import trusted_segment

_SHARE_FOR_SMOOTHING, _MOST_SECONDS = 0.3, 10.0  # of the time limit, kept from the search
_BRAKES_FIRST = "the trajectory first comes to rest, as no other way on from its start was found"


def job_plan(
    space: MotionSpace,
    query: Query,
    options: Options,
    deadline: Deadline,
    handover: Handover | None,
) -> Plan:
    rest = remainder_of(handover, query) if handover else None
    if handover:
        query = replace(query, doing=line_under_way(handover, rest, query))
    if options.smooth or space.scene.cost == "duration":
        plan = _JobFlight(space, query, options, deadline, handover, rest).plan()
    else:
        plan = job_path(space, query, options, deadline)[0]
    return replace(plan, _query=query)


class _JobFlight:
    """By the first of these that succeeds: the rest of the old plan; a new trajectory from the
    start as it is; one that brakes first; and one that only brakes."""

    def __init__(
        self,
        space: MotionSpace,
        query: Query,
        options: Options,
        deadline: Deadline,
        handover: Handover | None,
        rest: Remainder | None,
    ) -> None:
        self._limits, self._note = with_defaults(limits_of(space, query, handover))
        self._space, self._query, self._options, self._deadline = space, query, options, deadline
        self._handover, self._rest, self._job = handover, rest, job_space(space, query, options)
        doing = rest.doing if rest else None
        here = replace(query, steps=(), goal=None, doing=doing and Doing(doing.step))
        self._pilot = Pilot(space, here, options, self._limits, deadline, handover)

    def plan(self) -> Plan:
        handover, kept, deadline = self._handover, self._kept(), self._deadline
        if handover and kept:
            is_rough = handover.origin is None or handover.origin.motion.is_fallback
            is_settled = is_no_freer(self._pilot, handover) and not (handover.search or is_rough)
            if is_settled or deadline.expired:
                return kept
        spare = min(_SHARE_FOR_SMOOTHING * deadline.remaining, _MOST_SECONDS)
        plan, course = job_path(self._space, self._query, self._options, deadline.sooner(spare))
        began = CLOCK.now()
        found = self._flown(plan, course) if course else None
        if found is None and course and not kept:
            found = self._braking_first(plan)
        if kept and not (found and duration_of(found) < duration_of(kept)):
            return kept
        plan = found or self._without_a_way(plan, course)
        return replace(plan, timing={"smooth": CLOCK.now() - began})

    def _flown(
        self, plan: Plan, course: Course, lead: CertifiedMotion | None = None
    ) -> Plan | None:
        state = self._pilot.state_at(course.route.waypoints[0])
        timing = timed(self._space, self._job, course, self._limits, state, self._deadline, lead)
        if timing is None:
            return None
        trajectory = Trajectory(timing.segments, self._limits)
        missed = missed_duration(self._limits, trajectory.duration)
        plan = noted(with_visits(plan, course, timing.times), self._note, *timing.notes, missed)
        overshoot = lead.overshoot if lead else 0.0
        return self._finished(plan, trajectory, course.route, timing.is_fallback, overshoot)

    def _braking_first(self, direct: Plan) -> Plan | None:
        """The job again, from where a stop ends. `direct` has the bounds from the start itself."""
        if (stop := self._stop()) is None:
            return None
        query, deadline = replace(self._query, start=Point(stop.end)), self._deadline
        query = replace(query, doing=query.doing and moved_on(query.doing, stop.end))
        cost = metric_of(self._space.scene).cost(stop.route.waypoints)
        lead = Leg(replace(stop.route, cost=cost), self._pilot.query)
        half = deadline.within(deadline.remaining / 2)
        plan, course = job_path(self._space, query, self._options, half, lead)
        if course is None or not self._pilot.joins(stop.route, course.legs[1].route):
            return None
        plan = graded(plan, plan.cost, direct.lower_bound or 0.0, self._options.gap)
        plan = replace(plan, world_bound=direct.world_bound)
        # The stop's regions give room to turn, which is often all that was missing.
        if not stop.overshoot and (turning := self._flown(plan, course)) and turning.trajectory:
            return turning
        return self._flown(noted(plan, _BRAKES_FIRST), course, replace(stop, is_fallback=True))

    def _stop(self) -> CertifiedMotion | None:
        """A way to rest, which may follow the old trajectory within the step under way."""
        pilot, start = self._pilot, self._query.start
        if self._rest:
            motion = self._rest.motion
            segments = motion.segments[: self._rest.in_step]
            contact = self._space.first_contact(segments, pilot.query) if segments else None
            segments = segments[: contact.curve] if contact else segments
            pilot = replace(pilot, ahead=motion.part(segments, 0) if segments else None)
        assert start is not None
        return pilot.stop(pilot.state_at(start.center))

    def _without_a_way(self, plan: Plan, course: Course | None) -> Plan:
        """A vehicle in motion needs a trajectory, whatever has become of its job."""
        if self._handover and plan.status != "infeasible" and (stop := self._stop()):
            route = distinctly_named(stop.route)
            trajectory = Trajectory(named(replace(stop, route=route)), self._limits)
            plan = Plan(
                status="unknown", message=plan.message, lower_bound=plan.lower_bound, method="steps"
            )
            plan = replace(plan, regions=dict(zip(route.names, route.sets, strict=True)))
            plan = noted(plan, ONLY_STOPS, *stop.notes)
            return self._finished(plan, trajectory, route, True, stop.overshoot, arrives=False)
        if self._space.scene.cost == "duration":
            plan = timed_plan(self._pilot, plan, None)
        if course is None:
            is_stranded = self._handover and plan.status != "infeasible"
            return replace(plan, trajectory_status="unknown") if is_stranded else plan
        return replace(noted(plan, no_room(self._pilot)), trajectory_status="unknown")

    def _kept(self) -> Plan | None:
        """The rest of the old plan, if it still does the job. What has been flown, followed by any
        way on from here, does the old job; so the old bounds hold, less the cost of that."""
        handover, rest, scene = self._handover, self._rest, self._space.scene
        if not (handover and rest and handover.same_goal and handover.same_load):
            return None
        old, route, metric = handover.plan, rest.motion.route, metric_of(scene)
        names = {name.partition("#")[0] for name in route.names}
        if old.trajectory_status != "found" or names & set(self._query.avoid):
            return None
        flown, adds_up = math.inf, metric.distance != "squared" and scene.cost != "duration"
        if adds_up and is_no_freer(self._pilot, handover):
            flown = flown_cost(handover, metric) + saved_at_corners(handover, rest, metric)
        plan = with_route(Plan(status="feasible", method="replan", choice=old.choice), route)
        plan = graded(
            plan, metric.cost(route.waypoints), (old.lower_bound or 0.0) - flown, self._options.gap
        )
        plan = replace(
            noted(plan, KEPT),
            regions=dict(zip(route.names, route.sets, strict=True)),
            steps=rest.visits or None,
            world_bound=old.world_bound and max(old.world_bound - flown, 0.0),
        )
        trajectory = Trajectory(rest.motion.segments, self._limits)
        origin = handover.origin
        is_proved = bool(origin) and handover.is_unchanged(self._query)
        overshoot = max(origin.motion.overshoot - handover.t, 0.0) if origin else 0.0
        is_fallback = origin is None or origin.motion.is_fallback
        plan = self._finished(plan, trajectory, route, is_fallback, overshoot, is_proved=is_proved)
        return plan if plan.trajectory and (is_proved or self._has_free_path(plan)) else None

    def _has_free_path(self, plan: Plan) -> bool:
        """The path of a kept plan may be blocked where its trajectory is not."""
        waypoints, first = np.asarray(plan.waypoints), 0
        legs = [trusted_segment("", 1.0, waypoints[k : k + 2]) for k in range(len(waypoints) - 1)]
        if self._space.scene.robot is None:
            return self._space.first_contact(legs, self._pilot.query) is None
        for part in parts_of(replace(plan, _query=self._query)):
            if part.visit and part.query.doing and (last := part.visit.waypoint or 0) > first:
                query = replace(part.query, doing=Doing(part.query.doing.step))
                if self._space.first_contact(legs[first:last], query):
                    return False
                first = last
        return not (legs[first:] and self._space.first_contact(legs[first:], part.query))

    def _finished(
        self,
        plan: Plan,
        trajectory: Trajectory,
        route: Route,
        is_fallback: bool,
        overshoot: float,
        arrives: bool = True,
        is_proved: bool = False,
    ) -> Plan:
        """With the trajectory, once that has passed the final check."""
        numbers = {name: place for place, name in enumerate(route.names)}
        places = tuple(numbers[each.region] for each in trajectory.segments)
        motion = CertifiedMotion(trajectory.segments, places, route, (), is_fallback, overshoot)
        status = "found" if arrives else "unknown"
        whole = replace(plan, trajectory=trajectory, trajectory_status=status, _query=self._query)
        if not is_proved:
            for fault in job_faults(self._space, self._job, whole, self._limits, overshoot):
                return withheld(plan, fault)
        if self._space.scene.cost == "duration" and arrives:
            waits = sum(each.wait or 0.0 for each in single_steps(self._query.steps))
            whole = timed_plan(self._pilot, whole, motion)
            whole = graded(whole, whole.cost, (whole.lower_bound or 0.0) + waits, self._options.gap)
        if not self._options.smooth:
            return replace(whole, trajectory=None, trajectory_status=None)
        return replace(whole, _origin=Origin(motion, arrives))
