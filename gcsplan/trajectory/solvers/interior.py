"""A primal-dual interior-point method over a spline's shape and its durations at once.

Only products of a duration and a derivative are not convex. Each Newton step replaces them by their
tangents, and is solved piece by piece, in a time that is linear in the number of pieces.
"""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.kernels import tiered
from gcsplan.kernels.barrier import COUNT, IS_CONE, ROW, measure, newton_step
from gcsplan.kernels.riccati import Chain, System
from gcsplan.trajectory.solvers.model import RAMP, Model
from gcsplan.trajectory.solvers.objectives import Objective
from gcsplan.trajectory.solvers.rows import RowTable
from gcsplan.trajectory.solvers.spline import Spline

# All in the model's units, in which speed and acceleration are about one.
# The first barrier and the least first slack: from a guess, and from an optimum with other knots.
_COLD_START, _WARM_START = (1e-2, 0.1), (1e-3, 0.03)
_LAST_BARRIER, _LAST_COARSE_BARRIER = 3e-5, 5e-4
_FASTEST_FALL = 0.25  # of the barrier, in one step
# A constraint gives way by this times the barrier, for each unit of its multiplier. A short piece
# turns a little of that into a large change of direction, so it is as little as rounding allows.
_REGULARISATION, _CAUTIOUS_REGULARISATION, _LEAST_REGULARISATION = 1e-7, 1e-10, 1e-15
_GOAL_REGULARISATION, _LEAST_GOAL_REGULARISATION = 1e-3, 1e-13
_TO_BOUNDARY = 0.95  # the share of the way that a step may go
# A duration changes by at most the reach times the sum of itself and _SHORT.
_REACH, _SHORT = 0.7, 0.1
# The tangents err by the product of a delay and a change in velocity, so both have a price.
_DELAY_DAMPING, _MOST_DELAY_DAMPING, _VELOCITY_DAMPING = 0.3, 3e8, 0.1
_MOST_MOVE_DAMPING = 300.0  # of a position under a state limit, for a move as long as its reach
# Bulges between samples are followed from this barrier down, and up to this damping.
_BULGE_BARRIER, _BULGE_DAMPING = 2e-3, 100.0
_SHAPING_DAMPING = 1e3
_FIRMING = 10.0  # the factor on the damping of delays, in each of the last steps
_TOP_DAMPING = 1e-5  # keeps the pivots of unbounded derivatives positive
_PULL = 2e-4  # the price of −log(duration): pieces do not shrink to nothing for a gain of nothing
_MOST_STEPS, _MOST_CAUTIOUS_STEPS = 100, 200
_MOST_FIRM_STEPS = 8  # with the most damping, after which the violations fall no further
_STALLED_SHARE, _MOST_STALLS = 0.05, 20  # so many steps in a row that short are a jam
_HOPELESS = 1e12  # a multiplier: the constraints seem to contradict each other
# Defects, as shares of the largest variable: one that is rounding, and one that will do if it has
# stopped falling.
_ROUNDING, _SMALL_DEFECT = 1e-13, 1e-10
_SECONDS_AN_ENTRY = 1e-4  # what Python takes for a whole run, for each entry of the Hessians


