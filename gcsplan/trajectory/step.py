"""The convex program for a change to a spline, with the durations' effect taken as linear."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.conic import Program
from gcsplan.deadline import Deadline
from gcsplan.trajectory.limits import Bound
from gcsplan.trajectory.linear import Linear
from gcsplan.trajectory.model import Model, P
from gcsplan.trajectory.spline import Formula, Spline


class Step:
    """Changes to `spline` that leave its ends alone and close its defects.

    Without `retime` the durations stay, and the program is exact. Costs are multiplied by
    `weight`, and the changes are in multiples of `unit`.
    """

    def __init__(
        self, model: Model, spline: Spline, retime: bool, weight: float = 1.0, unit: float = 1.0
    ) -> None:
        self.model, self.spline, self.program = model, spline, Program()
        self._pinned, self._weight, self._unit = model.pinned(spline), weight, unit
        self.changes = self.program.variables(*spline.values.shape)
        self.delays = self.program.variables(len(spline.durations)) if retime else None
        fixed = self.changes[self._pinned].ravel()
        self.program.add(self.program.rows((("zero", len(fixed)),), 0.0 * fixed), fixed, 1.0)
        self.points(spline.defects).require_zero(self.program)
        if (straight := model.straight[spline.regions]).any():
            chosen = straight.repeat(spline.degree - spline.continuity)
            self.points(spline.top_differences)[chosen].require_zero(self.program)

    def points(self, formula: Formula) -> Linear:
        """The formula's points after the change, piece after piece."""
        spline, dimension = self.spline, self.changes.shape[1]
        used = formula.weights.any(axis=0)
        matrices = formula.matrices(spline.durations)[..., used]
        windows = spline.windows[:, used]
        values = spline.values[windows] / self._unit
        shape = (*matrices.shape[:2], dimension, matrices.shape[2] + 1)
        slopes, columns = np.zeros(shape), np.zeros(shape, dtype=np.intp)
        slopes[..., :-1] = (matrices * ~self._pinned[windows][:, None])[:, :, None]
        columns[..., :-1] = self.changes[windows].transpose(0, 2, 1)[:, None]
        if self.delays is not None:
            rates = matrices * formula.powers[:, used] / spline.durations[:, None, None]
            slopes[..., -1] = rates @ values
            columns[..., -1] = self.delays[:, None, None]
        flat = (-1, *shape[2:])
        value = (matrices @ values).reshape(-1, dimension)
        return Linear(value, slopes.reshape(flat), columns.reshape(flat))

    def stay_inside(self) -> None:
        points = self.points(self.spline.control_points(0))
        chosen, regions = confined_points(self.spline)
        self.model.corridor.contain(self.program, points[chosen], regions)

    def respect(self, bounds: dict[int, Bound], share: float, price: float) -> Ints:
        """Use at most `share` of each bound. Returns the variable by which that may be exceeded,
        at a price: to first order, the share of the duration that slowing down would add."""
        spline, program = self.spline, self.program
        pieces = len(spline.durations)
        if self.delays is None or not P["local"]:
            excess = program.variables(1)
            self.charge(excess, price * spline.durations.sum())
        else:
            excess = program.variables(pieces)
            self.charge(excess, price * (P["lp"] * spline.durations + P["lq"]))
        program.require("nonneg", np.ones((1, 1)), excess[:, None], 0.0)
        excess = np.broadcast_to(excess, pieces)
        for order, bound in bounds.items():
            if order <= spline.continuity:
                last = -1 if order < spline.continuity else None
                points = self.points(spline.control_points(order)[1:last])
                moving = points.slopes.any(axis=(1, 2))
                rows = points[moving].require_bounded(program, bound, share)
                owners = excess.repeat(len(moving) // pieces)[moving]
            else:
                # This order is a difference over the duration: multiplied out, it is linear.
                count = spline.degree - spline.continuity
                durations = spline.durations.repeat(count)[:, None]
                points = self.points(spline.top_differences) / durations
                rows = points.require_bounded(program, bound, share)
                owners = excess.repeat(count)
                if self.delays is not None:
                    program.add(rows, self.delays.repeat(count)[:, None], share / durations)
            program.add(rows, owners[:, None], order)
        return excess

    def charge(self, columns: Ints, prices: Floats | float) -> None:
        self.program.minimize(columns, self._weight * prices)

    def penalize(self, columns: Ints, prices: Floats | float) -> None:
        """Add the sum of prices · x[columns]² to the cost."""
        weights = np.broadcast_to(self._weight * prices, columns.shape)
        self.program.minimize_quadratic(weights.reshape(-1, 1, 1), columns.reshape(-1, 1))

    def solve(self, deadline: Deadline, tolerance: float) -> tuple[Spline, Floats] | None:
        """The changed spline, and the values of all variables."""
        solution = self.program.solve(deadline, tolerance)
        if not solution.solved:
            return None
        spline, durations = self.spline, self.spline.durations
        if self.delays is not None:
            least = np.maximum(self.model.floors(spline), durations / 20)
            durations = np.maximum(durations + solution.x[self.delays], least)
        values = spline.values + self._unit * solution.x[self.changes] * ~self._pinned[:, None]
        return replace(spline, durations=durations, values=values), solution.x


def confined_points(spline: Spline) -> tuple[Ints, Ints]:
    """Numbers of control points, counted through all pieces, and the set that each must lie in.

    A knot lies between the points beside it, so it matters only where the set changes. There it
    lies in both sets, and in any skipped between them.
    """
    firsts = np.arange(len(spline.regions)) * (spline.degree + 1)
    inner = firsts[:, None] + np.arange(1, spline.degree)
    steps = np.diff(spline.regions)
    shared, before = ragged_ranges(spline.regions[:-1], steps + (steps > 0))
    return (
        np.append(inner, firsts[before + 1]),
        np.append(spline.regions.repeat(spline.degree - 1), shared),
    )


def closed(model: Model, spline: Spline) -> Spline:
    """The nearest spline whose defects are down to rounding, from one where a solver left them.

    A short piece would turn a defect of 1e-9 into a large jump in acceleration.
    """
    defect = max(float(np.abs(spline.evaluate(spline.defects)).max()), 1e-13)
    step = Step(model, spline, retime=False, unit=defect)
    step.penalize(step.changes, 0.01 ** spline.orders[:, None])
    result = step.solve(Deadline(), 1e-8)
    return spline if result is None else result[0]
