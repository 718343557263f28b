"""A job among movers. Its choices and order are the best of the still world; its legs are timed."""

import copy
import math
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.errors import SolverError
from gcsplan.freespace.blockage import written
from gcsplan.geometry import Point
from gcsplan.job.steps import Doing, Step, single_steps
from gcsplan.planning.judge import withheld
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.replanning import KEPT
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, noted, why_stopped
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.course import Course
from gcsplan.planning.tasks.job_space import label
from gcsplan.planning.tasks.jobs import job_path, job_space, with_visits
from gcsplan.planning.tasks.parts import job_faults, parts_of
from gcsplan.planning.tasks.resuming import moved_on, visit_from
from gcsplan.planning.timed.arrival import goal_free_time
from gcsplan.planning.timed.departures import Visit
from gcsplan.planning.timed.itinerary import Itinerary
from gcsplan.planning.timed.job_flights import JobFlight
from gcsplan.planning.timed.outset import MOMENT, standstill
from gcsplan.planning.timed.setting import UNAFFECTED, Setting
from gcsplan.trajectory import Segment, Trajectory
from gcsplan.trajectory.curve import renamed

_SHARE_FOR_CHOICES = 0.4  # of the time limit
_REPLAYED = 16  # points of each segment of a line, by which its progress is followed
_BRAKES_FIRST = "the trajectory first comes to rest, as no other way on from its start was found"


def timed_job(
    space: MotionSpace,
    query: Query,
    options: Options,
    deadline: Deadline,
    handover: Handover | None,
) -> Plan:
    in_step = math.inf
    if handover:
        doing, in_step = _under_way(handover, query)
        query = replace(query, doing=doing)
    return replace(_TimedJob(space, query, options, deadline, handover).plan(in_step), _query=query)


def _under_way(handover: Handover, query: Query) -> tuple[Doing | None, float]:
    """The line or approach that has been begun, if its step is still the first to be done; and the
    seconds for which the old trajectory stays in this part of its step."""
    old, t = handover.trajectory, handover.t
    now = int(old._segment_at(t))
    part = next((each for each in parts_of(handover.plan) if now in each.segments), None)
    if part is None:
        return None, 0.0
    has_arrived = handover.plan.trajectory_status == "found"
    doing = part.query.doing if has_arrived else handover.old_query.doing
    seconds, step = (
        float(old.knots[part.segments.stop]) - t,
        query.steps[0] if query.steps else None,
    )
    if not (
        doing and doing.line is not None and isinstance(step, Step) and step.name == doing.step.name
    ):
        return None, seconds
    for point in old(
        np.linspace(old.knots[part.segments.start], t, _REPLAYED * len(part.segments))
    ):
        doing = moved_on(doing, point)
    return doing._replace(
        step=step, choice=part.visit.choice if part.visit else doing.choice
    ), seconds


