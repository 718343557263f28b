"""The best paths and the best bound so far, which all sources of either share."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline

# A source works in steps. Before each it yields what the step will take, in rough milliseconds
# worked out from its size and not read from a clock, so that results do not depend on the machine.
SolverSteps = Iterator[float]
Progress = Callable[[float | None, float], None]

# Below this, a gap cannot be told from the convex solver's error.
LEAST_GAP = 1e-6


@dataclass(frozen=True, eq=False)
class Candidate:
    """A path whose cost and feasibility numpy has confirmed, in the user's units."""

    cost: float
    path: tuple[int, ...]
    points: Sequence[Floats] | Floats


class Incumbent:
    """Holds the `keep` cheapest candidates, and a lower `bound` on every path that it has not seen.

    While the sources work on a part of the problem, `elsewhere` bounds the paths of the rest.
    A cost below `noise` counts as zero.
    """

    def __init__(
        self,
        gap: float,
        deadline: Deadline,
        progress: Progress | None = None,
        keep: int = 1,
        same: Callable[[Candidate, Candidate], bool] | None = None,
    ) -> None:
        self.gap, self.deadline, self.keep = max(gap, LEAST_GAP), deadline, keep
        self.progress, self.same = progress, same
        self.candidates: list[Candidate] = []
        self.bound = 0.0
        self.elsewhere = math.inf
        self.noise = 0.0
        self.method = ""  # what gave the bound

    @property
    def best(self) -> Candidate | None:
        return self.candidates[0] if self.candidates else None

    @property
    def to_beat(self) -> float:
        return self.candidates[-1].cost if len(self.candidates) == self.keep else math.inf

    @property
    def cutoff(self) -> float:
        """A branch with this bound can be dropped. Just inside the gap, to allow for rounding."""
        return self.to_beat * (1 - 0.99 * self.gap) if self.to_beat > self.noise else 0.0

    @property
    def proved(self) -> bool:
        return self.bound >= self.cutoff

    def offer(self, candidate: Candidate | None) -> None:
        if candidate is None or candidate.cost >= self.to_beat:
            return
        twins = [
            each
            for each in self.candidates
            if each.path == candidate.path or (self.same and self.same(each, candidate))
        ]
        if any(twin.cost <= candidate.cost for twin in twins):
            return
        others = [each for each in self.candidates if each not in twins]
        self.candidates = sorted([*others, candidate], key=lambda each: each.cost)[: self.keep]

    def raise_bound(self, bound: float, method: str) -> None:
        if bound > self.bound or not self.method:
            self.bound, self.method = max(self.bound, bound), method

    def run(self, *sources: SolverSteps, until: SolverSteps | None = None) -> None:
        """Work on the sources, up to the proof, the deadline or their end."""
        steps = self.shared(*sources, until=until)
        while not self.proved and not self.deadline.expired and next(steps, None) is not None:
            if self.progress:
                cost = self.best.cost if self.best else None
                self.progress(
                    cost, min(self.bound, self.elsewhere, math.inf if cost is None else cost)
                )

    def shared(self, *sources: SolverSteps, until: SolverSteps | None = None) -> SolverSteps:
        """The sources as one. Their shares start equal, and shift to the one with the best bound.

        The end of the source `until` is the end of all.
        """
        spent, leader = dict.fromkeys(sources, 0.0), None
        while spent:
            source, bound = min(spent, key=spent.__getitem__), self.bound
            work = next(source, None)
            leader = source if self.bound > bound else leader
            if work is None and source is until:
                return
            if work is None:
                del spent[source]
            else:
                favour = 1.0 + min(spent[source] / 500, 5.0) if source is leader else 1.0
                spent[source] += work / favour
            yield work or 0.0


def delayed(work: float, source: SolverSteps) -> SolverSteps:
    """The source, once the others have each done that much work."""
    yield work
    # Not `yield from`, which would close the source along with this generator.
    while (step := next(source, None)) is not None:
        yield step
