"""Branch and bound, least bound first."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Generic, TypeVar

from gcsplan.gcs.incumbent import Incumbent, Source

Node = TypeVar("Node")

# Open branches; at about 300 bytes each this caps a search's memory.
_MOST_NODES = 1_500_000


class Frontier(Generic[Node]):
    """The open branches of a tree. Every path not yet offered lies under one, or costs `floor`."""

    def __init__(self, incumbent: Incumbent, method: str) -> None:
        self.incumbent, self.method = incumbent, method
        self.floor = math.inf
        self._heap: list[tuple[float, float, int, float, Node]] = []
        self._order = itertools.count()
        # Bounds within this ratio count as a tie, or solver noise would break ties at random.
        self._step = math.log1p(min(incumbent.gap, 1e-4) / 4)

    def close(self, bound: float) -> None:
        """Give up a branch, all of whose paths cost at least `bound`."""
        self.floor = min(self.floor, bound)

    def push(self, bound: float, node: Node, preference: float = 0.0) -> None:
        """Open a branch. Among ties, the least `preference` goes first."""
        if bound >= self.incumbent.cutoff:
            self.close(bound)
            return
        level = math.exp(math.log(bound) // self._step * self._step) if bound > 0 else 0.0
        heapq.heappush(self._heap, (level, preference, next(self._order), bound, node))

    def explore(self, expand: Callable[[list[tuple[float, Node]]], float], batch: int) -> Source:
        """Pass the best branches, with their bounds, to `expand`, which returns the work done."""
        incumbent, heap = self.incumbent, self._heap
        while heap and len(heap) < _MOST_NODES:
            taken: list[tuple[float, Node]] = []
            cutoff = incumbent.cutoff
            while heap and len(taken) < batch:
                bound, node = heapq.heappop(heap)[3:]
                if bound < cutoff:
                    taken.append((bound, node))
                else:
                    self.close(bound)
            work = expand(taken) if taken else 0.0
            least = heap[0][0] if heap else math.inf
            if heap and least >= incumbent.cutoff:
                least = min(entry[3] for entry in heap)
            incumbent.raise_bound(min(least, self.floor), self.method)
            yield work
        if not heap:
            incumbent.raise_bound(self.floor, self.method)
