"""Random lines near a path, and the points of portals that are nearest to such a line."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry.distance import box_gaps, nearest_segments, shares_along
from gcsplan.regions.query import RegionQuery

_MOST_WAYPOINTS = 40  # of a path, that one guide follows
_MOST_GATES = 10_000


def shaken(waypoints: Floats, random: np.random.Generator) -> Floats:
    """A stretch of the path with fewer corners, each moved at random."""
    first = np.clip(random.integers(len(waypoints)) - _MOST_WAYPOINTS // 2, 0, None)
    stretch = waypoints[first : first + _MOST_WAYPOINTS + _MOST_WAYPOINTS // 2]
    along = np.append(0.0, np.linalg.norm(np.diff(stretch, axis=0), axis=1).cumsum())
    legs = int(np.exp(random.uniform(np.log(2), np.log(len(stretch) + 1))))
    places = np.arange(legs + 1.0)
    places[1:-1] += random.uniform(-0.5, 0.5, legs - 1)
    guide = np.column_stack([np.interp(places * along[-1] / legs, along, x) for x in stretch.T])
    spread = along[-1] / legs * 0.2 * random.random() ** 2
    guide[1:-1] += spread * random.normal(size=guide[1:-1].shape)
    return guide


def nearest_to_guide(
    query: RegionQuery, portal: Ints, guide: Floats
) -> tuple[Ints, Floats, Floats]:
    """Some of the portals, a point of each that is near the guide, and how far from it that is."""
    portals = query.portals
    if len(portal) > _MOST_GATES:
        apart = box_gaps(
            portals.lower[portal], portals.upper[portal], guide.min(axis=0), guide.max(axis=0)
        )
        portal = portal[apart.max(axis=1).argsort(kind="stable")[:_MOST_GATES]]
    leg = nearest_segments(portals.points[portal], guide)
    return portal, *nearest_to_legs(query, portal, guide[leg], np.diff(guide, axis=0)[leg])


def nearest_to_legs(
    query: RegionQuery, portal: Ints, origins: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """For each portal, a point of it that is near its own segment, and how far from it that is."""
    portals = query.portals
    lower, upper, points = portals.lower[portal], portals.upper[portal], portals.points[portal]
    for _ in range(4):
        on_leg = origins + shares_along(points, origins, steps)[:, None] * steps
        points = np.minimum(np.maximum(on_leg, lower), upper)
    points = _moved_into(query, portal, points)
    return points, np.linalg.norm(points - on_leg, axis=1)


def _moved_into(query: RegionQuery, portal: Ints, points: Floats) -> Floats:
    """The points, brought nearly into their portals, or else the portals' own."""
    portals, sets = query.portals, query.graph.sets
    sides = portals.sides[portal]
    ends = (sides < 0).any(axis=1)
    points[ends] = portals.points[portal[ends]]
    moving = np.flatnonzero(~ends & ~sets.is_box[np.maximum(sides, 0)].all(axis=1))
    for _ in range(6):
        worst = np.zeros(len(moving))
        for regions in sides[moving].T if len(moving) else ():
            excess, normals = sets.worst(regions, points[moving])
            points[moving] -= np.maximum(excess, 0)[:, None] * normals
            worst = np.maximum(worst, excess / (sets.sizes[regions] + sets.tolerance))
        moving = moving[worst > 1e-3]
    points[moving] = portals.points[portal[moving]]
    return points
