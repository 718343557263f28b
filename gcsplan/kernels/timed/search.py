"""A* over safe intervals (Phillips and Likhachev, 2011), in continuous time.

A vertex's time is cut into slots: safe ones, and between them those in which it is taken by an
owner with a finite toll. A label is one way to reach a slot. Its cost is its time plus the tolls of
the owners met, as in MAPF-LNS2's search with soft constraints (Li et al., 2022). An edge is looked
at only when its most hopeful arrival comes to the top of the heap.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Ints
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.arm.vectors import entry
from gcsplan.kernels.space.heap import pop, push
from gcsplan.kernels.timed.table import (
    HIGH,
    LOW,
    TOLL,
    WHO,
    ZERO,
    Table,
    first_free,
    gather,
    insert,
)

NO_WAY, PAUSED, NO_ROOM = -1, -2, -3
ARRIVAL, DEPARTURE, PAID, VERTEX, SLOT, PARENT, LAST_MET, RIVAL, LABEL_COLUMNS = range(9)
LATEST_LABEL, SLOT_COLUMNS = 4, 5  # after LOW, HIGH, TOLL and WHO
SEARCH, SLOTS, LABELS, HEAP, EXPANDED, COUNTERS = range(6)
START_TIME, STAY, MOST_COST, PACE, GREED, SLACK, FLOOR, AT_START, SETTINGS = range(9)
# An item of the heap is a label, what to do with it, and a slot's place among its vertex's.
_LABEL_BITS, _ACTION_BITS, _SLOT_BITS = 23, 14, 16
MOST_LABELS, MOST_DEGREE = 1 << _LABEL_BITS, (1 << _ACTION_BITS) - 2
_EXPAND, _FINISH, _FIRST_EDGE = 0, 1, 2
_NEARER_FIRST = 1e-9  # breaks ties in favour of labels that are nearer to the goal


class Graph(NamedTuple):
    """Vertex v's edges are `first[v]` to `first[v + 1]`. Apart from what a table holds, the rows
    `block_first[k]` to `block_first[k + 1]` of `blocks` say from when and until when vertex k is
    blocked, or departures on edge k − (number of vertices). Without any, both may be empty."""

    points: Floats
    first: Ints
    targets: Ints
    durations: Floats
    block_first: Ints
    blocks: Floats


class Scratch(NamedTuple):
    """`timelines` has for each vertex the search that last cut it, its first slot, and their end.

    Among the `settings`, PACE multiplies all durations, GREED the estimate of the time to go, and a
    label that is earlier than another by no more than SLACK is dropped.
    """

    timelines: Ints
    slots: Floats
    labels: Floats
    heap: Floats
    counters: Ints
    settings: Floats


@lean
def search(
    graph: Graph, table: Table, scratch: Scratch, to_go: Floats, start: int, goals: Ints, work: int
) -> int:
    """The label at a goal, or why there is none. A `start` of −1 goes on after a pause, which comes
    after `work` more expansions. `to_go` is each vertex's least time to a goal, before PACE."""
    counters, settings, labels = scratch.counters, scratch.settings, scratch.labels
    if start >= 0:
        counters[SEARCH] += 1
        counters[SLOTS] = counters[LABELS] = counters[HEAP] = counters[EXPANDED] = 0
        settings[AT_START], settings[FLOOR], time = to_go[start], math.inf, settings[START_TIME]
        for goal in goals:
            if not _cut(graph, table, scratch, to_go, goal):
                return NO_ROOM
            for slot in range(scratch.timelines[goal, 1], scratch.timelines[goal, 2]):
                begin = max(scratch.slots[slot, LOW], time)
                cost = begin + _toll_to_stay(scratch, goal, slot, begin, -1.0)
                settings[FLOOR] = min(settings[FLOOR], cost)
        if not _cut(graph, table, scratch, to_go, start):
            return NO_ROOM
        for slot in range(scratch.timelines[start, 1], scratch.timelines[start, 2]):
            if scratch.slots[slot, LOW] <= time <= scratch.slots[slot, HIGH]:
                _offer(scratch, to_go[start], start, slot, ZERO - 1, time, time, 0.0, -1.0)
    pause = counters[EXPANDED] + work
    while counters[HEAP]:
        if counters[EXPANDED] >= pause:
            return PAUSED
        if counters[LABELS] + 4 > len(labels) or counters[HEAP] + MOST_DEGREE > len(scratch.heap):
            return NO_ROOM
        item, counters[HEAP] = pop(scratch.heap, counters[HEAP])
        label, action = item & (MOST_LABELS - 1), (item >> _LABEL_BITS) & ((1 << _ACTION_BITS) - 1)
        if action == _FINISH:
            return label
        if action == _EXPAND:
            counters[EXPANDED] += 1
            _expand(graph, scratch, to_go, label)
            continue
        edge = graph.first[int(labels[label, VERTEX])] + action - _FIRST_EDGE
        if not _cut(graph, table, scratch, to_go, graph.targets[edge]):
            return NO_ROOM
        _follow(graph, table, scratch, to_go, label, edge, item >> (_LABEL_BITS + _ACTION_BITS))
    return NO_WAY


