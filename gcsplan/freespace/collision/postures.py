"""Whether an arm is free where it stands, and if not, which two bodies are at fault."""

from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.solid_trees import anchors
from gcsplan.freespace.obstacles.table import part_label
from gcsplan.kernels.arm.tables import EXEMPT, FRAME, LEFT, OWNER, TOUCH
from gcsplan.robot.shapes import Part

_ROOM = 1e-3  # metres that a hull is split to leave, where its mesh does
_ROUNDING = 1e-6  # metres
_DEEP = 3e-3  # metres
_MOST_SPLITS = 400


@dataclass(frozen=True)
class Collision:
    """Two owners of an Arm, or none if it is one of its other constraints that is broken.

    It is `certain` if their true shapes overlap or lack the clearance. They are known to fall
    short by `depth` metres.
    """

    owners: tuple[int, ...]
    words: str
    certain: bool
    depth: float = 0.0
    key: str = "keep"  # of the constraint


def examined(arm: Arm, values: Floats, deadline: Deadline) -> tuple[Arm, Collision | None]:
    """An arm that is proved free at these joint values, or the collision.

    A mesh is planned for as its hull. Where only the hull collides, it is split into the hulls of
    ever fewer triangles, so the arm that comes back may have other parts.
    """
    for constraint in arm.constraints:
        if constraint.faults(values[None, None])[0] >= 0:
            return arm, Collision((), constraint.breach(values), True, key=constraint.key)
    split: list[tuple[int, Part]] = []
    stages = [(False, _ROOM), (False, 0.0), (True, 0.0)]
    while stages:
        still, margin = stages[0]
        checker = arm.checker(still)
        (time,), (pair,) = checker.faults(values[None, None], margin)
        if time < 0:
            stages = [] if still else stages[-1:]
            continue
        # A pair that overlaps deeply is the likeliest to be truly at fault.
        (time,), (deep,) = checker.faults(values[None, None], -_DEEP)
        pair = pair if time < 0 else deep
        parts = [arm.parts[arm.part_of[node]] for node in pair if node < len(arm.part_of)]
        meshes = [each for each in parts if each[1].can_tighten]
        may_split = len(split) < _MOST_SPLITS and not deadline.expired
        if meshes and may_split:
            split.append(largest := max(meshes, key=lambda each: each[1].solids.halves.max()))
            arm = _tightened(arm, *largest)
        elif margin > 0:
            stages = stages[1:]
        else:
            found = _collision(arm, values, pair, checker.gap(values, pair)[1], not meshes)
            return arm, replace(found, words=found.words + _advice(arm, pair, still))
    hollow = [each for each in arm.parts if each[1].hollow]
    return arm, _inside_a_mesh(arm, values, hollow + split)


def bodies_in(arm: Arm, collision: Collision | None) -> tuple[str, ...]:
    return tuple(map(arm.name_of, collision.owners)) if collision else ()


def inside_obstacles(arm: Arm, values: Floats) -> Collision | None:
    """For joint values at which no surfaces meet: a body that is wholly inside a closed mesh."""
    if not any(each.surfaces for each in arm.surroundings):
        return None
    leaves = np.arange(len(arm.part_of))
    points, bodies = _in_root_frame(arm, values, leaves), arm.forest.nodes[leaves, OWNER]
    for first, surroundings in zip(arm.first_owners, arm.surroundings, strict=True):
        for owner, pieces in surroundings.surfaces:
            inside = pieces.enclosing(surroundings.as_given(owner, points)) >= 0
            inside &= arm.gaps[bodies, first + owner] != EXEMPT
            if inside.any():
                return _enclosure(arm, int(bodies[inside.argmax()]), int(first + owner))
    return None


def are_free(arm: Arm, points: Floats) -> Bools:
    """For joint values (n, joints), with meshes as they are now enclosed."""
    free = arm.checker().faults(points[:, None])[0] < 0
    for constraint in arm.constraints:
        free &= constraint.faults(points[:, None]) < 0
    if any(each.surfaces for each in arm.surroundings):
        free[free] = [inside_obstacles(arm, point) is None for point in points[free]]
    return free


