"""The arguments that size and place a body in space, checked."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array, norms
from gcsplan.errors import InputError
from gcsplan.tolerances import ROUND_OFF


def triple(given: ArrayLike, name: str) -> Floats:
    """The argument called `name` as three finite numbers, or an InputError."""
    vector = finite_array(given, name, 1)
    if len(vector) != 3:
        raise InputError(f"{name} has {len(vector)} numbers; it must have 3", (name,))
    return vector


def length_of(given: float, name: str) -> float:
    """The argument called `name` as a number that is not negative, or an InputError."""
    length = float(finite_array(given, name, 0))
    if length < 0:
        raise InputError(f"{name} is {length:g}; it must not be negative", (name,))
    return length


def rotation_of(given: ArrayLike) -> Floats:
    """A matrix, from itself or from roll, pitch and yaw: Rz(yaw) Ry(pitch) Rx(roll)."""
    if np.asarray(given, dtype=object).ndim == 2:
        matrix = finite_array(given, "rotation", 2)
        if matrix.shape != (3, 3) or np.abs(matrix.T @ matrix - np.eye(3)).max() > 1e-2:
            raise InputError(
                "the columns of rotation must be three perpendicular unit vectors", ("rotation",)
            )
        return matrix
    angles = finite_array(given, "rotation", 1)
    if len(angles) != 3 or np.abs(angles).max() > 2 * np.pi + 1e-2:
        raise InputError(
            "rotation must be a 3 by 3 matrix, or [roll, pitch, yaw] in radians (not degrees)",
            ("rotation",),
        )
    return from_angles(*angles)


def pose_matrix(rotation: ArrayLike, position: ArrayLike) -> Floats:
    """The 4 by 4 matrix that turns, and then moves."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, position
    return matrix


def from_angles(roll: float, pitch: float, yaw: float) -> Floats:
    """Rz(yaw) Ry(pitch) Rx(roll), in radians."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(at), math.sin(at)) for at in (roll, pitch, yaw))
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def unit_quaternion(given: ArrayLike, name: str) -> Floats:
    """The argument called `name` as x, y, z, w of length one, or an InputError."""
    quaternion = finite_array(given, name, 1)
    if len(quaternion) != 4 or not quaternion.any():
        raise InputError(f"{name} must be a quaternion [x, y, z, w] that is not zero", (name,))
    return np.asarray(quaternion / math.hypot(*quaternion))


def from_quaternion(quaternion: Floats) -> Floats:
    """The rotation of a unit quaternion x, y, z, w."""
    x, y, z, w = quaternion.tolist()
    halves = np.array(
        [
            [0.5 - y * y - z * z, x * y - z * w, x * z + y * w],
            [x * y + z * w, 0.5 - x * x - z * z, y * z - x * w],
            [x * z - y * w, y * z + x * w, 0.5 - x * x - y * y],
        ]
    )
    return np.asarray(2 * halves)


def quaternion_of(rotations: Floats) -> Floats:
    """x, y, z, w with w ≥ 0, for rotations (…, 3, 3)."""
    trace = np.trace(rotations, axis1=-2, axis2=-1)[..., None, None]
    skew = (rotations - rotations.mT)[..., [2, 0, 1], [1, 2, 0]]
    # 4 q qᵀ, of which the row with the largest diagonal is the most exact.
    outer = np.empty((*rotations.shape[:-2], 4, 4))
    outer[..., :3, :3] = rotations + rotations.mT + (1 - trace) * np.eye(3)
    outer[..., 3, :3], outer[..., :3, 3], outer[..., 3, 3] = skew, skew, 1 + trace[..., 0, 0]
    best = np.diagonal(outer, axis1=-2, axis2=-1).argmax(axis=-1)
    rows = np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :]
    return np.asarray(rows * np.where(rows[..., 3:] < 0, -1, 1) / norms(rows)[..., None])


def exact_rotation(given: ArrayLike) -> Floats:
    """As `rotation_of`, with a matrix that was typed with few digits made orthogonal."""
    matrix = rotation_of(given)
    if np.abs(matrix.T @ matrix - np.eye(3)).max() < ROUND_OFF:
        return matrix
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
