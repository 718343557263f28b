"""All of a world's obstacles as convex pieces, with exact distances from points and segments."""

import copy
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.compiled_pieces import CompiledPieces
from gcsplan.freespace.collision.layer import Approaches, Layer
from gcsplan.freespace.collision.piece_tree import PieceTree
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.map_sides import CellSides
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.table import pieces_of
from gcsplan.freespace.world import World

_LEAST_MARGIN = 1e-6  # of the world's size
_PUSH_TOLERANCE = 1e-9  # of the distance to which a point is pushed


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
        self.layers: tuple[Layer, ...] = ()
        self._parts: tuple[tuple[Pieces, Ints], ...] = ()
        parts = pieces_of(world.obstacles, self._matters)
        if world._grid is not None:
            sides = CellSides(world._grid, world.lower, world.upper)
            parts.append((sides, np.array([len(world.obstacles)])))
        self._add(parts)

    def with_obstacles(self, added: Sequence[Obstacle]) -> "ObstacleIndex":
        """A new index that fractions this one's layers."""
        other, first = copy.copy(self), len(self.world.obstacles)
        other.world = self.world._with_obstacles(added)
        other._add([(group, first + at) for group, at in pieces_of(added, self._matters)])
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
        return sum(len(group.lower) for group in self.groups)

    def owner(self, piece: int) -> int:
        for group in self.groups:
            if piece < len(group.lower):
                break
            piece -= len(group.lower)
        return next(int(at[group.owners[piece]]) for each, at in self._parts if each is group)

    def nearest(self, points: Floats, reach: float) -> tuple[Floats, Floats, Ints]:
        """Each point's distance up to `reach`, the vector to the nearest piece, and it or −1."""
        distances, offsets = np.full(len(points), float(reach)), np.zeros_like(points)
        nearest, first = np.full(len(points), -1), 0
        for layer in self.layers:
            distances, nearer, pieces = layer.nearest(points, distances)
            offsets = np.where(pieces[:, None] < 0, offsets, nearer)
            nearest = np.where(pieces < 0, nearest, first + pieces)
            first += sum(len(group.lower) for group in layer.groups)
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
        for group, indices in self._parts:
            inside = group.enclosing(points)
            found = np.where(inside < 0, found, indices[inside])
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

    def _add(self, parts: Sequence[tuple[Pieces, Ints]]) -> None:
        """Where the first layer is compiled, it takes all that it can."""
        self._parts += tuple(parts)
        groups = [group for group, _ in parts if len(group.owners)]
        if self.is_compiled:
            solid, groups = (
                [each for each in groups if each.has_solids == wanted] for wanted in (True, False)
            )
            first = self.layers[0] if self.layers else None
            first = (
                first.with_groups(solid)
                if isinstance(first, CompiledPieces)
                else CompiledPieces(solid)
            )
            self.layers = (first, *self.layers[1:])
        if groups:
            self.layers += (PieceTree(groups, self.size),)
