"""How the faces of a mesh hang together: where it folds, and what it encloses."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.geometry.tree import BoxTree

_WELD = 2.0**-20  # of the mesh's size; files round to single precision
_SLIVER = 1e-10  # a triangle's area, relative to the squares of its sides
_FLAT = np.cos(np.radians(12))
# Rays start a little off their points, so that they do not run exactly through an edge.
# This is relative to the mesh's size.
_OFFSET = 1e-10 * np.array([0.7548776662466927, 0.5698402909980532, 0.0])


def unit_normals(corners: Floats) -> Floats:
    """Zero for triangles so thin that their normals are noise; those are only their sides."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normals = np.cross(first, second)
    sizes = norms(normals)
    solid = sizes > _SLIVER * (dots(first, first) + dots(second, second))
    return np.asarray(normals * (solid / np.where(solid, sizes, 1.0))[:, None])


class MeshTopology:
    """`faces` are the triangles without repeats, and `creases` the edges that are not flat."""

    def __init__(self, triangles: Floats) -> None:
        self.lower, self.upper = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        size = float((self.upper - self.lower).max()) or 1.0
        cells = ((triangles - self.lower) / (_WELD * size)).round().astype(np.int64)
        corners = _numbered(cells @ np.array([1, 2**21, 2**42]))
        exact = _numbered_rows(triangles.reshape(-1, 3)).reshape(-1, 3)
        self.faces = triangles[_firsts(np.sort(exact, axis=1))]
        proper = (corners != np.roll(corners, 1, axis=1)).all(axis=1)
        triangles, corners = triangles[proper], corners[proper]
        following = np.roll(corners, -1, axis=1)
        edges = _numbered(
            np.minimum(corners, following) * corners.size + np.maximum(corners, following)
        )
        distinct = _firsts(np.sort(corners, axis=1))
        self.creases = _creases(triangles[distinct], edges[distinct])
        shells = _shells(edges, distinct)
        self._walls, self._shell = triangles[shells >= 0], _numbered(shells[shells >= 0])
        self._signs = _signs(self._walls, self._shell)
        self._tree = BoxTree(self._walls.min(axis=1), self._walls.max(axis=1), self._walls[:, 0])
        self._top, self._offset = self._walls[..., 2].max(initial=-np.inf), size * _OFFSET

    def encloses(self, points: Floats) -> Bools:
        """Whether each point is inside a closed part, and not in a cavity of it."""
        point, shell = np.divmod(self._shells_around(points), max(len(self._signs), 1))
        # A negative sum is a mirrored part that only the box of a larger one surrounds.
        return np.asarray(np.bincount(point, self._signs[shell], len(points)) != 0)

    def fills(self, centers: Floats, halves: Floats) -> Bools:
        """True only for boxes that are enclosed throughout, whatever other parts cross them."""
        count, around = max(len(self._signs), 1), self._shells_around(centers)
        boxes, halves = np.unique(around // count), np.maximum(halves, 2 * self._offset)
        crossings = [np.zeros(0, dtype=np.intp)]
        for at, face in self._tree.pairs(centers[boxes], centers[boxes], norms(halves[boxes])):
            box = boxes[at]
            crosses = _meet(self._walls[face] - centers[box, None], halves[box])
            crossings.append(box[crosses] * count + self._shell[face[crosses]])
        crossing = np.unique(np.concatenate(crossings))
        cavities = crossing[self._signs[crossing % count] < 0]
        box, shell = np.divmod(np.append(np.setdiff1d(around, crossing), cavities), count)
        return np.asarray(np.bincount(box, self._signs[shell], len(centers)) > 0)

    def _shells_around(self, points: Floats) -> Ints:
        """Each pair of a point and a shell around it, as point × number of shells + shell."""
        starts, count = points + self._offset, len(self._signs)
        ends = np.maximum(starts, [-np.inf, -np.inf, self._top])
        crossings = [np.zeros(0, dtype=np.intp)]
        for ray, face in self._tree.pairs(starts, ends, np.zeros(len(points))):
            corners = self._walls[face] - starts[ray, None]
            second, third = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
            weights = second[..., 0] * third[..., 1] - second[..., 1] * third[..., 0]
            height = dots(weights, corners[..., 2])
            hit = (weights * np.sign(height)[:, None] > 0).all(axis=1)
            crossings.append(ray[hit] * count + self._shell[face[hit]])
        keys, times = np.unique(np.concatenate(crossings), return_counts=True)
        return np.asarray(keys[times % 2 == 1])


class HullTopology:
    """The same for the hull of `corners` (n, 3), which must have an inside. Its planes answer."""

    def __init__(self, corners: Floats) -> None:
        from scipy.spatial import ConvexHull

        self.lower, self.upper = corners.min(axis=0), corners.max(axis=0)
        self._middle = corners.mean(axis=0)
        hull = ConvexHull(corners - self._middle)
        self.faces = corners[hull.simplices]
        self._normals, self._offsets = hull.equations[:, :3], hull.equations[:, 3]
        # Neighbour k of a face lies across from its corner k.
        is_folded = dots(self._normals[:, None], self._normals[hull.neighbors]) < _FLAT
        face, corner = np.nonzero(is_folded & (hull.neighbors > np.arange(hull.nsimplex)[:, None]))
        self.creases = self.faces[face[:, None], (corner[:, None] + np.array([1, 2])) % 3]

    def encloses(self, points: Floats) -> Bools:
        return self.fills(points, np.zeros_like(points))

    def fills(self, centers: Floats, halves: Floats) -> Bools:
        heights = (centers - self._middle) @ self._normals.T + halves @ np.abs(self._normals.T)
        return np.asarray((heights + self._offsets < 0).all(axis=1))


Topology = MeshTopology | HullTopology


def _meet(triangles: Floats, halves: Floats) -> Bools:
    """Whether each triangle (n, 3, 3) meets a box around the origin, by 13 separating axes."""
    sides, units = np.roll(triangles, -1, axis=1) - triangles, np.eye(3)
    across = np.cross(sides[:, :, None], units).reshape(-1, 9, 3)
    normals = np.cross(sides[:, :1], sides[:, 1:2])
    axes = np.concatenate([np.broadcast_to(units, triangles.shape), normals, across], axis=1)
    shadows, reach = axes @ triangles.mT, dots(np.abs(axes), halves[:, None])
    return np.asarray(((shadows.min(axis=2) <= reach) & (shadows.max(axis=2) >= -reach)).all(1))


def _numbered(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)


def _numbered_rows(rows: Floats | Ints) -> Ints:
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), dtype=np.intp)
    numbers[order[1:]] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1).cumsum()
    return numbers


