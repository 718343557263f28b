"""A good tour or tree for fixed lengths, at once and at any size, for the search to improve on."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.gcs.selection.orders import short_order


def short_tour(
    tails: Ints, heads: Ints, both_ways: bool, weights: Floats, deadline: Deadline
) -> Floats:
    """A one for each edge of a short tour. Where the graph lacks an edge, it is left incomplete."""
    edges, lengths = _cheapest(tails, heads, both_ways, weights)
    order = short_order(lengths, deadline)
    return _marked(edges[order, np.roll(order, -1)], len(weights))


def cheapest_tree(parents: Ints, children: Ints, root: int, weights: Floats) -> Floats:
    """Edmonds's cheapest arborescence from the root, as a one for each of its edges.

    If some vertex cannot be reached, the edges are no tree.
    """
    from scipy.sparse import coo_array, csgraph

    count, reduced = int(max(parents.max(), children.max(), root)) + 1, weights.astype(float)
    groups: Ints = np.arange(count)
    rounds = []
    while True:
        # Each group takes its cheapest entering edge, and the cycles among these are contracted.
        tails, heads = groups[parents], groups[children]
        edges = np.flatnonzero((tails != heads) & (heads != groups[root]))
        edges = edges[np.lexsort((reduced[edges], heads[edges]))]
        firsts = np.diff(heads[edges], prepend=-1) != 0
        taken = edges[firsts]
        reduced[edges] -= reduced[taken][firsts.cumsum() - 1]
        rounds.append((groups, taken))
        size = int(groups.max()) + 1
        graph = coo_array((np.ones(len(taken)), (tails[taken], heads[taken])), (size, size))
        left, labels = csgraph.connected_components(graph, connection="strong")
        if left == size:
            break
        groups = labels.astype(np.intp)[groups]
    chosen = np.zeros(0, dtype=np.intp)
    for groups, taken in reversed(rounds):
        is_entered = np.isin(groups[children[taken]], groups[children[chosen]])
        chosen = np.append(chosen, taken[~is_entered])
    return _marked(chosen, len(weights))


def spanning_bound(tails: Ints, heads: Ints, weights: Floats) -> float:
    """No edges that connect all the vertices, in whichever directions, weigh less than this."""
    there, back, twice = np.append(tails, heads), np.append(heads, tails), np.tile(weights, 2)
    return float(cheapest_tree(there, back, 0, twice) @ twice)


def _cheapest(tails: Ints, heads: Ints, both_ways: bool, weights: Floats) -> tuple[Ints, Floats]:
    """For each pair of vertices its cheapest edge and that one's weight; else −1 and infinity."""
    count = int(max(tails.max(), heads.max())) + 1
    edges = np.full((count, count), -1)
    for edge in np.argsort(-weights).tolist():
        edges[tails[edge], heads[edge]] = edge
        if both_ways:
            edges[heads[edge], tails[edge]] = edge
    return edges, np.append(weights, np.inf)[edges]


def _marked(edges: Ints, count: int) -> Floats:
    return np.isin(np.arange(count), edges).astype(float)
