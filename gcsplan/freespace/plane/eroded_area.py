"""A planar world's free space, outlined from within or from without."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats
from gcsplan.freespace.blockage import BORDER, Nearest, obstacle_label
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.plane.erosion import ARC_SIDES, eroded
from gcsplan.freespace.plane.outline import free_cells, open_area, shape
from gcsplan.freespace.plane.rings import area_of
from gcsplan.freespace.plane.simplify import without_pockets
from gcsplan.freespace.world import World
from gcsplan.geometry.distance import box_gaps

SIDES = 64  # of the polygon around an ellipse, which stands 0.12% of the radius off it


class ErodedArea:
    """`depth` is how deep a pocket may be left out of the free space, where nothing is spared."""

    def __init__(self, world: World) -> None:
        self.world, self.noise = world, world._noise
        self._frame: Any = shapely.box(*world.lower, *world.upper)
        self._ground: Any = self._frame
        if world._grid is not None:
            self._ground = free_cells(world._grid)
            if world.bounds is not None:
                self._ground = area_of(shapely.intersection(self._ground, self._frame))
            self._frame = shapely.intersection(self._frame, shapely.Polygon(world._grid._corners))
        self._lower = np.array([each.lower for each in world.obstacles]).reshape(-1, 2)
        self._upper = np.array([each.upper for each in world.obstacles]).reshape(-1, 2)
        extent = np.nan_to_num(self._ground.bounds)
        self.size = float(np.linalg.norm(extent[2:] - extent[:2]))
        cell = 0.0 if world.map is None else 1.01 * world.map.resolution
        self.depth = float(np.clip(cell, 1e-3 * self.size, 1e-2 * self.size))

    def with_obstacles(self, added: Sequence[Obstacle]) -> "ErodedArea":
        other = copy.copy(self)
        other.world = self.world._with_obstacles(added)
        other._lower = np.concatenate([self._lower, [each.lower for each in added]])
        other._upper = np.concatenate([self._upper, [each.upper for each in added]])
        return other

    def inner(
        self,
        radius: float,
        spared: Sequence[Any] = (),
        window: Floats | None = None,
        sides: int = SIDES,
    ) -> MultiPolygon:
        """Points at least `radius` from everything, at least within the box `window`.

        Only pockets are missing, and none that a path between the `spared` shapes would enter.
        """
        facing, area = self._open(spared, window, sides, True)
        area = without_pockets(area, self.depth, radius, self.noise, spared)
        area = eroded(area, radius, self.noise, facing, safe=True)
        return without_pockets(area, self.depth, 0.0, self.noise, spared)

    def outer(
        self,
        radius: float,
        spared: Sequence[Any] = (),
        sides: int = SIDES,
        window: Floats | None = None,
        arc_sides: int = ARC_SIDES,
    ) -> MultiPolygon:
        """All points in the `window` at least `radius` from everything, and a few more."""
        facing, area = self._open(spared, window, sides, False)
        return eroded(area, radius, self.noise, facing, safe=False, sides=arc_sides)

    def nearest(self, point: Floats) -> Nearest:
        """What is nearest to the point, if that is within the clearance; else anything beyond."""
        spot = shapely.Point(point)
        found = [Nearest(BORDER, -_signed_distance(self._frame, spot))]
        if self.world.map is not None and found[0].distance >= 0:
            blocked = obstacle_label(len(self.world.obstacles), self.world.obstacles)
            found.append(Nearest(blocked, -_signed_distance(self._ground, spot) + self.noise / 8))
        for index in self._obstacles_near(point, point):
            obstacle = self.world.obstacles[index]
            distance = _signed_distance(shape(obstacle, 1024, False, [point]), spot)
            found.append(Nearest(obstacle_label(index, self.world.obstacles), distance))
        return min(found, key=lambda each: each.distance)

    def _open(
        self, spared: Sequence[Any], window: Floats | None, sides: int, safe: bool
    ) -> tuple[list[Floats], MultiPolygon]:
        facing = [np.array(each.coords[0]) for each in spared if each.geom_type == "Point"]
        ground, (lower, upper) = self._ground, (self.world.lower, self.world.upper)
        if window is not None:
            lower, upper = window[0] - self.world.clearance, window[1] + self.world.clearance
            ground = area_of(shapely.intersection(ground, shapely.box(*lower, *upper)))
        faced = [(point, self._obstacles_near(point, point)) for point in facing]
        shapes = [
            shape(self.world.obstacles[at], sides, safe, [p for p, near in faced if at in near])
            for at in self._obstacles_near(lower, upper)
        ]
        return facing, open_area(ground, shapes, self.noise)

    def _obstacles_near(self, lower: Floats, upper: Floats) -> list[int]:
        gaps = box_gaps(lower, upper, self._lower, self._upper).max(axis=1)
        reach = 1.05 * self.world.clearance + 0.01 * (self._upper - self._lower).max(axis=1)
        return [int(index) for index in np.flatnonzero(gaps <= reach)]


def seconds_to_outline(world: World, sides: int = SIDES) -> float:
    """Roughly how long any one step takes that goes over the whole world."""
    corners = world._map_corners + world._complexity(sides)
    return 1.5e-4 * corners + (1e-8 * world._grid.blocked.size if world._grid else 0.0)


def _signed_distance(geometry: Any, spot: shapely.Point) -> float:
    """Negative inside."""
    if geometry.is_empty:
        return np.inf
    distance = float(shapely.distance(geometry, spot))
    solid = area_of(geometry)
    return distance if distance > 0 or solid.is_empty else -float(solid.boundary.distance(spot))
