"""From a scene with a fleet to its plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, SolverError
from gcsplan.planning.fleet.anytime import Anytime
from gcsplan.planning.fleet.bounds import LoneBounds
from gcsplan.planning.fleet.ground import FEW, Ground
from gcsplan.planning.fleet.missions import (
    LonePlanner,
    NoPlanError,
    Prepare,
    check_apart,
    plain_mission,
    with_steps,
)
from gcsplan.planning.fleet.schedule import Itinerary, Schedule
from gcsplan.planning.fleet.smoothing import sure_flights
from gcsplan.planning.fleet.stops import Flight
from gcsplan.planning.fleet.verdicts import pair_faults, track_of
from gcsplan.planning.judge import Fault, faults
from gcsplan.planning.outcome import graded, joined, why_stopped
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query, special_keys
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arena import point_movers
from gcsplan.planning.timed.arenas import arena_of
from gcsplan.planning.timed.smoothing import ramp_time
from gcsplan.scene.model import Scene

_ACCEPTED = ("obstacles", "movers", "start_time", "world_gap")
_SHARE_FOR_BOUNDS, _SHARE_FOR_JOBS = 0.15, 0.4  # of the time that is left
_REFINEMENTS = 2
_MOST_NAMED = 6


def fleet_plan(
    scene: Scene,
    space: MotionSpace,
    prepare: Prepare,
    query: Query,
    options: Options,
    deadline: Deadline,
) -> Plan:
    """The `space` is the scene's still world, and `prepare` makes one for another scene."""
    for key in special_keys(query, options):
        if key not in _ACCEPTED:
            word = "more than one route" if key == "count" else key
            raise InputError(f"{word} has no meaning for a fleet, whose robots have their own ends")
    if options.method != "auto":
        raise InputError("a fleet is planned by the method auto")
    planner = _FleetQuery(scene, space, prepare, query, options, deadline)
    try:
        return planner.plan()
    except NoPlanError as failure:
        message = failure.reason.replace("{robots}", _listed(failure.robots), not failure.is_proved)
        plan = Plan(
            status="unknown",
            message=message,
            separation=planner.separation,
            stuck=failure.robots,
            method="ends" if failure.is_proved else "",
        )
        return graded(plan, None, math.inf if failure.is_proved else planner.bound)


