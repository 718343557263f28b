"""What a decomposition hands to the planner."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from gcsplan.arrays import Ints
from gcsplan.geometry import Polytope

Progress = Callable[[float], object]  # called with the share of the work that is done
SEPARATED = "the obstacles, grown by the clearance, separate the start from the goal"


@dataclass(frozen=True, eq=False)
class Cover:
    """Named convex regions that keep the clearance, for one query or for none.

    `connections` are the pairs that are joined, or None for all that meet. If the cover is
    `complete`, no path through it proves that the world has none; otherwise that proves nothing.
    `note` is for the plan's message. `blocked` says that the start or goal is not free.
    `joins_ends` is false where the regions are known not to lead from one to the other.
    `length` is that of a path that they are known to hold, with the axes' weights.
    """

    sets: tuple[Polytope, ...]
    connections: Ints | None = None
    complete: bool = False
    note: str = ""
    blocked: str = ""
    joins_ends: bool = True
    length: float = math.inf

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(str(region.name) for region in self.sets)


def silent(share: float) -> None:
    """The Progress that shows nothing."""


def proof_note(count: int, chained: bool = False) -> str:
    regions = "1 region" if count == 1 else f"{count:,} regions"
    joined = " and chained along the routes found" if chained and count > 1 else ""
    return (
        f"the proof is over the {regions} computed from the world{joined}, not over all free space"
    )
