"""The trajectory that a task asks for, by the best method that succeeds."""

from dataclasses import replace

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.fastest import Optimum, fastest
from gcsplan.trajectory.limits import Limits
from gcsplan.trajectory.smoothest import smoothest
from gcsplan.trajectory.stops import stop_and_go
from gcsplan.trajectory.task import Task, slowed


def smooth(task: Task, deadline: Deadline) -> tuple[Trajectory | None, bool]:
    """A checked trajectory, and whether it was optimised. From rest to rest there always is one.

    Where the task's duration cannot be met, it is the fastest that was found.
    """
    duration = task.limits.duration
    if task.at_rest and task.size <= 64 * task.resolution:
        standstill = stop_and_go(task)
        return slowed(standstill, max(1.0, (duration or 0.0) / standstill.duration)), True
    if duration is not None and not task.bounds:
        start = fastest(_stand_in(task, duration), deadline)
        if start and (trajectory := smoothest(task, duration, start, deadline)):
            return trajectory, True
        return _stretched(stop_and_go(task), duration) if task.at_rest else None, False
    best = fastest(task, deadline)
    quickest, optimised = _quickest(task, best)
    if duration is None or quickest is None or quickest.duration > duration * (1 + 1e-9):
        return quickest, optimised
    if best and (trajectory := smoothest(task, duration, best, deadline)):
        return trajectory, True
    return _stretched(quickest, duration) if task.at_rest else quickest, optimised


def _quickest(task: Task, best: Optimum | None) -> tuple[Trajectory | None, bool]:
    found = [best.trajectory] if best else []
    if task.at_rest and (best is None or best.lost_time):
        found.append(stop_and_go(task))
    quickest = min(found, key=lambda each: each.duration, default=None)
    return quickest, best is not None and quickest is best.trajectory


def _stand_in(task: Task, duration: float) -> Task:
    """A task with bounds, from rest to rest if it goes anywhere, to give the knots for one without."""
    length = max(float(np.linalg.norm(np.diff(task.waypoints, axis=0), axis=1).sum()), task.size)
    ends = task.end_velocities
    speed = max(2 * length / duration, float(np.linalg.norm(ends, axis=1).max()))
    acceleration = 4 * speed**2 * len(task.sets) / length
    limits = Limits(None, acceleration, None, task.continuity, ends[0], ends[1])
    return replace(task, limits=limits)


def _stretched(trajectory: Trajectory, duration: float) -> Trajectory:
    return slowed(trajectory, duration / trajectory.duration)
