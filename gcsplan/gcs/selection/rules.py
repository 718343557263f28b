"""Linear conditions on the binary variables of the edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Bools, Floats

_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Rules:
    """`matrix @ y + offset` is zero in the rows that are `equal`, and not negative in the rest."""

    matrix: Floats
    offset: Floats
    equal: Bools

    @staticmethod
    def of(matrix: ArrayLike, offset: ArrayLike, *, equal: bool = False) -> "Rules":
        rows = np.asarray(matrix, dtype=float)
        size = np.abs(rows).max(axis=1, initial=0.0)
        size[size == 0] = 1.0
        return Rules(rows / size[:, None], np.asarray(offset) / size, np.full(len(rows), equal))

    def __len__(self) -> int:
        return len(self.offset)

    def __add__(self, other: "Rules") -> "Rules":
        return Rules(
            np.concatenate([self.matrix, other.matrix]),
            np.concatenate([self.offset, other.offset]),
            np.concatenate([self.equal, other.equal]),
        )

    def rows(self, kept: Bools) -> "Rules":
        return Rules(self.matrix[kept], self.offset[kept], self.equal[kept])

    def broken_by(self, y: Floats, slack: float = _SLACK) -> Bools:
        values = self.matrix @ y + self.offset
        return np.asarray((values < -slack) | (self.equal & (values > slack)))

    def given(self, lower: Bools, upper: Bools) -> "Rules":
        """The rules on the free variables, without those that can no longer be broken."""
        matrix, offset = self.matrix[:, upper & ~lower], self.offset + self.matrix @ lower
        can_fail = np.minimum(matrix, 0).sum(axis=1) + offset < -_SLACK
        return Rules(matrix, offset, self.equal).rows((can_fail | self.equal) & matrix.any(axis=1))

    def implied(self, lower: Bools, upper: Bools) -> tuple[Bools, Bools] | None:
        """The bounds on y, with all that single rows force; None if a row cannot hold."""
        matrix = np.concatenate([self.matrix, -self.matrix[self.equal]])
        offset = np.concatenate([self.offset, -self.offset[self.equal]])
        while not (lower & ~upper).any():
            room = np.maximum(matrix, 0) @ upper + np.minimum(matrix, 0) @ lower + offset + _SLACK
            if (room < 0).any():
                break
            free = upper & ~lower
            needed = free & (matrix > room[:, None]).any(axis=0)
            barred = free & (-matrix > room[:, None]).any(axis=0)
            if not (needed | barred).any():
                return lower, upper
            lower, upper = lower | needed, upper & ~barred
        return None