@small_helper
def _with_blocks(graph: Graph, found: Floats, count: int, index: int) -> int:
    if len(graph.blocks):
        for row in range(graph.block_first[index], graph.block_first[index + 1]):
            count = insert(found, count, graph.blocks[row, 0], graph.blocks[row, 1], math.inf, -1)
    return count


@helper
def _cut(graph: Graph, table: Table, scratch: Scratch, to_go: Floats, vertex: int) -> bool:
    """Cut a vertex's time into slots, as far as this search can use it. False without room."""
    timelines, slots, settings = scratch.timelines, scratch.slots, scratch.settings
    if timelines[vertex, 0] == scratch.counters[SEARCH]:
        return True
    point, found, ahead = entry(graph.points, vertex, 0), table.found, to_go[vertex]
    earliest = settings[START_TIME] + 0.999 * settings[PACE] * max(settings[AT_START] - ahead, 0.0)
    latest = settings[MOST_COST] - 0.999 * settings[PACE] * ahead if ahead else math.inf
    count = _with_blocks(graph, found, gather(table, point, point, 0.0, earliest, latest), vertex)
    at, row, free_from = scratch.counters[SLOTS], 0, -math.inf
    if at + 2 * count + 1 > len(slots):
        return False
    timelines[vertex, 0], timelines[vertex, 1] = scratch.counters[SEARCH], at
    while free_from < math.inf:
        low = found[row, LOW] if row < count else math.inf
        if low > free_from:
            at = _new_slot(slots, at, free_from, low, 0.0, -1.0)
        free_from, toll, owner = low, 0.0, -1.0
        while row < count and found[row, LOW] <= free_from:
            free_from = max(free_from, found[row, HIGH])
            if found[row, TOLL] > toll:
                toll, owner = found[row, TOLL], found[row, WHO]
            row += 1
        if 0.0 < toll < math.inf:
            at = _new_slot(slots, at, low, free_from, toll, owner)
    scratch.counters[SLOTS] = timelines[vertex, 2] = at
    return True


@small_helper
def _new_slot(slots: Floats, at: int, low: float, high: float, toll: float, owner: float) -> int:
    slots[at, LOW], slots[at, HIGH], slots[at, TOLL], slots[at, WHO] = low, high, toll, owner
    slots[at, LATEST_LABEL] = -1
    return at + 1


@helper
def _toll_to_stay(scratch: Scratch, vertex: int, slot: int, time: float, met: float) -> float:
    slots, toll, until = scratch.slots, 0.0, time + scratch.settings[STAY]
    while slots[slot, HIGH] < until:
        slot += 1
        if slot == scratch.timelines[vertex, 2] or slots[slot, LOW] > slots[slot - 1, HIGH]:
            return math.inf
        toll += slots[slot, TOLL] * (slots[slot, WHO] != met)
    return toll