class Newton:
    """An iterate: the chain's variables, of which `x` and `h` are views, and the rows' slacks and
    multipliers."""

    def __init__(
        self, model: Model, spline: Spline, objective: Objective, deadline: Deadline
    ) -> None:
        self._objective, self._continuity = objective, spline.continuity
        self.last_barrier = _LAST_COARSE_BARRIER if model.task.is_coarse else _LAST_BARRIER
        top, count, d = spline.continuity, len(spline.durations), spline.values.shape[1]
        table = RowTable(model, spline, objective.fixes_duration or model.task.has_clock)
        objective.add_rows(model, table)
        self.rows, self._tangents, carried = table.rows(), table.tangents, table.carried
        clocks = self._clocks = carried.shape[1]
        reaches = [each.limit.reach / model.length for each in table.tangents]
        self._reach = min(reaches, default=np.inf)

        size, n = clocks + (spline.degree + 1) * d + 1, clocks + (top + 1) * d
        variables = np.zeros((count + 1, size))
        self.x, self.h = variables[:, clocks:-1].reshape(count + 1, -1, d), variables[:-1, -1]
        self.x[:] = spline.states_and_controls()
        self._floors = model.floors(spline)
        self.h[:] = np.maximum(spline.durations, 1.5 * self._floors)
        for piece in range(count if clocks else 0):
            reached = variables[piece, :clocks] + spline.durations[piece]
            variables[piece + 1, :clocks] = carried[piece] * reached
        self._goal = variables[-1, :n].copy()
        # Each order above acceleration is larger than the one before, by one over a short time.
        orders = np.minimum(np.arange(spline.degree + 1), top).repeat(d)
        is_fixed = (np.arange(clocks) == 0) & objective.fixes_duration
        self._weights = np.append(is_fixed, RAMP ** np.maximum(2.0 * orders - 4, 0))

        weights, powers, shares, _ = table.formulas
        factors = np.zeros((count, *weights.shape))
        points, rates = np.zeros((2, count, len(shares), d))
        defects = np.zeros((count, n))
        self._chain = Chain(
            variables, carried, weights, powers, shares, factors, points, rates, defects
        )
        self._hessians = np.zeros((count + 1, size, size))
        self._diagonals = np.einsum("nii->ni", self._hessians)
        scratch = np.zeros(size * size), np.zeros(3 * size), np.zeros(size)
        gradients, steps = np.zeros((2, count + 1, size))
        self._system = System(self._hessians.ravel(), gradients, steps, *scratch)
        self._run = tiered.runner(_SECONDS_AN_ENTRY * self._hessians.size, deadline)
        self._measure()

    def centre(self, barrier: float, margin: float) -> None:
        """New slacks of at least `margin`, and multipliers to go with them."""
        rows = self.rows
        rows.s[:] = np.maximum(rows.room, margin)
        rows.z[:] = barrier / rows.s
        cones = rows.groups[rows.groups[:, IS_CONE] > 0]
        for count in set(cones[:, COUNT].tolist()):
            entries = cones[cones[:, COUNT] == count, ROW, None] + np.arange(count)
            inside = rows.room[entries]
            lengths = np.linalg.norm(inside[:, 1:], axis=1)
            inside[:, 0] = np.maximum(inside[:, 0], lengths + margin)
            rows.s[entries] = inside
            inside[:, 1:] *= -1
            rows.z[entries] = barrier * inside / (inside[:, :1] ** 2 - lengths[:, None] ** 2)
        self._floor_prices = barrier / (self.h - self._floors)
        self._goal_prices = np.zeros(len(self._goal))

    def measure_bulges(self) -> None:
        """From the next step on, state limits allow for what happens between their samples."""
        for each in self._tangents:
            each.measure_bulges(self.x, self.h)

    def _measure(self) -> None:
        for each in self._tangents:
            each.rewrite(self.rows, self.x, self.h)
        arguments = self._chain, self.rows, self._system.vector
        self.violation, self.defect = self._run(measure, *arguments)
        self._miss = self._chain.variables[-1, : len(self._goal)] - self._goal
        self._miss[: self._clocks] *= self._weights[: self._clocks]
        self.defect = max(self.defect, float(np.abs(self._miss).max()))

    def step(self, barrier: float, regularisation: float, damping: float) -> float:
        """Move towards the central point for this barrier. Returns the share of the step taken."""
        h, rows, gradients, steps = self.h, self.rows, self._system.gradients, self._system.steps
        n, above = len(self._goal), h - self._floors
        self._cost(damping)
        self._diagonals[:-1, -1] += self._floor_prices / above
        gradients[:-1, -1] -= barrier / above
        firmness = self._weights[:n] / max(
            regularisation,
            _LEAST_GOAL_REGULARISATION,
            _GOAL_REGULARISATION * barrier * (barrier > self.last_barrier),
        )
        self._diagonals[-1, :n] = firmness
        gradients[-1, :n] = self._goal_prices + self._miss * firmness
        arguments = self._chain, rows, self._system, barrier, regularisation
        self._run(newton_step, *arguments)

        delays = steps[:-1, -1]
        repricing = (barrier - self._floor_prices * (above + delays)) / above
        trusted = max(-(delays / above).min(), np.abs(delays / (h + _SHORT)).max() / _REACH)
        share = float(_share(max(trusted, rows.s_haste.max(initial=0))))
        self._chain.variables[:] += share * steps
        rows.s[:] += share * rows.ds
        # The multipliers only weigh the next step, so each goes as far as it can.
        rows.z[:] += _share(rows.z_haste) * rows.dz
        self._floor_prices += _share(-repricing / self._floor_prices) * repricing
        self._goal_prices += (self._miss + steps[-1, :n]) * firmness
        self._measure()
        return share

    def _cost(self, damping: float) -> None:
        """The objective, and a price on the changes that the tangents miss."""
        h, d, clocks = self.h, self.x.shape[2], self._clocks
        self._hessians.fill(0.0)
        self._system.gradients.fill(0.0)
        diagonals, gradients = self._diagonals[:-1, clocks:], self._system.gradients[:-1, clocks:]
        diagonals[:, -1] = damping / (h + _SHORT) + _PULL / h**2
        gradients[:, -1] = -_PULL / h
        spans = (np.minimum(h, 1.0) + _SHORT)[:, None]
        diagonals[:, :d] = (min(damping, _MOST_MOVE_DAMPING) * h / self._reach**2)[:, None]
        diagonals[:, d : 2 * d] = _VELOCITY_DAMPING * spans
        if not self._objective.fixes_duration:
            diagonals[:, 2 * d : -1] = _TOP_DAMPING * self._weights[clocks + 2 * d :]
        diagonals[:, 2 * d : 3 * d] += _VELOCITY_DAMPING / 10 * spans
        self._objective.add_terms(self.x[:-1], h, self._hessians[:-1, clocks:, clocks:], gradients)


