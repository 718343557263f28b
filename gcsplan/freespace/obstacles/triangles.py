"""Triangles in space, as convex pieces."""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.freespace.obstacles.kind import Matters
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.topology import Topology, unit_normals
from gcsplan.geometry.distance import shares_along
from gcsplan.geometry.solids import Solids


class Surfaces(Pieces):
    """The faces that matter, from the mesh of each owner."""

    def __init__(self, meshes: dict[int, Topology], matters: Matters) -> None:
        def near(parts: Floats) -> Floats:
            return parts[matters(parts.min(axis=1), parts.max(axis=1))]

        self._meshes = meshes
        self._boxes = np.array([[mesh.lower, mesh.upper] for mesh in meshes.values()])
        faces = [near(mesh.faces) for mesh in self._meshes.values()]
        self.owners = np.repeat(list(meshes), [len(each) for each in faces])
        self._corners = corners = np.concatenate(faces)
        # The segments (n, 2, 3) where a surface folds or ends.
        self._creases = np.concatenate([near(mesh.creases) for mesh in self._meshes.values()])
        self._normals = unit_normals(corners)
        self._sides = np.roll(corners, -1, axis=1) - corners
        self._inward = np.cross(self._normals[:, None], self._sides)
        self.lower, self.upper = corners.min(axis=1), corners.max(axis=1)

    def enclosing(self, points: Floats) -> Ints:
        found = np.full(len(points), -1)
        for owner, mesh, rows in self._meshes_around(points):
            found[rows[mesh.encloses(points[rows])]] = owner
        return found

    def fills(self, centers: Floats, halves: Floats) -> Bools:
        """True only for boxes that lie wholly inside one owner."""
        found = np.zeros(len(centers), dtype=bool)
        for _, mesh, rows in self._meshes_around(centers):
            found[rows] |= mesh.fills(centers[rows], halves[rows])
        return found

    def solids(self) -> Solids:
        return Solids.hulls(self._corners)

    def project(self, which: Ints, points: Floats) -> Floats:
        corners, sides, normals = self._corners[which], self._sides[which], self._normals[which]
        offsets = points[:, None] - corners
        ways = shares_along(points[:, None], corners, sides)[..., None] * sides - offsets
        way = ways[np.arange(len(which)), dots(ways, ways).argmin(axis=1)]
        over = dots(offsets, self._inward[which]).min(axis=1) > 0
        return points + np.where(
            over[:, None], -dots(offsets[:, :1], normals[:, None]) * normals, way
        )

    def least(self, which: Ints, normal: Floats) -> Floats:
        return np.asarray((self._corners[which] @ normal).min(axis=1))

    def boundary_samples(self, count: int, random: np.random.Generator) -> Floats:
        creases = self._creases
        if not len(creases):
            return super().boundary_samples(count, random)
        # Short creases frame small openings, so they get more than their share.
        weights = np.sqrt(norms(creases[:, 1] - creases[:, 0])).cumsum()
        places = (np.arange(count) + random.random(count)) * (weights[-1] / count)
        starts, ends = creases[weights.searchsorted(places).clip(max=len(creases) - 1)].swapaxes(
            0, 1
        )
        return np.asarray(starts + random.random((count, 1)) * (ends - starts))

    def _meshes_around(self, points: Floats) -> Iterator[tuple[int, Topology, Ints]]:
        """Each owner whose box holds some of the points, its mesh, and those points' rows."""
        order, owners = points[:, 0].argsort(), list(self._meshes)
        points, (lower, upper) = points[order], self._boxes.swapaxes(0, 1)
        firsts = points[:, 0].searchsorted(lower[:, 0])
        lasts = points[:, 0].searchsorted(upper[:, 0], "right")
        for at in np.flatnonzero(firsts < lasts):
            some = points[span := slice(firsts[at], lasts[at])]
            if len(rows := order[span][((some >= lower[at]) & (some <= upper[at])).all(axis=1)]):
                yield owners[at], self._meshes[owners[at]], rows
