"""Planes between a segment and convex pieces, as in IRIS (Deits and Tedrake, 2014).

Every piece ends up at least the margin beyond one of the planes. That is checked by the piece's
support function, so it holds whatever the segment and however the planes' directions were found.
"""

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.collision.layer import PLANE_SLACK, TOUCHING, Planes
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.geometry.distance import box_gaps, shares_along
from gcsplan.geometry.tree import Clusters

_BATCH = 48  # clusters that are opened, or pieces that are measured, together at first
_ROUNDING_TILT = 1e-6  # radians; even less would cut off an end of a long segment


def separate(pieces: Pieces, clusters: Clusters, planes: Planes) -> bool:
    """`Layer.separate`: the nearest piece that is not yet cut off gets the next plane."""
    separation = _Separation(pieces, clusters, planes)
    while (first := separation.nearest()) is not None:
        if separation.distances[first] <= TOUCHING * planes.margin:
            return False
        separation.cut_off(first)
    return True


class _Separation:
    """The planes so far, and what none of them cuts off: whole clusters, and single pieces.

    A cluster is opened only once it may hold the nearest piece. A piece's distance is a lower bound
    until its offset from the segment is known.
    """

    def __init__(self, pieces: Pieces, clusters: Clusters, planes: Planes) -> None:
        self._all, self._clusters, self._planes = pieces, clusters, planes
        self._start, self._end = planes.start, planes.end
        bounds = self._at_least(clusters.lower, clusters.upper)
        self._closed = bounds.argsort(kind="stable")
        self._closed_bounds = bounds[self._closed]
        self._pieces, self.distances = np.zeros(0, dtype=np.intp), np.zeros(0)
        self._offsets = np.zeros((0, len(planes.start)))
        self._to_open, self._to_measure = _BATCH, _BATCH

    def nearest(self) -> int | None:
        """The place in `distances` of the nearest piece, if any is left."""
        while len(self._pieces) or len(self._closed):
            if len(self._closed) and self._closed_bounds[0] <= self.distances.min(initial=np.inf):
                self._open()
            elif np.isnan(self._offsets[first := int(self.distances.argmin()), 0]):
                self._measure()
            else:
                return first
        return None

    def cut_off(self, first: int) -> None:
        planes, clusters = self._planes, self._clusters
        normal = self._offsets[first] / self.distances[first]
        step = self._end - self._start
        if 0 < abs(tilt := normal @ step) < _ROUNDING_TILT * norms(step):
            normal = normal - tilt / (step @ step) * step
            normal /= norms(normal)
        limit = self._all.exact_least(self._pieces[first], normal) - planes.margin
        room = max(0.0, limit - max(normal @ self._start, normal @ self._end))
        lowest = limit - PLANE_SLACK * room - planes.round_off / 4
        planes.rows = np.concatenate([planes.rows, [[*normal, limit, lowest]]])
        left = self._left_by(-1, self._all.least(self._pieces, normal))
        left[first] = False
        self._pieces, self.distances = self._pieces[left], self.distances[left]
        self._offsets = self._offsets[left]
        corners = np.where(normal > 0, clusters.lower[self._closed], clusters.upper[self._closed])
        left = corners @ normal - planes.margin < planes.limits[-1]
        self._closed, self._closed_bounds = self._closed[left], self._closed_bounds[left]

    def _left_by(self, plane: int, heights: Floats) -> Bools:
        """Which pieces of these least heights the plane cannot cut off. It moves for the rest."""
        reaches = heights - self._planes.margin
        left = reaches < self._planes.rows[plane, -1]
        self._planes.limits[plane] = reaches[~left].min(initial=self._planes.limits[plane])
        return np.asarray(left)

    def _open(self) -> None:
        count = self._to_open
        new = self._clusters.members(self._closed[:count])
        self._closed, self._closed_bounds = self._closed[count:], self._closed_bounds[count:]
        self._to_open *= 3
        for plane, normal in enumerate(self._planes.normals):
            if len(new):
                new = new[self._left_by(plane, self._all.least(new, normal))]
        bounds = self._at_least(self._all.lower[new], self._all.upper[new])
        self._pieces = np.append(self._pieces, new)
        self.distances = np.append(self.distances, bounds)
        self._offsets = np.concatenate(
            [self._offsets, np.full((len(new), len(self._start)), np.nan)]
        )

    def _measure(self) -> None:
        rows, count = np.flatnonzero(np.isnan(self._offsets[:, 0])), self._to_measure
        rows = rows[self.distances[rows].argpartition(min(count, len(rows) - 1))[:count]]
        starts, ends = (np.tile(at, (len(rows), 1)) for at in (self._start, self._end))
        self._offsets[rows] = self._all.closest(self._pieces[rows], starts, ends)[1]
        self.distances[rows], self._to_measure = norms(self._offsets[rows]), 2 * count

    def _at_least(self, lower: Floats, upper: Floats) -> Floats:
        """At most each box's distance from the segment."""
        start, end = self._start, self._end
        offsets, step = (lower + upper) / 2 - start, end - start
        to_middle = norms(offsets - shares_along(offsets, 0 * step, step)[:, None] * step)
        to_box = norms(box_gaps(lower, upper, np.minimum(start, end), np.maximum(start, end)))
        return np.maximum(to_box, to_middle - norms(upper - lower) / 2)
