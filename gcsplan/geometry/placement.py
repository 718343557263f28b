"""The arguments that size and place a body in space, checked."""

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError


def triple(given: ArrayLike, name: str) -> Floats:
    vector = finite_array(given, name, 1)
    if len(vector) != 3:
        raise InputError(f"{name} has {len(vector)} numbers; it must have 3", (name,))
    return vector


def length_of(given: float, name: str) -> float:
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
    matrix = np.eye(3)
    for axis, angle in enumerate(angles):
        turn, plane = np.eye(3), [(axis + 1) % 3, (axis + 2) % 3]
        cosine, sine = np.cos(angle), np.sin(angle)
        turn[np.ix_(plane, plane)] = [[cosine, -sine], [sine, cosine]]
        matrix = turn @ matrix
    return matrix
