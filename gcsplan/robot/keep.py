"""What an arm must keep to at every instant, as the user states it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from gcsplan.arrays import finite_array
from gcsplan.errors import InputError, Key, suggestion
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.placement import triple
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import direction, set_in_space

# Radians or metres. A motion between postures is never exactly flat, so a proof needs some room.
LEAST_ROOM = 1e-4
_FORMS = "a keep has axis, along and within; or inside; or joints"


@dataclass(frozen=True, init=False)
class Keep:
    """One of three rules for an arm. The `link` is the robot's tool unless it is named.

    - The link's `axis` stays `within` an angle of the world's direction `along`.
    - The link's origin, or its point `offset`, stays `inside` a convex set.
    - The `joints`, by name, stay within ranges [lower, upper].
    """

    link: str | None
    axis: tuple[float, ...] | None
    along: tuple[float, ...] | None
    within: float | None
    inside: ConvexSet | None
    offset: tuple[float, ...] | None
    joints: tuple[tuple[str, tuple[float, float]], ...] | None

    def __init__(
        self,
        link: str | None = None,
        *,
        axis: ArrayLike | None = None,
        along: ArrayLike | None = None,
        within: float | None = None,
        inside: ConvexSet | None = None,
        offset: ArrayLike | None = None,
        joints: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        turns = [each is not None for each in (axis, along, within)]
        if any(turns) + (inside is not None) + (joints is not None) != 1 or any(turns) > all(turns):
            raise InputError(_FORMS)
        if offset is not None and inside is None:
            raise InputError("offset goes with inside", ("offset",))
        if link is not None and joints is not None:
            raise InputError("a keep of joints has no link", ("link",))
        vars(self).update(
            link=None if link is None else str(link),
            axis=None if axis is None else tuple(direction(axis, "axis").tolist()),
            along=None if along is None else tuple(direction(along, "along").tolist()),
            within=None if within is None else _angle(within),
            inside=None if inside is None else _roomy(set_in_space(inside, "inside")),
            offset=None if offset is None else tuple(triple(offset, "offset").tolist()),
            joints=None if joints is None else _ranges(joints),
        )

    @property
    def _arguments(self) -> dict[str, Any]:
        """The keywords that make it again."""
        found = vars(self) | {"joints": self.joints and dict(self.joints)}
        return {key: value for key, value in found.items() if value is not None}


def check_keep(robot: Robot, keep: object, key: Key) -> None:
    """Raises InputError, at `key`, for a link or a moving joint that the robot lacks."""
    if not isinstance(keep, Keep):
        raise InputError("keep must be a list of gcsplan.Keep", key)
    if keep.joints is None:
        robot._link_or_tool(keep.link, (*key, "link"))
    for name, _ in keep.joints or ():
        if name not in robot.joints:
            cause = f"no joint named {name!r} moves; {suggestion(name, robot.joints)}"
            raise InputError(cause, (*key, "joints", name))


def _angle(given: float) -> float:
    angle = float(finite_array(given, "within", 0))
    if not LEAST_ROOM <= angle <= math.pi + 1e-2:
        cause = f"within is {angle:g}; it must be from {LEAST_ROOM:g} to π radians (not degrees)"
        raise InputError(cause, ("within",))
    return min(angle, math.pi)


def _roomy(inside: ConvexSet) -> ConvexSet:
    if -inside._violation(inside.center) < 0.999 * LEAST_ROOM:
        cause = f"inside is too thin to move in; make it at least {2 * LEAST_ROOM:g} thick"
        raise InputError(cause, ("inside",))
    return inside


def _ranges(given: Mapping[str, Sequence[float]]) -> tuple[tuple[str, tuple[float, float]], ...]:
    if not isinstance(given, Mapping) or not given:
        raise InputError("joints must map names to ranges [lower, upper]", ("joints",))
    found = []
    for name, each in given.items():
        ends = finite_array(each, "joints", 1).tolist()
        if len(ends) != 2 or ends[1] - ends[0] < 2 * 0.999 * LEAST_ROOM:
            cause = f"a range is [lower, upper], at least {2 * LEAST_ROOM:g} wide"
            raise InputError(cause, ("joints", name))
        found.append((str(name), (ends[0], ends[1])))
    return tuple(found)
