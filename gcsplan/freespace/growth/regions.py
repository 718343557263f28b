"""Obstacle-free polytopes, grown as in IRIS (Deits and Tedrake, 2014)."""

import math

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.collision.layer import Planes
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.geometry import Polytope
from gcsplan.kernels import compiled
from gcsplan.kernels.space.planes import corners_of

_ROUND_OFF = 2e-14  # of a region's corners, relative to the size of its box


def grow(obstacles: ObstacleIndex, start: Floats, end: Floats) -> Region | None:
    """A region that keeps the margin, and holds the segment if that does. None if the segment runs
    into an obstacle."""
    planes = Planes(start, end, obstacles.margin, obstacles.round_off)
    if not all(layer.separate(planes) for layer in obstacles.layers):
        return None
    return Region(planes.normals, planes.limits)


def polytope_of(region: Region, name: str) -> Polytope:
    """From a region of unit rows that was made by `Region.bounded`, without those it needs not."""
    A, b = region.A, region.b
    if (size := A.shape[1]) not in (2, 3):
        return Polytope(A, b, name=name)
    upper, lower = b[-2 * size : -size], -b[-size:]
    origin, diagonal = (lower + upper) / 2, math.dist(lower, upper)
    noise = _ROUND_OFF * (diagonal + float(np.abs(origin).max()) / 16)
    rows, limits = A, b - A @ origin
    if size == 2:  # the polygon is the bottom of a prism
        rows, limits = np.zeros((len(b) + 2, 3)), np.concatenate([limits, [0.0, diagonal / 4]])
        rows[:-2, :2], rows[-2, 2], rows[-1, 2] = A, -1.0, 1.0
    needed, corners = np.empty(len(rows), dtype=bool), np.empty((6 * len(rows), 3))
    faces = np.empty((2, len(rows) + 8, 3))
    count = compiled(corners_of)(rows, limits, diagonal, noise, faces, needed, corners)
    corners, needed = corners[: max(count, 0)], needed[: len(b)]
    if size == 2:
        corners = corners[corners[:, 2] < diagonal / 8, :2]
        offsets = corners - corners.sum(axis=0) / max(len(corners), 1)
        corners = corners[np.arctan2(offsets[:, 1], offsets[:, 0]).argsort()]
    if len(corners) < (3 if size == 2 else 1):
        return Polytope(A, b, name=name)
    vertices = np.minimum(np.maximum(corners + origin, lower), upper)
    place = vertices.sum(axis=0) / len(vertices), vertices.min(axis=0), vertices.max(axis=0)
    return object.__new__(Polytope)._trust(A[needed], b[needed], name, vertices, place)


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
