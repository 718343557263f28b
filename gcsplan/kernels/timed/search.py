"""A* over safe intervals (Phillips and Likhachev, 2011), in continuous time.

A vertex's time is cut into slots: safe ones, and between them those in which it is taken by an
owner with a finite toll. A label is one way to reach a slot. Its cost is its time plus the tolls of
the owners met, as in MAPF-LNS2's search with soft constraints (Li et al., 2022). An edge is looked
at only when its most hopeful arrival comes to the top of the heap.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Ints, Ints2
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.space.heap import pop, push
from gcsplan.kernels.timed.blocks import Graph, is_listed, update
from gcsplan.kernels.timed.table import COUNT, FIRST, HIGH, LOW, WHO, ZERO, Table

NO_WAY, PAUSED, NO_ROOM, BLOCKS_FULL = -1, -2, -3, -4
ARRIVAL, DEPARTURE, PAID, VERTEX, SLOT, PARENT, LAST_MET, RIVAL, LABEL_COLUMNS = range(9)
TOLL, LATEST_LABEL, SLOT_COLUMNS = 3, 4, 5  # after LOW, HIGH and WHO
SEARCH, SLOTS, LABELS, HEAP, EXPANDED, COUNTERS = range(6)
START_TIME, STAY, MOST_COST, PACE, SURCHARGE, GREED, SLACK, FLOOR, AT_START, SETTINGS = range(10)
# An item of the heap is a label, what to do with it, and a slot's place among its vertex's.
_LABEL_BITS, _ACTION_BITS, _SLOT_BITS = 23, 14, 16
MOST_LABELS, MOST_DEGREE = 1 << _LABEL_BITS, (1 << _ACTION_BITS) - 2
_EXPAND, _FINISH, _FIRST_EDGE = 0, 1, 2
_NEARER_FIRST = 1e-9  # breaks ties in favour of labels that are nearer to the goal


class Scratch(NamedTuple):
    """`timelines` has for each vertex the search that last cut it, its first slot, and their end.

    Among the `settings`, PACE multiplies all durations and SURCHARGE all surcharges. The estimate
    of the cost to go counts 1 + GREED times, and a label must gain more than SLACK on its rivals.
    """

    timelines: Ints2
    slots: Floats2
    labels: Floats2
    heap: Floats2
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
        settings[FLOOR], time = math.inf, settings[START_TIME]
        settings[AT_START] = 0.0 if settings[SURCHARGE] else to_go[start]
        for goal in goals:
            fault = _cut(graph, table, scratch, to_go, goal)
            if fault:
                return fault
            for slot in range(scratch.timelines[goal, 1], scratch.timelines[goal, 2]):
                begin = max(scratch.slots[slot, LOW], time)
                cost = begin + _toll_to_stay(scratch, goal, slot, begin, -1.0)
                settings[FLOOR] = min(settings[FLOOR], cost)
        fault = _cut(graph, table, scratch, to_go, start)
        if fault:
            return fault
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
        vertex = int(labels[label, VERTEX])
        edge = graph.first[vertex] + action - _FIRST_EDGE
        target, which = graph.targets[edge], len(graph.points) + edge
        is_cut = scratch.timelines[target, 0] == counters[SEARCH]
        fault = 0 if is_cut else _cut(graph, table, scratch, to_go, target)
        if fault:
            return fault
        duration, time = settings[PACE] * graph.durations[edge], labels[label, ARRIVAL]
        latest = scratch.slots[int(labels[label, SLOT]), HIGH] + duration
        skipped, paid = item >> (_LABEL_BITS + _ACTION_BITS), _paid(graph, scratch, label, edge)
        slot = _first_open_slot(scratch, target, skipped, time + duration, latest, paid)
        if slot < 0:
            continue
        is_known = is_listed(graph, table, which, duration)
        if not is_known and not update(graph, table, which, vertex, target, duration):
            return BLOCKS_FULL
        _follow(graph, table.tolls, scratch, to_go[target], label, edge, slot)
        _queue_edge(graph, scratch, to_go, label, edge, slot + 1 - scratch.timelines[target, 1])
    return NO_WAY


@helper
def _cut(graph: Graph, table: Table, scratch: Scratch, to_go: Floats, vertex: int) -> int:
    """Cut a vertex's time into slots, as far as this search can use it. 0, or what ran out."""
    timelines, slots, settings = scratch.timelines, scratch.slots, scratch.settings
    if timelines[vertex, 0] == scratch.counters[SEARCH]:
        return 0
    is_known = is_listed(graph, table, vertex, 0.0)
    if not is_known and not update(graph, table, vertex, vertex, vertex, 0.0):
        return BLOCKS_FULL
    blocks, ahead, at = graph.blocks, to_go[vertex], scratch.counters[SLOTS]
    earliest = settings[START_TIME] + 0.999 * settings[PACE] * max(settings[AT_START] - ahead, 0.0)
    latest = settings[MOST_COST] - 0.999 * settings[PACE] * ahead if ahead else math.inf
    first, count = graph.lists[vertex, FIRST], graph.lists[vertex, COUNT]
    if at + 2 * count + 1 > len(slots):
        return NO_ROOM
    timelines[vertex, 0], timelines[vertex, 1] = scratch.counters[SEARCH], at
    covered = -math.inf
    for row in range(first, first + count):
        low, high, owner = blocks[row, LOW], blocks[row, HIGH], blocks[row, WHO]
        if low > latest:
            break
        toll = table.tolls[int(owner)]
        if high < earliest or toll == 0.0:
            continue
        if low > covered:
            at = _new_slot(slots, at, covered, low, 0.0, -1.0)
        while toll == math.inf and at > timelines[vertex, 1] and slots[at - 1, HIGH] > low:
            slots[at - 1, HIGH] = low
            at -= slots[at - 1, LOW] >= low
        if toll < math.inf and high > covered:
            at = _new_slot(slots, at, max(low, covered), high, toll, owner)
        covered = max(covered, high)
    if covered < math.inf:
        at = _new_slot(slots, at, covered, math.inf, 0.0, -1.0)
    scratch.counters[SLOTS] = timelines[vertex, 2] = at
    return 0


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
def _paid(graph: Graph, scratch: Scratch, label: int, edge: int) -> float:
    return float(scratch.labels[label, PAID] + scratch.settings[SURCHARGE] * graph.surcharges[edge])


