"""Conic programs with binary variables: on SCIP, or through cvxpy on any other solver."""

import time
from collections.abc import Callable, Collection
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from gcsplan.arrays import Ints
from gcsplan.conic.form import Cone
from gcsplan.conic.scip import Claim, solve_on_scip
from gcsplan.conic.solver import Problem
from gcsplan.errors import InputError, suggestion

Options = Callable[[float, float], dict[str, Any]]

_LINEAR = frozenset({"zero", "nonneg"})
_QUADRATIC = _LINEAR | {"soc"}
_SOLVERS_ERROR = 1e-6  # of a cost of order one
_CONE_NAMES = {"soc": "second-order", "exp": "exponential", "psd": "semidefinite"}


class Solver(NamedTuple):
    module: str
    cones: frozenset[str]
    options: Options = lambda seconds, gap: {}
    least_gap: float = 0.0  # what it may leave open, if `options` cannot set the gap


def _named(time: str, gap: str, under: str = "") -> Options:
    def options(seconds: float, most_gap: float) -> dict[str, Any]:
        values = {time: seconds, gap: most_gap}
        return {under: values} if under else values

    return options


SOLVERS = {
    "SCIP": Solver("pyscipopt", _QUADRATIC),
    "GUROBI": Solver("gurobipy", _QUADRATIC, _named("TimeLimit", "MIPGap")),
    "MOSEK": Solver(
        "mosek",
        _QUADRATIC | {"exp"},
        _named("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "mosek_params"),
    ),
    "CPLEX": Solver(
        "cplex", _QUADRATIC, _named("timelimit", "mip.tolerances.mipgap", "cplex_params")
    ),
    "COPT": Solver("coptpy", _QUADRATIC, _named("TimeLimit", "RelGap")),
    "XPRESS": Solver("xpress", _QUADRATIC, _named("timelimit", "miprelstop")),
    "KNITRO": Solver("knitro", _QUADRATIC, least_gap=1e-3),
    "ECOS_BB": Solver("ecos", _QUADRATIC, least_gap=1e-3),
    "HIGHS": Solver("highspy", _LINEAR, _named("time_limit", "mip_rel_gap")),
    "SCIPY": Solver("scipy", _LINEAR, _named("time_limit", "mip_rel_gap", "scipy_options")),
    "CBC": Solver("cylp", _LINEAR, _named("maximumSeconds", "allowableFractionGap")),
    "GLPK_MI": Solver("cvxopt", _LINEAR),
    "CUOPT": Solver("cuopt", _LINEAR, least_gap=1e-3),
}


def choices(cones: Collection[str] = ()) -> str:
    """The end of a message: the installed solvers that take these cones."""
    names = [
        name for name, each in SOLVERS.items() if each.cones >= {*cones} and find_spec(each.module)
    ]
    if not names:
        return "no installed solver can, so use the method search"
    return "the installed choices are " + ", ".join(names)


def checked_solver(given: str | None, cones: Collection[str] = ()) -> str:
    """cvxpy's name for the solver, if it is installed and takes these cones."""
    name = "SCIP" if given is None else str(given).upper()
    if name not in SOLVERS:
        near = suggestion(name, SOLVERS)
        hint = f" ({near})" if near.endswith("?") else ""
        raise InputError(f"{given!r} is not a mixed-integer solver{hint}; {choices(cones)}")
    solver = SOLVERS[name]
    if not find_spec(solver.module):
        cause = f"the solver {name} is not installed: Python has no module {solver.module}"
        raise InputError(f"{cause}; {choices(cones)}")
    if lacking := sorted({*cones} - solver.cones):
        cause = f"{name} cannot solve this problem, which has {_CONE_NAMES[lacking[0]]} cones"
        raise InputError(f"{cause}; {choices(cones)}")
    return name


def solve_mixed_integer(
    problem: Problem, binaries: Ints, solver: str, gap: float, stop_at: float
) -> Claim:
    """What a solver claims. The objective is linear, and `stop_at` is a reading of `time.time`."""
    if solver == "SCIP":
        return solve_on_scip(problem, binaries, gap, stop_at)
    import cvxpy as cp

    model, x = _in_cvxpy(problem, binaries)
    try:
        model.get_problem_data(solver)  # compiles, which the solver's own limit would not count
        seconds = min(max(stop_at - time.time(), 0.01), 1e6)
        model.solve(solver=solver, **SOLVERS[solver].options(seconds, gap))
    except Exception as error:
        if time.time() >= stop_at:
            return Claim()
        cause = " ".join(str(error).split())
        raise InputError(f"the solver {solver} failed: {cause}; {choices()}") from None
    if model.status == cp.INFEASIBLE:
        return Claim(None, np.inf, True)
    # Some of cvxpy's adapters call a time-out optimal.
    if model.status != cp.OPTIMAL or time.time() >= stop_at:
        return Claim(x.value)
    doubt = max(gap, SOLVERS[solver].least_gap) * abs(model.value) + _SOLVERS_ERROR
    return Claim(x.value, model.value - doubt, True)


def _in_cvxpy(problem: Problem, binaries: Ints) -> tuple[Any, Any]:
    """The model and its variable, with one constraint for all cones of a kind and size."""
    import cvxpy as cp
    from scipy import sparse

    x, (rows, columns, values) = cp.Variable(len(problem.linear)), problem.constraints
    matrix = sparse.csr_array((values, (rows, columns)), (len(problem.offset), x.size))
    blocks: dict[tuple[Cone, int], list[int]] = {}
    first = 0
    for kind, count in problem.cones:
        size = 1 if kind in _LINEAR else count
        blocks.setdefault((kind, size), []).extend(range(first, first := first + count))
    constraints = [x[binaries] == cp.Variable(len(binaries), boolean=True)]
    for (kind, size), block in blocks.items():
        if not block:
            continue
        cones = cp.reshape(matrix[block] @ x + problem.offset[block], (size, -1), order="F")
        if kind == "zero" or size == 1:
            constraints.append(cones == 0 if kind == "zero" else cones >= 0)
        elif kind == "soc":
            constraints.append(cp.SOC(cones[0], cones[1:]))
        else:
            constraints.append(cp.ExpCone(cones[0], cones[1], cones[2]))
    return cp.Problem(cp.Minimize(problem.linear @ x), constraints), x
