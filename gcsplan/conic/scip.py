"""The adapter to SCIP, for second-order cone programs with binary variables.

cvxpy's own adapter starts SCIP's clock only after building the model, and does not report a bound.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic.solver import Problem


@dataclass(frozen=True, eq=False)
class Claim:
    """What a mixed-integer solver says, unchecked: its best point, and a bound (+∞: infeasible)."""

    x: Floats | None = None
    bound: float = -math.inf
    finished: bool = False


def solve_on_scip(problem: Problem, binaries: Ints, gap: float, stop_at: float) -> Claim:
    """The objective must be linear. `stop_at` is a reading of `time.time`."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    is_binary = np.isin(np.arange(len(problem.linear)), binaries).tolist()
    unknowns = [
        model.addVar(vtype="B", obj=weight) if binary else model.addVar(lb=None, obj=weight)
        for weight, binary in zip(problem.linear.tolist(), is_binary, strict=True)
    ]
    addends: list[list[Any]] = [[offset] for offset in problem.offset.tolist()]
    for row, column, value in zip(*(part.tolist() for part in problem.constraints), strict=True):
        addends[row].append(value * unknowns[column])
    rows = map(pyscipopt.quicksum, addends)
    for kind, count in problem.cones:
        _add_cone(model, kind, [next(rows) for _ in range(count)])
    model.setParams(
        {
            "limits/gap": gap,
            "limits/time": min(max(stop_at - time.time(), 0.0), 1e20),
            "misc/catchctrlc": False,
            # At the default of 1e-6, costs come out too low to prove a gap of 1e-4.
            "numerics/feastol": 1e-7,
            # SCIP's NLP heuristics take most of the time, and cannot be stopped in it.
            "nlp/disable": True,
        }
    )
    model.optimizeNogil()
    status = model.getStatus()
    if status == "infeasible":
        return Claim(None, math.inf, True)
    best = model.getBestSol() if model.getNSols() else None
    x = None if best is None else np.array([best[unknown] for unknown in unknowns])
    bound = model.getDualbound()
    return Claim(x, bound if abs(bound) < 1e19 else -math.inf, status in ("optimal", "gaplimit"))


def _add_cone(model: Any, kind: str, rows: list[Any]) -> None:
    import pyscipopt

    if kind != "soc":
        for row in rows:
            model.addCons(row == 0 if kind == "zero" else row >= 0)
        return
    parts = [model.addVar(lb=None if place else 0.0) for place in range(len(rows))]
    for part, row in zip(parts, rows, strict=True):
        model.addCons(row == part)
    # With the root, SCIP's tolerance is on the norm and not on its square.
    model.addCons(pyscipopt.sqrt(pyscipopt.quicksum(part * part for part in parts[1:])) <= parts[0])
