"""The boundary of a polygonal area, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry.distance import shares_along


def area_of(geometry: Any) -> MultiPolygon:
    """The polygons among the parts of a geometry, or of several."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    solid = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return MultiPolygon(list(parts[solid]))


def cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def lengths(vectors: Floats) -> Floats:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def left_normals(vectors: Floats) -> Floats:
    return vectors[:, ::-1] * [-1, 1] / np.maximum(lengths(vectors), 1e-300)[:, None]


def offsets_to_segments(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The vector from each point to the nearest point of its segment."""
    steps = ends - starts
    return shares_along(points, starts, steps)[:, None] * steps - (points - starts)


@dataclass(frozen=True, eq=False)
class Rings:
    """Closed outlines with the area on their left. Edge k runs from vertex k to `after[k]`."""

    points: Floats
    ring: Ints  # of each vertex, ascending
    polygon: Ints  # of each ring; a polygon's first ring is its outer one

    @staticmethod
    def around(area: MultiPolygon) -> "Rings":
        polygons = shapely.get_parts(shapely.orient_polygons(area))
        outlines, polygon = shapely.get_rings(polygons, return_index=True)
        points, ring = shapely.get_coordinates(outlines, return_index=True)
        # A ring's last point repeats its first.
        kept = np.flatnonzero((ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1))
        return Rings(points[kept], ring[kept], polygon)

    def area(self) -> MultiPolygon:
        outlines = np.asarray(shapely.linearrings(self.points, indices=self.ring))
        return area_of(shapely.polygons(outlines, indices=self.polygon))

    @cached_property
    def sizes(self) -> Ints:
        """For each vertex, the number of vertices in its ring."""
        return np.bincount(self.ring)[self.ring]

    def stepped(self, vertices: Ints, steps: Ints | int) -> Ints:
        first = self._first[vertices]
        return np.asarray(first + (vertices - first + steps) % self.sizes[vertices])

    @cached_property
    def _first(self) -> Ints:
        return self.ring.searchsorted(self.ring)

    @cached_property
    def after(self) -> Ints:
        return self.stepped(np.arange(len(self.ring)), 1)

    @cached_property
    def before(self) -> Ints:
        return self.stepped(np.arange(len(self.ring)), -1)

    @cached_property
    def edges(self) -> Floats:
        return np.asarray(self.points[self.after] - self.points)

    @cached_property
    def turns(self) -> Floats:
        """The angle at each vertex: positive in a corner of the area, negative at an obstacle's."""
        incoming = self.edges[self.before]
        return np.asarray(np.arctan2(cross(incoming, self.edges), (incoming * self.edges).sum(1)))

    @cached_property
    def tree(self) -> shapely.STRtree:
        ends = np.stack([self.points, self.points[self.after]], axis=1)
        return shapely.STRtree(np.asarray(shapely.linestrings(ends)))