class _TimedJob(Setting):
    def plan(self, in_step: float) -> Plan:
        smooth, deadline = self.options.smooth, self.deadline
        self._job = job_space(self.space, self.still, self.options)
        self._waits = sum(each.wait or 0.0 for each in single_steps(self.query.steps))
        kept = self._kept() if smooth else None
        if kept and (self.outset.is_settled or deadline.expired):
            return kept
        still, course = self._course(self.still)
        if course is None:
            is_open = self.handover and smooth and still.status != "infeasible"
            return kept or (self.without_trajectory(still, in_step) if is_open else still)
        if self.is_taken(start := course.route.waypoints[0]):
            return self.taken_start(start)
        itinerary, length = Itinerary(self, course), still.world_bound or 0.0
        self._bound = self._least(length)
        if isinstance(goal := self.query.goal, Point):
            time, reason = goal_free_time(
                itinerary.search(len(course.legs) - 1).arena, course.route.waypoints[-1]
            )
            if time == math.inf:
                reason = f"the goal {written(goal.center)} is never free for good: {reason}"
                return Plan(status="infeasible", message=reason, method="ends")
            self._bound = max(self._bound, time)
        if not smooth:
            return self._timed(still, itinerary)
        began = CLOCK.now()
        plan = self._flown(still, itinerary, self.outset.state(start), None)
        for stop in self.outset.stops(start, in_step) if self.outset.state(start)[1:].any() else ():
            if plan.trajectory or kept or deadline.expired:
                break
            plan = self._after(stop) or plan
        plan = replace(plan, timing={"smooth": CLOCK.now() - began})
        if kept and not (plan.cost is not None and kept.cost is not None and plan.cost < kept.cost):
            return graded(
                replace(kept, world_bound=min(self._bound, kept.cost or 0.0)),
                kept.cost,
                self._bound,
                self.options.gap,
            )
        return (
            plan if plan.trajectory or not self.handover else self.without_trajectory(plan, in_step)
        )

    def _course(self, query: Query) -> tuple[Plan, Course | None]:
        deadline = self.deadline.within(_SHARE_FOR_CHOICES * self.deadline.remaining)
        plan, course = job_path(self.space, query, replace(self.options, progress=None), deadline)
        return replace(self.in_seconds(plan), path=None, regions=None), course

    def _least(self, length: float) -> float:
        """The arrival of a job whose path takes so long at full speed."""
        return (self.least_time(length) if self.options.smooth else length) + self._waits

    def _graded(self, plan: Plan, cost: float, is_unaffected: bool) -> Plan:
        """If no mover is in the way, the plan is the one without them, and so is its bound."""
        usual = self._least(plan.lower_bound or 0.0) * is_unaffected
        if is_unaffected:
            plan = noted(plan, UNAFFECTED)
        elif self.space.scene.robot is None:  # what it says of regions no longer applies
            plan = replace(plan, message="")
        plan = replace(plan, world_bound=min(self._bound, cost))
        return graded(plan, cost, max(self._bound, usual), self.options.gap)

    def _stuck(self, course: Course, leg: int) -> Plan:
        step = next((each.step for each in course.legs[leg:] if each.step), None)
        reason = f"{label(step) if step else 'the job'}: no way was found past what moves"
        stop = (why_stopped(self.deadline) or "the search ended") + NO_VERDICT
        plan = Plan(status="unknown", message=joined(reason, stop), method="steps")
        return graded(replace(plan, world_bound=self._bound), None, self._bound)

    def _timed(self, still: Plan, itinerary: Itinerary) -> Plan:
        """Straight legs and waits, after a last check of them."""
        course, count = itinerary.course, len(itinerary.course.legs)
        if len(passages := itinerary.passages(range(count), Visit(0.0))) < count:
            return self._stuck(course, len(passages))
        times, points = [0.0], [course.route.waypoints[0]]
        passed, firsts = np.zeros((count, 3)), [0]
        for leg, (track, _) in enumerate(passages):
            if course.legs[leg].route:
                times += track.ends.tolist()
                points += list(track.points[:, -1])
            firsts.append(len(times) - 1)
            passed[leg] = track.begins[0], track.ends[-1], track.ends[-1] + itinerary.wait(leg)
            if itinerary.wait(leg):
                times, points = [*times, passed[leg, 2]], [*points, points[-1]]
            whole = track.with_rests(
                passed[leg, 0], passed[leg, 2] if leg + 1 < count else math.inf
            )
            legs = [Segment("", 1.0, ends) for ends in track.points]
            if itinerary.search(leg).forecast.touches(whole).any() or self.space.first_contact(
                legs, course.legs[leg].query
            ):
                raise SolverError("the path that was found failed its final check, and is withheld")
        if len(times) == 1:
            times, points = times * 2, points * 2
        marked = copy.copy(course)
        marked.firsts = firsts
        is_unaffected = times[-1] <= self._waits + self.metric.cost(course.route.waypoints) * (
            1 + 1e-9
        )
        plan = replace(
            with_visits(still, marked, passed), waypoints=np.array(points), times=np.array(times)
        )
        return self._graded(noted(plan, self.note), times[-1], is_unaffected)

    def _flown(
        self, still: Plan, itinerary: Itinerary, state: Floats, stop: Trajectory | None
    ) -> Plan:
        """Along the course from the `state` in which it begins, after the `stop` if any."""
        flight = JobFlight(itinerary, self._job, state, stop.duration if stop else 0.0)
        if (timing := flight.timing()) is None:
            return replace(
                self._stuck(itinerary.course, flight.failed), trajectory_status="unknown"
            )
        segments = [*(stop.segments if stop else ()), *timing.segments]
        if not segments:
            segments, timing.times[-1, 2] = [standstill(state[0])], MOMENT
        trajectory = Trajectory((renamed(each, "") for each in segments), self.limits)
        plan = with_visits(still, itinerary.course, timing.times)
        plan = self._graded(plan, trajectory.duration, flight.is_unaffected and stop is None)
        return self._proved(plan, trajectory, *timing.notes, _BRAKES_FIRST * (stop is not None))

    def _after(self, stop: Trajectory) -> Plan | None:
        """The job from where a stop ends."""
        end, doing = stop(stop.duration), self.query.doing
        query = replace(self.still, start=Point(end), doing=doing and moved_on(doing, end))
        plan, course = self._course(query)
        if course is None:
            return None
        state = 0 * self.outset.state(end)
        state[0] = end
        return self._flown(plan, Itinerary(self, course), state, stop)

    def _kept(self) -> Plan | None:
        """The rest of the old plan, if it is still free and does the job."""
        handover, rest = self.handover, self.outset.rest
        if not (handover and rest and handover.same_goal and handover.same_load):
            return None
        old, t = handover.plan, handover.t
        if old.trajectory_status != "found" or old.waypoints is None:
            return None
        reached = [
            each.waypoint or 0 for each in old.steps or () if (each.time or 0.0) <= t and t > 0
        ]
        passed, left = (
            max(reached, default=0),
            {each.name for each in single_steps(self.query.steps)},
        )
        waypoints = np.concatenate([handover.state[:1], np.asarray(old.waypoints)[passed + 1 :]])
        visits = tuple(visit_from(each, t, passed) for each in old.steps or () if each.name in left)
        plan = Plan(status="unknown", method="replan", waypoints=waypoints, choice=old.choice)
        plan = graded(
            replace(plan, steps=visits or None, world_bound=self._waits),
            rest.duration,
            self._waits,
            self.options.gap,
        )
        plan = self._proved(plan, rest, KEPT)
        return plan if plan.trajectory else None

    def _proved(self, plan: Plan, trajectory: Trajectory, *notes: str) -> Plan:
        whole = replace(self.with_trajectory(plan, trajectory, *notes), _query=self.query)
        begins = self.outset.overshoot(trajectory)
        for fault in job_faults(self.space, self._job, whole, self.limits, begins):
            pathless = Plan(status="unknown", message=plan.message, method=plan.method)
            return withheld(graded(pathless, None, plan.world_bound or 0.0), fault)
        return whole
