"""From a relaxation's fractional flows to paths."""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.gcs.network import ConicGraph

_LEAST_FLOW = 1e-6


def rounded_paths(network: ConicGraph, flows: Floats, walks: int) -> Iterator[tuple[int, ...]]:
    """Distinct paths from depth-first walks: along the largest flows, then drawn by flow."""
    random, seen = np.random.default_rng(0), set()
    for walk in range(walks):
        # Sorting by flow over an exponential variate draws edges in proportion to their flow.
        priority = flows / (random.exponential(size=len(flows)) if walk else 1.0)
        path = _walk(network, np.where(flows > _LEAST_FLOW, priority, 0.0).tolist())
        if path and path not in seen:
            seen.add(path)
            yield path


def _walk(network: ConicGraph, priority: list[float]) -> tuple[int, ...]:
    heads, groups = network.head_list, network.group_list
    path: list[int] = []
    tried, on_path = {network.source}, {groups[network.source]}
    vertex = network.source
    while vertex != network.target:
        options = [
            edge
            for edge in network.outgoing[vertex]
            if priority[edge] and heads[edge] not in tried and groups[heads[edge]] not in on_path
        ]
        if options:
            path.append(max(options, key=priority.__getitem__))
            vertex = heads[path[-1]]
            tried.add(vertex)
            on_path.add(groups[vertex])
        elif path:
            on_path.remove(groups[vertex])
            vertex = int(network.tails[path.pop()])
        else:
            break
    return tuple(path)
