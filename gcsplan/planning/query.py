"""What a planner is asked (`Query`), and how hard it should try (`Options`)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, suggestion
from gcsplan.freespace.moving.clock import checked_time
from gcsplan.gcs.incumbent import Incumbent, Progress
from gcsplan.gcs.methods.engines import METHODS
from gcsplan.geometry import ConvexSet
from gcsplan.job.steps import AnyOf, Doing, Done, Job
from gcsplan.regions.region_space import RouteOptions
from gcsplan.scene.job_rules import checked_goal, checked_steps, warn_of_weightless
from gcsplan.scene.trajectory_section import RATES as RATES
from gcsplan.trajectory.limits import end_rate

if TYPE_CHECKING:
    from gcsplan.freespace.moving.obstacle import MovingObstacle
    from gcsplan.robot.pose import Pose
    from gcsplan.scene.model import Scene

# What every kind of scene in which a vehicle moves accepts.
MOTION_KEYS = frozenset(("start", "goal", "steps", "done", "count", "movers", "start_time", *RATES))


@dataclass(frozen=True)
class Options:
    """The arguments of `Planner.plan` that steer the search; `count` is the number of routes."""

    gap: float = 1e-4
    time_limit: float = 30.0
    method: str = "auto"
    solver: str | None = None
    smooth: bool = True
    progress: Progress | None = None
    world_gap: float | None = None
    count: int = 1

    def __post_init__(self) -> None:
        for name in ("gap",) if self.world_gap is None else ("gap", "world_gap"):
            if not isinstance(value := getattr(self, name), Real) or not 0 <= float(value) < 1:
                raise InputError(f"{name} is {value!r}; it must be at least 0 and below 1")
            object.__setattr__(self, name, float(value))  # numpy's scalars may be less precise
        if not isinstance(self.time_limit, Real) or not 0 <= self.time_limit <= math.inf:
            raise InputError(f"time_limit is {self.time_limit!r}; it must be 0 or more seconds")
        if self.method not in METHODS:
            advice = suggestion(str(self.method), METHODS)
            raise InputError(f"unknown method {self.method!r}; {advice}")
        if self.solver is not None and self.method not in ("auto", "micp"):
            raise InputError(f"a solver can be chosen only for the method micp, not {self.method}")
        if self.solver is not None:
            object.__setattr__(self, "method", "micp")
        if not isinstance(self.count, int) or self.count < 1:
            raise InputError(f"{self.count!r} routes were asked for; it must be 1 or more")
        if self.count > 1 and self.method not in ("auto", "search"):
            raise InputError("several routes need the method auto or search")

    def incumbent(self, deadline: Deadline) -> Incumbent:
        """An empty record of the best paths and bound, for one search."""
        return Incumbent(self.gap, deadline, self.progress, self.count)


@dataclass(frozen=True, eq=False)
class Query:
    """The arguments of `Planner.plan` that say what to plan. None stands for the scene's own.

    In the middle of a job, `done` are the steps so far that attach or release, and `doing` is the
    step under way. They are all that a kind needs to know of a job to prove a part of it.
    """

    start: ConvexSet | None = None
    goal: ConvexSet | Pose | AnyOf | None = None
    avoid: tuple[str, ...] = ()
    sequence: tuple[str, ...] | None = None
    obstacles: tuple[Any, ...] = ()
    attached: tuple[Any, ...] | None = None
    start_velocity: Floats | None = None
    start_acceleration: Floats | None = None
    goal_velocity: Floats | None = None
    steps: Job = ()
    done: tuple[Done, ...] = ()
    doing: Doing | None = None
    # Those of the query's `obstacles` that move. The clock reads `start_time` at the start.
    movers: tuple[MovingObstacle, ...] = ()
    start_time: float = 0.0
    ignores_movers: bool = False  # also the scene's: for a first guess, never for an answer

    def __post_init__(self) -> None:
        if self.sequence is not None:
            if not self.sequence or len(set(self.sequence)) < len(self.sequence):
                raise InputError("sequence must name one or more regions, each once")
            for name in set(self.sequence) & set(self.avoid):
                raise InputError(f"{name!r} is both in the sequence and avoided")

    @property
    def is_job(self) -> bool:
        return bool(self.steps) or isinstance(self.goal, AnyOf)

    @property
    def goal_set(self) -> ConvexSet | None:
        """The goal, if it is a set of the scene's own space."""
        return self.goal if isinstance(self.goal, ConvexSet) else None

    @property
    def ends(self) -> tuple[ConvexSet, ConvexSet]:
        if self.start is None or self.goal_set is None:
            word = "start" if self.start is None else "goal"
            raise InputError(f"there is no {word}; give one in the scene, or with the query")
        return self.start, self.goal_set

    def numbered(self, names: Sequence[str]) -> RouteOptions:
        """The indices of the regions to avoid, and of the sequence."""
        index = {name: k for k, name in enumerate(names)} if self.avoid or self.sequence else {}
        for name in (*self.avoid, *(self.sequence or ())):
            if name not in index:
                raise InputError(f"no region is named {name!r}; {suggestion(name, names)}")
        sequence = None if self.sequence is None else [index[name] for name in self.sequence]
        return RouteOptions([index[name] for name in self.avoid], sequence)


