"""A primal-dual interior-point method over a spline's shape and its durations at once.

Products of a duration and a derivative are not convex, and nor are state limits. Each Newton step
replaces them by their tangents, and is solved piece by piece, in a time that is linear in their
number. This file has the schedule of the barrier and the damping, in the model's units.
"""

import math

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.kernels.iteration import Settings
from gcsplan.trajectory.solvers.model import Model
from gcsplan.trajectory.solvers.newton import Newton
from gcsplan.trajectory.solvers.objectives import Objective
from gcsplan.trajectory.solvers.spline import Spline

# The first barrier and the least first slack: from a guess, and from an optimum with other knots.
_COLD_START, _WARM_START = (1e-2, 0.1), (1e-3, 0.03)
_LAST_BARRIER, _LAST_COARSE_BARRIER = 3e-5, 1.5e-3
# Under an arm's limits: the last barrier for each unit of a piece's duration, and the steps after
# which short ones are taken for a creep along the limit, with next to nothing left to gain.
_MACHINE_BARRIER, _PATIENCE = 3e-4, 16
_FASTEST_FALL = 0.25  # of the barrier, in one step
# A constraint gives way by this times the barrier, for each unit of its multiplier. A short piece
# turns a little of that into a large change of direction, so it is as little as rounding allows.
_REGULARISATION, _CAUTIOUS_REGULARISATION, _LEAST_REGULARISATION = 1e-7, 1e-10, 1e-15
_GOAL_REGULARISATION, _LEAST_GOAL_REGULARISATION = 1e-3, 1e-13
# Of delays: at first; the same with more that is not convex; while a shape is sought; in the end.
_DAMPING, _WARY_DAMPING, _SHAPING_DAMPING, _MOST_DAMPING = 0.1, 0.3, 1e3, 3e8
_FIRMING, _CAUTIOUS_FIRMING = 30.0, 10.0  # the damping's growth in each of the last steps
_MOST_MOVE_DAMPING = 300.0  # of a position under a state limit, for a move as long as its reach
# Bulges between samples are followed from this barrier down, and up to this damping.
_BULGE_BARRIER, _BULGE_DAMPING = 2e-3, 1e4
_MANY_PIECES = 60  # of which some one would always shorten a step that is damped less
_MOST_HALVINGS = 3
_MOST_STEPS, _MOST_CAUTIOUS_STEPS = 100, 200
_MOST_FIRM_STEPS = 8  # with the most damping, after which the violations fall no further
_STALLED_SHARE, _MOST_STALLS = 0.05, 20  # so many steps in a row that short are a jam
# Multipliers at which the constraints seem to contradict each other.
_HOPELESS, _HOPELESS_IF_COARSE = 1e12, 1e7
# Defects, as shares of the largest variable: one that is rounding, and one that will do if it has
# stopped falling.
_ROUNDING, _SMALL_DEFECT = 1e-13, 1e-10


def optimised(
    model: Model, spline: Spline, objective: Objective, deadline: Deadline, warm: bool
) -> Spline | None:
    """A local optimum near `spline`, which need not be feasible. None if none was reached.

    Where the sets leave no interior it may violate them a little, so the caller checks it.
    """
    found = None
    for _ in range(_MOST_HALVINGS + 1):
        barrier, margin = _WARM_START if warm else _COLD_START
        try:
            with np.errstate(all="ignore"):
                newton = Newton(model, spline, objective, deadline)
                newton.centre(barrier, margin)
                if not _settles(newton, model, barrier, deadline):
                    break
        except ZeroDivisionError:  # where machine code would go on with infinities, and fail too
            break
        found, passing = newton.spline, newton.passing()
        # On shorter pieces, the samples of a state limit miss less.
        if not (
            passing.any() and (passing := passing & (newton.h > 2 * model.floors(found))).any()
        ):
            break
        spline, warm = found.halved(passing), True
    return found


def _settles(newton: Newton, model: Model, barrier: float, deadline: Deadline) -> bool:
    """Follow the central path, until the constraints hold to the task's tolerance."""
    task, ratio = model.task, _CAUTIOUS_REGULARISATION if model.cautious else _REGULARISATION
    allowed, regularisation = task.tolerance / model.length / 4, ratio * barrier
    last = _LAST_COARSE_BARRIER if task.is_coarse else _LAST_BARRIER
    if task.limits._machine:  # slow motions last many units of time, and need it as a share
        last = max(last, min(_MACHINE_BARRIER * float(newton.h.mean()), _LAST_COARSE_BARRIER))
    hopeless = _HOPELESS_IF_COARSE if task.is_coarse else _HOPELESS
    reach = min((limit.reach for limit in task.state_limits), default=math.inf) / model.length
    is_plain = not (task.state_limits or task.limits.duration or len(newton.h) > _MANY_PIECES)
    usual = _DAMPING if is_plain else _WARY_DAMPING
    firming = _CAUTIOUS_FIRMING if model.cautious or task.state_limits else _FIRMING
    # A piece whose direction is wrong misses least if it shrinks to nothing, and then is stuck. So
    # a cautious run first finds a shape that fits its durations.
    is_shaping, damping = model.cautious, _SHAPING_DAMPING if model.cautious else usual
    stalls = firm = 0
    for count in range(_MOST_CAUTIOUS_STEPS if model.cautious else _MOST_STEPS):
        if deadline.expired or stalls == _MOST_STALLS:
            break
        if barrier < _BULGE_BARRIER and (damping < _BULGE_DAMPING or barrier > last):
            newton.measure_bulges()
        is_creeping = bool(task.limits._machine) and count > _PATIENCE and not model.cautious
        at_goal = _GOAL_REGULARISATION * barrier if barrier > last else regularisation
        at_goal, moves = max(at_goal, _LEAST_GOAL_REGULARISATION), min(damping, _MOST_MOVE_DAMPING)
        settings = Settings(barrier, regularisation, at_goal, damping, moves / reach**2)
        before, share = newton.defect, newton.step(settings)
        if not (force := newton.rows.z.max(initial=0)) < hopeless:
            break
        stalls = stalls + 1 if share < _STALLED_SHARE else 0
        if is_shaping:
            if share == 1 or stalls > 2:
                is_shaping, damping = False, usual
        elif barrier <= last:
            if newton.violation <= allowed and _is_closed(newton, before):
                return True
            if share > 0.5 or (is_creeping and damping < _MOST_MOVE_DAMPING):
                if (firm := firm + (damping == _MOST_DAMPING)) == _MOST_FIRM_STEPS:
                    return True
                # As the durations come to a stand, what is left is convex: its steps are exact.
                damping = min(firming * damping, _MOST_DAMPING)
                if regularisation * force > allowed:
                    regularisation = max(regularisation / 10, _LEAST_REGULARISATION)
        elif model.cautious and max(newton.defect, newton.violation) > barrier:
            # Slacks that are smaller than the tangents' errors would jam.
            if newton.defect > before * (1 - share / 2):
                damping = min(2 * damping, _MOST_DAMPING)
        else:
            barrier = max(last, barrier * max(_FASTEST_FALL, 1 - share ** (2 - is_creeping)))
            regularisation = ratio * barrier
    return False


def _is_closed(newton: Newton, before: float) -> bool:
    allowed = _SMALL_DEFECT if newton.defect > before / 2 else _ROUNDING
    return bool(newton.defect <= allowed * np.abs(newton.x).max())
