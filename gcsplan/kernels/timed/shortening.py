"""Making a timed path arrive earlier, at any angle and away from the roadmap's vertices.

A path is a list of stops, each in a safe interval of its point. A change is kept if it reaches the
next stop earlier within the same interval. The robot can then wait there for its old departure, so
the rest of the path stays as safe as it was.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Ints
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, dot, entry
from gcsplan.kernels.space.queries import approaches
from gcsplan.kernels.space.trees import Forest
from gcsplan.kernels.timed.table import ALL_TOLLED, HIGH, LOW, TICK, ZERO, Table, Window, gather

# A stop's point, when it is reached, when the stop before it is left, and its safe interval.
POINT, REACHED, SET_OUT, SAFE_FROM, SAFE_UNTIL, STOP_COLUMNS = 0, 3, 4, 5, 6, 7
MARGIN, BY_AXIS, PACES, LOWER, UPPER, REACH, LEAST_GAIN, NEAR_TIME = 0, 1, 2, 5, 8, 11, 12, 13
SETTINGS = 14
_SLIDE_BACK, _SLIDE_ON, _CUT, _SHAKE = range(4)
_HALVINGS = 4
_NEAR_SHARE = 0.15  # of the time so far: more than a lattice lengthens a path
_IN_LINE = 1e-24  # a squared angle
_SHRINKING, _ROUNDS_A_CYCLE = 0.6, 8  # of the reach, which then starts again


class Workshop(NamedTuple):
    """`settings` is one row: the distance to keep from the forest; whether speed is limited axis by
    axis, and each axis's inverse speed; the box to stay in; how far a stop is moved at most;
    the time that a further stop must gain; and that of a few steps. The rest is scratch space."""

    forest: Forest
    stack: Ints
    no_rows: Floats2
    settings: Floats2
    stops: Floats2
    new_stops: Floats2
    seed: Ints


@lean
def shorten(table: Table, shop: Workshop, track: Floats2, rounds: int, result: Floats2) -> int:
    """The number of rows of the new track in `result`. The first round only leaves stops out."""
    stops, new, count = shop.stops, shop.new_stops, ZERO + 1
    _set(stops, ZERO, entry(track, 0, 1), track[0, 0], track[0, 0])
    for row in range(1, len(track)):
        point, set_out = entry(track, row, 1), track[row - 1, 0]
        if point != entry(track, row - 1, 1):
            if count > 1 and _goes_straight_on(stops, count - 1, point, set_out, track[row, 0]):
                count, set_out = count - 1, stops[count - 1, SET_OUT]
            _set(stops, count, point, track[row, 0], set_out)
            count += 1
    for at in range(count if rounds else 0):
        # Looking no further than a stop could gain or need saves most of the work.
        time, leaves = stops[at, REACHED], stops[min(at + 1, count - 1), REACHED]
        near = _NEAR_SHARE * (time - track[0, 0]) + shop.settings[0, NEAR_TIME]
        _find_safe_interval(table, stops, at, (max(time - near, track[0, 0]), leaves + near))
    for number in range(rounds):
        reach = shop.settings[0, REACH] * _SHRINKING ** ((number - 1) % _ROUNDS_A_CYCLE)
        top = ZERO
        _copy(stops, top, new, top)
        for at in range(1, count):
            top += 1
            _copy(stops, at, new, top)
            _hop(table, shop, new, top - 1, top, new[top, REACHED])
            if top > 1 and _leave_out(table, shop, new, top):
                top -= 1
            elif top > 1:
                for move in range(min(2 * number, _SHAKE + 1)):
                    if move != _CUT or top + count - at + 8 < len(new):
                        top += _bend(table, shop, new, top, move, reach)
        stops, new, count = new, stops, top + 1
    rows = ZERO
    for at in range(count):
        if at and stops[at, SET_OUT] > stops[at - 1, REACHED]:
            rows = _add_row(result, rows, stops[at, SET_OUT], entry(stops, at - 1, POINT))
        rows = _add_row(result, rows, stops[at, REACHED], entry(stops, at, POINT))
    return rows


@small_helper
def _add_row(track: Floats, row: int, time: float, point: Vector) -> int:
    track[row, 0], (track[row, 1], track[row, 2], track[row, 3]) = time, point
    return row + 1


@small_helper
def _goes_straight_on(stops: Floats, at: int, point: Vector, set_out: float, time: float) -> bool:
    """Whether the move to a point carries on the move to the stop, with no wait or turn."""
    first = along(entry(stops, at, POINT), -1.0, entry(stops, at - 1, POINT))
    second = along(point, -1.0, entry(stops, at, POINT))
    before = stops[at, REACHED] - stops[at, SET_OUT]
    if set_out > stops[at, REACHED] or before <= 0.0:
        return False
    miss = along(second, (set_out - time) / before, first)
    return dot(miss, miss) < _IN_LINE * dot(second, second)


@small_helper
def _set(stops: Floats, at: int, point: Vector, reached: float, set_out: float) -> None:
    stops[at, POINT], stops[at, POINT + 1], stops[at, POINT + 2] = point
    stops[at, REACHED], stops[at, SET_OUT], stops[at, SAFE_FROM] = reached, set_out, -math.inf


@small_helper
def _copy(source: Floats, row: int, target: Floats, at: int) -> None:
    for column in range(STOP_COLUMNS):
        target[at, column] = source[row, column]


@helper
def _find_safe_interval(table: Table, stops: Floats, at: int, window: Window) -> None:
    point, time, found = entry(stops, at, POINT), stops[at, REACHED], table.found
    stops[at, SAFE_FROM], stops[at, SAFE_UNTIL] = window
    for row in range(gather(table, point, point, 0.0, window, ALL_TOLLED)):
        if found[row, HIGH] - time > time - found[row, LOW]:
            stops[at, SAFE_UNTIL] = min(stops[at, SAFE_UNTIL], found[row, LOW])
        else:
            stops[at, SAFE_FROM] = max(stops[at, SAFE_FROM], found[row, HIGH])


@helper
def _duration(settings: Floats, start: Vector, end: Vector) -> float:
    step, paces = along(end, -1.0, start), entry(settings, 0, PACES)
    x, y, z = step[0] * paces[0], step[1] * paces[1], step[2] * paces[2]
    return max(abs(x), abs(y), abs(z)) if settings[0, BY_AXIS] else math.sqrt(x * x + y * y + z * z)


@helper
def _is_clear(shop: Workshop, start: Vector, end: Vector) -> bool:
    margin = shop.settings[0, MARGIN]
    return not approaches(shop.forest, shop.stack, start, end, margin, shop.no_rows)


@helper
def _hop(table: Table, shop: Workshop, stops: Floats, source: int, target: int, by: float) -> bool:
    """Time the move between two stops, if it can arrive in the target's safe interval `by` then."""
    start, end = entry(stops, source, POINT), entry(stops, target, POINT)
    duration = _duration(shop.settings, start, end)
    earliest = max(stops[source, REACHED], stops[target, SAFE_FROM] - duration)
    latest = min(stops[source, SAFE_UNTIL], by - duration)
    if earliest > latest:
        return False
    count = gather(table, start, end, duration, (earliest, latest), ALL_TOLLED)
    departure, row = earliest, 0
    while row < count:
        if table.found[row, LOW] < departure < table.found[row, HIGH]:
            departure, row = table.found[row, HIGH], -1
        row += 1
    if departure > latest:
        return False
    stops[target, SET_OUT], stops[target, REACHED] = departure, departure + duration
    return True


