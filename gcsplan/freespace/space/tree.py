"""A bounding-box tree that answers many queries at once."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.freespace.space.pieces import norms, shares_along

_BATCH = 30_000  # pairs; more would fall out of the processor's cache


class BoxTree:
    """Over items with boxes `lower` to `upper`, each holding one of the `witnesses`."""

    def __init__(self, lower: Floats, upper: Floats, witnesses: Floats) -> None:
        count, order = len(lower), np.arange(len(lower))
        self._depth = max(0, count - 1).bit_length()
        self._levels: list[tuple[Floats, Floats, Floats, Floats]] = []
        centers = lower + upper
        for level in range(self._depth + 1 if count else 0):
            # Node k of a level holds an even share of the items; on the last, one or none.
            cuts = np.arange(2**level + 1) * count // 2**level
            firsts, sizes = cuts[:-1], np.diff(cuts)
            low = np.minimum.reduceat(lower[order], firsts)
            high = np.maximum.reduceat(upper[order], firsts)
            diagonals = norms(high - low)
            low[sizes == 0] = np.inf
            self._levels.append((low.T.copy(), high.T.copy(), witnesses[order[firsts]], diagonals))
            self._items = order[firsts]
            placed, node = centers[order], np.repeat(np.arange(2**level), sizes)
            spread = np.maximum.reduceat(placed, firsts) - np.minimum.reduceat(placed, firsts)
            order = order[np.lexsort((placed[np.arange(count), spread.argmax(axis=1)[node]], node))]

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
                    np.minimum.at(radii, query, distances * (1 + 1e-6))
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
