"""What each robot has to do, settled as if it were alone, and why a fleet has no plan."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.geometry import Point
from gcsplan.job.steps import single_steps
from gcsplan.planning.motion.smoothing import with_defaults
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.scene.fleet import FleetRobot
from gcsplan.scene.fleet_rules import limits_of_robot
from gcsplan.scene.model import Scene
from gcsplan.trajectory.limits import Bound, Limits, gauge

Prepare = Callable[[Scene, Deadline], MotionSpace]
ROUNDING = 1e-9  # of the separation: ends that are this much too close still count as apart
_MOST_NAMED = 6


class NoPlanError(Exception):
    """No plan is given, on account of the robots so named. Perhaps it `is_proved` that none is."""

    def __init__(self, reason: str, robots: Sequence[str], is_proved: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.robots, self.is_proved = reason, tuple(robots), is_proved


class Stage(NamedTuple):
    """A move to a point, by any way or straight, at that speed or less, and the rest there.

    `visit` is the index in the lone plan's `steps` of the step that it is part of.
    """

    point: Floats
    speed: Bound
    is_straight: bool = False
    wait: float | None = None
    visit: int | None = None


@dataclass(frozen=True)
class Mission:
    """A robot's stages. With steps, their order and places are those of its `lone` plan."""

    robot: FleetRobot
    name: str
    limits: Limits
    stages: tuple[Stage, ...]
    lone: Plan | None = None

    @property
    def start(self) -> Floats:
        return np.asarray(self.robot.start)

    @property
    def speed(self) -> Bound:
        assert self.limits.max_velocity is not None
        return self.limits.max_velocity

    @property
    def label(self) -> str:
        return f"robot {self.name!r}"

    def query(self, shared: Query) -> Query:
        goal = None if self.robot.goal is None else Point(self.robot.goal)
        return replace(shared, start=Point(self.start), goal=goal, steps=self.robot.steps)


class LonePlanner:
    """Plans for single robots, among the obstacles that stand still."""

    def __init__(self, space: MotionSpace, prepare: Prepare, query: Query) -> None:
        self._space, self._prepare = space, prepare
        self._query = replace(query, ignores_movers=True)
        self._spaces: dict[bytes, MotionSpace] = {}

    def path(self, start: Floats, goal: Floats, mission: Mission, deadline: Deadline) -> Plan:
        """The shortest. Raises NoPlanError if it is proved that there is none."""
        query = replace(self._query, start=Point(start), goal=Point(goal))
        return _unless_infeasible(self._space.paths(query, Options(), deadline)[0][0], mission)

    def least_time(self, mission: Mission, options: Options, deadline: Deadline) -> float:
        """A bound over all of free space on the time from start to goal at full speed."""
        query = mission.query(self._query)
        return (
            self._in_time(mission, deadline).paths(query, options, deadline)[0][0].world_bound
            or 0.0
        )

    def job(self, mission: Mission, options: Options, first: Deadline, last: Deadline) -> Plan:
        """The best by the `first` deadline, or else any by the `last`."""
        from gcsplan.planning.tasks.jobs import job_path

        space, query = self._in_time(mission, last), mission.query(self._query)
        plan = job_path(space, query, options, first)[0]
        if plan.status == "unknown" and first.expired:
            plan = job_path(space, query, replace(options, gap=0.5), last)[0]
        if _unless_infeasible(plan, mission).cost is None:
            raise NoPlanError(f"{mission.label}, even if alone: {plan.message}", [mission.name])
        return plan

    def _in_time(self, mission: Mission, deadline: Deadline) -> MotionSpace:
        """The still world, in which a path costs this robot's time at full speed."""
        key = np.asarray(mission.speed).tobytes()
        if key not in self._spaces:
            scene = copy.copy(self._space.scene)
            vars(scene).update(trajectory=Limits(mission.speed), cost="time", fleet=None)
            self._spaces[key] = self._prepare(scene, deadline)
        return self._spaces[key]


def _unless_infeasible(plan: Plan, mission: Mission) -> Plan:
    if plan.status == "infeasible":
        reason = plan.message.partition("; set world.escape")[0]
        raise NoPlanError(f"{mission.label}: {reason}", [mission.name], is_proved=True)
    return plan


def plain_mission(scene: Scene, robot: FleetRobot) -> tuple[Mission, str]:
    """With no stages for its steps yet; and a note on any limits that were assumed."""
    limits, note = with_defaults(limits_of_robot(scene.trajectory, robot))
    mission = Mission(robot, str(robot.name), limits, ())
    stages = () if robot.goal is None else (Stage(robot.goal, mission.speed),)
    return replace(mission, stages=stages), note


def with_steps(mission: Mission, lone: Plan) -> Mission:
    """The stages of the steps as the lone plan does them, before that of the goal."""
    steps = {each.name: each for each in single_steps(mission.robot.steps)}
    points, stages = np.asarray(lone.waypoints), list[Stage]()
    here = mission.start
    for index, visit in enumerate(lone.steps or ()):
        step: Any = steps[visit.name]
        last = int(visit.waypoint or 0)
        first = last if visit.straight_waypoint is None else visit.straight_waypoint
        own = [Stage(points[first], mission.speed, visit=index)]
        for before, after in zip(points[first:last], points[first + 1 : last + 1], strict=True):
            if (before != after).any():
                step_time, length = (
                    float(gauge(after - before, mission.speed)),
                    norms(after - before),
                )
                speed = min(float(length) / step_time, step.speed or np.inf)
                own.append(Stage(after, speed, True, None, index))
        if len(own) > 1 and (here == points[first]).all():
            del own[0]
        stages += [*own[:-1], own[-1]._replace(wait=step.wait)]
        here = stages[-1].point
    return replace(mission, stages=(*stages, *mission.stages), lone=lone)


def listed(names: Sequence[str]) -> str:
    """For a message: the first few robots, by name."""
    shown = [repr(each) for each in names[:_MOST_NAMED]]
    shown += [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return f"robots {', '.join(shown[:-1])} and {shown[-1]}" if names[1:] else f"robot {shown[0]}"
