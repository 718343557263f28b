"""Iterated 3-opt for tours whose legs may cost differently each way.

A move cuts the tour after two or three positions, and joins the stretches between the cuts in
another order or direction. Only cuts next to near neighbours are tried (Johnson and McGeoch, "The
Traveling Salesman Problem: A Case Study in Local Optimization", 1997).
"""

from typing import NamedTuple

from gcsplan.arrays import Bools, Floats, Floats2, Ints, Ints2
from gcsplan.kernels import helper, lean, small_helper

_SWAP, _FIRST_BACKWARDS, _SECOND_BACKWARDS = 1, 2, 4  # the bits of a way to join two stretches
_LONGEST_KICKED = 30  # stops in one of the three stretches that a kick moves


class Tour(NamedTuple):
    """`order` (n + 1,) begins and ends at stop 0, and `position` is its inverse.

    `forth[k]` is the cost up to position k, and `back[k]` that of the same legs in reverse. `near`
    (n, k) has each stop's neighbours, nearest first by `apart`, the cheaper of the two directions.
    The first stops of `waiting` are still to be looked at, and are marked in `is_waiting`.
    """

    costs: Floats2
    apart: Floats2
    near: Ints2
    order: Ints
    position: Ints
    forth: Floats
    back: Floats
    spare: Ints
    waiting: Ints
    is_waiting: Bools
    noise: float


@lean
def improve(tour: Tour, best: Ints, kicks: Floats2, is_fresh: bool) -> float:
    """Shortens the order `best` in place, and returns its cost.

    Each row of `kicks`, four random numbers from 0 to 1, disturbs it once. Unless it `is_fresh`,
    it is taken to be a local optimum already.
    """
    count, waiting = len(best) - 1, 0
    _load(tour, best)
    for stop in range(count * is_fresh):
        waiting = _wake(tour, stop, waiting)
    least = tour.forth[count]
    for kick in range(-1, len(kicks) * (count > 4)):
        if kick >= 0:
            waiting = _kick(tour, kicks, kick)
        while waiting:
            waiting -= 1
            tour.is_waiting[tour.waiting[waiting]] = False
            waiting = _move_near(tour, tour.waiting[waiting], waiting)
        if tour.forth[count] > least + tour.noise:
            _load(tour, best)
            continue
        least = tour.forth[count]
        for at in range(count):
            best[at] = tour.order[at]
    return float(least)


@helper
def _load(tour: Tour, order: Ints) -> None:
    for at in range(len(order)):
        tour.order[at] = order[at]
    _measure(tour, 0)


@helper
def _measure(tour: Tour, first: int) -> None:
    order = tour.order
    for at in range(first, len(order) - 1):
        tour.position[order[at]] = at
        tour.forth[at + 1] = tour.forth[at] + tour.costs[order[at], order[at + 1]]
        tour.back[at + 1] = tour.back[at] + tour.costs[order[at + 1], order[at]]


@small_helper
def _wake(tour: Tour, stop: int, waiting: int) -> int:
    if tour.is_waiting[stop]:
        return waiting
    tour.waiting[waiting], tour.is_waiting[stop] = stop, True
    return waiting + 1


@helper
def _kick(tour: Tour, kicks: Floats, row: int) -> int:
    """A double bridge: three stretches in a row change places, which no one move undoes."""
    count = len(tour.position)
    longest = min(_LONGEST_KICKED, (count - 1) // 3)
    one, two = 1 + int(kicks[row, 0] * longest), 1 + int(kicks[row, 1] * longest)
    three = 1 + int(kicks[row, 2] * longest)
    first = int(kicks[row, 3] * (count - one - two - three))
    waiting = _rejoin(tour, first, first + one, first + one + two + three, _SWAP, 0)
    return _rejoin(tour, first, first + two, first + two + three, _SWAP, waiting)


@helper
def _move_near(tour: Tour, stop: int, waiting: int) -> int:
    """Makes the first gainful move that cuts next to the stop."""
    count, order, apart, near = len(tour.position), tour.order, tour.apart, tour.near
    for side in range(2):
        one = (tour.position[stop] - side) % count
        cut_off = tour.costs[order[one], order[one + 1]]
        for rank in range(2 * near.shape[1]):
            other = near[stop, rank >> 1]
            if apart[stop, other] >= cut_off:
                break
            two = (tour.position[other] - (rank & 1)) % count
            if two == one:
                continue
            p, q = min(one, two), max(one, two)
            if _gain(tour, p, q, q, _FIRST_BACKWARDS) > tour.noise:
                return _rejoin(tour, p, q, q, _FIRST_BACKWARDS, waiting)
            freed = order[two + 1 - (rank & 1)]
            room = cut_off - apart[stop, other] + tour.costs[order[two], order[two + 1]]
            for further in range(2 * near.shape[1]):
                if apart[freed, near[freed, further >> 1]] >= room:
                    break
                three = (tour.position[near[freed, further >> 1]] - (further & 1)) % count
                low, high = min(p, three), max(q, three)
                middle = p + q + three - low - high
                for way in (1, 3, 5, 6):
                    if low < middle < high and _gain(tour, low, middle, high, way) > tour.noise:
                        return _rejoin(tour, low, middle, high, way, waiting)
    return waiting


@small_helper
def _gain(tour: Tour, p: int, q: int, r: int, way: int) -> float:
    """Of joining the stretches (p, q] and (q, r] in that way. The second may be empty."""
    order, costs, forth, back = tour.order, tour.costs, tour.forth, tour.back
    total, here = 0.0, order[p]
    for turn in range(2):
        is_second = turn != (way & _SWAP)
        low, high = (q + 1, r) if is_second else (p + 1, q)
        if low > high:
            continue
        if way & (_SECOND_BACKWARDS if is_second else _FIRST_BACKWARDS):
            total, here = total + costs[here, order[high]] + back[high] - back[low], order[low]
        else:
            total, here = total + costs[here, order[low]] + forth[high] - forth[low], order[high]
    return float(forth[r + 1] - forth[p] - total - costs[here, order[r + 1]])


@helper
def _rejoin(tour: Tour, p: int, q: int, r: int, way: int, waiting: int) -> int:
    order, at = tour.order, p + 1
    for cut in (p, q, r):
        waiting = _wake(tour, order[cut + 1], _wake(tour, order[cut], waiting))
    for turn in range(2):
        is_second = turn != (way & _SWAP)
        low, high = (q + 1, r) if is_second else (p + 1, q)
        is_backwards = way & (_SECOND_BACKWARDS if is_second else _FIRST_BACKWARDS)
        for step in range(high + 1 - low):
            tour.spare[at] = order[high - step if is_backwards else low + step]
            at += 1
    for at in range(p + 1, r + 1):
        order[at] = tour.spare[at]
    _measure(tour, p)
    return waiting
