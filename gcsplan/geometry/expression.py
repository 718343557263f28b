"""Sets written as cvxpy constraints."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm, Program
from gcsplan.conic.expressions import compile_constraints
from gcsplan.conic.membership import balanced, step_into
from gcsplan.errors import InputError, SolverError
from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.box import box_normals
from gcsplan.tolerances import FINE_SOLVE, NEGLIGIBLE

_MOST_ZOOM = 1e-3  # a frame's unit, over the one before
_LEAST_UNIT = 1e-6  # of a frame, relative to its origin


class ExpressionSet(ConvexSet):
    """The points that satisfy `constraints(x)`, for a cvxpy vector x of the given `dimension`.

    The function is called once. It may use any convex constraints, semidefinite and exponential
    ones too, and variables of its own, which are projected away. The set must be bounded.
    """

    def __init__(
        self, dimension: int, constraints: Callable[[Any], Any], *, name: str | None = None
    ) -> None:
        if not isinstance(dimension, int | np.integer) or dimension < 1:
            raise InputError("dimension must be a whole number, at least 1", ("dimension",))
        limits.enforce(dimension, limits.MAX_DIMENSION, "dimensions", ("dimension",))
        self.name = name
        try:
            self._form = compile_constraints(constraints, [int(dimension)])
            self.center, self.lower, self.upper = locate_form(
                self._conic_form, np.zeros(dimension), 1.0
            )
        except InputError as error:
            raise InputError(error.cause, item=name and f"set {name!r}") from error.__cause__

    def __repr__(self) -> str:
        return f"<ExpressionSet {self.name!r} of dimension {self.dimension}>"

    def _step(self, point: Floats) -> tuple[float, Floats]:
        reach = np.maximum(self.upper - point, point - self.lower).max()
        return step_into(self._form, point, float(reach) or 1.0)

    def _violation(self, points: Floats) -> Floats:
        distances = [self._step(point)[0] for point in points.reshape(-1, self.dimension)]
        return np.reshape(distances, points.shape[:-1])

    def _nudged(self, point: Floats) -> Floats:
        return point + self._step(point)[1]

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        return balanced(self._form.substituted(unit * np.eye(len(origin)), origin))

    def _mapped(self, scale: Floats, shift: Floats) -> "ExpressionSet":
        image = copy.copy(self)
        image._form = self._form.substituted(np.diag(1 / scale), -shift / scale)
        image.center = scale * self.center + shift
        image.lower, image.upper = scale * self.lower + shift, scale * self.upper + shift
        return image


def locate_form(
    form_in: Callable[[Floats, float], ConicForm], origin: Floats, unit: float
) -> tuple[Floats, Floats, Floats]:
    """A point of a set and the corners of a box around it. Refuses an empty or unbounded one.

    Each round works in a frame fitted to the last, so tiny and far-off sets come out right.
    """
    for _ in range(4):
        center, lower, upper = (origin + unit * each for each in _measure(form_in(origin, unit)))
        size = float((upper - lower).max())
        if size > unit / 100 and np.abs([lower - origin, upper - origin]).max() < 100 * unit:
            break
        origin, unit = (
            center,
            max(size, _MOST_ZOOM * unit, _LEAST_UNIT * float(np.abs(center).max())),
        )
    return center, lower, upper


def _measure(form: ConicForm) -> tuple[Floats, Floats, Floats]:
    size = form.dimension
    points, bounds = [], []
    # With no objective, an interior-point solver stops away from the boundary.
    for side, direction in enumerate(np.vstack([np.zeros(size), box_normals(size)])):
        program = Program()
        point = program.variables(size)
        program.contain(form, point)
        program.minimize(point, direction)
        solution = program.solve(tolerance=FINE_SOLVE)
        if solution.status == "infeasible":
            raise InputError("the set is empty: no point satisfies all of its constraints")
        if not side and not solution.solved:
            raise SolverError("the solver could not tell whether the set has a point")
        if not solution.solved or solution.value < -1e12:
            sense = "below" if side <= size else "above"
            raise InputError(
                f"the set is unbounded: nothing limits axis {(side - 1) % size} from {sense}"
            )
        points.append(solution.x[point])
        bounds.append(solution.bound - NEGLIGIBLE * max(1.0, abs(solution.bound)))
    center = (points[0] + np.mean(points[1:], axis=0)) / 2
    lower, upper = np.array(bounds[1 : size + 1]), -np.array(bounds[size + 1 :])
    return center, np.minimum(lower, center), np.maximum(upper, center)
