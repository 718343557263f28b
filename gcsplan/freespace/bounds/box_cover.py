"""Boxes that together hold every free point, made finer where that is asked for."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.bounds.trimming import Trimmed, Trimmer, untouched
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.obstacles.table import moved
from gcsplan.freespace.turns import shifts_into
from gcsplan.geometry import ConvexSet
from gcsplan.kernels import compiled
from gcsplan.kernels.box_graph import Boxes, Trees, dijkstra, relink
from gcsplan.shortest_paths import PathTree

_MOST_BOXES, _MOST_LINKS = 600_000, 20_000_000
_BATCH = 4000  # boxes that are trimmed between looks at the clock
_END_SLACK = 1000  # round-offs by which the start and goal are grown


class BoxCover:
    """The `boxes` hold every free point within `window` (2, d), less those of boxes dropped since.

    Box k touches the boxes `links[firsts[k] : firsts[k + 1]]`, and no others. The window is one
    turn of the `periodic` axes, and boxes touch across its seams.
    """

    def __init__(
        self, obstacles: ObstacleIndex, window: Floats, periodic: Sequence[int] = ()
    ) -> None:
        self.obstacles, self._trimmer = obstacles, Trimmer(obstacles)
        self.slack = _END_SLACK * obstacles.round_off
        lower = np.maximum(window[0] - self.slack, obstacles.free_lower)
        upper = np.minimum(window[1] + self.slack, obstacles.free_upper)
        self._periodic, wraps = periodic, np.isin(np.arange(len(lower)), periodic)
        self._seams = np.where(wraps, [lower, upper], [[-np.inf], [np.inf]])
        boxes = self._trimmer.trimmed(lower[None], upper[None])
        self.boxes = _some(boxes, boxes.are_left)
        self.firsts, self.links = np.zeros(len(self) + 1, np.intp), np.zeros(0, np.int32)

    def __len__(self) -> int:
        return len(self.boxes.lower)

    @property
    def centers(self) -> Floats:
        return (self.boxes.lower + self.boxes.upper) / 2

    @property
    def sides(self) -> Floats:
        return self.boxes.upper - self.boxes.lower

    @property
    def are_free(self) -> Bools:
        return np.asarray(self.boxes.room >= norms(self.sides) / 2)

    @property
    def divisible(self) -> Bools:
        """For each box and axis, whether there is room for a cut, in space and in memory."""
        has_memory = len(self) < _MOST_BOXES and len(self.links) < _MOST_LINKS
        return np.asarray((self.sides > 4 * self.slack) & has_memory)

    def meeting(self, end: ConvexSet) -> Bools:
        """True for every box that meets the set, and for a few that nearly do."""
        turn = self._seams + np.array([[-self.slack], [self.slack]])
        copies = (moved(end, shift) for shift in shifts_into(end, self._periodic, turn))
        return np.asarray(np.any([self._meeting(each) for each in copies], axis=0))

    def _meeting(self, end: ConvexSet) -> Bools:
        lower = np.maximum(self.boxes.lower, end.lower - self.slack)
        upper = np.minimum(self.boxes.upper, end.upper + self.slack)
        meets = np.asarray((lower <= upper).all(axis=1))
        lower, upper = lower[meets], upper[meets]
        meets[meets] = end._violation((lower + upper) / 2) <= norms(upper - lower) / 2 + self.slack
        return meets

    def trees(self, start: ConvexSet, goal: ConvexSet, prices: Floats, penalty: float) -> Trees:
        """Shortest-path trees through the centres from both ends, by `box_graph.dijkstra`."""
        count, firsts, lasts = len(self), self.meeting(start), self.meeting(goal)
        trees = Trees(
            costs=np.where(firsts | lasts, 0.0, np.inf),
            ends=np.where(firsts, 0, np.where(lasts, 1, -1)),
            previous=np.full(count, -1),
            is_unproved=np.zeros(count, dtype=bool),
            partners=np.where(firsts & lasts, np.arange(count), -1),
            totals=np.where(firsts & lasts, 0.0, np.inf),
        )
        boxes = Boxes(self.boxes.lower, self.boxes.upper, self.firsts, self.links)
        compiled(dijkstra)(boxes, self.boxes.room, prices, penalty, trees)
        return trees

    def line(self, start: ConvexSet, goal: ConvexSet, trees: Trees) -> Floats:
        """The cheapest polyline (n, d) from end to end in the `trees`, which must meet."""
        box, tree = int(trees.totals.argmin()), PathTree(trees.costs, trees.previous)
        walks = sorted((box, int(trees.partners[box])), key=trees.ends.__getitem__)
        chain = [*tree.walk(walks[0])[::-1], *tree.walk(walks[1])]
        lower, upper, is_free = (
            self.boxes.lower[chain],
            self.boxes.upper[chain],
            self.are_free[chain],
        )
        line = ((lower + upper) / 2).repeat(2, axis=0)
        contacts = (np.maximum(lower[1:], lower[:-1]) + np.minimum(upper[1:], upper[:-1])) / 2
        through = np.flatnonzero(is_free[1:] & is_free[:-1])
        line[2 * through + 1] = contacts[through]
        line = np.array([start._nudged(line[0]), *line, goal._nudged(line[-1])])
        return line.compress(np.append(True, np.diff(line, axis=0).any(axis=1)), axis=0)

    def refine(self, kept: Bools, axes: Ints, deadline: Deadline) -> Ints:
        """Drops the boxes that are not `kept`, and halves each across its axis unless that is −1.

        Returns for each new box the old one that it lies in.
        """
        old = self.boxes
        parents = np.repeat(np.arange(len(self)), kept * (1 + (axes >= 0)))
        boxes, halves = _some(old, parents), np.flatnonzero(axes[parents] >= 0)
        first, second, axis = halves[::2], halves[1::2], axes[parents[halves[::2]]]
        cuts = boxes.cuts[first, axis].clip(boxes.lower[first, axis], boxes.upper[first, axis])
        boxes.upper[first, axis] = boxes.lower[second, axis] = cuts
        is_free = self.are_free[parents[halves]]
        rows, mixed = halves[is_free], halves[~is_free]
        _put(boxes, rows, untouched(boxes.lower[rows], boxes.upper[rows]))
        boxes.room[mixed] = -np.inf
        for at in range(0, len(mixed), _BATCH):
            if not deadline.expired:
                rows = mixed[at : at + _BATCH]
                _put(boxes, rows, self._trimmer.trimmed(boxes.lower[rows], boxes.upper[rows]))
        self.boxes, parents = _some(boxes, boxes.are_left), parents[boxes.are_left]
        self._link(Boxes(old.lower, old.upper, self.firsts, self.links), parents)
        return parents

    def _link(self, old: Boxes, parents: Ints) -> None:
        children = parents.searchsorted(np.arange(len(old.lower) + 1))
        self.firsts, count = np.empty(len(self) + 1, np.intp), 2 * len(old.links) + 1000
        while True:
            links = np.empty(count, np.int32)
            new = Boxes(self.boxes.lower, self.boxes.upper, self.firsts, links)
            if (count := compiled(relink)(old, children, new, self._seams)) <= len(links):
                self.links = links[:count]
                return


def _some(boxes: Trimmed, which: Bools | Ints) -> Trimmed:
    rows = np.flatnonzero(which) if which.dtype == bool else which
    return Trimmed(*(each.take(rows, axis=0) for each in boxes))


def _put(boxes: Trimmed, rows: Ints, part: Trimmed) -> None:
    for whole, values in zip(boxes, part, strict=True):
        whole[rows] = values
