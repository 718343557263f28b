"""Free lines through an arm's joint space, from pairs of random trees."""

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.trees import connect_trees, shortcut
from gcsplan.shortest_paths import PathTree

_ROOM = 100_000  # nodes of a tree
_BATCH = 32  # samples between looks at the clock
STEP = 1.0
SHORTCUTS = 60


class TreeGuides:
    """From `start` to any of the `goals` (n, joints), all of which are free."""

    def __init__(
        self, space: JointSpace, weights: Floats, start: Floats, goals: Floats, deadline: Deadline
    ) -> None:
        self._space, self._weights, self._deadline = space, weights / weights.max(), deadline
        self._start, self._goals = start, goals
        self._random = np.random.default_rng(0)
        self._points = np.empty((2, _ROOM, len(start)))
        self._parents, self._edge = np.empty((2, _ROOM), np.intp), np.empty((2, len(start)))
        self.samples = 0
        self._box = np.array([space.lower, space.upper, self._weights])

    def search(
        self, budget: float, length: float, step: float = STEP, slides: int = 3
    ) -> Floats | None:
        points, parents, goals = self._points, self._parents, self._goals
        points[0, 0], points[1, : len(goals)], parents[:, : len(goals)] = self._start, goals, -1
        counts, cell, used = np.array([1, len(goals)], np.intp), self._space.checker.cell, 0
        self.counts = counts
        while used < budget and counts.max() < _ROOM and not self._deadline.expired:
            used += _BATCH
            samples = self._samples(length)
            steps = step * self._random.uniform(0.3, 1.0, len(samples))
            self.samples += _BATCH
            if compiled(connect_trees)(
                cell, points, parents, counts, samples, steps, self._box, slides, self._edge
            ):
                back, on = (
                    PathTree(steps, parents[side]).walk(counts[side] - 1) for side in (0, 1)
                )
                return np.concatenate([points[0, back[::-1]], points[1, on[1:]]])
        return None

    def shortened(self, line: Floats, tries: int = SHORTCUTS) -> Floats:
        room = np.concatenate([line, np.empty((tries, line.shape[1]))])
        draws = np.sort(self._random.random((tries, 2)), axis=1)
        cell = self._space.checker.cell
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
