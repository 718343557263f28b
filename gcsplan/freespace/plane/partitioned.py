"""A planar world as convex polygons that meet edge to edge.

One partition serves nearly every query. It leaves out shallow pockets and sharpens corners, so a
query that ends in such a place, or is so short that one corner matters, gets them back nearby.
That no path exists is proved on an outline that contains all of the free space.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import blocked_message, rounded
from gcsplan.freespace.cover import SEPARATED, Cover, Progress, proof_note, silent
from gcsplan.freespace.plane.eroded_area import FINE_SIDES, SIDES, ErodedArea, seconds_to_outline
from gcsplan.freespace.plane.outline import shape
from gcsplan.freespace.plane.partition import convex_parts
from gcsplan.freespace.plane.rings import area_of
from gcsplan.freespace.plane.simplify import with_sharper_corners, without_pockets
from gcsplan.freespace.timing import check_time, in_time
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet, Polytope

# As shares of the world's size: what one sharpened corner may add to a path, and the distance
# below which a few such corners could add 1%.
_MOST_DETOUR = 2e-4
_SHORT = 0.1

_Parts = tuple[list[Floats], Ints]


class PartitionedPlane:
    def __init__(self, world: World, progress: Progress, deadline: Deadline) -> None:
        self._clearance, self._noise = world.clearance, world._noise
        self._seconds = seconds_to_outline(world)
        # Passages that the robot fits exactly are closed by the first radius, open at the second.
        self._radius = world.clearance + self._noise
        progress(0.05)
        self._terrain, self._area, parts = in_time(
            _simplified, (world, self._radius), self._seconds, deadline
        )
        self._give = self._terrain.give
        self._fine_sides = int(np.clip(20_000 // (len(world.obstacles) + 1), SIDES, FINE_SIDES))
        self._outer_area: MultiPolygon | None = None
        self._regions: dict[bytes, Polytope] = {}
        self._base, self._regions = self._named(
            parts, deadline, lambda done: progress(0.6 + 0.4 * done)
        )
        self._separated = replace(self._base, complete=True, note=SEPARATED, joins_ends=False)
        self._latest: tuple[list[Any], Cover] = [], self._base

    def cover(self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline) -> Cover:
        places = {"start": start, "goal": goal}
        ends = {role: shape(at, FINE_SIDES, True) for role, at in places.items() if at is not None}
        latest_ends, cover = self._latest
        if latest_ends != list(ends.values()):
            faults = [self._fault(role, end, deadline) for role, end in ends.items()]
            if any(faults):
                return replace(self._base, blocked="; ".join(filter(None, faults)))
            cover = self._joining(list(ends.values()), deadline)
            self._latest = list(ends.values()), cover
        return cover

    def covered_share(self, cover: Cover) -> float:
        covered = sum(shape(region, 0, True).area for region in cover.sets)
        return min(1.0, float(covered / self._outer(Deadline()).area)) if covered else 0.0

    def _outer(self, deadline: Deadline) -> MultiPolygon:
        if self._outer_area is None:
            self._outer_area = self._terrain.outer_in_time(None, deadline)
        return self._outer_area

    def _joining(self, ends: list[Any], deadline: Deadline) -> Cover:
        """The first of ever more exact covers that joins the ends, or a proof that none can."""
        terrain, area = self._terrain, self._area
        for window in self._windows(ends):
            seconds = self._seconds * min(1.0, 2 * np.ptp(window, axis=0).prod() / terrain.size**2)
            area = in_time(
                _restored, (area, terrain, self._radius, ends, window), seconds, deadline
            )
        if self._joins(area, ends):
            return self._base if area is self._area else self._partition(area, deadline)
        if not self._joins(self._outer(deadline), ends):
            return self._separated
        seconds = seconds_to_outline(terrain.world, self._fine_sides)
        for radius in (self._radius, max(self._clearance - self._give, self._noise)):
            area = in_time(terrain.inner, (radius, ends, None, self._fine_sides), seconds, deadline)
            if self._joins(area, ends):
                cover = self._partition(area, deadline)
                if radius >= self._clearance:
                    return cover
                note = f"; the robot fits exactly, so the clearance is kept to {self._give:.0e}"
                return replace(cover, note=cover.note + note)
        finest = self._clearance - 2 * self._give, ends, self._fine_sides
        if not self._joins(in_time(terrain.outer, finest, seconds, deadline), ends):
            return self._separated
        note = "a passage is too close to the robot's width to call; try a smaller clearance"
        return replace(self._base, note=note, joins_ends=False)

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

    def _partition(self, area: MultiPolygon, deadline: Deadline) -> Cover:
        seconds = 4e-5 * shapely.get_num_coordinates(area)
        parts = in_time(convex_parts, (area, self._noise), seconds, deadline)
        return self._named(parts, deadline, silent)[0]

    def _named(
        self, parts: _Parts, deadline: Deadline, progress: Progress
    ) -> tuple[Cover, dict[bytes, Polytope]]:
        """Regions that the base cover has too keep their names."""
        polygons, pairs = parts
        numbers, keys = itertools.count(len(self._regions)), []
        regions: list[Polytope] = []
        for corners in polygons:
            if len(regions) % 1000 == 999:
                check_time(deadline)
                progress(len(regions) / len(polygons))
            keys.append(key := corners[np.lexsort(corners.T)].tobytes())
            known = self._regions.get(key)
            regions.append(known or Polytope(vertices=corners, name=str(next(numbers))))
        progress(1.0)
        cover = Cover(tuple(regions), pairs, note=proof_note(len(regions)))
        return cover, dict(zip(keys, regions, strict=True))

    def _fault(self, role: str, end: Any, deadline: Deadline) -> str:
        if self._area.intersects(end):
            return ""
        if end.geom_type != "Point":
            if self._outer(deadline).intersects(end):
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


def _simplified(world: World, radius: float) -> tuple[ErodedArea, MultiPolygon, _Parts]:
    terrain = ErodedArea(world)
    area = with_sharper_corners(terrain.inner(radius), terrain.depth, _MOST_DETOUR * terrain.size)
    return terrain, area, convex_parts(area, terrain.noise)


def _restored(
    area: MultiPolygon, terrain: ErodedArea, radius: float, ends: list[Any], window: Floats
) -> MultiPolygon:
    """The area with all that a path between the ends could use within the window."""
    union = area_of(shapely.union(area, terrain.inner(radius, ends, window)))
    return without_pockets(union, 0.0, 0.0, terrain.noise)
