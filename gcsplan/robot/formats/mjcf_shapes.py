"""MuJoCo's geoms, as a link's shapes and as obstacles."""

from types import SimpleNamespace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.obstacles.capsule import Capsule
from gcsplan.freespace.obstacles.cylinder import Cylinder
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.oriented_box import OrientedBox
from gcsplan.geometry import Ball, Ellipsoid, Polytope
from gcsplan.geometry.placement import from_quaternion, pose_matrix
from gcsplan.robot.formats.description import Geometry

# What turns each of MuJoCo's half sizes into a Geometry's.
_SIZE_FACTORS = {
    "sphere": (1,),
    "box": (2, 2, 2),
    "cylinder": (1, 2),
    "capsule": (1, 2),
    "ellipsoid": (1, 1, 1),
}
_PLANE_SIDE = 2000.0  # metres; far beyond any arm's reach
_DEFAULT_COLOR = (0.5, 0.5, 0.5, 1.0)


def pose_of(position: Floats, quaternion: Floats) -> Floats:
    """4 by 4, from MuJoCo's quaternion, which has w first."""
    return pose_matrix(from_quaternion(np.roll(quaternion, -1)), position)


def geometry_of(model: SimpleNamespace, geom: int, as_hull: bool) -> Geometry:
    """In its body's frame. A mesh collides `as_hull` in MuJoCo, though it is drawn as it is."""
    kind, origin = model.geom_type[geom], pose_of(model.geom_pos[geom], model.geom_quat[geom])
    color, material = tuple(model.geom_rgba[geom].tolist()), model.geom_matid[geom]
    if material >= 0 and color == _DEFAULT_COLOR:
        color = tuple(model.mat_rgba[material].tolist())
    if kind != "mesh":
        factors = _SIZE_FACTORS[kind]
        size = model.geom_size[geom, : len(factors)] * factors
        return Geometry(kind, tuple(size.tolist()), origin, color=color)
    mesh = model.geom_dataid[geom]
    first, count = model.mesh_faceadr[mesh], model.mesh_facenum[mesh]
    begin, end = [*model.mesh_vertadr, len(model.mesh_vert)][mesh : mesh + 2]
    corners = model.mesh_vert[begin:end]
    triangles = _hull(corners) if as_hull else corners[model.mesh_face[first : first + count]]
    return Geometry(kind, (1.0, 1.0, 1.0), origin, color=color, triangles=triangles)


def _hull(corners: Floats) -> Floats:
    """Its faces (n, 3, 3), all turned outwards. MuJoCo has refused a mesh that is flat."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(corners)
    faces = hull.points[hull.simplices]
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    is_outward = (normals * hull.equations[:, :3]).sum(axis=1) >= 0
    return np.asarray(np.where(is_outward[:, None, None], faces, faces[:, ::-1]))


def obstacle_of(shape: Geometry, pose: Floats, name: str) -> Obstacle:
    """At this pose (4, 4) in the world. A plane fills all that is below it, whatever its size."""
    turn, center, size = pose[:3, :3], pose[:3, 3], shape.size
    match shape.kind:
        case "plane":
            below = center - turn[:, 2] * _PLANE_SIDE / 2
            return OrientedBox(below, [_PLANE_SIDE] * 3, turn, name=name)
        case "sphere":
            return Ball(center, size[0], name=name)
        case "box":
            return OrientedBox(center, size, turn, name=name)
        case "cylinder":
            return Cylinder(center, size[0], size[1], turn[:, 2], name=name)
        case "capsule":
            return Capsule(center + np.outer([-0.5, 0.5], turn[:, 2]) * size[1], size[0], name=name)
        case "ellipsoid":
            return Ellipsoid(center, size, turn, name=name)
    assert shape.triangles is not None
    corners = np.unique(shape.triangles.reshape(-1, 3), axis=0)
    return Polytope(vertices=corners @ turn.T + center, name=name)
