"""The one description that every convex set, cost and constraint is reduced to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.tolerances import SOLVER_NOISE

# soc: (t, x) with ‖x‖ ≤ t. exp: (x, y, z) with y·exp(x/y) ≤ z.
# psd: the upper triangle of a matrix, column by column, entries off the diagonal times √2.
Cone = Literal["zero", "nonneg", "soc", "exp", "psd"]
Cones = tuple[tuple[Cone, int], ...]  # each kind with its number of rows


@dataclass(frozen=True, eq=False)
class ConicForm:
    """The points x for which some u has `matrix @ (x, u) + offset` in `cones`.

    The last `auxiliary` columns belong to u.
    """

    matrix: Floats
    offset: Floats
    cones: Cones
    auxiliary: int = 0

    @property
    def dimension(self) -> int:
        return int(self.matrix.shape[1]) - self.auxiliary

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and values of the nonzero entries of `matrix`."""
        rows, columns = self.matrix.nonzero()
        return rows, columns, self.matrix[rows, columns]

    @cached_property
    def flattened(self) -> "ConicForm":
        """The set of (x, u)."""
        return ConicForm(self.matrix, self.offset, self.cones)

    @cached_property
    def perspective(self) -> "ConicForm":
        """The cone of (y x, y), for y ≥ 0 (definition 4.1)."""
        own, extra = self.matrix[:, : self.dimension], self.matrix[:, self.dimension :]
        matrix = np.concatenate([own, self.offset[:, None], extra], axis=1)
        return ConicForm(matrix, np.zeros(len(matrix)), self.cones, self.auxiliary)

    def substituted(self, linear: Floats, constant: Floats) -> "ConicForm":
        """The points w for which x = linear @ w + constant is in this set."""
        own, extra = self.matrix[:, : self.dimension], self.matrix[:, self.dimension :]
        matrix = np.hstack([own @ linear, extra])
        return ConicForm(matrix, self.offset + own @ constant, self.cones, self.auxiliary)

    def holding(self, point: Floats) -> "ConicForm":
        """The set, widened just enough to hold a point that rounding has left outside.

        For forms without auxiliary columns, over zero, nonneg and soc cones.
        """
        values, offset, first = self.matrix @ point + self.offset, self.offset.copy(), 0
        for kind, count in self.cones:
            rows = slice(first, first + count)
            if kind == "soc":
                offset[first] += max(0.0, np.linalg.norm(values[rows][1:]) - values[first])
            else:
                offset[rows] -= values[rows] if kind == "zero" else np.minimum(values[rows], 0.0)
            first += count
        return ConicForm(self.matrix, offset, self.cones)

    def without_slack_rows(self, lower: Floats, upper: Floats) -> "ConicForm":
        """The same set, without inequalities that are nowhere tight in this box around it."""
        least = self.matrix.clip(min=0) @ lower + self.matrix.clip(max=0) @ upper + self.offset
        kept, cones, first = least <= SOLVER_NOISE, [], 0
        for kind, count in self.cones:
            rows = slice(first, first := first + count)
            kept[rows] |= kind != "nonneg"
            cones.append((kind, int(kept[rows].sum())))
        return ConicForm(self.matrix[kept], self.offset[kept], tuple(cones))

    @staticmethod
    def intersection(forms: Sequence["ConicForm"]) -> "ConicForm":
        """The points that lie in all of `forms`."""
        dimension = forms[0].dimension
        auxiliary = sum(form.auxiliary for form in forms)
        offset = np.concatenate([form.offset for form in forms])
        matrix = np.zeros((len(offset), dimension + auxiliary))
        row, column = 0, dimension
        for form in forms:
            rows = slice(row, row + len(form.offset))
            matrix[rows, :dimension] = form.matrix[:, :dimension]
            matrix[rows, column : column + form.auxiliary] = form.matrix[:, dimension:]
            row, column = rows.stop, column + form.auxiliary
        return ConicForm(matrix, offset, sum((form.cones for form in forms), ()), auxiliary)
