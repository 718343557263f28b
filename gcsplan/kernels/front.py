"""A front that crosses a cover of boxes, and leaves on each an affine bound on the distance.

The bound on box k is `offsets[k] + slopes[k] · x`. Soundness rests on `_hop` and on the list of
entries alone: any slope would do, so how it is chosen bears only on how tight the bound is.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Bools, Floats, Floats2, Floats3, Ints
from gcsplan.kernels import helper, inlined, kernel
from gcsplan.kernels.box_graph import Boxes

WAITING, SETTLED, DROPPED = 0, 1, 2
# The rows of an entry: a box, an affine bound on it, and a plane under what follows from the two.
CENTER, HALF, SLOPE, PLANE, NUMBERS, ROWS = range(6)
_VALUE, _HEIGHT = 0, 1  # its numbers: the bound at its centre, and the plane at the cell's
_TINY = 1e-300


class Front(NamedTuple):
    """Paths begin in the boxes marked in `sources`, within the box `source` (2, d).

    The bounds are raised in place. A box is dropped if they reach `cutoff` together with the
    `rest_offsets` and `rest_slopes`, which bound the way on. `bends` (n, d) is how far the distance
    is from affine along each axis, and `parents` the neighbour that gave the box its key.
    """

    sources: Bools
    source: Floats2
    offsets: Floats
    slopes: Floats2
    rest_offsets: Floats
    rest_slopes: Floats2
    cutoff: float
    is_max: bool
    reach: float
    states: NDArray[np.int8]
    keys: Floats
    bends: Floats2
    parents: Ints


class Scratch(NamedTuple):
    marks: Ints  # for each box, the last one whose surroundings it was found in
    queue: Ints
    entries: Floats3  # (m, ROWS, max(d, 2))
    target: Floats2  # one more entry


@kernel
def advance(boxes: Boxes, front: Front, scratch: Scratch, level: float, work: int) -> float:
    """Settles boxes in order of distance, for about that much `work`.

    `level` bounds the distance on every waiting box. Returns its new value: inf at the end.
    """
    lower, upper, firsts, links = boxes
    keys, states, offsets, slopes = front.keys, front.states, front.offsets, front.slopes
    heap = [(math.inf, 0)]
    for box in range(len(keys)):
        if states[box] == WAITING and keys[box] < math.inf:
            heapq.heappush(heap, (keys[box], box))
    while len(heap) > 1 and work > 0:
        key, box = heapq.heappop(heap)
        if states[box] != WAITING:
            continue
        level = max(level, key)
        work -= _settle(boxes, front, scratch, box, level)
        least = offsets[box] + front.rest_offsets[box]
        for axis in range(lower.shape[1]):
            slope = slopes[box, axis] + front.rest_slopes[box, axis]
            least += min(slope * lower[box, axis], slope * upper[box, axis])
        states[box] = DROPPED if least >= front.cutoff else SETTLED
        for link in range(firsts[box], firsts[box + 1] if states[box] == SETTLED else 0):
            other, least = int(np.int64(links[link])), offsets[box]
            if states[other] == WAITING:
                for axis in range(lower.shape[1]):
                    low = max(lower[box, axis], lower[other, axis])
                    high = min(upper[box, axis], upper[other, axis])
                    least += min(slopes[box, axis] * low, slopes[box, axis] * high)
                if least < keys[other]:
                    keys[other], front.parents[other] = least, box
                    heapq.heappush(heap, (least, other))
    return level if len(heap) > 1 else math.inf


@helper
def _settle(boxes: Boxes, front: Front, scratch: Scratch, box: int, level: float) -> int:
    """Raises the box's bound to the best affine one that its entries allow. Returns the work."""
    lower, upper, size = boxes.lower, boxes.upper, boxes.lower.shape[1]
    entries, target, before = scratch.entries, scratch.target, max(front.parents[box], 0)
    width = longest = 0.0
    for axis in range(size):
        side = upper[box, axis] - lower[box, axis]
        width += side * max(abs(front.slopes[before, axis]), abs(front.slopes[box, axis]))
        longest = max(longest, side)
        target[CENTER, axis] = (lower[box, axis] + upper[box, axis]) / 2
        target[HALF, axis] = target[SLOPE, axis] = 0.0
    count, work = _gather(boxes, front, scratch, box, front.reach * max(width, longest / 16), level)
    if count < 0:
        return work
    middle, norm = _least(entries, count, target, size, front.is_max, -1, 0.0), 0.0
    # Differences over the whole box give a tangent where it is convex, and a chord over a ridge.
    for axis in range(size):
        half, slope = (upper[box, axis] - lower[box, axis]) / 2, 0.0
        if half > 0:
            ahead = _least(entries, count, target, size, front.is_max, axis, half)
            behind = _least(entries, count, target, size, front.is_max, axis, -half)
            slope = (ahead - behind) / (2 * half)
            front.bends[box, axis] = abs(ahead + behind - 2 * middle)
        target[PLANE, axis] = slope
        norm += abs(slope) if front.is_max else slope * slope
    norm = max(1.0, norm if front.is_max else math.sqrt(norm))
    for axis in range(size):
        target[HALF, axis] = (upper[box, axis] - lower[box, axis]) / 2
        target[SLOPE, axis] = target[PLANE, axis] / norm
    value, old = _least(entries, count, target, size, front.is_max, -1, 0.0), front.offsets[box]
    for axis in range(size):
        old += front.slopes[box, axis] * target[CENTER, axis]
    if value > old:
        for axis in range(size):
            front.slopes[box, axis] = target[SLOPE, axis]
            value -= target[SLOPE, axis] * target[CENTER, axis]
        front.offsets[box] = value
    return work + 8 * count


