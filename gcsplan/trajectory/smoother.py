"""The trajectory that a task asks for, by the best method that succeeds."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.solvers.fastest import fastest
from gcsplan.trajectory.solvers.smoothest import smoothest
from gcsplan.trajectory.stops import checked_stops
from gcsplan.trajectory.turns import pinned_to_waypoints, with_time_for, with_time_to_turn

# In spacings of the floating-point numbers. Rounding would be all there is to a shorter curve.
_SHORTEST_CURVE = 1e6
_MOST_TURN_ATTEMPTS = 3
_SAME_DURATION = 1e-9  # as a share

# "stretched" is the fastest trajectory slowed to the duration; "stops" halts at each waypoint.
Quality = Literal["optimised", "stretched", "stops"]


def smooth(
    task: SmoothingProblem, deadline: Deadline, thorough: bool = True
) -> tuple[Trajectory | None, Quality]:
    """A valid trajectory, and how it was made. There always is one if the task `may_slow` and its
    path keeps to the state limits at rest.

    Where the task's duration cannot be met, it is the nearest that was found.
    """
    if task.turning is None:
        return _smooth(task, deadline, thorough)
    task = with_time_to_turn(task)
    # The angle to a point depends on where a pin is passed, so the turns are measured again.
    for attempt in range(_MOST_TURN_ATTEMPTS + 1):
        trajectory, quality = _smooth(task, deadline, thorough)
        if trajectory is None or (longer := with_time_for(task, trajectory)) is None:
            break
        task = longer if attempt + 1 < _MOST_TURN_ATTEMPTS else pinned_to_waypoints(longer)
    return trajectory, quality


def _smooth(
    task: SmoothingProblem, deadline: Deadline, thorough: bool
) -> tuple[Trajectory | None, Quality]:
    duration = task.limits.duration
    if task.may_slow and task.size <= _SHORTEST_CURVE * task.resolution:
        return checked_stops(task), "optimised"
    is_bounded = task.limits._has_fastest
    bounded = task if is_bounded or not duration else _stand_in(task, duration)
    best = fastest(bounded, deadline, thorough)
    least = best.trajectory.duration if best else math.inf
    if best and duration and (not is_bounded or least <= duration * (1 + _SAME_DURATION)):
        if trajectory := smoothest(task, duration, best, deadline):
            return trajectory, "optimised"
        stretched = slowed(best.trajectory, duration / least)
        if task.at_rest and not task.fault(stretched):
            return stretched, "stretched"
    if best and not duration and best.is_unhampered:
        return best.trajectory, "optimised"
    # Under state limits, stopping costs as much to prove as the optimum that beats it.
    is_settled = best and task.limits._machine and not duration
    if is_settled or (stops := checked_stops(task)) is None:
        return best.trajectory if best else None, "optimised"
    if best is None:
        return stops, "stops"
    nearest = min(best.trajectory, stops, key=lambda each: abs(each.duration - (duration or 0.0)))
    return nearest, "stops" if nearest is stops and stops.duration > least else "optimised"


def _stand_in(task: SmoothingProblem, duration: float) -> SmoothingProblem:
    """The task with a bound in place of its duration, to give the knots for one with no bounds."""
    length = max(float(np.linalg.norm(np.diff(task.waypoints, axis=0), axis=1).sum()), task.size)
    ends = task.end_velocities
    speed = max(2 * length / duration, float(np.linalg.norm(ends, axis=1).max()))
    acceleration = 4 * speed**2 * len(task.sets) / length
    acceleration = max(acceleration, 2 * float(np.linalg.norm(task.start[1:2])))
    return replace(task, limits=replace(task.limits, max_acceleration=acceleration))
