"""Random obstacles and queries of every kind, with distances that owe nothing to gcsplan's."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import gcsplan
from gcsplan import (
    Ball,
    Box,
    Capsule,
    Cylinder,
    Ellipsoid,
    OrientedBox,
    PointCloud,
    Polytope,
    World,
)
from tools.generators.sensed import FREE, OCCUPIED, UNKNOWN, octomap_bytes
from tools.generators.worlds import write_boxes

SIDE = 6.0
_FOLDER = tempfile.TemporaryDirectory()


def distances(obstacle, points):
    """From each of the points (n, d), by closed forms. 0 inside."""

    def beyond(local, halves):
        return np.linalg.norm(np.maximum(np.abs(local) - halves, 0), axis=1)

    if hasattr(obstacle, "twins"):
        return room(obstacle.twins, points)
    if isinstance(obstacle, PointCloud):
        nearest = np.linalg.norm(points[:, None] - obstacle.points, axis=2).min(axis=1)
        return np.maximum(nearest - obstacle.radius, 0)
    if isinstance(obstacle, Capsule):
        local, axis = points - obstacle.ends[0], obstacle.ends[1] - obstacle.ends[0]
        local -= (local @ axis / (axis @ axis)).clip(0, 1)[:, None] * axis
        return np.maximum(np.linalg.norm(local, axis=1) - obstacle.radius, 0)
    local = points - obstacle.center
    if isinstance(obstacle, Box):
        return beyond(local, (obstacle.upper - obstacle.lower) / 2)
    if isinstance(obstacle, OrientedBox):
        return beyond(local @ obstacle.rotation, obstacle.size / 2)
    if isinstance(obstacle, Cylinder):
        along = local @ obstacle.axis
        across = np.linalg.norm(local - along[:, None] * obstacle.axis, axis=1)
        return beyond(np.column_stack([along, across]), [obstacle.height / 2, obstacle.radius])
    local, radii = local @ obstacle.rotation, obstacle.radii
    low, high = np.zeros((len(points), 1)), np.full((len(points), 1), 100 * SIDE)
    for _ in range(50):  # the multiplier of the nearest point on an ellipsoid
        middle = (low + high) / 2
        outside = np.linalg.norm(radii * local / (radii**2 + middle), axis=1, keepdims=True) > 1
        low, high = np.where(outside, middle, low), np.where(outside, high, middle)
    return np.linalg.norm(local * low / (radii**2 + low), axis=1)


def room(obstacles, points):
    return np.min([np.full(len(points), np.inf), *(distances(o, points) for o in obstacles)], 0)


def random_turn(random, count):
    turn = np.linalg.qr(random.normal(size=(count, count)))[0]
    turn[:, 0] *= np.linalg.det(turn).round()
    return turn


@functools.cache
def _cubes(seed):
    """Some of the eight unit cubes at the origin, their mesh and their OctoMap."""
    is_solid = np.unpackbits(np.uint8(seed)).reshape(2, 2, 2)
    corners, octomap = np.argwhere(is_solid) - 1, Path(_FOLDER.name, f"{seed}.bt")
    octomap.write_bytes(octomap_bytes(np.where(is_solid, OCCUPIED, FREE), (-1, -1, -1), 1))
    mesh = write_boxes(octomap.with_suffix(".obj"), zip(corners, corners + 1, strict=True))
    return corners, mesh, octomap


def _from_file(random, center, halves, turn):
    """A mesh or an OctoMap, whose `twins` are boxes with the same union."""
    corners, mesh, octomap = _cubes(random.integers(1, 256))
    turn = turn if random.random() < 0.7 else np.eye(3)
    if random.random() < 0.5:
        obstacle = gcsplan.Mesh(mesh, halves, center, turn)
    else:
        obstacle = gcsplan.OctoMap(octomap, "free", halves, center, turn)
    obstacle.twins = [
        OrientedBox(center + turn @ ((at + 0.5) * halves), halves, turn) for at in corners
    ]
    return obstacle


def _hull(center, halves, turn):
    """A polytope, or in the plane a polygon, with a box for its twin."""
    signs = 2 * np.indices([2] * len(center)).reshape(len(center), -1).T - 1
    corners = center + (signs * halves) @ turn.T
    is_planar = len(center) == 2
    hull = gcsplan.Polygon(corners[[0, 1, 3, 2]]) if is_planar else Polytope(vertices=corners)
    hull.twins = [OrientedBox(center, 2 * halves, turn)]
    return hull


def random_obstacle(random, center, size):
    count = len(center)
    halves = size * random.uniform(0.05, 1, count)
    sheet = halves * (halves > halves.min())
    turn = random_turn(random, count)
    makers = [
        lambda: Box(center - halves, center + halves),
        lambda: Box(center - sheet, center + sheet),
        lambda: Ball(center, halves[0]),
        lambda: Ellipsoid(center, halves, turn),
        lambda: OrientedBox(center, 2 * halves, turn),
        lambda: Capsule([center - halves, center + halves], size / 5),
        lambda: PointCloud(center + halves * random.uniform(-1, 1, (20, count)), size / 8),
        lambda: _hull(center, halves, turn),
        lambda: Cylinder(center, halves[0], 2 * halves[1], turn[0]),
        *[lambda: _from_file(random, center, halves, turn)] * 3,
    ]
    return makers[random.integers({2: 8, 3: 12}.get(count, 4))]()


def random_frame(random):
    """Bounds, some flat or far from the origin, and a clearance."""
    count = random.choice([2, 2, 3, 3, 3, 3, 3, 4])
    lower = random.choice([0, 0, 5e5]) * random.uniform(0.5, 1, count)
    sides = SIDE * random.uniform(0.4, 1, count)
    sides[0] = SIDE
    if count > 2 and random.random() < (0.25 if count == 3 else 0.6):
        sides[random.integers(1, count)] = 0
    return Box(lower, lower + sides), random.choice([0, 0.05, 0.25])


def random_point(random, bounds, clearance, share):
    """That `share` of the way along the first axis."""
    shares = np.append(share, random.random(bounds.dimension - 1))
    inset = np.minimum(clearance + 0.01, (bounds.upper - bounds.lower) / 2)
    return bounds.lower + inset + shares * (bounds.upper - bounds.lower - 2 * inset)


def random_query(random, world, first, last):
    """A scene with any cost, whose ends hold these points."""
    speeds = random.uniform(0.4, 2.5, world.dimension)
    cost = [
        {},
        {"weights": speeds},
        {"cost": "time", "trajectory": gcsplan.Limits(max_velocity=speeds)},
        {"cost": "time", "trajectory": gcsplan.Limits(max_velocity=1.5)},
    ][random.integers(4)]

    def end(point):
        spokes = random.normal(size=(len(point) + 1, len(point))) / 4
        hull = Polytope(vertices=point + np.concatenate([spokes, -spokes / 2]))
        sets = [Ball(point, 0.4), Box(point - 0.3, point + 0.1), Ellipsoid(point, speeds / 4), hull]
        return sets[random.integers(4)] if random.random() < 0.4 else point

    return gcsplan.Scene(world=world, start=end(first), goal=end(last), **cost)


def random_maze(random, folder):
    """A world of unit cells, a map from cells' coordinates to the world's, and the free cells.

    The robot is narrower than a cell, so it passes exactly where two free cells share a face.
    """
    form = random.choice(["boxes", "mesh", "octomap", "unknown", "map", "slice"])
    count = 2 if form == "map" else 3
    is_free = random.random((9, 9) if count == 2 else (5, 4, 4)) < (0.62 if count == 2 else 0.42)
    clearance, cell = random.choice([0, 0.1, 0.3, 0.45]), random.choice([0.05, 1, 20])
    origin = random.choice([0, 3, 5e5]) * random.uniform(0.5, 1, count)
    turn = random_turn(random, 3) if form != "map" and random.random() < 0.5 else np.eye(count)
    if form == "slice":  # flat bounds through the middle of a layer
        turn, is_free[..., 1] = np.eye(3), random.random((5, 4)) < 0.65
        is_free[..., [0, 2, 3]] = False
    is_free = np.pad(is_free, 1)

    def placed(points):
        return origin + cell * np.asarray(points) @ turn.T

    corners = placed(np.indices([2] * count).reshape(count, -1).T * is_free.shape)
    lower, upper, blocked = corners.min(axis=0), corners.max(axis=0), np.argwhere(~is_free)
    if form == "map":
        grid = gcsplan.GridMap(~is_free.T, cell, [*origin, 0])
        return World(map=grid, clearance=clearance * cell), placed, is_free
    if form == "slice":
        lower[2] = upper[2] = origin[2] + 2.5 * cell
    if form == "boxes":
        obstacles = [OrientedBox(placed(at + 0.5), [cell] * 3, turn) for at in blocked]
    elif form == "mesh":
        file = write_boxes(folder / "maze.obj", zip(blocked, blocked + 1, strict=True))
        obstacles = [gcsplan.Mesh(file, cell, origin, turn)]
    else:
        walls = random.choice([OCCUPIED, UNKNOWN], is_free.shape) if form == "unknown" else OCCUPIED
        (file := folder / "maze.bt").write_bytes(
            octomap_bytes(np.where(is_free, FREE, walls), (0, 0, 0), cell)
        )
        unknown = "blocked" if form == "unknown" else "free"
        obstacles = [gcsplan.OctoMap(file, unknown, 1, origin, turn)]
    return World(Box(lower, upper), obstacles, clearance=clearance * cell), placed, is_free
