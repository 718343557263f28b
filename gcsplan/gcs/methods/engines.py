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
    if method == "micp":
        from gcsplan.gcs.methods.micp import solve_micp

        return functools.partial(solve_micp, solver=solver)
    return relax_and_round if method == "round" else search


def solve_in_frames(
    sources: Callable[[UnitScale], list[SolverSteps]], frame: UnitScale, incumbent: Incumbent
) -> None:
    """Run the sources; again if they end without a proof at a scale unlike the best path's."""
    for _ in range(3):
        if incumbent.proved or incumbent.deadline.expired:
            return
        incumbent.run(*sources(frame))
        if incumbent.best is None or frame.suits(points := np.array(incumbent.best.points)):
            return
        frame = UnitScale.around(points)
