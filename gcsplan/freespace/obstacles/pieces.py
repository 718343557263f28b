"""Convex pieces of obstacles, many of one kind at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.freespace.obstacles.shapes import Cylinder
from gcsplan.geometry import Box, Ellipsoid, Polytope
from gcsplan.geometry.distance import shares_along


class Pieces(ABC):
    """Each method takes the numbers of some pieces, and a row of its other arrays for each."""

    lower: Floats
    upper: Floats

    @abstractmethod
    def project(self, which: Ints, points: Floats) -> Floats:
        """The nearest point of each piece."""

    @abstractmethod
    def least(self, which: Ints, normal: Floats) -> Floats:
        """At most the least value of normal · x on each piece."""

    def exact_least(self, piece: int, normal: Floats) -> float:
        return float(self.least(np.array([piece]), normal)[0])

    def within(self, which: Ints, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Whether each segment comes nearer to its piece than `distance`."""
        return norms(self.closest(which, starts, ends)[1]) < distance

    def closest(self, which: Ints, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """How far along each segment it is nearest to its piece, and the way to it from there.

        The squared distance is convex along a segment; its slope's zero is found by false position.
        """
        steps = ends - starts
        first, last = (self.project(which, points) - points for points in (starts, ends))
        slopes = -np.column_stack([dots(first, steps), dots(last, steps)])
        shares = (slopes[:, 0] < 0).astype(float)
        ways = np.where(shares[:, None] > 0, last, first)
        rows = np.flatnonzero((slopes[:, 0] < 0) & (slopes[:, 1] > 0))
        slopes, bracket = slopes[rows], np.tile([0.0, 1.0], (len(rows), 1))
        previous, spans = np.full(len(rows), -1), norms(steps)
        for _ in range(60):
            if not len(rows):
                break
            share = dots(bracket, slopes[:, ::-1] * [1, -1]) / (slopes[:, 1] - slopes[:, 0])
            points = starts[rows] + share[:, None] * steps[rows]
            shares[rows], ways[rows] = share, self.project(which[rows], points) - points
            slope, each = -dots(ways[rows], steps[rows]), np.arange(len(rows))
            side = (slope > 0).astype(np.intp)
            slopes[each, 1 - side] *= np.where(side == previous, 0.5, 1.0)  # the Illinois rule
            bracket[each, side], slopes[each, side] = share, slope
            open_ = np.abs(slope) > 1e-12 * spans[rows] * norms(ways[rows])
            open_ &= norms(ways[rows]) > 1e-10 * spans[rows]
            open_ &= bracket[:, 1] - bracket[:, 0] > 1e-15
            rows, bracket, slopes, previous = (
                rows[open_],
                bracket[open_],
                slopes[open_],
                side[open_],
            )
        return shares, ways

    def rims(self, count: int, random: np.random.Generator) -> Floats:
        """Random points on the pieces, many of them on the edges around which paths bend."""
        which = random.integers(len(self.lower), size=count)
        shares = random.uniform(-0.5, 1.5, (count, self.lower.shape[1]))
        return self.project(which, self.lower[which] + shares * (self.upper - self.lower)[which])


class BoxPieces(Pieces):
    def __init__(self, boxes: Sequence[Box | Ellipsoid | Cylinder | Polytope]) -> None:
        self.lower = np.array([each.lower for each in boxes])
        self.upper = np.array([each.upper for each in boxes])

    def within(self, which: Ints, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Most are settled by one point near the piece, and the plane that faces it."""
        steps = ends - starts
        middles = (self.lower[which] + self.upper[which]) / 2
        probes = starts + shares_along(middles, starts, steps)[:, None] * steps
        near, rows = np.zeros(len(which), dtype=bool), np.arange(len(which))
        for _ in range(2):
            first, step, nearest = starts[rows], steps[rows], self.project(which[rows], probes)
            ways = nearest - probes
            gaps = norms(ways)
            beyond = dots(ways, nearest - first) - np.maximum(dots(ways, step), 0)
            near[rows] = gaps < distance
            unsure = (gaps >= distance) & (beyond < distance * gaps)
            probes = (first + shares_along(nearest, first, step)[:, None] * step)[unsure]
            rows = rows[unsure]
        near[rows] = super().within(which[rows], starts[rows], ends[rows], distance)
        return near

    def project(self, which: Ints, points: Floats) -> Floats:
        return np.minimum(np.maximum(points, self.lower[which]), self.upper[which])

    def least(self, which: Ints, normal: Floats) -> Floats:
        return np.where(normal > 0, self.lower[which], self.upper[which]) @ normal


class Ellipsoids(BoxPieces):
    def __init__(self, ellipsoids: Sequence[Ellipsoid]) -> None:
        super().__init__(ellipsoids)
        self._centers = np.array([each.center for each in ellipsoids])
        self._radii = np.array([each.radii for each in ellipsoids])
        self._axes = np.array([each.rotation for each in ellipsoids])

    def project(self, which: Ints, points: Floats) -> Floats:
        """x = r² y / (r² + λ) in its own frame, with λ ≥ 0 by Newton's method on 1 / ‖x / r‖."""
        axes, radii = self._axes[which], self._radii[which]
        local = np.einsum("ki,kij->kj", points - self._centers[which], axes)
        squares, multiplier = np.where(radii > 0, radii**2, 1.0), np.zeros((len(which), 1))
        for _ in range(50):
            scaled = radii * local / (squares + multiplier)
            level = norms(scaled)
            if not (level > 1 + 1e-14).any():
                break
            slope = np.maximum(dots(scaled, scaled / (squares + multiplier)), 1e-300)
            multiplier += (np.maximum(level - 1, 0) * level**2 / slope)[:, None]
        return np.asarray(points + np.einsum("kij,kj->ki", axes, radii * scaled - local))

    def least(self, which: Ints, normal: Floats) -> Floats:
        reach = norms(normal @ self._axes[which] * self._radii[which])
        return np.asarray(self._centers[which] @ normal - reach)


class Cylinders(BoxPieces):
    def __init__(self, cylinders: Sequence[Cylinder]) -> None:
        super().__init__(cylinders)
        self._centers = np.array([each.center for each in cylinders])
        self._axes = np.array([each.axis for each in cylinders])
        self._radii = np.array([each.radius for each in cylinders])
        self._halves = np.array([each.height / 2 for each in cylinders])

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
