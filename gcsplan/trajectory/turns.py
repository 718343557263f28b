"""The time that a trajectory must leave for its heading to turn."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import Point
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.problem import SmoothingProblem, Stretch
from gcsplan.trajectory.yaw import EFFICIENCY

_RATE_ON_THE_SPOT = 1.0  # rad/s, where no limit is given and no motion takes any time
_NO_TURN = 1e-6  # radians
_SPARE = 1.02  # of a turn's time, since the angle changes as the trajectory does
_ON_TIME = 1e-4  # of a turn's time


def seconds_to_turn(angle: float, most: float | None, on_the_spot: bool = True) -> float:
    if abs(angle) <= _NO_TURN or not (most or on_the_spot):
        return 0.0
    return abs(angle) / (EFFICIENCY * (most or _RATE_ON_THE_SPOT))


def with_time_to_turn(task: SmoothingProblem) -> SmoothingProblem:
    """The task with a stretch for each turn, as the waypoints give its angle."""
    if task.turning is None:
        return task
    return replace(task, stretches=_stretches(task, task.waypoints, 1.0))


def with_time_for(task: SmoothingProblem, trajectory: Trajectory) -> SmoothingProblem | None:
    """The same for where the trajectory passes, or None if that leaves time enough already."""
    knots = task.places(trajectory).searchsorted(np.arange(len(task.waypoints)))
    times = trajectory.knots[knots]
    points = trajectory(times)
    needed = _stretches(task, points, 1 - _ON_TIME)
    if all(times[last] - times[first] >= seconds for first, last, seconds in needed):
        return None
    longest = {
        each.last: each for each in sorted(task.stretches + _stretches(task, points, _SPARE))
    }
    return replace(task, stretches=tuple(longest.values()))


def pinned_to_waypoints(task: SmoothingProblem) -> SmoothingProblem:
    """The task with its headings taken at the waypoints themselves, whose angles are known."""
    assert task.turning is not None
    pins = {k: Point(task.waypoints[k]) for k in task.turning.headings if 0 < k < len(task.sets)}
    return with_time_to_turn(replace(task, pins={**task.pins, **pins}))


def _stretches(task: SmoothingProblem, points: Floats, factor: float) -> tuple[Stretch, ...]:
    assert task.turning is not None
    found, first, yaw, lead_time = [], 0, task.turning.yaw, task.turning.lead_time
    for last, angle in task.turning.angles(points).items():
        on_the_spot = np.ptp(points[first : last + 1], axis=0).max() <= task.tolerance
        seconds = seconds_to_turn(angle - yaw, task.limits.max_yaw_rate, on_the_spot) - lead_time
        if seconds > 0 and first < last:
            found.append(Stretch(first, last, factor * seconds))
        first, yaw, lead_time = last, angle, 0.0
    return tuple(found)
