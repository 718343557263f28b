"""A few regions along a short way round an obstacle, for a vehicle that is moving at both ends."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.lines import regions_from
from gcsplan.freespace.guides.lattice import nearby_line

_SHARES_OF_A_LEAD = (1.0, 0.3)
_MOST_OF_A_LEG = 0.4  # that an end's own region takes over


def bypass(
    obstacles: ObstacleIndex, weights: Floats, lines: Floats, deadline: Deadline
) -> tuple[Floats, list[Region]] | None:
    """Waypoints and bounded regions along the first of the `lines` (k, n, d) that is free, or else
    along one that a small search finds. They share their ends, which are free, and their first and
    last legs show where the vehicle needs room."""
    lines = lines.clip(obstacles.free_lower, obstacles.free_upper)
    starts, ends = (each.reshape(-1, lines.shape[2]) for each in (lines[:, :-1], lines[:, 1:]))
    are_free = obstacles.clear(starts, ends, obstacles.margin).reshape(len(lines), -1).all(axis=1)
    if are_free.any() and (regions := regions_from(obstacles, free := lines[are_free.argmax()])):
        return free, regions
    line = nearby_line(obstacles, weights, lines[0, 0], lines[0, -1], deadline)
    if line is None or (regions := regions_from(obstacles, line)) is None:
        return None
    for lead in lines[0, [1, -2]] - lines[0, [0, -1]]:
        line, regions = _with_lead(obstacles, line, regions, lead)
        line, regions = line[::-1], regions[::-1]
    return line, regions


def _with_lead(
    obstacles: ObstacleIndex, line: Floats, regions: list[Region], lead: Floats
) -> tuple[Floats, list[Region]]:
    """A leg that grazes an obstacle has a side of its region along it, through the start. A vehicle
    that is heading for the obstacle needs another region to turn in."""
    start, leg = line[0], line[1] - line[0]
    for share in _SHARES_OF_A_LEAD if lead.any() else ():
        if regions[0].holds(tip := start + share * lead):
            break
        if found := regions_from(obstacles, np.array([start, tip])):
            rates, room = found[0].A @ leg, found[0].b - found[0].A @ start
            inside = (room[rates > 0] / rates[rates > 0]).min(initial=np.inf)
            waypoint = start + min(inside, _MOST_OF_A_LEG) * leg
            return np.vstack([start, waypoint, line[1:]]), [*found, *regions]
    return line, regions
