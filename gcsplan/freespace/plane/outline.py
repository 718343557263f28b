"""The world's obstacles and the open area between them, before any clearance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.freespace.plane.rings import area_of
from gcsplan.freespace.readers.grid import GridMap


def free_cells(grid: GridMap, box: Floats | None = None) -> MultiPolygon:
    """The map's free cells, exactly, at least in a box. Those that meet at a corner are apart."""
    corners = grid._corners if box is None else box
    sides = grid._outline(corners.min(axis=0), corners.max(axis=0))
    lines = np.asarray(shapely.linestrings(sides.astype(float)))
    faces = shapely.get_parts(shapely.polygonize(lines))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return shapely.transform(area_of(faces[~grid.blocked[y, x]]), grid._to_world)


def shape(obstacle: Obstacle, sides: int, outside: bool, facing: Sequence[Floats] = ()) -> Any:
    """The obstacle's or the set's `ObstacleKind.outline`."""
    return kind_of(obstacle).outline(obstacle, sides, outside, facing)


def open_area(ground: Any, shapes: Sequence[Any], noise: float) -> MultiPolygon:
    """The ground less the shapes. Walls without thickness are given that of the noise."""
    if not len(shapes):
        return area_of(ground)
    parts = shapely.get_parts(np.array(shapes, dtype=object))
    thin = shapely.area(parts) <= noise * shapely.length(parts)
    parts[thin] = thickened(parts[thin], 4 * noise)
    return area_of(shapely.difference(ground, shapely.union_all(parts)))


def thickened(geometry: Any, distance: float) -> Any:
    return shapely.buffer(geometry, distance, cap_style="square", join_style="mitre")
