"""What a decomposition hands to the planner."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from gcsplan.arrays import Ints
from gcsplan.deadline import Deadline
from gcsplan.geometry import ConvexSet, Polytope

Progress = Callable[[float], object]  # called with the share of the work that is done


@dataclass(frozen=True, eq=False)
class Cover:
    """Named convex regions that keep the clearance, for one query or for none.

    `connections` are the pairs that are joined, or None for all that meet. If the cover is
    `complete`, no path through it proves that the world has none; otherwise that proves nothing.
    `note` is for the plan's message. `blocked` says that the start or goal is not free.
    `joins_ends` is false where the regions are known not to lead from one to the other.
    """

    sets: tuple[Polytope, ...]
    connections: Ints | None = None
    complete: bool = False
    note: str = ""
    blocked: str = ""
    joins_ends: bool = True

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(str(region.name) for region in self.sets)


class Decomposition(Protocol):
    """The work on a world that every query shares. It can be pickled, and used from threads.

    Its methods, and making it, raise OutOfTimeError if the deadline leaves them with nothing.
    """

    def cover(self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline) -> Cover:
        """The regions for a query: the same object as before where the same regions serve.

        There may be no sets at all, if the query is blocked or nothing is free.
        """

    def whole(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        progress: Progress,
    ) -> Cover:
        """Regions for all of the free space, which serve this query among others."""

    def covered_share(self, cover: Cover) -> float:
        """How much of the free space lies in the cover's regions, from 0 to 1."""


def silent(share: float) -> None:
    """The Progress that shows nothing."""


def proof_note(count: int, chained: bool = False) -> str:
    regions = "1 region" if count == 1 else f"{count:,} regions"
    joined = " and chained along the routes found" if chained and count > 1 else ""
    return (
        f"the proof is over the {regions} computed from the world{joined}, not over all free space"
    )
