"""The trajectory that needs no solver: along the path itself, with a stop at each waypoint."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import bezier
from gcsplan.trajectory.curve import Segment, Trajectory, trusted_segment
from gcsplan.trajectory.limits import Bound, gauge
from gcsplan.trajectory.problem import SmoothingProblem, slowed

# A segment must have a duration, even when start and goal are one point.
_STANDSTILL_SECONDS = 1e-3
# In spacings of the floating-point numbers. Rounding would leave jumps after a shorter ramp.
_SHORTEST_RAMP = 1e9
_LEAST_RAMP_SHARE = 1e-3  # of a leg
_ROUNDING = 1e-9  # of a duration


def stop_and_go(task: SmoothingProblem) -> Trajectory:
    """Valid, though slow, for every task that starts and ends at rest. It lasts the task's duration
    if it can."""
    waypoints = task.waypoints
    legs = Trajectory(
        _legs(task, waypoints) or [Segment(task.names[0], _STANDSTILL_SECONDS, waypoints[[0, 0]])]
    )
    wanted = task.limits.duration / legs.duration if task.limits.duration else 1.0
    return slowed(legs, max(task.slowdown_needed(legs) * (1 + _ROUNDING), wanted))


def _ramp(order: int) -> Floats:
    """Control points that are first equal, then evenly spaced: from rest to a steady speed of 2."""
    return np.maximum(np.arange(-order, order + 1), 0)[:, None] / order


def _legs(task: SmoothingProblem, waypoints: Floats) -> list[Segment]:
    """Each speeds up, cruises and slows down; a tiny one is a single step from rest to rest."""
    bounds, order = task.bounds or {1: 1.0}, task.continuity
    moving = np.flatnonzero(np.diff(waypoints, axis=0).any(axis=1))
    begins, ends = waypoints[moving, None], waypoints[moving + 1, None]
    steps = ends - begins
    least = _SHORTEST_RAMP * task.resolution / np.abs(steps).max(axis=(1, 2))
    least = np.maximum(least, _LEAST_RAMP_SHARE)
    ramps, shares = _ramp(order) * steps, np.full(len(moving), 1 / 3)
    if 1 in bounds:
        cruise = 2 * gauge(steps[:, 0], bounds[1])
        needed = [
            (_least_durations(ramps, {k: bound}) / cruise) ** (k / (k - 1))
            for k, bound in bounds.items()
            if k > 1
        ]
        shares = np.minimum(shares, np.max([least, *needed], axis=0))
    ramps *= shares[:, None, None]
    rises, falls, durations = begins + ramps, ends - ramps[:, ::-1], _least_durations(ramps, bounds)
    cruises = np.stack([rises[:, -1], falls[:, 0]], axis=1)
    hops = np.concatenate([begins, ends], axis=1).repeat(order + 1, axis=1)
    in_one = [(_least_durations(hops, bounds), hops)]
    in_three = [(durations, rises), (durations * (0.5 / shares - 1), cruises), (durations, falls)]
    return [
        trusted_segment(task.names[region], times[leg], points[leg])
        for leg, region in enumerate(moving)
        for times, points in (in_one if least[leg] > 1 / 3 else in_three)
    ]


def _least_durations(points: Floats, bounds: dict[int, Bound]) -> Floats:
    """For each curve, the shortest in which it meets the bounds."""
    needed = [
        gauge(bezier.derivative(points, 1.0, order), bound).max(axis=-1) ** (1 / order)
        for order, bound in bounds.items()
    ]
    return np.asarray((1 + _ROUNDING) * np.max(needed, axis=0))
