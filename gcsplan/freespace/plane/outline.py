"""The world's obstacles and the open area between them, before any clearance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Floats
from gcsplan.freespace.obstacles.shapes import Polygon
from gcsplan.freespace.plane.rings import area_of
from gcsplan.freespace.readers.grid import GridMap
from gcsplan.freespace.world import Obstacle
from gcsplan.geometry import Ellipsoid, Point, Polytope, nearest_points


def free_cells(grid: GridMap) -> MultiPolygon:
    """The map's free cells, exactly. Cells that meet only at a corner are not joined."""
    free = np.pad(~grid.blocked, 1)
    rows, columns = grid._outline_turns().nonzero()
    corners = np.column_stack([columns, rows]).astype(float)
    across = np.flatnonzero(free[rows, columns + 1] != free[rows + 1, columns + 1])
    order = np.lexsort((rows, columns))
    upward = np.flatnonzero((free[rows + 1, columns] != free[rows + 1, columns + 1])[order])
    sides = [np.column_stack([across, across + 1]), order[np.column_stack([upward, upward + 1])]]
    lines = np.asarray(shapely.linestrings(corners[np.concatenate(sides)]))
    faces = shapely.get_parts(shapely.polygonize(lines))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return shapely.transform(area_of(faces[~grid.blocked[y, x]]), grid._to_world)


def shape(obstacle: Obstacle, sides: int, outside: bool, facing: Sequence[Floats] = ()) -> Any:
    """The set as a geometry, which may be a line or a point.

    A curve becomes about `sides` edges `outside` it or inside, exact nearest to the `facing`
    points. Sets of other kinds than obstacles become their boxes.
    """
    if isinstance(obstacle, Polygon):
        return polygon_solid(obstacle)
    if isinstance(obstacle, Ellipsoid):
        corners = _ellipse(obstacle, sides, outside, facing)
    elif isinstance(obstacle, Polytope):
        corners = _polytope_corners(obstacle)
    else:
        (left, low), (right, high) = obstacle.lower, obstacle.upper
        corners = np.array([[left, low], [right, low], [right, high], [left, high]])
    return shapely.convex_hull(shapely.multipoints(corners))


def polygon_solid(polygon: Polygon) -> Any:
    """All that the outline encloses, less the holes. An outline without area is still a wall."""
    holes = shapely.union_all([_enclosed(hole) for hole in polygon.holes])
    solid = shapely.difference(_enclosed(polygon.vertices), holes)
    outline = shapely.linestrings([*polygon.vertices, polygon.vertices[0]])
    return solid if shapely.covers(solid, outline) else shapely.GeometryCollection([solid, outline])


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


def _enclosed(vertices: Floats) -> MultiPolygon:
    outline = shapely.linestrings([*vertices, vertices[0]])
    return area_of(
        shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(outline)])))
    )


def _ellipse(ellipse: Ellipsoid, sides: int, outside: bool, facing: Sequence[Floats]) -> Floats:
    step, axes = 2 * np.pi / sides, ellipse.rotation * ellipse.radii
    angles = step * np.arange(sides)
    for point in facing if ellipse.radii.all() else ():
        local = np.linalg.solve(axes, nearest_points(ellipse, Point(point))[0] - ellipse.center)
        angles = np.sort(np.append(angles, np.arctan2(local[1], local[0]) % (2 * np.pi)))
    halves = np.diff(angles, append=2 * np.pi) / 2 * outside
    circle = np.column_stack([np.cos(angles + halves), np.sin(angles + halves)])
    return np.asarray(ellipse.center + (circle / np.cos(halves)[:, None]) @ axes.T)


def _polytope_corners(polytope: Polytope) -> Floats:
    if polytope.vertices is not None:
        return polytope.vertices
    from scipy.spatial import HalfspaceIntersection

    # Only polytopes of very many rows come here. Some room keeps the centre strictly inside.
    room = 1e-9 * float((polytope.upper - polytope.lower).max()) + 1e-300
    rows = np.column_stack([polytope.A, -polytope.b - room])
    return np.asarray(HalfspaceIntersection(rows, polytope.center).intersections, dtype=float)
