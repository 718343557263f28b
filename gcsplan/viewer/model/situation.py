"""A scene of any kind and its plan, in the few terms that a picture needs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.geometry import ConvexSet, Point
from gcsplan.job.rejected import Rejected
from gcsplan.job.steps import Step, single_steps
from gcsplan.job.visit import Visit
from gcsplan.planning.plan import Plan
from gcsplan.planning.planner import Planner
from gcsplan.planning.query import Query, movers_of
from gcsplan.regions.survey import Survey
from gcsplan.scene.kinds.kind import Ends
from gcsplan.scene.model import Scene
from gcsplan.viewer.model.drawing import Mark
from gcsplan.viewer.model.motion import Motion
from gcsplan.viewer.model.projection import picked

Made = TypeVar("Made")

_CELL = 2.0  # metres from an arm's root, in a world with no bounds


class Subject:
    """A scene with its planner, which is built only if something asks for it.

    `looks` are the marks of an arm's visual shapes, once they have been read.
    """

    looks: dict[str, tuple[Mark, ...]] | None = None

    def __init__(self, given: Scene | Planner) -> None:
        if not isinstance(given, Scene | Planner):
            raise InputError(f"the scene must be a Scene or a Planner, not {type(given).__name__}")
        self.scene = given.scene if isinstance(given, Planner) else given
        if isinstance(given, Planner):
            self.planner = given

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.scene)

    @property
    def ends(self) -> Ends:
        return self.scene._file_kind.ends(self.scene)


@dataclass(frozen=True, eq=False)
class Situation:
    """`ends` are the sets that are drawn as start and goal. `asked` is the plan's query, or else
    the scene's own: it has the steps, and a goal that may be a pose or a choice."""

    source: Subject
    plan: Plan | None
    ends: Ends
    asked: Query = field(default_factory=Query)
    name: str = ""  # of one robot of a fleet
    is_fleet: bool = False

    def derived(self, make: Callable[["Situation"], Made]) -> Made:
        """What `make` gives for this situation, worked out once for all layers."""
        found: dict[object, Made] = vars(self).setdefault("_derived", {})
        if make not in found:
            found[make] = make(self)
        return found[make]

    @property
    def scene(self) -> Scene:
        return self.source.scene

    @property
    def query(self) -> Ends:
        """The ends as the planner takes them; graph and control scenes hold their own."""
        return self.ends if self.scene._file_kind.takes_ends else (None, None)

    @property
    def added(self) -> tuple[Obstacle, ...]:
        """The obstacles that came with the plan's query."""
        return self.asked.obstacles

    @property
    def movers(self) -> tuple[MovingObstacle, ...]:
        return movers_of(self.scene, self.asked)

    @cached_property
    def steps(self) -> dict[str, Step]:
        """By name, as they are written."""
        return {str(step.name): step for step in single_steps(self.asked.steps)}

    @property
    def visits(self) -> tuple[Visit, ...]:
        """The steps in the order done."""
        return (self.plan.steps or ()) if self.plan and self.motion else ()

    @property
    def rejected(self) -> tuple[Rejected, ...]:
        return self.plan._rejected if self.plan else ()

    @cached_property
    def motion(self) -> Motion | None:
        if self.plan is None or self.waypoints is None:
            return None
        return Motion(self.plan, self.waypoints)

    @cached_property
    def robots(self) -> tuple["Situation", ...]:
        """That of each robot alone."""
        if not self.is_fleet or self.scene.fleet is None:
            return (self,)
        plans = {each.name: each for each in (self.plan and self.plan.robots) or ()}
        found = []
        for robot in self.scene.fleet.robots:
            start, goal = (None if at is None else Point(at) for at in (robot.start, robot.goal))
            asked = Query(start, goal, steps=tuple(robot.steps))
            plan = plans.get(robot.name)
            found.append(Situation(self.source, plan, (start, goal), asked, robot.name))
        return tuple(found)

    @property
    def separation(self) -> Floats | None:
        """Of a fleet's robots, along each axis."""
        return self.scene.fleet.separation if self.is_fleet and self.scene.fleet else None

    @property
    def has_motion(self) -> bool:
        return any(each.motion for each in self.robots)

    @property
    def time_unit(self) -> Literal["s", "steps"]:
        return next((each.motion.unit for each in self.robots if each.motion), "s")

    @cached_property
    def duration(self) -> float:
        """Until the last robot arrives. With no motion, until the last mover has settled."""
        if self.has_motion:
            return max(each.motion.duration for each in self.robots if each.motion)
        ends = [_last_event(each, self.scene) - self.asked.start_time for each in self.movers]
        return max([0.0, *ends])

    @property
    def is_posed(self) -> bool:
        """Whether there is something to solve."""
        if self.scene.graph:
            return self.scene.graph.find != "edges"
        start, goal = self.ends
        return (
            self.scene.control is not None
            or self.is_fleet
            or bool(start and (goal or self.asked.goal or self.asked.steps))
        )

    @cached_property
    def survey(self) -> Survey | None:
        is_unsurveyed = self.scene.control or self.scene.fleet
        return None if is_unsurveyed else self.source.planner.survey(*self.query)

    @cached_property
    def regions(self) -> dict[str, ConvexSet]:
        """The regions, the vertices of a graph or the domains of the modes, by name.

        Where an axis wraps, a region on the path is moved by whole turns to where it is crossed.
        """
        if (sets := self.scene._file_kind.sets(self.scene)) is not None:
            crossed = self.plan.regions if self.plan and self.scene.periodic else None
            return sets | (crossed or {})
        if self.survey is None:
            return {}
        return dict(zip(self.survey.names, self.survey.sets, strict=True))

    @property
    def edges(self) -> Ints:
        edges = () if self.survey is None else self.survey.edges
        return np.array(edges, dtype=np.intp).reshape(-1, 2)

    @cached_property
    def route(self) -> dict[str, ConvexSet]:
        """The regions on the path. A world's come with the plan, and need no decomposition."""
        plan = self.plan
        if plan is None:
            return {}
        names = plan.path or ()
        if plan.modes:
            names = tuple(list(self.regions)[index] for index in plan.modes)
        if plan.regions and self.scene._file_kind.bounds(self.scene):
            return {name: plan.regions[name] for name in names if name in plan.regions}
        return {name: self.regions[name] for name in names if name in self.regions}

    @cached_property
    def waypoints(self) -> Floats | None:
        return None if self.plan is None else plan_points(self.plan, self.scene.dimension)

    @property
    def pathless(self) -> bool:
        return self.plan is not None and not self.has_motion


