"""The `micp` method: the paper's program on a mixed-integer solver, whose answer is checked."""

import copy
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.conic.mixed_integer import checked_solver, solve_mixed_integer
from gcsplan.conic.scip import Claim
from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError
from gcsplan.gcs.formulations.relaxation import Formulation
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.methods.restriction import try_guess, try_path
from gcsplan.gcs.methods.rounding import rounded_paths
from gcsplan.gcs.methods.search import relax_and_round, search
from gcsplan.gcs.network import ConicGraph
from gcsplan.isolation import call_isolated

# Above this many edges, only assembling the relaxation could overrun the time limit.
_MOST_EDGES_TO_RELAX = 10_000
# A solver's bound may exceed a confirmed cost by this much, in solver units, before it is false.
_SOLVER_ERROR = 1e-6


def solve_micp(network: ConicGraph, incumbent: Incumbent, solver: str | None = None) -> SolverSteps:
    """`solver` is one of cvxpy's names, in any case; SCIP by default."""
    checked_solver(solver)
    return _solve(network, incumbent, solver)


def _solve(network: ConicGraph, incumbent: Incumbent, solver: str | None) -> SolverSteps:
    network, deadline = network.pruned(), incumbent.deadline
    if not len(network.tails):
        incumbent.raise_bound(math.inf, "micp")
        return
    portable = _portable(network, deadline)
    if portable is None:
        return
    name = checked_solver(solver, _cones(portable))
    root_bound = _witness(network, incumbent)
    stop_at = stopping_time(deadline)
    arguments = (portable, name, incumbent.gap / 4, stop_at)
    try:
        claim = call_isolated(_solve_model, arguments, deadline) or Claim()
    except SolverError:
        claim = Claim()
    if claim.x is not None:
        for path in rounded_paths(network, np.round(claim.x), 1):
            # A path found in time is placed even if the time is now up.
            incumbent.deadline = Deadline(0.5)
            try_path(network, path, incumbent)
            incumbent.deadline = deadline
    cheapest = incumbent.best.cost if incumbent.best else math.inf
    bound = claim.bound * network.cost_unit
    is_refuted = bound > cheapest * (1 + _SOLVER_ERROR) + _SOLVER_ERROR * network.cost_unit
    is_doubtful = is_refuted or bound == math.inf
    incumbent.raise_bound(root_bound if is_doubtful else max(root_bound, bound), "micp")
    if not claim.finished and time.time() >= stop_at:
        # The solver was stopped a little early, but for the time limit all the same.
        incumbent.deadline = deadline.within(0.0)
    yield 1.0
    if is_doubtful:
        # A solver's "infeasible" comes with no certificate, and the search's does.
        yield from search(network, incumbent)


def stopping_time(deadline: Deadline) -> float:
    """When, by `time.time`, a solver must stop if its answer is to arrive before the deadline."""
    return time.time() + max(0.95 * deadline.remaining - 0.3, 0.5 * deadline.remaining)


def _witness(network: ConicGraph, incumbent: Incumbent) -> float:
    """Find paths that could refute the solver and remain if it is stopped; returns a bound."""
    try_guess(network, incumbent)
    if len(network.tails) > _MOST_EDGES_TO_RELAX:
        return 0.0
    aside = copy.copy(incumbent)
    aside.run(relax_and_round(network, aside))
    incumbent.candidates = aside.candidates
    return aside.bound


def _portable(network: ConicGraph, deadline: Deadline) -> ConicGraph | None:
    """The network with tables in place of its closures, to go to another process."""
    vertices, kinds = np.union1d(network.tails, network.heads), np.unique(network.kinds)
    forms = {vertex: network.form(vertex) for vertex in vertices.tolist() if not deadline.expired}
    terms = {kind: network.term(kind) for kind in kinds.tolist() if not deadline.expired}
    if deadline.expired:
        return None
    return replace(network, form=forms.__getitem__, term=terms.__getitem__, confirm=_unconfirmed)


def _unconfirmed(*_: Any) -> None:
    return None


def _cones(network: ConicGraph) -> set[str]:
    terms = [network.term(kind) for kind in np.unique(network.kinds).tolist()]
    forms = [network.form(vertex) for vertex in np.union1d(network.tails, network.heads).tolist()]
    forms += [term.form for term in terms if term.form is not None]
    cones: set[str] = {kind for form in forms for kind, rows in form.cones if rows}
    return cones | {"soc" for term in terms if term.squares is not None}


def _solve_model(network: ConicGraph, solver: str, gap: float, stop_at: float) -> Claim:
    """The paper's program (5.5) with binary flows; the claim's `x` holds those flows."""
    formulation = Formulation(network)
    problem, flows = formulation.program.problem(), formulation.flows
    claim = solve_mixed_integer(problem, flows, solver, gap, stop_at)
    return claim if claim.x is None else replace(claim, x=claim.x[flows])
