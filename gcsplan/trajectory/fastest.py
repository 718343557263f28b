"""The fastest trajectory along a route."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools
from gcsplan.deadline import Deadline
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.descent import Descent, Iterate
from gcsplan.trajectory.guess import first_guess
from gcsplan.trajectory.model import Model, make_model
from gcsplan.trajectory.pace import Pace, rough_pace
from gcsplan.trajectory.spline import Spline
from gcsplan.trajectory.step import Step
from gcsplan.trajectory.task import Task, slowed

# A small price on acceleration, so that axes with time to spare do not wander.
_EFFORT = 1e-3
# Once the rough shape is known, pieces whose velocity changes by more than this are halved.
_LARGE_CHANGE, _MOST_HALVED = 0.25, 40


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked trajectory with the spline it came from, which may be a little faster."""

    trajectory: Trajectory
    model: Model
    spline: Spline

    @property
    def lost_time(self) -> bool:
        """Whether it had to be slowed down by much, which more pieces may avoid."""
        return bool(self.trajectory.duration > 1.05 * self.spline.durations.sum() * self.model.time)


def fastest(task: Task, deadline: Deadline) -> Optimum | None:
    """Few pieces are quick and nearly always enough. As many a region as the degree can stop at
    every waypoint, so from rest they are feasible with any durations."""
    pace = rough_pace(task)
    quick = _attempt(task, pace, False, deadline)
    if quick is not None and not quick.lost_time:
        return quick
    found = filter(None, [quick, _attempt(task, pace, True, deadline)])
    return min(found, key=lambda each: each.trajectory.duration, default=None)


def _attempt(task: Task, pace: Pace, cautious: bool, deadline: Deadline) -> Optimum | None:
    if deadline.expired:
        return None
    model = make_model(task, pace, cautious)
    descent = Descent(model, _least_time, not task.at_rest, deadline)
    rough = descent.explore(
        first_guess(model, pace, task.continuity + 1 if cautious else 1), _settled
    )
    if rough is None or (descent.rigid and rough.excess > 0.25):
        return None
    spline = descent.narrow(rough.spline.halved(_worth_halving(model, rough.spline)))
    for tolerance in (1e-8, 1e-10):
        if (exact := descent.finish(spline, tolerance)) is None:
            break
        trajectory = model.trajectory(exact)
        if task.at_rest:
            trajectory = slowed(trajectory, max(1.0, task.slowdown_needed(trajectory) * (1 + 1e-9)))
        if not task.fault(trajectory):
            return Optimum(trajectory, model, exact)
        spline = exact
    return None


def _least_time(step: Step) -> None:
    spline = step.spline
    if implied := step.model.implied_bounds:
        step.respect(implied, 1.0, 0.3 * spline.durations.sum(keepdims=True))
    step.charge(step.delays, 1.0)
    if spline.continuity > 1:
        prices = _EFFORT * np.convolve(spline.durations, [0.5, 0.5])[:, None]
        step.penalize(step.changes[2 :: spline.degree], prices)
        step.charge(
            step.changes[2 :: spline.degree], 2 * prices * spline.values[2 :: spline.degree]
        )


def _settled(before: Iterate, after: Iterate) -> bool:
    return abs(after.duration / before.duration - 1) < 0.02


def _worth_halving(model: Model, spline: Spline) -> Bools:
    """The longest pieces in which the velocity changes."""
    velocities = spline.evaluate(spline.control_points(1))
    gain = np.linalg.norm(np.diff(velocities, axis=1), axis=2).sum(axis=1)
    gain *= (spline.durations > 4 * model.shortest) & ~model.straight[spline.regions]
    chosen: Bools = gain > _LARGE_CHANGE
    chosen[np.argsort(-gain, kind="stable")[_MOST_HALVED:]] = False
    return chosen
