"""The convex restriction: problem (2.1) with the path fixed."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Ints
from gcsplan.conic import ConicForm, Program
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.network import ConicGraph, SolvedPath
from gcsplan.gcs.terms import EdgeLength


def restriction_program(
    forms: Sequence[ConicForm], terms: Sequence[EdgeLength]
) -> tuple[Program, list[Ints]]:
    """A point in each of `forms`, with `terms[k]` between points k and k + 1."""
    program = Program()
    points = [program.variables(form.dimension) for form in forms]
    for form, point in zip(forms, points, strict=True):
        program.contain(form, point)
    columns: dict[EdgeLength, list[range]] = {}
    first = 0
    for term, tail, head in zip(terms, points, points[1:], strict=False):
        columns.setdefault(term, []).append(range(first, first + len(tail) + len(head)))
        first += len(tail)
    for term, ends in columns.items():
        if term.squares is not None or term.form is not None or term.linear is not None:
            term.add_to(program, np.array(ends, dtype=np.intp))
    return program, points


def path_program(network: ConicGraph, edges: Sequence[int]) -> tuple[Program, list[Ints]]:
    """The restriction to `edges`, which leave from the source."""
    vertices = [network.source, *(network.head_list[edge] for edge in edges)]
    terms = [network.term(kind) for kind in network.kinds[list(edges)].tolist()]
    return restriction_program([network.form(vertex) for vertex in vertices], terms)


def try_path(network: ConicGraph, edges: Sequence[int], incumbent: Incumbent) -> SolvedPath:
    """Solve the restriction to a whole path, and offer the result."""
    key = network.heads[list(edges)].tobytes(), network.kinds[list(edges)].tobytes()
    if key in network.offered:
        return network.offered[key]
    program, points = path_program(network, edges)
    solution = program.solve(incumbent.deadline)
    promising = solution.solved and solution.bound * network.cost_unit < incumbent.to_beat
    # A stalled solve's last iterate is often a fine path, and `confirm` is the judge.
    if not promising and solution.status != "stalled":
        return SolvedPath(solution, None)
    found = network.confirm(edges, [solution.x[point] for point in points])
    incumbent.offer(found)
    network.offered[key] = SolvedPath(solution, found)
    return network.offered[key]


def try_guess(network: ConicGraph, incumbent: Incumbent) -> bool:
    """Try the path that is shortest by the guessed lengths. False if that is not a simple path."""
    edges = None if network.guess is None else network.shortest_path(network.guess)
    if not edges or len(set(network.groups[network.heads[edges]].tolist())) < len(edges):
        return False
    try_path(network, edges, incumbent)
    return True
