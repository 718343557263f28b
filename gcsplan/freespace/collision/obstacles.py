"""All of a world's obstacles as convex pieces, with exact distances from points and segments."""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms, ragged_ranges
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.table import pieces_of
from gcsplan.freespace.world import World
from gcsplan.geometry.distance import box_gaps
from gcsplan.geometry.tree import BoxTree


class ObstacleIndex:
    """Piece k has the box `lower[k]` to `upper[k]` and is part of obstacle `owners[k]`.

    Free points lie in the box `free_lower` to `free_upper`. Regions keep `margin` from every piece:
    the clearance, or `least_margin` if that is more, so that they do not meet through a thin wall.
    """

    def __init__(self, world: World) -> None:
        self.world, self.size, self.round_off = world, world._size, world._noise
        self.least_margin = max(1e-6 * self.size, 1e3 * self.round_off)
        self.margin = max(world.clearance, self.least_margin)
        self.free_lower, self.free_upper = (
            world.lower + world.clearance,
            world.upper - world.clearance,
        )
        self._parts = pieces_of(world.obstacles, self._matters)
        self._groups = [group for group, _ in self._parts if len(group.owners)]
        owners = [indices[group.owners] for group, indices in self._parts]
        self.owners: Ints = np.concatenate([np.zeros(0, dtype=np.intp), *owners])
        nothing = np.zeros((0, world.dimension))
        self.lower = np.concatenate([nothing, *(group.lower for group in self._groups)])
        self.upper = np.concatenate([nothing, *(group.upper for group in self._groups)])
        self._firsts = np.cumsum([0, *(len(group.lower) for group in self._groups)])
        middles, count = (self.lower + self.upper) / 2, len(self.owners)
        batches = np.array_split(np.arange(count), count // 30_000 + 1)
        witnesses = np.concatenate([self.project(rows, middles[rows]) for rows in batches])
        self._tree = BoxTree(self.lower, self.upper, witnesses)
        self.clusters = self._tree.clusters(np.sqrt(count) / 4)

    def project(self, pieces: Ints, points: Floats) -> Floats:
        nearest = np.empty_like(points)
        for group, which, rows in self._by_group(pieces):
            nearest[rows] = group.project(which, points[rows])
        return nearest

    def closest(self, pieces: Ints, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """How far along each segment it is nearest to its piece, and the way to it from there."""
        shares, ways = np.empty(len(pieces)), np.empty_like(starts)
        for group, which, rows in self._by_group(pieces):
            shares[rows], ways[rows] = group.closest(which, starts[rows], ends[rows])
        return shares, ways

    def least(self, pieces: Ints, normal: Floats) -> Floats:
        """At most the least value of normal · x on each piece."""
        values = np.empty(len(pieces))
        for group, which, rows in self._by_group(pieces):
            values[rows] = group.least(which, normal)
        return values

    def exact_least(self, piece: int, normal: Floats) -> float:
        group = int(self._firsts.searchsorted(piece, "right")) - 1
        return self._groups[group].exact_least(piece - self._firsts[group], normal)

    def nearest(self, points: Floats, reach: float) -> tuple[Floats, Floats, Ints]:
        """Each point's distance up to `reach`, the way to the nearest piece, and that piece."""
        distances, radii = np.full((2, len(points)), reach)
        ways, nearest = np.zeros_like(points), np.full(len(points), -1)
        for point, piece in self._tree.pairs(points, points, radii, "nearest"):
            way = self.project(piece, points[point]) - points[point]
            np.minimum.at(distances, point, length := norms(way))
            best = length == distances[point]
            ways[point[best]], nearest[point[best]] = way[best], piece[best]
            radii[point] = np.minimum(radii[point], distances[point])
        return distances, ways, nearest

    def clear(self, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Whether each segment keeps a positive `distance` from every piece."""
        owner, firsts, lasts = self._chopped(starts, ends)
        radii, blocked = np.full(len(owner), distance), np.zeros(len(starts), dtype=bool)
        for part, piece in self._tree.pairs(firsts, lasts, radii, "any"):
            open_ = ~blocked[owner[part]]
            part, piece = part[open_], piece[open_]
            for group, which, rows in self._by_group(piece):
                near = group.within(which, firsts[part[rows]], lasts[part[rows]], distance)
                blocked[owner[part[rows][near]]] = True
        blocked[owner[radii < 0]] = True
        return ~blocked

    def contacts(self, starts: Floats, ends: Floats, distance: float) -> tuple[Ints, Floats]:
        """The segments that come within `distance` of a piece, and how far along them they do."""
        owner, firsts, lasts = self._chopped(starts, ends)
        segments, shares = [np.zeros(0, dtype=np.intp)], [np.zeros(0)]
        for part, piece in self._tree.pairs(firsts, lasts, np.full(len(owner), distance)):
            share, way = self.closest(piece, starts[owner[part]], ends[owner[part]])
            segments.append(owner[part][norms(way) < distance])
            shares.append(share[norms(way) < distance])
        return np.concatenate(segments), np.concatenate(shares)

    def enclosing(self, points: Floats) -> Ints:
        """For each point the closed mesh that it is in, or −1. Pieces are only its surface."""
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
            gaps, ways, _ = self.nearest(points[rows], distance)
            near = (gaps < distance * (1 - 1e-9)) & (gaps > self.round_off)
            rows, steps = rows[near], ways[near] * (1 - distance / gaps[near, None])
            points[rows] = (points[rows] + steps).clip(self.free_lower, self.free_upper)
        return points

    def boundary_samples(self, count: int, random: np.random.Generator) -> Floats:
        """Up to `count` random points on the edges of obstacles, within the bounds."""
        found = [np.zeros((0, self.world.dimension))]
        for group in self._groups:
            share = count // len(self._groups)
            points = group.boundary_samples(4 * share, random)
            found.append(random.permutation(points[self._matters(points, points)])[:share])
        return np.concatenate(found)

    def _matters(self, lower: Floats, upper: Floats) -> Bools:
        gaps = box_gaps(lower, upper, self.free_lower, self.free_upper)
        return norms(gaps) <= self.margin + 4 * self.least_margin

    def _by_group(self, pieces: Ints) -> Iterator[tuple[Pieces, Ints, Ints | slice]]:
        if len(self._groups) == 1:
            yield self._groups[0], pieces, slice(None)
            return
        for group, first in zip(self._groups, self._firsts, strict=False):
            rows = np.flatnonzero((pieces >= first) & (pieces < first + len(group.lower)))
            if len(rows):
                yield group, pieces[rows] - first, rows

    def _chopped(self, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
        """Long segments in parts, whose boxes hold fewer pieces."""
        longest = 4 * self.size / np.sqrt(len(self.owners) + 1)
        counts = (norms(ends - starts) / longest).astype(np.intp) + 1
        place, owner = ragged_ranges(np.zeros_like(counts), counts)
        steps = ((ends - starts) / counts[:, None])[owner]
        firsts = starts[owner] + place[:, None] * steps
        return owner, firsts, firsts + steps
