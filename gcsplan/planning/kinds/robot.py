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
from gcsplan.freespace.contact import Contact
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.freespace.growth.tubes import Tube, counterexamples, cut_back, tubes_around
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.contacts import first_contact
from gcsplan.planning.arm.goals import Goals, goals_for
from gcsplan.planning.arm.lines import LineSearch
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, why_stopped
from gcsplan.planning.paths import Found, with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import MOTION_KEYS, Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.robot.model import ASSUMED_RATE
from gcsplan.robot.pose import Pose
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Segment

UNPROVED_REGIONS = (
    "the motion is proved free at every instant, but the regions around it need not be free"
)


class RobotScene(MotionSpace):
    accepts = MOTION_KEYS | {"obstacles", "attached", "world_gap"}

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

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        if options.method != "auto":
            raise InputError(f"an arm is planned by the method auto, not {options.method}")
        (start, goals), progress = self._ends(query, deadline), options.progress
        notes, least = joined(self._moved(query), self.cell.note), math.inf
        if not len(goals.points):
            return [(self._pathless(goals.bound, joined(goals.reason, notes)), None)]

        def report(line: Floats) -> None:
            nonlocal least
            least = min(least, self._metric.cost(line))
            if progress:
                progress(least, min(goals.bound, least))

        if progress:
            progress(None, goals.bound)
        wanted = None if options.world_gap is None else goals.bound / (1 - options.world_gap)
        search = LineSearch(start, goals, self._metric, deadline, report, wanted)
        lines = search.run(options.count, query.goal if isinstance(query.goal, Pose) else None)
        routes = [route for line in lines if (route := self._route(search.space, line, ""))]
        stop = why_stopped(deadline)
        if not routes:
            if lines:
                raise SolverError("the path that was found failed its final check, and is withheld")
            reason = (stop or "the search ended") + NO_VERDICT
            return [(self._pathless(goals.bound, joined(reason, notes)), None)]
        message = joined(stop, UNPROVED_REGIONS, notes, self._assumptions * options.smooth)
        return [(self._plan(route, goals.bound, options.gap, message), route) for route in routes]

    def along(self, line: Floats, query: Query, deadline: Deadline) -> Route | None:
        space = self._space_for([line], query, deadline)
        prefix = f"{zlib.crc32(line.tobytes()):08x}-"
        return None if space is None else self._route(space, line, prefix)

    def first_contact(
        self, segments: Sequence[Segment], query: Query, were_free: bool = False
    ) -> Contact | None:
        arm = self.cell.arm(query.attached, query.obstacles)
        return first_contact(arm, [each.control_points for each in segments])

    def certify(
        self, route: Route, curves: Sequence[Floats], query: Query, deadline: Deadline
    ) -> Route | None:
        if (space := self._space_for(curves, query, deadline)) is None:
            return None
        if not len(faults := counterexamples(space, curves)):
            return route
        if len(tubes := [each for each in route.sets if isinstance(each, Tube)]) < len(route.sets):
            return None
        return replace(route, sets=cut_back(space, tubes, curves, faults))

    def survey(self, query: Query) -> Survey:
        """An arm has no regions before a query, so this tells only of ends that collide."""
        arm, reasons = self.cell.arm(query.attached, query.obstacles), []
        for role, end in (("start", query.start), ("goal", query.goal)):
            if isinstance(end, Point) and (
                collision := examined(arm, self._within(end), Deadline())[1]
            ):
                reasons.append(f"at the {role}, {collision.words}")
        return Survey.of_nothing(joined(*reasons))

    def _within(self, end: ConvexSet) -> Floats:
        return end.center.clip(self.robot.lower, self.robot.upper)

    def _ends(self, query: Query, deadline: Deadline) -> tuple[Floats, Goals]:
        first, goal = (query.start, query.goal) if query.start and query.goal else query.ends
        start = self._within(first)
        arm, collision = examined(self.cell.arm(query.attached, query.obstacles), start, deadline)
        if collision is None:
            return start, goals_for(arm, start, goal, self._metric, deadline)
        bound = math.inf if collision.certain else 0.0
        return start, Goals(arm, start[None][:0], bound, f"at the start, {collision.words}")

    def _moved(self, query: Query) -> str:
        notes = []
        for role, end in (("start", query.start), ("goal", query.goal)):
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
        self, curves: Sequence[Floats], query: Query, deadline: Deadline
    ) -> JointSpace | None:
        """With meshes split as their ends need. None if an end collides or a limit is passed."""
        arm: Arm = self.cell.arm(query.attached, query.obstacles)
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
        plan = Plan(status="feasible", message=message, method="straight line")
        plan = graded(plan, route.cost, bound, wanted)
        return with_route(replace(plan, world_bound=plan.lower_bound), route)


prepare = RobotScene
