"""Three-vectors as tuples, which compiled code keeps in registers."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.kernels import small_helper
from gcsplan.kernels.arm.tables import Rows, Vector


@small_helper
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@small_helper
def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@small_helper
def along(u: Vector, times: float, v: Vector) -> Vector:
    """u + times · v."""
    return u[0] + times * v[0], u[1] + times * v[1], u[2] + times * v[2]


@small_helper
def scaled(times: float, v: Vector) -> Vector:
    return times * v[0], times * v[1], times * v[2]


@small_helper
def entry(table: Floats, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@small_helper
def field(nodes: Rows, node: int, column: int) -> int:
    """Widened, so that what takes it is not compiled a second time for 32 bits."""
    return np.intp(nodes[node, column])  # type: ignore[return-value]


@small_helper
def turned(table: Floats, row: int, v: Vector) -> Vector:
    """R v, for the rotation that begins the row."""
    return dot(entry(table, row, 0), v), dot(entry(table, row, 3), v), dot(entry(table, row, 6), v)


@small_helper
def turned_back(table: Floats, row: int, v: Vector) -> Vector:
    """Rᵀ v."""
    first = scaled(v[0], entry(table, row, 0))
    return along(along(first, v[1], entry(table, row, 3)), v[2], entry(table, row, 6))


@small_helper
def placed(poses: Floats, frame: int, point: Vector) -> Vector:
    """A frame's point, in the root's frame."""
    return along(entry(poses, frame, 9), 1.0, turned(poses, frame, point))
