"""Robots that share a world. The arguments are the keys of a scene's `fleet` (docs/fleets.md)."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.files import FilePath


@dataclass(frozen=True, eq=False)
class FleetRobot:
    """One robot, which goes from the point `start` through its `steps` to the point `goal`.

    After steps the goal may be left out. `trajectory` has those of the scene's limits that it
    replaces. Without a `name` a robot goes by its index, as text.
    """

    start: Any
    goal: Any = None
    _: KW_ONLY
    name: str | None = None
    trajectory: Any = None
    steps: Any = ()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Fleet:
    """`robots` whose centres stay `separation` apart: a distance, or the radii of an ellipsoid
    along the axes. The default is twice the world's clearance.

    `robots` may also name a CSV table or a Moving AI .scen file, of which `count` takes the first
    so many. A Scene's fleet has them read and checked, and one separation for each axis.
    """

    robots: Any
    separation: Any
    count: int | None

    def __init__(
        self,
        robots: Iterable[FleetRobot | Mapping[str, Any]] | FilePath,
        separation: ArrayLike | None = None,
        count: int | None = None,
    ) -> None:
        is_file = isinstance(robots, str | os.PathLike)
        if not is_file and (isinstance(robots, Mapping) or not isinstance(robots, Iterable)):
            raise InputError("robots must be a list, or the name of a table", ("robots",))
        if count is not None:
            if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
                raise InputError(f"count is {count!r}; it must be 1 or more", ("count",))
            if not is_file:
                raise InputError("count is for robots that are read from a file", ("count",))
            limits.enforce(count, limits.MAX_ROBOTS, "robots", ("count",))
        vars(self).update(
            robots=robots if isinstance(robots, str | os.PathLike) else tuple(robots),
            separation=None if separation is None else _separation(separation),
            count=None if count is None else int(count),
        )

    def __repr__(self) -> str:
        is_listed = isinstance(self.robots, tuple)
        return f"<Fleet of {len(self.robots)}>" if is_listed else f"<Fleet in {self.robots}>"


def _separation(given: ArrayLike) -> float | Floats:
    is_list = not isinstance(given, Real | str) and getattr(given, "ndim", 1) > 0
    radii = finite_array(given, "separation", int(is_list))
    if radii.min() <= 0:
        raise InputError(f"separation must be positive, not {radii.min():g}", ("separation",))
    return radii if is_list else float(radii)