def special_keys(query: Query, options: Options) -> list[str]:
    """The arguments that are given, of those that only some kinds of scene accept."""
    keys = [each.name for each in fields(query) if getattr(query, each.name) is not each.default]
    keys = [key for key in keys if key != "start_time" or query.start_time]
    return keys + ["count"] * (options.count > 1) + ["world_gap"] * (options.world_gap is not None)


def checked_query(
    scene: Scene,
    start: Any = None,
    goal: Any = None,
    avoid: Iterable[str | int] = (),
    sequence: Iterable[str | int] | None = None,
    obstacles: Iterable[Any] = (),
    attached: Iterable[Any] | None = None,
    rates: Sequence[ArrayLike | None] = (None,) * len(RATES),
    steps: Iterable[Any] | None = None,
    start_time: float = 0.0,
) -> Query:
    """The Query for a user's arguments. Ends and steps that are None are the scene's."""
    kind = scene._file_kind
    if not kind.takes_ends and (start is not None or goal is not None):
        raise InputError(f"a {scene.kind} scene has its own ends; give no start or goal")
    still, movers = _still_and_moving(scene, listed_argument(obstacles, "obstacles"))
    query = Query(
        scene.start if start is None else kind.place(scene, start, "start"),
        scene.goal if goal is None else checked_goal(scene, goal),
        _names(avoid),
        None if sequence is None else _names(sequence),
        still,
        None if attached is None else listed_argument(attached, "attached"),
        **checked_rates(scene, *rates),
        movers=movers,
        start_time=checked_time(start_time, "start_time"),
    )
    if steps is None and not (scene.steps and (query.obstacles or query.attached is not None)):
        return replace(query, steps=scene.steps)
    if not kind.takes_ends:
        raise InputError(f"steps have no meaning in a {scene.kind} scene")
    job = checked_steps(
        scene, scene.steps if steps is None else steps, query.obstacles, query.attached
    )
    if steps is not None:
        warn_of_weightless(scene, job, query.attached)
    return replace(query, steps=job)


def checked_rates(scene: Scene, *given: ArrayLike | None) -> dict[str, Any]:
    """Those of `RATES` that are given, as arrays with an entry for each axis."""
    rates: dict[str, Any] = {}
    dimension = scene.dimension if any(each is not None for each in given) else 0
    for name, value in zip(RATES, given, strict=True):
        if value is not None:
            rate = end_rate(value, name)
            rates[name] = rate = np.zeros(dimension) if rate is None else rate
            if len(rate) != dimension:
                cause = f"{name} has dimension {len(rate)}, but the scene has dimension {dimension}"
                raise InputError(cause, (name,))
    if scene.trajectory and "goal_velocity" in rates:  # which has to be within the limit
        replace(scene.trajectory, goal_velocity=rates["goal_velocity"])
    return rates


def movers_of(scene: Scene, query: Query) -> tuple[MovingObstacle, ...]:
    """All that moves: the scene's, even if it is the still part of one, and then the query's."""
    if query.ignores_movers:
        return ()
    world = scene.world
    return (*(world._left_out if world else ()), *(world._movers if world else ()), *query.movers)


def _still_and_moving(
    scene: Scene, obstacles: tuple[Any, ...]
) -> tuple[tuple[Any, ...], tuple[MovingObstacle, ...]]:
    if not obstacles:
        return (), ()
    from gcsplan.freespace.moving.obstacle import are_still

    if are_still(obstacles).all():
        return obstacles, ()
    from gcsplan.freespace.turns import NO_MOVERS
    from gcsplan.freespace.world import checked_obstacles, still_and_moving

    if scene.world is None and scene.robot is None:
        raise InputError(f"obstacles has no meaning in a {scene.kind} scene")
    if scene.robot is None and scene.periodic:
        raise InputError(NO_MOVERS, ("obstacles",))
    return still_and_moving(checked_obstacles(obstacles, 3 if scene.robot else scene.dimension))


def _names(given: Iterable[str | int] | str) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def listed_argument(given: Any, name: str) -> tuple[Any, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list, not a {type(given).__name__}", (name,))
    return tuple(given)
