"""The methods by name, and running one at a scale that suits the answer."""

import functools
from collections.abc import Callable

import numpy as np

from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.methods.search import relax_and_round, search
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.unit_scale import UnitScale

METHODS = ("auto", "search", "micp", "round")
Engine = Callable[[ConicGraph, Incumbent], SolverSteps]


def engine_for(method: str, solver: str | None) -> Engine:
    """`solver` is the cvxpy solver of "micp"; the other methods take none."""
    if method == "micp":
        from gcsplan.gcs.methods.micp import solve_micp

        return functools.partial(solve_micp, solver=solver)
    return relax_and_round if method == "round" else search


def solve_at_scale(
    sources: Callable[[UnitScale], list[SolverSteps]], scaling: UnitScale, incumbent: Incumbent
) -> None:
    """Run the sources; again if they end without a proof at a scale unlike the best path's."""
    for _ in range(3):
        if incumbent.proved or incumbent.deadline.expired:
            return
        incumbent.run(*sources(scaling))
        if incumbent.best is None or scaling.suits(points := np.array(incumbent.best.points)):
            return
        scaling = UnitScale.around(points)
