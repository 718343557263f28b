"""Gaps between convex solids.

A gap is always the distance between two parallel planes that touch the solids, taken from their
support functions. So it is at most the true distance, however well its direction was found.
"""

import math

from gcsplan.arrays import Floats
from gcsplan.kernels import helper, small_helper
from gcsplan.kernels.arm.tables import (
    BALL,
    BOX,
    CENTER,
    CYLINDER,
    ELLIPSOID,
    FIRST,
    FRAME,
    HALVES,
    LAST,
    RADIUS,
    SHAPE,
    TURN,
    Cell,
    Rows,
    Vector,
)
from gcsplan.kernels.arm.vectors import (
    along,
    cross,
    dot,
    entry,
    field,
    placed,
    scaled,
    turned,
    turned_back,
)

# How far apart, a unit normal from the second solid to the first, and a point where it acts.
Gap = tuple[float, Vector, Vector]

_ACCURACY = 0.01  # of a gap, relative to itself
_FINEST = 1e-10  # metres
_DEGENERATE = 1e-22  # a simplex's squared volume, relative to that of a square one
_LIFT = 1e-4  # metres by which overlapping solids are moved apart, beyond their overlap


@helper
def farthest(
    nodes: Rows,
    sizes: Floats,
    turns: Floats,
    corners: Floats,
    poses: Floats,
    node: int,
    way: Vector,
) -> Vector:
    """The point of a solid's core that lies farthest that way, both in the root's frame."""
    shape, frame, turn = nodes[node, SHAPE], field(nodes, node, FRAME), field(nodes, node, TURN)
    center = entry(sizes, node, CENTER)
    if shape == BALL:
        return placed(poses, frame, center)
    x, y, z = turned_back(turns, turn, turned_back(poses, frame, way))
    a, b, c = entry(sizes, node, HALVES)
    if shape == BOX:
        point = math.copysign(a, x), math.copysign(b, y), math.copysign(c, z)
    elif shape == CYLINDER:
        across = a / (math.sqrt(x * x + y * y) + 1e-150)
        point = across * x, across * y, math.copysign(c, z)
    elif shape == ELLIPSOID:
        level = math.sqrt((a * x) ** 2 + (b * y) ** 2 + (c * z) ** 2) + 1e-150
        point = a * a * x / level, b * b * y / level, c * c * z / level
    else:
        best, most = 0, -math.inf
        for corner in range(nodes[node, FIRST], nodes[node, LAST]):
            height = corners[corner, 0] * x + corners[corner, 1] * y + corners[corner, 2] * z
            if height > most:
                best, most = corner, height
        point = entry(corners, best, 0)
    return placed(poses, frame, along(center, 1.0, turned(turns, turn, point)))


@small_helper
def from_point(
    nodes: Rows, sizes: Floats, turns: Floats, poses: Floats, point: Vector, node: int
) -> tuple[float, Vector]:
    """The signed distance from a ball's, box's or cylinder's core to a point, and its gradient."""
    shape, frame, turn = nodes[node, SHAPE], field(nodes, node, FRAME), field(nodes, node, TURN)
    center = entry(sizes, node, CENTER)
    offset = along(point, -1.0, placed(poses, frame, center) if frame else center)
    if shape == BALL:
        distance = math.sqrt(dot(offset, offset))
        return distance, scaled(1 / distance, offset) if distance > 1e-150 else (0.0, 0.0, 1.0)
    if frame:
        offset = turned_back(poses, frame, offset)
    x, y, z = turned_back(turns, turn, offset) if turn else offset
    a, b, c = entry(sizes, node, HALVES)
    # How far the point is beyond the solid along each of three perpendicular ways.
    first, second = (math.copysign(1.0, x), 0.0, 0.0), (0.0, math.copysign(1.0, y), 0.0)
    third, u, v, w = (0.0, 0.0, math.copysign(1.0, z)), abs(x) - a, abs(y) - b, abs(z) - c
    if shape == CYLINDER:
        across = math.sqrt(x * x + y * y)
        u, v = across - a, -math.inf
        if across > 1e-150:
            first = x / across, y / across, 0.0
    distance = max(u, max(v, w))
    if distance > 1e-150:
        normal = along(along(scaled(max(u, 0.0), first), max(v, 0.0), second), max(w, 0.0), third)
        distance = math.sqrt(dot(normal, normal))
        normal = scaled(1 / distance, normal)
    else:
        normal = first if u == distance else second if v == distance else third
    if turn:
        normal = turned(turns, turn, normal)
    return distance, turned(poses, frame, normal) if frame else normal


