"""Branch and bound, least bound first."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Generic, TypeVar

from gcsplan.gcs.incumbent import Incumbent, SolverSteps

Node = TypeVar("Node")
Entry = tuple[float, float, int, float, Node]  # rounded bound, preference, age, bound, node

_MOST_BYTES = 300_000_000  # of open branches; this also caps the time that it takes to free them
_FIRST_DIVE = 100.0  # after this much work
_WIDEST_TIE = 1e-4  # the gap from which ties grow no wider


class Frontier(Generic[Node]):
    """The open branches of a tree. A path not yet offered is under one, or costs `closed_bound`."""

    def __init__(self, incumbent: Incumbent, method: str, node_bytes: int) -> None:
        self.incumbent, self.method = incumbent, method
        self.closed_bound = math.inf
        self._most_nodes = _MOST_BYTES // node_bytes
        self._heap: list[Entry[Node]] = []
        self._fresh: list[Entry[Node]] = []
        self._order = itertools.count()
        # Bounds within this ratio count as a tie, or solver noise would break ties at random.
        self._step = math.log1p(min(incumbent.gap, _WIDEST_TIE) / 4)

    def close(self, bound: float) -> None:
        """Give up a branch, all of whose paths cost at least `bound`."""
        self.closed_bound = min(self.closed_bound, bound)

    def push(self, bound: float, node: Node, preference: float = 0.0) -> None:
        """Open a branch. Among ties, the least `preference` goes first."""
        level = (
            math.exp(math.log(bound) // self._step * self._step) if 0 < bound < math.inf else 0.0
        )
        self._fresh.append((level, preference, next(self._order), bound, node))

    def explore(
        self, expand: Callable[[list[tuple[float, Node]]], float], batch: int
    ) -> SolverSteps:
        """Pass the best branches, with their bounds, to `expand`, which returns the work done.

        A long search now and then dives, always to the best of the newest branches, to find paths.
        """
        heap, until_dive = self._heap, _FIRST_DIVE
        self._settle(0)
        diving: list[Entry[Node]] = []
        while heap or diving:
            if len(heap) > self._most_nodes:
                self._halve()
            entries = diving or [heapq.heappop(heap) for _ in range(min(batch, len(heap)))]
            taken = [entry[3:] for entry in self._open(entries)]
            work = expand(taken) if taken else 0.0
            until_dive += 5 * work if diving else -work
            diving = self._settle(batch if diving or until_dive < 0 else 0)
            least = min((entry[0] for entry in (*heap[:1], *diving[:1])), default=math.inf)
            if least >= self.incumbent.cutoff:
                least = min((entry[3] for entry in (*heap, *diving)), default=math.inf)
            self.incumbent.raise_bound(min(least, self.closed_bound), self.method)
            yield work
        self.incumbent.raise_bound(self.closed_bound, self.method)

    def _halve(self) -> None:
        """Give up the worse half of the open branches."""
        sample = sorted(entry[:3] for entry in self._heap[::101])
        middle = sample[len(sample) // 2]
        self.close(middle[0])
        self._heap[:] = [entry for entry in self._heap if entry < middle]
        heapq.heapify(self._heap)

    def _open(self, entries: list[Entry[Node]]) -> list[Entry[Node]]:
        """Those that can still beat the incumbent. The others are closed."""
        cutoff = self.incumbent.cutoff
        self.close(min((entry[3] for entry in entries if entry[3] >= cutoff), default=math.inf))
        return [entry for entry in entries if entry[3] < cutoff]

    def _settle(self, kept: int) -> list[Entry[Node]]:
        """Move the newest branches to the heap, but for that many of the best."""
        fresh, self._fresh = self._open(self._fresh), []
        if kept:
            fresh.sort()
        for entry in fresh[kept:]:
            heapq.heappush(self._heap, entry)
        return fresh[:kept]