def _share(haste: Floats | float) -> Floats:
    """How much of a step may be taken, given one over the share that reaches a boundary."""
    return np.asarray(_TO_BOUNDARY / np.maximum(haste, _TO_BOUNDARY))


def optimised(
    model: Model, spline: Spline, objective: Objective, deadline: Deadline, warm: bool
) -> Spline | None:
    """A local optimum near `spline`, which need not be feasible. None if none was reached.

    Where the sets leave no interior it may violate them a little, so the caller checks it.
    """
    barrier, margin = _WARM_START if warm else _COLD_START
    try:
        with np.errstate(all="ignore"):
            newton = Newton(model, spline, objective, deadline)
            newton.centre(barrier, margin)
            if not _settles(newton, model, barrier, deadline):
                return None
    except ZeroDivisionError:  # where machine code would go on with infinities, and fail too
        return None
    return model.with_ends(replace(spline, durations=newton.h.copy()).with_controls(newton.x))


def _settles(newton: Newton, model: Model, barrier: float, deadline: Deadline) -> bool:
    """Follow the central path, until the constraints hold to the task's tolerance."""
    ratio = _CAUTIOUS_REGULARISATION if model.cautious else _REGULARISATION
    allowed, regularisation = model.task.tolerance / model.length / 4, ratio * barrier
    # A piece whose direction is wrong misses least if it shrinks to nothing, and then is stuck. So
    # a cautious run first finds a shape that fits its durations.
    is_shaping, last = model.cautious, newton.last_barrier
    damping, stalls, firm = _SHAPING_DAMPING if is_shaping else _DELAY_DAMPING, 0, 0
    for _ in range(_MOST_CAUTIOUS_STEPS if model.cautious else _MOST_STEPS):
        if deadline.expired or stalls == _MOST_STALLS:
            break
        if barrier < _BULGE_BARRIER and (damping < _BULGE_DAMPING or barrier > last):
            newton.measure_bulges()
        before, share = newton.defect, newton.step(barrier, regularisation, damping)
        if not (force := newton.rows.z.max(initial=0)) < _HOPELESS:
            break
        stalls = stalls + 1 if share < _STALLED_SHARE else 0
        if is_shaping:
            if share == 1 or stalls > 2:
                is_shaping, damping = False, _DELAY_DAMPING
        elif barrier <= last:
            if newton.violation <= allowed and _is_closed(newton, before):
                return True
            if share > 0.5:
                if (firm := firm + (damping == _MOST_DELAY_DAMPING)) == _MOST_FIRM_STEPS:
                    return True
                # As the durations come to a stand, what is left is convex: its steps are exact.
                damping = min(_FIRMING * damping, _MOST_DELAY_DAMPING)
                if regularisation * force > allowed:
                    regularisation = max(regularisation / 10, _LEAST_REGULARISATION)
        elif model.cautious and max(newton.defect, newton.violation) > barrier:
            # Slacks that are smaller than the tangents' errors would jam.
            if newton.defect > before * (1 - share / 2):
                damping = min(2 * damping, _MOST_DELAY_DAMPING)
        else:
            barrier = max(last, barrier * max(_FASTEST_FALL, 1 - share**2))
            regularisation = ratio * barrier
    return False


def _is_closed(newton: Newton, before: float) -> bool:
    allowed = _SMALL_DEFECT if newton.defect > before / 2 else _ROUNDING
    return bool(newton.defect <= allowed * np.abs(newton.x).max())
