"""The fastest spline by a primal-dual interior-point method, over shape and durations at once.

Each Newton step takes the durations' effect as linear, and is solved piece by piece in compiled
code, in a time that is linear in the number of pieces.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.kernels import compiled, riccati
from gcsplan.trajectory.model import RAMP, Model
from gcsplan.trajectory.spline import Spline
from gcsplan.trajectory.stages import stages_of

# All in the model's units, in which speed and acceleration are about one.
# The first barrier and the least first slack: from a guess, and from an optimum with other knots.
_COLD_START, _WARM_START = (1e-2, 0.1), (1e-3, 0.03)
_LAST_BARRIER = 3e-5
_FASTEST_FALL = 0.25  # of the barrier, in one step
# A constraint gives way by this times the barrier, for each unit of its multiplier.
_GIVE, _LEAST_GIVE = 1e-3, 1e-11
_LEAST_GOAL_GIVE = 1e-10
_TO_BOUNDARY = 0.95  # the share of the way that a step may go
# A duration changes by at most the reach times the sum of itself and _SHORT.
_REACH, _SHORT = 0.7, 0.1
# The tangents err by the product of a delay and a change in velocity, so both have a price.
_DELAY_DAMPING, _MOST_DELAY_DAMPING, _VELOCITY_DAMPING = 0.3, 3e8, 0.1
_TOP_DAMPING = 1e-5  # keeps the pivots of unbounded derivatives positive
_EFFORT = 3e-3  # the price of squared acceleration: axes with time to spare do not wander
_PULL = 2e-4  # the price of −log(duration): pieces do not shrink to nothing for a gain of nothing
_MOST_STEPS = 100
_MOST_FIRM_STEPS = 8  # with the least give, after which the violations fall no further
# After that many short steps in a row, the iterate is jammed at a boundary and is centred anew.
_STALLED_SHARE, _MOST_STALLS, _MOST_CENTRINGS = 0.05, 4, 2
_HOPELESS = 1e6  # a multiplier: the constraints seem to contradict each other
# Defects, as shares of the largest variable: one that is rounding, and one that will do if it has
# stopped falling.
_ROUNDING, _SMALL_DEFECT = 1e-13, 1e-10


class Newton:
    """An iterate: derivatives `x` at the knots, durations `h`, slacks `s` and multipliers `z`."""

    def __init__(self, model: Model, spline: Spline) -> None:
        self._stages = stages = stages_of(model, spline)
        top, count, d = spline.degree, len(spline.durations), spline.values.shape[1]
        self.x = np.zeros((count + 1, top + 1, d))
        self.x[:, :top] = spline.values.reshape(count + 1, top, d)
        self.x[:-1, top] = np.diff(self.x[:, top - 1], axis=0)
        self._floors = model.floors(spline)
        self.h = np.maximum(spline.durations, 1.5 * self._floors)
        self._goal = self.x[-1, :top].flatten()
        # Each order above acceleration is larger than the one before, by one over a short time.
        orders = np.minimum(np.arange(top + 1), top - 1)
        self._weights = (RAMP ** np.maximum(2.0 * orders - 4, 0)).repeat(d)
        self._chain = self.x, self.h, stages.weights, stages.powers

        size, rows = (top + 1) * d + 1, int(stages.groups[:, 3].sum())
        self._hessians = np.empty((count + 1, size, size))
        self._diagonals = self._hessians.reshape(count + 1, -1)[:, :: size + 1]
        self._gradients, self._steps = np.zeros((2, count + 1, size))
        self._room, self._ds, self._dz = np.zeros((3, rows))
        self._scaling, self._defects = np.zeros((4, rows)), np.zeros((count, top, d))
        self._work, self._product = np.zeros((7, size)), np.zeros((size, size))
        self._block = np.zeros((max(d, top + 1),) * 2)
        self._measure()

    def centre(self, barrier: float, margin: float) -> None:
        """New slacks of at least `margin`, and multipliers to go with them."""
        stages, d = self._stages, self.x.shape[2]
        self.s = np.maximum(self._room, margin)
        self.z = barrier / self.s
        cones = stages.groups[stages.groups[:, 5] > 0, 4, None] + np.arange(d + 1)
        inside = self._room[cones]
        lengths = np.linalg.norm(inside[:, 1:], axis=1)
        inside[:, 0] = np.maximum(inside[:, 0], lengths + margin)
        self.s[cones] = inside
        inside[:, 1:] *= -1
        self.z[cones] = barrier * inside / (inside[:, :1] ** 2 - lengths[:, None] ** 2)
        self._floor_prices = barrier / (self.h - self._floors)
        self._goal_prices = np.zeros(len(self._goal))

    def _measure(self) -> None:
        stages = self._stages
        self.violation, self.defect = compiled(riccati.measure)(
            *self._chain,
            *(stages.groups, stages.normals, stages.offsets),
            *(self._room, self._defects, self._work),
        )
        self._miss = self.x[-1, :-1].ravel() - self._goal
        self.defect = max(self.defect, float(np.abs(self._miss).max()))

    def step(self, barrier: float, give: float, damping: float) -> float:
        """Move towards the central point for this barrier. Returns the share of the step taken."""
        x, h, stages, steps = self.x, self.h, self._stages, self._steps
        n, above = len(self._goal), h - self._floors
        self._cost(damping)
        self._diagonals[:-1, -1] += self._floor_prices / above
        self._gradients[:-1, -1] -= barrier / above
        self._diagonals[-1, :n] = firmness = self._weights[:n] / max(give, _LEAST_GOAL_GIVE)
        self._gradients[-1, :n] = self._goal_prices + self._miss * firmness

        shared = *self._chain, stages.groups, stages.normals, self._room, self.s, self.z
        system = self._hessians, self._gradients
        compiled(riccati.assemble)(
            *shared, barrier, give, self._scaling, self._dz, *system, self._work, self._block
        )
        compiled(riccati.sweep)(
            *self._chain, self._defects, *system, steps, self._work, self._block, self._product
        )
        primal, dual = compiled(riccati.recover)(
            *shared, give, self._scaling, steps, self._ds, self._dz, self._work
        )

        delays = steps[:-1, -1]
        repricing = (barrier - self._floor_prices * (above + delays)) / above
        primal = max(primal, -(delays / above).min(), np.abs(delays / (h + _SHORT)).max() / _REACH)
        dual = max(dual, -(repricing / self._floor_prices).min())
        primal, dual = (_TO_BOUNDARY / max(each, _TO_BOUNDARY) for each in (primal, dual))
        self._goal_prices += dual * (self._miss + steps[-1, :n]) * firmness
        x += primal * steps[:, :-1].reshape(x.shape)
        h += primal * delays
        self.s += primal * self._ds
        self.z += dual * self._dz
        self._floor_prices += dual * repricing
        self._measure()
        return float(min(primal, dual))

    def _cost(self, damping: float) -> None:
        """The duration, a little effort, and a price on the changes that the tangents miss."""
        x, h, d = self.x, self.h, self.x.shape[2]
        self._hessians.fill(0.0)
        self._gradients.fill(0.0)
        diagonals, gradients = self._diagonals[:-1], self._gradients[:-1]
        diagonals[:, -1] = damping / (h + _SHORT) + _PULL / h**2
        gradients[:, -1] = 1 - _PULL / h
        spans = (np.minimum(h, 1.0) + _SHORT)[:, None]
        diagonals[:, d : 2 * d] = _VELOCITY_DAMPING * spans
        diagonals[:, 2 * d : -1] = _TOP_DAMPING * self._weights[2 * d :]
        effort = _EFFORT * (h if x.shape[1] > 3 else 1 / h)[:, None]
        diagonals[:, 2 * d : 3 * d] += effort + _VELOCITY_DAMPING / 10 * spans
        gradients[:, 2 * d : 3 * d] = effort * x[:-1, 2]


def optimised(model: Model, spline: Spline, deadline: Deadline, warm: bool) -> Spline | None:
    """A local optimum near `spline`, which need not be feasible. None if none was reached.

    Where the sets leave no interior it may violate them a little, so the caller checks it.
    """
    newton, allowed = Newton(model, spline), model.task.tolerance / model.length / 4
    for attempt in range(_MOST_CENTRINGS + 1):
        barrier, margin = _WARM_START if warm or attempt else _COLD_START
        newton.centre(barrier, margin)
        if (outcome := _descend(newton, barrier, allowed, deadline)) != "jammed":
            break
    if outcome != "settled":
        return None
    values = newton.x[:, :-1].reshape(spline.values.shape)
    return model.with_ends(replace(spline, durations=newton.h, values=values))


def _descend(
    newton: Newton, barrier: float, allowed: float, deadline: Deadline
) -> Literal["settled", "jammed", "failed"]:
    """Follow the central path, until no constraint is violated by more than is `allowed`."""
    give, damping, stalls, firm = _GIVE * barrier, _DELAY_DAMPING, 0, 0
    for _ in range(_MOST_STEPS):
        if deadline.expired:
            break
        if stalls == _MOST_STALLS:
            return "jammed"
        before = newton.defect
        with np.errstate(all="ignore"):
            share = newton.step(barrier, give, damping)
        if not newton.z.max() < _HOPELESS:
            break
        stalls = stalls + 1 if share < _STALLED_SHARE else 0
        if barrier > _LAST_BARRIER:
            barrier = max(_LAST_BARRIER, barrier * max(_FASTEST_FALL, 1 - share**2))
            give = _GIVE * barrier
        elif newton.violation <= allowed and _is_closed(newton, before):
            return "settled"
        elif share > 0.5:
            if (firm := firm + (give == _LEAST_GIVE)) == _MOST_FIRM_STEPS:
                return "settled"
            # As the durations come to a stand, what is left is convex, and its steps are exact.
            damping, give = min(30 * damping, _MOST_DELAY_DAMPING), max(give / 10, _LEAST_GIVE)
    return "failed"


def _is_closed(newton: Newton, before: float) -> bool:
    allowed = _SMALL_DEFECT if newton.defect > before / 2 else _ROUNDING
    return bool(newton.defect <= allowed * np.abs(newton.x).max())
