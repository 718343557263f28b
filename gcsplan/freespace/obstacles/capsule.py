"""Capsules: the points within a radius of a segment."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints, finite_array, norms
from gcsplan.errors import InputError
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.ellipsoid import BallKind
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces, in_space
from gcsplan.geometry import Ball
from gcsplan.geometry.distance import shares_along
from gcsplan.geometry.placement import length_of
from gcsplan.geometry.solids import Solids


class Capsule:
    """The points within `radius` of the segment between two `ends`, in the plane or in space."""

    def __init__(self, ends: ArrayLike, radius: float, *, name: str | None = None) -> None:
        self.name = name
        self.ends, self.radius = finite_array(ends, "ends", 2), length_of(radius, "radius")
        if self.ends.shape not in ((2, 2), (2, 3)):
            raise InputError("ends must be two points, each [x, y] or [x, y, z]", ("ends",))
        self.lower = self.ends.min(axis=0) - self.radius
        self.upper = self.ends.max(axis=0) + self.radius

    @property
    def dimension(self) -> int:
        return len(self.lower)


class Capsules(ConvexPieces):
    def __init__(self, ends: Floats, radii: Floats) -> None:
        """From the ends (n, 2, d) of the segments, and a radius for each."""
        super().__init__(ends.min(axis=1) - radii[:, None], ends.max(axis=1) + radii[:, None])
        self._ends, self._radii = ends, radii

    def solids(self) -> Solids:
        return Solids.capsules(in_space(self._ends), self._radii)

    def project(self, which: Ints, points: Floats) -> Floats:
        starts, steps = self._ends[which, 0], self._ends[which, 1] - self._ends[which, 0]
        offsets = starts + shares_along(points, starts, steps)[:, None] * steps - points
        outside = np.maximum(0, 1 - self._radii[which] / np.maximum(norms(offsets), 1e-150))
        return np.asarray(points + outside[:, None] * offsets)

    def least(self, which: Ints, normal: Floats) -> Floats:
        heights = self._ends[which] @ normal
        return np.asarray(heights.min(axis=1) - self._radii[which] * norms(normal))


class CapsuleKind(ObstacleKind[Capsule]):
    positions = ("ends",)
    form = Form(
        "capsule",
        Capsule,
        "Within radius of the segment between the two ends.",
        {"ends": "matrix", "radius": "length"},
    )

    def pieces(self, obstacles: Sequence[Capsule], matters: Matters) -> list[Pieces]:
        ends, radii = [each.ends for each in obstacles], [each.radius for each in obstacles]
        return [Capsules(np.array(ends), np.array(radii))]

    def corners(
        self, obstacle: Capsule, sides: int, outside: bool, facing: Sequence[Floats]
    ) -> Floats:
        # Facing a point beside each end makes the long sides exact.
        across = (obstacle.ends[1] - obstacle.ends[0])[::-1] * [1, -1]
        across *= 2 * obstacle.radius / max(float(norms(across)), 1e-150)
        return np.concatenate(
            [
                BallKind().corners(
                    Ball(end, obstacle.radius),
                    sides,
                    outside,
                    [*facing, end + across, end - across],
                )
                for end in obstacle.ends
            ]
        )

    def facets(self, obstacle: Capsule) -> Floats:
        """Rings from pole to pole, of which each half goes round one end."""
        step = obstacle.ends[1] - obstacle.ends[0]
        axes = np.linalg.svd(step[None])[2]
        axes[0] *= -1 if axes[0] @ step < 0 else 1
        tilts = np.linspace([-np.pi / 2, 0], [0, np.pi / 2], 9).T.reshape(-1, 1, 1)
        turns = np.linspace(0, 2 * np.pi, 33)[:, None]
        around = np.cos(turns) * axes[1] + np.sin(turns) * axes[2]
        rings = obstacle.radius * (np.sin(tilts) * axes[0] + np.cos(tilts) * around)
        rings += obstacle.ends.repeat(9, axis=0)[:, None]
        low, after, high, above = rings[:-1, :-1], rings[:-1, 1:], rings[1:, :-1], rings[1:, 1:]
        return np.stack([low, after, above, low, above, high], axis=2).reshape(-1, 3, 3)

    def complexity(self, obstacle: Capsule, sides: int) -> int:
        return sides
