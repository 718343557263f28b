"""World scenes, as regions for the planner."""

import contextlib

from gcsplan.deadline import Deadline
from gcsplan.freespace.cover import Cover, Decomposition, Progress, silent
from gcsplan.freespace.timing import OutOfTimeError
from gcsplan.geometry import ConvexSet
from gcsplan.scene.model import Scene

__all__ = ["Cover", "PreparedWorld", "decomposition_of", "prepare_world"]

_SHARE_FOR_REGIONS = 0.9  # of a query's time; the search needs the rest
_NO_TIME = Cover(
    (),
    note="the regions were not computed in time; raise the time limit, "
    "or compute them once with 'gcsplan decompose'",
)


def decomposition_of(scene: Scene, progress: Progress, deadline: Deadline) -> Decomposition:
    assert scene.world is not None
    if scene.world.dimension == 2:
        from gcsplan.freespace.plane.decomposition import PlaneDecomposition

        return PlaneDecomposition(scene.world, progress, deadline)
    from gcsplan.freespace.growth.decomposition import SpaceDecomposition

    return SpaceDecomposition(scene.world, scene.weights, progress, deadline)


class PreparedWorld:
    """A decomposition that keeps deadlines: if it is not ready by one, the next query tries."""

    def __init__(self, scene: Scene, progress: Progress, deadline: Deadline) -> None:
        self._scene = scene
        self._decomposition: Decomposition | None = None
        with contextlib.suppress(OutOfTimeError):
            self._decomposition = decomposition_of(scene, progress, deadline)

    def cover(self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline) -> Cover:
        deadline = deadline.within(_SHARE_FOR_REGIONS * deadline.remaining)
        try:
            if self._decomposition is None:
                self._decomposition = decomposition_of(self._scene, silent, deadline)
            return self._decomposition.cover(start, goal, deadline)
        except OutOfTimeError:
            return _NO_TIME


def prepare_world(
    scene: Scene, progress: Progress | None = None, deadline: Deadline | None = None
) -> PreparedWorld:
    return PreparedWorld(scene, progress or silent, deadline or Deadline())
