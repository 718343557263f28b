"""Solid cylinders with flat ends."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints, dots, norms
from gcsplan.errors import InputError
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces
from gcsplan.geometry.placement import exact_rotation, length_of, triple
from gcsplan.geometry.solids import Solids


class Cylinder:
    """A solid cylinder around `center`, with its whole `height` along `axis` (default z).

    A `rotation`, as for a mesh, turns that axis.
    """

    dimension = 3

    def __init__(
        self,
        center: ArrayLike,
        radius: float,
        height: float,
        axis: ArrayLike = (0, 0, 1),
        *,
        rotation: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.center = triple(center, "center")
        self.radius, self.height = length_of(radius, "radius"), length_of(height, "height")
        direction = triple(axis, "axis")
        if rotation is not None:
            direction = exact_rotation(rotation) @ direction
        if not direction.any():
            raise InputError("axis must not be zero", ("axis",))
        direction = direction / np.abs(direction).max()
        self.axis = direction / np.linalg.norm(direction)
        reach = self.radius * np.sqrt(np.maximum(0, 1 - self.axis**2))
        reach += self.height / 2 * np.abs(self.axis)
        self.lower, self.upper = self.center - reach, self.center + reach


class Cylinders(ConvexPieces):
    def __init__(self, cylinders: Sequence[Cylinder]) -> None:
        super().__init__([each.lower for each in cylinders], [each.upper for each in cylinders])
        self._centers = np.array([each.center for each in cylinders])
        self._axes = np.array([each.axis for each in cylinders])
        self._radii = np.array([each.radius for each in cylinders])
        self._halves = np.array([each.height / 2 for each in cylinders])

    def solids(self) -> Solids:
        return Solids.cylinders(self._centers, self._axes, self._radii, 2 * self._halves)

    def project(self, which: Ints, points: Floats) -> Floats:
        axes, offsets = self._axes[which], points - self._centers[which]
        along = dots(offsets, axes)
        across = offsets - along[:, None] * axes
        beyond = along - along.clip(-self._halves[which], self._halves[which])
        outside = np.maximum(0, 1 - self._radii[which] / np.maximum(norms(across), 1e-150))
        return np.asarray(points - beyond[:, None] * axes - outside[:, None] * across)

    def least(self, which: Ints, normal: Floats) -> Floats:
        along = self._axes[which] @ normal
        across = norms(normal - along[:, None] * self._axes[which])
        reach = self._halves[which] * np.abs(along) + self._radii[which] * across
        return np.asarray(self._centers[which] @ normal - reach)


class CylinderKind(ObstacleKind[Cylinder]):
    positions = ("center",)
    form = Form(
        "cylinder",
        Cylinder,
        "Around center, with its whole height along axis (default z).",
        {"center": "vector", "radius": "length", "height": "length"},
        {"axis": "vector", "rotation": "turn"},
        arguments=lambda each: {
            key: getattr(each, key) for key in ("center", "radius", "height", "axis")
        },
    )

    def pieces(self, obstacles: Sequence[Cylinder], matters: Matters) -> list[Pieces]:
        return [Cylinders(obstacles)]

    def facets(self, obstacle: Cylinder) -> Floats:
        across = np.cross(obstacle.axis, np.eye(3)[np.abs(obstacle.axis).argmin()])
        across *= obstacle.radius / np.linalg.norm(across)
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None]
        rim = np.cos(angles) * across + np.sin(angles) * np.cross(obstacle.axis, across)
        after, hub = np.roll(rim, -1, axis=0), np.zeros_like(rim)
        up = obstacle.axis * obstacle.height / 2
        faces = [
            (hub + up, rim + up, after + up),
            (hub - up, after - up, rim - up),
            (rim - up, after - up, after + up),
            (rim - up, after + up, rim + up),
        ]
        return np.asarray(obstacle.center + np.concatenate([np.stack(face, 1) for face in faces]))
