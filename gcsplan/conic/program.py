"""Assembly of a sparse conic program from dense blocks."""

import math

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
            values = np.tile(matrix[row, column], copies)
            self._entries.append((rows[:, row].ravel(), columns[:, column].ravel(), values))
        return rows

    def contain(self, form: ConicForm, columns: Ints, scale: Ints | None = None) -> Ints:
        """x[columns] lies in the set, or in the set times x[scale]. Repeats as `require` does."""
        if form.auxiliary:
            extra = self.variables(*columns.shape[:-1], form.auxiliary)
            columns = np.concatenate([columns, extra], axis=-1)
        if scale is None:
            return self.require(form.cones, form.matrix, columns, form.offset)
        columns = np.concatenate([columns, np.reshape(scale, (*columns.shape[:-1], 1))], axis=-1)
        return self.require(form.cones, np.column_stack([form.matrix, form.offset]), columns, 0.0)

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
        columns = np.atleast_2d(columns)
        matrix = np.broadcast_to(matrix, (len(columns), *matrix.shape[-2:]))
        copy, i, j = matrix.nonzero()
        rows, others = columns[copy, i], columns[copy, j]
        upper = rows <= others
        self._quadratic.append((rows[upper], others[upper], 2 * matrix[copy, i, j][upper]))

    def solve(self, deadline: Deadline | None = None, tolerance: float = 1e-8) -> Solution:
        linear = np.zeros(self.column_count)
        for columns, values in self._linear:
            np.add.at(linear, columns, values)
        offset = np.concatenate(self._offsets) if self._offsets else np.zeros(0)
        problem = Problem(
            _joined(self._quadratic), linear, _joined(self._entries), offset, tuple(self._cones)
        )
        return solve(problem, deadline or Deadline(), tolerance)


def _joined(parts: list[Triplets]) -> Triplets:
    if not parts:
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0)
    rows, columns, values = zip(*parts, strict=True)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
