"""Distances between convex sets."""

import numpy as np

from gcsplan.arrays import Floats, Ints, dots
from gcsplan.conic import Program
from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.box import Box
from gcsplan.tolerances import FINEST_SOLVE, PILED_ROUND_OFF


def box_gaps(lower: Floats, upper: Floats, other_lower: Floats, other_upper: Floats) -> Floats:
    """How far apart boxes are along each axis; zero where they overlap."""
    return np.maximum(0.0, np.maximum(lower - other_upper, other_lower - upper))


def turns_between(
    lower: Floats, upper: Floats, other_lower: Floats, other_upper: Floats
) -> tuple[Floats, Floats]:
    """The fewest and most whole turns by which the other box can be moved to meet the first."""
    return np.ceil((lower - other_upper) / (2 * np.pi)), np.floor(
        (upper - other_lower) / (2 * np.pi)
    )


def shares_along(points: Floats, starts: Floats, steps: Floats) -> Floats:
    """How far along each segment, from 0 to 1, its nearest point to the given one is."""
    return (dots(points - starts, steps) / np.maximum(dots(steps, steps), 1e-300)).clip(0, 1)


def nearest_segments(points: Floats, line: Floats) -> Ints:
    """For each of the points (n, d), which segment of the polyline (m, d) is nearest."""
    steps, local, corners = np.diff(line, axis=0), points - line[0], line[:-1] - line[0]
    squares = np.maximum(dots(steps, steps), 1e-300)
    reach = local @ steps.T - dots(corners, steps)
    shares = np.clip(reach / squares, 0, 1)
    # Matrix products give the squared distances, less the part that all segments share.
    misses = dots(corners, corners) - 2 * local @ corners.T
    return np.asarray((misses + shares * (shares * squares - 2 * reach)).argmin(axis=1))


def span_inside(first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """From where to where a segment has no positive entry, given the entries at its two ends."""
    crossing = first / np.where(first == last, 1.0, first - last)
    enters = np.where(first > 0, np.where(last > 0, np.inf, crossing), 0.0).max(axis=-1)
    return enters, np.where(last > 0, crossing, 1.0).min(axis=-1)


def least_detours(start: ConvexSet, goal: ConvexSet, lower: Floats, upper: Floats) -> Floats:
    """For each box, a lower bound on the Euclidean length from `start` through it to `goal`."""
    origin = start.center
    step, lower, upper = goal.center - origin, lower - origin, upper - origin
    points = (lower + upper) / 2
    for _ in range(6):
        before, after = (
            np.sqrt((way * way).sum(axis=1)) + 1e-150 for way in (points, step - points)
        )
        out, back = points / before[:, None], (step - points) / after[:, None]
        points = np.minimum(np.maximum((before / (before + after))[:, None] * step, lower), upper)
    # A length is at least its part along any unit vector, and these two are nearly the best.
    parts = (
        np.minimum(way * low, way * high).sum(axis=1)
        for way, low, high in (
            (-out, start.lower - origin, start.upper - origin),
            (out - back, lower, upper),
            (back, goal.lower - origin, goal.upper - origin),
        )
    )
    return np.asarray(sum(parts) * (1 - PILED_ROUND_OFF))


def nearest_points(first: ConvexSet, second: ConvexSet) -> tuple[Floats, Floats]:
    """A point of each set, as near each other as can be."""
    if isinstance(first, Box) and isinstance(second, Box):
        between = (
            np.maximum(first.lower, second.lower) + np.minimum(first.upper, second.upper)
        ) / 2
        return first._nudged(between), second._nudged(between)
    smaller = min(first, second, key=lambda each: float((each.upper - each.lower).max()))
    origin, unit = smaller.center, float(np.abs(first.center - second.center).max())
    if unit == 0:
        return first.center, second.center
    program = Program()
    points, distance = program.variables(2, first.dimension), program.variables(1)
    program.contain(first._conic_form(origin, unit), points[0])
    program.contain(second._conic_form(origin, unit), points[1])
    rows = program.rows((("soc", first.dimension + 1),), np.zeros(first.dimension + 1))
    program.add(rows[0], distance, 1.0)
    program.add(rows[1:], points, [[1.0], [-1.0]])
    program.minimize(distance)
    solution = program.solve(tolerance=FINEST_SOLVE)
    if not solution.solved:
        return first.center, second.center
    here, there = origin + unit * solution.x[points]
    return first._nudged(here), second._nudged(there)
