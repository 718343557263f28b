"""Boxes along the axes, and points, as obstacles."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces
from gcsplan.geometry import Box, forms


class BoxPieces(ConvexPieces):
    def project(self, which: Ints, points: Floats) -> Floats:
        return np.minimum(np.maximum(points, self.lower[which]), self.upper[which])

    def least(self, which: Ints, normal: Floats) -> Floats:
        return np.where(normal > 0, self.lower[which], self.upper[which]) @ normal


class BoxKind(ObstacleKind[Box]):
    form = forms.BOX

    def pieces(self, obstacles: Sequence[Box], matters: Matters) -> list[Pieces]:
        return [BoxPieces([each.lower for each in obstacles], [each.upper for each in obstacles])]

    def corners(self, obstacle: Box, sides: int, outside: bool, facing: Sequence[Floats]) -> Floats:
        (left, low), (right, high) = obstacle.lower, obstacle.upper
        return np.array([[left, low], [right, low], [right, high], [left, high]])


class PointKind(BoxKind):
    form = forms.POINT
