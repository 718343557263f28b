"""A cloud's `self_filter`: a camera that sees the arm must not make it an obstacle to itself."""

import copy
from collections.abc import Iterable, Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.obstacles.cloud import PointCloud
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.geometry.solids import Solids
from gcsplan.geometry.tree import BoxTree
from gcsplan.kernels.arm.tables import CYLINDER, ELLIPSOID, HULL
from gcsplan.robot.attached import Attached
from gcsplan.robot.model import Robot


def filtered(
    obstacle: Obstacle, robot: Robot, values: Floats, loads: Sequence[Attached]
) -> Obstacle:
    """For a cloud with a `self_filter`: a copy without the points that are that near the robot and
    its loads at these joint values. Any other obstacle is returned as it is."""
    if not isinstance(obstacle, PointCloud) or obstacle.self_filter is None:
        return obstacle
    whole = obstacle._unfiltered or obstacle
    cloud = copy.copy(whole)
    cloud.points = whole.points[~are_near(whole.points, robot, values, loads, obstacle.self_filter)]
    cloud.points.flags.writeable = False
    cloud._unfiltered = whole
    return cloud


def dropped(obstacles: Iterable[Obstacle]) -> str:
    """For a plan's message: how many points were taken for the robot's own."""
    counts = [
        (len(each._unfiltered.points) - len(each.points), len(each._unfiltered.points))
        for each in obstacles
        if isinstance(each, PointCloud) and each._unfiltered is not None
    ]
    gone, total = np.sum(counts, axis=0).tolist() if counts else (0, 0)
    return f"self_filter dropped {gone:,} of {total:,} points as the robot's own" * bool(counts)


def are_near(
    points: Floats, robot: Robot, values: Floats, loads: Sequence[Attached], distance: float
) -> Bools:
    """Which points (n, 3) are inside a body's true shape, or within `distance` metres of it."""
    from gcsplan.freespace.collision.arm import bodies_of

    near, frames = np.zeros(len(points), dtype=bool), robot._kinematics.frames(values)
    order = points[:, 0].argsort()
    along_x = points[order, 0]
    for body in bodies_of(robot, loads):
        for part in (each.moved(frames[body.frame]) for each in body.parts):
            reach = part.solids.extents + distance
            lower, upper = (
                (part.solids.centers - reach).min(0),
                (part.solids.centers + reach).max(0),
            )
            rows = order[along_x.searchsorted(lower[0]) : along_x.searchsorted(upper[0], "right")]
            rows = rows[
                ((points[rows] >= lower) & (points[rows] <= upper)).all(axis=1) & ~near[rows]
            ]
            if not len(rows):
                continue
            if part.triangles is not None:
                near[rows] = _near_mesh(points[rows], part.triangles, distance)
                continue
            for index in range(len(part.solids)):
                solid = part.solids.some(np.array([index]))
                near[rows] |= _near_solid(points[rows], solid, distance)
    return near


def _near_solid(points: Floats, solid: Solids, distance: float) -> Bools:
    local, halves = (points - solid.centers[0]) @ solid.all_turns[0], solid.halves[0]
    distance += solid.radii[0]
    if solid.shapes[0] == HULL:
        return _near_mesh(local, _faces(solid.corners), distance)
    if solid.shapes[0] == ELLIPSOID:  # a larger one, that lies within the distance everywhere
        return np.asarray(norms(local / (halves + distance)) <= 1)
    if solid.shapes[0] == CYLINDER:
        local, halves = np.column_stack([norms(local[:, :2]), local[:, 2]]), halves[1:]
    return np.asarray(norms(np.maximum(np.abs(local) - halves, 0.0)) <= distance)


def _faces(corners: Floats) -> Floats:
    from scipy.spatial import ConvexHull

    return (
        corners[None]
        if len(corners) == 3
        else corners[ConvexHull(corners, qhull_options="QJ").simplices]
    )


def _near_mesh(points: Floats, triangles: Floats, distance: float) -> Bools:
    from gcsplan.freespace.obstacles.topology import MeshTopology
    from gcsplan.freespace.obstacles.triangles import Surfaces

    mesh = MeshTopology(triangles)
    faces = Surfaces({0: mesh}, lambda lower, _: np.ones(len(lower), dtype=bool))
    near, radii = mesh.encloses(points), np.full(len(points), distance)
    tree = BoxTree(faces.lower, faces.upper, mesh.faces[:, 0])
    for rows, which in tree.pairs(points, points, radii):
        near[rows[norms(faces.project(which, points[rows]) - points[rows]) <= distance]] = True
    return near
