"""The obstacles and the map of a world scene, cut to its bounds so that a roof hides nothing."""

from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.obstacles.cloud import PointCloud
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.octomap import OctoMap
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.freespace.readers.grid import GridMap
from gcsplan.freespace.turns import unrolled
from gcsplan.freespace.world import World
from gcsplan.geometry import Box, ConvexSet
from gcsplan.geometry.box import box_normals
from gcsplan.viewer.layers.sensed import sensed_layer
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Entry, Layer, Mark, Raster, bodies, recolored
from gcsplan.viewer.model.projection import project_intersection
from gcsplan.viewer.model.shapes import Shape, hull_shape
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, faded

_CREASE = np.radians(30)
_SIDES = 96
_LARGEST_TEXTURE = 4096
_MOST_DISCS = 2000  # of a cloud in the plane; more are drawn as dots
_LEAST_SLAB = 0.01  # of the world's size


def obstacles_layer(situation: Situation, space: Space) -> Layer:
    world = situation.scene.world
    assert world is not None
    world = world._still._with_obstacles(situation.added)
    if periodic := situation.scene.periodic:  # as many turns as the picture shows
        box = np.array([world.lower, world.upper])
        shown = np.array([space.frame.lower, space.frame.upper])
        box[:, list(space.axes)] = shown[:, : len(space.axes)]
        world = unrolled(world, periodic, box + np.outer([1, -1], world.clearance))
    return world_layer(world, space)


def world_layer(world: World, space: Space) -> Layer:
    """All that is within the world's bounds, which must be finite."""
    sensed = [each for each in world.obstacles if isinstance(each, OctoMap | PointCloud)]
    shaped = [each for each in world.obstacles if each not in sensed or _is_discs(each)]
    # Seen through in space and in a projection, where the path may run behind them.
    solid = space.frame.flat and not space.is_projection
    found = (_shape(obstacle, world, space) for obstacle in shaped)
    shapes = [shape for shape in found if shape is not None]
    opacity = 1.0 if solid else _opacity(shapes, space)
    fill = style.OBSTACLE if solid else faded(style.STONE, opacity)
    outline = faded(style.OBSTACLE, min(1.0, 0.3 + opacity))
    marks: tuple[Mark, ...] = ()
    legend = [Entry("patch", style.OBSTACLE if solid else style.STONE, "obstacle")]
    if world.map is not None and not space.is_projection:
        marks += (_raster(world.map, world, space),)
        if world.map._unknown.any():
            legend.append(Entry("patch", style.UNKNOWN, "unknown"))
    if not shapes and world.map is None and (not sensed or world.dimension == 3):
        legend.clear()
    # Flat bounds show what the robot would touch.
    bounds = np.array([world.lower, world.upper])
    bounds += np.outer([-1, 1], world._flat * max(world.clearance, _LEAST_SLAB * world._size))
    for layer in (sensed_layer(each, bounds, space) for each in sensed if not _is_discs(each)):
        marks += layer.marks
        legend += [entry for entry in layer.legend if entry not in legend]
    return Layer(marks + bodies(shapes, fill, outline, 0.9), tuple(legend))


def alone(obstacle: Obstacle, space: Space, fill: Color, outline: Color) -> tuple[Mark, ...]:
    """All of one obstacle that has an end, in other colours."""
    room = float(np.linalg.norm(obstacle.upper - obstacle.lower)) or space.frame.size
    world = World(Box(obstacle.lower - room, obstacle.upper + room))._with_only([obstacle])
    return tuple(recolored(mark, fill, outline) for mark in world_layer(world, space).marks)


def _is_discs(obstacle: Obstacle) -> bool:
    is_planar = isinstance(obstacle, PointCloud) and obstacle.dimension == 2
    return is_planar and obstacle.radius > 0 and len(obstacle.points) <= _MOST_DISCS  # type: ignore[attr-defined]


def _opacity(shapes: list[Shape], space: Space) -> float:
    """Such that the surfaces on a typical line of sight together let half the light through."""
    corners = np.concatenate([np.zeros((0, 3, 3)), *(s.points[s.triangles] for s in shapes)])
    sides = (corners[:, 1:] - corners[:, :1]) / space.frame.size
    area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2
    box = (space.frame.upper - space.frame.lower) / space.frame.size
    # Cauchy's formula gives the mean over all lines; those that hit anything cross more.
    crossings = area / (box @ np.roll(box, 1))
    return float(np.clip(1 - 0.5 ** (1 / max(2 * crossings, 1e-9)), 0.04, 0.55))


