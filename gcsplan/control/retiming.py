"""Local search on a sequence of modes, for better plans while the proof is still far off."""

import itertools
from collections.abc import Iterator

from gcsplan.gcs.incumbent import Candidate, Incumbent, SolverSteps
from gcsplan.gcs.methods.restriction import try_path
from gcsplan.gcs.methods.search import search
from gcsplan.gcs.network import ConicGraph

Modes = tuple[int, ...]

_PATIENCE = 500.0  # milliseconds of work, within which most searches end


def search_with_retiming(network: ConicGraph, incumbent: Incumbent, mode_count: int) -> SolverSteps:
    """Search a layered network; once that drags on, improve each best plan that it finds."""
    spent, improved = 0.0, None
    for work in search(network, incumbent):
        yield work
        spent += work
        while spent > _PATIENCE and (best := incumbent.best) and best is not improved:
            improved = best
            yield from _first_better(network, best, incumbent, mode_count)


def _first_better(
    network: ConicGraph, best: Candidate, incumbent: Incumbent, count: int
) -> SolverSteps:
    ends = zip(network.tails.tolist(), network.head_list, strict=True)
    edge_between = {pair: edge for edge, pair in enumerate(ends)}
    for modes in _neighbours(tuple(vertex % count for vertex in best.path[1:-1]), count):
        inner = (step * count + mode for step, mode in enumerate(modes))
        pairs = list(itertools.pairwise((network.source, *inner, network.target)))
        if all(pair in edge_between for pair in pairs):
            solution, _ = try_path(network, [edge_between[pair] for pair in pairs], incumbent)
            yield 0.2 + 0.005 * len(solution.duals)
            if incumbent.best is not best:
                return


def _neighbours(modes: Modes, mode_count: int) -> Iterator[Modes]:
    """One stay in a mode gives a step, or all of them, to another; or it changes its mode."""
    stays = [(mode, len(list(run))) for mode, run in itertools.groupby(modes)]
    kinds, lengths = [mode for mode, _ in stays], [length for _, length in stays]

    def written(kinds: list[int], lengths: list[int]) -> Modes:
        return tuple(mode for mode, n in zip(kinds, lengths, strict=True) for _ in range(n))

    for giver, taker in itertools.permutations(range(len(stays)), 2):
        for steps in (1, lengths[giver]):
            moved = lengths.copy()
            moved[giver] -= steps
            moved[taker] += steps
            yield written(kinds, moved)
    for place, mode in itertools.product(range(len(stays)), range(mode_count)):
        yield written([*kinds[:place], mode, *kinds[place + 1 :]], lengths)
    for switch, mode in itertools.product(itertools.accumulate(lengths[:-1]), range(mode_count)):
        for step in (switch - 1, switch):
            yield (*modes[:step], mode, *modes[step + 1 :])
