"""Obstacle-free polytopes, grown as in IRIS (Deits and Tedrake, 2014).

Every piece of every obstacle ends up at least the margin beyond one of the region's planes. That
is checked by the piece's support function, so it holds whatever the seed and however the planes'
directions were found.
"""

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.geometry.distance import box_gaps, shares_along

_BATCH = 48  # clusters that are opened, or pieces that are measured, together at first


def grow(obstacles: ObstacleIndex, start: Floats, end: Floats) -> Region | None:
    """A region that holds the segment if that is free, or None if it runs into an obstacle.

    The nearest piece that is not yet cut off gets the plane that faces the segment.
    """
    growth = _Growth(obstacles, start, end)
    while (first := growth.nearest()) is not None:
        if growth.distances[first] <= obstacles.margin / 100:
            return None
        growth.cut_off(first)
    return Region(np.reshape(growth.normals, (-1, len(start))), np.array(growth.limits))


class _Growth:
    """The planes so far, and what none of them cuts off: whole clusters, and single pieces.

    A cluster is opened only once it may hold the nearest piece. A piece's distance is a lower bound
    until its way from the segment is known.
    """

    def __init__(self, obstacles: ObstacleIndex, start: Floats, end: Floats) -> None:
        self._obstacles, self._start, self._end = obstacles, start, end
        self.normals: list[Floats] = []
        self.limits: list[float] = []
        self._lowest: list[float] = []  # how far each limit may yet sink
        clusters = obstacles.clusters
        bounds = self._at_least(clusters.lower, clusters.upper)
        self._closed = bounds.argsort(kind="stable")
        self._closed_bounds = bounds[self._closed]
        self._pieces, self.distances = np.zeros(0, dtype=np.intp), np.zeros(0)
        self._ways = np.zeros((0, len(start)))
        self._to_open, self._to_measure = _BATCH, _BATCH

    def nearest(self) -> int | None:
        """The place in `distances` of the nearest piece, if any is left."""
        while len(self._pieces) or len(self._closed):
            if len(self._closed) and self._closed_bounds[0] <= self.distances.min(initial=np.inf):
                self._open()
            elif np.isnan(self._ways[first := int(self.distances.argmin()), 0]):
                self._measure()
            else:
                return first
        return None

    def cut_off(self, first: int) -> None:
        obstacles, clusters = self._obstacles, self._obstacles.clusters
        normal = self._ways[first] / self.distances[first]
        limit = obstacles.exact_least(self._pieces[first], normal) - obstacles.margin
        # A little room is given up to cut off the rest of an uneven wall with the same plane.
        room = max(0.0, limit - max(normal @ self._start, normal @ self._end))
        self.normals.append(normal)
        self.limits.append(limit)
        self._lowest.append(limit - 0.05 * room - obstacles.round_off / 4)
        left = self._left_by(-1, obstacles.least(self._pieces, normal))
        left[first] = False
        self._pieces, self.distances = self._pieces[left], self.distances[left]
        self._ways = self._ways[left]
        corners = np.where(normal > 0, clusters.lower[self._closed], clusters.upper[self._closed])
        left = corners @ normal - obstacles.margin < self.limits[-1]
        self._closed, self._closed_bounds = self._closed[left], self._closed_bounds[left]

    def _left_by(self, plane: int, heights: Floats) -> Bools:
        """Which pieces of these least heights the plane cannot cut off. It moves for the rest."""
        reaches = heights - self._obstacles.margin
        left = reaches < self._lowest[plane]
        self.limits[plane] = reaches[~left].min(initial=self.limits[plane])
        return left

    def _open(self) -> None:
        obstacles, count = self._obstacles, self._to_open
        new = obstacles.clusters.members(self._closed[:count])
        self._closed, self._closed_bounds = self._closed[count:], self._closed_bounds[count:]
        self._to_open *= 3
        for plane, normal in enumerate(self.normals):
            if len(new):
                new = new[self._left_by(plane, obstacles.least(new, normal))]
        bounds = self._at_least(obstacles.lower[new], obstacles.upper[new])
        self._pieces = np.append(self._pieces, new)
        self.distances = np.append(self.distances, bounds)
        self._ways = np.concatenate([self._ways, np.full((len(new), len(self._start)), np.nan)])

    def _measure(self) -> None:
        rows, count = np.flatnonzero(np.isnan(self._ways[:, 0])), self._to_measure
        rows = rows[self.distances[rows].argpartition(min(count, len(rows) - 1))[:count]]
        starts, ends = (np.tile(at, (len(rows), 1)) for at in (self._start, self._end))
        self._ways[rows] = self._obstacles.closest(self._pieces[rows], starts, ends)[1]
        self.distances[rows], self._to_measure = norms(self._ways[rows]), 2 * count

    def _at_least(self, lower: Floats, upper: Floats) -> Floats:
        """At most each box's distance from the segment."""
        start, end = self._start, self._end
        offsets, step = (lower + upper) / 2 - start, end - start
        to_middle = norms(offsets - shares_along(offsets, 0 * step, step)[:, None] * step)
        to_box = norms(box_gaps(lower, upper, np.minimum(start, end), np.maximum(start, end)))
        return np.maximum(to_box, to_middle - norms(upper - lower) / 2)


def inflate(obstacles: ObstacleIndex, seed: Floats, wanted: Floats) -> Region | None:
    """A large region around a free point, with many of the `wanted` points in it.

    Planes alternate with an ellipsoid inside them, whose longest axis is the next seed.
    """
    best = grow(obstacles, seed, seed)
    most = 0 if best is None else np.count_nonzero(best.holds(wanted))
    for _ in range(3):
        axis = (
            None
            if best is None
            else _longest_axis(best.bounded(obstacles.free_lower, obstacles.free_upper), seed)
        )
        region = None if axis is None else grow(obstacles, *axis)
        if region is None or not region.holds(seed):
            break
        count = np.count_nonzero(region.holds(wanted))
        if count <= most:
            break
        best, most = region, count
    return best


def _longest_axis(region: Region, point: Floats) -> tuple[Floats, Floats] | None:
    """Of the Dikin ellipsoid at the analytic centre, which damped Newton steps approach."""
    for _ in range(12):
        slack = region.b - region.A @ point
        if slack.min() <= 0:
            return None
        rows = region.A / slack[:, None]
        step = -np.linalg.lstsq(rows, np.ones(len(rows)), rcond=None)[0]
        center, point = point, point + step / (1 + np.linalg.norm(rows @ step))
    _, stiffness, axes = np.linalg.svd(rows, full_matrices=False)
    half = 0.9 * axes[-1] / stiffness[-1]
    return center - half, center + half
