"""The convex program for a change to a spline, with the durations' effect taken as linear."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.conic import Program
from gcsplan.deadline import Deadline
from gcsplan.tolerances import FINE_SOLVE, ROUND_OFF
from gcsplan.trajectory.limits import Bound
from gcsplan.trajectory.linear import Linear
from gcsplan.trajectory.model import Model
from gcsplan.trajectory.spline import Formula, Spline

_MOST_CORRECTIONS = 3


class Step:
    """Changes to `spline` that leave its ends alone and close its defects.

    Without `retime` the program is exact: only straight pieces may change their duration, which is
    too short to matter. Costs are multiplied by `weight`, and changes are in multiples of `unit`.
    """

    def __init__(
        self, model: Model, spline: Spline, retime: bool, weight: float = 1.0, unit: float = 1.0
    ) -> None:
        self.model, self.spline, self.retime, self.program = model, spline, retime, Program()
        self._pinned, self._weight, self._unit = model.pinned(spline), weight, unit
        self.straight = model.straight[spline.regions]
        self._timed = self.straight | retime
        self.changes = self.program.variables(*spline.values.shape)
        self.delays = self.program.variables(len(spline.durations))
        fixed = np.append(self.changes[self._pinned], self.delays[~self._timed])
        self.program.add(
            self.program.rows((("zero", len(fixed)),), np.zeros(len(fixed))), fixed, 1.0
        )
        self.points(spline.defects).require_zero(self.program)
        if spline.continuity == 1 and self.straight.any():
            chosen = self.straight.repeat(spline.degree - 1)
            self.points(spline.top_differences)[chosen].require_zero(self.program)

    def points(self, formula: Formula) -> Linear:
        """The formula's points after the change, piece after piece."""
        spline, dimension = self.spline, self.changes.shape[1]
        used = formula.weights.any(axis=0)
        matrices = formula.matrices(spline.durations)[..., used]
        windows = spline.windows[:, used]
        values = spline.values[windows]
        shape = (*matrices.shape[:2], dimension, matrices.shape[2] + 1)
        slopes, columns = np.zeros(shape), np.zeros(shape, dtype=np.intp)
        slopes[..., :-1] = (matrices * ~self._pinned[windows][:, None])[:, :, None]
        columns[..., :-1] = self.changes[windows].transpose(0, 2, 1)[:, None]
        rates = matrices * formula.powers[:, used] * (self._timed / spline.durations)[:, None, None]
        slopes[..., -1] = rates @ values
        columns[..., -1] = self.delays[:, None, None]
        flat = (-1, *shape[2:])
        value = (matrices @ values).reshape(-1, dimension) / self._unit
        return Linear(value, slopes.reshape(flat), columns.reshape(flat))

    def limit_delays(self, most: Floats) -> None:
        """Durations change by at most that much, and do not fall to their floor or a tenth."""
        durations = self.spline.durations
        least = np.maximum(self.model.floors(self.spline), durations / 10)
        room = np.column_stack([np.minimum(durations - least, most), most]) / self._unit
        signs, timed = np.array([[1.0], [-1.0]]), self._timed
        self.program.require("nonneg", signs, self.delays[timed, None], room[timed])

    def stay_inside(self) -> None:
        points = self.points(self.spline.control_points(0))
        chosen, regions = confined_points(self.spline)
        self.model.corridor.contain(self.program, points[chosen], regions)

    def respect(self, bounds: dict[int, Bound], share: float, prices: Floats) -> Ints:
        """Use at most `share` of each bound. Returns the variables by which that may be exceeded:
        to first order, the share by which to slow down. There is one for each of `prices`, which
        has an entry for each piece or one for all."""
        spline, program, pieces = self.spline, self.program, len(self.delays)
        excess = program.variables(len(prices))
        program.require("nonneg", np.ones((1, 1)), excess[:, None], 0.0)
        self.charge(excess, prices)
        for order, bound in bounds.items():
            jumps = order > spline.continuity
            if jumps:
                points = self.points(spline.top_differences)
            else:
                last = -1 if order < spline.continuity else None
                points = self.points(spline.control_points(order)[1:last])
            owners = np.arange(pieces).repeat(len(points.value) // pieces)
            chosen = points.slopes.any(axis=(1, 2)) & ~(jumps & self.straight[owners])
            points, owners = points[chosen], owners[chosen, None]
            # The order that jumps is a difference over the duration: multiplied out, it is linear.
            durations = spline.durations[owners]
            rows = (points / durations if jumps else points).require_bounded(program, bound, share)
            if jumps and self.retime:
                program.add(rows, self.delays[owners], share / durations)
            program.add(rows, np.broadcast_to(excess, pieces)[owners], order)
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
        spline, x = self.spline, self._unit * solution.x
        least = np.maximum(self.model.floors(spline), spline.durations / 20)
        delayed = np.maximum(spline.durations + x[self.delays], least)
        durations = np.where(self._timed, delayed, spline.durations)
        values = spline.values + x[self.changes] * ~self._pinned[:, None]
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


def closed(model: Model, spline: Spline, deadline: Deadline) -> Spline:
    """The nearest spline whose defects are down to rounding and whose points are inside their sets,
    from one where a solver left them. It is the same problem, magnified until the errors show.

    A short piece would turn a defect of 1e-9 into a large jump in acceleration.
    """
    for _ in range(_MOST_CORRECTIONS):
        if deadline.expired or (corrected := _corrected(model, spline, deadline)) is None:
            break
        spline = corrected
        if _largest_defect(spline) <= ROUND_OFF * np.abs(spline.values).max():
            break
    return spline


def _largest_defect(spline: Spline) -> float:
    return float(np.abs(spline.evaluate(spline.defects)).max())


def _corrected(model: Model, spline: Spline, deadline: Deadline) -> Spline | None:
    allowance = model.task.tolerance / model.length / 4
    unit = max(_largest_defect(spline), allowance)
    step = Step(model, spline, retime=False, unit=unit)
    chosen, regions = confined_points(spline)
    points = step.points(spline.control_points(0))[chosen]
    model.corridor.contain_nearby(step.program, points, regions, unit, allowance)
    step.limit_delays(np.full(len(step.delays), 1e3 * unit))
    step.penalize(step.changes, np.power(0.01, spline.orders[:, None], dtype=float))
    step.penalize(step.delays, 0.01)
    result = step.solve(deadline, FINE_SOLVE)
    return None if result is None else result[0]