def _listed(names: Sequence[str]) -> str:
    shown = [repr(each) for each in names[:_MOST_NAMED]]
    shown += [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return (
        f"robot {shown[0]}"
        if len(names) == 1
        else f"robots {', '.join(shown[:-1])} and {shown[-1]}"
    )


class _FleetQuery:
    def __init__(
        self,
        scene: Scene,
        space: MotionSpace,
        prepare: Prepare,
        query: Query,
        options: Options,
        deadline: Deadline,
    ) -> None:
        assert scene.fleet is not None
        self.scene, self.space, self.query = scene, space, query
        self.options, self.deadline = options, deadline
        self.separation: Floats = scene.fleet.separation
        self.arena, self.lone = arena_of(space, query), LonePlanner(space, prepare, query)
        made = [plain_mission(scene, robot) for robot in scene.fleet.robots]
        self.missions, self.note = [each[0] for each in made], max(each[1] for each in made)
        self.bounds: LoneBounds | None = None

    @property
    def bound(self) -> float:
        return float(self.bounds.arrivals.sum()) if self.bounds else 0.0

    def plan(self) -> Plan:
        index, deadline = self.arena.index, self.deadline
        assert index is not None
        self._settle_missions()
        self.bounds = bounds = LoneBounds(self.missions, index, self.lone, self.options)
        if len(self.missions) <= FEW:
            bounds.tighten(deadline.within(_SHARE_FOR_BOUNDS * deadline.remaining))
        slack = 0.0
        if self.options.smooth:
            slack = (
                0.3 * max(ramp_time(each.limits, len(each.start)) for each in self.missions) + 0.01
            )
        schedule, anytime = self._safe_schedule(1.0, slack)
        bounds.tighten(deadline.within(_SHARE_FOR_BOUNDS * deadline.remaining))
        enough = self.bound / (1 - 0.999 * self.options.gap)
        anytime.improve(
            deadline.sooner(min(0.1 * deadline.remaining, 1e-3 * schedule.count)), enough
        )
        itineraries = [each for each in schedule.itineraries if each is not None]
        flights: Sequence[Flight | None] = [None] * len(itineraries)
        if self.options.smooth:

            def is_sound(fl):
                return not any(
                    self._faults([self._robot_plan(k, itineraries[k], f) for k, f in enumerate(fl)])
                )

            flights = sure_flights(self.missions, itineraries, 1.0, slack, is_sound, Deadline())
        robots = [
            self._robot_plan(k, *each)
            for k, each in enumerate(zip(itineraries, flights, strict=True))
        ]
        for fault in self._faults(robots):
            raise SolverError(f"the plan failed its final check, and is withheld: {fault.message}")
        costs = [each.cost or 0.0 for each in robots]
        plan = Plan(
            status="unknown",
            method="safe intervals",
            robots=tuple(robots),
            makespan=max(costs),
            separation=self.separation,
        )
        plan = graded(plan, math.fsum(costs), self.bound, self.options.gap)
        stop = "" if plan.status == "optimal" else why_stopped(deadline.sooner(0.1))
        return replace(plan, world_bound=plan.lower_bound, message=joined(stop, self.note))

    def _settle_missions(self) -> None:
        index, deadline = self.arena.index, self.deadline
        assert index is not None
        for k, mission in enumerate(self.missions):
            if mission.robot.steps:
                options = Options(smooth=False)
                self.missions[k] = with_steps(mission, self.lone.job(mission, options, deadline))
        ends = np.array([[each.start, each.stages[-1].point] for each in self.missions])
        is_free = index.free(ends.reshape(-1, ends.shape[2]), index.margin - index.round_off)
        for robot in np.flatnonzero(~is_free.reshape(-1, 2).all(axis=1)):
            self.lone.path(ends[robot, 0], ends[robot, 1], self.missions[robot], deadline)
        check_apart(self.missions, self.separation)

    def _safe_schedule(self, share: float, slack: float) -> tuple[Schedule, Anytime]:
        index, deadline = self.arena.index, self.deadline
        assert index is not None
        assert self.bounds is not None
        for refinement in range(_REFINEMENTS + 1):
            ground = Ground(
                self.missions,
                index,
                self.separation,
                self.lone,
                self.bounds.travel,
                deadline,
                refinement,
            )
            schedule = ground.schedule(point_movers(self.arena.forecast()), share, slack, 0.0)
            anytime = Anytime(schedule, self.bounds.travel, self._report)
            if anytime.make_safe(deadline):
                return schedule, anytime
        raise NoPlanError(
            "{robots} stuck", [self.missions[k].name for k in anytime.first.colliding]
        )

    def _report(self, cost: float | None) -> None:
        if self.options.progress:
            self.options.progress(cost, min(self.bound, math.inf if cost is None else cost))

    def _robot_plan(self, robot: int, itinerary: Itinerary, flight: Flight | None) -> Plan:
        assert self.bounds is not None
        mission, track = self.missions[robot], itinerary.track
        plan = Plan(
            status="unknown",
            name=mission.name,
            waypoints=track[:, 1 : 1 + len(mission.start)].copy(),
            axes=self.scene.axes,
            start_time=self.query.start_time,
        )
        if flight is None:
            plan, cost = replace(plan, times=track[:, 0].copy()), itinerary.arrival
        else:
            plan, cost = (
                replace(plan, trajectory=flight.trajectory, trajectory_status="found"),
                flight.trajectory.duration,
            )
        plan = graded(plan, cost, float(self.bounds.arrivals[robot]), self.options.gap)
        return replace(plan, world_bound=plan.lower_bound)

    def _faults(self, robots: Sequence[Plan]) -> Iterator[Fault]:
        yield from pair_faults(
            [m.name for m in self.missions], [*map(track_of, robots)], self.separation
        )
        for mission, plan in zip(self.missions, robots, strict=True):
            if plan.trajectory:
                yield from faults(self.space, self.query, plan.trajectory, mission.limits)
