"""Vertex costs moved onto edges, which tightens every relaxation."""

import functools
from dataclasses import replace

import numpy as np

from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.selection.rules import Rules
from gcsplan.shortest_paths import edges_by_vertex


def with_costs_on_edges(instance: Instance, rules: Rules) -> Instance:
    """The same problem. Where a rule picks exactly one of some edges of a vertex, those bear its
    cost in place of its loop: a mean of costs is at least the cost of the mean point."""
    tails, heads, sizes = instance.tails, instance.heads, instance.dimensions
    loops = {int(tails[edge]): edge for edge in np.flatnonzero(tails == heads).tolist()}
    if not loops or instance.source != instance.target:
        return instance
    lengths = [instance.lengths[kind] for kind in instance.kinds.tolist()]

    @functools.cache
    def joined(length: Length, loop: Length, first: int) -> Length:
        size = loop.width // 2
        at_one_point = loop.substituted(np.tile(np.eye(size, size + 1), (2, 1)))
        return length + at_one_point.embedded(first, length.width)

    for row, entries in enumerate(edges_by_vertex(rules.row, len(rules))):
        if not (
            rules.equal[row] and entries and (rules.value[entries] == -rules.offset[row]).all()
        ):
            continue
        edges = rules.column[entries]
        for vertex in (int(heads[edges[0]]), int(tails[edges[0]])):
            if vertex in loops and ((tails[edges] == vertex) != (heads[edges] == vertex)).all():
                loop = loops.pop(vertex)
                for edge in edges.tolist():
                    first = 0 if tails[edge] == vertex else int(sizes[tails[edge]])
                    lengths[edge] = joined(lengths[edge], lengths[loop], first)
                lengths[loop] = Length.zero(lengths[loop].width)
    return replace(instance, kinds=np.arange(len(tails)), lengths=tuple(lengths))
