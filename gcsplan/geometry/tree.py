"""A bounding-box tree that answers many queries at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gcsplan.arrays import Floats, Ints, norms, ragged_ranges
from gcsplan.errors import InputError
from gcsplan.geometry.distance import shares_along, turns_between
from gcsplan.limits import MAX_OVERLAPS

_BATCH = 30_000  # pairs; more would fall out of the processor's cache
_FIRST_LEVEL = 5  # up to 2⁵ boxes are compared with each other directly
_CHILDREN: Ints = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])

_NEAR_TIE = 1e-6  # relative to the least distance


@dataclass(frozen=True, eq=False)
class Clusters:
    """Cluster k has the box `lower[k]` to `upper[k]` around `items[cuts[k] : cuts[k + 1]]`."""

    lower: Floats
    upper: Floats
    cuts: Ints
    items: Ints

    def members(self, which: Ints) -> Ints:
        firsts = self.cuts[which]
        return self.items[ragged_ranges(firsts, self.cuts[which + 1] - firsts)[0]]


class BoxTree:
    """Over items with boxes `lower` to `upper`, each holding one of the `witnesses`."""

    def __init__(self, lower: Floats, upper: Floats, witnesses: Floats) -> None:
        count = len(lower)
        self._depth = max(0, count - 1).bit_length()
        self._order = split_order(lower + upper, self._depth)
        # For each level from the root: its nodes' lows and highs by axis, witnesses and diagonals.
        self._levels: list[tuple[Floats, Floats, Floats, Floats]] = []
        if not count:
            return
        cuts = level_cuts(count, self._depth)
        self._items = self._order[cuts[:-1]]
        low, high, seen = (
            lower[self._items].T.copy(),
            upper[self._items].T.copy(),
            witnesses[self._items],
        )
        low[:, np.diff(cuts) == 0], high[:, np.diff(cuts) == 0] = np.inf, -np.inf
        for level in range(self._depth + 1):
            self._levels.insert(0, (low, high, seen[:: 2**level], norms((high - low).T)))
            low = np.minimum(low[:, :-1:2], low[:, 1::2])
            high = np.maximum(high[:, :-1:2], high[:, 1::2])

    def clusters(self, size: float) -> "Clusters":
        """The items in groups of neighbours, each of at most about that size."""
        if not self._levels:
            return Clusters(np.zeros((0, 1)), np.zeros((0, 1)), np.zeros(1, np.intp), self._order)
        level = max(0, self._depth - max(1, int(np.log2(size))))
        low, high, _, _ = self._levels[level]
        return Clusters(
            low.T.copy(), high.T.copy(), level_cuts(len(self._order), level), self._order
        )

    def overlapping(self, periodic: tuple[int, ...]) -> Ints:
        """Each pair of items that meet, once: the tree against itself, a level at a time."""
        first = min(self._depth, _FIRST_LEVEL)
        pairs = _meeting(_all_pairs(2**first), *self._levels[first][:2], periodic)
        for low, high, _, _ in self._levels[first + 1 :]:
            found, count = [], 0
            for some in np.array_split(pairs, len(pairs) // _BATCH + 1):
                below = (2 * some[:, None] + _CHILDREN).reshape(-1, 2)
                found.append(_meeting(below[below[:, 0] <= below[:, 1]], low, high, periodic))
                if (count := count + len(found[-1])) > MAX_OVERLAPS:
                    raise InputError(
                        f"more than the limit of {MAX_OVERLAPS:,} pairs of regions overlap; "
                        "use fewer regions, or list connections",
                        ("regions",),
                    )
            pairs = np.concatenate(found)
        return self._items[pairs]

    def pairs(
        self,
        starts: Floats,
        ends: Floats,
        radii: Floats,
        wanted: Literal["all", "any", "nearest"] = "all",
    ) -> Iterator[tuple[Ints, Ints]]:
        """Batches of segments, each with an item that may lie within its radius.

        For "nearest", `radii` shrink as witnesses are seen. For "any", they become −1 where one is
        within reach. The caller may shrink them too, between batches.
        """
        lows, highs = np.minimum(starts, ends).T.copy(), np.maximum(starts, ends).T.copy()
        stack = [(0, np.arange(len(starts)), np.zeros(len(starts), dtype=np.intp))]
        while stack and self._levels:
            level, query, node = stack.pop()
            if len(query) > _BATCH:
                half = len(query) // 2
                stack += [(level, query[half:], node[half:]), (level, query[:half], node[:half])]
                continue
            low, high, witnesses, diagonals = self._levels[level]
            squares = np.zeros(len(query))
            for axis in range(len(low)):
                gaps = np.maximum(
                    low[axis][node] - highs[axis][query], lows[axis][query] - high[axis][node]
                )
                squares += np.maximum(gaps, 0, out=gaps) ** 2
            near = np.sqrt(squares) <= radii[query]
            query, node = query[near], node[near]
            if len(query) > 6 * (np.count_nonzero(np.diff(query)) + 1):  # worth a closer look
                steps, offsets = ends[query] - starts[query], witnesses[node] - starts[query]
                distances = norms(
                    offsets - shares_along(offsets, 0 * steps, steps)[:, None] * steps
                )
                if wanted == "nearest":
                    np.minimum.at(radii, query, distances * (1 + _NEAR_TIE))
                elif wanted == "any":
                    radii[query[distances < radii[query]]] = -1
                near = distances - diagonals[node] <= radii[query]
                query, node = query[near], node[near]
            if len(query) and level == self._depth:
                yield query, self._items[node]
            elif len(query):
                # Small batches cost by the call rather than by the pair, so they skip levels.
                skip = min(self._depth - level, 3 if len(query) < 300 else 1)
                children = (node[:, None] * 2**skip + np.arange(2**skip)).ravel()
                stack.append((level + skip, query.repeat(2**skip), children))


def overlapping_boxes(lower: Floats, upper: Floats, periodic: tuple[int, ...] = ()) -> Ints:
    """The pairs i ≤ j of closed boxes (n, d) that meet, in order; `periodic` axes wrap at 2π."""
    if len(lower) <= 2**_FIRST_LEVEL:
        return _meeting(_all_pairs(len(lower)), lower.T, upper.T, periodic)
    pairs = np.sort(BoxTree(lower, upper, lower).overlapping(periodic), axis=1)
    return np.asarray(pairs[np.argsort(pairs[:, 0] * len(lower) + pairs[:, 1])])


def _all_pairs(count: int) -> Ints:
    return np.argwhere(np.arange(count)[:, None] <= np.arange(count))


def _meeting(pairs: Ints, lows: Floats, highs: Floats, periodic: tuple[int, ...]) -> Ints:
    for axis, (low, high) in enumerate(zip(lows, highs, strict=True)):
        first, second = pairs.T
        if axis in periodic:
            fewest, most = turns_between(low[first], high[first], low[second], high[second])
            pairs = pairs[fewest <= most]
        else:
            pairs = pairs[(low[first] <= high[second]) & (low[second] <= high[first])]
    return pairs


def level_cuts(count: int, level: int) -> Ints:
    """Node k of a level holds an even share of the items; on the last, one or none."""
    return np.arange((1 << level) + 1) * count >> level


def split_order(centers: Floats, depth: int) -> Ints:
    """The items, ordered so that each node is halved across its longest axis."""
    count, order, placed = len(centers), np.arange(len(centers)), centers.T.copy()
    for level in range(depth):
        cuts = level_cuts(count, level)
        low = np.minimum.reduceat(placed, cuts[:-1], axis=1)
        spread = np.maximum.reduceat(placed, cuts[:-1], axis=1) - low
        nodes, axes = np.arange(2**level), spread.argmax(axis=0)
        node = nodes.repeat(np.diff(cuts))
        along = placed[axes[node], np.arange(count)] - low[axes, nodes][node]
        moves = np.argsort(node + along / (2 * spread.max(axis=0) + 1e-300)[node], kind="stable")
        order, placed = order[moves], placed.take(moves, axis=1)
    return order
