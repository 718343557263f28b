"""A query among movers: from the path that ignores them to a proved plan on the clock."""

import contextlib
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.errors import InputError, SolverError
from gcsplan.freespace.blockage import written
from gcsplan.freespace.bounds.straight import straight_bound
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import Point
from gcsplan.planning.judge import faults, withheld
from gcsplan.planning.metric import metric_of, time_metric
from gcsplan.planning.motion.flight import Flight, limits_of
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.motions import search_deadline
from gcsplan.planning.motion.smoothing import with_defaults
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, noted, why_stopped
from gcsplan.planning.paths import Found
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arenas import arena_of
from gcsplan.planning.timed.arrival import Arrival
from gcsplan.planning.timed.departures import Visit
from gcsplan.planning.timed.flights import TimedFlight
from gcsplan.planning.timed.paths import Leg, PathSearch
from gcsplan.planning.timed.polish import within_speed
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.braking import is_too_fast
from gcsplan.trajectory.curve import Segment
from gcsplan.trajectory.least_time import least_time_over

# Rough milliseconds for the bound, unless a world gap is asked for. A trajectory's gap is mostly
# that of its acceleration, which no work on this bound closes.
_BOUND_WORK, _BOUND_WORK_IF_SMOOTH = 1500.0, 150.0
_SHARE_FOR_STILL, _SHARE_FOR_PATHS = 0.6, 0.5  # of the time that is left
_UNAFFECTED = "nothing that moves is in the way"
_OPEN_GAP = "the bound on the arrival was not worked out further; a world gap asks for that"


def timed_plan(
    space: MotionSpace,
    query: Query,
    options: Options,
    deadline: Deadline,
    handover: Handover | None,
) -> Plan:
    """The earliest arrival that is found. The `space` is without the query's movers."""
    if query.is_job or query.done:
        raise InputError("steps and a choice of goals cannot go with moving obstacles")
    plan = _TimedQuery(space, query, options, deadline, handover).plan()
    return replace(plan, world_bound=None) if plan.status == "infeasible" else plan


def timed_limits(space: MotionSpace, query: Query, handover: Handover | None) -> tuple[Limits, str]:
    """The query's limits, and a note on what was assumed. Raises InputError for what has no
    meaning among movers."""
    limits, note = with_defaults(limits_of(space.scene.trajectory, query, handover))
    among = "among moving obstacles"
    if limits.max_velocity is None:
        raise InputError(f"{among}, trajectory needs a max_velocity", ("trajectory",))
    if limits.duration is not None:
        raise InputError(f"{among} the arrival is the cost, so trajectory can have no duration")
    if np.any(limits.goal_velocity):
        raise InputError(f"{among} a robot stays at its goal, so goal_velocity must be 0")
    if query.avoid or query.sequence is not None:
        raise InputError(f"{among} a path does not keep to regions; give no avoid or sequence")
    return limits, note