def _shape(obstacle: Obstacle, world: World, space: Space) -> Shape | None:
    if (obstacle.lower > world.upper).any() or (obstacle.upper < world.lower).any():
        return None
    if not isinstance(obstacle, ConvexSet):
        kind = kind_of(obstacle)
        if obstacle.dimension == 2:
            return _area_shape(kind.outline(obstacle, _SIDES, False), world, space)
        shape = _mesh_shape(kind.facets(obstacle), world, space)
        return hull_shape(shape.points) if shape and kind.is_convex else shape
    if (obstacle.lower >= world.lower).all() and (obstacle.upper <= world.upper).all():
        return space.shape(obstacle)
    return project_intersection([obstacle, Box(world.lower, world.upper)], space.axes)


def _raster(grid: GridMap, world: World, space: Space) -> Raster:
    """The cells around the bounds. In a huge map a pixel is blocked if any of its cells is."""
    origin, across, up = grid._to_world(np.array([[0.0, 0], [1, 0], [0, 1]]))
    box = np.array([world.lower, world.upper])[[[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1]]
    cells = np.linalg.solve(np.column_stack([across - origin, up - origin]), (box - origin).T)
    left, bottom = np.maximum(0, np.floor(cells.min(axis=1) + 1e-6)).astype(int)
    right, top = np.minimum(grid.blocked.shape[::-1], np.ceil(cells.max(axis=1) - 1e-6)).astype(int)
    window = np.s_[bottom:top, left:right]
    kinds = 2 * grid.blocked[window].astype(np.uint8) - grid._unknown[window]
    for axis, length in enumerate(kinds.shape):
        if length > _LARGEST_TEXTURE:
            firsts = np.arange(_LARGEST_TEXTURE) * length // _LARGEST_TEXTURE
            kinds = np.maximum.reduceat(kinds, firsts, axis=axis)
    palette = np.array([style.WHITE, style.UNKNOWN, style.OBSTACLE], dtype=np.uint8)
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]], dtype=float)
    return Raster(space.points(grid._to_world(corners)), palette[kinds])


def _area_shape(outline: Any, world: World, space: Space) -> Shape | None:
    import shapely

    area = shapely.intersection(outline, shapely.box(*world.lower, *world.upper))
    parts = shapely.get_parts(area)
    rims = shapely.get_rings(parts)
    thin = parts[shapely.get_dimensions(parts) < 2]
    points, owners = shapely.get_coordinates([*rims, *thin], return_index=True)
    if not len(points):
        return None
    edges = np.flatnonzero(owners[1:] == owners[:-1])[:, None] + np.arange(2)
    faces = shapely.get_parts(shapely.constrained_delaunay_triangles(parts))
    corners = shapely.get_coordinates(faces).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    triangles = len(points) + np.arange(len(corners)).reshape(-1, 3)
    return Shape(space.points(np.concatenate([points, corners])), triangles, edges)


def _mesh_shape(triangles: Floats, world: World, space: Space) -> Shape | None:
    """Outlined along its creases and where it is open or has been cut."""
    import trimesh

    middle, size = (world.lower + world.upper) / 2, float((world.upper - world.lower).max())
    points = (triangles.reshape(-1, 3) - middle) / size
    faces = np.arange(len(points)).reshape(-1, 3)
    cut: Any = trimesh.intersections.slice_faces_plane
    for normal in box_normals(3):
        side = -normal * ((world.upper - middle) / size + 1e-6)
        points, faces, _ = cut(points, faces, normal, side)
    if not len(faces):
        return None
    mesh = trimesh.Trimesh(points, faces)
    # Some exporters write each face twice, once for each side.
    mesh.update_faces(mesh.unique_faces() & mesh.nondegenerate_faces(1e-9))
    flat = np.abs(np.cos(mesh.face_adjacency_angles)) > np.cos(_CREASE)
    keys = [len(mesh.vertices), 1]
    hidden = np.isin(mesh.edges_unique @ keys, np.sort(mesh.face_adjacency_edges[flat]) @ keys)
    points = space.points(middle + size * np.asarray(mesh.vertices))
    return Shape(points, np.array(mesh.faces), np.array(mesh.edges_unique[~hidden]))
