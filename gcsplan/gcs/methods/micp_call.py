"""The call of a mixed-integer solver on the program."""

import time
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gcsplan.arrays import Floats
from gcsplan.conic.scip import Claim, solve_on_scip
from gcsplan.conic.solver import Problem
from gcsplan.errors import InputError
from gcsplan.gcs.formulations.micp_model import formulate
from gcsplan.gcs.methods.micp_solvers import SOLVERS, choices
from gcsplan.gcs.network import ConicGraph


def solve_model(network: ConicGraph, solver: str, gap: float, stop_at: float) -> Claim:
    """The solver's flows and bound. `stop_at` is a reading of `time.time`."""
    problem, y = formulate(network)
    if solver == "SCIP":
        return _on_scip(problem, gap, stop_at)
    try:
        problem.get_problem_data(solver)  # compiles, which the solver's own limit would not count
        seconds = min(max(stop_at - time.time(), 0.01), 1e6)
        problem.solve(solver=solver, **SOLVERS[solver].options(seconds, gap))
    except Exception as error:
        if time.time() >= stop_at:
            return Claim()
        cause = " ".join(str(error).split())
        raise InputError(f"the solver {solver} failed: {cause}; {choices()}") from None
    if problem.status == cp.INFEASIBLE:
        return Claim(None, np.inf, True)
    flows: Floats | None = y.value
    # Some of cvxpy's adapters call a time-out optimal.
    if problem.status != cp.OPTIMAL or time.time() >= stop_at:
        return Claim(flows)
    doubt = max(gap, SOLVERS[solver].least_gap) * abs(problem.value) + 1e-6
    return Claim(flows, problem.value - doubt, True)


def _on_scip(problem: Any, gap: float, stop_at: float) -> Claim:
    data = problem.get_problem_data(cp.SCIP)[0]
    matrix, dims, none = sparse.coo_array(data["A"]), data["dims"], np.zeros(0, dtype=np.intp)
    conic = Problem(
        (none, none, np.zeros(0)),
        data["c"],
        (matrix.row.astype(np.intp), matrix.col.astype(np.intp), -matrix.data),
        data["b"],
        (("zero", dims.zero), ("nonneg", dims.nonneg), *(("soc", size) for size in dims.soc)),
    )
    flows = np.array(sorted(data["bool_vars_idx"]))
    claim = solve_on_scip(conic, flows, gap, stop_at)
    return Claim(None if claim.x is None else claim.x[flows], claim.bound, claim.finished)