@small_helper
def _is_beaten(scratch: Scratch, slot: int, time: float, paid: float) -> bool:
    labels, rival = scratch.labels, int(scratch.slots[slot, LATEST_LABEL])
    while rival >= 0:
        if labels[rival, ARRIVAL] <= time + scratch.settings[SLACK] and labels[rival, PAID] <= paid:
            return True
        rival = int(labels[rival, RIVAL])
    return False


@small_helper
def _queue(scratch: Scratch, item: int, time: float, paid: float, ahead: float) -> bool:
    settings = scratch.settings
    ahead *= settings[PACE]
    least = max(time + paid + ahead, settings[FLOOR])
    if least > settings[MOST_COST] or least == math.inf:
        return False
    key = paid + max(time + ahead, settings[FLOOR]) + (settings[GREED] + _NEARER_FIRST) * ahead
    scratch.counters[HEAP] = push(scratch.heap, scratch.counters[HEAP], key, item)
    return True


@helper
def _offer(
    scratch: Scratch,
    ahead: float,
    vertex: int,
    slot: int,
    parent: int,
    departure: float,
    arrival: float,
    paid: float,
    met: float,
) -> None:
    labels, label = scratch.labels, scratch.counters[LABELS]
    if _is_beaten(scratch, slot, arrival, paid) or not _queue(scratch, label, arrival, paid, ahead):
        return
    labels[label, ARRIVAL], labels[label, DEPARTURE], labels[label, PAID] = arrival, departure, paid
    labels[label, VERTEX], labels[label, SLOT], labels[label, PARENT] = vertex, slot, parent
    labels[label, LAST_MET], labels[label, RIVAL] = met, scratch.slots[slot, LATEST_LABEL]
    scratch.slots[slot, LATEST_LABEL], scratch.counters[LABELS] = label, label + 1


@small_helper
def _first_open_slot(
    scratch: Scratch, vertex: int, skipped: int, earliest: float, latest: float, paid: float
) -> int:
    """The first that an arrival between two times could gain anything in, or −1."""
    slots = scratch.slots
    for slot in range(scratch.timelines[vertex, 1] + skipped, scratch.timelines[vertex, 2]):
        if slots[slot, LOW] > latest:
            break
        arrival = max(earliest, slots[slot, LOW])
        if arrival <= slots[slot, HIGH] and not _is_beaten(scratch, slot, arrival, paid):
            return slot
    return -1


@helper
def _queue_edge(
    graph: Graph, scratch: Scratch, to_go: Floats, label: int, edge: int, skipped: int
) -> None:
    labels, target = scratch.labels, graph.targets[edge]
    duration, paid = scratch.settings[PACE] * graph.durations[edge], labels[label, PAID]
    arrival = labels[label, ARRIVAL] + duration
    if scratch.timelines[target, 0] == scratch.counters[SEARCH]:
        latest = scratch.slots[int(labels[label, SLOT]), HIGH] + duration
        slot = _first_open_slot(scratch, target, skipped, arrival, latest, paid)
        skipped = slot - scratch.timelines[target, 1]
        if slot < 0 or skipped >> _SLOT_BITS:
            return
        arrival = max(arrival, scratch.slots[slot, LOW])
    action = edge - graph.first[int(labels[label, VERTEX])] + _FIRST_EDGE
    item = label | (action | skipped << _ACTION_BITS) << _LABEL_BITS
    _queue(scratch, item, arrival, paid, to_go[target])


@helper
def _expand(graph: Graph, scratch: Scratch, to_go: Floats, label: int) -> None:
    """Queue the end of the path, a wait into the next slot, and each edge."""
    labels, slots = scratch.labels, scratch.slots
    vertex, slot = int(labels[label, VERTEX]), int(labels[label, SLOT])
    time, paid, met = labels[label, ARRIVAL], labels[label, PAID], labels[label, LAST_MET]
    if to_go[vertex] == 0.0:
        total = paid + _toll_to_stay(scratch, vertex, slot, time, met)
        if time + total <= scratch.settings[MOST_COST] and total < math.inf:
            item = label | _FINISH << _LABEL_BITS
            scratch.counters[HEAP] = push(scratch.heap, scratch.counters[HEAP], time + total, item)
    if slot + 1 < scratch.timelines[vertex, 2] and slots[slot + 1, LOW] == slots[slot, HIGH]:
        if slots[slot + 1, TOLL] > 0.0 and slots[slot + 1, WHO] != met:
            paid, met = paid + slots[slot + 1, TOLL], slots[slot + 1, WHO]
        time = slots[slot, HIGH]
        _offer(scratch, to_go[vertex], vertex, slot + 1, label, time, time, paid, met)
    for edge in range(graph.first[vertex], graph.first[vertex + 1]):
        _queue_edge(graph, scratch, to_go, label, edge, ZERO)


