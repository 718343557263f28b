"""Queries on scenes with a robot arm."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, SolverError
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.freespace.growth.tubes import Tube, counterexamples, cut_back, tubes_around
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.goals import Goals, goals_for
from gcsplan.planning.arm.lines import LineSearch
from gcsplan.planning.kinds import Flows
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion.motions import motions
from gcsplan.planning.motion.paths import Found, with_route
from gcsplan.planning.outcome import joined
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import MOTION_FIELDS, Request
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.robot.model import ASSUMED_RATE
from gcsplan.scene.model import Scene

UNPROVED_REGIONS = (
    "the motion is proved free at every instant, but the regions around it need not be free"
)


class RobotScene:
    accepts = MOTION_FIELDS | {
        "start",
        "goal",
        "pose",
        "count",
        "obstacles",
        "attached",
        "world_gap",
    }

    def __init__(
        self, scene: Scene, progress: Callable[[float], object], deadline: Deadline
    ) -> None:
        limits = scene.trajectory
        assert scene.robot is not None
        assert limits is not None
        self.robot, self.cell = scene.robot, Workcell(scene.robot, scene.world)
        if limits.max_acceleration is None and limits.duration is None:
            assumed = self.robot._rates_or_assumed("max_acceleration")
            scene = replace(scene, trajectory=replace(limits, max_acceleration=assumed))
        self.scene, self._metric = scene, metric_of(scene)
        self._assumptions = joined(*map(self._assumed, ("max_velocity", "max_acceleration")))

    def plans(self, request: Request, incumbent: Incumbent) -> list[Plan]:
        if request.method != "auto":
            raise InputError(f"an arm is planned by the method auto, not {request.method}")
        return motions(self, request, incumbent)

    def paths(self, request: Request, incumbent: Incumbent) -> list[Found]:
        deadline, progress = incumbent.deadline, incumbent.progress
        start, goals = self._ends(request, deadline)
        incumbent.raise_bound(goals.bound, "straight line")
        notes, least = joined(self._moved(request), self.cell.note), math.inf
        if not len(goals.points):
            return [(self._pathless(goals.bound, joined(goals.reason, notes)), None)]

        def report(line: Floats) -> None:
            nonlocal least
            least = min(least, self._metric.cost(line))
            if progress:
                progress(least, min(goals.bound, least))

        if progress:
            progress(None, goals.bound)
        wanted = None if request.world_gap is None else goals.bound / (1 - request.world_gap)
        search = LineSearch(start, goals, self._metric, deadline, report, wanted)
        lines = search.run(request.count, request.pose)
        routes = [route for line in lines if (route := self._route(search.space, line, ""))]
        stop = (
            "interrupted"
            if deadline.interrupted
            else "the time limit was reached" * deadline.expired
        )
        if not routes:
            if lines:
                raise SolverError("the path that was found failed its final check, and is withheld")
            reason = (
                f"{stop or 'the search ended'}, with neither a path nor a proof that there is none"
            )
            return [(self._pathless(goals.bound, joined(reason, notes)), None)]
        message = joined(stop, UNPROVED_REGIONS, notes, self._assumptions * request.smooth)
        return [(self._plan(route, goals.bound, incumbent.gap, message), route) for route in routes]

    def along(self, line: Floats, request: Request, deadline: Deadline) -> Route | None:
        space = self._space_for([line], request, deadline)
        prefix = f"{zlib.crc32(line.tobytes()):08x}-"
        return None if space is None else self._route(space, line, prefix)

    def is_free(self, curves: Sequence[Floats], request: Request, deadline: Deadline) -> bool:
        space = self._space_for(curves, request, deadline)
        return space is not None and not len(counterexamples(space, curves))

    def mended(
        self, route: Route, curves: Sequence[Floats], request: Request, deadline: Deadline
    ) -> Route | None:
        if (space := self._space_for(curves, request, deadline)) is None:
            return None
        if not len(faults := counterexamples(space, curves)):
            return route
        if len(tubes := [each for each in route.sets if isinstance(each, Tube)]) < len(route.sets):
            return None
        return replace(route, sets=cut_back(space, tubes, curves, faults))

    def regions(self, request: Request, deadline: Deadline) -> None:
        """There are none that every motion keeps to."""

    def survey(self, request: Request) -> Survey:
        """An arm has no regions before a query, so this tells only of ends that collide."""
        arm, reasons = self.cell.arm(request.attached, request.obstacles), []
        for role, end in (("start", request.start), ("goal", request.goal)):
            if isinstance(end, Point) and (
                collision := examined(arm, self._within(end), Deadline())[1]
            ):
                reasons.append(f"at the {role}, {collision.words}")
        return Survey.of_nothing(joined(*reasons))

    def flows(self, request: Request, deadline: Deadline) -> Flows:
        return {}

    def _within(self, end: ConvexSet) -> Floats:
        return end.center.clip(self.robot.lower, self.robot.upper)

    def _ends(self, request: Request, deadline: Deadline) -> tuple[Floats, Goals]:
        first, goal = (
            (request.start, request.pose) if request.pose and request.start else request.ends
        )
        start = self._within(first)
        arm, collision = examined(
            self.cell.arm(request.attached, request.obstacles), start, deadline
        )
        if collision is None:
            return start, goals_for(arm, start, goal, self._metric, deadline)
        bound = math.inf if collision.certain else 0.0
        return start, Goals(arm, start[None][:0], bound, f"at the start, {collision.words}")

    def _moved(self, request: Request) -> str:
        notes = []
        for role, end in (("start", request.start), ("goal", request.goal)):
            if (
                isinstance(end, Point)
                and (excess := np.abs(self._within(end) - end.center)).max() > 0
            ):
                joint = self.robot.joints[excess.argmax()]
                notes.append(
                    f"the {role} was moved by {excess.max():.2g} to within the limits of {joint}"
                )
        return joined(*notes)

    def _assumed(self, key: str) -> str:
        limit = getattr(self.scene.trajectory, key)
        unstated = np.isinf(self.robot._rate_limits(key))
        if not unstated.any() or not np.array_equal(limit, self.robot._rates_or_assumed(key)):
            return ""
        names = [name for name, missing in zip(self.robot.joints, unstated, strict=True) if missing]
        joints = "each joint" if unstated.all() else ", ".join(names)
        return f"no file gives a {key} for {joints}, so it is {ASSUMED_RATE:g}"

    def _space_for(
        self, curves: Sequence[Floats], request: Request, deadline: Deadline
    ) -> JointSpace | None:
        """With meshes split as their ends need. None if an end collides or a limit is passed."""
        arm: Arm = self.cell.arm(request.attached, request.obstacles)
        points, slack = np.concatenate(curves), 10 * JointSpace.round_off
        if (points < self.robot.lower - slack).any() or (points > self.robot.upper + slack).any():
            return None
        for end in points[[0, -1]]:
            # Not cut short, or a trajectory would be lost for a proof that takes a moment.
            arm, collision = examined(arm, end, Deadline())
            if collision is not None:
                return None
        return JointSpace(arm, points)

    def _route(self, space: JointSpace, line: Floats, prefix: str) -> Route | None:
        """The last word on a line: None unless each of its legs is proved free."""
        for waypoints in (
            (space.with_bends(line, math.inf, False), line) if len(line) > 2 else (line,)
        ):
            if space.clear(waypoints[:-1], waypoints[1:]).all():
                tubes = tubes_around(space, waypoints, prefix)
                names = tuple(str(tube.name) for tube in tubes)
                return Route(names, tubes, waypoints, self._metric.cost(waypoints))
        return None

    @staticmethod
    def _pathless(bound: float, message: str) -> Plan:
        if bound == math.inf:
            return Plan(status="infeasible", message=message, method="ends")
        return Plan(
            status="unknown",
            message=message,
            lower_bound=bound,
            world_bound=bound,
            method="straight line",
        )

    @staticmethod
    def _plan(route: Route, bound: float, wanted: float, message: str) -> Plan:
        bound = min(bound, route.cost)
        gap = 1 - bound / route.cost if route.cost else 0.0
        status = "optimal" if gap <= wanted else "feasible"
        plan = Plan(
            status=status,
            message=message,
            cost=route.cost,
            lower_bound=bound,
            gap=gap,
            method="straight line",
        )
        return with_route(replace(plan, world_bound=bound), route)


prepare = RobotScene
