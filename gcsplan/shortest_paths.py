"""Shortest paths on ordinary graphs, whose edge k leads from `tails[k]` to `heads[k]`.

Use these for any graph that can be listed, and `gcs.methods.best_first.Frontier` for branch and
bound. The searches in `kernels` stay apart because they find their graph as they go (`sight`,
`space.lattice`, `tracing`), or hold a function at each vertex (`front`, `labels`), or cross 20
million links without storing their lengths (`box_graph`).
"""

import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints


class PathTree(NamedTuple):
    """Each vertex's distance from the nearest root, and the vertex before it (or −1)."""

    distances: Floats
    previous: Ints

    def walk(self, vertex: int) -> list[int]:
        """From a vertex back to its root. One that was not reached stands alone."""
        path = []
        while vertex >= 0:
            path.append(int(vertex))
            vertex = self.previous[vertex]
        return path


def path_trees(
    count: int,
    tails: Ints,
    heads: Ints,
    lengths: Floats,
    roots: Sequence[Ints | Sequence[int]],
    *,
    directed: bool = True,
    by_scipy: bool = True,
) -> list[PathTree]:
    """A tree for each set of `roots`. A small search is over before scipy would have loaded."""
    if not directed:
        tails, heads = np.append(tails, heads), np.append(heads, tails)
        lengths = np.append(lengths, lengths)
    if not by_scipy:
        edges_at, ends, weights = edges_by_vertex(tails, count), heads.tolist(), lengths.tolist()
        found = (dijkstra(edges_at, ends, weights, [*map(int, at)], [0.0] * count) for at in roots)
        return [PathTree(np.array(far), np.append(tails, -1)[via]) for far, via in found]
    from scipy.sparse import csgraph, csr_array

    order = tails.argsort(kind="stable")
    cuts = tails[order].searchsorted(np.arange(count + 1))
    matrix: Any = csr_array((lengths[order], heads[order], cuts), shape=(count, count))
    trees = []
    for firsts in roots:
        far, previous, _ = csgraph.dijkstra(
            matrix, indices=np.asarray(firsts), min_only=True, return_predecessors=True
        )
        trees.append(PathTree(far, previous.clip(min=-1).astype(np.intp)))
    return trees


def edges_by_vertex(ends: Ints, vertex_count: int) -> list[list[int]]:
    """For each vertex, the edges that have it as their entry of `ends`."""
    order = ends.argsort(kind="stable")
    cuts, edges = ends[order].searchsorted(np.arange(vertex_count + 1)).tolist(), order.tolist()
    return [edges[cuts[vertex] : cuts[vertex + 1]] for vertex in range(vertex_count)]


def dijkstra(
    edges_at: list[list[int]],
    ends: list[int],
    lengths: list[float],
    firsts: list[int],
    at_least: list[float],
    at_most: list[float] | None = None,
) -> tuple[list[float], list[int]]:
    """Each vertex's distance from `firsts`, raised to `at_least`, and the edge that reached it.

    A vertex that cannot be reached below `at_most` has that for its distance, and no edge.
    """
    distance = [math.inf] * len(edges_at) if at_most is None else at_most.copy()
    via = [-1] * len(edges_at)
    heap = [(0.0, first) for first in sorted(firsts)]
    for first in firsts:
        distance[first] = 0.0
    while heap:
        here, vertex = heapq.heappop(heap)
        if here > distance[vertex]:
            continue
        for edge in edges_at[vertex]:
            other = ends[edge]
            there = here + lengths[edge]
            if there < distance[other] and (there := max(there, at_least[other])) < distance[other]:
                distance[other], via[other] = there, edge
                heapq.heappush(heap, (there, other))
    return distance, via
