"""A scene of any kind and its plan, in the few terms that a picture needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.plan import Plan
from gcsplan.planning.planner import Planner
from gcsplan.regions.survey import Survey
from gcsplan.scene.kinds.kind import Ends
from gcsplan.scene.model import Scene
from gcsplan.tolerances import PILED_ROUND_OFF, SOLVER_NOISE
from gcsplan.viewer.model.projection import picked


class Subject:
    """A scene with its planner, which is built only if something asks for it."""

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
    source: Subject
    plan: Plan | None
    ends: Ends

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
        return self.plan._query.obstacles if self.plan and self.plan._query else ()

    @property
    def is_posed(self) -> bool:
        """Whether there is something to solve."""
        if self.scene.graph:
            return self.scene.graph.find != "edges"
        start, goal = self.ends
        return self.scene.control is not None or bool(start and (goal or self.scene.goal))

    @cached_property
    def survey(self) -> Survey | None:
        return None if self.scene.control else self.source.planner.survey(*self.query)

    @cached_property
    def regions(self) -> dict[str, ConvexSet]:
        """The regions, the vertices of a graph or the domains of the modes, by name.

        Where an axis wraps, a region on the path is moved by whole turns to where it is crossed.
        """
        if (sets := self.scene._file_kind.sets(self.scene)) is not None:
            crossed = self.plan.regions if self.plan and self.scene.periodic else None
            return sets | (crossed or {})
        assert self.survey is not None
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
        return self.plan is not None and self.waypoints is None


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


def situation_of(source: Subject, plan: Plan | None) -> Situation:
    """A plan made for other ends than the scene's is drawn with its own."""
    if plan is None:
        return Situation(source, None, source.ends)
    _check_match(source.scene, plan)
    points, ends = plan_points(plan, source.scene.dimension), list(source.ends)
    if points is not None and source.scene._file_kind.takes_ends:
        tolerance = (
            SOLVER_NOISE * float(np.ptp(points, axis=0).max())
            + PILED_ROUND_OFF * np.abs(points).max()
        )
        for side, point in enumerate(points[[0, -1]]):
            end, periodic = ends[side], source.scene.periodic
            if end is None or not unwrapped(end, point, periodic).contains(point, tolerance):
                ends[side] = Point(point)
    return Situation(source, plan, (ends[0], ends[1]))


def turns_between(here: Floats, there: Floats, periodic: tuple[int, ...]) -> Floats:
    """The whole turns about the periodic axes that bring `here` nearest to `there`."""
    wraps = np.isin(np.arange(here.shape[-1]), periodic)
    return np.asarray(2 * np.pi * np.round((there - here) / (2 * np.pi)) * wraps)


def unwrapped(region: ConvexSet, near: Floats, periodic: tuple[int, ...]) -> ConvexSet:
    shift = turns_between(region.center, near, periodic) if periodic else np.zeros(1)
    return region._mapped(np.ones(len(shift)), shift) if shift.any() else region


def _check_match(scene: Scene, plan: Plan) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"the plan must be a Plan, not {type(plan).__name__}; see load_plan")
    points = plan.waypoints if plan.states is None else plan.states
    if points is None:
        return
    found = max(len(point) for point in points)
    known = scene.graph.names if scene.graph else scene.names
    if (plan.states is None) != (scene.control is None):
        cause = "only one of them is for a control problem"
    elif found > scene.dimension or (found < scene.dimension and not scene.graph):
        cause = f"it has dimension {found}, and the scene {scene.dimension}"
    elif known and (strangers := sorted(set(plan.path or ()) - set(known))):
        cause = f"it passes through {strangers[0]!r}, which the scene does not have"
    elif scene.control and max(plan.modes or (0,)) >= len(scene.control.modes):
        cause = "it uses a mode that the scene does not have"
    else:
        return
    raise InputError(f"the plan is not for this scene: {cause}")
