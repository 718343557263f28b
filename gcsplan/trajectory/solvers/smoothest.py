"""The smoothest trajectory of a given duration.

It has the least integral of the squared derivative one order above the continuity: acceleration
at continuity 1, jerk at 2, and snap at 3 and 4.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.solvers.fastest import Optimum
from gcsplan.trajectory.solvers.interior import optimised
from gcsplan.trajectory.solvers.model import Model
from gcsplan.trajectory.solvers.objectives import LeastEnergy
from gcsplan.trajectory.solvers.spline import Spline

_SNAP = 4
_MOST_RUNS, _LEAST_GAIN = 8, 0.02


def smoothest(
    task: SmoothingProblem, duration: float, start: Optimum, deadline: Deadline
) -> Trajectory | None:
    """Improve on `start`, a trajectory along the same route stretched to `duration`."""
    task = replace(start.model.task, limits=task.limits)
    stretched = replace(start.model, task=task, time=duration / start.spline.durations.sum())
    order = min(task.continuity + 1, _SNAP)
    objective = LeastEnergy(task.continuity, order)
    for layout in _layouts(start.spline, stretched.time / start.model.time):
        given = stretched.with_ends(layout.elevated(2 * order - 1))
        for spline in _descent(stretched, given, objective, deadline):
            trajectory = stretched.trajectory(spline)
            trajectory = slowed(trajectory, duration / trajectory.duration)
            if not task.fault(trajectory):
                return trajectory
    return None


def _descent(model: Model, spline: Spline, cost: LeastEnergy, deadline: Deadline) -> list[Spline]:
    """Optima, the best first. Knots move only so far in one run, so runs follow while they gain."""
    found: list[tuple[float, Spline]] = []
    for run in range(_MOST_RUNS):
        if (optimum := optimised(model, spline, cost, deadline, warm=run > 0)) is None:
            break
        spline, durations = optimum, optimum.durations
        found.append((cost.energies(spline.states_and_controls()[:-1], durations).sum(), spline))
        if not run:  # control points overstate a curve less on shorter pieces
            long = durations >= np.maximum(durations.mean() / 2, 4 * model.floors(spline))
            spline = spline.halved(long & ~model.straight[spline.regions])
        elif found[-1][0] > (1 - _LEAST_GAIN) * found[-2][0]:
            break
    return [spline for _, spline in sorted(found, key=lambda each: each[0])]


def _layouts(fastest: Spline, stretch: float) -> Iterator[Spline]:
    """Knots to try in turn."""
    # Between constraints the optimum is one polynomial, so with time to spare it needs few knots.
    yield fastest.merged(min(3 * (stretch - 1), 1.0))
    speeds = np.linalg.norm(fastest.values[[1, -fastest.continuity]], axis=1)
    if speeds.any() and stretch > 1:
        # A moving end has no more room to brake than before, so the time goes between the ends.
        durations, elapsed = fastest.durations, fastest.durations.cumsum()
        braking = (2 * speeds + 0.5) * (speeds > 0)
        free = (elapsed - durations >= braking[0]) & (elapsed[-1] - elapsed >= braking[1])
        free[elapsed.searchsorted(elapsed[-1] / 2)] |= not free.any()
        spare = (stretch - 1) * elapsed[-1] * durations * free / durations[free].sum()
        fastest = replace(fastest, durations=(durations + spare) / stretch)
    yield fastest
