"""Where a link is, or should be."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array, norms
from gcsplan.errors import InputError
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.placement import from_quaternion, pose_matrix, triple, unit_quaternion

PARAMETERIZATIONS = ("euler", "rotation_vector")
_LEAST_TOLERANCE = 1e-9


class Pose:
    """A `link`'s `position` and `orientation` (a quaternion x, y, z, w) in the root's frame.

    With no link, it is a pose of the robot's tool. With an `offset`, that point of the link takes
    the position. As a goal:

    - The position is met within `position_tolerance` metres. A convex `region` may stand in its
      place, and then `position` is the region's centre. With neither, only the orientation counts.
    - The orientation may be left out. It is met within `orientation_tolerance` radians, after any
      turn about the link's own `free_axis`.
    - Three orientation tolerances bound the turn from the goal to the link about the goal's x, y
      and z: as intrinsic XYZ Euler angles, or as a rotation vector (`parameterization`).
    """

    def __init__(
        self,
        link: str | None = None,
        position: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        *,
        position_tolerance: float = 1e-4,
        orientation_tolerance: ArrayLike = 1e-3,
        offset: ArrayLike = (0, 0, 0),
        free_axis: ArrayLike | None = None,
        region: ConvexSet | None = None,
        parameterization: Literal["euler", "rotation_vector"] = "euler",
    ) -> None:
        self.link, self.offset = "" if link is None else str(link), triple(offset, "offset")
        self.orientation = (
            None if orientation is None else unit_quaternion(orientation, "orientation")
        )
        if region is not None and position is not None:
            raise InputError("give either position or region", ("region",))
        self.region = None if region is None else set_in_space(region, "region")
        self._has_position = position is not None or region is not None or orientation is None
        if self.region is not None:
            position = self.region.center
        self.position = triple(position, "position") if self._has_position else np.zeros(3)  # type: ignore[arg-type]
        self.position_tolerance = float(_tolerances(position_tolerance, "position_tolerance", 0))
        is_each = np.asarray(orientation_tolerance, dtype=object).ndim > 0
        angles = _tolerances(orientation_tolerance, "orientation_tolerance", int(is_each))
        self.orientation_tolerance: Any = (
            triple(angles, "orientation_tolerance") if is_each else float(angles)
        )
        self.free_axis = None if free_axis is None else direction(free_axis, "free_axis")
        if free_axis is not None and (orientation is None or is_each):
            cause = "free_axis needs an orientation, with one orientation_tolerance"
            raise InputError(cause, ("free_axis",))
        if parameterization not in PARAMETERIZATIONS:
            cause = "parameterization must be euler or rotation_vector"
            raise InputError(cause, ("parameterization",))
        self.parameterization = parameterization

    @property
    def matrix(self) -> Floats:
        """4 by 4, with no rotation if there is no orientation."""
        turn = np.eye(3) if self.orientation is None else from_quaternion(self.orientation)
        return pose_matrix(turn, self.position)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.matrix, dtype=dtype)

    def __repr__(self) -> str:
        turn = None if self.orientation is None else self.orientation.tolist()
        return f"Pose({self.link!r}, {self.position.tolist()}, {turn})"

    @property
    def _arguments(self) -> dict[str, Any]:
        """The keywords that make this pose again, less those that say nothing."""
        is_euler = self.parameterization == "euler"
        found = {
            "link": self.link or None,
            "position": self.position if self._has_position and self.region is None else None,
            "region": self.region,
            "orientation": self.orientation,
            "position_tolerance": self.position_tolerance,
            "orientation_tolerance": self.orientation_tolerance,
            "offset": self.offset,
            "free_axis": self.free_axis,
            "parameterization": None if is_euler else self.parameterization,
        }
        return {key: value for key, value in found.items() if value is not None}


def direction(given: ArrayLike, name: str) -> Floats:
    """The argument called `name` as a unit vector in space, or an InputError."""
    vector = triple(given, name)
    if not vector.any():
        raise InputError(f"{name} must not be zero", (name,))
    vector = vector / np.abs(vector).max()
    return np.asarray(vector / norms(vector))


def set_in_space(given: object, name: str) -> ConvexSet:
    if not isinstance(given, ConvexSet) or given.dimension != 3:
        raise InputError(f"{name} must be a convex set of dimension 3, such as a box", (name,))
    return given


def _tolerances(given: ArrayLike, name: str, ndim: int) -> Floats:
    if ((values := finite_array(given, name, ndim)) < 0).any():
        raise InputError(f"{name} must not be negative", (name,))
    return np.maximum(values, _LEAST_TOLERANCE)
