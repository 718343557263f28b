"""Boxes that touch, as a graph."""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Bools, Floats, Floats2, Ints
from gcsplan.kernels import kernel, lean

Links = NDArray[np.int32]


class Boxes(NamedTuple):
    """Box k touches those in `links[firsts[k] : firsts[k + 1]]`."""

    lower: Floats2
    upper: Floats2
    firsts: Ints
    links: Links


class Trees(NamedTuple):
    """Shortest-path trees from the start (`ends` is 0) and the goal (1), with an entry a box.

    `is_unproved` says that the link from the `previous` box is not known to be free. Where the two
    trees meet, `partners` is the best neighbour in the other, and `totals` that whole path's cost.
    """

    costs: Floats
    ends: Ints
    previous: Ints
    is_unproved: Bools
    partners: Ints
    totals: Floats


@lean
def relink(old: Boxes, children: Ints, new: Boxes, seams: Floats2) -> int:
    """Fills the links of the `new` boxes, if there is room, and returns their number.

    The boxes `children[k]` to `children[k + 1]` lie within the old box k. On each axis, the planes
    at `seams` (2, d) are one and the same; they are infinite where it does not wrap.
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
                        overlap = min(upper[box, axis], upper[other, axis])
                        overlap -= max(lower[box, axis], lower[other, axis])
                        wraps = min(lower[box, axis], lower[other, axis]) <= seams[0, axis]
                        wraps &= max(upper[box, axis], upper[other, axis]) >= seams[1, axis]
                        touches &= (overlap >= 0) | wraps
                    if touches and count < len(links):
                        links[count] = other
                    count += touches
    firsts[len(lower)] = count
    return count


@kernel
def dijkstra(
    boxes: Boxes, room: Floats, prices: Floats, unproved_penalty: float, trees: Trees
) -> None:
    """Grow the trees from the boxes whose cost is 0, along links between centres.

    A link costs its length times the mean of its boxes' `prices`. Unless the free balls of radius
    `room` around its ends cover it, add `unproved_penalty`, or twice that if an end is blocked.
    """
    lower, upper, firsts, links = boxes
    costs, heap = trees.costs, [(math.inf, 0)]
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
            is_unproved = is_blocked or room[box] + room[other] < length
            total = cost + length * (prices[box] + prices[other]) / 2
            total += unproved_penalty * (2 if is_blocked else 1 if is_unproved else 0)
            if total < costs[other]:
                costs[other], trees.ends[other] = total, trees.ends[box]
                trees.previous[other], trees.is_unproved[other] = box, is_unproved
                heapq.heappush(heap, (total, other))
            elif costs[other] <= cost and trees.ends[other] != trees.ends[box]:
                total += costs[other]
                if total < trees.totals[box]:
                    trees.totals[box], trees.partners[box] = total, other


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


@lean
def find_jumps(boxes: Boxes, offsets: Floats, slopes: Floats2, kept: Bools, jumps: Floats2) -> None:
    """Raises `jumps` (n, d) to how far each box's affine function lies below a neighbour's where
    they touch, shared among the axes by how much the two functions change across the box."""
    lower, upper, firsts, links = boxes
    for box in range(len(offsets)):
        most, highest = 0.0, -1
        for link in range(firsts[box], firsts[box + 1] if kept[box] else 0):
            other = int(np.int64(links[link]))
            jump = offsets[other] - offsets[box]
            for axis in range(lower.shape[1]):
                middle = max(lower[box, axis], lower[other, axis])
                middle += min(upper[box, axis], upper[other, axis])
                jump += (slopes[other, axis] - slopes[box, axis]) * middle / 2
            if kept[other] and jump > most:
                most, highest = jump, other
        for axis in range(lower.shape[1] if highest >= 0 else 0):
            slope = max(abs(slopes[box, axis]), abs(slopes[highest, axis]))
            change = min(most, slope * (upper[box, axis] - lower[box, axis]))
            jumps[box, axis] = max(jumps[box, axis], change)
