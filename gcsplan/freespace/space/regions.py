"""Obstacle-free polytopes, grown as in IRIS (Deits and Tedrake, 2014).

Every piece of every obstacle ends up at least the margin beyond one of the region's planes. That
is checked by the piece's support function, so it holds whatever the seed and however the planes'
directions were found.
"""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.freespace.space.obstacles import Obstacles
from gcsplan.freespace.space.pieces import norms, shares_along
from gcsplan.geometry.distance import box_gaps

_BATCH = 48  # pieces whose exact distances are found together


@dataclass(frozen=True, eq=False)
class Region:
    """The points within the world's floor and ceiling for which A x ≤ b."""

    A: Floats
    b: Floats

    def excess(self, points: Floats) -> Floats:
        return np.asarray((points @ self.A.T - self.b).max(axis=-1, initial=-np.inf))

    def holds(self, points: Floats) -> Bools:
        return self.excess(points) <= 0

    def bounded(self, obstacles: Obstacles) -> "Region":
        """With rows for the floor and the ceiling."""
        axes = np.eye(len(obstacles.floor))
        offsets = np.concatenate([self.b, obstacles.ceiling, -obstacles.floor])
        return Region(np.concatenate([self.A, axes, -axes]), offsets)


def grow(obstacles: Obstacles, start: Floats, end: Floats) -> Region | None:
    """A region that holds the segment if that is free, or None if it runs into an obstacle.

    The nearest piece that is not yet cut off gets the plane that faces the segment.
    """
    lower, upper = obstacles.lower, obstacles.upper
    offsets, step = (lower + upper) / 2 - start, end - start
    at_least = np.maximum(
        norms(box_gaps(lower, upper, np.minimum(start, end), np.maximum(start, end))),
        norms(offsets - shares_along(offsets, 0 * step, step)[:, None] * step)
        - norms(upper - lower) / 2,
    )
    # `distances` holds lower bounds until `ways` is known.
    pieces, distances, ways = np.arange(len(lower)), at_least, np.full(lower.shape, np.nan)
    normals, limits, batch = [], [], _BATCH
    while len(pieces):
        first = int(distances.argmin())
        if np.isnan(ways[pieces[first], 0]):
            rows = np.flatnonzero(np.isnan(ways[pieces, 0]))
            rows = rows[distances[rows].argpartition(min(batch, len(rows) - 1))[:batch]]
            starts, ends = (np.broadcast_to(at, (len(rows), len(at))) for at in (start, end))
            ways[pieces[rows]] = obstacles.closest(pieces[rows], starts, ends)[1]
            distances[rows], batch = norms(ways[pieces[rows]]), 2 * batch
            continue
        if distances[first] <= obstacles.margin / 100:
            return None
        normal = ways[pieces[first]] / distances[first]
        reaches = obstacles.least(pieces, normal) - obstacles.margin
        reaches[first] = obstacles.exact_least(pieces[first], normal) - obstacles.margin
        # A little room is given up to cut off the rest of an uneven wall with the same plane.
        room = max(0.0, reaches[first] - max(normal @ start, normal @ end))
        cut = reaches >= reaches[first] - 0.05 * room - obstacles.noise / 4
        normals.append(normal)
        limits.append(reaches[cut].min())
        pieces, distances = pieces[~cut], distances[~cut]
    return Region(np.reshape(normals, (-1, len(start))), np.array(limits))


def inflate(obstacles: Obstacles, seed: Floats, wanted: Floats) -> Region | None:
    """A large region around a free point, with many of the `wanted` points in it.

    Planes alternate with an ellipsoid inside them, whose longest axis is the next seed.
    """
    best = grow(obstacles, seed, seed)
    most = 0 if best is None else np.count_nonzero(best.holds(wanted))
    for _ in range(3):
        axis = None if best is None else _longest_axis(best.bounded(obstacles), seed)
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
