"""The work on a world that its queries share."""

from typing import Protocol

from gcsplan.arrays import Bools, Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.cover import Cover, Progress
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet


class Decomposition(Protocol):
    """The work on a world that every query shares. It can be pickled, and used from threads.

    Its methods, and making it, raise OutOfTimeError if the deadline leaves them with nothing.
    """

    def cover(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        several: bool = False,
    ) -> Cover:
        """The regions for a query: the same object as before where the same regions serve.

        They hold its best route, or `several`; the names of the best one's are the same either way.
        There may be no sets at all, if the query is blocked or nothing is free.
        """

    def cover_along(
        self, start: ConvexSet, goal: ConvexSet, line: Floats, deadline: Deadline
    ) -> Cover:
        """A chain of regions along a rough line (n, d), which may cut a little into the clearance.
        It has no sets if the line cannot be freed."""

    def whole(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        progress: Progress,
    ) -> Cover:
        """Regions for all of the free space, which serve this query among others."""

    def changed(
        self, world: World, weights: Floats | None, kept: Bools, lasts: bool
    ) -> "Decomposition":
        """For a world that has the obstacles of this one that are `kept`, and then any others. It
        shares what this one has prepared. If the change `lasts`, it does not refer to this one."""

    def index(self, window: Floats | None = None) -> ObstacleIndex:
        """The obstacles, for at least the box `window` (2, d), or for the whole world."""

    def covered_share(self, cover: Cover) -> float:
        """How much of the free space lies in the cover's regions, from 0 to 1."""
