"""Ellipsoids and balls as obstacles."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, Ints, dots, norms
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces, in_space
from gcsplan.geometry import Ellipsoid, Point, forms, nearest_points
from gcsplan.geometry.solids import Solids
from gcsplan.tolerances import ROUND_OFF


class Ellipsoids(ConvexPieces):
    def __init__(self, ellipsoids: Sequence[Ellipsoid]) -> None:
        super().__init__([each.lower for each in ellipsoids], [each.upper for each in ellipsoids])
        self._centers = np.array([each.center for each in ellipsoids])
        self._radii = np.array([each.radii for each in ellipsoids])
        self._axes = np.array([each.rotation for each in ellipsoids])

    def solids(self) -> Solids:
        if self._centers.shape[1] == 3:
            return Solids.ellipsoids(self._centers, self._radii, self._axes)
        axes = np.tile(np.eye(3), (len(self._axes), 1, 1))
        axes[:, :2, :2] = self._axes
        return Solids.ellipsoids(in_space(self._centers), self._radii[:, [0, 1, 1]], axes)

    def project(self, which: Ints, points: Floats) -> Floats:
        """x = r² y / (r² + λ) in its own frame, with λ ≥ 0 by Newton's method on 1 / ‖x / r‖."""
        axes, radii = self._axes[which], self._radii[which]
        local = np.einsum("ki,kij->kj", points - self._centers[which], axes)
        squares, multiplier = np.where(radii > 0, radii**2, 1.0), np.zeros((len(which), 1))
        for _ in range(50):
            scaled = radii * local / (squares + multiplier)
            level = norms(scaled)
            if not (level > 1 + ROUND_OFF).any():
                break
            slope = np.maximum(dots(scaled, scaled / (squares + multiplier)), 1e-300)
            multiplier += (np.maximum(level - 1, 0) * level**2 / slope)[:, None]
        return np.asarray(points + np.einsum("kij,kj->ki", axes, radii * scaled - local))

    def least(self, which: Ints, normal: Floats) -> Floats:
        reach = norms(normal @ self._axes[which] * self._radii[which])
        return np.asarray(self._centers[which] @ normal - reach)


class EllipsoidKind(ObstacleKind[Ellipsoid]):
    form = forms.ELLIPSOID

    def pieces(self, obstacles: Sequence[Ellipsoid], matters: Matters) -> list[Pieces]:
        return [Ellipsoids(obstacles)]

    def corners(
        self, obstacle: Ellipsoid, sides: int, outside: bool, facing: Sequence[Floats]
    ) -> Floats:
        step, axes = 2 * np.pi / sides, obstacle.rotation * obstacle.radii
        angles = step * np.arange(sides)
        for point in facing if obstacle.radii.all() else ():
            local = np.linalg.solve(
                axes, nearest_points(obstacle, Point(point))[0] - obstacle.center
            )
            angles = np.sort(np.append(angles, np.arctan2(local[1], local[0]) % (2 * np.pi)))
        halves = np.diff(angles, append=2 * np.pi) / 2 * outside
        circle = np.column_stack([np.cos(angles + halves), np.sin(angles + halves)])
        return np.asarray(obstacle.center + (circle / np.cos(halves)[:, None]) @ axes.T)

    def complexity(self, obstacle: Ellipsoid, sides: int) -> int:
        return sides


class BallKind(EllipsoidKind):
    form = forms.BALL
