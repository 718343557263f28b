"""The fastest trajectory along a route."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools
from gcsplan.deadline import Deadline
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.problem import SmoothingProblem, samples, slowed
from gcsplan.trajectory.solvers.contacts import with_contacts_pinned
from gcsplan.trajectory.solvers.guess import first_guess
from gcsplan.trajectory.solvers.interior import optimised
from gcsplan.trajectory.solvers.model import Model, make_model
from gcsplan.trajectory.solvers.objectives import LeastTime
from gcsplan.trajectory.solvers.pace import rough_pace
from gcsplan.trajectory.solvers.spline import Spline

_CAUTION = 1.5  # from a guess that is too slow, the steps are longer than from one too fast
_MOST_WASTE, _MOST_REFINEMENTS = 0.04, 2  # as a share of the duration


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked trajectory with the spline it came from, which may be a little faster."""

    trajectory: Trajectory
    model: Model
    spline: Spline


def fastest(task: SmoothingProblem, deadline: Deadline, thorough: bool = True) -> Optimum | None:
    """A local optimum. If none is reached, a `thorough` search tries a more forgiving spline."""
    if (found := _attempt(task, deadline)) or not thorough:
        return found
    return _attempt(with_contacts_pinned(task, deadline), deadline, cautious=True)


def _attempt(task: SmoothingProblem, deadline: Deadline, cautious: bool = False) -> Optimum | None:
    """If `cautious`, each region gets pieces enough to come to rest in it and to start again."""
    if deadline.expired:
        return None
    pace = rough_pace(task)
    model = make_model(task, pace, cautious)
    guess = first_guess(model, pace, task.continuity + 2 if cautious else 2)
    spline = optimised(
        model, model.with_ends(guess.slowed(_CAUTION)), LeastTime(), deadline, warm=False
    )
    found = [_checked(model, spline)]
    while spline is not None and len(found) <= _MOST_REFINEMENTS:
        if not (coarse := _wasteful(model, spline)).any():
            break
        spline = optimised(model, spline.halved(coarse), LeastTime(), deadline, warm=True)
        found.append(_checked(model, spline))
    return _quickest(found)


def _wasteful(model: Model, spline: Spline) -> Bools:
    """The pieces to halve. The fastest motion is always at some bound, so time spent within all of
    them shows where the spline is too stiff."""
    rates, units = model.task.rates, model.length / model.time ** np.arange(4)
    used = [
        rates.gauge(order, samples(spline.evaluate(spline.control_points(order))) * units[order])
        for order in rates.orders
    ]
    waste = spline.durations * (1 - np.max(used, axis=0).mean(axis=1))
    chosen: Bools = (waste > waste.mean()) & _can_be_halved(model, spline)
    return chosen & bool(waste[chosen].sum() > _MOST_WASTE * spline.durations.sum())


def _can_be_halved(model: Model, spline: Spline) -> Bools:
    return (spline.durations > 4 * model.floors(spline)) & ~model.straight[spline.regions]


def _checked(model: Model, spline: Spline | None) -> Optimum | None:
    if spline is None:
        return None
    task, trajectory = model.task, model.trajectory(spline)
    if task.at_rest:
        trajectory = slowed(
            trajectory, max(1.0, task.slowdown_needed(trajectory) * (1 + NEGLIGIBLE))
        )
    return None if task.fault(trajectory) else Optimum(trajectory, model, spline)


def _quickest(found: Iterable[Optimum | None]) -> Optimum | None:
    return min(filter(None, found), key=lambda each: each.trajectory.duration, default=None)
