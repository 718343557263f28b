"""Convex pieces of obstacles, many of one kind at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.geometry.distance import shares_along
from gcsplan.geometry.solids import Solids
from gcsplan.tolerances import LAST_DIGIT, PILED_ROUND_OFF

_TOUCHING = 1e-10  # a distance, relative to the segment's length

_QUICK_STEPS = 8  # of false position; then every other step halves the bracket
_MOST_STEPS = _QUICK_STEPS + 104  # enough to halve it down to rounding


def in_space(points: Floats) -> Floats:
    """Points (…, 2) of the plane as those of space with z = 0. Points in space stay as they are."""
    if points.shape[-1] == 3:
        return points
    lifted = np.zeros((*points.shape[:-1], 3))
    lifted[..., :2] = points
    return lifted


class Pieces(ABC):
    """Each method takes the numbers of some pieces, and a row of its other arrays for each.

    Piece k lies in the box `lower[k]` to `upper[k]`, and is part of obstacle `owners[k]` among
    those that the pieces were made from.
    """

    lower: Floats
    upper: Floats
    owners: Ints

    @property
    def has_solids(self) -> bool:
        return type(self).solids is not Pieces.solids

    @property
    def has_inside(self) -> bool:
        """Whether the pieces are only the surface of something solid."""
        return type(self).enclosing is not Pieces.enclosing

    def solids(self) -> Solids:
        """The same pieces in space, as kernels take them. The plane is that of z = 0."""
        raise NotImplementedError

    def enclosing(self, points: Floats) -> Ints:
        """Where the pieces are only a surface: the owner that each point is inside, or −1."""
        return np.full(len(points), -1)

    @abstractmethod
    def project(self, which: Ints, points: Floats) -> Floats:
        """The nearest point of each piece."""

    def least(self, which: Ints, normal: Floats) -> Floats:
        """At most the least value of normal · x on each piece; here, that on its box."""
        return np.where(normal > 0, self.lower[which], self.upper[which]) @ normal

    def exact_least(self, piece: int, normal: Floats) -> float:
        return float(self.least(np.array([piece]), normal)[0])

    def within(self, which: Ints, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Whether each segment comes nearer to its piece than `distance`. Most are settled by one
        point near the piece, and the plane that faces it."""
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
        near[rows] = norms(self.closest(which[rows], starts[rows], ends[rows])[1]) < distance
        return near

    def closest(self, which: Ints, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """How far along each segment it is nearest to its piece, and the way to it from there.

        The squared distance is convex along a segment; its slope's zero is found by false position.
        That crawls where the segment nearly runs along a face, so bisection joins in.
        """
        steps = ends - starts
        first, last = (self.project(which, points) - points for points in (starts, ends))
        slopes = -np.column_stack([dots(first, steps), dots(last, steps)])
        shares = (slopes[:, 0] < 0).astype(float)
        ways = np.where(shares[:, None] > 0, last, first)
        rows = np.flatnonzero((slopes[:, 0] < 0) & (slopes[:, 1] > 0))
        slopes, bracket = slopes[rows], np.tile([0.0, 1.0], (len(rows), 1))
        previous, spans = np.full(len(rows), -1), norms(steps)
        for count in range(_MOST_STEPS):
            if not len(rows):
                break
            share = dots(bracket, slopes[:, ::-1] * [1, -1]) / (slopes[:, 1] - slopes[:, 0])
            if count >= _QUICK_STEPS and count % 2:
                share = bracket.mean(axis=1)
            points = starts[rows] + share[:, None] * steps[rows]
            shares[rows], ways[rows] = share, self.project(which[rows], points) - points
            slope, each = -dots(ways[rows], steps[rows]), np.arange(len(rows))
            side = (slope > 0).astype(np.intp)
            slopes[each, 1 - side] *= np.where(side == previous, 0.5, 1.0)  # the Illinois rule
            bracket[each, side], slopes[each, side] = share, slope
            open_ = np.abs(slope) > PILED_ROUND_OFF * spans[rows] * norms(ways[rows])
            open_ &= norms(ways[rows]) > _TOUCHING * spans[rows]
            open_ &= bracket[:, 1] - bracket[:, 0] > LAST_DIGIT
            rows, bracket, slopes, previous = (
                rows[open_],
                bracket[open_],
                slopes[open_],
                side[open_],
            )
        return shares, ways

    def boundary_samples(self, count: int, random: np.random.Generator) -> Floats:
        """Random points on the pieces, many of them on the edges around which paths bend."""
        which = random.integers(len(self.lower), size=count)
        shares = random.uniform(-0.5, 1.5, (count, self.lower.shape[1]))
        return self.project(which, self.lower[which] + shares * (self.upper - self.lower)[which])


class ConvexPieces(Pieces):
    """Pieces that are each a whole obstacle, unless `owners` is set otherwise."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower, self.upper = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
        self.owners = np.arange(len(self.lower))


class JoinedPieces(Pieces):
    """One or more groups of pieces, numbered in turn. It has no `owners` of its own."""

    def __init__(self, groups: Sequence[Pieces]) -> None:
        self._groups = groups
        self._firsts = np.cumsum([0, *(len(group.lower) for group in groups)])
        self.lower = np.concatenate([group.lower for group in groups])
        self.upper = np.concatenate([group.upper for group in groups])

    def project(self, which: Ints, points: Floats) -> Floats:
        nearest = np.empty_like(points)
        for group, own, rows in self._by_group(which):
            nearest[rows] = group.project(own, points[rows])
        return nearest

    def closest(self, which: Ints, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        shares, ways = np.empty(len(which)), np.empty_like(starts)
        for group, own, rows in self._by_group(which):
            shares[rows], ways[rows] = group.closest(own, starts[rows], ends[rows])
        return shares, ways

    def within(self, which: Ints, starts: Floats, ends: Floats, distance: float) -> Bools:
        near = np.empty(len(which), dtype=bool)
        for group, own, rows in self._by_group(which):
            near[rows] = group.within(own, starts[rows], ends[rows], distance)
        return near

    def least(self, which: Ints, normal: Floats) -> Floats:
        values = np.empty(len(which))
        for group, own, rows in self._by_group(which):
            values[rows] = group.least(own, normal)
        return values

    def exact_least(self, piece: int, normal: Floats) -> float:
        group = int(self._firsts.searchsorted(piece, "right")) - 1
        return self._groups[group].exact_least(piece - self._firsts[group], normal)

    def _by_group(self, which: Ints) -> Iterator[tuple[Pieces, Ints, Ints | slice]]:
        if len(self._groups) == 1:
            yield self._groups[0], which, slice(None)
            return
        for group, first in zip(self._groups, self._firsts, strict=False):
            rows = np.flatnonzero((which >= first) & (which < first + len(group.lower)))
            if len(rows):
                yield group, which[rows] - first, rows
