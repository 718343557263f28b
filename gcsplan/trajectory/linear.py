"""Points that depend linearly on the variables of a conic program."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.conic import Program
from gcsplan.trajectory.limits import Faces


@dataclass(frozen=True, eq=False)
class Linear:
    """Entry [i, axis] is value[i, axis] + Σ_k slopes[i, axis, k] · x[columns[i, axis, k]]."""

    value: Floats
    slopes: Floats
    columns: Ints

    def __getitem__(self, chosen: Ints | Bools) -> "Linear":
        return Linear(self.value[chosen], self.slopes[chosen], self.columns[chosen])

    def regrouped(self, count: int) -> "Linear":
        """Consecutive points joined into `count` longer ones."""
        shape = (count, -1, self.slopes.shape[2])
        return Linear(
            self.value.reshape(count, -1), self.slopes.reshape(shape), self.columns.reshape(shape)
        )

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

    def require_within(self, program: Program, faces: Faces) -> Ints:
        """Each point lies within the faces, or within its own along a first axis. Returns
        the rows, (points, faces)."""
        room = faces.offsets - (faces.normals @ self.value[..., None])[..., 0]
        count, size = room.shape
        if faces.is_cone:
            rows = program.rows((("soc", size),) * count, room.ravel())
        else:
            rows = program.rows((("nonneg", room.size),), room.ravel())
        normals = np.moveaxis(faces.normals, -2, 0)
        for row, normal in zip(rows.reshape(room.shape).T, normals, strict=True):
            self.add_products(program, row, -normal)
        return rows.reshape(room.shape)
