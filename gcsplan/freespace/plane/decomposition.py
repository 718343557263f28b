"""A planar world, which is partitioned whole only where that is cheap or needed.

A query on a large world, or on one whose obstacles have changed, gets a chain of regions along its
route, as in space. That looks only at the surroundings of the route.
"""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.cover import SEPARATED, Cover, Progress, silent
from gcsplan.freespace.growth.chains import NO_WAY
from gcsplan.freespace.growth.decomposition import SpaceDecomposition
from gcsplan.freespace.timing import OutOfTimeError
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.distance import box_gaps

if TYPE_CHECKING:
    from shapely import MultiPolygon

    from gcsplan.freespace.plane.eroded_area import ErodedArea
    from gcsplan.freespace.plane.partitioned import PartitionedPlane

# Corners of all outlines: up to the first, a world is partitioned at once; up to the second, for a
# route that is long and winding; up to the third, if no chain is found.
_FEW_CORNERS, _MANY_CORNERS, _MOST_CORNERS = 6000, 25_000, 500_000
_CORNERS_OF_A_CURVE = 8  # that are left of it in the partition
_NEARLY_STRAIGHT = 1.01
_SHORT = 0.25  # of the world's diagonal


class PlaneDecomposition:
    """A `Decomposition`. Each of its parts is made when it is first needed."""

    def __init__(
        self, world: World, weights: Floats | None, progress: Progress, deadline: Deadline
    ) -> None:
        self._world, self._weights = world, np.ones(2) if weights is None else weights
        self._corners = world._map_corners + world._complexity(_CORNERS_OF_A_CURVE)
        self._is_changed = False
        self._made_area: ErodedArea | None = None
        self._made_partition: PartitionedPlane | None = None
        self._made_chains: SpaceDecomposition | None = None
        if self._corners <= _FEW_CORNERS:
            self._partition(deadline, progress)
        else:
            self._chains(deadline)
        progress(1.0)

    def cover(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        several: bool = False,
    ) -> Cover:
        is_small = not self._is_changed and self._corners <= _FEW_CORNERS
        if is_small or start is None or goal is None:
            return self._partition(deadline).cover(start, goal, deadline)
        chains = self._chains(deadline)
        cover = chains.cover(start, goal, deadline)
        if cover.blocked:
            return cover
        if cover.sets and self._is_enough(cover, start, goal):
            return chains.cover(start, goal, deadline, several)
        if not cover.sets and self._area().separates(start, goal, deadline):
            return Cover((), complete=True, note=SEPARATED, joins_ends=False)
        if self._corners > _MOST_CORNERS:
            return Cover((), note=NO_WAY, joins_ends=False)
        try:
            return self._partition(deadline).cover(start, goal, deadline)
        except OutOfTimeError:
            if not cover.sets:
                raise
            return cover

    def cover_along(
        self, start: ConvexSet, goal: ConvexSet, line: Floats, deadline: Deadline
    ) -> Cover:
        return self._chains(deadline).cover_along(start, goal, line, deadline)

    def whole(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        progress: Progress,
    ) -> Cover:
        return self._partition(deadline, progress).cover(start, goal, deadline)

    def changed(
        self, world: World, weights: Floats | None, kept: Bools, lasts: bool
    ) -> PlaneDecomposition:
        other, old = copy.copy(self), self._world.obstacles
        other._world, other._is_changed = world, True
        other._weights = np.ones(2) if weights is None else weights
        other._made_area = other._made_partition = None
        other._made_chains = self._chains(Deadline()).changed(world, weights, kept, lasts)
        added = world.obstacles[np.count_nonzero(kept) :]
        removed = [old[at] for at in np.flatnonzero(~kept)]
        other._corners += world._with_only(added)._complexity(_CORNERS_OF_A_CURVE)
        other._corners -= world._with_only(removed)._complexity(_CORNERS_OF_A_CURVE)
        return other

    def index(self, window: Floats | None = None) -> ObstacleIndex:
        return self._chains(Deadline()).index()

    def outer(self, window: Floats | None, deadline: Deadline, sides: int = 24) -> MultiPolygon:
        """An area that holds every free point in the box `window` (2, 2), or in the world.

        The clearance's arcs have `sides` chords to a full turn, and curved obstacles no fewer.
        """
        return self._area().outer_in_time(window, deadline, sides)

    def covered_share(self, cover: Cover) -> float:
        return self._partition(Deadline()).covered_share(cover)

    def _is_enough(self, chain: Cover, start: ConvexSet, goal: ConvexSet) -> bool:
        """Whether the partition could not gain enough on the chain to be worth its time."""
        if self._is_changed or self._corners > _MANY_CORNERS:
            return True
        straight = norms(box_gaps(start.lower, start.upper, goal.lower, goal.upper) * self._weights)
        diagonal = norms((self._world.upper - self._world.lower) * self._weights)
        return bool(chain.length <= max(_NEARLY_STRAIGHT * straight, _SHORT * diagonal))

    def _area(self) -> ErodedArea:
        from gcsplan.freespace.plane.eroded_area import ErodedArea

        if self._made_area is None:
            self._made_area = ErodedArea(self._world)
        return self._made_area

    def _partition(self, deadline: Deadline, progress: Progress = silent) -> PartitionedPlane:
        from gcsplan.freespace.plane.partitioned import PartitionedPlane

        if self._made_partition is None:
            if self._corners > _MOST_CORNERS:
                raise InputError(
                    f"the outline of the free space has {self._corners:,} corners, and at most "
                    f"{_MOST_CORNERS:,} can be cut into regions at once; crop it with bounds",
                    ("world",),
                )
            self._made_partition = PartitionedPlane(self._world, progress, deadline)
        return self._made_partition

    def _chains(self, deadline: Deadline) -> SpaceDecomposition:
        if self._made_chains is None:
            self._made_chains = SpaceDecomposition(
                self._world, self._weights, silent, deadline, is_thorough=False
            )
        return self._made_chains
