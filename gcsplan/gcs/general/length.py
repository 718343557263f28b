"""The length of an edge in the user's units: its costs, and its constraints."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.conic.expressions import CompiledFunction
from gcsplan.conic.form import Cone
from gcsplan.conic.membership import balanced, step_into
from gcsplan.gcs.terms import EdgeLength
from gcsplan.tolerances import PILED_ROUND_OFF, ROUND_OFF

_CANCELLED = 0.01  # of a cost's size in a direction with no pattern


@dataclass(frozen=True, eq=False)
class Length:
    """A convex function of w. Every matrix M here stands for the affine map M @ (w, 1).

    It is the sum of `linear`, the `norms` (each with its order), the `squares` and the `functions`,
    where the `equal` rows are zero, the `at_most` rows are not positive and the `inside` maps lie
    in their sets. Elsewhere it is infinite.
    """

    linear: Floats
    norms: tuple[tuple[Floats, float], ...] = ()
    squares: tuple[Floats, ...] = ()
    functions: tuple[tuple[Floats, CompiledFunction], ...] = ()
    equal: tuple[Floats, ...] = ()
    at_most: tuple[Floats, ...] = ()
    inside: tuple[tuple[Floats, ConicForm], ...] = ()

    @staticmethod
    def zero(width: int) -> "Length":
        return Length(np.zeros(width + 1))

    @property
    def width(self) -> int:
        return len(self.linear) - 1

    @property
    def is_finite(self) -> bool:
        """Whether it is known to be finite everywhere."""
        return not (self.functions or self.equal or self.at_most or self.inside)

    def __add__(self, other: "Length") -> "Length":
        return Length(**{name: part + getattr(other, name) for name, part in vars(self).items()})

    def substituted(self, matrix: Floats) -> "Length":
        """The same as a function of v, where w = matrix @ (v, 1)."""
        full = np.vstack([matrix, np.eye(1, matrix.shape[1], matrix.shape[1] - 1)])
        return Length(
            self.linear @ full,
            norms=tuple((rows @ full, order) for rows, order in self.norms),
            squares=tuple(rows @ full for rows in self.squares),
            functions=tuple((rows @ full, function) for rows, function in self.functions),
            equal=tuple(rows @ full for rows in self.equal),
            at_most=tuple(rows @ full for rows in self.at_most),
            inside=tuple((rows @ full, form) for rows, form in self.inside),
        )

    def embedded(self, first: int, width: int) -> "Length":
        """The same as a function of a longer vector, in which w begins at `first`."""
        return self.substituted(np.eye(self.width, width + 1, first))

    def cost(self, point: Floats) -> float:
        """The value, with the constraints left out."""
        w = np.append(point, 1.0)
        total = self.linear @ w + sum(np.sum((rows @ w) ** 2) for rows in self.squares)
        total += sum(np.linalg.norm(rows @ w, order) for rows, order in self.norms)
        return float(total + sum(function(rows @ w) for rows, function in self.functions))

    def admits(self, point: Floats, tolerance: float) -> bool:
        """Whether each constraint can be met by moving no coordinate more than `tolerance`."""
        w = np.append(point, 1.0)
        rows = self.inequalities()
        slack = tolerance * np.abs(rows[:, :-1]).sum(axis=1) + ROUND_OFF * np.abs(rows[:, -1])
        return bool((rows @ w <= slack).all()) and all(
            step_into(_pulled_back(form, rows), point, 1e7 * tolerance)[0] <= tolerance
            for rows, form in self.inside
        )

    def inequalities(self) -> Floats:
        """The linear constraints, all as rows that are not positive."""
        none = np.zeros((0, len(self.linear)))
        return np.vstack([none, *self.at_most, *self.equal, *(-rows for rows in self.equal)])

    def least(self, lower: Floats, upper: Floats) -> Floats:
        """A lower bound on the cost over each box (last axis)."""
        middle, half = (lower + upper) / 2, (upper - lower) / 2

        def nearest_zero(rows: Floats) -> Floats:
            spread = half @ np.abs(rows[:, :-1]).T * (1 + PILED_ROUND_OFF)
            return np.maximum(np.abs(middle @ rows[:, :-1].T + rows[:, -1]) - spread, 0.0)

        slope = self.linear[:-1]
        total = np.minimum(lower * slope, upper * slope).sum(axis=-1) + self.linear[-1]
        total += sum((nearest_zero(rows) ** 2).sum(axis=-1) for rows in self.squares)
        total += sum(np.linalg.norm(nearest_zero(rows), p, axis=-1) for rows, p in self.norms)
        unknown = any(not function.is_nonnegative for _, function in self.functions)
        return np.asarray(total - (math.inf if unknown else 0.0))

    def vanishes(self, point: Floats, units: Floats, share: float) -> bool:
        """Whether each addend is within this `share` of its own size over `units` from zero."""
        w, sizes = np.append(point, 1.0), np.append(units, 0.0)
        zero = Length.zero(self.width)
        alone = [replace(zero, functions=(each,)) for each in self.functions]
        limits = [(rows, share) for rows, _ in self.norms]
        limits += [(rows, math.sqrt(share)) for rows in self.squares]
        linear, constant = float(self.linear @ w), float(self.linear[-1])
        return (
            bool(linear <= share * np.abs(self.linear) @ sizes)
            and (constant <= 0 or linear <= math.sqrt(share) * constant)
            and all(
                (np.abs(rows @ w) <= most * np.abs(rows) @ sizes).all() for rows, most in limits
            )
            and all(each.cost(point) <= share * each.typical(point, units) for each in alone)
        )

    def typical(self, point: Floats, step: Floats) -> float:
        """The rough size of the cost within `step` of the point."""
        signs = np.where(np.arange(len(point)) % 3 == 1, -1.0, 1.0)
        halves = np.where(np.arange(len(point)) < len(point) / 2, -1.0, 1.0)
        uneven = np.cos(np.arange(1, len(point) + 1) ** 2)
        *regular, irregular = (
            cost if math.isfinite(cost := abs(self.cost(point + step * way / 2))) else 0.0
            for way in (0.0, signs, halves, -1.0, uneven)
        )
        # A difference of two coordinates can cancel along every regular direction, and the
        # round-off that is left of it must not become the unit of cost.
        return irregular if max(regular) < _CANCELLED * irregular else max(regular)

    def term(self, cost_unit: float) -> EdgeLength:
        """This length over `cost_unit`, in conic form. The points should be of order one."""
        parts = [_norm_epigraph(rows / cost_unit, order) for rows, order in self.norms]
        parts += [_function_epigraph(rows, each, cost_unit) for rows, each in self.functions]
        limits = [_linear_form("zero", rows) for rows in self.equal]
        limits += [_linear_form("nonneg", -rows) for rows in self.at_most]
        limits += [_pulled_back(form, rows) for rows, form in self.inside]
        parts += [(form, np.zeros(form.auxiliary)) for form in map(balanced, limits)]
        linear = self.linear / cost_unit
        linear = np.concatenate([linear[:-1], *(weights for _, weights in parts), linear[-1:]])
        return EdgeLength(
            np.vstack(self.squares) / math.sqrt(cost_unit) if self.squares else None,
            ConicForm.intersection([form for form, _ in parts]) if parts else None,
            linear if linear.any() else None,
        )


def _pulled_back(form: ConicForm, rows: Floats) -> ConicForm:
    return form.substituted(rows[:, :-1], rows[:, -1])


def _linear_form(cone: Cone, rows: Floats) -> ConicForm:
    return ConicForm(rows[:, :-1], rows[:, -1], ((cone, len(rows)),))


def _norm_epigraph(rows: Floats, order: float) -> tuple[ConicForm, Floats]:
    """A form, and the weights of its auxiliary variables, whose least weighted sum is the norm."""
    height = len(rows)
    cone: Cone = "soc" if order == 2 else "nonneg"
    if order == 2:
        rows, levels = np.vstack([np.zeros(rows.shape[1]), rows]), np.eye(height + 1, 1)
    else:
        levels = np.eye(height) if order == 1 else np.ones((height, 1))
        rows, levels = np.vstack([rows, -rows]), np.vstack([levels, levels])
    matrix, count = np.hstack([rows[:, :-1], levels]), levels.shape[1]
    return ConicForm(matrix, rows[:, -1], ((cone, len(rows)),), count), np.ones(count)


def _function_epigraph(
    rows: Floats, function: CompiledFunction, cost_unit: float
) -> tuple[ConicForm, Floats]:
    linear = np.zeros((len(rows) + 1, rows.shape[1]))
    linear[:-1, :-1], linear[-1, -1] = rows[:, :-1], cost_unit
    form = balanced(function.epigraph.substituted(linear, np.append(rows[:, -1], 0.0)))
    return replace(form, auxiliary=form.auxiliary + 1), np.eye(1, form.auxiliary + 1)[0]
