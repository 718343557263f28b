"""A reservation table: the legs of all that moves, filed in the cells of a grid that they sweep.

A track is an array (n, 4) of times and positions, joined by straight lines. It rests before its
first time and after its last.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from gcsplan.arrays import Floats, Floats2, Ints, Ints2
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, entry, scaled
from gcsplan.kernels.timed.conflicts import (
    ADDED,
    BEGIN,
    BOX,
    END,
    NEXT,
    ORIGIN,
    OWNER,
    SHAPE,
    VELOCITY,
    blocked_departures,
)

FIRST, COUNT, ROOM, REVISED, LIST_COLUMNS = range(5)  # of a list of rows in a pool
ROWS_USED, FREE_LEG, QUERY, REVISION, COUNTERS = range(5)
# The side of a cell, the time that pads each conflict, and the part of that which is for rounding.
SIDE, PAD, TICK = 3, 4, 5
LOW, HIGH, WHO = range(3)  # an interval of time, and the owner or leg that it belongs to
_SPARE_ROWS = 3
# A kernel that is passed a plain number is compiled once more, for that very value.
ZERO, ALL_TOLLED = cast(int, np.intp(0)), cast(int, np.intp(-1))

Window = tuple[float, float]


class Table(NamedTuple):
    """Each cell has a list of entries, oldest first: from when and until when a leg's box meets it.

    The legs of an owner, and the unused ones, are lists linked by NEXT that end in −1. To meet an
    owner costs a search its toll: one of infinity is an obstacle, and one of 0 is not there.
    Every change is a new REVISION, which dates the cells, the legs and the `removals` of owners.
    """

    grid: Floats  # the lower corner, then SIDE, PAD and TICK
    shape: Ints
    cells: Ints2
    entries: Floats2
    legs: Floats2
    planes: Floats2
    first_legs: Ints
    removals: Ints
    tolls: Floats
    counters: Ints
    seen: Ints  # the last query that looked at each leg
    visits: Floats2  # scratch space, as are the next two
    found: Floats2
    polygon: Floats2


@small_helper
def _cells_along(
    low: float, high: float, rate: float, begin: float, end: float, count: int
) -> range:
    """On one axis, those that an interval meets between two times, as it moves at that rate."""
    if rate != 0.0:
        low, high = low + min(rate * begin, rate * end), high + max(rate * begin, rate * end)
    return range(int(min(max(low, 0.0), count)), int(max(min(high + 1.0, count), 0.0)))


@small_helper
def _while_in(
    low: float, high: float, rate: float, begin: float, end: float, cell: int
) -> tuple[float, float]:
    if rate == 0.0:
        return begin, end
    first, last = (cell - high) / rate, (cell + 1 - low) / rate
    return max(begin, min(first, last)), min(end, max(first, last))


@helper
def _sweep(table: Table, low: Vector, high: Vector, velocity: Vector, duration: float) -> int:
    """How many cells a moving box meets. Each gets a row of `visits`: it, from when, until when."""
    corner, scale = (table.grid[0], table.grid[1], table.grid[2]), 1.0 / table.grid[SIDE]
    low, high = scaled(scale, along(low, -1.0, corner)), scaled(scale, along(high, -1.0, corner))
    rate, shape, count = scaled(scale, velocity), table.shape, 0
    for x in _cells_along(low[0], high[0], rate[0], 0.0, duration, shape[0]):
        x_begin, x_end = _while_in(low[0], high[0], rate[0], 0.0, duration, x)
        for y in _cells_along(low[1], high[1], rate[1], x_begin, x_end, shape[1]):
            y_begin, y_end = _while_in(low[1], high[1], rate[1], x_begin, x_end, y)
            for z in _cells_along(low[2], high[2], rate[2], y_begin, y_end, shape[2]):
                begin, end = _while_in(low[2], high[2], rate[2], y_begin, y_end, z)
                table.visits[count, 0] = (x * shape[1] + y) * shape[2] + z
                table.visits[count, 1], table.visits[count, 2] = begin, end
                count += 1
    return count


@helper
def _sweep_leg(table: Table, leg: int) -> int:
    legs = table.legs
    origin, span = entry(legs, leg, ORIGIN), legs[leg, END] - legs[leg, BEGIN]
    low, high = entry(legs, leg, BOX), entry(legs, leg, BOX + 3)
    low, high = along(origin, 1.0, low), along(origin, 1.0, high)
    return _sweep(table, low, high, entry(legs, leg, VELOCITY), span)


@lean
def add_track(
    table: Table, owner: int, track: Floats2, shape: Floats, since: float, until: float
) -> bool:
    """File the part of a track between two times. `shape` is the columns of a leg from SHAPE on.
    False if the legs or the entries ran out, which leaves the table unfit for use."""
    legs, last = table.legs, len(track) - 1
    revision = table.counters[REVISION] = table.counters[REVISION] + 1
    for row in range(-1, last + 1):
        begin = max(track[row, 0], since) if row >= 0 else since
        end = min(track[row + 1, 0], until) if row < last else until
        if begin > end or (begin == end and since < until):
            continue
        origin, velocity = entry(track, max(row, 0), 1), (0.0, 0.0, 0.0)
        if 0 <= row < last and track[row + 1, 0] > track[row, 0]:
            step = along(entry(track, row + 1, 1), -1.0, origin)
            velocity = scaled(1.0 / (track[row + 1, 0] - track[row, 0]), step)
            origin = along(origin, begin - track[row, 0], velocity)
        leg = table.counters[FREE_LEG]
        if leg < 0:
            return False
        table.counters[FREE_LEG] = int(legs[leg, NEXT])
        legs[leg, NEXT], table.first_legs[owner] = table.first_legs[owner], leg
        legs[leg, BEGIN], legs[leg, END], legs[leg, OWNER] = begin, end, owner
        legs[leg, ADDED] = revision
        for axis in range(3):
            legs[leg, ORIGIN + axis], legs[leg, VELOCITY + axis] = origin[axis], velocity[axis]
        for column in range(len(shape)):
            legs[leg, SHAPE + column] = shape[column]
        for visit in range(_sweep_leg(table, leg)):
            cell = int(table.visits[visit, 0])
            if not make_room(table.cells, table.entries, table.counters, cell, ZERO + 1):
                return False
            at = table.cells[cell, FIRST] + table.cells[cell, COUNT]
            table.cells[cell, COUNT] += 1
            table.cells[cell, REVISED] = revision
            leaves = end if begin == -math.inf else begin + table.visits[visit, 2]
            table.entries[at, 0] = begin + table.visits[visit, 1]
            table.entries[at, 1], table.entries[at, 2] = leaves, leg
    return True


@helper
def make_room(lists: Ints, pool: Floats, counters: Ints, which: int, more: int) -> bool:
    """A list that has no room for `more` rows moves to the pool's end. False if that is full."""
    first, count = lists[which, FIRST], lists[which, COUNT]
    if count + more > lists[which, ROOM]:
        moved, room = counters[ROWS_USED], count + more + count // 2 + _SPARE_ROWS
        if moved + room > len(pool):
            return False
        for at in range(count):
            copy_row(pool, first + at, moved + at)
        lists[which, FIRST], lists[which, ROOM], counters[ROWS_USED] = moved, room, moved + room
    return True


