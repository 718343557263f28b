"""All of a world's obstacles as convex pieces, with exact distances from points and segments."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms, ragged_ranges
from gcsplan.freespace.obstacles.pieces import BoxPieces, Cylinders, Ellipsoids, Pieces
from gcsplan.freespace.obstacles.polytopes import Polytopes
from gcsplan.freespace.obstacles.shapes import Cylinder, Mesh
from gcsplan.freespace.obstacles.topology import MeshTopology
from gcsplan.freespace.obstacles.triangles import Triangles
from gcsplan.freespace.world import Obstacle, World
from gcsplan.geometry import Box, Ellipsoid, Polytope
from gcsplan.geometry.distance import box_gaps
from gcsplan.geometry.tree import BoxTree

_KINDS: dict[type, Callable[[Any], Pieces]] = {
    Box: BoxPieces,
    Ellipsoid: Ellipsoids,
    Cylinder: Cylinders,
    Polytope: Polytopes,
}


class Obstacles:
    """Piece k has the box `lower[k]` to `upper[k]` and is part of obstacle `owners[k]`.

    Free points lie in the box `floor` to `ceiling`. Regions keep `margin` from every piece: the
    clearance, or a trace if that is zero, so that regions do not meet through a thin wall.
    """

    def __init__(self, world: World) -> None:
        self.world, self.size, self.noise = world, world._size, world._noise
        self.trace = max(1e-6 * self.size, 1e3 * self.noise)
        self.margin = max(world.clearance, self.trace)
        self.floor, self.ceiling = world.lower + world.clearance, world.upper - world.clearance
        self._groups: list[Pieces] = []
        self._surfaces: dict[int, MeshTopology] = {}
        convex: dict[type, list[int]] = {}
        for index, obstacle in enumerate(world.obstacles):
            if not self._matters(obstacle.lower, obstacle.upper):
                continue
            if (triangles := _triangles(obstacle)) is not None:
                self._surfaces[index] = MeshTopology(triangles)
            else:
                kind = next(kind for kind in _KINDS if isinstance(obstacle, kind))
                convex.setdefault(kind, []).append(index)
        owners = [np.array(indices) for indices in convex.values()]
        self._groups += [
            _KINDS[kind]([world.obstacles[at] for at in convex[kind]]) for kind in convex
        ]
        self.owners: Ints = np.concatenate([*owners, self._add_surfaces()])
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
        for index, surface in self._surfaces.items():
            mesh = self.world.obstacles[index]
            rows = np.flatnonzero(((points >= mesh.lower) & (points <= mesh.upper)).all(axis=1))
            found[rows[surface.encloses(points[rows])]] = index
        return found

    def free(self, points: Floats, distance: float) -> Bools:
        """Whether each point is in bounds, in no obstacle, and at least `distance` from them."""
        free = np.asarray(norms(points - points.clip(self.floor, self.ceiling)) <= self.noise)
        free[free] = self.nearest(points[free], distance)[0] >= distance
        free[free] = self.enclosing(points[free]) < 0
        return np.asarray(free)

    def pushed(self, points: Floats, distance: float, times: int) -> Floats:
        """The points, each moved out to `distance` from its nearest piece, again and again."""
        points, rows = points.clip(self.floor, self.ceiling), np.arange(len(points))
        for _ in range(times):
            gaps, ways, _ = self.nearest(points[rows], distance)
            near = (gaps < distance * (1 - 1e-9)) & (gaps > self.noise)
            rows, steps = rows[near], ways[near] * (1 - distance / gaps[near, None])
            points[rows] = (points[rows] + steps).clip(self.floor, self.ceiling)
        return points

    def rims(self, count: int, random: np.random.Generator) -> Floats:
        """Up to `count` random points on the edges of obstacles, within the bounds."""
        found = [np.zeros((0, self.world.dimension))]
        for group in self._groups:
            share = count // len(self._groups)
            points = group.rims(4 * share, random)
            found.append(random.permutation(points[self._matters(points, points)])[:share])
        return np.concatenate(found)

    def _matters(self, lower: Floats, upper: Floats) -> Bools:
        gaps = box_gaps(lower, upper, self.floor, self.ceiling)
        return norms(gaps) <= self.margin + 4 * self.trace

    def _add_surfaces(self) -> Ints:
        faces: list[Floats] = []
        creases: list[Floats] = []
        owners = [np.zeros(0, dtype=np.intp)]
        for index, surface in self._surfaces.items():
            for found, parts in ((faces, surface.faces), (creases, surface.creases)):
                found.append(parts[self._matters(parts.min(axis=1), parts.max(axis=1))])
            owners.append(np.full(len(faces[-1]), index))
        if any(len(each) for each in faces):
            self._groups.append(Triangles(np.concatenate(faces), np.concatenate(creases)))
        return np.concatenate(owners)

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


def _triangles(obstacle: Obstacle) -> Floats | None:
    """The surface of a mesh, or of a solid polytope in space, for which this is much faster."""
    if isinstance(obstacle, Mesh):
        return obstacle.triangles
    if not isinstance(obstacle, Polytope) or obstacle.dimension != 3 or obstacle.vertices is None:
        return None
    from scipy.spatial import ConvexHull

    corners = obstacle.vertices
    if -obstacle._violation(obstacle.center) <= 1e-4 * np.ptp(corners, axis=0).max():
        return None
    return np.asarray(corners[ConvexHull(corners - obstacle.center).simplices])
