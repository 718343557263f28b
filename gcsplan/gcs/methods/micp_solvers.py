"""The mixed-integer solvers that cvxpy can call, and how to tell each a time limit and a gap."""

from collections.abc import Callable, Collection
from importlib.util import find_spec
from typing import Any, NamedTuple

from gcsplan.errors import InputError, suggestion

Options = Callable[[float, float], dict[str, Any]]

_LINEAR = frozenset({"zero", "nonneg"})
_QUADRATIC = _LINEAR | {"soc"}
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