@helper
def _leave_out(table: Table, shop: Workshop, stops: Floats, top: int) -> bool:
    """Go straight from the stop before the last but one to the last, if that is no later."""
    if not _is_clear(shop, entry(stops, top - 2, POINT), entry(stops, top, POINT)):
        return False
    if not _hop(table, shop, stops, top - 2, top, stops[top, REACHED] + 1e-3 * table.grid[TICK]):
        return False
    _copy(stops, top, stops, top - 1)
    return True


@small_helper
def _random(seed: Ints) -> float:
    seed[0] = (seed[0] * 48271) % 2147483647
    return float(seed[0]) / 2147483647


@helper
def _bend(table: Table, shop: Workshop, stops: Floats, top: int, move: int, reach: float) -> int:
    """Try to move the last stop but one, or to cut its corner. Returns the number of stops added.

    The stops on trial are in the rows after the last.
    """
    before, corner = entry(stops, top - 2, POINT), entry(stops, top - 1, POINT)
    after, settings, added = entry(stops, top, POINT), shop.settings, int(move == _CUT)
    back, on = along(before, -1.0, corner), along(after, -1.0, corner)
    way = on if move == _SLIDE_ON else back
    if move == _SHAKE:
        lower, upper = entry(settings, 0, LOWER), entry(settings, 0, UPPER)
        x = min(max(corner[0] + reach * (2 * _random(shop.seed) - 1), lower[0]), upper[0])
        y = min(max(corner[1] + reach * (2 * _random(shop.seed) - 1), lower[1]), upper[1])
        z = min(max(corner[2] + reach * (2 * _random(shop.seed) - 1), lower[2]), upper[2])
        way = along((x, y, z), -1.0, corner)
    reach *= 1.0 + _random(shop.seed)
    share = min(0.9, reach / math.sqrt(dot(way, way) + 1e-300))
    share_on = min(0.9, reach / math.sqrt(dot(on, on) + 1e-300))
    by = stops[top, REACHED] - settings[0, LEAST_GAIN] * (1.0 if added else 0.01)
    for _ in range(_HALVINGS):
        first = along(corner, share, way)
        second = along(corner, share_on, on) if added else first
        share, share_on = share / 2, share_on / 2
        last_leg = _duration(settings, second, after)
        ahead = _duration(settings, first, second) + last_leg
        least = stops[top - 2, REACHED] + _duration(settings, before, first) + ahead
        if max(least, stops[top, SAFE_FROM]) > by:
            break
        if added and not _is_clear(shop, first, second):
            continue
        # A stop that slides along a leg leaves that one as clear as it was.
        if not (added or move == _SLIDE_ON or _is_clear(shop, first, after)):
            continue
        if not (added or move == _SLIDE_BACK or _is_clear(shop, before, first)):
            continue
        _set(stops, top + 1, first, 0.0, 0.0)
        _set(stops, top + 2, second, 0.0, 0.0)
        source, is_timed = top - 2, True
        for trial in range(top + 1, top + 2 + added):
            left = ahead if trial == top + 1 else last_leg
            is_timed = is_timed and _hop(table, shop, stops, source, trial, by - left)
            if is_timed:
                _find_safe_interval(table, stops, trial, (stops[trial, SET_OUT], by))
            source = trial
        if is_timed and _hop(table, shop, stops, source, top, by):
            _copy(stops, top + 1, stops, top - 1)
            if added:
                _copy(stops, top, stops, top + 1)
                _copy(stops, top + 2, stops, top)
            return added
    return 0
