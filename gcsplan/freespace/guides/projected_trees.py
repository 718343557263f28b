"""RRT-Connect on thin constraints: each step is projected onto them (Berenson et al., 2009).

Constraints take many postures at once, so a whole batch of branches grows side by side.
"""

import numpy as np

from gcsplan.arrays import Floats, Ints, dots, norms
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.robot.inverse import Solver

_CAUTION = 4.0  # nodes lie well inside, so that the edges between them may sag
_STEPS_OUT, _MOST_STEPS = 3, 60  # towards a sample, and towards the other tree
_LEAST_PROGRESS = 0.15  # of a step


def connect_projected(
    space: JointSpace,
    weights: Floats,
    points: Floats,
    parents: Ints,
    counts: Ints,
    samples: Floats,
    steps: Floats,
) -> bool:
    """As the kernel `connect_trees`: the smaller tree grows towards the samples, and the other
    towards the new nodes. True once the last nodes of the two trees are one point."""
    trees, side = _Trees(space, weights, points, parents, counts), int(counts[0] > counts[1])
    lengths = 1.3 * space.longest_leg * (0.4 + 0.6 * steps / steps.max())
    tips = trees.extend(side, samples, lengths, _STEPS_OUT)[0]
    tips = np.unique(np.append(tips[1:], 0))  # the root too, since the way may be all but straight
    ends, arrived = trees.extend(1 - side, points[side, tips], lengths[: len(tips)], _MOST_STEPS)
    if not len(arrived) or counts.max() + 1 >= points.shape[1]:
        return False
    depths = [trees.depth(side, tips[k]) + trees.depth(1 - side, ends[k]) for k in arrived.tolist()]
    best = arrived[np.argmin(depths)]
    for tree, node in ((side, tips[best]), (1 - side, ends[best])):
        trees.add(tree, points[tree, [node]], parents[tree, [node]])
    return True


class _Trees:
    def __init__(
        self, space: JointSpace, weights: Floats, points: Floats, parents: Ints, counts: Ints
    ) -> None:
        self._space, self._weights = space, weights
        self._points, self._parents, self._counts = points, parents, counts
        longest = 1.3 * space.longest_leg
        self._slide = Solver(space.arm.robot, weights, space.constraints, 1.0, longest)
        self._project = Solver(space.arm.robot, weights, space.constraints[1:], _CAUTION, longest)

    def extend(self, side: int, targets: Floats, lengths: Floats, most: int) -> tuple[Ints, Ints]:
        """From the nearest nodes, step by step, each branch for as long as it gets nearer to its
        target. Returns the node at which each ends, and which have arrived; the first to arrive
        stop the others."""
        space, tree, weights = self._space, self._points[side], self._weights
        nodes = tree[: self._counts[side]] * weights
        ends = (dots(nodes, nodes) - 2 * (targets * weights) @ nodes.T).argmin(axis=1)
        growing = np.arange(len(targets))
        for _ in range(most):
            if not len(growing) or self._counts[side] + len(growing) > len(tree):
                break
            here, there, length = tree[ends[growing]], targets[growing], lengths[growing]
            apart = norms(there - here)
            wishes = (there - here) * np.minimum(1.0, length / np.maximum(apart, 1e-300))[:, None]
            ahead = here + self._slide.steps(here, wishes, None, space.constraints)
            ahead = self._project.projected(ahead, 2).clip(space.lower, space.upper)
            arrives = (apart <= length) & (most > _STEPS_OUT)
            ahead[arrives] = there[arrives]
            good = arrives | (norms(there - ahead) < apart - _LEAST_PROGRESS * length)
            good[good] = space.clear(here[good], ahead[good])
            growing = growing[good]
            ends[growing] = self.add(side, ahead[good], ends[growing])
            if arrives[good].any():
                return ends, growing[arrives[good]]
        return ends, growing[:0]

    def add(self, side: int, points: Floats, parents: Ints) -> Ints:
        nodes = self._counts[side] + np.arange(len(points))
        self._points[side, nodes], self._parents[side, nodes] = points, parents
        self._counts[side] += len(points)
        return np.asarray(nodes)

    def depth(self, side: int, node: int) -> float:
        """The length of the branch from its root."""
        tree, total = self._points[side], 0.0
        while (parent := self._parents[side, node]) >= 0:
            total, node = total + float(norms((tree[node] - tree[parent]) * self._weights)), parent
        return total
