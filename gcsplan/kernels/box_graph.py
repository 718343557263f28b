"""Boxes that touch, as a graph."""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.kernels import kernel, lean

Links = NDArray[np.int32]


class Boxes(NamedTuple):
    """Box k touches those in `links[firsts[k] : firsts[k + 1]]`."""

    lower: Floats
    upper: Floats
    firsts: Ints
    links: Links


class Ways(NamedTuple):
    """The cheapest ways to each box from the nearer of two ends, numbered in `ends`.

    `is_doubtful` says that the link from the `previous` box is not known to be free. Where the two
    trees meet, `partners` is the best neighbour in the other, and `totals` the cost of that way.
    """

    costs: Floats
    ends: Ints
    previous: Ints
    is_doubtful: Bools
    partners: Ints
    totals: Floats


@lean
def relink(old: Boxes, children: Ints, new: Boxes) -> int:
    """Fills the links of the `new` boxes, if there is room, and returns their number.

    The boxes `children[k]` to `children[k + 1]` lie within the old box k.
    """
    lower, upper, firsts, links = new
    count = 0
    for parent in range(len(children) - 1):
        for box in range(children[parent], children[parent + 1]):
            firsts[box] = count
            for link in range(old.firsts[parent] - 1, old.firsts[parent + 1]):
                family = parent if link < old.firsts[parent] else old.links[link]
                for other in range(children[family], children[family + 1]):
                    touches = other != box
                    for axis in range(lower.shape[1]):
                        touches &= lower[other, axis] <= upper[box, axis]
                        touches &= upper[other, axis] >= lower[box, axis]
                    if touches and count < len(links):
                        links[count] = other
                    count += touches
    firsts[len(lower)] = count
    return count


@kernel
def grow_ways(boxes: Boxes, room: Floats, prices: Floats, doubt: float, ways: Ways) -> None:
    """Dijkstra's search from the boxes whose cost is 0, between centres.

    A link costs its length times the `prices`, and `doubt` more unless the free balls of radius
    `room` around its ends cover it.
    """
    lower, upper, firsts, links = boxes
    costs, heap = ways.costs, [(math.inf, 0)]
    for box in range(len(costs)):
        if costs[box] == 0:
            heapq.heappush(heap, (0.0, box))
    while len(heap) > 1:
        cost, box = heapq.heappop(heap)
        for link in range(firsts[box], firsts[box + 1] if cost == costs[box] else 0):
            other, length = int(np.int64(links[link])), 0.0
            for axis in range(lower.shape[1]):
                step = lower[other, axis] - lower[box, axis] + upper[other, axis] - upper[box, axis]
                length += step * step
            length = math.sqrt(length) / 2
            is_blocked = min(room[box], room[other]) < 0
            is_doubtful = is_blocked or room[box] + room[other] < length
            total = cost + length * (prices[box] + prices[other]) / 2
            total += doubt * (2 if is_blocked else 1 if is_doubtful else 0)
            if total < costs[other]:
                costs[other], ways.ends[other] = total, ways.ends[box]
                ways.previous[other], ways.is_doubtful[other] = box, is_doubtful
                heapq.heappush(heap, (total, other))
            elif costs[other] <= cost and ways.ends[other] != ways.ends[box]:
                total += costs[other]
                if total < ways.totals[box]:
                    ways.totals[box], ways.partners[box] = total, other


@kernel
def least_worst(boxes: Boxes, scores: Floats, firsts: Bools, lasts: Bools) -> float:
    """The least, over chains from one of the `firsts` to one of the `lasts`, of their top score."""
    is_seen, heap, worst = firsts.copy(), [(math.inf, 0)], -math.inf
    for box in range(len(scores)):
        if firsts[box]:
            heapq.heappush(heap, (scores[box], box))
    while len(heap) > 1:
        score, box = heapq.heappop(heap)
        worst = max(worst, score)
        if lasts[box]:
            return worst
        for link in range(boxes.firsts[box], boxes.firsts[box + 1]):
            other = int(np.int64(boxes.links[link]))
            if not is_seen[other]:
                is_seen[other] = True
                heapq.heappush(heap, (scores[other], other))
    return math.inf
