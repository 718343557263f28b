"""Points that depend linearly on the variables of a conic program."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.conic import Program
from gcsplan.trajectory.limits import Bound


@dataclass(frozen=True, eq=False)
class Linear:
    """Entry [i, axis] is value[i, axis] + Σ_k slopes[i, axis, k] · x[columns[i, axis, k]]."""

    value: Floats
    slopes: Floats
    columns: Ints

    def __getitem__(self, chosen: Ints | Bools) -> "Linear":
        return Linear(self.value[chosen], self.slopes[chosen], self.columns[chosen])

    def __truediv__(self, divisor: Bound) -> "Linear":
        slopes = self.slopes / np.asarray(divisor)[..., None]
        return Linear(self.value / divisor, slopes, self.columns)

    def add_to(self, program: Program, rows: Ints, factors: Floats | float = 1.0) -> None:
        """Add each entry's terms, but not its `value`, times a factor to a row."""
        slopes = self.slopes * np.asarray(factors)[..., None]
        point, axis, term = slopes.nonzero()
        program.add(rows[point, axis], self.columns[point, axis, term], slopes[point, axis, term])

    def add_products(self, program: Program, rows: Ints, directions: Floats) -> None:
        """Add the terms of each point's product with a direction to a row."""
        self.add_to(program, np.broadcast_to(rows[:, None], self.value.shape), directions)

    def require_zero(self, program: Program) -> Ints:
        rows = program.rows((("zero", self.value.size),), self.value.ravel())
        self.add_to(program, rows.reshape(self.value.shape))
        return rows.reshape(self.value.shape)

    def as_variables(self, program: Program, origin: Floats | float = 0.0) -> Ints:
        """New variables that equal the points less `origin`."""
        variables = program.variables(*self.value.shape)
        rows = Linear(self.value - origin, self.slopes, self.columns).require_zero(program)
        program.add(rows, variables, -1.0)
        return variables

    def require_bounded(self, program: Program, bound: Bound, share: float) -> Ints:
        """Each point uses at most `share` of the bound. Returns the rows with its `share`."""
        scaled = self / bound
        count, dimension = self.value.shape
        if isinstance(bound, np.ndarray):
            offsets = share + np.stack([scaled.value, -scaled.value], axis=1)
            rows = program.rows((("nonneg", offsets.size),), offsets.ravel()).reshape(offsets.shape)
            scaled.add_to(program, rows[:, 0])
            scaled.add_to(program, rows[:, 1], -1.0)
            return rows.reshape(count, 2 * dimension)
        offsets = np.column_stack([np.full(count, share), scaled.value])
        rows = program.rows((("soc", dimension + 1),) * count, offsets.ravel())
        scaled.add_to(program, rows.reshape(offsets.shape)[:, 1:])
        return rows.reshape(offsets.shape)[:, :1]
