"""The smoothest trajectory of a given duration.

It has the least integral of the squared derivative one order above the continuity: acceleration
at continuity 1, jerk at 2, and snap at 3 and 4.
"""

from dataclasses import replace

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory import bezier
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.descent import Descent, Iterate
from gcsplan.trajectory.fastest import Optimum
from gcsplan.trajectory.spline import Formula, Spline
from gcsplan.trajectory.step import Step
from gcsplan.trajectory.task import Task, slowed

_SNAP = 4


def smoothest(task: Task, duration: float, start: Optimum, deadline: Deadline) -> Trajectory | None:
    """Improve on `start`, a trajectory along the same route stretched to `duration`."""
    stretched = replace(start.model, task=task, time=duration / start.spline.durations.sum())
    descent = Descent(stretched, _least_energy, True, deadline, tolerance=1e-5)
    # Between constraints the optimum is one polynomial of this degree, so it needs few knots.
    degree = 2 * _order(start.spline) - 1
    spare = stretched.time / start.model.time - 1
    coarse = start.spline.merged(min(3 * spare, 1.0))
    for layout, retime in ((coarse, True), (start.spline, False)):
        spline: Spline | None = stretched.with_ends(layout.elevated(degree))
        if retime:
            spline = _retimed(descent, spline)
        if spline and (exact := descent.finish(spline)):
            trajectory = stretched.trajectory(exact)
            trajectory = slowed(trajectory, duration / trajectory.duration)
            if not task.fault(trajectory):
                return trajectory
    return None


def _retimed(descent: Descent, spline: Spline) -> Spline | None:
    # The fastest curve is far rougher than the optimum, which would spoil the first tangents.
    shaped = descent.reshape(spline)
    rough = shaped and descent.explore(shaped, _settled)
    if rough is None:
        return None
    narrowed = descent.narrow(rough.spline)
    drift = narrowed.durations.sum() / spline.durations.sum()
    return replace(narrowed, durations=narrowed.durations / drift)


def _order(spline: Spline) -> int:
    return min(spline.continuity + 1, _SNAP)


def _residuals(spline: Spline) -> Formula:
    """Points whose squares add up to the integral."""
    order = _order(spline)
    weights = bezier.energy_factor(spline.degree - order) @ spline.control_points(order).weights
    return Formula(weights, np.full(weights.shape, spline.continuity - order + 0.5))


def _energy(spline: Spline) -> float:
    return max(float(np.square(spline.evaluate(_residuals(spline))).sum()), 1e-6)


def _least_energy(step: Step) -> None:
    spline = step.spline
    # The integral falls with the power 2 · order − 1 of the time allowed.
    price = spline.durations.sum() / (2 * _order(spline) - 1)
    residuals = step.points(_residuals(spline)) / np.sqrt(_energy(spline) / price)
    step.penalize(residuals.as_variables(step.program), 1.0)
    if step.retime:
        step.penalize(step.delays, 0.02 / spline.durations)
        step.program.require("zero", np.ones((1, len(step.delays))), step.delays, 0.0)


def _settled(before: Iterate, after: Iterate) -> bool:
    return abs(_energy(after.spline) / _energy(before.spline) - 1) < 0.02
