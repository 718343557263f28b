"""A graph with the times at which each vertex and edge is blocked, kept from search to search.

A list is brought up to date when a search needs it: what has left the table is dropped, and only
the legs added since are worked out.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Ints, Ints2
from gcsplan.kernels import helper, small_helper
from gcsplan.kernels.arm.vectors import entry
from gcsplan.kernels.timed.table import (
    COUNT,
    FIRST,
    LOW,
    REVISED,
    REVISION,
    WHO,
    Table,
    copy_row,
    gather,
    make_room,
)


class Graph(NamedTuple):
    """Vertex v's edges are `first[v]` to `first[v + 1]`. To use one may cost a surcharge, in
    seconds like its duration.

    Row v of `lists` says where in `blocks` the vertex's blocked intervals are, in the order of
    their beginnings. After those of the vertices come the lists of blocked departures on each edge,
    which hold for a move that takes the time in `listed_durations`.
    """

    points: Floats2
    first: Ints
    targets: Ints
    durations: Floats
    surcharges: Floats
    lists: Ints2
    listed_durations: Floats
    blocks: Floats2
    counters: Ints


@small_helper
def is_listed(graph: Graph, table: Table, which: int, duration: float) -> bool:
    is_new = graph.lists[which, REVISED] == table.counters[REVISION]
    return bool(is_new and graph.listed_durations[which] == duration)


@helper
def update(graph: Graph, table: Table, which: int, tail: int, head: int, duration: float) -> bool:
    """Bring the list of a move between two vertices up to date. False if `blocks` is full."""
    lists, blocks, found = graph.lists, graph.blocks, table.found
    if graph.listed_durations[which] != duration:
        graph.listed_durations[which], lists[which, COUNT], lists[which, REVISED] = duration, 0, 0
    known, always = lists[which, REVISED], (-math.inf, math.inf)
    start, end = entry(graph.points, tail, 0), entry(graph.points, head, 0)
    added = gather(table, start, end, duration, always, known)
    if added >= 0:
        first = stop = lists[which, FIRST]
        for row in range(first, first + lists[which, COUNT]):
            copy_row(blocks, row, stop)
            stop += table.removals[int(blocks[row, WHO])] <= known
        lists[which, COUNT] = stop - first
        if not make_room(lists, blocks, graph.counters, which, added):
            return False
        first = lists[which, FIRST]
        for row in range(added - 1, -1, -1):
            at = first + lists[which, COUNT]
            while at > first and blocks[at - 1, LOW] > found[row, LOW]:
                copy_row(blocks, at - 1, at)
                at -= 1
            blocks[at, 0], blocks[at, 1], blocks[at, 2] = entry(found, row, 0)
            lists[which, COUNT] += 1
    lists[which, REVISED] = table.counters[REVISION]
    return True
