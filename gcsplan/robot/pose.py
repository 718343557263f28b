"""Where a link is, or should be."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.geometry.placement import from_quaternion, pose_matrix, triple, unit_quaternion

_LEAST_TOLERANCE = 1e-9


class Pose:
    """A `link`'s `position` and `orientation` (a quaternion x, y, z, w) in the root's frame.

    As a goal, the orientation may be left out, and it is met within `position_tolerance` metres and
    `orientation_tolerance` radians. With an `offset`, that point of the link takes the position.
    With no link, it is a pose of the robot's tool.
    """

    def __init__(
        self,
        link: str | None = None,
        position: ArrayLike = (),
        orientation: ArrayLike | None = None,
        *,
        position_tolerance: float = 1e-4,
        orientation_tolerance: float = 1e-3,
        offset: ArrayLike = (0, 0, 0),
    ) -> None:
        self.link, self.position = "" if link is None else str(link), triple(position, "position")
        self.orientation = (
            None if orientation is None else unit_quaternion(orientation, "orientation")
        )
        self.position_tolerance = _tolerance(position_tolerance, "position_tolerance")
        self.orientation_tolerance = _tolerance(orientation_tolerance, "orientation_tolerance")
        self.offset = triple(offset, "offset")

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


def _tolerance(given: float, name: str) -> float:
    if (value := float(finite_array(given, name, 0))) < 0:
        raise InputError(f"{name} must not be negative", (name,))
    return max(value, _LEAST_TOLERANCE)
