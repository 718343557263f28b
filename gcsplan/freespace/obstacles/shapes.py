"""The obstacles that are not among the convex sets."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError, Key
from gcsplan.files import FilePath
from gcsplan.freespace.readers.mesh_files import load_triangles


class Polygon:
    """A polygon in the plane, convex or not, with its `vertices` and those of its `holes` in order.

    Where an outline crosses itself, all that it encloses is solid. Two vertices make a thin wall.
    """

    dimension = 2

    def __init__(
        self, vertices: ArrayLike, holes: Iterable[ArrayLike] = (), *, name: str | None = None
    ) -> None:
        self.name = name
        self.vertices = _outline(vertices, ("vertices",), 2)
        self.holes = tuple(_outline(hole, ("holes", at), 3) for at, hole in enumerate(holes))
        self.lower, self.upper = self.vertices.min(axis=0), self.vertices.max(axis=0)
        for index, hole in enumerate(self.holes):
            if (hole < self.lower).any() or (hole > self.upper).any():
                raise InputError("this hole reaches outside its polygon", ("holes", index))


class Cylinder:
    """A solid cylinder around `center`, with its whole `height` along `axis` (default z)."""

    dimension = 3

    def __init__(
        self,
        center: ArrayLike,
        radius: float,
        height: float,
        axis: ArrayLike = (0, 0, 1),
        *,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.center = _triple(center, "center")
        self.radius, self.height = _length(radius, "radius"), _length(height, "height")
        direction = _triple(axis, "axis")
        if not direction.any():
            raise InputError("axis must not be zero", ("axis",))
        direction = direction / np.abs(direction).max()
        self.axis = direction / np.linalg.norm(direction)
        reach = self.radius * np.sqrt(np.maximum(0, 1 - self.axis**2))
        reach += self.height / 2 * np.abs(self.axis)
        self.lower, self.upper = self.center - reach, self.center + reach

    @property
    def _facets(self) -> Floats:
        """A faceted surface, for drawing."""
        across = np.cross(self.axis, np.eye(3)[np.abs(self.axis).argmin()])
        across *= self.radius / np.linalg.norm(across)
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None]
        rim = np.cos(angles) * across + np.sin(angles) * np.cross(self.axis, across)
        after, hub = np.roll(rim, -1, axis=0), np.zeros_like(rim)
        up = self.axis * self.height / 2
        faces = [
            (hub + up, rim + up, after + up),
            (hub - up, after - up, rim - up),
            (rim - up, after - up, after + up),
            (rim - up, after + up, rim + up),
        ]
        return np.asarray(self.center + np.concatenate([np.stack(face, 1) for face in faces]))


class Mesh:
    """The surface in an STL, OBJ, PLY, GLB or COLLADA `file`. Its closed parts are solid.

    It is converted to metres if the file states its units, multiplied by `scale` (one number or
    three), turned by `rotation` (a matrix, or roll, pitch and yaw in radians about the fixed x, y
    and z axes) and moved by `position`. `triangles` holds the result.
    """

    dimension = 3

    def __init__(
        self,
        file: FilePath,
        scale: ArrayLike = 1.0,
        position: ArrayLike = (0, 0, 0),
        rotation: ArrayLike = (0, 0, 0),
        *,
        name: str | None = None,
    ) -> None:
        if not isinstance(file, str | os.PathLike):
            raise InputError("file must be the name of a mesh file", ("file",))
        self.name, self.file = name, Path(os.path.abspath(file))
        self.scale = _triple([scale] * 3 if np.isscalar(scale) else scale, "scale")  # type: ignore[arg-type]
        if not self.scale.all():
            raise InputError("scale must not be zero", ("scale",))
        self.position, self.rotation = _triple(position, "position"), _rotation(rotation)
        self.triangles = load_triangles(file) * self.scale @ self.rotation.T + self.position
        self.lower, self.upper = self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))
        finite_array([self.lower, self.upper], "scale", 2)


def _outline(given: ArrayLike, key: Key, fewest: int) -> Floats:
    points = finite_array(given, str(key[0]), 2)
    if points.shape[1] != 2 or len(points) < fewest:
        raise InputError(f"an outline needs at least {fewest} vertices, each [x, y]", key)
    limits.enforce(len(points), limits.MAX_EDGES, "vertices", key)
    return points


def _triple(given: ArrayLike, name: str) -> Floats:
    vector = finite_array(given, name, 1)
    if len(vector) != 3:
        raise InputError(f"{name} has {len(vector)} numbers; it must have 3", (name,))
    return vector


def _length(given: float, name: str) -> float:
    length = float(finite_array(given, name, 0))
    if length < 0:
        raise InputError(f"{name} is {length:g}; it must not be negative", (name,))
    return length


def _rotation(given: ArrayLike) -> Floats:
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
