"""Cutting off the parts of boxes that hold no free point.

The points near one convex piece are a convex set, so a box is blocked if its corners are.
"""

import itertools
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.obstacles.pieces import JoinedPieces
from gcsplan.freespace.obstacles.triangles import Surfaces
from gcsplan.tolerances import NEGLIGIBLE

_PASSES = 3
_WORTH_A_PASS = 0.9  # a box is looked at again if a side has shrunk to this share
_DOUBT = 500  # round-offs by which a point must miss the clearance to count as blocked
_ANY_AXIS = 0.08  # beside 1 for an axis along which the distance changes most
_MIDDLE = 0.3  # of a side: how far from its middle a box may be cut, to meet a piece's end
_TINY = 1e-300


class Trimmed(NamedTuple):
    """Boxes (n, d), of which those with `lower > upper` on some axis are wholly blocked.

    The ball of radius `room` around each centre is free. `depth` estimates how far obstacles reach
    into the box, `needs` (n, d) how much a cut across each axis would help, from 0 to 1, and `cuts`
    (n, d) where to make it.
    """

    lower: Floats
    upper: Floats
    room: Floats
    depth: Floats
    needs: Floats
    cuts: Floats

    @property
    def are_left(self) -> Bools:
        return np.asarray((self.lower <= self.upper).all(axis=1))


def untouched(lower: Floats, upper: Floats) -> Trimmed:
    """For boxes that are known to be free."""
    sides = upper - lower
    needs = sides / np.maximum(sides.max(axis=1, keepdims=True), _TINY)
    room = np.nextafter(norms(sides) / 2, np.inf)
    return Trimmed(lower, upper, room, np.zeros(len(lower)), needs, (lower + upper) / 2)