@helper
def _gather(
    boxes: Boxes, front: Front, scratch: Scratch, box: int, margin: float, level: float
) -> tuple[int, int]:
    """Lists where a path to the box can last have entered the box grown by `margin`, or begun.

    Returns the number of entries, or −1 if they do not fit, and the work.
    """
    lower, upper, firsts, links = boxes
    marks, queue, entries, size = scratch.marks, scratch.queue, scratch.entries, lower.shape[1]
    states, sources, offsets, slopes = front.states, front.sources, front.offsets, front.slopes
    marks[box], queue[0], done, queued, count = box, box, 0, 1, 1
    # One entry stands for all boxes that are still waiting.
    entries[0, NUMBERS, _VALUE] = entries[0, NUMBERS, _HEIGHT] = level + margin
    for axis in range(size):
        entries[0, CENTER, axis] = (lower[box, axis] + upper[box, axis]) / 2
        entries[0, HALF, axis] = (upper[box, axis] - lower[box, axis]) / 2
        entries[0, SLOPE, axis] = entries[0, PLANE, axis] = 0.0
    while done < queued:
        cell = queue[done]
        done += 1
        if count + 2 * size >= len(entries):
            return -1, queued
        # Side 2 d stands for the source.
        first_side = 0 if states[cell] == SETTLED else 2 * size
        for side in range(first_side, 2 * size + (1 if sources[cell] else 0)):
            fixed, plane = side >> 1, 0.0
            if fixed < size:
                plane = upper[box, fixed] + margin if side & 1 else lower[box, fixed] - margin
                if not lower[cell, fixed] <= plane <= upper[cell, fixed]:
                    continue
            value = offsets[cell] if fixed < size else 0.0
            for axis in range(size):
                low = max(lower[cell, axis], lower[box, axis] - margin)
                high = min(upper[cell, axis], upper[box, axis] + margin)
                if axis == fixed:
                    low = high = plane
                elif fixed == size:
                    low, high = max(low, front.source[0, axis]), min(high, front.source[1, axis])
                slope = slopes[cell, axis] if fixed < size else 0.0
                entries[count, CENTER, axis] = (low + high) / 2
                entries[count, HALF, axis] = (high - low) / 2
                entries[count, SLOPE, axis] = slope
                value += slope * (low + high) / 2 if low <= high else math.inf
            if value < math.inf:
                entries[count, NUMBERS, _VALUE] = value
                _first_plane(entries, count, scratch.target, size, front.is_max)
                count += 1
        for link in range(firsts[cell], firsts[cell + 1]):
            other = links[link]
            if marks[other] != box:
                marks[other], is_near = box, states[other] != DROPPED
                for axis in range(size):
                    is_near &= lower[other, axis] <= upper[box, axis] + margin
                    is_near &= upper[other, axis] >= lower[box, axis] - margin
                queue[queued] = other
                queued += is_near
    return count, queued


@inlined
def _first_plane(entries: Floats, at: int, target: Floats, size: int, is_max: bool) -> None:
    norm = _TINY
    for axis in range(size):
        step = target[CENTER, axis] - entries[at, CENTER, axis]
        norm += abs(step) if is_max else step * step
    norm = norm if is_max else math.sqrt(norm)
    height = entries[at, NUMBERS, _VALUE]
    for axis in range(size):
        step = target[CENTER, axis] - entries[at, CENTER, axis]
        entries[at, PLANE, axis] = dual = step / norm
        height += dual * step - entries[at, HALF, axis] * abs(dual - entries[at, SLOPE, axis])
    entries[at, NUMBERS, _HEIGHT] = height


