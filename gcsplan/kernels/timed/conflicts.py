"""When a straight move would meet a convex shape that moves in a straight line, in closed form.

A leg is one row of `legs`. From the time BEGIN to END its shape lies at ORIGIN + VELOCITY · (t −
BEGIN); only a leg at rest may begin or end at infinity. The shape is already inflated by the robot.
It is the polytope of the rows FIRST_PLANE to STOP_PLANE of `planes`, each (normal, height), or
without any the ellipsoid |SCALE · x| < 1. BOX is the lower and upper corner of a box around it.
"""

import math

from gcsplan.arrays import Floats
from gcsplan.kernels import helper, small_helper
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, dot, entry, scaled

BEGIN, END, ORIGIN, VELOCITY, OWNER, NEXT, ADDED = 0, 1, 2, 5, 8, 9, 10
SHAPE = SCALE = 11
FIRST_PLANE, STOP_PLANE, BOX, LEG_COLUMNS = 14, 15, 16, 22
_PARALLEL = 1e-12  # the squared sine of the angle between two velocities


@helper
def blocked_departures(
    legs: Floats,
    planes: Floats,
    polygon: Floats,
    leg: int,
    start: Vector,
    velocity: Vector,
    duration: float,
) -> tuple[float, float]:
    """The times of departure at which the move meets the leg; the first is the greater if none do.

    With s the time since the departure and u that since the leg began, the pairs (s, u) in conflict
    form a convex set, so the departures BEGIN + u − s form one interval. A move of no duration is a
    point. `polygon` is scratch space (planes + 8, 4).
    """
    offset, drift = along(start, -1.0, entry(legs, leg, ORIGIN)), entry(legs, leg, VELOCITY)
    begin, end = legs[leg, BEGIN], legs[leg, END]
    first, stop = int(legs[leg, FIRST_PLANE]), int(legs[leg, STOP_PLANE])
    rests = dot(drift, drift) == 0.0
    if first == stop:
        scale = entry(legs, leg, SCALE)
        offset, velocity = _times(scale, offset), _times(scale, velocity)
        drift = _times(scale, drift)
    if rests or duration == 0.0:
        step, length = (velocity, duration) if rests else (scaled(-1.0, drift), end - begin)
        if first == stop:
            low, high = _inside_ball(offset, step, length)
        else:
            low, high = _inside_planes(planes, first, stop, offset, step, length)
        if low > high:
            return math.inf, -math.inf
        return (begin - high, end - low) if rests else (begin + low, begin + high)
    if first == stop:
        low, high = _lags_in_ball(offset, velocity, duration, drift, end - begin)
    else:
        low, high = _lags_in_planes(
            planes[first:stop], polygon, offset, velocity, duration, drift, end - begin
        )
    return begin + low, begin + high


@small_helper
def _times(u: Vector, v: Vector) -> Vector:
    return u[0] * v[0], u[1] * v[1], u[2] * v[2]


@small_helper
def _roots(square: float, half: float, constant: float, length: float) -> tuple[float, float]:
    """Where square · x² + 2 half · x + constant is negative, within 0 ≤ x ≤ length."""
    if square == 0.0:
        return (0.0, length) if constant < 0.0 else (math.inf, -math.inf)
    discriminant = half * half - square * constant
    if discriminant <= 0.0:
        return math.inf, -math.inf
    root = math.sqrt(discriminant)
    low, high = max((-half - root) / square, 0.0), min((root - half) / square, length)
    return (low, high) if low <= high else (math.inf, -math.inf)


@small_helper
def _inside_ball(start: Vector, step: Vector, length: float) -> tuple[float, float]:
    return _roots(dot(step, step), dot(start, step), dot(start, start) - 1.0, length)


@helper
def _inside_planes(
    planes: Floats, first: int, stop: int, start: Vector, step: Vector, length: float
) -> tuple[float, float]:
    low, high = 0.0, length
    for row in range(first, stop):
        normal = entry(planes, row, 0)
        room, rate = planes[row, 3] - dot(normal, start), dot(normal, step)
        if rate > 0.0:
            high = min(high, room / rate)
        elif rate < 0.0:
            low = max(low, room / rate)
        if low > high or (rate == 0.0 and room <= 0.0):
            return math.inf, -math.inf
    return low, high


@small_helper
def _lags_in_ball(
    r: Vector, v: Vector, duration: float, w: Vector, span: float
) -> tuple[float, float]:
    """The least and greatest u − s with |r + s v − u w| < 1, s ≤ duration and u ≤ span.

    They lie on a side of that rectangle, or where a line of constant u − s touches the ellipse.
    """
    vv, ww, vw = dot(v, v), dot(w, w), dot(v, w)
    rv, rw, rr = dot(r, v), dot(r, w), dot(r, r) - 1.0
    least, most = math.inf, -math.inf
    for s in (0.0, duration):
        low, high = _roots(ww, -rw - s * vw, rr + s * (2 * rv + s * vv), span)
        least, most = min(least, low - s), max(most, high - s)
    for u in (0.0, span):
        low, high = _roots(vv, rv - u * vw, rr + u * (u * ww - 2 * rw), duration)
        least, most = min(least, u - high), max(most, u - low)
    determinant = vv * ww - vw * vw
    if determinant > _PARALLEL * vv * ww:
        s, u = (rw * vw - rv * ww) / determinant, (rw * vv - rv * vw) / determinant
        nearest = along(along(r, s, v), -u, w)
        depth, relative = 1.0 - dot(nearest, nearest), along(v, -1.0, w)
        if depth > 0.0:
            size = math.sqrt(depth / (determinant * dot(relative, relative)))
            ds, du = size * (vw - ww), size * (vv - vw)
            if 0.0 <= s + ds <= duration and 0.0 <= u + du <= span:
                most = max(most, u + du - s - ds)
            if 0.0 <= s - ds <= duration and 0.0 <= u - du <= span:
                least = min(least, u - du - s + ds)
    return least, most


@helper
def _lags_in_planes(
    planes: Floats, polygon: Floats, r: Vector, v: Vector, duration: float, w: Vector, span: float
) -> tuple[float, float]:
    """The same for a polytope: the rectangle of (s, u) is clipped by each plane in turn, from one
    pair of the columns of `polygon` into the other."""
    count, source = 4, 0
    for corner in range(4):
        polygon[corner, 0], polygon[corner, 1] = duration * (0 < corner < 3), span * (corner > 1)
    for row in range(len(planes)):
        normal, target, kept = entry(planes, row, 0), 2 - source, 0
        constant, by_s, by_u = dot(normal, r) - planes[row, 3], dot(normal, v), -dot(normal, w)
        s, u = polygon[count - 1, source], polygon[count - 1, source + 1]
        excess = constant + by_s * s + by_u * u
        for corner in range(count):
            next_s, next_u = polygon[corner, source], polygon[corner, source + 1]
            next_excess = constant + by_s * next_s + by_u * next_u
            if (excess < 0.0) != (next_excess < 0.0) and kept < len(polygon):
                share = excess / (excess - next_excess)
                polygon[kept, target] = s + share * (next_s - s)
                polygon[kept, target + 1] = u + share * (next_u - u)
                kept += 1
            if next_excess < 0.0 and kept < len(polygon):
                polygon[kept, target], polygon[kept, target + 1] = next_s, next_u
                kept += 1
            s, u, excess = next_s, next_u, next_excess
        count, source = kept, target
        if not count:
            break
    least, most = math.inf, -math.inf
    for corner in range(count):
        lag = polygon[corner, source + 1] - polygon[corner, source]
        least, most = min(least, lag), max(most, lag)
    return least, most
