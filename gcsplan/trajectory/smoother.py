"""The trajectory that a task asks for, by the best method that succeeds."""

from dataclasses import replace
from typing import Literal

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.fastest import fastest
from gcsplan.trajectory.limits import Limits
from gcsplan.trajectory.smoothest import smoothest
from gcsplan.trajectory.stops import stop_and_go
from gcsplan.trajectory.task import Task, slowed

# In spacings of the floating-point numbers. Rounding would be all there is to a shorter curve.
_SHORTEST_CURVE = 1e6

# "stretched" is the fastest trajectory slowed to the duration; "stops" halts at each waypoint.
Quality = Literal["optimised", "stretched", "stops"]


def smooth(task: Task, deadline: Deadline) -> tuple[Trajectory | None, Quality]:
    """A valid trajectory, and how it was made. From rest to rest there always is one.

    Where the task's duration cannot be met, it is the fastest that was found.
    """
    duration = task.limits.duration
    stops = stop_and_go(task)
    if task.at_rest and task.size <= _SHORTEST_CURVE * task.resolution:
        factor = (duration or 0.0) / stops.duration
        return slowed(
            stops, max(1.0, factor) if task.bounds and task.size else factor or 1.0
        ), "optimised"
    found = [stops] if task.at_rest or not task.fault(stops) else []
    if duration is not None and not task.bounds:
        best = fastest(_stand_in(task, duration), deadline)
        found = [best.trajectory] if best and task.at_rest else found
    else:
        best = fastest(task, deadline)
        found += [best.trajectory] if best else []
    quickest = min(found, key=lambda each: each.duration, default=None)
    if duration is None or (task.bounds and quickest and quickest.duration > duration * (1 + 1e-9)):
        return quickest, "optimised" if best else "stops"
    if best and (trajectory := smoothest(task, duration, best, deadline)):
        return trajectory, "optimised"
    if quickest and task.at_rest:
        return slowed(quickest, duration / quickest.duration), "stretched" if best else "stops"
    return quickest, "stops" if quickest is stops else "optimised"


def _stand_in(task: Task, duration: float) -> Task:
    """The task with a bound in place of its duration, to give the knots for one with no bounds."""
    length = max(float(np.linalg.norm(np.diff(task.waypoints, axis=0), axis=1).sum()), task.size)
    ends = task.end_velocities
    speed = max(2 * length / duration, float(np.linalg.norm(ends, axis=1).max()))
    acceleration = 4 * speed**2 * len(task.sets) / length
    limits = Limits(None, acceleration, None, task.continuity, ends[0], ends[1])
    return replace(task, limits=limits)
