"""Regions around a given line, and the way out for a start that is too near an obstacle."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.ends import admitting, directions, free_points, nearest_to
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.regions import grow
from gcsplan.geometry import Point

_REACH = 20.0  # in clearances: how far a way out may lead
_BEYOND = 1.02  # in clearances: how far from the obstacles a way out ends, where there is room
_SAMPLES, _MOST_EXITS = 400, 6
_OUTSIDE = 1e-3  # of the least margin: by this much a line may stand outside its regions


def regions_along(obstacles: ObstacleIndex, line: Floats) -> list[Region] | None:
    """For each segment of the polyline (n, d), a bounded region that holds it, if it is free.

    Where the world lets a start escape, the line may begin too near an obstacle.
    """
    return None if obstacles.enclosing(line[:1])[0] >= 0 else regions_from(obstacles, line)


def regions_from(obstacles: ObstacleIndex, line: Floats) -> list[Region] | None:
    """The same, for a line whose start is known to be inside no obstacle."""
    regions, slack = [], _OUTSIDE * obstacles.least_margin
    for ends in map(np.array, pairwise(line)):
        gap = shortfall(obstacles, ends[0]) if obstacles.world.escape else None
        near = obstacles if gap is None else obstacles.with_clearance(gap)
        if (region := grow(near, ends[0], ends[1])) is None:
            return None
        if region.excess(ends).max() > 0:
            region = admitting(near, admitting(near, region, ends[0]), ends[1])
        box = near.free_lower, near.free_upper
        region = region.bounded(*(box if gap is None else _around(ends, obstacles).clip(*box)))
        heights = (ends @ region.A.T).max(axis=0)
        if (heights - region.b).max() > slack:
            return None
        regions.append(Region(region.A, np.maximum(region.b, heights)))
    return regions


def shortfall(obstacles: ObstacleIndex, point: Floats) -> float | None:
    """The point's distance from the obstacles, if that is below the clearance but not inside."""
    gap = nearest_to(obstacles, point).distance
    return gap if 0 <= gap < obstacles.world.clearance - 2 * obstacles.round_off else None


def ways_out(obstacles: ObstacleIndex, point: Floats) -> Iterator[tuple[Floats, Region]]:
    """Free points near one that has a `shortfall`, the nearest first and none in sight of another.
    Each comes with a small bounded region that holds both and gets no nearer to the obstacles."""
    near = obstacles.with_clearance(nearest_to(obstacles, point).distance)
    if not len(seeds := free_points(near, Point(point))):
        return
    clearance, lower, upper = obstacles.world.clearance, obstacles.free_lower, obstacles.free_upper
    radii = clearance * np.geomspace(0.01, _REACH, _SAMPLES)[:, None]
    inset = np.minimum((_BEYOND - 1) * clearance, (upper - lower) / 2)
    headings = directions(len(radii), len(point))
    # Those that lead towards the nearest piece slide along it, as they must in a narrow passage.
    (gap,), (way,), _ = obstacles.nearest(seeds[:1], clearance)
    headings -= np.maximum(headings @ way, 0)[:, None] * way / gap**2
    exits = np.concatenate([seeds, seeds[0] + radii * headings])
    exits = obstacles.pushed(exits.clip(lower + inset, upper - inset), _BEYOND * clearance, 8)
    exits = exits[obstacles.free(exits, obstacles.margin)]
    starts = np.tile(seeds[0], (len(exits), 1))
    exits = exits[near.clear(starts, exits, near.margin - 2 * near.round_off)]
    exits = exits[norms(exits - point).argsort(kind="stable")]
    for _ in range(_MOST_EXITS):
        if not len(exits):
            return
        end, exits = exits[0], exits[1:]
        if (region := grow(near, seeds[0], end)) is not None:
            ends = np.array([point, end])
            box = _around(ends, obstacles).clip(near.free_lower, near.free_upper)
            region = admitting(near, region, point).bounded(*box)
            if region.excess(ends).max() <= 2 * near.round_off:
                yield end, region
                starts = np.tile(end, (len(exits), 1))
                exits = exits[
                    ~obstacles.clear(starts, exits, obstacles.margin / 2 + near.margin / 2)
                ]


def _around(ends: Floats, obstacles: ObstacleIndex) -> Floats:
    """A box that gives a trajectory room to turn, but not to run on along the obstacle."""
    room = obstacles.world.clearance
    return np.array([ends.min(axis=0) - room, ends.max(axis=0) + room])
