"""Best-first labelling of walks among boxes, under squared length.

A label is a walk's exact cost as a function of its last point, with the groups that it remembers
having visited. It is dropped if another at its vertex is nowhere dearer and remembers no more.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Bools, Floats, Floats2, Ints, Ints2
from gcsplan.kernels import helper, lean
from gcsplan.kernels.space.heap import pop, push
from gcsplan.kernels.strings import extended, least, least_sum, most_above

VERTEX, PARENT, MEMORY, OLDER = range(4)
OPEN, KEPT = range(2)
_ARC = VERTEX  # an open label has the arc that it came by
_REMEMBERED, _BARRED = range(2)
_TIE = 1e-12  # of a cost


class Walks(NamedTuple):
    """Vertex v is a box, and leads to `heads[cuts[v] : cuts[v + 1]]`; walks begin by the last arcs.

    A memory at v has a bit for each group in `watched[v]`, which is padded with −1; the first is
    v's own.
    """

    lower: Floats2
    upper: Floats2
    cuts: Ints
    heads: Ints
    watched: Ints2


class Rests(NamedTuple):
    """Labels from the other end, one of which bounds the rest of any path below the cutoff.

    Vertex v has the rows `ranges[v]`, cheapest first. A row's function on each axis is the `knots`
    between two of its `knot_cuts`.
    """

    ranges: Ints2
    costs: Floats
    memories: Ints
    knot_cuts: Ints2
    knots: Floats2


class Labels(NamedTuple):
    """`counts` says how many labels are OPEN and KEPT.

    The open ones are in the `heap`, whose items are the rows of `steps` with their arc, PARENT and
    MEMORY; past its end it lists the free rows. A kept one has a row of `kept`, its least cost in
    `costs`, and for each axis the `knots` from its entry of `knot_cuts`. Those at a vertex are
    linked from its `newest` by OLDER.

    No path below the cutoff takes an arc that is not `taken`. None passes a vertex for less than
    `through`, as a walk does at its row of `points`. The last of those rows is scratch, and so
    is `marks` (2, groups), which begins all −1.
    """

    heap: Floats2
    steps: Ints2
    kept: Ints2
    costs: Floats
    knot_cuts: Ints
    knots: Floats2
    counts: Ints
    newest: Ints
    through: Floats
    points: Floats2
    taken: Bools
    marks: Ints2


@lean
def label(
    walks: Walks, rests: Rests, labels: Labels, cutoff: float, simple: bool, budget: int
) -> int:
    """Go on for about `budget` steps of work, or until an array is full; returns the work done.

    With `simple` no walk repeats a group, remembered or not. That finds paths and proves nothing.
    """
    counts, kept, knots, knot_cuts = labels.counts, labels.kept, labels.knots, labels.knot_cuts
    size, work = walks.lower.shape[1], 0
    while counts[OPEN] and work < budget:
        steps, row = labels.steps, int(labels.heap[0, 1])
        arc, parent, memory = steps[row, _ARC], steps[row, PARENT], steps[row, MEMORY]
        vertex, new = walks.heads[arc], counts[KEPT]
        at = new * size
        needed = 2 * (knot_cuts[(parent + 1) * size] - knot_cuts[max(parent, 0) * size]) + 8 * size
        if (
            new >= len(kept)
            or at + size >= len(knot_cuts)
            or knot_cuts[at] + needed > len(knots)
            or counts[OPEN] + walks.cuts[vertex + 1] - walks.cuts[vertex] > len(labels.heap)
        ):
            break
        counts[OPEN] = pop(labels.heap, counts[OPEN])[1]
        labels.heap[counts[OPEN], 1], cost = row, 0.0
        for axis in range(size):
            low, high = walks.lower[vertex, axis], walks.upper[vertex, axis]
            out, old = knot_cuts[at + axis], parent * size + axis
            if parent < 0:
                knots[out, 0], knots[out, 1], knots[out, 2] = low, 0.0, 0.0
                knots[out + 1, 0], knots[out + 1, 1], knots[out + 1, 2] = high, 0.0, 0.0
                stop = out + 2 if low < high else out + 1
            else:
                stop = extended(knots, knot_cuts[old], knot_cuts[old + 1], low, high, out)
            knot_cuts[at + axis + 1] = stop
            cost += least(knots, out, stop)
        kept[new, VERTEX], kept[new, PARENT], kept[new, MEMORY] = vertex, parent, memory
        labels.costs[new], rival, work = cost, labels.newest[vertex], work + 20
        while rival >= 0:
            work += 1
            if not kept[rival, MEMORY] & ~memory and labels.costs[rival] <= cost * (1 + _TIE):
                above, work = 0.0, work + 5
                for axis in range(size):
                    old, own = rival * size + axis, at + axis
                    first, stop = knot_cuts[own], knot_cuts[own + 1]
                    above += most_above(knots, knot_cuts[old], knot_cuts[old + 1], first, stop)
                if above <= _TIE * cost:
                    break
            rival = kept[rival, OLDER]
        if rival >= 0 and labels.taken[arc]:
            continue
        can_end, joins = _joined(rests, labels, cutoff)
        labels.taken[arc], work = labels.taken[arc] or can_end, work + joins
        if rival < 0 and can_end:
            kept[new, OLDER], labels.newest[vertex] = labels.newest[vertex], new
            counts[KEPT] = new + 1
            work += _extend(walks, rests, labels, cutoff, simple)
    return work


@helper
def _joined(rests: Rests, labels: Labels, cutoff: float) -> tuple[bool, int]:
    """Whether the label after the kept ones can end below the cutoff, and the work done."""
    new, size, knot_cuts = labels.counts[KEPT], labels.points.shape[1], labels.knot_cuts
    vertex, memory, best, work = (
        labels.kept[new, VERTEX],
        labels.kept[new, MEMORY] & ~1,
        math.inf,
        0,
    )
    for rest in range(rests.ranges[vertex, 0], rests.ranges[vertex, 1]):
        # Once it can end, all that is left to learn is whether it is the vertex's best.
        wanted = labels.through[vertex] if best < cutoff else cutoff
        if labels.costs[new] + rests.costs[rest] >= wanted:
            break
        work += 1
        if rests.memories[rest] & memory:
            continue
        total, work = 0.0, work + 10
        for axis in range(size):
            own, other = new * size + axis, rests.knot_cuts[rest, axis]
            value, labels.points[len(labels.through), axis] = least_sum(
                labels.knots,
                knot_cuts[own],
                knot_cuts[own + 1],
                rests.knots,
                other,
                rests.knot_cuts[rest, axis + 1],
            )
            total += value
        best = min(best, total)
        if total < min(labels.through[vertex], cutoff):
            labels.through[vertex] = total
            for axis in range(size):
                labels.points[vertex, axis] = labels.points[len(labels.through), axis]
    return best < cutoff, work


@helper
def _extend(walks: Walks, rests: Rests, labels: Labels, cutoff: float, simple: bool) -> int:
    """Open the newest label's steps that may still end below the cutoff; returns the work done."""
    watched, marks, kept, knot_cuts = walks.watched, labels.marks, labels.kept, labels.knot_cuts
    new, size = labels.counts[KEPT] - 1, walks.lower.shape[1]
    vertex, spare = kept[new, VERTEX], cutoff - labels.costs[new]
    for bit in range(watched.shape[1]):
        if kept[new, MEMORY] >> bit & 1:
            marks[_REMEMBERED, watched[vertex, bit]] = marks[_BARRED, watched[vertex, bit]] = new
    earlier, work = new if simple else -1, 0
    while earlier >= 0:
        marks[_BARRED, watched[kept[earlier, VERTEX], 0]], earlier = new, kept[earlier, PARENT]
    for arc in range(walks.cuts[vertex], walks.cuts[vertex + 1]):
        head, memory, work = walks.heads[arc], 0, work + 1
        rest, stop = rests.ranges[head, 0], rests.ranges[head, 1]
        if marks[_BARRED, watched[head, 0]] == new or rests.costs[rest] >= spare:
            continue
        key, out, work = 0.0, knot_cuts[(new + 1) * size], work + 10
        for axis in range(size):
            low, high, old = walks.lower[head, axis], walks.upper[head, axis], new * size + axis
            end = extended(labels.knots, knot_cuts[old], knot_cuts[old + 1], low, high, out)
            key += least(labels.knots, out, end)
        for bit in range(1, watched.shape[1]):
            if watched[head, bit] < 0:
                break
            if marks[_REMEMBERED, watched[head, bit]] == new:
                memory |= 1 << bit
        while rest < stop and rests.memories[rest] & memory and key + rests.costs[rest] < cutoff:
            rest, work = rest + 1, work + 1
        if rest < stop and key + rests.costs[rest] < cutoff:
            waiting = labels.counts[OPEN]
            row = int(labels.heap[waiting, 1])
            labels.counts[OPEN] = push(labels.heap, waiting, key + rests.costs[rest], row)
            labels.steps[row, _ARC], labels.steps[row, PARENT] = arc, new
            labels.steps[row, MEMORY] = memory | 1
    return work