@helper
def _follow(
    graph: Graph, table: Table, scratch: Scratch, to_go: Floats, label: int, edge: int, skipped: int
) -> None:
    """Offer the earliest arrival in one slot at the edge's end, and the earliest that meets no one.
    The slots after it go back into the heap."""
    labels, slots, found, target = scratch.labels, scratch.slots, table.found, graph.targets[edge]
    time, paid, met = labels[label, ARRIVAL], labels[label, PAID], labels[label, LAST_MET]
    duration, ahead = scratch.settings[PACE] * graph.durations[edge], to_go[target]
    latest = slots[int(labels[label, SLOT]), HIGH]
    slot = _first_open_slot(scratch, target, skipped, time + duration, latest + duration, paid)
    if slot < 0:
        return
    _queue_edge(graph, scratch, to_go, label, edge, slot + 1 - scratch.timelines[target, 1])
    time, latest = max(time, slots[slot, LOW] - duration), min(latest, slots[slot, HIGH] - duration)
    latest = min(latest, scratch.settings[MOST_COST] - duration - scratch.settings[PACE] * ahead)
    start, end = entry(graph.points, int(labels[label, VERTEX]), 0), entry(graph.points, target, 0)
    count = gather(table, start, end, duration, time, latest)
    count = _with_blocks(graph, found, count, len(graph.points) + edge)
    time = first_free(found, count, time, math.inf)
    if time > latest or time == math.inf:
        return
    free = first_free(found, count, time, 0.0)
    if free > time:
        toll, last = 0.0, met
        for row in range(count):
            if found[row, LOW] < time < found[row, HIGH] and met != found[row, WHO] != last:
                toll, last = toll + found[row, TOLL], found[row, WHO]
        _offer(scratch, ahead, target, slot, label, time, time + duration, paid + toll, last)
    if free <= latest and free < math.inf:
        _offer(scratch, ahead, target, slot, label, free, free + duration, paid, met)


@lean
def trace(labels: Floats, label: int, times: Floats, vertices: Ints) -> int:
    """Fill the arrays from their ends with the way to a label, and return the first row used.
    A wait is a vertex that is there twice."""
    at = len(times) - 1
    times[at], vertices[at] = labels[label, ARRIVAL], int(labels[label, VERTEX])
    while labels[label, PARENT] >= 0:
        departure, label = labels[label, DEPARTURE], int(labels[label, PARENT])
        vertex = int(labels[label, VERTEX])
        for time in (departure, labels[label, ARRIVAL]):
            if at + 1 == len(times) or not vertex == vertices[at] == vertices[at + 1]:
                at -= vertex != vertices[at] or time < times[at]
            times[at], vertices[at] = time, vertex
    return at


@lean
def times_to_go(
    first: Ints, targets: Ints, durations: Floats, goals: Ints, heap: Floats, to_go: Floats
) -> None:
    """Dijkstra's algorithm from the goals, into `to_go`, which is infinite at first. The heap needs
    a row for each edge and goal."""
    size = ZERO
    for goal in goals:
        to_go[goal], size = 0.0, push(heap, size, 0.0, goal)
    while size:
        here = heap[0, 0]
        vertex, size = pop(heap, size)
        if here == to_go[vertex]:
            for edge in range(first[vertex], first[vertex + 1]):
                there, target = here + durations[edge], targets[edge]
                if there < to_go[target] * (1 - 1e-12):
                    to_go[target], size = there, push(heap, size, there, target)
