"""From a start to a goal among movers: from the path that ignores them to a plan on the clock."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import CLOCK
from gcsplan.errors import SolverError
from gcsplan.freespace.blockage import written
from gcsplan.freespace.bounds.straight import straight_bound
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import ConvexSet, Point
from gcsplan.job.steps import AnyOf
from gcsplan.planning.judge import faults, withheld
from gcsplan.planning.motion.motions import search_deadline
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.motion.replanning import KEPT
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, noted, why_stopped
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options
from gcsplan.planning.timed.arrival import Arrival
from gcsplan.planning.timed.departures import Visit
from gcsplan.planning.timed.flights import earliest_flight, mended_flight
from gcsplan.planning.timed.paths import Leg, PathSearch
from gcsplan.planning.timed.polish import within_speed
from gcsplan.planning.timed.setting import UNAFFECTED, Setting
from gcsplan.regions.route import Route
from gcsplan.trajectory import Trajectory
from gcsplan.trajectory.curve import Segment

# Rough milliseconds for the bound, unless a world gap is asked for. A trajectory's gap is mostly
# that of its acceleration, which no work on this bound closes.
_BOUND_WORK, _BOUND_WORK_IF_SMOOTH = 1500.0, 150.0
# Of the time that is left: for the still world's bound, and for the timed path.
_SHARE_FOR_STILL, _SHARE_FOR_PATHS, _SHARE_IF_SMOOTH = 0.6, 0.95, 0.5
_NO_MOTION = "no motion within max_velocity keeps clear of what moves and reaches the goal"
_OPEN_GAP = "the bound on the arrival was left there; a world gap asks for more work on it"


class TimedTrip(Setting):
    def plan(self) -> Plan:
        self._smoothing = 0.0  # seconds
        self._rest = self._rest_to_goal() if self.options.smooth else None
        if self._rest and (self.outset.is_settled or self.deadline.expired):
            return self._kept(self._rest)
        deadline = search_deadline(self.deadline)
        if self.options.world_gap is not None:
            deadline = deadline.within(_SHARE_FOR_STILL * deadline.remaining)
        still, route = self.space.paths(self.still, replace(self.options, progress=None), deadline)[
            0
        ]
        if route is None:
            return self._without_path(self.in_seconds(still))
        plan = self._along(self._from_a_free_start(route), self.in_seconds(still))
        return replace(plan, timing={"smooth": self._smoothing})

    def _along(self, route: Route, still: Plan) -> Plan:
        line, smooth = route.waypoints, self.options.smooth
        if self.is_taken(line[0]):
            return self.taken_start(line[0])
        plan = Plan(status="unknown", message=still.message, method=still.method, waypoints=line)
        # No path takes less than this at full speed.
        length = max(still.world_bound or 0.0, self._straight_time(self.query.start))
        # If no mover is in the way, the plan is the one without them, and so is its bound.
        bounds, unhindered = (still.lower_bound or 0.0, length), self._unhindered(route)
        if unhindered and self.outset.is_sound(unhindered):
            best = min(filter(None, (self._rest, unhindered)), key=lambda each: each.duration)
            return self._flown(noted(plan, UNAFFECTED), best, *map(self.least_time, bounds))
        direct = within_speed(np.zeros(len(line)), line, self.metric)
        if not (smooth or self.arena.forecast().touches(direct.with_rests(0.0)).any()):
            return self._timed(noted(plan, UNAFFECTED), direct, *bounds)
        if self.space.scene.robot is None:  # what it says of regions no longer applies
            plan = replace(plan, message="")
        return self._in_time(plan, line, length, unhindered)

    def _in_time(
        self, plan: Plan, line: Floats, length: float, unhindered: Trajectory | None
    ) -> Plan:
        deadline, smooth, query = self.deadline, self.options.smooth, self.query
        share = _SHARE_IF_SMOOTH if smooth else _SHARE_FOR_PATHS
        search, goals = self.search(line, deadline.within(share * deadline.remaining)), line[-1:]
        assert query.start is not None
        arrival = Arrival(search, query.start, query.goal, self.options, length)
        if not isinstance(query.goal, Point):
            goals = np.concatenate([goals, self.arena.places(query.goal, line[0], deadline)])
        elif (reason := arrival.wait_for_goal(line[-1])) and arrival.bound == math.inf:
            reason = f"the goal {written(query.goal.center)} is never free for good: {reason}"
            return Plan(status="infeasible", message=reason, method="ends")
        leg, found, note = Leg(line, goals, Visit(0.0)), None, ""
        # A start that is too fast may outrun what is proved of motions within the speed limit.
        keeps_speed = not (smooth and self.outset.must_overshoot(line[0]))
        if smooth and self.handover and not self.handover.search:
            with self._counting():
                found = mended_flight(
                    self.outset, replace(search, deadline=deadline), leg, unhindered, self._rest
                )
        if found is None:
            self._search(arrival, search, leg, may_prove=keeps_speed)
        if arrival.bound == math.inf:
            return Plan(status="infeasible", message=_NO_MOTION, method=arrival.method)
        plan, bound = replace(plan, method=arrival.method), arrival.bound * keeps_speed
        if smooth and found is None:
            if arrival.path and (arrival.path.corners[0] != line[0]).any():  # of a start's set
                leg, unhindered = leg._replace(line=arrival.path.corners), None
            given = replace(search, deadline=deadline), leg, arrival.path, unhindered, self._rest
            with self._counting():
                found, note = earliest_flight(self.outset, *given)
        bound = max(bound, self.least_time(length)) if smooth else bound
        if found is not None:
            plan = replace(noted(plan, note), waypoints=found(found.knots))
            return self._flown(plan, found, bound, bound)
        stop = why_stopped(search.deadline)
        if arrival.path is None:
            reason = joined((stop or "the search ended") + NO_VERDICT, plan.message)
            plan = replace(plan, waypoints=None, world_bound=bound, message=reason)
            return self._without_path(graded(plan, None, bound))
        plan = self._timed(plan, arrival.path, bound, bound)
        if smooth:  # the path ignores all limits but the speed, so its arrival is not the cost
            return self.without_trajectory(graded(replace(plan, world_bound=bound), None, bound))
        is_left = self.options.world_gap is None and arrival.has_more
        return noted(plan, (stop or _OPEN_GAP * is_left) * (plan.status != "optimal"))

    def _search(self, arrival: Arrival, search: PathSearch, leg: Leg, may_prove: bool) -> None:
        """For a timed path: quickly, then for a proof that there is none, and then at length."""
        is_tick = self.handover is not None and not self.handover.search
        for is_thorough in (False, True) if self.arena.index else (True,):
            if arrival.path is None and arrival.bound < math.inf:
                path = search.earliest(leg, arrival.enough, is_thorough)
                arrival.offer(path, may_polish=not (is_tick and self.options.smooth))
                if may_prove:
                    arrival.decide(math.inf if is_thorough else _BOUND_WORK)
        if may_prove and not is_tick:
            work = _BOUND_WORK_IF_SMOOTH if self.options.smooth else _BOUND_WORK
            arrival.tighten(work if self.options.world_gap is None else math.inf)

    @contextlib.contextmanager
    def _counting(self) -> Iterator[None]:
        """The time inside counts as smoothing."""
        began = CLOCK.now()
        yield
        self._smoothing += CLOCK.now() - began

    def _rest_to_goal(self) -> Trajectory | None:
        """What is left of the old trajectory, if that is still free and leads to the goal."""
        rest = self.outset.rest if self.outset.leads_to_goal else None
        return rest if rest and self.outset.is_sound(rest) else None

    def _straight_time(self, start: ConvexSet | None) -> float:
        """At most the time at full speed of any path to the goal."""
        goal, robot = self.query.goal, self.space.scene.robot
        assert start is not None
        assert goal is not None
        assert not isinstance(goal, AnyOf)
        if robot is None:
            return straight_bound(start, cast(ConvexSet, goal), self.metric)
        from gcsplan.planning.arm.bounds import least_cost

        return least_cost(robot, self.metric, start, goal)

    def _kept(self, rest: Trajectory) -> Plan:
        length = self._straight_time(Point(rest(0.0)))
        plan = Plan(status="unknown", method="straight line", waypoints=rest(rest.knots))
        return self._flown(plan, rest, *[self.least_time(length)] * 2)

    def _unhindered(self, route: Route) -> Trajectory | None:
        """The trajectory that there would be if nothing moved, if one is asked for."""
        if not self.options.smooth:
            return None
        given = self.space, self.still, self.options, self.limits, self.deadline, self.handover
        with self._counting():
            motion = Pilot(*given).fly(route)
        return Trajectory(motion.segments, self.limits) if motion else None

    def _from_a_free_start(self, route: Route) -> Route:
        """Where the start is a set, a path from a point of it that no mover has taken, if any."""
        start, first = self.query.start, route.waypoints[0]
        if isinstance(start, Point) or not self.is_taken(first):
            return route
        for point in self.arena.places(start, first, self.deadline):
            if not self.is_taken(point):
                query = replace(self.still, start=Point(point))
                if other := self.space.paths(query, Options(), self.deadline)[0][1]:
                    return other
        return route

    def _timed(self, plan: Plan, path: Track, bound: float, world_bound: float) -> Plan:
        """The plan of straight legs, after a last check of them."""
        legs = [Segment("", 1.0, points) for points in path.points]
        conflict = self.arena.forecast().first_conflict(path.with_rests(0.0))
        if conflict or self.space.first_contact(legs, self.still):
            raise SolverError("the path that was found failed its final check, and is withheld")
        cost = float(path.ends[-1])
        plan = replace(plan, waypoints=path.corners, times=path.times + 0.0)
        plan = replace(noted(plan, self.note), world_bound=min(world_bound, cost))
        return graded(plan, cost, max(bound, world_bound), self.options.gap)

    def _flown(self, plan: Plan, trajectory: Trajectory, bound: float, world_bound: float) -> Plan:
        begins, cost = self.outset.overshoot(trajectory), trajectory.duration
        for fault in faults(self.space, self.query, trajectory, self.limits, 0, begins):
            return withheld(graded(plan, None, world_bound), fault)
        plan = self.with_trajectory(plan, trajectory, KEPT * (trajectory is self._rest))
        plan = replace(plan, world_bound=min(world_bound, cost))
        return graded(plan, cost, max(bound, world_bound), self.options.gap)

    def _without_path(self, plan: Plan) -> Plan:
        if not (self.handover and self.options.smooth) or plan.status == "infeasible":
            return plan
        return self._kept(self._rest) if self._rest else self.without_trajectory(plan)
