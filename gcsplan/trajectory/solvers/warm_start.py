"""Where the optimiser starts when an old trajectory tells the time of each waypoint.

The waypoints are then the control polygon of a curve that is nearly feasible, so no rough pace has
to be worked out, and few pieces will do.
"""

import functools
import math

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.solvers.model import RAMP, Model, plain_model
from gcsplan.trajectory.solvers.spline import Spline

_SLOWER = 1.1  # than the old trajectory
_LEAST_LEG = 1e-3  # of the path: a set with a shorter one may be a sliver, which needs more care


def warm_start(task: SmoothingProblem) -> tuple[Model, Spline] | None:
    """For a coarse task with `times`, under plain limits on the rates."""
    if task.times is None or not task.is_coarse or task.has_clock or not task.rates.bounds(2):
        return None
    moves, spans = task.waypoints[1:] - task.waypoints[:-1], task.times[1:] - task.times[:-1]
    lengths = norms(moves)
    if (
        task.state_limits
        or task.pins
        or len(moves) < 2
        or lengths.min() <= _LEAST_LEG * lengths.sum()
    ):
        return None
    speed, total = float((lengths / spans).max()), float(lengths.sum())
    acceleration = total / float(task.rates.gauge(2, moves).sum())
    if task.rates.bounds(3):
        jerk = total / float(task.rates.gauge(3, moves).sum())
        acceleration = min(acceleration, math.sqrt(speed * jerk) / 1.5)
    model, top = plain_model(task, speed, acceleration), task.continuity
    moves, spans = moves / model.length, _SLOWER * spans / model.time

    regions, shares = _pieces(len(moves), top, *(bool(each.any()) for each in task.end_velocities))
    durations = spans[regions] * shares
    durations[: top - 1] = durations[len(durations) - top + 1 :] = min(RAMP, durations.min())
    # The velocity of each leg holds at its middle, and changes evenly from there to the next.
    knots, corners = np.append(0.0, durations.cumsum()), np.append(0.0, spans.cumsum())
    knots *= corners[-1] / knots[-1]
    middles, velocities = corners[:-1] + spans / 2, moves / spans[:, None]
    points = (task.waypoints - task.waypoints[0]) / model.length
    values = np.zeros((len(knots), top + 1, task.dimension))
    for axis in range(task.dimension):
        values[:, 0, axis] = np.interp(knots, corners, points[:, axis])
        values[:, 1, axis] = np.interp(knots, middles, velocities[:, axis])
    spline = Spline(top, top + 1, regions, durations, values.reshape(-1, task.dimension))
    return model, model.with_ends(spline)


@functools.cache
def _pieces(sets: int, continuity: int, *are_moving: bool) -> tuple[Ints, Floats]:
    """Each piece's set, and its share of that set's time. The first and last few are to be short,
    for the acceleration to build up. An end that is moving needs one piece less, and between two
    such ends one cubic a set is enough."""
    counts = np.full(sets, 1 if all(are_moving) and continuity == 2 else 2)
    counts[[0, -1]] = [1 if each else 2 for each in are_moving]
    shares = 1 / counts
    counts[[0, -1]] += continuity - 1
    return np.arange(sets).repeat(counts), shares.repeat(counts)
