"""Linear conditions on the binary variables of the edges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.tolerances import LAST_DIGIT

_SLACK = 1e-9
_OF_AN_ENTRY = 1e-3  # the most slack, relative to a row's smallest entry


@dataclass(frozen=True, eq=False)
class Rules:
    """M y + `offset` is zero in the rows that are `equal`, and not negative in the rest.

    M has `width` columns, and is kept as its nonzero entries: a `value` at each `row` and `column`.
    """

    row: Ints
    column: Ints
    value: Floats
    width: int
    offset: Floats
    equal: Bools

    @staticmethod
    def of(matrix: ArrayLike, offset: ArrayLike, *, equal: bool = False) -> "Rules":
        dense = np.asarray(matrix)
        row, column = dense.nonzero()
        value, size = dense[row, column].astype(float), np.zeros(len(dense))
        np.maximum.at(size, row, np.abs(value))
        size[size == 0] = 1.0
        offsets, kinds = np.asarray(offset) / size, np.full(len(dense), equal)
        return Rules(row, column, value / size[row], dense.shape[1], offsets, kinds)

    @property
    def matrix(self) -> Floats:
        dense = np.zeros((len(self), self.width))
        dense[self.row, self.column] = self.value
        return dense

    def __len__(self) -> int:
        return len(self.offset)

    def __add__(self, other: "Rules") -> "Rules":
        return Rules(
            np.concatenate([self.row, other.row + len(self)]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.value, other.value]),
            self.width,
            np.concatenate([self.offset, other.offset]),
            np.concatenate([self.equal, other.equal]),
        )

    def rows(self, kept: Bools) -> "Rules":
        return self._part(kept, np.ones(self.width, dtype=bool))

    def within(self, scope: Bools) -> "Rules":
        """The rules that hold only these variables, as rules on them."""
        return self._part(self._sums(~scope[self.column]) == 0, scope)

    def broken_by(self, y: Floats, slack: float = 0.0) -> Bools:
        most = np.maximum(self._slack, slack)
        values = self._sums(self.value * y[self.column]) + self.offset
        return np.asarray((values < -most) | (self.equal & (values > most)))

    def given(self, lower: Bools, upper: Bools) -> "Rules":
        """The rules on the free variables, without those that can no longer be broken."""
        free, offset = upper & ~lower, self.offset + self._sums(self.value * lower[self.column])
        can_fail = self._sums(np.minimum(self.value, 0) * free[self.column]) + offset < -self._slack
        kept = (can_fail | self.equal) & (self._sums(free[self.column]) > 0)
        return replace(self, offset=offset)._part(kept, free)

    def implied(self, lower: Bools, upper: Bools) -> tuple[Bools, Bools] | None:
        """The bounds on y, with all that single rows force; None if a row cannot hold."""
        both = self + replace(self, value=-self.value, offset=-self.offset).rows(self.equal)
        column, value = both.column, both.value
        while not (lower & ~upper).any():
            most = value * np.where(value > 0, upper[column], lower[column])
            room = both._sums(most) + both.offset + both._slack
            if (room < 0).any():
                break
            forced = (upper & ~lower)[column] & (np.abs(value) > room[both.row])
            if not forced.any():
                return lower, upper
            lower, upper = lower.copy(), upper.copy()
            lower[column[forced & (value > 0)]] = True
            upper[column[forced & (value < 0)]] = False
        return None

    @cached_property
    def _slack(self) -> Floats:
        """Above each row's rounding error, and where possible well below its smallest entry."""
        slack, sizes = np.full(len(self), _SLACK), np.abs(self.value)
        np.minimum.at(slack, self.row, _OF_AN_ENTRY * sizes)
        return np.asarray(np.maximum(slack, LAST_DIGIT * (self._sums(sizes) + np.abs(self.offset))))

    def _sums(self, entries: Floats | Bools) -> Floats:
        return np.bincount(self.row, entries, len(self)).astype(float)

    def _part(self, rows: Bools, columns: Bools) -> "Rules":
        kept = rows[self.row] & columns[self.column]
        return Rules(
            rows.cumsum()[self.row[kept]] - 1,
            columns.cumsum()[self.column[kept]] - 1,
            self.value[kept],
            int(columns.sum()),
            self.offset[rows],
            self.equal[rows],
        )
