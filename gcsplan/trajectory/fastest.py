"""The fastest trajectory along a route."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools
from gcsplan.deadline import Deadline
from gcsplan.kernels import compiler_is_loaded
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.contacts import with_contacts_pinned
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.descent import FINE_NARROWING, NARROWING, Descent, Iterate
from gcsplan.trajectory.guess import first_guess
from gcsplan.trajectory.interior import optimised
from gcsplan.trajectory.limits import gauge
from gcsplan.trajectory.model import Model, make_model
from gcsplan.trajectory.pace import Pace, rough_pace
from gcsplan.trajectory.problem import SmoothingProblem, samples, slowed
from gcsplan.trajectory.spline import Spline
from gcsplan.trajectory.step import Step

# A small price on acceleration, so that axes with time to spare do not wander.
_EFFORT = 1e-3
# Once the rough shape is known, pieces whose velocity changes by more than this are halved.
_LARGE_CHANGE, _MOST_HALVED = 0.25, 40
# Regions times the square of the dimension. Up to here, conic programs finish well before the
# compiled code could be loaded.
_SMALL_TASK = 40
_SECONDS_TO_LOAD = 1.0
_CAUTION = 1.5  # from a guess that is too slow, the steps are longer than from one too fast
_MOST_WASTE, _MOST_REFINEMENTS = 0.04, 2  # as a share of the duration


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked trajectory with the spline it came from, which may be a little faster."""

    trajectory: Trajectory
    model: Model
    spline: Spline

    @property
    def slowdown(self) -> float:
        """The factor by which the spline had to be slowed down to meet the bounds."""
        return self.trajectory.duration / (float(self.spline.durations.sum()) * self.model.time)


def fastest(task: SmoothingProblem, deadline: Deadline, thorough: bool = True) -> Optimum | None:
    """By the compiled method, or by conic programs, which are slower but cope with worse geometry.

    The order depends on the task alone, so a result does not depend on what ran before it, unless
    there is no time to load the compiled code. If not `thorough`, the first method is the only one.
    """
    is_small = len(task.sets) * task.waypoints.shape[1] ** 2 <= _SMALL_TASK
    can_load = deadline.remaining >= _SECONDS_TO_LOAD or compiler_is_loaded()
    # For a fixed duration, `smoothest` goes on with conic programs.
    if (is_small and thorough and task.at_rest) or task.limits.duration or not can_load:
        task = with_contacts_pinned(task, deadline)
        found = _by_programs(task, deadline)
        return found or (_by_newton(task, deadline) if thorough and can_load else None)
    if (found := _by_newton(task, deadline)) or not thorough:
        return found
    task = with_contacts_pinned(task, deadline)
    return _by_newton(task, deadline, cautious=True) or _by_programs(task, deadline)


def _by_newton(
    task: SmoothingProblem, deadline: Deadline, cautious: bool = False
) -> Optimum | None:
    """If `cautious`, each region gets pieces enough to come to rest in it and to start again."""
    if deadline.expired:
        return None
    pace = rough_pace(task)
    model = make_model(task, pace, cautious)
    guess = first_guess(model, pace, task.continuity + 2 if cautious else 2)
    spline = optimised(model, model.with_ends(guess.slowed(_CAUTION)), deadline, warm=False)
    found = [_checked(model, spline)]
    while spline is not None and len(found) <= _MOST_REFINEMENTS:
        if not (coarse := _wasteful(model, spline)).any():
            break
        spline = optimised(model, spline.halved(coarse), deadline, warm=True)
        found.append(_checked(model, spline))
    return _quickest(found)


def _wasteful(model: Model, spline: Spline) -> Bools:
    """The pieces to halve. The fastest motion is always at some bound, so time spent within all of
    them shows where the spline is too stiff."""
    used = [
        gauge(samples(spline.evaluate(spline.control_points(order))), bound)
        for order, bound in model.bounds.items()
    ]
    waste = spline.durations * (1 - np.max(used, axis=0).mean(axis=1))
    chosen: Bools = (waste > waste.mean()) & _can_be_halved(model, spline)
    return chosen & bool(waste[chosen].sum() > _MOST_WASTE * spline.durations.sum())


def _can_be_halved(model: Model, spline: Spline) -> Bools:
    return (spline.durations > 4 * model.floors(spline)) & ~model.straight[spline.regions]


def _by_programs(task: SmoothingProblem, deadline: Deadline) -> Optimum | None:
    """Few pieces are quick and nearly always enough. As many a region as the degree can stop at
    every waypoint, so from rest they are feasible with any durations."""
    pace = rough_pace(task)
    quick = _attempt(task, pace, False, deadline)
    if quick is not None and quick.slowdown < 1.05:
        return quick
    return _quickest([quick, _attempt(task, pace, True, deadline)])


def _attempt(
    task: SmoothingProblem, pace: Pace, cautious: bool, deadline: Deadline
) -> Optimum | None:
    if deadline.expired:
        return None
    model = make_model(task, pace, cautious)
    descent = Descent(model, _least_time, not task.at_rest, deadline)
    rough = descent.explore(
        first_guess(model, pace, task.continuity + 1 if cautious else 1), _settled
    )
    if rough is None or (descent.rigid and rough.excess > 0.25):
        return None
    spline, found = rough.spline.halved(_worth_halving(model, rough.spline)), []
    # Very short pieces need durations that fit the shape more closely than most do.
    for reaches in (NARROWING, FINE_NARROWING):
        spline = descent.narrow(spline, reaches)
        if optimum := _checked(model, descent.finish(spline)):
            found.append(optimum)
            if optimum.slowdown < 1.01:
                break
    return _quickest(found)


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
    gain *= _can_be_halved(model, spline)
    chosen: Bools = gain > _LARGE_CHANGE
    chosen[np.argsort(-gain, kind="stable")[_MOST_HALVED:]] = False
    return chosen
