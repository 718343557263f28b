"""A vehicle's heading: a second Bézier curve on a trajectory's segments.

It passes given angles at given knots, with a rate that has no jumps. Between two of them the rate
is a straight line plus a parabola, as in a cubic spline, cut off at the most that is allowed.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry import bezier
from gcsplan.trajectory.curve import Segment, with_yaw_points

# Tried in turn. A rate of n control points can reach its limit within 1 / n of a segment.
_DEGREES = (3, 7, 15, 30)
# So a turn may always use this share of the rate's limit, on average.
EFFICIENCY = 0.9
_SETTLING = 0.5  # seconds, in which a turn that has no heading to go to dies away
_OVERHEAD = 1e-9  # of a distance: so nearly above a point, it has no direction
_BISECTIONS = 100

Heading = float | Floats  # an angle in radians from the first axis, or a point to face


class Turning(NamedTuple):
    """The heading is `yaw` at `lead_time` seconds before a start, and then headings[k] at
    waypoint or knot k."""

    yaw: float
    headings: Mapping[int, Heading]
    lead_time: float = 0.0

    def angles(self, points: Floats) -> dict[int, float]:
        """Each heading by the shorter way round, if it is taken at points[k]."""
        found, yaw = {}, self.yaw
        for index, heading in sorted(self.headings.items()):
            if isinstance(heading, np.ndarray):
                way = heading[:2] - points[index, :2]
                is_above = norms(way) <= _OVERHEAD * np.abs(heading[:2]).max()
                heading = yaw if is_above else math.atan2(way[1], way[0])
            found[index] = yaw = yaw + math.remainder(heading - yaw, math.tau)
        return found


def with_yaw(
    segments: Sequence[Segment], turning: Turning, rate: float, most: float | None
) -> list[Segment]:
    """The segments with a heading that starts to turn at `rate`, and takes the headings at their
    knots. It turns no faster than `most` if there is time enough."""
    points = np.array([segments[0].control_points[0], *(e.control_points[-1] for e in segments)])
    durations = np.array([each.duration for each in segments])
    angles = turning.angles(points) | {0: turning.yaw}
    curves = yaw_curves(durations, angles, rate, most or math.inf)
    curves = curves or yaw_curves(durations, angles, rate, math.inf)
    assert curves is not None
    return list(map(with_yaw_points, segments, curves))


def yaw_curves(
    durations: Floats, angles: Mapping[int, float], rate: float, most: float, degree: int = 30
) -> list[Floats] | None:
    """Each segment's control points, of at most that degree, through angles[k] at knot k, from knot
    0 on. None if a turn needs more than the rate `most`."""
    knots = sorted(angles)
    turns = np.diff([angles[k] for k in knots])
    slopes = turns / np.diff(np.append(0.0, durations.cumsum())[knots])
    # The harmonic mean, or 0 where the turn reverses: so the heading does not overshoot.
    before, after = slopes[:-1], slopes[1:]
    onward = before * after > 0
    means = np.where(onward, 2 * before * after / np.where(onward, before + after, 1), 0.0)
    rates = [rate, *means.clip(-most, most), 0.0]
    curves: list[Floats] = []
    for k, (first, last) in enumerate(itertools.pairwise(knots)):
        own = durations[first:last]
        tried = (
            _rates(own, turns[k], rates[k : k + 2], most, each)
            for each in _DEGREES
            if each <= degree
        )
        if (found := next((each for each in tried if each is not None), None)) is None:
            return None
        curves += _integrated(angles[first], found, own)
    if len(rest := durations[knots[-1] :]):
        shares = np.linspace(0, 1, 7 if rate and len(knots) == 1 else 1)
        times = (rest.cumsum() - rest)[:, None] + rest[:, None] * shares
        fading = np.maximum(1 - times / min(_SETTLING, times.max() or 1.0), 0)
        curves += _integrated(angles[knots[-1]], fading * rate * (len(knots) == 1), rest)
    return curves


def _rates(
    durations: Floats, turn: float, ends: Sequence[float], most: float, degree: int
) -> Floats | None:
    """The rate's control points over one turn, (segments, degree); None if it is too large."""
    shares = np.append(0.0, durations.cumsum()) / durations.sum()
    shapes = np.array([[ends[0], 0], [(ends[0] + ends[1]) / 2, 1], [ends[1], 0]])
    parts = bezier.restriction(2, shares[:-1], shares[1:]) @ shapes
    line, bump = np.moveaxis(bezier.elevated(parts, degree - 1), -1, 0)
    bump[0, 0] = bump[-1, -1] = 0.0

    def points(height: float) -> Floats:
        found = np.clip(line + height * bump, -most, most)
        found[0, 0] = ends[0]  # a start may be beyond the limit
        return np.asarray(found)

    def miss(height: float) -> float:
        return float(points(height).mean(axis=1) @ durations) - turn

    height = (turn - line.mean(axis=1) @ durations) / (bump.mean(axis=1) @ durations)
    if np.abs(line + height * bump).max() <= most:
        return points(height)
    # At this height, every control point but the two at the ends is at the limit.
    high = 2 * (most + np.abs(line).max()) / bump[bump > 0].min()
    low = -high
    if miss(low) > 0 or miss(high) < 0:
        return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if miss(middle) < 0 else (low, middle)
    return points(high)


def _integrated(angle: float, rates: Floats, durations: Floats) -> list[Floats]:
    steps = rates * durations[:, None] / rates.shape[1]
    reached = angle + np.append(0.0, steps.cumsum())
    count = rates.shape[1]
    return [reached[k * count : (k + 1) * count + 1].copy() for k in range(len(durations))]
