"""The iterate of the interior-point method, as the arrays of `kernels/iteration.py`."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools
from gcsplan.deadline import Deadline
from gcsplan.kernels import tiered
from gcsplan.kernels.barrier import COUNT, IS_CONE, ROW
from gcsplan.kernels.iteration import Ends, Settings, iterate
from gcsplan.kernels.riccati import Chain, System
from gcsplan.trajectory.solvers.model import Model
from gcsplan.trajectory.solvers.objectives import Objective, order_weights
from gcsplan.trajectory.solvers.rows import RowTable
from gcsplan.trajectory.solvers.spline import Spline

_SECONDS_AN_ENTRY = 1e-4  # what Python takes for a whole run, for each entry of the Hessians
_NO_STEP = Settings(0.0, 0.0, 0.0, 0.0, 0.0)


class Newton:
    """`x` (knots, rows, d) and the durations `h` are views of the chain's variables. `violation`
    and `defect` are the worst of a row, and between two pieces or at the goal."""

    def __init__(
        self, model: Model, spline: Spline, objective: Objective, deadline: Deadline
    ) -> None:
        self._model, self._spline, self._objective = model, spline, objective
        top, count, d = spline.continuity, len(spline.durations), spline.values.shape[1]
        table = RowTable(model, spline, objective.fixes_duration or model.task.has_clock)
        objective.add_rows(model, table)
        self.rows, self._tangents, carried = table.rows(), table.tangents, table.carried

        clocks, floors = carried.shape[1], model.floors(spline)
        size, n = clocks + (spline.degree + 1) * d + 1, clocks + (top + 1) * d
        variables = np.zeros((count + 1, size))
        self.x, self.h = variables[:, clocks:-1].reshape(count + 1, -1, d), variables[:-1, -1]
        self.x[:], self.h[:] = (
            spline.states_and_controls(),
            np.maximum(spline.durations, 1.5 * floors),
        )
        for piece in range(count if clocks else 0):
            reached = variables[piece, :clocks] + spline.durations[piece]
            variables[piece + 1, :clocks] = carried[piece] * reached
        is_fixed = (np.arange(clocks) == 0) & objective.fixes_duration
        goal, goal_weights = variables[-1, :n].copy(), np.append(is_fixed, order_weights(top, d))
        self._ends = Ends(floors, np.zeros(count), goal, np.zeros(n), goal_weights)

        weights, powers, shares, _ = table.formulas
        factors, defects = np.zeros((count, *weights.shape)), np.zeros((count, n))
        points, rates = np.zeros((2, count, len(shares), d))
        self._chain = Chain(
            variables, carried, weights, powers, shares, factors, points, rates, defects
        )
        hessians, (gradients, steps) = (
            np.zeros((count + 1, size, size)),
            np.zeros((2, count + 1, size)),
        )
        scratch = np.zeros(size * size), np.zeros(3 * size), np.zeros(size)
        self._system = System(hessians.ravel(), gradients, steps, *scratch)
        self._costs = hessians[:-1, clocks:, clocks:], gradients[:-1, clocks:]
        self._run = tiered.runner(_SECONDS_AN_ENTRY * hessians.size, deadline)
        self._iterate(_NO_STEP, False)

    @property
    def spline(self) -> Spline:
        moved = replace(self._spline, durations=self.h.copy()).with_controls(self.x)
        return self._model.with_ends(moved)

    def centre(self, barrier: float, margin: float) -> None:
        """Slacks of at least `margin`, and multipliers to go with them."""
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
        self._ends.floor_prices[:] = barrier / (self.h - self._ends.floors)

    def step(self, settings: Settings) -> float:
        """Move towards the central point for this barrier. Returns the share of the step taken."""
        self._system.hessians.fill(0.0)
        self._system.gradients.fill(0.0)
        self._objective.add_terms(self.x[:-1], self.h, *self._costs)
        share = self._iterate(settings, True)
        if self._tangents:
            for each in self._tangents:
                each.rewrite(self.rows, self.x, self.h)
            self._iterate(_NO_STEP, False)
        return share

    def _iterate(self, settings: Settings, moves: bool) -> float:
        arguments = self._chain, self.rows, self._system, self._ends, settings, moves
        share, self.violation, self.defect = self._run(iterate, *arguments)
        return float(share)

    def measure_bulges(self) -> None:
        """From the next step on, state limits allow for what happens between their samples."""
        for each in self._tangents:
            each.measure_bulges(self.x, self.h)

    def passing(self) -> Bools:
        """The pieces that are seen to pass a state limit between its samples."""
        found = np.zeros(len(self.h), dtype=bool)
        for each in self._tangents:
            found[each.pieces] |= each.peaks(self.x, self.h) > 1
        return found