class Trimmer:
    def __init__(self, obstacles: ObstacleIndex) -> None:
        self._obstacles, self._round_off = obstacles, obstacles.round_off
        self._pieces = JoinedPieces(obstacles.groups) if obstacles.groups else None
        self._surfaces = [group for group in obstacles.groups if isinstance(group, Surfaces)]
        self._clearance, size = obstacles.world.clearance, obstacles.world.dimension
        # Without clearance, obstacles that touch leave no way between them.
        self._limit = max(self._clearance - _DOUBT * self._round_off, 2 * self._round_off)
        self._axes = np.flatnonzero(obstacles.free_upper > obstacles.free_lower).repeat(2)
        self._signs = np.resize([-1.0, 1.0], len(self._axes))
        self._faces = np.eye(size)[self._axes] * self._signs[:, None]
        spans = [(-1, 1) if axis in self._axes else (0,) for axis in range(size)]
        corners = np.array(list(itertools.product(*spans)), dtype=float)
        self._corners = np.array([corners[corners @ face > 0] for face in self._faces])

    def trimmed(self, lower: Floats, upper: Floats) -> Trimmed:
        """Every free point of each box is in what is left of it."""
        boxes = untouched(lower.copy(), upper.copy())
        rows = np.arange(len(lower))
        for _ in range(_PASSES):
            if len(rows):
                sides = boxes.upper[rows] - boxes.lower[rows]
                for whole, part in zip(
                    boxes, self._pass(boxes.lower[rows], boxes.upper[rows]), strict=True
                ):
                    whole[rows] = part
                left = boxes.upper[rows] - boxes.lower[rows]
                rows = rows[(left < _WORTH_A_PASS * sides).any(axis=1) & (left >= 0).all(axis=1)]
        return boxes

    def _pass(self, lower: Floats, upper: Floats) -> Trimmed:
        boxes, centers = untouched(lower, upper), (lower + upper) / 2
        radii = norms(upper - lower) / 2
        reach = self._obstacles.margin + 2 * float(radii.max())
        distances, ways, pieces = self._obstacles.nearest(centers, reach)
        boxes.room[:] = distances - self._obstacles.margin
        is_blocked = distances + radii < self._limit
        apart = np.flatnonzero(distances > radii + self._round_off)
        is_blocked[apart] |= self._obstacles.enclosing(centers[apart]) >= 0
        # A seam between two solids is a surface too, so distances never block a box upon it.
        rows = np.flatnonzero(~is_blocked & (distances <= radii) & (radii > self._limit))
        halves = (upper[rows] - lower[rows]) / 2 - self._round_off
        for surfaces in self._surfaces:
            is_blocked[rows] |= surfaces.fills(centers[rows], halves.clip(0))
        boxes.upper[is_blocked] = -np.inf
        rows = np.flatnonzero(~is_blocked & (boxes.room < radii))
        if len(rows):
            cut = self._cut(lower[rows], upper[rows], ways[rows], pieces[rows], reach)
            for whole, part in zip(boxes, cut, strict=True):
                whole[rows] = whole[rows] - part if whole is boxes.room else part
        return boxes

    def _cut(self, lower: Floats, upper: Floats, way: Floats, piece: Ints, reach: float) -> Trimmed:
        """Probes the middle of each face. `room` is how far the centre moves."""
        assert self._pieces is not None
        centers, halves, (count, size) = (lower + upper) / 2, (upper - lower) / 2, lower.shape
        probes = centers[:, None] + halves[:, None] * self._faces
        distances, ways, pieces = self._obstacles.nearest(probes.reshape(-1, size), 2 * reach)
        ways, pieces = ways.reshape(probes.shape), pieces.reshape(count, -1)
        box, face = np.nonzero(distances.reshape(count, -1) < self._limit)
        corners = centers[box, None] + halves[box, None] * self._corners[face]
        misses = self._ways(pieces[box, face], corners)
        gaps = norms(misses)
        is_covered = (gaps < self._limit).all(axis=1)

        ways, pieces = np.hstack([way[:, None], ways]), np.column_stack([piece, pieces])
        contacts = np.hstack([centers[:, None], probes]) + ways
        turns = (np.abs(ways) / np.maximum(norms(ways), _TINY)[..., None]).max(axis=1)
        open_, inward = ~is_covered, -self._faces[face]
        across = np.abs(misses[open_]) / np.maximum(gaps[open_], _TINY)[..., None]
        np.maximum.at(turns, box[open_], across.max(axis=1, initial=0.0))

        box, face, inward = box[is_covered], face[is_covered], inward[is_covered]
        axes, sides = self._axes[face], 2 * halves[box, self._axes[face]]
        depths = self._depths(
            pieces[box, face + 1], corners[is_covered], gaps[is_covered], inward, sides
        )
        low = self._signs[face] < 0
        lower[box[low], axes[low]] += depths[low]
        upper[box[~low], axes[~low]] -= depths[~low]
        is_left = (lower <= upper).all(axis=1)
        lower[~is_left] = upper[~is_left] = centers[~is_left]

        moved, centers, halves = centers, (lower + upper) / 2, (upper - lower) / 2
        beyond = np.abs(contacts - centers[:, None]) - halves[:, None]
        inside = np.minimum(beyond[..., self._axes[::2]].max(axis=2), 0)
        depth = (self._clearance - norms(np.maximum(beyond, 0)) - inside).max(axis=1)
        needs = halves * (turns + _ANY_AXIS)
        needs /= np.maximum(needs.max(axis=1, keepdims=True), _TINY)
        ends = np.hstack([self._pieces.lower[pieces], self._pieces.upper[pieces]])
        nearest = np.abs(ends - centers[:, None]).argmin(axis=1)
        cuts = np.take_along_axis(ends, nearest[:, None], axis=1)[:, 0]
        cuts = np.where(np.abs(cuts - centers) <= 2 * _MIDDLE * halves, cuts, centers)
        upper[~is_left] = -np.inf
        return Trimmed(lower, upper, norms(centers - moved), depth.clip(0), needs, cuts)

    def _depths(
        self, pieces: Ints, corners: Floats, gaps: Floats, inward: Floats, sides: Floats
    ) -> Floats:
        """How far faces, whose `corners` (n, k, d) are blocked, stay so as they move `inward`.

        The distance is convex along each corner's way. Newton's step from the far end is exact for
        a flat piece; where it falls short, the chord from the near end is safe.
        """
        limit, inward, sides = self._limit, inward[:, None], sides[:, None]
        ways = self._ways(pieces, corners + sides[..., None] * inward)
        far = norms(ways)
        rates = np.maximum(-dots(ways, inward) / np.maximum(far, _TINY), NEGLIGIBLE)
        steps = np.where(far < limit, sides, sides - (far - limit + self._round_off) / rates)
        steps = steps.clip(0, sides)
        reached = norms(self._ways(pieces, corners + steps[..., None] * inward))
        shares = np.where(reached < limit, 1.0, (limit - gaps) / np.maximum(reached - gaps, _TINY))
        return np.where((far < limit).all(axis=1), np.inf, (steps * shares).min(axis=1))

    def _ways(self, pieces: Ints, points: Floats) -> Floats:
        """From each of the points (n, k, d) to the piece of its row."""
        assert self._pieces is not None
        flat = points.reshape(-1, points.shape[2])
        nearest = self._pieces.project(pieces.repeat(points.shape[1]), flat)
        return (nearest - flat).reshape(points.shape)