class _TimedQuery:
    def __init__(
        self,
        space: MotionSpace,
        query: Query,
        options: Options,
        deadline: Deadline,
        handover: Handover | None,
    ) -> None:
        if options.count > 1 or options.method != "auto":
            raise InputError("among moving obstacles there is one route, by the method auto")
        self.space, self.query, self.options, self.deadline = space, query, options, deadline
        self.limits, self.note = timed_limits(space, query, handover)
        self.metric = time_metric(self.limits, space.scene.dimension)
        self.still, self.arena = replace(query, ignores_movers=True), arena_of(space, query)
        # Regions of the old plan say nothing of what it may have left them for.
        self.handover = handover and replace(handover, origin=None)
        self.flight = TimedFlight(space, self.arena, query, self.limits, deadline, self.handover)

    def plan(self) -> Plan:
        if self.options.smooth and (kept := self.flight.kept()):
            goal, start = self.query.goal_set, Point(kept(0.0))
            straight = (
                straight_bound(start, goal, self.metric, self.space.scene.periodic) if goal else 0
            )
            plan = Plan(status="unknown", method="straight line", waypoints=kept(kept.knots))
            return self._flown(plan, kept, 0.0, straight)
        still, route = self.found
        if route is None:
            return self._without_path(self._in_seconds(still))
        line = self._from_a_free_start(route.waypoints)
        if self.arena.forecast().touches(Track.resting(line[0], 0.0, 0.0)).any():
            return self._taken_start(line[0])
        return self._along(line, self._in_seconds(still))

    @cached_property
    def found(self) -> Found:
        """The best path if nothing moved."""
        deadline = search_deadline(self.deadline)
        if self.options.world_gap is not None:
            deadline = deadline.within(_SHARE_FOR_STILL * deadline.remaining)
        return self.space.paths(self.still, replace(self.options, progress=None), deadline)[0]

    def _along(self, line: Floats, still: Plan) -> Plan:
        deadline, smooth, goal = self.deadline, self.options.smooth, self.query.goal
        share = _SHARE_FOR_PATHS if smooth else 0.95
        search = PathSearch(
            self.arena,
            self.arena.space(line),
            self.arena.forecast(),
            self.metric,
            deadline.within(share * deadline.remaining),
        )
        assert self.query.start is not None
        length, visit = still.world_bound or 0.0, Visit(0.0)
        arrival = Arrival(search, self.query.start, goal, self.options, length)
        plan = Plan(status="unknown", message=still.message, method=still.method, waypoints=line)
        direct = within_speed(np.zeros(len(line)), line, self.metric)
        # Then the plan is the one that there would be without movers, and so is its bound.
        if not smooth and search.is_clear(direct, visit):
            return self._timed(noted(plan, _UNAFFECTED), direct, still.lower_bound or 0.0, length)
        began = CLOCK.now()
        unhindered = self._unhindered() if smooth else None
        if unhindered and self.flight.is_sound(unhindered):
            plan = replace(noted(plan, _UNAFFECTED), timing={"smooth": CLOCK.now() - began})
            return self._flown(plan, unhindered, 0.0, length, still.lower_bound or 0.0)

        plan = replace(plan, message="" if self.arena.index else still.message)
        if isinstance(goal, Point):
            reason = arrival.wait_for_goal(line[-1])
            if arrival.bound == math.inf:
                reason = f"the goal {written(goal.center)} is never free for good: {reason}"
                return Plan(status="infeasible", message=reason, method="ends")
        others = line[:0] if isinstance(goal, Point) else self.arena.places(goal, line[0], deadline)
        leg = Leg(line, np.concatenate([line[-1:], others]), visit)
        arrival.offer(search.earliest(leg, arrival.enough))
        keeps_speed = not (smooth and is_too_fast(self.flight.state(line[0]), self.limits))
        if keeps_speed and not (self.handover and arrival.path and not self.handover.search):
            work = _BOUND_WORK_IF_SMOOTH if smooth else _BOUND_WORK
            arrival.tighten(work if self.options.world_gap is None else math.inf)
        plan = replace(plan, method=arrival.method)
        if arrival.bound == math.inf:
            reason = "no motion within max_velocity keeps clear of what moves and reaches the goal"
            return Plan(status="infeasible", message=reason, method=arrival.method)
        bound = arrival.bound if keeps_speed else 0.0
        if smooth:
            began = CLOCK.now()
            trajectory = self.flight.earliest(
                replace(search, deadline=deadline), leg, arrival.path, unhindered
            )
            plan = replace(plan, timing={"smooth": CLOCK.now() - began})
            if trajectory is not None:
                waypoints = arrival.path.corners if arrival.path else trajectory(trajectory.knots)
                return self._flown(replace(plan, waypoints=waypoints), trajectory, bound, length)
        if arrival.path is None:
            reason = (why_stopped(search.deadline) or "the search ended") + NO_VERDICT
            plan = replace(
                plan, waypoints=None, world_bound=bound, message=joined(reason, plan.message)
            )
            return self._without_path(graded(plan, None, bound))
        plan = self._timed(plan, arrival.path, bound, bound)
        if plan.status == "feasible" and not smooth:
            stop = why_stopped(search.deadline)
            plan = noted(plan, stop or _OPEN_GAP * (self.options.world_gap is None))
        return self._without_trajectory(plan) if smooth else plan

    def _unhindered(self) -> Trajectory | None:
        """The trajectory that there would be if nothing moved."""
        flight = Flight(self.space, self.still, self.options, self.deadline, self.handover)
        plan = flight.plans([self.found])[0]
        return plan.trajectory if plan.trajectory_status == "found" else None

    def _in_seconds(self, still: Plan) -> Plan:
        """The kind's costs are a multiple of the time at full speed."""
        factor = float(self.metric.scale[0] / metric_of(self.space.scene).scale[0])
        bound, world_bound = (
            each and each * factor for each in (still.lower_bound, still.world_bound)
        )
        return replace(still, lower_bound=bound, world_bound=world_bound)

    def _from_a_free_start(self, line: Floats) -> Floats:
        """Where the start is a set, a path from a point of it that no mover has taken, if any."""
        start, forecast = self.query.start, self.arena.forecast()
        if isinstance(start, Point) or not forecast.touches(Track.resting(line[0], 0.0, 0.0)).any():
            return line
        for point in self.arena.places(start, line[0], self.deadline):
            if not forecast.touches(Track.resting(point, 0.0, 0.0)).any():
                query = replace(self.still, start=Point(point))
                with contextlib.suppress(SolverError):
                    if route := self.space.paths(query, Options(), self.deadline)[0][1]:
                        return route.waypoints
        return line

    def _taken_start(self, point: Floats) -> Plan:
        reason = self.arena.blocker(point, 0.0)
        words = f"at the start time {self.query.start_time:g}, the start {written(point)} is taken"
        if reason and isinstance(self.query.start, Point):
            return Plan(status="infeasible", message=f"{words}: {reason}", method="ends")
        conflict = self.arena.forecast().first_conflict(Track.resting(point, 0.0, 0.0))
        reason = reason or f"it is not proved clear of {conflict.label if conflict else 'a mover'}"
        return Plan(status="unknown", message=f"{words}: {reason}", method="ends", lower_bound=0.0)

    def _timed(self, plan: Plan, path: Track, bound: float, world_bound: float) -> Plan:
        """The plan of straight legs, after a last check of them."""
        legs = [Segment("", 1.0, points) for points in path.points]
        conflict = self.arena.forecast().first_conflict(path.with_rests(0.0))
        if conflict or self.space.first_contact(legs, self.still):
            raise SolverError("the path that was found failed its final check, and is withheld")
        cost = float(path.ends[-1])
        plan = replace(
            plan, waypoints=path.corners, times=path.times, world_bound=min(world_bound, cost)
        )
        return graded(noted(plan, self.note), cost, max(bound, world_bound), self.options.gap)

    def _flown(
        self, plan: Plan, trajectory: Trajectory, bound: float, length: float, usual: float = 0.0
    ) -> Plan:
        """No motion arrives before `bound`, or has a path that takes less than `length` seconds at
        full speed. `usual` is that for the paths through the computed regions."""

        def least(seconds: float) -> float:
            return least_time_over(seconds, self.limits, self.metric.scale, self.metric.distance)

        begins = self.flight.overshoot(trajectory)
        for fault in faults(self.space, self.query, trajectory, self.limits, 0, begins):
            return withheld(graded(plan, None, bound), fault)
        cost, world_bound = trajectory.duration, max(bound, least(length))
        plan = replace(
            plan,
            trajectory=trajectory,
            trajectory_status="found",
            world_bound=min(world_bound, cost),
        )
        plan = graded(plan, cost, max(world_bound, least(usual)), self.options.gap)
        return noted(plan, self.note, self.flight.note(trajectory))

    def _without_path(self, plan: Plan) -> Plan:
        """A vehicle in motion needs a trajectory even if the search is not over."""
        if not (self.handover and self.options.smooth) or plan.status == "infeasible":
            return plan
        if rest := self.flight.rest_to_goal:
            return self._flown(replace(plan, waypoints=rest(rest.knots)), rest, 0.0, 0.0)
        return self._without_trajectory(plan)

    def _without_trajectory(self, plan: Plan) -> Plan:
        stop = why_stopped(self.deadline)
        reason = (
            f"{stop} before" if stop else "it was not ruled out, but nothing was found by which"
        )
        plan = replace(plan, trajectory_status="unknown")
        if self.handover is None:
            return noted(plan, f"no trajectory: {reason} a smooth motion keeps clear of what moves")
        trajectory, note = self.flight.stop()
        return noted(replace(plan, trajectory=trajectory), note)