@small_helper
def copy_row(pool: Floats, source: int, target: int) -> None:
    pool[target, LOW], pool[target, HIGH], pool[target, WHO] = entry(pool, source, 0)


@lean
def remove_owner(table: Table, owner: int) -> None:
    cells, entries, leg = table.cells, table.entries, table.first_legs[owner]
    revision = table.counters[REVISION] = table.removals[owner] = table.counters[REVISION] + 1
    while leg >= 0:
        for visit in range(_sweep_leg(table, leg)):
            cell = int(table.visits[visit, 0])
            at = last = cells[cell, FIRST] + cells[cell, COUNT] - 1
            while entries[at, WHO] != leg:
                at -= 1
            for later in range(at, last):
                copy_row(entries, later + 1, later)
            cells[cell, COUNT], cells[cell, REVISED] = cells[cell, COUNT] - 1, revision
        following = int(table.legs[leg, NEXT])
        table.legs[leg, NEXT], table.counters[FREE_LEG] = table.counters[FREE_LEG], leg
        leg = following
    table.first_legs[owner] = -1


@helper
def gather(
    table: Table, start: Vector, end: Vector, duration: float, window: Window, known: int
) -> int:
    """How many intervals block a straight move's departure within a window of time. They are the
    first rows of `found`, padded so that those which abut overlap.

    With a revision as `known`, these are the legs added since, whatever their tolls, and the result
    is −1 if nothing near has changed. With ALL_TOLLED they are all whose toll is not 0.
    """
    velocity = scaled(1.0 / duration if duration > 0.0 else 0.0, along(end, -1.0, start))
    entries, legs, found, pad = table.entries, table.legs, table.found, table.grid[PAD]
    query = table.counters[QUERY] = table.counters[QUERY] + 1
    count, is_changed = 0, False
    for visit in range(_sweep(table, start, start, velocity, duration)):
        cell = int(table.visits[visit, 0])
        if table.cells[cell, REVISED] <= known:
            continue
        since = window[0] + table.visits[visit, 1] - pad
        until = window[1] + table.visits[visit, 2] + pad
        first, is_changed = table.cells[cell, FIRST], True
        for at in range(first + table.cells[cell, COUNT] - 1, first - 1, -1):
            if (entries[at, LOW] > until) | (entries[at, HIGH] < since):
                continue
            leg = int(entries[at, WHO])
            if legs[leg, ADDED] <= known:
                break
            owner = int(legs[leg, OWNER])
            if table.seen[leg] == query or (known == ALL_TOLLED and table.tolls[owner] == 0.0):
                continue
            table.seen[leg] = query
            low, high = blocked_departures(
                legs, table.planes, table.polygon, leg, start, velocity, duration
            )
            if low > high or low - pad >= window[1] or high + pad <= window[0]:
                continue
            low, high, last = low - pad, high + pad, max(count - 1, 0)
            if count and found[last, WHO] == owner and low < found[last, LOW] < high:
                count, high = last, max(high, found[last, HIGH])
            found[count, LOW], found[count, HIGH], found[count, WHO] = low, high, owner
            count += 1
    return count if is_changed else -1


@lean
def owners_met(table: Table, track: Floats2, owners: Ints) -> int:
    """How many owners a track meets from its first time on. They are put into `owners`."""
    count, last, pad = 0, len(track) - 1, 1.5 * table.grid[TICK]
    for row in range(last + 1):
        start, end = entry(track, row, 1), entry(track, min(row + 1, last), 1)
        begin, finish = track[row, 0], track[row + 1, 0] if row < last else math.inf
        duration, latest = (0.0, finish) if start == end else (finish - begin, begin)
        for at in range(gather(table, start, end, duration, (begin, latest), ALL_TOLLED)):
            is_new = table.found[at, LOW] + pad < latest and table.found[at, HIGH] - pad > begin
            for known in range(count):
                is_new = is_new and owners[known] != table.found[at, WHO]
            if is_new:
                owners[count] = int(table.found[at, WHO])
                count += 1
    return count
