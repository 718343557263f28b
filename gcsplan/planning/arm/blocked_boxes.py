"""The proof that every posture in a small box of joint values collides.

Within the box no point of a body is more than some ρ from where it is at the box's middle. So
whatever lies deeper than ρ in the body there is inside it throughout. If those cores collide at the
middle, the bodies collide in all of the box. MoveIt's joint goals are such boxes, 0.0002 wide.
"""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm, Body
from gcsplan.freespace.collision.postures import Collision, examined
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import BOX, CYLINDER, EXEMPT
from gcsplan.robot.model import Robot
from gcsplan.robot.shapes import Part

_MOST_FACES = 20_000  # of a mesh whose core is looked for


def collision_throughout(arm: Arm, box: ConvexSet) -> Collision | None:
    """A collision that every posture in the box has, or None if none is proved."""
    bodies, gaps = [], arm.gaps.copy()
    for owner, body in enumerate(arm.bodies):
        depth = _most_motion(arm.robot, body, (box.upper - box.lower) / 2)
        cores = [Part(solids) for part in body.parts if len(solids := _cores(part, depth))]
        bodies.append(replace(body, parts=tuple(cores) or body.parts))
        if not cores:
            gaps[owner], gaps[:, owner] = EXEMPT, EXEMPT
    shrunk = arm.with_bodies(bodies).with_gaps(gaps)
    shrunk.constraints = ()
    collision = examined(shrunk, box.center, Deadline())[1]
    return collision if collision and collision.certain else None


def _most_motion(robot: Robot, body: Body, steps: Floats) -> float:
    """How far a point of the body can move, in metres, if each joint does by at most its step."""
    kinematics, solids = robot._kinematics, Solids.joined([part.solids for part in body.parts])
    link, pose = next(
        (name, at) for name, (frame, at) in kinematics.links.items() if frame == body.frame
    )
    moves, turns = kinematics.speed_bounds(link, -pose[:3, 3] @ pose[:3, :3])  # the frame's origin
    radius = (norms(solids.centers) + solids.core_radii + solids.radii).max()
    return float((moves + radius * turns) @ steps)


def _cores(part: Part, depth: float) -> Solids:
    """Solids that lie at least that deep in the part. There may be none."""
    solids = part.solids
    if part.triangles is not None:
        return _mesh_core(part.triangles, depth)
    if (solids.radii > depth).all():
        return replace(solids, radii=solids.radii - depth)
    if np.isin(solids.shapes, (BOX, CYLINDER)).all() and (solids.halves > depth).all():
        return replace(solids, halves=solids.halves - depth)
    return Solids.joined([])


def _mesh_core(triangles: Floats, depth: float) -> Solids:
    """What lies that far behind every face of a closed mesh is inside it, convex or not."""
    from scipy.spatial import HalfspaceIntersection, QhullError

    if len(triangles) > _MOST_FACES or not _is_closed(triangles):
        return Solids.joined([])
    normals = np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1))
    middle, areas = triangles.mean(axis=(0, 1)), norms(normals)
    normals = normals[areas > 0] / areas[areas > 0, None]
    heights = dots(normals, triangles[areas > 0, 0] - middle)
    side = np.sign(heights.sum())  # the faces may all look inwards
    if not len(heights) or (side * heights).min() <= 2 * depth:
        return Solids.joined([])
    try:
        faces = np.column_stack([side * normals, depth - side * heights])
        corners = HalfspaceIntersection(faces, np.zeros(3)).intersections
    except QhullError:
        return Solids.joined([])
    return Solids.hulls((middle + corners)[None])


def _is_closed(triangles: Floats) -> bool:
    """Whether each edge is run through as often one way as the other."""
    corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(-1, 3)
    tails, heads, count = corners.ravel(), np.roll(corners, 1, axis=1).ravel(), corners.size
    return np.array_equal(np.sort(tails * count + heads), np.sort(heads * count + tails))