def _last_event(mover: MovingObstacle, scene: Scene) -> float:
    """One that moves for ever is followed until it has left the world, or an arm's surroundings."""
    if np.isfinite(mover._settled):
        return mover._settled
    box = scene.world.bounds if scene.robot and scene.world else scene.world
    corners = (box.lower, box.upper) if box else (np.full(3, -_CELL), np.full(3, _CELL))
    return float(mover._track_within(*corners).ends.max(initial=0.0))


def plan_points(plan: Plan, dimension: int) -> Floats | None:
    """The waypoints or states, with zeros where a vertex has fewer coordinates than the scene."""
    points = plan.waypoints if plan.states is None else plan.states
    if points is None:
        return None
    return np.array([picked(np.asarray(point), range(dimension)) for point in points])


def between_waypoints(waypoints: Floats, steps: Floats) -> Floats:
    return np.column_stack(
        [np.interp(steps, np.arange(len(waypoints)), axis) for axis in waypoints.T]
    )


def turns_between(here: Floats, there: Floats, periodic: tuple[int, ...]) -> Floats:
    """The whole turns about the periodic axes that bring `here` nearest to `there`."""
    wraps = np.isin(np.arange(here.shape[-1]), periodic)
    return np.asarray(2 * np.pi * np.round((there - here) / (2 * np.pi)) * wraps)


def unwrapped(region: ConvexSet, near: Floats, periodic: tuple[int, ...]) -> ConvexSet:
    shift = turns_between(region.center, near, periodic) if periodic else np.zeros(1)
    return region._mapped(np.ones(len(shift)), shift) if shift.any() else region
