"""A few regions along a short way round an obstacle, for a vehicle that is moving at both ends."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.lines import regions_along
from gcsplan.freespace.guides.lattice import nearby_line

_SHARES_OF_A_LEAD = (1.0, 0.3)
_MOST_OF_A_LEG = 0.4  # that an end's own region takes over


def bypass(
    obstacles: ObstacleIndex, weights: Floats, ends: Floats, leads: Floats, deadline: Deadline
) -> tuple[Floats, list[Region]] | None:
    """Waypoints and bounded regions between two free `ends` (2, d). If they can, the regions have
    room for the vectors `leads` (2, d) from the ends."""
    line = nearby_line(obstacles, weights, ends[0], ends[1], deadline)
    if line is None or (regions := regions_along(obstacles, line)) is None:
        return None
    for lead in leads:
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
        if found := regions_along(obstacles, np.array([start, tip])):
            rates, room = found[0].A @ leg, found[0].b - found[0].A @ start
            inside = (room[rates > 0] / rates[rates > 0]).min(initial=np.inf)
            waypoint = start + min(inside, _MOST_OF_A_LEG) * leg
            return np.vstack([start, waypoint, line[1:]]), [*found, *regions]
    return line, regions
