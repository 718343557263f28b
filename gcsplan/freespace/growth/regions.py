"""Obstacle-free polytopes, grown as in IRIS (Deits and Tedrake, 2014)."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.collision.layer import Planes
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.geometry import Polytope


def grow(obstacles: ObstacleIndex, start: Floats, end: Floats) -> Region | None:
    """A region that keeps the margin, and holds the segment if that does. None if the segment runs
    into an obstacle."""
    planes = Planes(start, end, obstacles.margin, obstacles.round_off)
    if not all(layer.separate(planes) for layer in obstacles.layers):
        return None
    return Region(np.reshape(planes.normals, (-1, len(start))), np.array(planes.limits))


def polytope_of(region: Region, name: str) -> Polytope:
    """From a region that is bounded by its own rows."""
    return Polytope(region.A, region.b, name=name)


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
