"""What a plan remembers of how it was made, for `Planner.replan`."""

from __future__ import annotations

import os
from dataclasses import dataclass, field

import numpy as np

from gcsplan.arrays import Bools, Ints
from gcsplan.planning.certified import CertifiedMotion


def _serials(count: int) -> Ints:
    """Numbers that no other process will draw."""
    return np.frombuffer(os.urandom(8 * count), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Mark:
    """What a planner puts on its plans. It refers to no planner and no obstacle, and outlasts
    pickling. Planners that differ only in their obstacles are of one `family`, and give each
    obstacle that stands still the same one of their `serials`."""

    serials: Ints
    family: bytes = field(default_factory=lambda: os.urandom(16))

    def changed(self, kept: Bools, added: int) -> Mark:
        return Mark(np.append(self.serials[kept], _serials(added)), self.family)

    def since(self, old: Mark) -> tuple[int, bool]:
        """How many of its obstacles, which are its first, the old planner of its family had too;
        and whether it lacks any of that one's."""
        if self is old or np.array_equal(self.serials[: len(old.serials)], old.serials):
            return len(old.serials), False
        known = int(np.append(np.isin(self.serials, old.serials), False).argmin())
        return known, known < len(old.serials)


@dataclass(frozen=True, eq=False)
class Origin:
    """`motion` is the plan's trajectory, which stops short of the goal unless it `arrives`.

    Its sets may be used for new curves only if `regions_still_free`: no obstacle has come since
    they were made. `planner` is the mark of the planner that proved it.
    """

    motion: CertifiedMotion
    arrives: bool = True
    regions_still_free: bool = True
    planner: Mark | None = None
