"""The lightest cut of an undirected graph, by Dinic's blocking flows."""

from gcsplan.arrays import Floats, Ints, Ints2
from gcsplan.kernels import lean

_SPENT = 1e-12  # what is left of a capacity of order one when it counts as used up


@lean
def min_cut(
    cuts: Ints, arcs: Ints, heads: Ints, room: Floats, ends: Ints, enough: float, work: Ints2
) -> float:
    """The weight of the lightest cut between the two `ends`, or else at least `enough`.

    Arcs 2e and 2e + 1 run both ways along edge e, to their `heads`, and `room` begins as their
    capacities. Vertex v's are `arcs[cuts[v] : cuts[v + 1]]`. `work` is scratch of shape
    (3, vertices); in the end its first row is negative on the far side of the cut.
    """
    source, sink, count, total = ends[0], ends[1], len(cuts) - 1, 0.0
    while total < enough:
        for vertex in range(count):
            work[0, vertex], work[1, vertex] = -1, cuts[vertex]  # its level, and its next arc
        work[0, source], work[2, 0], taken, queued = 0, source, 0, 1
        while taken < queued and work[0, sink] < 0:
            vertex = work[2, taken]
            taken += 1
            for place in range(cuts[vertex], cuts[vertex + 1]):
                other = heads[arcs[place]]
                if work[0, other] < 0 and room[arcs[place]] > _SPENT:
                    work[0, other], work[2, queued] = work[0, vertex] + 1, other
                    queued += 1
        if work[0, sink] < 0:
            break
        vertex, depth = source, 0
        while total < enough:
            if vertex == sink:
                flow, first = enough, 0
                for step in range(depth):
                    if room[work[2, step]] < flow:
                        flow, first = room[work[2, step]], step
                for step in range(depth):
                    room[work[2, step]] -= flow
                    room[work[2, step] ^ 1] += flow
                total, depth, vertex = total + flow, first, heads[work[2, first] ^ 1]
            elif work[1, vertex] < cuts[vertex + 1]:
                arc = arcs[work[1, vertex]]
                if room[arc] > _SPENT and work[0, heads[arc]] == work[0, vertex] + 1:
                    work[2, depth], depth, vertex = arc, depth + 1, heads[arc]
                else:
                    work[1, vertex] += 1
            elif depth:
                depth -= 1
                vertex = heads[work[2, depth] ^ 1]
                work[1, vertex] += 1
            else:
                break
    return total
