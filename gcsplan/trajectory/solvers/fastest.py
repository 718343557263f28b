"""The fastest trajectory along a route."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools
from gcsplan.deadline import Deadline
from gcsplan.geometry import bezier
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.limits import RateLimit
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.solvers.contacts import with_contacts_pinned
from gcsplan.trajectory.solvers.guess import first_guess
from gcsplan.trajectory.solvers.interior import optimised
from gcsplan.trajectory.solvers.model import RAMP, Model, make_model
from gcsplan.trajectory.solvers.objectives import LeastTime
from gcsplan.trajectory.solvers.pace import rough_pace
from gcsplan.trajectory.solvers.spline import Spline
from gcsplan.trajectory.solvers.warm_start import warm_start

_CAUTION = 1.5  # from a guess that is too slow, the steps are longer than from one too fast
_MOST_WASTE, _MOST_REFINEMENTS = 0.04, 2  # as a share of the duration
_SHARES = np.linspace(0, 1, 6)  # of a piece, at which its use of the limits is sampled
_LAST_SLOWDOWNS = np.array([1, 1.003, 1.01, 1.03, 1.1, 1.3])  # for what a state limit's rows missed


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked trajectory with the spline it came from, which may be a little faster."""

    trajectory: Trajectory
    model: Model
    spline: Spline

    @property
    def is_unhampered(self) -> bool:
        """Whether only the task's own limits held it back, so that stopping cannot be quicker."""
        model = self.model
        is_plain = not (model.cautious or model.task.state_limits) and model.shortest < RAMP
        return is_plain and model.task.rates.bounds(2, 3)


def fastest(task: SmoothingProblem, deadline: Deadline, thorough: bool = True) -> Optimum | None:
    """A local optimum. If none is reached, a `thorough` search tries a more forgiving spline."""
    if (found := _attempt(task, deadline)) or not thorough:
        return found
    return _attempt(with_contacts_pinned(task, deadline), deadline, cautious=True)


def _attempt(task: SmoothingProblem, deadline: Deadline, cautious: bool = False) -> Optimum | None:
    """If `cautious`, each region gets pieces enough to come to rest in it and to start again."""
    if deadline.expired:
        return None
    if not cautious and (start := warm_start(task)):
        spline = optimised(*start, LeastTime(), deadline, warm=False)
        return None if spline is None else _checked(start[0], spline)
    pace = rough_pace(task)
    model = make_model(task, pace, cautious)
    guess = first_guess(model, pace, task.continuity + 2 if cautious else 2 - task.is_coarse)
    guess = guess if task.has_clock else model.with_ends(guess.slowed(_CAUTION))
    found: list[Spline] = []
    spline = optimised(model, guess, LeastTime(), deadline, warm=False)
    while spline is not None:
        found.append(spline)
        if task.is_coarse or len(found) > _MOST_REFINEMENTS:
            break
        if not (coarse := _wasteful(model, spline)).any():
            break
        spline = optimised(model, spline.halved(coarse), LeastTime(), deadline, warm=True)
    found.sort(key=lambda each: each.durations.sum())
    return next(filter(None, (_checked(model, each) for each in found)), None)


def _wasteful(model: Model, spline: Spline) -> Bools:
    """The pieces to halve. The fastest motion is always at some bound, so time spent within all of
    them shows where the spline is too stiff."""
    task, used = model.task, np.zeros((len(spline.durations), len(_SHARES)))
    orders = range(max(limit.order for limit in task.scopes) + 1)
    hulls = (spline.evaluate(spline.control_points(k)) * model.units[k] for k in orders)
    states = np.stack([bezier.basis(each.shape[1] - 1, _SHARES) @ each for each in hulls], axis=2)
    states[:, :, 0] += task.waypoints[0]
    for limit, scope in task.scopes.items():
        inside = scope[spline.regions]
        if isinstance(limit, RateLimit):
            shares = limit.gauge(states[inside, :, limit.order])
        else:
            shares = limit.shares(states[inside, :, : limit.order + 1])
        used[inside] = np.maximum(used[inside], shares)
    waste = spline.durations * (1 - used.mean(axis=1))
    chosen: Bools = (waste > waste.mean()) & _can_be_halved(model, spline)
    return chosen & bool(waste[chosen].sum() > _MOST_WASTE * spline.durations.sum())


def _can_be_halved(model: Model, spline: Spline) -> Bools:
    return (spline.durations > 4 * model.floors(spline)) & ~model.straight[spline.regions]


def _checked(model: Model, spline: Spline) -> Optimum | None:
    """The spline as a proved trajectory, slowed down a little if it needs and may be."""
    task, trajectory, factors = model.task, model.trajectory(spline), np.ones(1)
    if task.may_slow:
        least = max(1.0, task.slowdown_needed(trajectory, spline.regions) * (1 + NEGLIGIBLE))
        factors = least * (_LAST_SLOWDOWNS if task.state_limits else factors)
    for factor in factors.tolist():
        if not task.fault(tried := slowed(trajectory, factor)):
            return Optimum(tried, model, spline)
    return None
