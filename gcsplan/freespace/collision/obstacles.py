"""All of a world's obstacles as convex pieces, with exact distances from points and segments."""

import copy
import itertools
import math
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.batches import Batch, Lot, lots_of, with_lots
from gcsplan.freespace.collision.compiled_pieces import CompiledPieces
from gcsplan.freespace.collision.layer import Approaches, Layer
from gcsplan.freespace.obstacles.map_sides import CellSides
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.world import World
from gcsplan.kernels.space.trees import TREES

_LEAST_MARGIN = 1e-6  # of the world's size
_PUSH_TOLERANCE = 1e-9  # of the distance to which a point is pushed
_MAP = -1  # its key
_LEAST_LOT = 32  # obstacles


class ObstacleIndex:
    """The obstacles that matter to the box `free_lower` to `free_upper`, where free points lie.

    That box is the world's less the clearance. Regions keep `margin` from every piece: the
    clearance, or `least_margin` if that is more, so that they do not meet through a thin wall.
    Points are arrays (n, d), and lengths are in the world's units. An owner is an index into
    `world.obstacles`; a map's is their number.
    """

    def __init__(self, world: World) -> None:
        self.size, self.round_off = world._size, world._noise
        self.least_margin = max(_LEAST_MARGIN * self.size, 1e3 * self.round_off)
        self._set_world(world)
        self._keys = np.arange(len(world.obstacles))  # of each obstacle, rising
        lots = lots_of(world.obstacles, self._keys, self._matters)
        if world._grid is not None:
            lots.append(Lot(np.array([_MAP]), (CellSides(world._grid, world.lower, world.upper),)))
        self._set_batches(with_lots((), lots, TREES, world.dimension, self.size))

    def changed(self, world: World, kept: Bools, lasts: bool = True) -> "ObstacleIndex":
        """For a world that has the obstacles of this one that are `kept`, and then any others.

        It shares this index's trees. Unless the change `lasts`, it takes the one tree that is kept
        spare for that, so that a query never pays for a merge.
        """
        other, batches, lots = copy.copy(self), list(self._batches), []
        keys, removed = self._keys[kept], self._keys[~kept]
        added = self._keys[-1:].sum() + 1 + np.arange(len(world.obstacles) - len(keys))
        other.world, other._keys = world, np.append(keys, added)
        if len(removed):
            hit = [batch.holds(removed) for batch in batches]
            pairs = list(zip(batches, hit, strict=True))
            shared = [lot.keys for each, own in pairs for lot in itertools.compress(each.lots, own)]
            # Those that shared a lot with a removed one are indexed anew, in smaller lots.
            mates = np.setdiff1d(np.concatenate([removed, *shared]), removed)
            again = [world.obstacles[at] for at in keys.searchsorted(mates)]
            lots = lots_of(again, mates, self._matters, max(math.isqrt(len(again)), _LEAST_LOT))
            batches = [left.compacted() for each, own in pairs if (left := each.only(~own))]
        lots += lots_of(world.obstacles[len(keys) :], added, self._matters)
        other._set_batches(with_lots(batches, lots, TREES - lasts, world.dimension, self.size))
        return other

    def since(self, first: int) -> "ObstacleIndex":
        """With the obstacles from number `first` on, and few others. It builds no compiled tree."""
        other, key = copy.copy(self), self._keys[first] if first < len(self._keys) else math.inf
        other._set_batches(
            [*filter(None, (each.only(each.is_since(key)) for each in self._batches))]
        )
        return other

    def with_clearance(self, clearance: float) -> "ObstacleIndex":
        """The same pieces, for a smaller robot."""
        other = copy.copy(self)
        other._set_world(self.world._with_clearance(clearance))
        return other

    @property
    def is_compiled(self) -> bool:
        return self.world.dimension in (2, 3)

    @property
    def groups(self) -> list[Pieces]:
        """All pieces, which are numbered through these in turn."""
        return [group for layer in self.layers for group in layer.groups]

    @property
    def count(self) -> int:
        return sum(layer.count for layer in self.layers)

    def owner(self, piece: int) -> int:
        for group in self.groups:
            if piece < len(group.lower):
                break
            piece -= len(group.lower)
        keys = (each.key_of(group, piece) for each in self._batches)
        return int(self._owners(np.array([next(key for key in keys if key is not None)]))[0])

    def nearest(self, points: Floats, reach: float) -> tuple[Floats, Floats, Ints]:
        """Each point's distance up to `reach`, the vector to the nearest piece, and it or −1."""
        distances, offsets = np.full(len(points), float(reach)), np.zeros_like(points)
        nearest, first = np.full(len(points), -1), 0
        for layer in self.layers:
            distances, nearer, pieces = layer.nearest(points, distances)
            offsets = np.where(pieces[:, None] < 0, offsets, nearer)
            nearest = np.where(pieces < 0, nearest, first + pieces)
            first += layer.count
        return distances, offsets, nearest

    def clear(self, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Whether each segment keeps a positive `distance` from every piece."""
        clear = np.ones(len(starts), dtype=bool)
        for layer in self.layers:
            clear[clear] = layer.clear(starts[clear], ends[clear], distance)
        return clear

    def approaches(self, starts: Floats, ends: Floats, reach: Floats | float) -> Approaches:
        """All pieces that are nearer to a segment than `reach`, which is one length or one each."""
        found = [Approaches(np.zeros(0, dtype=np.intp), np.zeros(0), starts[:0])]
        for layer in self.layers:
            found += layer.approaches(starts, ends, np.full(len(starts), reach, dtype=float))
        return Approaches(*map(np.concatenate, zip(*found, strict=True)))

    def pinches(self, line: Floats) -> Floats:
        """The points where a polyline comes nearer to a piece than the margin, a margin apart."""
        starts, steps, limit = line[:-1], np.diff(line, axis=0), self.margin - self.round_off
        segments, fractions, _ = self.approaches(starts, line[1:], limit)
        points = starts[segments] + fractions[:, None] * steps[segments]
        return np.asarray(points[np.unique(points // limit, axis=0, return_index=True)[1]])

    def enclosing(self, points: Floats) -> Ints:
        """For each point the solid that it is in, where pieces are only its surface, or −1."""
        found = np.full(len(points), -1)
        for batch in self._batches:
            for rows, keys in batch.enclosing(points):
                found[rows] = self._owners(keys)
        return found

    def free(self, points: Floats, distance: float) -> Bools:
        """Whether each point is in bounds, in no obstacle, and at least `distance` from them."""
        free = np.asarray(
            norms(points - points.clip(self.free_lower, self.free_upper)) <= self.round_off
        )
        free[free] = self.nearest(points[free], distance)[0] >= distance
        free[free] = self.enclosing(points[free]) < 0
        return np.asarray(free)

    def pushed(self, points: Floats, distance: float, times: int) -> Floats:
        """The points, each moved out to `distance` from its nearest piece, again and again."""
        points, rows = points.clip(self.free_lower, self.free_upper), np.arange(len(points))
        for _ in range(times):
            gaps, offsets, _ = self.nearest(points[rows], distance)
            near = (gaps < distance * (1 - _PUSH_TOLERANCE)) & (gaps > self.round_off)
            rows, steps = rows[near], offsets[near] * (1 - distance / gaps[near, None])
            points[rows] = (points[rows] + steps).clip(self.free_lower, self.free_upper)
        return points

    def boundary_samples(self, count: int, random: np.random.Generator) -> Floats:
        """Up to `count` random points on the edges of obstacles, within the bounds."""
        found = [np.zeros((0, self.world.dimension))]
        for group in (groups := self.groups):
            share = count // len(groups)
            points = group.boundary_samples(4 * share, random)
            found.append(random.permutation(points[self._matters(points, points)])[:share])
        return np.concatenate(found)

    def _matters(self, lower: Floats, upper: Floats) -> Bools:
        """Axis by axis, so that a smaller robot finds what stands in the corners of the bounds."""
        is_near = np.ones(lower.shape[:-1], dtype=bool)
        reach = self.margin + 4 * self.least_margin
        for axis, (low, high) in enumerate(zip(self.free_lower, self.free_upper, strict=True)):
            is_near &= (upper[..., axis] >= low - reach) & (lower[..., axis] <= high + reach)
        return is_near

    def _set_world(self, world: World) -> None:
        self.world, self.margin = world, max(world.clearance, self.least_margin)
        self.free_lower, self.free_upper = world._free_box

    def _owners(self, keys: Ints) -> Ints:
        return np.where(keys == _MAP, len(self._keys), self._keys.searchsorted(keys))

    def _set_batches(self, batches: Sequence[Batch]) -> None:
        """The first layer is compiled, if any can be."""
        self._batches = tuple(batches)
        first = [CompiledPieces([each.solid for each in batches])] if self.is_compiled else []
        self.layers: tuple[Layer, ...] = (*first, *(each.loose for each in batches if each.loose))
