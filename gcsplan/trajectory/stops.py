"""The trajectory that needs no solver: along the path itself, with a stop at each waypoint."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.trajectory import bezier
from gcsplan.trajectory.curve import Segment, Trajectory
from gcsplan.trajectory.limits import Bound, gauge
from gcsplan.trajectory.task import Task, slowed

# A segment must have a duration, even when start and goal are one point.
_STANDSTILL_SECONDS = 1e-3
# In spacings of the floating-point numbers. Rounding would leave jumps after a shorter ramp.
_SHORTEST_RAMP = 1e9


def stop_and_go(task: Task) -> Trajectory:
    """Valid for every task that starts and ends at rest, though slow. It lasts the task's
    duration if it can.

    A moving end brakes in a straight line, which is valid only if its set has room for that.
    """
    bounds = task.bounds or {1: 1.0}
    waypoints, segments = task.waypoints.copy(), []
    first, last = _braking(task, 0, 1), _braking(task, -1, -1)
    if first:
        waypoints[0] = first[0].control_points[-1]
    if last:
        waypoints[-1] = last[0].control_points[0]
    for name, begin, end in zip(task.names, waypoints, waypoints[1:], strict=False):
        if (begin != end).any():
            segments += _leg(name, begin, end, bounds, task)
    if not segments:
        segments = [Segment(task.names[0], _STANDSTILL_SECONDS, waypoints[[0, 0]])]
    legs = Trajectory(segments)
    factor = task.slowdown_needed(legs) * (1 + 1e-12)
    spare = (task.limits.duration or 0.0) - sum(each.duration for each in first + last)
    factor = max(factor, spare / legs.duration if spare > 0 else 1.0)
    return Trajectory([*first, *slowed(legs, factor).segments, *last])


def _ramp(order: int) -> Floats:
    """Control points that are first equal, then evenly spaced: from rest to a steady speed of 2."""
    return np.maximum(np.arange(-order, order + 1), 0)[:, None] / order


def _braking(task: Task, end: int, sense: int) -> list[Segment]:
    """The segment between an end's velocity and rest, if they differ."""
    if not (velocity := task.end_velocities[end]).any():
        return []
    shape = (1 - _ramp(task.continuity)[::-sense]) * sense * velocity / 2
    # At a fixed velocity, derivative k falls with the power k − 1 of the duration.
    needed = (
        _least_duration(shape, {k: bound}) ** (k / (k - 1))
        for k, bound in task.bounds.items()
        if k > 1
    )
    duration = 1.001 * max(needed, default=1e-3 * (task.size or 1.0) / np.abs(velocity).max())
    return [Segment(task.names[end], duration, task.waypoints[end] + duration * shape)]


def _leg(
    name: str, begin: Floats, end: Floats, bounds: dict[int, Bound], task: Task
) -> list[Segment]:
    """Speed up, cruise and slow down; or, over a tiny distance, one step from rest to rest."""
    step, order = end - begin, task.continuity
    least_share = max(1e-3, _SHORTEST_RAMP * task.resolution / float(np.abs(step).max()))
    if least_share > 1 / 3:
        points = np.repeat([begin, end], order + 1, axis=0)
        return [Segment(name, _least_duration(points, bounds), points)]
    ramp = _ramp(order) * step
    share = 1 / 3
    if 1 in bounds:
        cruise = 2 * float(gauge(step, bounds[1]))
        needed = [
            (_least_duration(ramp, {k: bound}) / cruise) ** (k / (k - 1))
            for k, bound in bounds.items()
            if k > 1
        ]
        share = min(share, max([least_share, *needed]))
    duration = _least_duration(share * ramp, bounds)
    rise, fall = begin + share * ramp, end - share * ramp[::-1]
    return [
        Segment(name, duration, rise),
        Segment(name, duration * (1 - 2 * share) / (2 * share), np.array([rise[-1], fall[0]])),
        Segment(name, duration, fall),
    ]


def _least_duration(points: Floats, bounds: dict[int, Bound]) -> float:
    return (1 + 1e-9) * max(
        float(gauge(bezier.derivative(points, 1.0, order), bound).max() ** (1 / order))
        for order, bound in bounds.items()
    )
