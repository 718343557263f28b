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
    """Valid for every task that starts and ends at rest, though slow."""
    bounds = task.bounds or {1: 1.0}
    segments: list[Segment] = []
    for name, begin, end in zip(task.names, task.waypoints, task.waypoints[1:], strict=False):
        if (begin != end).any():
            segments += _leg(name, begin, end, bounds, task)
    if not segments:
        return Trajectory([Segment(task.names[0], _STANDSTILL_SECONDS, task.waypoints[[0, 0]])])
    trajectory = Trajectory(segments)
    return slowed(trajectory, max(1.0, task.slowdown_needed(trajectory) * (1 + 1e-12)))


def _leg(
    name: str, begin: Floats, end: Floats, bounds: dict[int, Bound], task: Task
) -> list[Segment]:
    """Speed up, cruise and slow down; or, over a tiny distance, one step from rest to rest."""
    step, order = end - begin, task.continuity
    least_share = max(1e-3, _SHORTEST_RAMP * task.resolution / float(np.abs(step).max()))
    if least_share > 1 / 3:
        points = np.repeat([begin, end], order + 1, axis=0)
        return [Segment(name, _least_duration(points, bounds), points)]
    # The ramp's control points are first equal, then evenly spaced: rest, then steady speed.
    ramp = np.maximum(np.arange(-order, order + 1), 0)[:, None] / order * step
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
    return max(
        float(gauge(bezier.derivative(points, 1.0, order), bound).max()) ** (1 / order)
        for order, bound in bounds.items()
    )