@small_helper
def _is_beaten(scratch: Scratch, slot: int, time: float, paid: float) -> bool:
    labels, rival = scratch.labels, int(scratch.slots[slot, LATEST_LABEL])
    while rival >= 0:
        lead = max(labels[rival, ARRIVAL] - time, 0.0) + max(labels[rival, PAID] - paid, 0.0)
        if lead <= scratch.settings[SLACK]:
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


@small_helper
def _queue_edge(
    graph: Graph, scratch: Scratch, to_go: Floats, label: int, edge: int, skipped: int
) -> None:
    labels, target = scratch.labels, graph.targets[edge]
    duration = scratch.settings[PACE] * graph.durations[edge]
    paid = _paid(graph, scratch, label, edge)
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


@small_helper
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


@small_helper
def _follow(
    graph: Graph, tolls: Floats, scratch: Scratch, ahead: float, label: int, edge: int, slot: int
) -> None:
    """Offer the earliest arrival in a slot at the edge's end, and the earliest that is free."""
    labels, slots, blocks, target = scratch.labels, scratch.slots, graph.blocks, graph.targets[edge]
    paid, met = _paid(graph, scratch, label, edge), labels[label, LAST_MET]
    taker, which = slots[slot, WHO], len(graph.points) + edge
    if slots[slot, TOLL] > 0.0 and taker != met:
        paid += slots[slot, TOLL]
    duration = scratch.settings[PACE] * graph.durations[edge]
    time = free = max(labels[label, ARRIVAL], slots[slot, LOW] - duration)
    latest = min(slots[int(labels[label, SLOT]), HIGH], slots[slot, HIGH] - duration)
    first = stop = graph.lists[which, FIRST]
    end = first + graph.lists[which, COUNT]
    while first < end and blocks[first, HIGH] <= time:
        first = stop = first + 1
    while stop < end and blocks[stop, LOW] < (free if free <= latest else time):
        toll = tolls[int(blocks[stop, WHO])]
        if toll == math.inf and blocks[stop, LOW] < time:
            time = max(time, blocks[stop, HIGH])
        if time > latest:
            return
        free, stop = max(free, blocks[stop, HIGH]) if toll > 0.0 else free, stop + 1
    last = taker if taker >= 0 else met
    if free > time:
        total, other = paid, last
        for row in range(first, stop):
            owner = blocks[row, WHO]
            if (
                blocks[row, LOW] < time < blocks[row, HIGH]
                and met != owner != last
                and owner != other
            ):
                total, other = total + tolls[int(owner)], owner
        _offer(scratch, ahead, target, slot, label, time, time + duration, total, other)
    if free <= latest and free < math.inf:
        _offer(scratch, ahead, target, slot, label, free, free + duration, paid, last)


@lean
def trace(labels: Floats2, label: int, times: Floats, vertices: Ints) -> int:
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
    first: Ints, targets: Ints, durations: Floats, goals: Ints, heap: Floats2, to_go: Floats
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
