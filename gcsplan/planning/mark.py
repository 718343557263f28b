"""What a planner puts on its plans, so that a later one knows which obstacles are new to them."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.scene.model import Scene

_MOST_REMEMBERED = 256  # removed obstacles


class Difference(NamedTuple):
    """Between the obstacles of two planners. Of the new one's that stand still, the first `known`
    are the old one's too, and there are others if it `has_more`. `gone` has a box (2, d) round each
    that it lacks, or None where that is forgotten."""

    known: int = 0
    has_more: bool = False
    gone: tuple[Floats | None, ...] = ()


@dataclass(frozen=True, eq=False)
class Mark:
    """Planners that differ only in their obstacles are of one `family`, and give each obstacle the
    same one of their `serials`. A mark refers to no planner or obstacle, and outlasts pickling.

    `removed` has the boxes of the last few that have gone, by their serials.
    """

    serials: Ints
    is_still: Bools
    removed: dict[int, Floats | None] = field(default_factory=dict)
    family: bytes = field(default_factory=lambda: os.urandom(16))

    @classmethod
    def first(cls, scene: Scene) -> Mark:
        """Of a new family."""
        if scene.world is None:
            return cls(np.arange(0), np.zeros(0, dtype=bool))
        from gcsplan.freespace.moving.obstacle import are_still

        return cls(np.arange(len(scene.world.obstacles)), are_still(scene.world.obstacles))

    def changed(self, kept: Bools, boxes: list[Floats | None], is_still: Bools) -> Mark:
        """With the obstacles that are `kept` and then others, of which each `is_still` or not. The
        rest were in these `boxes`."""
        # At random, since copies of this planner in other processes may add obstacles too.
        added = np.frombuffer(os.urandom(8 * len(is_still)), dtype=np.int64)
        removed = self.removed
        if boxes:
            latest = [*removed.items(), *zip(self.serials[~kept].tolist(), boxes, strict=True)]
            removed = dict(latest[-_MOST_REMEMBERED:])
        serials = np.append(self.serials[kept], added)
        return Mark(serials, np.append(self.is_still[kept], is_still), removed, self.family)

    def since(self, old: Mark) -> Difference:
        """From an old mark of its family."""
        count, lost = len(old.serials), []
        if self is not old and not np.array_equal(self.serials[:count], old.serials):
            count = int(np.append(np.isin(self.serials, old.serials), False).argmin())
            lost = np.setdiff1d(old.serials, self.serials, assume_unique=True).tolist()
        known, has_more = np.count_nonzero(self.is_still[:count]), self.is_still[count:].any()
        return Difference(int(known), bool(has_more), tuple(map(self.removed.get, lost)))
