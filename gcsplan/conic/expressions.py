"""From users' cvxpy expressions to conic form. cvxpy is needed only while they are compiled."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic.form import Cone, ConicForm
from gcsplan.errors import InputError
from gcsplan.tolerances import CONTAINMENT


@dataclass(frozen=True, eq=False)
class CompiledFunction:
    """A convex function f, and the `epigraph` of the (w, t) with f(w) ≤ t."""

    expression: Any
    variable: Any
    epigraph: ConicForm
    is_nonnegative: bool

    def __call__(self, point: Floats) -> float:
        """f by cvxpy's numpy formulas, with no solver; infinite outside its domain."""
        import cvxpy as cp

        # A copy, since assigning to the variable would not be safe between threads.
        fixed = self.expression.tree_copy({id(self.variable): cp.Constant(point)})
        with np.errstate(all="ignore"):
            value = float(np.asarray(fixed.value).item())
            outside = max((np.max(limit.violation()) for limit in fixed.domain), default=0.0)
        return value if np.isfinite(value) and outside <= CONTAINMENT else np.inf


def compile_function(function: Callable[..., Any], sizes: Sequence[int]) -> CompiledFunction:
    """`function` takes a cvxpy vector of each of the `sizes`, and returns a convex scalar."""
    import cvxpy as cp

    variable, expression = _called(function, sizes)
    if isinstance(expression, int | float):
        expression = cp.Constant(expression)
    if not isinstance(expression, cp.Expression) or expression.size != 1:
        raise InputError("a cost function must return one scalar cvxpy expression")
    shown = _shown(expression)
    if any(other is not variable for other in expression.variables()):
        raise InputError(f"the cost {shown} has variables besides those it was given")
    expression = expression.tree_copy(
        {id(each): cp.Constant(each.value) for each in _parameters(expression)}
    )
    if not expression.is_convex():
        raise InputError(f"the cost {shown} is not convex by cvxpy's rules (DCP)")
    level = cp.Variable(1)
    epigraph = _conic_form(cp.hstack([variable, level]), [expression <= level])
    return CompiledFunction(expression, variable, epigraph, bool(expression.is_nonneg()))


def compile_constraints(function: Callable[..., Any], sizes: Sequence[int]) -> ConicForm:
    """`function` returns convex constraints on its vectors, and may bring variables of its own."""
    import cvxpy as cp

    variable, returned = _called(function, sizes)
    is_list = isinstance(returned, Iterable) and not isinstance(returned, cp.Expression)
    constraints = list(returned) if is_list else [returned]
    for constraint in constraints:
        if not isinstance(constraint, cp.Constraint):
            raise InputError(f"{_shown(constraint)} is not a cvxpy constraint")
        _parameters(constraint)
        if not constraint.is_dcp():
            raise InputError(f"{_shown(constraint)} is not convex by cvxpy's rules (DCP)")
    return _conic_form(variable, constraints)


def _called(function: Callable[..., Any], sizes: Sequence[int]) -> tuple[Any, Any]:
    import cvxpy as cp

    variable, ends = cp.Variable(sum(sizes), name="x"), np.cumsum(sizes).tolist()
    parts = [variable[end - size : end] for size, end in zip(sizes, ends, strict=True)]
    try:
        return variable, function(*(parts if len(parts) > 1 else [variable]))
    except Exception as error:
        given = " and ".join(map(str, sizes))
        raise InputError(
            f"the function failed on cvxpy vectors of size {given}: {error!r}"
        ) from error


def _parameters(expression: Any) -> list[Any]:
    for parameter in expression.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")
    return list(expression.parameters())


def _shown(expression: Any) -> str:
    text = " ".join(str(expression).split())
    return text if len(text) <= 80 else text[:80] + "…"


def _conic_form(point: Any, constraints: list[Any]) -> ConicForm:
    import cvxpy as cp

    # Each coordinate's weight in this objective tells which column cvxpy gave it.
    marks = np.arange(1.0, point.size + 1)
    problem = cp.Problem(cp.Minimize(marks @ point), constraints)
    if problem.is_mixed_integer():
        raise InputError("integer variables are not convex")
    data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]
    dims, matrix = data["dims"], -data["A"].toarray()
    cones: list[tuple[Cone, int]] = [("zero", dims.zero), ("nonneg", dims.nonneg)]
    cones += [("soc", size) for size in dims.soc]
    cones += [("psd", size * (size + 1) // 2) for size in dims.psd]
    cones += [("exp", 3)] * dims.exp
    if sum(rows for _, rows in cones) != len(matrix):
        raise InputError("power cones are not supported; write cp.power or cp.geo_mean instead")
    if not (np.isfinite(matrix).all() and np.isfinite(data["b"]).all()):
        raise InputError("the expression holds a number that is not finite")
    order = np.argsort(np.where(data["c"] > 0, data["c"], np.inf), kind="stable")
    used = tuple(cone for cone in cones if cone[1])
    return ConicForm(matrix[:, order], np.array(data["b"]), used, len(order) - point.size)
