"""Which of many boxes overlap, without trying all pairs."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError

_FIRST_LEVEL = 5  # up to 2⁵ boxes are compared directly
_MOST_PAIRS = 5_000_000
_CHILDREN: Ints = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_CHUNK = 200_000


def overlapping_boxes(lower: Floats, upper: Floats, periodic: tuple[int, ...] = ()) -> Ints:
    """The pairs i ≤ j of closed boxes that meet, in order; `periodic` axes wrap at 2π.

    Descends a balanced tree of bounding boxes against itself, a level at a time.
    """
    count = len(lower)
    depth = max(0, count - 1).bit_length()
    order = _tree_order((lower + upper) / 2, depth)
    # Absent leaves are inside out, and so meet nothing.
    padding = np.full(((1 << depth) - count, lower.shape[1]), 1e300)
    levels = [(np.concatenate([lower[order], padding]), np.concatenate([upper[order], -padding]))]
    for _ in range(depth - _FIRST_LEVEL):
        low, high = levels[-1]
        levels.append((np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])))
    nodes = np.arange(len(levels[-1][0]))
    pairs = _meeting(np.argwhere(nodes[:, None] <= nodes), *levels.pop(), periodic)
    while levels:
        low, high = levels.pop()
        found = []
        for first in range(0, len(pairs), _CHUNK):
            children = (2 * pairs[first : first + _CHUNK, None] + _CHILDREN).reshape(-1, 2)
            found.append(_meeting(children[children[:, 0] <= children[:, 1]], low, high, periodic))
            if sum(map(len, found)) > _MOST_PAIRS:
                raise InputError(
                    f"more than the limit of {_MOST_PAIRS:,} pairs of regions overlap; "
                    "use fewer regions, or list connections",
                    ("regions",),
                )
        pairs = np.concatenate(found)
    pairs = np.sort(order[pairs], axis=1)
    return np.asarray(pairs[np.argsort(pairs[:, 0] * count + pairs[:, 1])])


def turns_between(
    lower: Floats, upper: Floats, other_lower: Floats, other_upper: Floats
) -> tuple[Floats, Floats]:
    """The fewest and most whole turns by which the other box can be moved to meet the first."""
    return np.ceil((lower - other_upper) / (2 * np.pi)), np.floor(
        (upper - other_lower) / (2 * np.pi)
    )


def _meeting(pairs: Ints, lower: Floats, upper: Floats, periodic: tuple[int, ...]) -> Ints:
    for axis in range(lower.shape[1]):
        low, high, (first, second) = lower[:, axis], upper[:, axis], pairs.T
        if axis in periodic:
            fewest, most = turns_between(low[first], high[first], low[second], high[second])
            pairs = pairs[fewest <= most]
        else:
            pairs = pairs[(low[first] <= high[second]) & (low[second] <= high[first])]
    return pairs


def _tree_order(centers: Floats, depth: int) -> Ints:
    """An order in which each aligned block of 2ᵏ is split along its widest axis."""
    order = positions = np.arange(len(centers))
    for level in range(depth if depth > _FIRST_LEVEL else 0, 1, -1):
        points, firsts, blocks = centers[order], positions[:: 1 << level], positions >> level
        widths = np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)
        order = order[np.lexsort((points[positions, widths.argmax(axis=1)[blocks]], blocks))]
    return order
