"""Convex solids in space, many to an object, in the terms of the arm's kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints, norms, ragged_ranges
from gcsplan.kernels.arm.tables import BALL, BOX, CYLINDER, ELLIPSOID, HULL


@dataclass(frozen=True, eq=False)
class Solids:
    """Solid k is a core of one of the `shapes` around `centers[k]`, grown by `radii[k]`.

    The core reaches `halves[k]` along the columns of `turns[k]`; None stands for no turn at all. A
    hull has the next `counts[k]` rows of `corners`, which are relative to its centre and turn.
    """

    shapes: Ints
    centers: Floats
    halves: Floats
    radii: Floats
    turns: Floats | None
    counts: Ints
    corners: Floats

    @staticmethod
    def boxes(
        centers: ArrayLike,
        halves: ArrayLike,
        radii: ArrayLike = 0.0,
        turns: ArrayLike | None = None,
    ) -> "Solids":
        """Also balls, which have no `halves`, and capsules, which have one."""
        middles = np.reshape(centers, (-1, 3)).astype(float)
        count = len(middles)
        sides, grown = np.empty((count, 3)), np.empty(count)
        sides[:], grown[:] = halves, radii
        rotations = None if turns is None else np.reshape(turns, (count, 3, 3)).astype(float)
        shapes = np.where(sides.any(axis=1), BOX, BALL)
        return Solids(
            shapes, middles, sides, grown, rotations, np.zeros(count, np.intp), middles[:0]
        )

    @staticmethod
    def cylinders(
        centers: ArrayLike, axes: ArrayLike, radii: ArrayLike, heights: ArrayLike
    ) -> "Solids":
        halves = np.column_stack([radii, radii, np.divide(heights, 2)])
        made = Solids.boxes(centers, halves, 0.0, frames_along(np.reshape(axes, (-1, 3))))
        return replace(made, shapes=np.full(len(halves), CYLINDER))

    @staticmethod
    def capsules(ends: ArrayLike, radii: ArrayLike) -> "Solids":
        starts, lasts = np.reshape(ends, (-1, 2, 3)).swapaxes(0, 1)
        halves = norms(lasts - starts)[:, None] * [0, 0, 0.5]
        return Solids.boxes((starts + lasts) / 2, halves, radii, frames_along(lasts - starts))

    @staticmethod
    def ellipsoids(centers: ArrayLike, radii: ArrayLike, turns: ArrayLike) -> "Solids":
        made = Solids.boxes(centers, radii, 0.0, turns)
        is_ball = np.ptp(made.halves, axis=1) == 0
        return replace(
            made,
            shapes=np.where(is_ball, BALL, ELLIPSOID),
            halves=made.halves * ~is_ball[:, None],
            radii=made.halves[:, 0] * is_ball,
        )

    @staticmethod
    def hulls(corners: Floats) -> "Solids":
        """From an array (hulls, corners, 3), such as triangles."""
        lower, upper = corners.min(axis=1), corners.max(axis=1)
        made, count = Solids.boxes((lower + upper) / 2, (upper - lower) / 2), len(corners)
        return replace(
            made,
            shapes=np.full(count, HULL),
            counts=np.full(count, corners.shape[1]),
            corners=(corners - made.centers[:, None]).reshape(-1, 3),
        )

    @staticmethod
    def joined(parts: Sequence["Solids"]) -> "Solids":
        if len(parts) < 2:
            return parts[0] if parts else Solids.boxes(np.zeros((0, 3)), 0.0)
        is_turned = any(part.turns is not None for part in parts)
        return Solids(
            turns=np.concatenate([part.all_turns for part in parts]) if is_turned else None,
            **{
                key: np.concatenate([getattr(part, key) for part in parts])
                for key in ("shapes", "centers", "halves", "radii", "counts", "corners")
            },
        )

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def all_turns(self) -> Floats:
        return np.broadcast_to(np.eye(3), (len(self), 3, 3)) if self.turns is None else self.turns

    @property
    def extents(self) -> Floats:
        """Half the sides of a box along the axes around each."""
        turned = self.halves if self.turns is None else np.abs(self.turns) @ self.halves[..., None]
        return np.asarray(turned.reshape(-1, 3) + self.radii[:, None])

    @property
    def core_radii(self) -> Floats:
        """How far each core reaches from its centre."""
        reach = norms(self.halves)
        reach = np.where(self.shapes == CYLINDER, norms(self.halves[:, 1:]), reach)
        reach = np.where(self.shapes == ELLIPSOID, self.halves.max(axis=1), reach)
        if len(hulls := np.flatnonzero(self.counts)):
            firsts = (self.counts.cumsum() - self.counts)[hulls]
            reach[hulls] = np.maximum.reduceat(norms(self.corners), firsts)
        return reach

    def moved(self, pose: Floats) -> "Solids":
        """By a 4 by 4 matrix."""
        turn = pose[:3, :3]
        return replace(
            self, centers=self.centers @ turn.T + pose[:3, 3], turns=turn @ self.all_turns
        )

    def some(self, which: Ints) -> "Solids":
        rows = ragged_ranges((self.counts.cumsum() - self.counts)[which], self.counts[which])[0]
        arrays = (each[which] for each in (self.shapes, self.centers, self.halves, self.radii))
        shapes, centers, halves, radii = arrays
        turns = None if self.turns is None else self.turns[which]
        return Solids(shapes, centers, halves, radii, turns, self.counts[which], self.corners[rows])  # type: ignore[arg-type]


def frames_along(axes: Floats) -> Floats:
    """Rotations (n, 3, 3) whose z is along each of the axes (n, 3). Any, for an axis of zero."""
    lengths = norms(axes)[:, None]
    x, y, z = np.where(lengths > 0, axes / np.maximum(lengths, 1e-300), [0, 0, 1.0]).T
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    rows = [[1 + sign * x * x * a, b, x], [sign * b, sign + y * y * a, y], [-sign * x, -y, z]]
    return np.asarray(np.transpose(rows, (2, 0, 1)))
