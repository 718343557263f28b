"""One query: its ends and options, checked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.gcs.methods.engines import METHODS
from gcsplan.geometry import ConvexSet
from gcsplan.regions.region_space import RouteOptions
from gcsplan.trajectory.limits import end_rate

if TYPE_CHECKING:
    from gcsplan.planning.motion.handover import Handover
    from gcsplan.scene.model import Scene

_FIELDS_FOR_ALL = 5
# Accepted by every kind of scene whose plans come from `motion.motions`.
RATES = ("start_velocity", "start_acceleration", "goal_velocity")
MOTION_FIELDS = frozenset((*RATES, "handover"))


@dataclass(frozen=True)
class Request:
    """The arguments of `Planner.plan`; `count` is the number of routes. None is the scene's own."""

    gap: float
    time_limit: float
    method: str
    solver: str | None
    smooth: bool = True
    # Each kind of scene lists which of the rest it `accepts`.
    avoid: tuple[str, ...] = ()
    sequence: tuple[str, ...] | None = None
    count: int = 1
    start: ConvexSet | None = None
    goal: ConvexSet | None = None
    pose: Any = None  # a goal that is no set of the scene's space
    obstacles: tuple[Any, ...] = ()
    attached: tuple[Any, ...] | None = None
    world_gap: float | None = None
    start_velocity: Floats | None = None
    start_acceleration: Floats | None = None
    goal_velocity: Floats | None = None
    handover: Handover | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.gap, Real) or not 0 <= self.gap < 1:
            raise InputError(f"gap is {self.gap!r}; it must be at least 0 and below 1")
        if not isinstance(self.time_limit, Real) or not 0 <= self.time_limit <= math.inf:
            raise InputError(f"time_limit is {self.time_limit!r}; it must be 0 or more seconds")
        if self.world_gap is not None and not (
            isinstance(self.world_gap, Real) and 0 <= self.world_gap < 1
        ):
            raise InputError(f"world_gap is {self.world_gap!r}; it must be at least 0 and below 1")
        for name in ("gap", "world_gap"):  # numpy's scalars may be less precise
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, float(value))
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
        if self.sequence is not None:
            if not self.sequence or len(set(self.sequence)) < len(self.sequence):
                raise InputError("sequence must name one or more regions, each once")
            for name in set(self.sequence) & set(self.avoid):
                raise InputError(f"{name!r} is both in the sequence and avoided")

    @property
    def ends(self) -> tuple[ConvexSet, ConvexSet]:
        if self.start is None or self.goal is None:
            word = "start" if self.start is None else "goal"
            raise InputError(f"there is no {word}; give one in the scene, or with the query")
        return self.start, self.goal

    @property
    def asked(self) -> list[str]:
        """The fields that only some kinds of scene accept, if they are not at their default."""
        found = ((each, getattr(self, each.name)) for each in fields(self)[_FIELDS_FOR_ALL:])
        return [
            each.name
            for each, value in found
            if type(value) is not type(each.default) or value != each.default
        ]

    def numbered(self, names: Sequence[str]) -> RouteOptions:
        """The indices of the regions to avoid, and of the sequence."""
        index = {name: k for k, name in enumerate(names)} if self.avoid or self.sequence else {}
        for name in (*self.avoid, *(self.sequence or ())):
            if name not in index:
                raise InputError(f"no region is named {name!r}; {suggestion(name, names)}")
        sequence = None if self.sequence is None else [index[name] for name in self.sequence]
        avoid = [index[name] for name in self.avoid]
        return RouteOptions(avoid, sequence, self.method, self.solver)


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


def name_list(given: Iterable[str | int] | str) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def object_list(given: Any, name: str) -> tuple[Any, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list, not a {type(given).__name__}", (name,))
    return tuple(given)