@helper
def _nearest_in_simplex(simplex: Floats, count: int) -> tuple[int, Vector, Vector]:
    """The point nearest the origin, which uses the last corner, and its twin on the first solid.

    Each row is a corner and its twin. Those that are still needed are moved to the front.
    """
    last = count - 1
    newest = entry(simplex, last, 0)
    least, one, other, share, other_share = dot(newest, newest), last, last, 0.0, 0.0
    for i in range(last):
        u = along(entry(simplex, i, 0), -1.0, newest)
        for j in range(i, last):
            v = along(entry(simplex, j, 0), -1.0, newest)
            normal = cross(u, v)
            area = dot(normal, normal)
            if i == j:
                s, t = -dot(newest, u) / (dot(u, u) + 1e-300), 0.0
            elif area > _DEGENERATE * dot(u, u) * dot(v, v):
                s, t = dot(cross(v, newest), normal) / area, dot(cross(newest, u), normal) / area
            else:
                continue
            if s >= 0 and t >= 0 and s + t <= 1:
                point = along(along(newest, s, u), t, v)
                if dot(point, point) < least:
                    least, one, other, share, other_share = dot(point, point), i, j, s, t
    rest = 1 - share - other_share
    point = along(
        along(scaled(rest, newest), share, entry(simplex, one, 0)),
        other_share,
        entry(simplex, other, 0),
    )
    twin = scaled(rest, entry(simplex, last, 3))
    twin = along(along(twin, share, entry(simplex, one, 3)), other_share, entry(simplex, other, 3))
    if count == 4:
        u, v = along(entry(simplex, 0, 0), -1.0, newest), along(entry(simplex, 1, 0), -1.0, newest)
        w = along(entry(simplex, 2, 0), -1.0, newest)
        volume = -dot(u, cross(v, w))
        if volume * volume > _DEGENERATE * dot(u, u) * dot(v, v) * dot(w, w):
            r, s = dot(newest, cross(v, w)) / volume, dot(newest, cross(w, u)) / volume
            t = dot(newest, cross(u, v)) / volume
            if min(r, min(s, t)) >= 0 and r + s + t <= 1:
                return 4, (0.0, 0.0, 0.0), twin
    kept = 0
    for i in range(count):
        if i in (one, other, last):
            for column in range(6):
                simplex[kept, column] = simplex[i, column]
            kept += 1
    return kept, point, twin


@helper
def _by_gjk(cell: Cell, poses: Floats, first: int, second: int, guess: Vector, lift: float) -> Gap:
    """The gap between cores, by the method of Gilbert, Johnson and Keerthi.

    The search sees the first solid moved by `lift` along the unit vector `guess`, but the gap is
    that of the solids as they stand. `simplex[4, 0]` is left with an upper bound on the distance.
    """
    nodes, sizes, turns, corners, simplex = (
        cell.nodes,
        cell.sizes,
        cell.turns,
        cell.corners,
        cell.simplex,
    )
    radii = sizes[first, RADIUS] + sizes[second, RADIUS]
    best, best_normal, normal, twin = -math.inf, guess, guess, (0.0, 0.0, 0.0)
    count, upper = 0, math.inf
    for _ in range(64):
        here = farthest(nodes, sizes, turns, corners, poses, first, scaled(-1.0, normal))
        there = farthest(nodes, sizes, turns, corners, poses, second, normal)
        corner = along(here, -1.0, there)
        if dot(corner, normal) > best:
            best, best_normal = dot(corner, normal), normal
        corner = along(corner, lift, guess)
        lower = dot(corner, normal)
        if upper - lower <= _ACCURACY * min(abs(lower - radii), abs(lower)) + _FINEST:
            break
        for axis in range(3):
            simplex[count, axis], simplex[count, 3 + axis] = corner[axis], here[axis]
        count, nearest, point = _nearest_in_simplex(simplex, count + 1)
        distance = math.sqrt(dot(nearest, nearest))
        if distance >= upper:
            break
        upper, twin = distance, point
        if distance < _FINEST:
            break
        normal = scaled(1 / distance, nearest)
    simplex[4, 0] = upper - radii
    return best, best_normal, twin


@small_helper
def gap_between(cell: Cell, poses: Floats, first: int, second: int, passes: int) -> Gap:
    """Where solids overlap, more `passes` than one bring the gap nearer to minus the depth."""
    nodes, sizes = cell.nodes, cell.sizes
    radii = sizes[first, RADIUS] + sizes[second, RADIUS]
    # From the simpler solid's centre, the way is exact if that is a ball, and else a first guess.
    swap = nodes[first, SHAPE] != BALL and (
        nodes[second, SHAPE] == BALL or nodes[second, SHAPE] > CYLINDER
    )
    ball, other = (second, first) if swap else (first, second)
    point = placed(poses, field(nodes, ball, FRAME), entry(sizes, ball, CENTER))
    gap, normal = from_point(nodes, sizes, cell.turns, poses, point, other)
    if swap:
        normal = scaled(-1.0, normal)
    if nodes[ball, SHAPE] == BALL and nodes[other, SHAPE] <= CYLINDER:
        cell.simplex[4, 0] = gap - radii
        return gap - radii, normal, point
    lift = 0.0
    for _ in range(passes):
        gap, normal, point = _by_gjk(cell, poses, first, second, normal, lift)
        if gap > 0:
            break
        lift = _LIFT - 1.1 * gap
    return gap - radii, normal, point
