"""Free lines through an arm's joint space, from pairs of random trees."""

import math
from collections.abc import Callable

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.corridor import Corridor
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.freespace.guides.projected_trees import connect_projected
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.trees import connect_trees, shortcut
from gcsplan.shortest_paths import PathTree

_ROOM = 30_000  # nodes of a tree
_BATCH = 32  # samples between looks at the clock
_STEP = 1.0  # radians, at most
_SLIDES = 3
_SHORTCUTS = 30
# The samples first keep to the lines of this length, relative to the straight one. That grows by
# the factor each time that as many samples again have been drawn, as far as the widest.
_NARROWEST, _WIDENING, _WIDEST = 1.3, 1.2, 4.0
_FIRST_BUDGET, _LAST_BUDGET = 4096, 1 << 19  # samples, after which the trees are begun again
_LATER_BUDGET = 384
_DETOURS = (1.1, 1.3, 1.05, 1.5, 1.2)  # the lengths of later guides, relative to the shortest


class TreeGuides:
    """From `start` to any of the `goals` (n, joints), all of which are free.

    The first guide is looked for until the deadline, or with `most_samples`. Later ones get a few
    samples each, near the `shortest` line so far, for as long as `wants_more` says so of the number
    of searches.
    """

    def __init__(
        self,
        space: JointSpace,
        weights: Floats,
        start: Floats,
        goals: Floats,
        deadline: Deadline,
        wants_more: Callable[[int], bool],
        most_samples: int | None = None,
    ) -> None:
        self._space, self._weights, self._deadline = space, weights / weights.max(), deadline
        self._start, self._goals, self._wants_more = start, goals, wants_more
        self._random, self._searches = np.random.default_rng(0), 0
        self._points = np.empty((2, _ROOM + len(goals), len(start)))
        self._parents = np.empty(self._points.shape[:2], np.intp)
        self._edge, self._box = (
            np.empty((2, len(start))),
            np.array([space.lower, space.upper, self._weights]),
        )
        self._is_constrained = len(space.constraints) > 1
        self._most_samples = most_samples
        self.shortest: Floats | None = None

    def next(self) -> Floats | None:
        while not self._deadline.expired:
            self._searches += 1
            if self.shortest is None:
                budget = _FIRST_BUDGET << (self._searches - 1) // 2
                if budget > _LAST_BUDGET or (self._most_samples and self._searches > 1):
                    break
                budget = min(budget, self._most_samples or budget)
                line = self._search(budget, None)
            elif self._wants_more(self._searches):
                length = self._length(self.shortest) * _DETOURS[self._searches % len(_DETOURS)]
                budget = _BATCH if self._is_constrained else _LATER_BUDGET
                line = self._search(budget * (1 + self._searches // 16), length)
            else:
                break
            if line is not None:
                self.offer(line := self._shortened(line))
                return line
        return None

    def failed(self, corridor: Corridor | None) -> None:
        """A guide is free as it stands, so nothing is to be learnt."""

    def offer(self, line: Floats) -> None:
        """A line that is proved free."""
        if self.shortest is None or self._length(line) < self._length(self.shortest):
            self.shortest = line

    def _length(self, line: Floats) -> float:
        return float(norms(np.diff(line, axis=0) * self._weights).sum())

    def _widening(self, used: int) -> float:
        factor = _NARROWEST * _WIDENING ** math.log2(1 + used / _BATCH / self._searches)
        # A short move may still need a wide way round.
        straight = max(float(norms((self._goals - self._start) * self._weights).min()), 1.0)
        return straight * factor if factor < _WIDEST else math.inf

    def _search(self, budget: int, length: float | None) -> Floats | None:
        points, parents, goals = self._points, self._parents, self._goals
        points[0, 0], points[1, : len(goals)], parents[:, : len(goals)] = self._start, goals, -1
        counts = np.array([1, len(goals)], np.intp)
        for used in range(0, budget, _BATCH):
            if counts.max() >= _ROOM or self._deadline.expired:
                break
            samples, steps = (
                self._samples(length or self._widening(used)),
                _STEP * self._random.uniform(0.3, 1.0, _BATCH),
            )
            if self._grow(counts, samples, steps):
                back, on = (
                    PathTree(steps, parents[side]).walk(counts[side] - 1) for side in (0, 1)
                )
                return np.concatenate([points[0, back[::-1]], points[1, on[1:]]])
        return None

    def _grow(self, counts: Ints, samples: Floats, steps: Floats) -> bool:
        """Whether the trees have met. The compiled loop knows of collisions alone."""
        trees = self._points, self._parents, counts
        if self._is_constrained:
            return connect_projected(self._space, self._weights, *trees, samples, steps)
        cell = self._space.checker.cell
        return compiled(connect_trees)(cell, *trees, samples, steps, self._box, _SLIDES, self._edge)

    def _shortened(self, line: Floats) -> Floats:
        if self._is_constrained:
            return line
        room = np.concatenate([line, np.empty((_SHORTCUTS, line.shape[1]))])
        draws, cell = (
            np.sort(self._random.random((_SHORTCUTS, 2)), axis=1),
            self._space.checker.cell,
        )
        return room[
            : compiled(shortcut)(cell, room, len(line), draws, self._weights, 0.0, self._edge)
        ]

    def _samples(self, length: float) -> Floats:
        """Uniform within the joint limits, or about an ellipsoid of the lines below that length."""
        random, lower, upper = self._random, self._space.lower, self._space.upper
        if length == np.inf:
            return random.uniform(lower, upper, (_BATCH, len(lower)))
        ways = (self._goals - self._start) * self._weights
        ways = random.choice(ways[norms(ways) <= max(length, norms(ways).min())], _BATCH)
        apart = norms(ways)[:, None]
        axes, ball = ways / np.maximum(apart, 1e-300), random.normal(size=ways.shape)
        ball *= (random.random(_BATCH) ** (1 / len(lower)) / norms(ball))[:, None]
        across = np.sqrt(np.maximum(length**2 - apart**2, 0.0))
        stretched = across * ball + (length - across) * axes * (ball * axes).sum(axis=1)[:, None]
        return np.asarray((self._start + (ways + stretched) / 2 / self._weights).clip(lower, upper))
