"""Queries on scenes with a robot arm."""

import copy
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, SolverError
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.contact import Contact
from gcsplan.geometry import ConvexSet, Point
from gcsplan.job.rejected import Rejected
from gcsplan.job.steps import AnyOf, Attach, Release, single_steps
from gcsplan.planning.arm.bounds import least_cost
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.contacts import first_contact
from gcsplan.planning.arm.escape import Departure, departure, relaxed
from gcsplan.planning.arm.goals import Goals, goals_for
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.lines import LineSearch
from gcsplan.planning.arm.machine import with_machine
from gcsplan.planning.arm.proofs import Prover
from gcsplan.planning.arm.routes import route_along, space_for
from gcsplan.planning.arm.state import CellState
from gcsplan.planning.certified import chained
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, why_stopped
from gcsplan.planning.paths import Found, with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import MOTION_KEYS, Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.robot.dynamics import missing_inertia
from gcsplan.robot.model import ASSUMED_RATE
from gcsplan.robot.pose import Pose
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits, Segment

_STATED_EFFORTS = 1e-30, 1e30  # what Limits takes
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
        efforts = None if limits.max_effort is None else np.asarray(limits.max_effort, dtype=float)
        self.robot, self.cell = scene.robot, Workcell(scene.robot, scene.world, scene.keep, efforts)
        stated = self.robot._rate_limits("max_effort")
        if efforts is None and np.isfinite(stated).any() and not missing_inertia(self.robot):
            self.unheeded_limits = Limits(max_effort=stated.clip(*_STATED_EFFORTS))
        if limits.max_acceleration is None and limits.duration is None and efforts is None:
            assumed = self.robot._rates_or_assumed("max_acceleration")
            scene = replace(scene, trajectory=replace(limits, max_acceleration=assumed))
        self.scene, self.metric = scene, metric_of(scene)
        self._assumptions = joined(*map(self._assumed, ("max_velocity", "max_acceleration")))

    def changed(self, scene: Scene, kept: Bools) -> "RobotScene":
        assert scene.world is not None
        other = copy.copy(self)
        other.scene = copy.copy(scene)
        vars(other.scene)["trajectory"] = self.scene.trajectory  # with what was assumed
        other.metric = metric_of(other.scene)
        other.cell = self.cell.changed(scene.world, kept)
        return other

    def with_machine(self, limits: Limits, query: Query) -> Limits:
        return with_machine(self.cell, limits, query)

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        said = self.notes(query, options)
        (leaving, goals), progress = self._ends(query, deadline), options.progress
        notes, least = joined(self._moved(query), self.cell.note), math.inf
        if not len(goals.points):
            plan = self._pathless(goals.bound, joined(goals.reason, notes))
            return [(replace(plan, _rejected=goals.rejected), None)]

        def report(line: Floats) -> None:
            nonlocal least
            least = min(
                least, self.metric.cost(line) + (leaving.route.cost if leaving.route else 0)
            )
            if progress:
                progress(least, min(goals.bound, least))

        if progress:
            progress(None, goals.bound)
        wanted = None if options.world_gap is None else goals.bound / (1 - options.world_gap)
        search = LineSearch(leaving.point, goals, self.metric, deadline, report, wanted)
        lines = search.run(options.count, query.goal if isinstance(query.goal, Pose) else None)
        found = (route_along(search.space, line, self.metric, "") for line in lines)
        routes = [chained(leaving.route, route) for route in found if route]
        stop = why_stopped(deadline)
        if not routes:
            if lines:
                raise SolverError("the path that was found failed its final check, and is withheld")
            reason = (stop or "the search ended") + NO_VERDICT
            return [(self._pathless(goals.bound, joined(reason, notes)), None)]
        message = joined(stop, said)
        return [(self._plan(route, goals.bound, options.gap, message), route) for route in routes]

    def along(self, line: Floats, query: Query, deadline: Deadline) -> Route | None:
        space = space_for(self._prover(query).stages([line])[0][0], [line])
        prefix = f"{zlib.crc32(line.tobytes()):08x}-"
        return None if space is None else route_along(space, line, self.metric, prefix)

    def first_contact(self, segments: Sequence[Segment], query: Query) -> Contact | None:
        return self._prover(query).first_contact([each.control_points for each in segments])

    def blocked(self, curves: Sequence[Floats], query: Query, known: int) -> Bools:
        stages = self._prover(query).stages(curves)
        contact = first_contact((arm.beyond(known), some) for arm, some in stages)
        return np.arange(len(curves)) >= (contact.curve if contact else len(curves))

    def certify(
        self, route: Route, curves: Sequence[Floats], query: Query, deadline: Deadline
    ) -> Route | None:
        return self._prover(query).certified(route, curves)

    def notes(self, query: Query, options: Options) -> str:
        """For the message of a plan that has a path."""
        if options.method != "auto":
            raise InputError(f"an arm is planned by the method auto, not {options.method}")
        assumed = self._assumptions * options.smooth
        return joined(UNPROVED_REGIONS, self._moved(query), self.cell.note, assumed)

    def survey(self, query: Query) -> Survey:
        """An arm has no regions before a query, so this tells only of ends that collide."""
        steps, reasons = list(single_steps(query.steps)), []
        state = CellState().during(name for each in steps for name in each.contact)
        arm, ends = self.cell.arm(query.attached, query.obstacles, state), [("start", query.start)]
        # Where things will lie at the goal is not known before a plan.
        handles = any(isinstance(each, Attach | Release) for each in steps)
        for role, end in ends if handles else (*ends, ("goal", query.goal)):
            if isinstance(end, Point) and (
                collision := examined(arm, self._within(end), Deadline())[1]
            ):
                if role == "start" and self.cell.world.escape and relaxed(arm, self._within(end)):
                    continue
                reasons.append(f"at the {role}, {collision.words}")
        return Survey.of_nothing(joined(*reasons))

    def _within(self, end: ConvexSet) -> Floats:
        return end.center.clip(self.robot.lower, self.robot.upper)

    def _ends(self, query: Query, deadline: Deadline) -> tuple[Departure, Goals]:
        first, goal = (query.start, query.goal) if query.start and query.goal else query.ends
        assert not isinstance(goal, AnyOf)
        start, arm = self._within(first), self._prover(query).arm
        leaving = departure(arm, start, self.metric, self.cell.world.escape, deadline)
        if leaving.fault:
            bound = math.inf if leaving.is_impossible else 0.0
            reason, rejected = f"at the start, {leaving.fault}", Rejected(start, leaving.bodies)
            return leaving, Goals(arm, start[None][:0], bound, reason, (rejected,))
        goals = goals_for(leaving.arm, leaving.point, goal, self.metric, deadline)
        if leaving.route and goals.bound < math.inf:
            bound = least_cost(self.robot, self.metric, Point(start), goal)
            goals = replace(goals, bound=bound)
        return leaving, goals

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
        if not np.array_equal(limit, self.robot._default_rates(key)):
            return ""
        names = [name for name, missing in zip(self.robot.joints, unstated, strict=True) if missing]
        joints = "each joint" if unstated.all() else ", ".join(names)
        factor = self.robot._default_scaling.get(key, 1)
        return joined(
            f"no file gives a {key} for {joints}, so it is {ASSUMED_RATE:g}" * bool(names),
            f"the limits file's default scaling takes {factor:g} of {key}" * (factor != 1),
        )

    def _prover(self, query: Query) -> Prover:
        return Prover(Handling(self.cell, query), self.metric, query)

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
