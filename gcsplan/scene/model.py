"""A planning problem, checked once so that the rest of the package can trust it."""

from __future__ import annotations

import operator
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError, Key, suggestion
from gcsplan.files import FilePath
from gcsplan.geometry import ConvexSet
from gcsplan.job.steps import AnyOf, AnyOrder, Job, Step
from gcsplan.scene.axis_names import warn_of_degrees
from gcsplan.scene.job_rules import checked_goal, checked_steps, warn_of_weightless
from gcsplan.scene.kinds import KINDS, file_kind
from gcsplan.scene.kinds.kind import COSTS, FileKind, dimension_mismatch

if TYPE_CHECKING:
    from gcsplan.control import ControlProblem
    from gcsplan.freespace.world import World
    from gcsplan.gcs.general.graph import Graph
    from gcsplan.robot.keep import Keep
    from gcsplan.robot.model import Robot
    from gcsplan.robot.pose import Pose
    from gcsplan.scene.fleet import Fleet
    from gcsplan.trajectory.limits import Limits


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Scene:
    """Exactly one of `regions`, `world`, `graph` and `control`, and what to find in it.

    A `robot` takes the place of those, and may have a `world` beside it. A `fleet` moves in a
    `world`, in place of one start and goal.

    The arguments are the keys of a scene file (docs/scene-format.md). A wrong one raises
    InputError. Use `dataclasses.replace` for a changed copy.
    """

    regions: tuple[ConvexSet, ...] | None
    start: ConvexSet | None
    goal: ConvexSet | Pose | AnyOf | None
    cost: str
    connections: tuple[tuple[str, str], ...] | None
    weights: Floats | None
    axes: tuple[str, ...] | None
    periodic: tuple[int, ...]
    trajectory: Limits | None
    world: World | None
    graph: Graph | None
    control: ControlProblem | None
    name: str
    description: str
    robot: Robot | None
    keep: tuple[Keep, ...]
    steps: Job
    fleet: Fleet | None

    def __init__(
        self,
        regions: Iterable[ConvexSet] | None = None,
        start: ConvexSet | ArrayLike | Mapping[str, Any] | None = None,
        goal: ConvexSet | ArrayLike | Mapping[str, Any] | Pose | AnyOf | None = None,
        *,
        cost: str = "euclidean",
        connections: Iterable[Iterable[str | int]] | None = None,
        weights: ArrayLike | None = None,
        axes: Iterable[str] | None = None,
        periodic: Iterable[int | str] = (),
        trajectory: Limits | Mapping[str, Any] | None = None,
        world: World | None = None,
        graph: Graph | None = None,
        control: ControlProblem | None = None,
        name: str = "",
        description: str = "",
        robot: Robot | None = None,
        keep: Iterable[Keep] = (),
        steps: Iterable[Step | AnyOrder] = (),
        fleet: Fleet | Mapping[str, Any] | None = None,
    ) -> None:
        # The class is frozen, and each check needs the fields that were set before it.
        fields = vars(self)
        fields.update(regions=regions, world=world, graph=graph, control=control, robot=robot)
        fields.update(name=str(name), description=str(description))
        periodic = _listed(periodic, "periodic")
        given = {"start": start, "goal": goal, "connections": connections, "weights": weights}
        given |= {"cost": None if cost == "euclidean" else cost, "periodic": periodic or None}
        fields["keep"] = _listed(keep, "keep")
        given["steps"] = (steps := _listed(steps, "steps")) or None
        fields["fleet"] = None
        others = {"trajectory": trajectory, "keep": self.keep or None, "fleet": fleet}
        _check_kind(self, given | others)
        fields["regions"] = None if regions is None else _regions(regions)
        dimension = self.dimension
        limits.enforce(dimension, limits.MAX_DIMENSION, "dimensions", (self.kind,))
        fields["start"] = None if start is None else self._file_kind.place(self, start, "start")
        fields["goal"] = None if goal is None else checked_goal(self, goal)
        fields["steps"] = checked_steps(self, steps) if steps else ()
        fields["connections"] = _connections(connections, by_spelling(self.names))
        fields["axes"] = None if axes is None else _axes(axes, dimension)
        if self.kind in ("regions", "world"):
            _warn_of_a_time_axis(self.axes or ())
        fields["periodic"] = _periodic(periodic, self.axes or (), dimension)
        fields["weights"] = None if weights is None else _weights(weights, dimension)
        fields["trajectory"] = None if trajectory is None else _limits(trajectory, self)
        fields.update(self._file_kind.implied(self))
        warn_of_weightless(self, self.steps)
        fields["cost"] = _cost(cost, self)
        if fleet is not None:
            from gcsplan.scene.fleet_rules import checked_fleet

            fields["fleet"] = checked_fleet(self, fleet)

    @property
    def kind(self) -> str:
        """Which of "regions", "robot", "world", "graph" and "control" the scene has."""
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each region; a set without one goes by its index, as text."""
        return tuple(
            str(index if region.name is None else region.name)
            for index, region in enumerate(self.regions or ())
        )

    @property
    def dimension(self) -> int:
        """The number of axes: of the state in a control scene, the largest in a graph."""
        return self._file_kind.dimension(self)

    @property
    def _file_kind(self) -> FileKind:
        return file_kind(self.kind)

    def save(self, path: FilePath) -> None:
        """Write the scene as YAML, or as JSON if the name ends in .json."""
        from gcsplan.scene.writer import save_scene

        save_scene(self, path)

    def __repr__(self) -> str:
        content = f"{len(self.regions)} regions" if self.regions else self.kind
        return f"<Scene {self.name!r}: {content}, dimension {self.dimension}, {self.cost} cost>"


def _listed(values: Any, *key: str | int) -> tuple[Any, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key[0]} must hold a list, not a {type(values).__name__}", key)
    return tuple(values)


def _check_kind(scene: Scene, options: dict[str, Any]) -> None:
    kinds = [kind for kind in KINDS if getattr(scene, kind) is not None]
    kinds[1:] = [kind for kind in kinds[1:] if kind not in file_kind(kinds[0]).keys]
    if len(kinds) != 1:
        found = " and ".join(kinds) or "none"
        cause = f"a scene has exactly one of regions, world, graph and control; this has {found}"
        raise InputError(cause, tuple(kinds[1:2]))
    kind, described = kinds[0], scene._file_kind
    if not isinstance(getattr(scene, kind), described.holder):
        raise InputError(f"{kind} must be a gcsplan.{described.holder.__name__}", (kind,))
    for key, value in options.items():
        if value is not None and key not in described.keys:
            raise InputError(f"{key} has no meaning in a {kind} scene; remove it", (key,))


def _regions(given: Iterable[ConvexSet]) -> tuple[ConvexSet, ...]:
    regions = _listed(given, "regions")
    if not regions:
        raise InputError("regions is empty; a scene needs at least one", ("regions",))
    limits.enforce(len(regions), limits.MAX_REGIONS, "regions", ("regions",))
    seen: dict[str, int] = {}
    for index, region in enumerate(regions):
        key = ("regions", index)
        if not isinstance(region, ConvexSet):
            raise InputError(f"region {index} must be a set, such as a Box or a Polytope", key)
        name = str(index if region.name is None else region.name)
        if region.dimension != regions[0].dimension:
            mismatch = dimension_mismatch(
                region.dimension, regions[0].dimension, "the first region"
            )
            raise InputError(f"it {mismatch}", key, item=f"region {name!r}")
        if (earlier := seen.setdefault(name, index)) != index:
            cause = f"regions {earlier} and {index} (counted from 0) are both named {name!r}"
            raise InputError(f"{cause}; names must differ", key)
    return regions


def spelling(name: str) -> str:
    """One form for names that look alike: an accent is one character or two, a space any kind."""
    return unicodedata.normalize("NFKC", name)


def by_spelling(names: tuple[str, ...]) -> dict[str, str]:
    """Each name, under itself and under its `spelling`."""
    alike = {spelling(name): name for name in names if not name.isascii()}
    return alike | {name: name for name in names}


def _connections(
    given: Iterable[Iterable[str | int]] | None, names: dict[str, str]
) -> tuple[tuple[str, str], ...] | None:
    if given is None:
        return None

    def known(typed: str, key: Key) -> str:
        name = names.get(typed, names.get(spelling(typed)))
        if name is None:
            raise InputError(f"no region is named {typed!r}; {suggestion(typed, names)}", key)
        return name

    entries = _listed(given, "connections")
    limits.enforce(len(entries), limits.MAX_EDGES, "connections", ("connections",))
    pairs = []
    for index, entry in enumerate(entries):
        key = ("connections", index)
        ends = [known(str(end), key) for end in _listed(entry, *key)]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError("a connection names two different regions, as in [hall, stairs]", key)
        pairs.append((ends[0], ends[1]))
    return tuple(pairs)


def _axes(given: Iterable[str], dimension: int) -> tuple[str, ...]:
    axes = tuple(map(str, _listed(given, "axes")))
    if len(axes) != dimension:
        raise InputError(f"{len(axes)} axes, but the scene has dimension {dimension}", ("axes",))
    if len(set(axes)) < len(axes):
        raise InputError("two axes have the same name", ("axes",))
    warn_of_degrees(axes)
    return axes


def _warn_of_a_time_axis(axes: tuple[str, ...]) -> None:
    for axis in axes:
        if axis.strip().casefold() in ("t", "time"):
            warnings.warn(
                f"the axis {axis!r} is planned as a length, so a path may go back along it, or "
                "cover ground in no time; to plan in time, leave it out and give obstacles a "
                "motion or during (see 'Moving obstacles' in the manual)",
                stacklevel=3,
            )


def _periodic(given: tuple[Any, ...], axes: tuple[str, ...], dimension: int) -> tuple[int, ...]:
    indices = set()
    for place, axis in enumerate(given):
        try:
            index = axes.index(axis) if isinstance(axis, str) else operator.index(axis)
        except (TypeError, ValueError):
            index = -1
        if isinstance(axis, bool) or not 0 <= index < dimension:
            raise InputError(
                f"{axis!r} is not an axis; periodic takes indices from 0 to {dimension - 1}"
                + (f", or names: {suggestion(str(axis), axes)}" if axes else ""),
                ("periodic", place),
            )
        indices.add(index)
    return tuple(sorted(indices))


def _weights(given: ArrayLike, dimension: int) -> Floats:
    weights = finite_array(given, "weights", 1)
    if len(weights) != dimension:
        raise InputError(
            f"weights {dimension_mismatch(len(weights), dimension, 'the scene')}", ("weights",)
        )
    if (weights <= 0).any():
        raise InputError("every weight must be above zero", ("weights",))
    return weights


def _limits(given: Limits | Mapping[str, Any], scene: Scene) -> Limits:
    from gcsplan.scene.vehicle_rules import check_vehicle_keys
    from gcsplan.trajectory.limits import Limits

    try:
        if isinstance(given, Mapping):
            known = [name for name in Limits.__dataclass_fields__ if not name.startswith("_")]
            for key in given.keys() - known:
                advice = suggestion(str(key), known)
                raise InputError(f"unknown key {key!r}; {advice}")
            given = Limits(**given)
        if not isinstance(given, Limits):
            raise InputError("trajectory must be a gcsplan.Limits")
        given._check_dimension(scene.dimension)
        if scene.robot is None:
            given._refuse_arm_keys()
        check_vehicle_keys(given, scene.kind, scene.axes or (), scene.periodic)
    except InputError as error:
        raise InputError(error.cause, ("trajectory", *error.key)) from None
    return given


def _cost(cost: str, scene: Scene) -> str:
    trajectory = scene.trajectory
    if not isinstance(cost, str) or cost not in COSTS:
        raise InputError(f"unknown cost {cost!r}; {suggestion(str(cost), COSTS)}", ("cost",))
    if cost == "time" and trajectory is not None and trajectory.max_velocity is None:
        raise InputError("the cost time needs max_velocity in trajectory", ("cost",))
    if cost == "duration" and not scene._file_kind.takes_ends:
        raise InputError("the cost duration needs regions, a world or a robot", ("cost",))
    if cost == "duration" and trajectory is not None and trajectory.duration is not None:
        raise InputError(
            "the cost duration cannot go with a fixed duration in trajectory", ("cost",)
        )
    return cost
