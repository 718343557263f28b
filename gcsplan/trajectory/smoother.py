"""The trajectory that a task asks for, by the best method that succeeds."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.fastest import fastest
from gcsplan.trajectory.limits import Limits
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.smoothest import smoothest
from gcsplan.trajectory.stops import stop_and_go

# In spacings of the floating-point numbers. Rounding would be all there is to a shorter curve.
_SHORTEST_CURVE = 1e6

# "stretched" is the fastest trajectory slowed to the duration; "stops" halts at each waypoint.
Quality = Literal["optimised", "stretched", "stops"]


def smooth(task: SmoothingProblem, deadline: Deadline) -> tuple[Trajectory | None, Quality]:
    """A valid trajectory, and how it was made. From rest to rest there always is one.

    Where the task's duration cannot be met, it is the nearest that was found.
    """
    duration, stops = task.limits.duration, stop_and_go(task)
    if task.at_rest and task.size <= _SHORTEST_CURVE * task.resolution:
        return stops, "optimised"
    best = fastest(task if task.bounds or not duration else _stand_in(task, duration), deadline)
    least = best.trajectory.duration if best else math.inf
    if best and duration and (not task.bounds or least <= duration * (1 + 1e-9)):
        if trajectory := smoothest(task, duration, best, deadline):
            return trajectory, "optimised"
        if task.at_rest:
            return slowed(best.trajectory, duration / least), "stretched"
    found = [best.trajectory] if best else []
    found += [stops] if task.at_rest or not task.fault(stops) else []
    nearest = min(found, key=lambda each: abs(each.duration - (duration or 0.0)), default=None)
    outdone = best is None or stops.duration > least
    return nearest, "stops" if nearest is stops and outdone else "optimised"


def _stand_in(task: SmoothingProblem, duration: float) -> SmoothingProblem:
    """The task with a bound in place of its duration, to give the knots for one with no bounds."""
    length = max(float(np.linalg.norm(np.diff(task.waypoints, axis=0), axis=1).sum()), task.size)
    ends = task.end_velocities
    speed = max(2 * length / duration, float(np.linalg.norm(ends, axis=1).max()))
    acceleration = 4 * speed**2 * len(task.sets) / length
    limits = Limits(None, acceleration, None, task.continuity, ends[0], ends[1], duration)
    return replace(task, limits=limits)
