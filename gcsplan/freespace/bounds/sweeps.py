"""A lower bound on every path, from fronts that sweep a cover of boxes from both ends.

Each box holds two affine functions: at most the cost from the start, and at most that to the goal.
A box where their sum reaches the cutoff is on no cheaper path. It is dropped, and the rest are made
finer, until the ends are apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.bounds.box_cover import BoxCover
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import Box, ConvexSet
from gcsplan.kernels import compiled
from gcsplan.kernels.box_graph import Boxes, find_jumps, least_worst
from gcsplan.kernels.front import DROPPED, ROWS, SETTLED, WAITING, Front, Scratch, advance

_REACH = 1.5  # a hop's length, in widths of the box that it ends in
_SHARE_TO_CUT = 0.5  # of the boxes, in a round
# What a box is thought to lose, beside the bend of its bound: for the depth of obstacles in it, for
# its side along the front's heading, and for any side.
_LOSS_BY_DEPTH, _LOSS_BY_HEADING, _LOSS_BY_SIDE = 0.3, 0.02, 0.002
_LOSS_BY_JUMP = 0.3
_BEND_IN_SIGHT = 0.2  # counts so much where an end is in sight, and the straight line is exact
_PRICE_OF_EXCESS = 5.0  # for a line through a box whose bound is at the cutoff, in lengths
_PRICE_OF_DOUBT = 30.0  # for a link that may be blocked, in sides of a typical box
_WORK_FOR_A_LINE, _GROWTH_A_LINE = 15_000, 2.5  # in boxes swept
_MOST_ENTRIES = 20_000
_WORK = 5_000_000  # between looks at the clock
_ROUND_OFF = 1e-11  # of a bound


@dataclass(eq=False)
class _Side:
    """On box k, every path that is cheaper than the cutoff costs at least `offsets[k] + slopes[k]
    · x` between this `end` and x. Coordinates are stretched."""

    end: ConvexSet
    stretched: ConvexSet
    offsets: Floats
    slopes: Floats

    def at(self, points: Floats) -> Floats:
        return self.offsets + dots(self.slopes, points)


class SweptBound:
    """`bound` is at most the cost of any path between the ends within the `window` (2, d)."""

    def __init__(
        self,
        obstacles: ObstacleIndex,
        window: Floats,
        start: ConvexSet,
        goal: ConvexSet,
        metric: Metric,
    ) -> None:
        self.cover, self.bound = BoxCover(obstacles, window), 0.0
        self._scale, self._origin = metric.scale, start.center
        self._is_max = metric.distance == "max"
        self._cutoff = math.inf
        self._sides = [
            _Side(
                end,
                end._mapped(self._scale, -self._scale * self._origin),
                np.zeros(len(self.cover)),
                np.zeros_like(self.cover.centers),
            )
            for end in (start, goal)
        ]
        self._work, self._next_line = 0, float(_WORK_FOR_A_LINE)

    def improve(self, cutoff: float, deadline: Deadline) -> bool:
        """One round towards `cutoff`, which must never rise. False if there is nothing to gain."""
        self._cutoff = cutoff * (1 + 2 * _ROUND_OFF)
        cover, boxes = self.cover, self._stretched_boxes()
        self._work += len(cover)
        straights = [self._raise_to_straight(side, boxes) for side in self._sides]
        kept, bends = np.ones(len(cover), dtype=bool), np.zeros_like(boxes.lower)
        for side, other in (self._sides, self._sides[::-1]):
            if (front := self._swept(side, other, boxes, kept, deadline)) is None:
                return False
            kept, bends = front.states == SETTLED, bends + front.bends
            scores = np.where(kept, self._least(boxes), math.inf)
            least = compiled(least_worst)(boxes, scores, front.sources, cover.meeting(other.end))
            self.bound = max(self.bound, min(least, self._cutoff) * (1 - _ROUND_OFF))
            if self.bound >= cutoff:
                return False
        centers = (boxes.lower + boxes.upper) / 2
        gains = [side.at(centers) - line for side, line in zip(self._sides, straights, strict=True)]
        bends *= np.where(np.minimum(*gains) > 1e-9 * cutoff, 1.0, _BEND_IN_SIGHT)[:, None]
        jumps = np.zeros_like(bends)
        for side in self._sides:
            compiled(find_jumps)(boxes, side.offsets, side.slopes, kept, jumps)
        bends += _LOSS_BY_JUMP * jumps
        axes = self._axes_to_cut(boxes, scores, bends)
        if (axes < 0).all():
            return False
        parents = cover.refine(kept, axes, deadline)
        for side in self._sides:
            side.offsets, side.slopes = side.offsets[parents], side.slopes[parents]
        return True

    def new_line(self) -> Floats | None:
        """A rough path (n, d) where the bound is lowest, each time that the work has grown."""
        if self._work < self._next_line:
            return None
        self._next_line = _GROWTH_A_LINE * self._work
        cover, ends = self.cover, [side.end for side in self._sides]
        centers = (cover.centers - self._origin) * self._scale
        costs = sum(side.at(centers) for side in self._sides)
        excess = np.maximum(costs - self.bound, 0) / (self._cutoff - self.bound)
        prices = 1 + _PRICE_OF_EXCESS * excess
        doubt = _PRICE_OF_DOUBT * float(np.median(cover.sides.max(axis=1))) if len(cover) else 0.0
        trees = cover.trees(ends[0], ends[1], prices, doubt)
        return cover.line(ends[0], ends[1], trees) if (trees.partners >= 0).any() else None

    def _stretched_boxes(self) -> Boxes:
        lower, upper = ((each - self._origin) * self._scale for each in self.cover.boxes[:2])
        return Boxes(lower, upper, self.cover.firsts, self.cover.links)

    def _grown(self, end: ConvexSet) -> Floats:
        return np.array([end.lower, end.upper]) + np.outer([-2, 2], self.cover.slack * self._scale)

    def _raise_to_straight(self, side: _Side, boxes: Boxes) -> Floats:
        """A path costs at least its part along any vector of unit dual norm."""
        centers, end = (boxes.lower + boxes.upper) / 2, side.stretched
        ways = centers - (
            centers.clip(end.lower, end.upper) if isinstance(end, Box) else end.center
        )
        if self._is_max:
            slopes = np.sign(ways) * np.eye(ways.shape[1])[np.abs(ways).argmax(axis=1)]
        else:
            slopes = ways / np.maximum(norms(ways), 1e-150)[:, None]
        offsets = -end._support(slopes)
        better = offsets - side.offsets + dots(slopes - side.slopes, centers) > 0
        side.offsets[better], side.slopes[better] = offsets[better], slopes[better]
        return offsets + dots(slopes, centers)

    def _swept(
        self, side: _Side, other: _Side, boxes: Boxes, kept: Bools, deadline: Deadline
    ) -> Front | None:
        (count, size), sources = boxes.lower.shape, self.cover.meeting(side.end)
        front = Front(
            sources,
            self._grown(side.stretched),
            *(side.offsets, side.slopes, other.offsets, other.slopes),
            *(self._cutoff, self._is_max, _REACH),
            states=np.where(kept, WAITING, DROPPED).astype(np.int8),
            keys=np.where(sources, 0.0, np.inf),
            bends=np.zeros((count, size)),
            parents=np.full(count, -1),
        )
        entries = np.zeros((_MOST_ENTRIES + 1, ROWS, max(size, 2)))
        marks, queue = np.full(count, -1), np.zeros(count + 1, np.intp)
        scratch, level = Scratch(marks, queue, entries[1:], entries[0]), 0.0
        while level < math.inf:
            if deadline.expired:
                return None
            level = compiled(advance)(boxes, front, scratch, level, _WORK)
        return front

    def _least(self, boxes: Boxes) -> Floats:
        """At most the cost of any path through each box."""
        first, last = self._sides
        slopes = first.slopes + last.slopes
        lowest = np.minimum(slopes * boxes.lower, slopes * boxes.upper).sum(axis=1)
        return np.asarray(first.offsets + last.offsets + lowest)

    def _axes_to_cut(self, boxes: Boxes, scores: Floats, bends: Floats) -> Ints:
        kept = scores < math.inf
        cover, sides = self.cover, boxes.upper - boxes.lower
        heading = np.maximum(*(np.abs(side.slopes) for side in self._sides))
        depth = np.minimum(cover.boxes.depth * self._scale.max(), sides.max(axis=1))
        losses = bends + _LOSS_BY_DEPTH * depth[:, None] * cover.boxes.needs
        losses += sides * (_LOSS_BY_HEADING * heading + _LOSS_BY_SIDE)
        losses *= cover.divisible & kept[:, None]
        priority = losses.max(axis=1)
        threshold = np.quantile(priority[kept], 1 - _SHARE_TO_CUT)
        return np.where((priority >= threshold) & (priority > 0), losses.argmax(axis=1), -1)
