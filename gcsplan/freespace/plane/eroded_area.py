"""A planar world's free space, outlined from within or from without."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import BORDER, Nearest, obstacle_label
from gcsplan.freespace.plane.erosion import ARC_SIDES, eroded
from gcsplan.freespace.plane.outline import free_cells, open_area, shape
from gcsplan.freespace.plane.rings import area_of
from gcsplan.freespace.plane.simplify import without_pockets
from gcsplan.freespace.timing import in_time
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.distance import box_gaps

SIDES = 64  # of the polygon around an ellipse, which stands 0.12% of the radius off it
FINE_SIDES = 1024
_LEAST_DEPTH, _MOST_DEPTH = 1e-3, 1e-2  # of the size
_GIVE_OF_SIZE, _GIVE_OF_CLEARANCE = 1e-9, 1e-7


class ErodedArea:
    """`depth` is how deep a pocket may be left out of the free space, where nothing is spared."""

    def __init__(self, world: World) -> None:
        self.world, self.noise = world, world._noise
        self._frame: Any = shapely.box(*world.lower, *world.upper)
        if world._grid is not None:
            self._frame = shapely.intersection(self._frame, shapely.Polygon(world._grid._corners))
        self._lower = np.array([each.lower for each in world.obstacles]).reshape(-1, 2)
        self._upper = np.array([each.upper for each in world.obstacles]).reshape(-1, 2)
        # By this much the clearance may be undercut, in a passage that the robot fits exactly.
        self.give = max(
            min(_GIVE_OF_SIZE * world._size, _GIVE_OF_CLEARANCE * world.clearance), 8 * self.noise
        )

    @cached_property
    def size(self) -> float:
        """The diagonal of the part of the bounds that the map does not block."""
        extent = np.nan_to_num(self._ground.bounds)
        return float(np.linalg.norm(extent[2:] - extent[:2]))

    @cached_property
    def depth(self) -> float:
        cell = 0.0 if self.world.map is None else 1.01 * self.world.map.resolution
        return float(np.clip(cell, _LEAST_DEPTH * self.size, _MOST_DEPTH * self.size))

    @cached_property
    def _ground(self) -> Any:
        return self._ground_in(self.world.lower, self.world.upper)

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

    def outer_in_time(
        self, window: Floats | None, deadline: Deadline, sides: int = ARC_SIDES
    ) -> MultiPolygon:
        """`outer` for the clearance, with `sides` chords to a full turn of it."""
        world, fine = self.world, max(sides, SIDES)
        box = np.array([world.lower, world.upper])
        share = 1.0 if window is None else (np.ptp(window.clip(*box), 0) / np.ptp(box, 0)).prod()
        seconds = seconds_to_outline(world, fine) * share * sides / ARC_SIDES
        arguments = world.clearance - 2 * self.give, (), fine, window, sides
        return in_time(self.outer, arguments, seconds, deadline)

    def separates(self, start: ConvexSet, goal: ConvexSet, deadline: Deadline) -> bool:
        """Whether it is proved that no path joins them, in ever larger windows around each."""
        ends, world = [shape(end, FINE_SIDES, True) for end in (start, goal)], self.world
        for reach in world._size * 4.0 ** np.arange(-4, 1):
            for here, there in (ends, ends[::-1])[: 2 if reach < world._size else 1]:
                window = np.reshape(here.bounds, (2, 2)) + np.array([[-reach], [reach]])
                parts = shapely.get_parts(self.outer_in_time(window, deadline))
                parts = parts[shapely.dwithin(parts, here, 8 * self.noise)]
                corners = shapely.bounds(parts).reshape(-1, 2)
                inset = 8 * self.noise + self.give
                is_closed = ((corners > window[0] + inset) & (corners < window[1] - inset)).all()
                if is_closed and not shapely.dwithin(parts, there, 8 * self.noise).any():
                    return True
        return False

    def nearest(self, point: Floats) -> Nearest:
        """What is nearest to the point, if that is within the clearance; else anything beyond."""
        spot = shapely.Point(point)
        found = [Nearest(BORDER, -_signed_distance(self._frame, spot))]
        if self.world.map is not None and found[0].distance >= 0:
            blocked = obstacle_label(len(self.world.obstacles), self.world.obstacles)
            found.append(Nearest(blocked, -_signed_distance(self._ground, spot) + self.noise / 8))
        for index in self._obstacles_near(point, point):
            obstacle = self.world.obstacles[index]
            distance = _signed_distance(shape(obstacle, FINE_SIDES, False, [point]), spot)
            found.append(Nearest(obstacle_label(index, self.world.obstacles), distance))
        return min(found, key=lambda each: each.distance)

    def _open(
        self, spared: Sequence[Any], window: Floats | None, sides: int, safe: bool
    ) -> tuple[list[Floats], MultiPolygon]:
        facing = [np.array(each.coords[0]) for each in spared if each.geom_type == "Point"]
        lower, upper = self.world.lower, self.world.upper
        if window is not None:
            lower, upper = window[0] - self.world.clearance, window[1] + self.world.clearance
        ground = self._ground if window is None else self._ground_in(lower, upper)
        faced = [(point, self._obstacles_near(point, point)) for point in facing]
        shapes = [
            shape(self.world.obstacles[at], sides, safe, [p for p, near in faced if at in near])
            for at in self._obstacles_near(lower, upper)
        ]
        return facing, open_area(ground, shapes, self.noise)

    def _ground_in(self, lower: Floats, upper: Floats) -> Any:
        """What the bounds and the map leave of a box."""
        world, grid = self.world, self.world._grid
        lower, upper = np.maximum(lower, world.lower), np.minimum(upper, world.upper)
        if (lower >= upper).any():
            return MultiPolygon()
        if grid is None:
            return shapely.box(*lower, *upper)
        cells = free_cells(grid, np.array([lower, upper]))
        if world.bounds is None and np.array_equal([lower, upper], [world.lower, world.upper]):
            return cells
        return area_of(shapely.intersection(cells, shapely.box(*lower, *upper)))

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
