"""A planar world as convex polygons that meet edge to edge.

One partition serves nearly every query. It leaves out shallow pockets and sharpens corners, so a
query that ends in such a place, or is so short that one corner matters, gets them back nearby.
That no path exists is proved on an outline that contains all of the free space.
"""

import itertools
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import blocked_message, rounded
from gcsplan.freespace.cover import Cover, Progress, proof_note
from gcsplan.freespace.plane.outline import shape
from gcsplan.freespace.plane.partition import convex_parts
from gcsplan.freespace.plane.rings import area_of
from gcsplan.freespace.plane.simplify import with_sharper_corners, without_pockets
from gcsplan.freespace.plane.terrain import SIDES, Terrain
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet, Polytope

# As shares of the world's size: what one sharpened corner may add to a path, and the distance
# below which a few such corners could add 1%.
_MOST_DETOUR = 2e-4
_SHORT = 0.1


class PlaneDecomposition:
    def __init__(self, world: World, progress: Progress) -> None:
        self._terrain = terrain = Terrain(world)
        self._clearance, self._noise = world.clearance, world._noise
        # Passages that the robot fits exactly are closed by the first radius, open at the second.
        self._radius = world.clearance + self._noise
        self._give = max(min(1e-9 * terrain.size, 1e-7 * world.clearance), 8 * self._noise)
        self._fine_sides = int(np.clip(20_000 // (len(world.obstacles) + 1), SIDES, 1024))
        progress(0.1)
        area = terrain.inner(self._radius)
        progress(0.5)
        self._area = with_sharper_corners(area, terrain.depth, _MOST_DETOUR * terrain.size)
        progress(0.7)
        self._regions: dict[bytes, Polytope] = {}
        self._base, self._regions = self._partition(self._area)
        note = "the obstacles, grown by the clearance, separate the start from the goal"
        self._separated = replace(self._base, complete=True, note=note)
        self._latest: tuple[list[Any], Cover] = [], self._base
        progress(1.0)

    def cover(self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline) -> Cover:
        places = {"start": start, "goal": goal}
        ends = {role: shape(at, 1024, True) for role, at in places.items() if at is not None}
        latest_ends, cover = self._latest
        if latest_ends != list(ends.values()):
            faults = [fault for role, end in ends.items() if (fault := self._fault(role, end))]
            if faults:
                return replace(self._base, blocked="; ".join(faults))
            cover = self._joining(list(ends.values()), deadline)
            if not deadline.expired:
                self._latest = list(ends.values()), cover
        return cover

    def whole(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        progress: Progress,
    ) -> Cover:
        return self.cover(start, goal, deadline)

    def covered_share(self, cover: Cover) -> float:
        covered = sum(shape(region, 0, True).area for region in cover.sets)
        return min(1.0, float(covered / self._outer.area)) if covered else 0.0

    @cached_property
    def _outer(self) -> MultiPolygon:
        return self._terrain.outer(self._clearance - 2 * self._give)

    def _joining(self, ends: list[Any], deadline: Deadline) -> Cover:
        """The first of ever more exact covers that joins the ends, or a proof that none can."""
        terrain, area = self._terrain, self._area
        for window in self._windows(ends):
            patch = terrain.inner(self._radius, ends, window)
            area = area_of(shapely.union(area, patch))
        if self._joins(area, ends):
            if area is self._area:
                return self._base
            return self._partition(without_pockets(area, 0.0, 0.0, self._noise))[0]
        if not self._joins(self._outer, ends):
            return self._separated
        for radius in (self._radius, max(self._clearance - self._give, self._noise)):
            if deadline.expired:
                return replace(self._base, note="time ran out while narrow passages were examined")
            area = terrain.inner(radius, ends, sides=self._fine_sides)
            if self._joins(area, ends):
                cover = self._partition(area)[0]
                if radius >= self._clearance:
                    return cover
                note = f"; the robot fits exactly, so the clearance is kept to {self._give:.0e}"
                return replace(cover, note=cover.note + note)
        outer = terrain.outer(self._clearance - 2 * self._give, ends, sides=self._fine_sides)
        if not self._joins(outer, ends):
            return self._separated
        note = "a passage is too close to the robot's width to call; try a smaller clearance"
        return replace(self._base, note=note)

    def _windows(self, ends: list[Any]) -> list[Floats]:
        """The boxes in which the query needs the free space in full."""
        margin = 8 * self._terrain.depth
        if len(ends) == 2:
            line = shapely.shortest_line(*ends)
            if line.length < _SHORT * self._terrain.size and not self._area.covers(line):
                ends, margin = [shapely.GeometryCollection(ends)], margin + line.length / 2
                return [np.reshape(ends[0].bounds, (2, 2)) + np.array([[-margin], [margin]])]
        return [
            np.reshape(end.bounds, (2, 2)) + np.array([[-margin], [margin]])
            for end in ends
            if not self._area.covers(end)
        ]

    def _joins(self, area: MultiPolygon, ends: list[Any]) -> bool:
        parts = shapely.get_parts(area)
        reached = [shapely.distance(parts, end) <= 8 * self._noise for end in ends]
        return bool(np.all(reached, axis=0).any())

    def _partition(self, area: MultiPolygon) -> tuple[Cover, dict[bytes, Polytope]]:
        """Regions that the base cover has too keep their names."""
        polygons, pairs = convex_parts(area, self._noise)
        numbers, regions = itertools.count(len(self._regions)), []
        keys = [corners[np.lexsort(corners.T)].tobytes() for corners in polygons]
        for key, corners in zip(keys, polygons, strict=True):
            known = self._regions.get(key)
            regions.append(known or Polytope(vertices=corners, name=str(next(numbers))))
        cover = Cover(tuple(regions), pairs, note=proof_note(len(regions)))
        return cover, dict(zip(keys, regions, strict=True))

    def _fault(self, role: str, end: Any) -> str:
        if self._area.intersects(end):
            return ""
        if end.geom_type != "Point":
            if self._outer.intersects(end):
                return ""
            return f"no point of the {role} is free: all are in or too near an obstacle"
        point = np.array(end.coords[0])
        if self._is_free(point):
            return ""
        nearest = self._terrain.nearest(point)
        return blocked_message(role, point, nearest, self._clearance, self._nearest_free(end))

    def _is_free(self, point: Floats) -> bool:
        return self._terrain.nearest(point).distance >= self._clearance - 2 * self._noise

    def _nearest_free(self, spot: shapely.Point) -> Floats | None:
        point = np.array(spot.coords[0])
        reach = self._terrain.size if self._area.is_empty else self._area.distance(spot)
        window = point + np.array([[-2.0], [2.0]]) * (reach + self._terrain.depth)
        spared = [spot, spot.buffer(reach + self._terrain.depth)]
        area = self._terrain.inner(self._radius, spared, window, self._fine_sides)
        if area.is_empty:
            return None
        return rounded(np.array(shapely.shortest_line(spot, area).coords[1]), point, self._is_free)
