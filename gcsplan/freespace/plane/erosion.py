"""Taking the clearance off an area.

shapely's own buffer puts its corners on the circle, so that its edges cut inside the clearance.
Here the arcs are made of tangents, or of chords for a proof that no path exists. Each arc is exact
in the direction of any obstacle that is just two radii away, so that a passage is open if and only
if the robot fits.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.freespace.plane.outline import thickened
from gcsplan.freespace.plane.rings import (
    Rings,
    area_of,
    cross,
    left_normals,
    lengths,
    offsets_to_segments,
)

# To a full turn. So many tangents make an arc 0.6% longer, and stand 0.9% of the radius off it.
ARC_SIDES = 24
_LONGER_STEP = 1.00001  # so that rounding does not add a step to a right angle
_TIGHT = 1.05
_LEAST_TURN = 1e-7


def eroded(
    area: MultiPolygon,
    radius: float,
    noise: float,
    facing: Sequence[Floats],
    *,
    safe: bool,
    sides: int = ARC_SIDES,
) -> MultiPolygon:
    """The part of the area at least `radius` from its boundary, exact near the `facing` points.

    If `safe`, no other point is kept; otherwise none of those points is lost.
    """
    if area.is_empty or radius <= 0:
        return area
    if radius < 1e4 * noise:  # arcs so small would drown in rounding errors
        return area_of(thickened(area, -radius)) if safe else area
    rings = Rings.around(area)
    corner, angles = _arc_angles(rings, radius, facing, sides)
    reach = np.full(len(angles), radius)
    if safe:
        same = np.flatnonzero(corner[1:] == corner[:-1])
        halves = (angles[same + 1] - angles[same]) / 2
        corner, angles, reach = corner[same], angles[same] + halves, radius / np.cos(halves)
    normals, ends = left_normals(rings.edges), rings.points[rings.after]
    edge = rings.before[corner]
    along = normals[:, ::-1] * [1, -1]
    spokes = _spokes(rings, corner, angles)
    # An edge's band overlaps its neighbours', or rounding would leave slits between them.
    band = [rings.points + radius * normals, ends + radius * normals]
    band += [ends + radius * normals[rings.after], ends + radius / 2 * along]
    band += [rings.points - radius / 2 * along, rings.points - radius / 2 * normals]
    band += [ends - radius / 2 * normals]
    points = np.concatenate([*band, rings.points[corner] + reach[:, None] * spokes])
    pieces = _pieces(rings)
    piece = pieces[np.concatenate([np.tile(np.arange(len(ends)), len(band)), edge])]
    order = piece.argsort(kind="stable")
    bands = shapely.convex_hull(shapely.linestrings(points[order], indices=piece[order]))
    # Each polygon loses only its own bands: another's may be filled in, and it may lie in there.
    owners = rings.polygon[rings.ring[np.unique(pieces, return_index=True)[1]]]
    own = np.split(np.asarray(bands), np.flatnonzero(np.diff(owners)) + 1)
    rests = shapely.difference(shapely.get_parts(area), [shapely.union_all(each) for each in own])
    parts = shapely.get_parts(area_of(rests))
    return area_of(
        parts[shapely.area(parts) > noise * shapely.length(parts) / 8] if safe else parts
    )


def _pieces(rings: Rings) -> Ints:
    """The band that each edge belongs to. A convex obstacle needs only one."""
    has_corner = np.bincount(rings.ring, rings.turns > 0)[rings.ring] > 0
    return np.asarray(np.cumsum(has_corner | (np.diff(rings.ring, prepend=-1) > 0)) - 1)


def _arc_angles(
    rings: Rings, radius: float, facing: Sequence[Floats], sides: int
) -> tuple[Ints, Floats]:
    """Where the arcs touch the circle: the vertex, and the angle clockwise from the arc's start."""
    corners = np.flatnonzero(rings.turns < 0)
    steps = np.ceil(-rings.turns[corners] * sides / (math.tau * _LONGER_STEP)).astype(np.intp)
    count, owner = ragged_ranges(np.zeros_like(steps), steps + 1)
    regular = -rings.turns[corners[owner]] * count / steps[owner]
    tight, directions = _tight_directions(rings, corners[owner], regular, radius, facing)
    normals = left_normals(rings.edges[rings.before[tight]])
    extra = np.arctan2(cross(directions, normals), (directions * normals).sum(axis=1))
    within = (extra > _LEAST_TURN) & (extra < -rings.turns[tight] - _LEAST_TURN)
    corner, angles = np.append(corners[owner], tight[within]), np.append(regular, extra[within])
    order = np.lexsort((angles, corner))
    return corner[order], angles[order]


def _spokes(rings: Rings, corner: Ints, angles: Floats) -> Floats:
    """The unit vector from each corner to the point of its arc at that angle."""
    normals = left_normals(rings.edges[rings.before[corner]])
    along = normals[:, ::-1] * [1, -1]
    return np.asarray(np.cos(angles)[:, None] * normals + np.sin(angles)[:, None] * along)


def _tight_directions(
    rings: Rings, corner: Ints, angles: Floats, radius: float, facing: Sequence[Floats]
) -> tuple[Ints, Floats]:
    """Corners, each with the way to something that its arc only just clears or fails to."""
    # Looking only two radii beyond each step of an arc passes over the obstacle's own edges.
    marks = rings.points[corner] + 2 * radius * _spokes(rings, corner, angles)
    step, slack = np.flatnonzero(corner[1:] == corner[:-1]), 3 * radius * (_TIGHT - 1)
    lower, upper = (
        np.minimum(marks[step], marks[step + 1]),
        np.maximum(marks[step], marks[step + 1]),
    )
    box, edge = rings.tree.query(np.asarray(shapely.box(*(lower - slack).T, *(upper + slack).T)))
    count, points, corners = len(rings.points), rings.points, np.unique(corner)
    near, edge = np.divmod(np.unique(corner[step[box]] * count + edge), count)
    gaps = offsets_to_segments(points[near], points[edge], points[rings.after[edge]])
    found = [(near, gaps / 2), *((corners, point - points[corners]) for point in facing)]
    corner, ways = (np.concatenate(each) for each in zip(*found, strict=True))
    tight = (lengths(ways) > radius / _TIGHT) & (lengths(ways) < radius * _TIGHT)
    return corner[tight], ways[tight]
