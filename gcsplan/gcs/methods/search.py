"""The `search` and `round` methods on a network."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gcsplan.conic import Solution
from gcsplan.gcs.formulations.relaxation import Formulation, reduced_costs, solved_relaxation
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.methods.prefixes import CostToGo, PrefixSearch
from gcsplan.gcs.methods.restriction import try_guess, try_path
from gcsplan.gcs.methods.rounding import rounded_paths
from gcsplan.gcs.network import ConicGraph

# A relaxation that would take longer than this (in milliseconds) is too large to be of use.
_MOST_RELAXATION_WORK = 15_000.0


def search(network: ConicGraph, incumbent: Incumbent) -> SolverSteps:
    """Branch on prefixes with cheap bounds; if that drags on, with a relaxation's duals."""
    if network.least_after is not None:
        incumbent.raise_bound(
            float(network.least_after[network.source]) * network.cost_unit, "search"
        )
    if incumbent.best is None and try_guess(network, incumbent):
        yield 1.0
    closed_bound = incumbent.to_beat
    network = network.pruned(closed_bound)
    branching = PrefixSearch(network, CostToGo.plain(network), incumbent).run(closed_bound)
    estimate = None
    for effort in _efforts(network):
        patience = effort.patience * min(_relaxation_work(network, effort), _MOST_RELAXATION_WORK)
        while True:
            if (yield from _ends_within(patience, branching)):
                return
            closed_bound = incumbent.to_beat
            if estimate is not None:
                network, estimate = estimate.pruned(network, closed_bound)
            else:
                network = network.pruned(closed_bound)
            if not len(network.tails):
                incumbent.raise_bound(closed_bound, "search")
                return
            if _relaxation_work(network, effort) < _MOST_RELAXATION_WORK:
                break
        # The other sources get their turn first, as they may make the solve needless.
        yield _relaxation_work(network, effort) / 2
        if found := (yield from _relax(network, effort, incumbent, closed_bound)):
            closed_bound = incumbent.to_beat
            least = (found.base + float(found.after[network.source])) * network.cost_unit
            incumbent.raise_bound(min(least, closed_bound), "search")
            network, estimate = found.pruned(network, closed_bound)
            if not len(network.tails):
                incumbent.raise_bound(closed_bound, "search")
                return
            branching = PrefixSearch(network, estimate, incumbent).run(closed_bound)
    yield from branching


class _Effort(NamedTuple):
    """A relaxation, to be solved once branching has had `patience` times its work."""

    patience: float
    two_cycle_cuts: bool
    tolerance: float


def _efforts(network: ConicGraph) -> list[_Effort]:
    if network.boxes is not None:
        # Nodes in closed form cost less than the cuts and the precision that would save them.
        return [_Effort(0.5, False, 1e-3), _Effort(30.0, True, 1e-7)]
    # The straight line is often bound enough for a path of few edges; without it, little closes.
    fewest = network.distances(np.ones(len(network.tails)), forward=False)[network.source]
    patience = 0.5 if network.shortcut and fewest <= 6 else 0.05
    # The cuts fill the factorisation, so they wait until the first solve has ruled out most edges.
    return [_Effort(patience, False, 1e-5), _Effort(1.0, True, 1e-7)]


def _ends_within(patience: float, source: SolverSteps) -> Generator[float, None, bool]:
    while patience > 0:
        if (work := next(source, None)) is None:
            return True
        yield work
        patience -= work
    return False


def relax_and_round(network: ConicGraph, incumbent: Incumbent) -> SolverSteps:
    """The relaxation's bound, and the best of up to ten paths drawn from its flows."""
    network = network.pruned()
    if not len(network.tails):
        incumbent.raise_bound(math.inf, "round")
        return
    if (relaxed := solved_relaxation(network, incumbent.deadline)) is None:
        return
    formulation, solution = relaxed
    _take_bound(network, solution, incumbent, math.inf, "round")
    yield from _round(formulation, solution, incumbent, 10)


def _relax(
    network: ConicGraph, effort: _Effort, incumbent: Incumbent, closed_bound: float
) -> Generator[float, None, CostToGo | None]:
    relaxed = solved_relaxation(
        network, incumbent.deadline, effort.two_cycle_cuts, effort.tolerance
    )
    if relaxed is None:
        return None
    formulation, solution = relaxed
    _take_bound(network, solution, incumbent, closed_bound, "search")
    yield from _round(formulation, solution, incumbent, 3)
    if not solution.solved:
        return None
    multipliers = formulation.multipliers(solution)
    most = min(2 * (incumbent.to_beat / network.cost_unit - solution.bound), solution.bound + 1)
    reduced = reduced_costs(network, multipliers, most, incumbent.deadline)
    return None if reduced is None else CostToGo.from_multipliers(network, multipliers, reduced)


def _take_bound(
    network: ConicGraph, solution: Solution, incumbent: Incumbent, closed_bound: float, method: str
) -> None:
    if solution.solved or not network.always_feasible:
        incumbent.raise_bound(min(closed_bound, solution.bound * network.cost_unit), method)


def _round(
    formulation: Formulation, solution: Solution, incumbent: Incumbent, most: int
) -> SolverSteps:
    yield 0.0
    if solution.status != "infeasible":
        paths = rounded_paths(formulation.network, solution.x[formulation.flows], 5 * most)
        for _, path in zip(range(most), paths, strict=False):
            yield 0.2 + 0.005 * len(try_path(formulation.network, path, incumbent).solution.duals)


def _relaxation_work(network: ConicGraph, effort: _Effort) -> float:
    """Rough milliseconds, from the entries of a sample of the vertices."""
    sample = network.heads[:: max(1, len(network.heads) // 3)].tolist()
    entries = sum(len(network.form(vertex).entries[0]) for vertex in sample) / max(len(sample), 1)
    width = float(network.dimensions.max())
    work = 1.0 + len(network.tails) * 0.008 * (entries + width + 4) * (1 + width / 10)
    return work + _fill_work(network) * (1.0 if effort.two_cycle_cuts else 0.1)


def _fill_work(network: ConicGraph) -> float:
    """What factorisations add in a tangled network: about the square of its number of cycles."""
    cycles = max(0, len(network.tails) - np.count_nonzero(np.bincount(network.heads)))
    return 5e-5 * float(cycles * (network.dimensions.max() + 1)) ** 2