@helper
def _least(
    entries: Floats, count: int, target: Floats, size: int, is_max: bool, moved: int, shift: float
) -> float:
    """At most the least of f(x) + ‖y − x‖ − slope · (y − centre).

    x is in an entry, whose bound is f, and y is in the target, shifted along the axis `moved`.
    """
    best, which, first = math.inf, 0, 0
    # The first pass finds the most promising entry, whose value lets the second skip most others.
    for is_second in range(2):
        for turn in range(count):
            at = (first + turn) - (count if first + turn >= count else 0)
            value = entries[at, NUMBERS, _HEIGHT]
            if moved >= 0:
                value += shift * entries[at, PLANE, moved]
            else:
                for axis in range(size):
                    value -= target[HALF, axis] * abs(
                        entries[at, PLANE, axis] - target[SLOPE, axis]
                    )
            if is_second and value < best:
                value = max(value, _hop(entries, at, target, size, is_max, moved, shift))
            if value < best:
                best, which = value, at
        if not is_second:
            best, first = math.inf, which
    return best


@helper
def _hop(
    entries: Floats, at: int, target: Floats, size: int, is_max: bool, moved: int, shift: float
) -> float:
    """`_least` for one entry, by duality: ‖y − x‖ ≥ v · (y − x) for any v of dual norm at most 1.

    With that, both minima are sums over the axes. The entry keeps v as its plane.
    """
    for axis in range(size):
        step = target[CENTER, axis] - entries[at, CENTER, axis]
        target[NUMBERS, axis] = step + shift if axis == moved else step
    if is_max:
        _best_in_diamond(entries, at, target, size)
    else:
        _best_in_ball(entries, at, target, size)
    height, rest = entries[at, NUMBERS, _VALUE], 0.0
    for axis in range(size):
        dual = entries[at, PLANE, axis]
        height += dual * (target[CENTER, axis] - entries[at, CENTER, axis])
        height -= entries[at, HALF, axis] * abs(dual - entries[at, SLOPE, axis])
        rest += dual * shift if axis == moved else 0.0
        rest -= target[HALF, axis] * abs(dual - target[SLOPE, axis])
    entries[at, NUMBERS, _HEIGHT] = height
    return float(height + rest)


@inlined
def _best_in_ball(entries: Floats, at: int, target: Floats, size: int) -> None:
    """Each part of v is at a kink or proportional to 1 / λ; λ, the hop's length, makes ‖v‖ = 1."""
    low, high, length = 0.0, math.inf, _TINY
    for axis in range(size):
        length += target[NUMBERS, axis] ** 2 + entries[at, HALF, axis] ** 2 / 4
    inverse, norm = 1 / math.sqrt(length), 0.0
    for _ in range(8):
        held = moving = 0.0
        for axis in range(size):
            first, second = entries[at, SLOPE, axis], target[SLOPE, axis]
            step, both = target[NUMBERS, axis], entries[at, HALF, axis] + target[HALF, axis]
            between = entries[at, HALF, axis] - target[HALF, axis]
            if first > second:
                first, second, between = second, first, -between
            dual = max(
                min((step + both) * inverse, first),
                min((step - between) * inverse, second),
                (step - both) * inverse,
            )
            entries[at, PLANE, axis] = dual
            if dual == first or dual == second:  # noqa: SIM109
                held += dual * dual
            else:
                moving += dual * dual
        norm = held + moving
        if abs(norm - 1) < 1e-9:
            break
        low, high = (inverse, high) if norm < 1 else (low, inverse)
        inverse *= math.sqrt((1 - held) / moving) if held < 1 and moving > 0 else 0.0
        if not low < inverse < high:
            inverse = (low + high) / 2 if high < math.inf else 2 * low
    norm = math.sqrt(max(norm, 1.0))
    for axis in range(size):
        entries[at, PLANE, axis] /= norm


@inlined
def _best_in_diamond(entries: Floats, at: int, target: Floats, size: int) -> None:
    """Spends ‖v‖₁ = 1 where it gains most, from kink to kink."""
    for axis in range(size):
        entries[at, PLANE, axis] = 0.0
    left = 1.0
    for _ in range(3 * size):
        most, chosen, goal = 0.0, -1, 0.0
        for way in range(2 * size):
            axis, sign = way >> 1, 1.0 - 2 * (way & 1)
            here = sign * entries[at, PLANE, axis]
            first, second = sign * entries[at, SLOPE, axis], sign * target[SLOPE, axis]
            gain = sign * target[NUMBERS, axis]
            gain += entries[at, HALF, axis] * (1 if first > here else -1)
            gain += target[HALF, axis] * (1 if second > here else -1)
            if here >= 0 and gain > most:
                stop = min(
                    here + left, first if first > here else 2, second if second > here else 2
                )
                most, chosen, goal = gain, axis, sign * stop
        if chosen < 0 or left <= 0:
            break
        left -= abs(goal - entries[at, PLANE, chosen])
        entries[at, PLANE, chosen] = goal