def _firsts(rows: Ints) -> Ints:
    return np.sort(np.unique(_numbered_rows(rows), return_index=True)[1])


def _creases(triangles: Floats, edges: Ints) -> Floats:
    sides = edges.ravel().argsort(kind="stable")
    _, first, uses = np.unique(edges.ravel()[sides], return_index=True, return_counts=True)
    normals, one, other = unit_normals(triangles), sides[first], sides[first + uses - 1]
    folded = (uses != 2) | (np.abs(dots(normals[one // 3], normals[other // 3])) < _FLAT)
    face, corner = np.divmod(one[folded], 3)
    return np.stack([triangles[face, corner], triangles[face, (corner + 1) % 3]], axis=1)


def _shells(edges: Ints, distinct: Ints) -> Ints:
    """For each face the closed shell that it belongs to, or −1.

    A shell uses each of its edges an even number of times. Two-sided exports repeat faces by
    mistake and abutting solids repeat them rightly, so both readings are tried.
    """
    shells = np.full(len(edges), -1)
    once = np.isin(np.arange(len(edges)), distinct)
    copies = _numbered_rows(np.sort(edges, axis=1))
    odd = once & (np.bincount(copies)[copies] % 2 == 1)
    for attempt, (wanted, most_uses) in enumerate(((once, 2), (once, np.inf), (odd, np.inf))):
        faces = np.flatnonzero(wanted & (shells < 0))
        if not len(faces):
            continue
        # Fins, such as a floor that a box stands on, are peeled off a few layers deep.
        for _ in range(20 if attempt else 0):
            faces = faces[(np.bincount(edges[faces].ravel())[edges[faces]] > 1).all(axis=1)]
        face, edge = np.arange(len(faces)).repeat(3), edges[faces].ravel()
        linked = np.bincount(edge)[edge] <= most_uses
        total = len(faces) + edges.size
        links = (np.ones(linked.sum()), (face[linked], len(faces) + edge[linked]))
        part = connected_components(coo_array(links, shape=(total, total)), directed=False)[1]
        part = part[: len(faces)].astype(np.intp)
        keys, uses = np.unique(part[face] * edges.size + edge, return_counts=True)
        closed = ~np.isin(part, keys[uses % 2 == 1] // edges.size)
        shells[faces[closed]] = 3 * part[closed] + attempt
    return shells


def _signs(walls: Floats, shell: Ints) -> Floats:
    """−1 for a cavity: a shell that faces the other way than a larger one around it."""
    if not len(walls):
        return np.zeros(0)
    lower, upper = np.full((shell.max() + 1, 3), np.inf), np.full((shell.max() + 1, 3), -np.inf)
    np.minimum.at(lower, shell, walls.min(axis=1))
    np.maximum.at(upper, shell, walls.max(axis=1))
    local = walls - lower[shell, None]
    volumes = np.bincount(shell, dots(local[:, 0], np.cross(local[:, 1], local[:, 2])))
    outermost = np.abs(volumes)
    signs = np.ones(len(volumes))
    for inner, outer in BoxTree(lower, upper, lower).pairs(lower, lower, np.zeros(len(lower))):
        around = ((lower[outer] < lower[inner]) & (upper[outer] > upper[inner])).all(axis=1)
        inner, outer = inner[around], outer[around]
        np.maximum.at(outermost, inner, np.abs(volumes[outer]))
        largest = np.abs(volumes[outer]) == outermost[inner]
        inner, outer = inner[largest], outer[largest]
        signs[inner] = np.where(volumes[inner] * volumes[outer] < 0, -1.0, 1.0)
    return signs
