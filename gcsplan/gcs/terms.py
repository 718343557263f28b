"""The length of an edge in conic form, and its perspective."""

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic import ConicForm, Program

Distance = Literal["euclidean", "squared", "max"]


@dataclass(frozen=True, eq=False)
class EdgeLength:
    """An edge's length as a function of w, the points at its tail and its head joined:

        ‖squares @ (w, 1)‖² + the least linear @ (w, u, 1) over the u that put w in `form`.

    It is never negative, and is infinite outside `form`. Each of the three may be left out.
    """

    squares: Floats | None = None
    form: ConicForm | None = None
    linear: Floats | None = None

    @functools.cached_property
    def _gram(self) -> Floats:
        assert self.squares is not None
        return np.asarray(self.squares.T @ self.squares)

    def add_to(self, program: Program, points: Ints, scale: Ints | None = None) -> None:
        """Minimise the length at each row of `points`, or its perspective at `scale` (5.5a)."""
        if self.squares is not None and scale is None:
            program.minimize_quadratic(self._gram[:-1, :-1], points)
            program.minimize(points, 2 * self._gram[-1, :-1])
            program.constant += self._gram[-1, -1] * len(points)
        elif self.squares is not None and scale is not None:
            # ‖F (z, y)‖² ≤ t y is the cone ‖(t − y, 2 F (z, y))‖ ≤ t + y.
            height, width = self.squares.shape
            matrix = np.zeros((height + 2, width + 1))
            matrix[:2, -2:] = [[1, 1], [-1, 1]]
            matrix[2:, :-1] = 2 * self.squares
            epigraph = program.variables(len(points))
            program.require("soc", matrix, np.column_stack([points, scale, epigraph]), 0.0)
            program.minimize(epigraph)
        columns = points if self.form is None else self.constrain(program, points, scale)
        if self.linear is None:
            return
        program.minimize(columns, self.linear[:-1])
        if scale is None:
            program.constant += self.linear[-1] * len(points)
        else:
            program.minimize(scale, self.linear[-1])

    def constrain(self, program: Program, points: Ints, scale: Ints | None = None) -> Ints:
        """Put each row of `points` in `form`; returns the columns of (w, u)."""
        assert self.form is not None
        columns = np.hstack([points, program.variables(len(points), self.form.auxiliary)])
        program.contain(self.form.flattened, columns, scale)
        return columns


@functools.cache
def distance_term(distance: Distance, dimension: int) -> EdgeLength:
    """How far the head's point is from the tail's: (2.2) if Euclidean, (2.3) if squared."""
    identity = np.eye(dimension)
    step = np.hstack([-identity, identity, np.zeros((dimension, 1))])
    if distance == "squared":
        return EdgeLength(squares=step)
    bound = np.eye(1, 2 * dimension + 1, 2 * dimension)
    if distance == "euclidean":
        matrix = np.concatenate([bound, step])
        form = ConicForm(matrix, np.zeros(len(matrix)), (("soc", len(matrix)),), 1)
    else:
        matrix = np.concatenate([bound - step, bound + step])
        form = ConicForm(matrix, np.zeros(len(matrix)), (("nonneg", len(matrix)),), 1)
    return EdgeLength(form=form, linear=np.append(bound, 0.0))


def distances(distance: Distance, steps: Floats) -> Floats:
    """What `distance_term` gives for each step (last axis)."""
    if distance == "max":
        return np.asarray(np.abs(steps).max(axis=-1))
    squared = np.einsum("...i,...i->...", steps, steps)
    return np.asarray(squared if distance == "squared" else np.sqrt(squared))
