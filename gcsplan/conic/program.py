"""Assembly of a sparse conic program from dense blocks."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints
from gcsplan.conic.form import Cone, Cones, ConicForm
from gcsplan.conic.solver import Problem, Solution, Triplets, solve
from gcsplan.deadline import Deadline


class Program:
    """Minimise a convex quadratic subject to `G x + h` lying in a product of cones.

    Variables are arrays of column numbers, and index `Solution.x`. Constraints return their row
    numbers, which index `Solution.duals`. Scale the data so that the solution is of order one.
    """

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self.constant = 0.0  # of the objective
        self._entries: list[Triplets] = []
        self._offsets: list[Floats] = []
        self._cones: list[tuple[Cone, int]] = []
        self._linear: list[tuple[Ints, Floats]] = []
        self._quadratic: list[Triplets] = []

    def variables(self, *shape: int) -> Ints:
        first = self.column_count
        self.column_count += math.prod(shape)
        return np.arange(first, self.column_count).reshape(shape)

    def require(
        self, cones: Cone | Cones, matrix: Floats, columns: Ints, offset: ArrayLike
    ) -> Ints:
        """`matrix @ x[columns] + offset` lies in `cones`, or in one cone of the named kind.

        With `columns` of shape (copies, k) the constraint is repeated for each row, and `matrix`
        (m, k) and `offset` (m,) may each have a leading axis of copies too.
        """
        height = matrix.shape[-2]
        if isinstance(cones, str):
            cones = ((cones, height),)
        shape = (*columns.shape[:-1], height)
        offsets = np.empty(shape)
        offsets[...] = offset
        copies = 1 if columns.ndim == 1 else len(columns)
        rows = self.rows(cones * copies, offsets.ravel()).reshape(shape)
        if matrix.ndim == 3:
            copy, row, column = matrix.nonzero()
            self._entries.append(
                (rows[copy, row], columns[copy, column], matrix[copy, row, column])
            )
        elif columns.ndim == 1:
            row, column = matrix.nonzero()
            self._entries.append((rows[row], columns[column], matrix[row, column]))
        else:
            row, column = matrix.nonzero()
            values = _repeated(matrix[row, column], copies)
            self._entries.append((rows[:, row].ravel(), columns[:, column].ravel(), values))
        return rows

    def contain(self, form: ConicForm, columns: Ints, scale: Ints | None = None) -> Ints:
        """x[columns] lies in the set, or in the set times x[scale]. Repeats as `require` does."""
        if scale is not None:
            form = form.perspective
            columns = np.concatenate([columns, np.reshape(scale, (*columns.shape[:-1], 1))], -1)
        if form.auxiliary:
            extra = self.variables(*columns.shape[:-1], form.auxiliary)
            columns = np.concatenate([columns, extra], axis=-1)
        row, column, values = form.entries
        if columns.ndim == 1:
            rows = self.rows(form.cones, form.offset)
            self._entries.append((rows[row], columns[column], values))
            return rows
        copies = len(columns)
        rows = self.rows(form.cones * copies, _repeated(form.offset, copies))
        rows = rows.reshape(copies, len(form.offset))
        self._entries.append(
            (rows[:, row].ravel(), columns[:, column].ravel(), _repeated(values, copies))
        )
        return rows

    def rows(self, cones: Cones, offset: Floats) -> Ints:
        """New rows that hold only `offset` until `add` gives them entries."""
        first = self.row_count
        self.row_count += len(offset)
        self._offsets.append(offset)
        self._cones += cones
        return np.arange(first, self.row_count)

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add `values * x[columns]` to `rows`; the three are broadcast together."""
        row, column, value = np.broadcast_arrays(rows, columns, np.asarray(values, dtype=float))
        self._entries.append((row.ravel(), column.ravel(), value.ravel()))

    def minimize(self, columns: Ints, weights: ArrayLike = 1.0) -> None:
        """Add the sum of `weights * x[columns]` to the objective."""
        values = np.empty(np.shape(columns))
        values[...] = weights
        self._linear.append((np.ravel(columns), values.ravel()))

    def minimize_quadratic(self, matrix: Floats, columns: Ints) -> None:
        """Add vᵀ `matrix` v, with v = x[columns], to the objective. Repeats as `require` does."""
        if matrix.ndim == 3:
            copy, i, j = matrix.nonzero()
            rows, others, values = columns[copy, i], columns[copy, j], matrix[copy, i, j]
        else:
            i, j = matrix.nonzero()
            rows, others = columns[..., i].ravel(), columns[..., j].ravel()
            values = _repeated(matrix[i, j], columns.size // len(matrix))
        upper = rows <= others
        self._quadratic.append((rows[upper], others[upper], 2 * values[upper]))

    def problem(self) -> Problem:
        """The program as plain arrays, without the objective's `constant`."""
        linear = np.zeros(self.column_count)
        for columns, values in self._linear:
            np.add.at(linear, columns, values)
        offset = np.concatenate(self._offsets) if self._offsets else np.zeros(0)
        return Problem(
            _joined(self._quadratic), linear, _joined(self._entries), offset, tuple(self._cones)
        )

    def solve(self, deadline: Deadline | None = None, tolerance: float = 1e-8) -> Solution:
        solution = solve(self.problem(), deadline or Deadline(), tolerance)
        if not self.constant:
            return solution
        return replace(
            solution, value=solution.value + self.constant, bound=solution.bound + self.constant
        )


def _repeated(values: Floats, copies: int) -> Floats:
    return values[None].repeat(copies, axis=0).ravel()


def _joined(parts: list[Triplets]) -> Triplets:
    if not parts:
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0)
    rows, columns, values = zip(*parts, strict=True)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