def _collision(arm: Arm, values: Floats, pair: Ints, spare: float, are_true: bool) -> Collision:
    first, second = arm.forest.nodes[pair, OWNER].tolist()
    one, other = arm.name_of(first), arm.name_of(second)
    if second >= len(arm.bodies):
        inside = _in_root_frame(arm, values, pair[1:])[0]
        other = part_label(arm.obstacles[second - len(arm.bodies)], other, inside)
    required = float(arm.gaps[first, second])
    if not are_true:
        return Collision(
            (first, second),
            f"{one} is too near {other} for the hulls of their meshes to tell",
            False,
        )
    if spare + required <= TOUCH:
        # The depth of an overlap is known only between round shapes.
        is_certain = required > -_ROUNDING or spare < 0
        return Collision((first, second), f"{one} collides with {other}", is_certain, -spare)
    words = f"{one} is {spare + required:.4g} from {other}"
    if spare < -TOUCH:
        return Collision(
            (first, second), f"{words}, nearer than the clearance of {required:g}", True, -spare
        )
    return Collision((first, second), f"{words}, which leaves no room to prove a motion", False)


def _advice(arm: Arm, pair: Ints, still: bool) -> str:
    has_srdf = "srdf" in arm.robot._files.sources
    are_links = all(
        owner < len(arm.bodies) and arm.bodies[owner].load is None
        for owner in arm.forest.nodes[pair, OWNER]
    )
    if not (still or _are_neighbours(arm, pair) or (are_links and not has_srdf)):
        return ""
    advice = "if these two may touch, list them under the robot's allow"
    if not still and has_srdf and not arm.robot._srdf.exempt:
        advice += "; its SRDF lists no such pairs, whereas with no SRDF adjacent links may touch"
    return f" ({advice})"


def _are_neighbours(arm: Arm, pair: Ints) -> bool:
    first, second = arm.forest.nodes[pair, FRAME].tolist()
    is_link = arm.forest.nodes[pair[1], OWNER] < len(arm.bodies)
    return bool(is_link) and second in [*arm.robot._kinematics.above(first), 0][:3]


def _enclosure(arm: Arm, inner: int, outer: int) -> Collision:
    return Collision((inner, outer), f"{arm.name_of(inner)} is inside {arm.name_of(outer)}", True)


def _tightened(arm: Arm, owner: int, part: Part) -> Arm:
    bodies, body = list(arm.bodies), arm.bodies[owner]
    others = (each for each in body.parts if each is not part)
    bodies[owner] = replace(body, parts=(*others, *part.tighter()))
    return arm.with_bodies(bodies)


def _inside_a_mesh(arm: Arm, values: Floats, split: list[tuple[int, Part]]) -> Collision | None:
    """Split hulls cover only a mesh's surface, so something may be inside without touching them."""
    if split:
        from gcsplan.freespace.obstacles.topology import MeshTopology

        leaves = np.flatnonzero(arm.forest.nodes[:, LEFT] < 0)
        points, owners = _in_root_frame(arm, values, leaves), arm.forest.nodes[leaves, OWNER]
        poses = arm.robot._kinematics.frames(values)
        for owner, part in split:
            pose, triangles = poses[arm.bodies[owner].frame], part.triangles
            assert triangles is not None
            local = (points - pose[:3, 3]) @ pose[:3, :3]
            near = (local >= triangles.min(axis=(0, 1))) & (local <= triangles.max(axis=(0, 1)))
            rows = np.flatnonzero(near.all(axis=1) & ~arm.exempt[owner, owners])
            if len(rows) and len(rows := rows[MeshTopology(triangles).encloses(local[rows])]):
                return _enclosure(arm, int(owners[rows[0]]), owner)
    return inside_obstacles(arm, values)


def _in_root_frame(arm: Arm, values: Floats, leaves: Ints) -> Floats:
    points, frames = anchors(arm.forest, leaves), arm.forest.nodes[leaves, FRAME]
    poses = arm.robot._kinematics.frames(values)[frames[moved := np.flatnonzero(frames)]]
    points[moved] = (poses[:, :3, :3] @ points[moved, :, None])[..., 0] + poses[:, :3, 3]
    return points
