"""The smoothest trajectory of a given duration.

It has the least integral of the squared derivative one order above the continuity: acceleration
at continuity 1, jerk at 2, and snap at 3 and 4.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.geometry import bezier
from gcsplan.tolerances import SOLVER_NOISE
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.descent import Descent, Iterate
from gcsplan.trajectory.fastest import Optimum
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.spline import Formula, Spline
from gcsplan.trajectory.step import Step

_SNAP = 4
_SOLVE = 1e-5  # the solver's tolerance, in the model's units


def smoothest(
    task: SmoothingProblem, duration: float, start: Optimum, deadline: Deadline
) -> Trajectory | None:
    """Improve on `start`, a trajectory along the same route stretched to `duration`."""
    task = replace(start.model.task, limits=task.limits)
    stretched = replace(start.model, task=task, time=duration / start.spline.durations.sum())
    descent = Descent(stretched, _least_energy, True, deadline, tolerance=_SOLVE)
    degree = 2 * _order(start.spline) - 1
    for layout, retime in _layouts(start.spline, stretched.time / start.model.time):
        given = stretched.with_ends(layout.elevated(degree))
        spline = _retimed(descent, given) if retime else given
        if spline and (exact := descent.finish(spline)):
            trajectory = stretched.trajectory(exact)
            trajectory = slowed(trajectory, duration / trajectory.duration)
            if not task.fault(trajectory):
                return trajectory
    return None


def _layouts(fastest: Spline, stretch: float) -> Iterator[tuple[Spline, bool]]:
    """Knots to try in turn, and whether to move them."""
    # Between constraints the optimum is one polynomial, so with time to spare it needs few knots.
    yield fastest.merged(min(3 * (stretch - 1), 1.0)), True
    speeds = np.linalg.norm(fastest.values[[1, -fastest.continuity]], axis=1)
    if speeds.any() and stretch > 1:
        # A moving end has no more room to brake than before, so the time goes between the ends.
        durations, elapsed = fastest.durations, fastest.durations.cumsum()
        braking = (2 * speeds + 0.5) * (speeds > 0)
        free = (elapsed - durations >= braking[0]) & (elapsed[-1] - elapsed >= braking[1])
        free[elapsed.searchsorted(elapsed[-1] / 2)] |= not free.any()
        spare = (stretch - 1) * elapsed[-1] * durations * free / durations[free].sum()
        fastest = replace(fastest, durations=(durations + spare) / stretch)
        yield fastest, True
    yield fastest, False


def _retimed(descent: Descent, spline: Spline) -> Spline | None:
    # The fastest curve is far rougher than the optimum, which would spoil the first tangents.
    shaped = descent.reshape(spline)
    rough = descent.explore(shaped, _settled) if shaped else None
    if rough is None:
        return None
    # Control points overstate a curve less on shorter pieces.
    durations = rough.spline.durations
    long = durations >= np.maximum(durations.mean() / 2, 4 * descent.model.floors(rough.spline))
    long &= ~descent.model.straight[rough.spline.regions]
    narrowed = descent.narrow(rough.spline.halved(long))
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
    return max(float(np.square(spline.evaluate(_residuals(spline))).sum()), SOLVER_NOISE)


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
