"""World scenes, as regions for the planner."""

from typing import Protocol

from gcsplan.deadline import Deadline
from gcsplan.freespace.cover import Cover, Progress, silent
from gcsplan.geometry import ConvexSet
from gcsplan.scene.model import Scene

__all__ = ["Cover", "PreparedWorld", "prepare_world"]


class PreparedWorld(Protocol):
    """The work on a world that every query shares. It can be pickled, and used from threads."""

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


def prepare_world(scene: Scene, progress: Progress | None = None) -> PreparedWorld:
    assert scene.world is not None
    report = progress or silent
    if scene.world.dimension == 2:
        from gcsplan.freespace.plane.decomposition import PlaneDecomposition

        return PlaneDecomposition(scene.world, report)
    from gcsplan.freespace.space.decomposition import SpaceDecomposition

    return SpaceDecomposition(scene.world, scene.weights, report)
