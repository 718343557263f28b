"""The least squared length to a point of a box, on one axis, as a convex piecewise quadratic.

A function is the rows `first` to `stop` of `knots`, each (x, slope, value), in order of x.
"""

from gcsplan.arrays import Floats
from gcsplan.kernels import helper, small_helper


@helper
def extended(knots: Floats, first: int, stop: int, low: float, high: float, out: int) -> int:
    """Writes y → min f(x) + (y − x)² on [low, high] from row `out` on; returns where that stops.

    The step moves each knot on by half its slope. Beyond the outer knots x stays at an end.
    """
    knot = first
    for side in range(2 if low < high else 1):
        end = high if side else low
        while knot < stop:
            y = knots[knot, 0] + knots[knot, 1] / 2
            if y >= end:
                break
            if side and y > knots[out - 1, 0]:
                knots[out, 0], knots[out, 1] = y, knots[knot, 1]
                knots[out, 2] = knots[knot, 2] + knots[knot, 1] * knots[knot, 1] / 4
                out += 1
            knot += 1
        near = max(knot - 1, first)
        slope, bend = knots[near, 1], 2.0
        y = knots[near, 0] + slope / 2
        if first < knot < stop:
            bend = (knots[knot, 1] - slope) / (knots[knot, 0] + knots[knot, 1] / 2 - y)
        knots[out, 0], knots[out, 1] = end, slope + bend * (end - y)
        knots[out, 2] = knots[near, 2] + slope * slope / 4 + (end - y) * (slope + knots[out, 1]) / 2
        out += 1
    return out


@helper
def least(knots: Floats, first: int, stop: int) -> float:
    knot = first
    while knot < stop and knots[knot, 1] < 0:
        knot += 1
    if not first < knot < stop:
        return float(knots[max(knot - 1, first), 2])
    slope, width = knots[knot - 1, 1], knots[knot, 0] - knots[knot - 1, 0]
    return float(knots[knot - 1, 2] - slope * slope * width / (knots[knot, 1] - slope) / 2)


@helper
def most_above(knots: Floats, first: int, stop: int, other: int, other_stop: int) -> float:
    """The most by which one function exceeds another on the same interval."""
    x, slope, other_slope = knots[first, 0], knots[first, 1], knots[other, 1]
    most = above = knots[first, 2] - knots[other, 2]
    first, other = first + 1, other + 1
    while first < stop and other < other_stop:
        on, before = min(knots[first, 0], knots[other, 0]), slope - other_slope
        slope += (knots[first, 1] - slope) * (on - x) / (knots[first, 0] - x)
        other_slope += (knots[other, 1] - other_slope) * (on - x) / (knots[other, 0] - x)
        after = slope - other_slope
        if before > 0 > after:
            most = max(most, above + before * before * (on - x) / (before - after) / 2)
        above += (before + after) * (on - x) / 2
        most, x = max(most, above), on
        first, other = first + (knots[first, 0] == on), other + (knots[other, 0] == on)
    return float(most)


@helper
def least_sum(
    knots: Floats, first: int, stop: int, others: Floats, other: int, other_stop: int
) -> tuple[float, float]:
    """The least sum of two functions over the first one's interval, and where it is."""
    low, high = knots[first, 0], knots[stop - 1, 0]
    falling = knots[first, 1] + _at(others, other, other_stop, low)[0]
    rising = knots[stop - 1, 1] + _at(others, other, other_stop, high)[0]
    x = low if falling >= 0 else high
    if falling < 0 < rising:
        for knot in range(first - stop, other_stop - other):
            x = knots[stop + knot, 0] if knot < 0 else others[other + knot, 0]
            if low < x < high:
                slope = _at(knots, first, stop, x)[0] + _at(others, other, other_stop, x)[0]
                if slope < 0:
                    low, falling = x, slope
                else:
                    high, rising = x, slope
        x = low - falling * (high - low) / (rising - falling)
    return _at(knots, first, stop, x)[1] + _at(others, other, other_stop, x)[1], x


@small_helper
def _at(knots: Floats, knot: int, stop: int, x: float) -> tuple[float, float]:
    """The slope and the value."""
    while knot + 1 < stop and knots[knot + 1, 0] <= x:
        knot += 1
    step, slope = x - knots[knot, 0], knots[knot, 1]
    if knot + 1 < stop:
        slope += (knots[knot + 1, 1] - slope) * step / (knots[knot + 1, 0] - knots[knot, 0])
    return slope, knots[knot, 2] + step * (slope + knots[knot, 1]) / 2
