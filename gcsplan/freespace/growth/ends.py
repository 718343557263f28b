"""The free points of a start or goal, or why there are none."""

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.blockage import BORDER, Nearest, blocked_message, obstacle_label, rounded
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.regions import grow
from gcsplan.freespace.obstacles.table import part_label
from gcsplan.geometry import ConvexSet, Point, Polytope, nearest_points

_MOST_POINTS = 24


def free_points(obstacles: ObstacleIndex, end: ConvexSet) -> Floats:
    """Points of the set that keep the margin, if any are found.

    For a point that keeps the clearance but not the margin, this is a point a few traces away.
    """
    random, limit = np.random.default_rng(0), obstacles.margin - 2 * obstacles.round_off
    if not isinstance(end, Point):
        lower = np.maximum(end.lower, obstacles.free_lower)
        upper = np.maximum(np.minimum(end.upper, obstacles.free_upper), lower)
        points = random.uniform(lower, upper, (20 * _MOST_POINTS, end.dimension))
        points = np.concatenate(
            [[end.center], points, obstacles.pushed(points, obstacles.margin, 3)]
        )
        for _ in range(3):
            points = np.array([end._nudged(point) for point in points])
        points = points[end._violation(points) <= obstacles.least_margin]
        return np.asarray(points[obstacles.free(points, limit)][:_MOST_POINTS])
    point = end.center[None]
    if obstacles.free(point, limit)[0]:
        return point
    if (
        nearest_to(obstacles, end.center).distance
        < obstacles.world.clearance - 2 * obstacles.round_off
    ):
        return point[:0]
    points = obstacles.pushed(
        point + 3 * obstacles.least_margin * directions(64, point.size), limit * 2, 3
    )
    return np.asarray(points[obstacles.free(points, obstacles.margin)][:1])


def why_blocked(obstacles: ObstacleIndex, role: str, point: Floats) -> str:
    """The message for a point without free points, or "" if it only sits in a very tight place."""
    nearest, clearance = nearest_to(obstacles, point), obstacles.world.clearance
    if nearest.distance >= clearance - 2 * obstacles.round_off:
        return ""
    return blocked_message(role, point, nearest, clearance, _nearest_free(obstacles, point))


def admitting(obstacles: ObstacleIndex, region: Region, point: Floats) -> Region:
    """The region, with what its margin has beyond the clearance given up to reach the point."""
    spare = obstacles.margin - obstacles.world.clearance + 2 * obstacles.round_off
    return Region(region.A, np.clip(region.A @ point, region.b, region.b + spare))


def nearest_to(obstacles: ObstacleIndex, point: Floats) -> Nearest:
    world = obstacles.world
    found = [Nearest(BORDER, world._border_distance(point))]
    (distance,), (way,), (piece,) = obstacles.nearest(point[None], obstacles.margin)
    owner = obstacles.owner(piece) if piece >= 0 else -1
    if distance <= 2 * obstacles.round_off:
        # It touches an obstacle if open space is next to it, and is inside otherwise.
        around = point + obstacles.least_margin * directions(256, len(point))
        outside = obstacles.nearest(around, obstacles.least_margin)[0] > obstacles.round_off
        distance = 0.0 if (outside & (obstacles.enclosing(around) < 0)).any() else -np.inf
    elif (solid := obstacles.enclosing(point[None])[0]) >= 0:
        owner, distance = solid, -np.inf
    if owner >= 0 and found[0].distance >= 0:
        label = obstacle_label(int(owner), world.obstacles)
        if owner < len(world.obstacles):
            label = part_label(world.obstacles[owner], label, point + way)
        found.append(Nearest(label, distance))
    return min(found, key=lambda each: each.distance)


def _nearest_free(obstacles: ObstacleIndex, point: Floats) -> Floats | None:
    """The best of samples at all distances, then the nearest point of regions around them."""
    radii = np.geomspace(obstacles.size / 1e4, obstacles.size, 4000)[:, None]
    inside = point.clip(obstacles.free_lower, obstacles.free_upper)
    samples = inside + radii * directions(len(radii), len(point))
    samples = obstacles.pushed(samples, obstacles.margin + obstacles.least_margin, 4)
    samples, found = samples[obstacles.free(samples, obstacles.margin)], []
    for sample in samples[norms(samples - point).argsort()[:3]]:
        for _ in range(8):
            if (region := grow(obstacles, sample, sample)) is not None:
                rows = region.bounded(obstacles.free_lower, obstacles.free_upper)
                offsets = np.maximum(rows.b - obstacles.least_margin / 8, rows.A @ sample)
                nearer = nearest_points(Polytope(rows.A, offsets), Point(point))[0]
                sample = nearer if obstacles.free(nearer[None], obstacles.margin)[0] else sample
        found.append(sample)
    if not found:
        return None
    clearance, best = obstacles.world.clearance, min(found, key=lambda at: float(norms(at - point)))
    return rounded(
        best,
        point,
        lambda at: nearest_to(obstacles, at).distance >= clearance - obstacles.round_off,
    )


def directions(count: int, dimension: int) -> Floats:
    directions = np.random.default_rng(0).normal(size=(count, dimension))
    return directions / norms(directions)[:, None]
