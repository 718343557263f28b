"""Distances from points and segments to convex pieces.

A piece is a core grown by a radius. Its record is a run of numbers in a flat array: a tag, the
radius and the centre; then half its sides and its rotation by rows, as far as its kind has them.
A triangle has its three corners and its unit normal after the radius.
"""

import math

from gcsplan.arrays import Floats
from gcsplan.kernels import helper
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, cross, dot, scaled

BALL, BOX, TRIANGLE, TURNED_BOX, CYLINDER, ELLIPSOID = range(6)
LENGTHS = (5, 8, 14, 17, 17, 17)  # of their records
KINDS = 8  # a tag is the piece's number times this, plus its kind
RADIUS, CENTER, HALVES, TURN, NORMAL = 1, 2, 5, 8, 11

_TINY = 1e-300
_ON_ELLIPSOID = 1e-14  # of its radii
_LEVEL = 1e-12  # the slope at which a segment is nearest
_PIERCED = 1e-10  # of a segment's length: a distance that counts as none
_LEAST_BRACKET = 1e-15
_QUICK_STEPS = 8  # of false position; then every other step halves the bracket
_MOST_STEPS = _QUICK_STEPS + 104  # enough to reach the least bracket


@helper
def triple(table: Floats, at: int) -> Vector:
    return table[at], table[at + 1], table[at + 2]


@helper
def share_along(offset: Vector, step: Vector) -> float:
    """How far along the step, from 0 to 1, it comes nearest to the offset."""
    return min(1.0, max(0.0, dot(offset, step) / (dot(step, step) + _TINY)))


@helper
def _to_core(table: Floats, at: int, kind: int, point: Vector) -> Vector:
    offset = along(point, -1.0, triple(table, at + CENTER))
    if kind == BALL:
        return scaled(-1.0, offset)
    if kind == TRIANGLE:
        return _to_triangle(table, at, point)
    if kind != BOX:
        offset = _turned_back(table, at, offset)
    (x, y, z), (a, b, c) = offset, triple(table, at + HALVES)
    way = min(a, max(-a, x)) - x, min(b, max(-b, y)) - y, min(c, max(-c, z)) - z
    if kind == BOX:
        return way
    if kind == CYLINDER:
        inward = min(0.0, a / math.sqrt(x * x + y * y + _TINY) - 1)
        way = inward * x, inward * y, way[2]
    elif kind == ELLIPSOID:
        way = _to_ellipsoid(offset, (a, b, c))
    return (
        dot(triple(table, at + TURN), way),
        dot(triple(table, at + TURN + 3), way),
        dot(triple(table, at + TURN + 6), way),
    )


@helper
def _turned_back(table: Floats, at: int, v: Vector) -> Vector:
    first = along(scaled(v[0], triple(table, at + TURN)), v[1], triple(table, at + TURN + 3))
    return along(first, v[2], triple(table, at + TURN + 6))


@helper
def _to_triangle(table: Floats, at: int, point: Vector) -> Vector:
    """To the nearest of the sides that the point is beyond, or else straight down."""
    normal, least = triple(table, at + NORMAL), math.inf
    tail = triple(table, at + CENTER + 6)
    best = scaled(dot(along(tail, -1.0, point), normal), normal)
    for corner in range(3):
        head = triple(table, at + CENTER + 3 * corner)
        side, offset = along(head, -1.0, tail), along(point, -1.0, tail)
        if dot(cross(side, offset), normal) <= 0:
            way = along(scaled(-1.0, offset), share_along(offset, side), side)
            if dot(way, way) < least:
                best, least = way, dot(way, way)
        tail = head
    return best


@helper
def _to_ellipsoid(point: Vector, radii: Vector) -> Vector:
    """x = r² y / (r² + λ), with λ ≥ 0 by Newton's method on 1 / ‖x / r‖."""
    (x, y, z), (a, b, c) = point, radii
    p, q, r = a * a if a else 1.0, b * b if b else 1.0, c * c if c else 1.0
    u = v = w = 0.0
    for _ in range(50):
        u, v, w = a * x / p, b * y / q, c * z / r
        level = math.sqrt(u * u + v * v + w * w)
        if level <= 1 + _ON_ELLIPSOID:
            break
        step = (level - 1) * level * level / (u * u / p + v * v / q + w * w / r + _TINY)
        p, q, r = p + step, q + step, r + step
    return a * u - x, b * v - y, c * w - z


@helper
def closest(
    table: Floats, at: int, start: Vector, step: Vector, within: float, beyond: float
) -> tuple[float, float, Vector]:
    """The distance of a segment from a piece, how far along it that is, and the way to the piece.

    The squared distance is convex along the segment, and false position finds its slope's zero.
    That crawls where the segment nearly runs along a face, so bisection joins in. It ends early at
    any distance below `within`, or once none can be below `beyond`.
    """
    kind, radius, span = int(table[at]) % KINDS, table[at + RADIUS], math.sqrt(dot(step, step))
    share = share_along(along(triple(table, at + CENTER), -1.0, start), step) if span else 0.0
    low, high, low_slope, high_slope, side = 0.0, 1.0, 0.0, 0.0, 0
    way, gap = step, 0.0
    for count in range(_MOST_STEPS):
        way = _to_core(table, at, kind, along(start, share, step))
        gap, slope = math.sqrt(dot(way, way)), -dot(way, step)
        if gap <= radius + _PIERCED * span or gap < radius + within:
            break
        if slope > 0:
            low_slope *= 0.5 if side > 0 else 1.0  # the Illinois rule
            high, high_slope, side = share, slope, 1
        else:
            high_slope *= 0.5 if side < 0 else 1.0
            low, low_slope, side = share, slope, -1
        if abs(slope) <= _LEVEL * span * gap or high - low <= _LEAST_BRACKET:
            break
        if gap - abs(slope) / gap * (high - low) >= radius + beyond:
            break
        if not (low_slope and high_slope):
            share = high if low_slope else low
        elif count >= _QUICK_STEPS and count & 1:
            share = (low + high) / 2
        else:
            share = (low * high_slope - high * low_slope) / (high_slope - low_slope)
    if gap <= radius:
        return 0.0, share, (0.0, 0.0, 0.0)
    return gap - radius, share, scaled(1 - radius / gap, way)


@helper
def least(table: Floats, at: int, normal: Vector) -> float:
    """The least value of normal · x on a piece, for a unit normal."""
    kind, height = int(table[at]) % KINDS, dot(triple(table, at + CENTER), normal)
    if kind == TRIANGLE:
        height = min(height, dot(triple(table, at + CENTER + 3), normal))
        height = min(height, dot(triple(table, at + CENTER + 6), normal))
    elif kind != BALL:
        x, y, z = normal if kind == BOX else _turned_back(table, at, normal)
        a, b, c = triple(table, at + HALVES)
        if kind == CYLINDER:
            height -= a * math.sqrt(x * x + y * y) + c * abs(z)
        elif kind == ELLIPSOID:
            height -= math.sqrt(dot((a * x, b * y, c * z), (a * x, b * y, c * z)))
        else:
            height -= a * abs(x) + b * abs(y) + c * abs(z)
    return float(height - table[at + RADIUS])


@helper
def following(table: Floats, at: int) -> int:
    """Where the next record begins."""
    return at + LENGTHS[int(table[at]) % KINDS]
