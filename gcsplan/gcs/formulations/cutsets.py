"""The sets of vertices that too little flow reaches, which is how subtours show."""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline

_STEPS = 1e6  # scipy's maximum flow takes whole numbers
_LEAST_SHORTFALL = 1e-3


def starved_sets(
    tails: Ints, heads: Ints, flows: Floats, root: int, demands: Floats, deadline: Deadline
) -> Iterator[tuple[Bools, int]]:
    """Sets without the root that less flow enters than one of their vertices demands, with it."""
    from scipy.sparse import csgraph, csr_array

    count, steps = len(demands), np.round(np.clip(flows, 0, 1) * _STEPS).astype(np.int32)
    used = (steps > 0) & (tails != heads)
    ends = tails[used].astype(np.int32), heads[used].astype(np.int32)
    capacities = csr_array((steps[used], ends), shape=(count, count))
    # A path of whole flows from the root meets any demand up to one.
    joined = csgraph.breadth_first_order(capacities >= _STEPS, root, return_predecessors=False)
    covered = np.isin(np.arange(count), joined) & (demands <= 1 + _LEAST_SHORTFALL)
    covered[root] = True
    for vertex in np.flatnonzero(demands > _LEAST_SHORTFALL).tolist():
        if covered[vertex] or deadline.expired:
            continue
        found = csgraph.maximum_flow(capacities, root, vertex)
        if found.flow_value < (demands[vertex] - _LEAST_SHORTFALL) * _STEPS:
            backward = ((capacities - found.flow) > 0).T
            inside = np.zeros(count, dtype=bool)
            inside[csgraph.breadth_first_order(backward, vertex, return_predecessors=False)] = True
            covered |= inside
            yield inside, vertex


def subtour_rows(
    tails: Ints, heads: Ints, flows: Floats, source: int, deadline: Deadline
) -> Floats:
    """Rows r with r @ y ≥ 0 on every path that these flows break.

    What passes through a vertex has entered every set around it that leaves out the source.
    """
    count = int(max(tails.max(), heads.max(), source)) + 1
    visits = np.bincount(heads, flows, count).astype(float)
    rows = [
        (inside[heads] & ~inside[tails]).astype(float) - (heads == vertex)
        for inside, vertex in starved_sets(tails, heads, flows, source, visits, deadline)
    ]
    return np.reshape(rows, (-1, len(tails)))
