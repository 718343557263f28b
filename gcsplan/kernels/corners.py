"""The points at which a shortest path among polygons can bend, found as a search asks for them."""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Ints
from gcsplan.kernels import allocating_helper, helper, inlined

TURN = 2 * math.pi
UNSEEN, NO_CORNER = -2, -1
IRREGULAR = -1.0
_ON_SIDE = 3.0  # of the mesh's tolerance
_ANGLE_NOISE = 1e-9  # radians, as is the next
_THINNEST_FAN = 1e-7


class Mesh(NamedTuple):
    """Polygons and their portals. Each `…_cuts` says where the entries of one owner begin.

    A region has links, each to a neighbour through a portal, and sides (a, b, c, angle of (a, b))
    with a x + b y ≤ c. A portal has `points`, each in one of the `homes` regions.

    The last three fill as points are looked at:
    `corner_of` gives the one point that stands for all at that place, and from that one the free
    directions run anticlockwise from `begin` through `span`, which is IRREGULAR at a pinch.
    """

    link_cuts: Ints
    neighbours: Ints
    portals: Ints
    side_cuts: Ints
    sides: Floats2
    point_cuts: Ints
    points: Floats2
    homes: Ints
    tolerance: float
    walled: bool
    corner_of: Ints
    begin: Floats
    span: Floats


@allocating_helper
def corner_at(mesh: Mesh, point: int, region: int) -> int:
    """Fills in `corner_of` for a point of one of the region's portals, and returns it."""
    points, point_cuts, margin = mesh.points, mesh.point_cuts, mesh.tolerance
    x, y = points[point, 0], points[point, 1]
    regions, begins, ends = star(mesh, x, y, region, True)
    begin, span = (
        (0.0, 0.0) if ends[-1] - begins[-1] >= TURN else _free(mesh, regions, begins, ends)
    )
    corner = NO_CORNER if span == 0.0 else point
    mesh.begin[point], mesh.span[point] = begin, span
    for each in regions if ends[-1] - begins[-1] < TURN else regions[:0]:
        for link in range(mesh.link_cuts[each], mesh.link_cuts[each + 1]):
            portal = mesh.portals[link]
            for other in range(point_cuts[portal], point_cuts[portal + 1]):
                if abs(points[other, 0] - x) <= margin and abs(points[other, 1] - y) <= margin:
                    mesh.corner_of[other] = corner
    mesh.corner_of[point] = corner
    return corner


@inlined
def star(
    mesh: Mesh, x: float, y: float, region: int, stop_inside: bool
) -> tuple[list[int], list[float], list[float]]:
    """The regions joined to this one at the point, and the first and last direction into each."""
    begin, end = _directions(mesh.side_cuts, mesh.sides, x, y, region, mesh.tolerance)
    regions, begins, ends = [region], [begin], [end if end > -math.inf else begin]
    position = 0
    while position < len(regions) and not (stop_inside and ends[-1] - begins[-1] >= TURN):
        here = regions[position]
        position += 1
        for link in range(mesh.link_cuts[here], mesh.link_cuts[here + 1]):
            other = mesh.neighbours[link]
            if other in regions:
                continue
            begin, end = _directions(mesh.side_cuts, mesh.sides, x, y, other, mesh.tolerance)
            if end > -math.inf:
                regions.append(other)
                begins.append(begin)
                ends.append(end)
                if stop_inside and end - begin >= TURN:
                    break
    return regions, begins, ends


@helper
def _directions(
    cuts: Ints, sides: Floats, x: float, y: float, region: int, tolerance: float
) -> tuple[float, float]:
    """A whole turn if the point is inside the region. The last is −∞ if it is outside."""
    margin, first, least, most = _ON_SIDE * tolerance, math.inf, 0.0, 0.0
    for side in range(cuts[region], cuts[region + 1]):
        beyond = sides[side, 0] * x + sides[side, 1] * y - sides[side, 2]
        if beyond > margin:
            return 0.0, -math.inf
        if beyond >= -margin:
            if first == math.inf:
                first = sides[side, 3]
            offset = (sides[side, 3] - first + math.pi) % TURN - math.pi
            least, most = min(least, offset), max(most, offset)
    if first == math.inf:
        return 0.0, TURN
    return first + math.pi / 2 + most, first + 3 * math.pi / 2 + least


@allocating_helper
def _free(
    mesh: Mesh, regions: list[int], begins: list[float], ends: list[float]
) -> tuple[float, float]:
    """The `begin` and `span` of a star's directions; no span if there is nothing to bend round."""
    for k in range(len(regions)):
        if ends[k] - begins[k] < _THINNEST_FAN:
            return 0.0, IRREGULAR
    joined, position, low, high = [0], 0, begins[0], ends[0]
    while position < len(joined):
        here = joined[position]
        position += 1
        for k in range(len(regions)):
            if k not in joined and _linked(
                mesh.link_cuts, mesh.neighbours, regions[here], regions[k]
            ):
                turns = TURN * math.floor((ends[here] + _ANGLE_NOISE - begins[k]) / TURN)
                if ends[k] + turns >= begins[here] - _ANGLE_NOISE:
                    begins[k] += turns
                    ends[k] += turns
                    low, high = min(low, begins[k]), max(high, ends[k])
                    joined.append(k)
    if len(joined) < len(regions):
        return 0.0, IRREGULAR
    if high - low <= math.pi + _ANGLE_NOISE or high - low > TURN + _ANGLE_NOISE:
        return 0.0, 0.0
    # A whole turn is a corner only at the end of a thin wall.
    for first in range(len(regions) if high - low >= TURN - _ANGLE_NOISE else 0):
        for last in range(len(regions)):
            at_seam = begins[first] <= low + _ANGLE_NOISE and ends[last] >= high - _ANGLE_NOISE
            if at_seam and _linked(mesh.link_cuts, mesh.neighbours, regions[first], regions[last]):
                return 0.0, 0.0
    return low, high - low


@helper
def _linked(cuts: Ints, neighbours: Ints, first: int, second: int) -> bool:
    link = cuts[first]
    while link < cuts[first + 1] and neighbours[link] != second:
        link += 1
    return bool(link < cuts[first + 1])


@helper
def onward(begin: float, span: float, back: float) -> tuple[float, float]:
    """The first and last direction in which a taut path can leave a corner, if it came from the
    direction `back`. They are equal if it cannot."""
    slack = 1e3 * _ANGLE_NOISE
    back = (back - begin + slack) % TURN - slack
    if span == IRREGULAR or (back < slack and span > TURN - 2 * slack) or back > span + slack:
        return 0.0, TURN  # along a thin wall, on either side of it
    if back <= span - math.pi + slack:
        return begin + back + math.pi - 2 * slack, begin + span + slack
    if back >= math.pi - slack:
        return begin - slack, begin + back - math.pi + 2 * slack
    return 0.0, 0.0
