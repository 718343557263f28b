"""Boxes along the axes, and points, as obstacles."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces, in_space
from gcsplan.geometry import Box, forms
from gcsplan.geometry.solids import Solids


class BoxPieces(ConvexPieces):
    """The points within `radius` of the boxes (n, d) from `core_lower` to `core_upper`."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, radius: float = 0.0) -> None:
        super().__init__(lower, upper)
        self.core_lower, self.core_upper, self.radius = self.lower, self.upper, radius
        if radius:
            self.lower, self.upper = self.lower - radius, self.upper + radius

    def solids(self) -> Solids:
        lower, upper = in_space(self.core_lower), in_space(self.core_upper)
        return Solids.boxes((lower + upper) / 2, (upper - lower) / 2, self.radius)

    def project(self, which: Ints, points: Floats) -> Floats:
        nearest = np.minimum(np.maximum(points, self.core_lower[which]), self.core_upper[which])
        if not self.radius:
            return nearest
        offsets = points - nearest
        return nearest + offsets * (self.radius / np.maximum(norms(offsets), self.radius))[:, None]

    def least(self, which: Ints, normal: Floats) -> Floats:
        corners = np.where(normal > 0, self.core_lower[which], self.core_upper[which])
        return np.asarray(corners @ normal - self.radius * norms(normal))


class BoxKind(ObstacleKind[Box]):
    form = forms.BOX

    def pieces(self, obstacles: Sequence[Box], matters: Matters) -> list[Pieces]:
        return [BoxPieces([each.lower for each in obstacles], [each.upper for each in obstacles])]

    def corners(self, obstacle: Box, sides: int, outside: bool, facing: Sequence[Floats]) -> Floats:
        (left, low), (right, high) = obstacle.lower, obstacle.upper
        return np.array([[left, low], [right, low], [right, high], [left, high]])


class PointKind(BoxKind):
    form = forms.POINT
