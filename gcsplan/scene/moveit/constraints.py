"""The joint, position and orientation constraints of a request, in the root link's frame."""

import math
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import suggestion
from gcsplan.freespace.obstacles.cylinder import Cylinder
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.obstacles.oriented_box import OrientedBox
from gcsplan.geometry import Ball, ConvexSet, Polytope
from gcsplan.geometry.solids import frames_along
from gcsplan.robot.formats.description import MOVING_TYPES
from gcsplan.scene.moveit.frames import Situation
from gcsplan.scene.moveit.messages import (
    Fields,
    coordinates,
    entries,
    fields_of,
    frame_of,
    inverse,
    is_same_pose,
    number_of,
    rotation,
    warn,
)
from gcsplan.scene.moveit.shapes import shapes_in
from gcsplan.scene.node import Node

_PARAMETERIZATIONS = {"0": "euler", "1": "rotation_vector"}
TYPED_PI = 3.14  # a tolerance from here up leaves an angle free
_UNSTATED_ANGLE = 1e-3  # as for any Pose
_CYLINDER_SIDES = 64
_THINNEST = 1e-6  # metres; a region that is flat gets this thickness


@dataclass(frozen=True, eq=False)
class Region:
    """A convex set that lies within a constraint's shape, and at most `shortfall` inside it."""

    inner: ConvexSet
    shortfall: float = 0.0


@dataclass(frozen=True, eq=False)
class Position:
    """The point `offset` of the `link` lies in any of the `regions`."""

    node: Node
    link: str
    offset: Floats
    regions: list[Region]


@dataclass(frozen=True, eq=False)
class Orientation:
    """The turn from `rotation` to the `link` is within three `tolerances`, in radians."""

    node: Node
    link: str
    rotation: Floats
    tolerances: Floats
    parameterization: str


@dataclass(frozen=True, eq=False)
class Constraints:
    """All that must hold at once. `joints` has the range of each driven joint that is named."""

    joints: dict[str, tuple[float, float]]
    positions: list[Position]
    orientations: list[Orientation]


def read_constraints(situation: Situation, node: Node | None, *, on_path: bool) -> Constraints:
    """A Constraints message: a goal, or else what holds `on_path`."""
    fields = fields_of(node, "Constraints")
    if entries(fields, "visibility_constraints"):
        raise fields["visibility_constraints"].error(
            "visibility_constraints are not supported, and would not be kept"
        )
    joints: dict[str, tuple[float, float]] = {}
    for each in entries(fields, "joint_constraints"):
        _narrow(joints, situation, each)
    positions, orientations = (
        entries(fields, f"{kind}_constraints") for kind in ("position", "orientation")
    )
    return Constraints(
        joints,
        [_position(situation, each, on_path) for each in positions],
        [_orientation(situation, each, on_path) for each in orientations],
    )


def _narrow(ranges: dict[str, tuple[float, float]], situation: Situation, node: Node) -> None:
    """Add a JointConstraint to the ranges. One on a mimic joint is one on its leader."""
    fields, robot = fields_of(node, "JointConstraint"), situation.robot
    tree, name = robot._description, fields["joint_name"].text()
    if name not in tree.joints:
        advice = suggestion(name, robot.joints)
        raise fields["joint_name"].error(f"there is no joint named {name!r}; {advice}")
    below, above = number_of(fields, "tolerance_below"), number_of(fields, "tolerance_above")
    if min(below, above) < 0:
        raise node.error("a tolerance must not be negative")
    leader, gain, offset = tree.leader_of(name)
    if tree.joints[name].kind not in MOVING_TYPES or not gain:
        return  # it has no value, and MoveIt drops the constraint too
    position = fields["position"].number()
    ends = position - below, position + above
    lower, upper = sorted((end - offset) / gain for end in ends)
    if leader in ranges:
        if math.isinf(robot._range(leader)[0]):
            turns = math.tau * round((sum(ranges[leader]) - lower - upper) / 2 / math.tau)
            lower, upper = lower + turns, upper + turns
        lower, upper = max(lower, ranges[leader][0]), min(upper, ranges[leader][1])
        if lower > upper + 1e-9:
            raise node.error(f"this contradicts an earlier constraint on {leader!r}")
    ranges[leader] = lower, max(lower, upper)


def _position(situation: Situation, node: Node, on_path: bool) -> Position:
    fields = fields_of(node, "PositionConstraint")
    link, on_link = _link(situation, fields["link_name"])
    offset = fields.get("target_point_offset")
    point = on_link @ [*(coordinates(offset, "xyz") if offset else (0, 0, 0)), 1]
    volume, frame = fields["constraint_region"], _frame(situation, fields, on_path)
    shapes = shapes_in(fields_of(volume, "BoundingVolume"), situation.robot.packages)
    if not shapes:
        raise volume.error("the region needs a primitive or a mesh, and its pose")
    regions = [volume.build(_region, shape(frame @ place, ""), volume) for shape, place in shapes]
    return Position(node, link, point[:3], regions)


def _region(shape: object, node: Node) -> Region:
    if isinstance(shape, Ball):
        return Region(Ball(shape.center, shape.radius))
    if isinstance(shape, Mesh):  # MoveIt takes its convex hull too
        return Region(Polytope(vertices=shape.triangles.reshape(-1, 3)))
    if isinstance(shape, OrientedBox):
        normals, halves, shortfall = shape.rotation.T, shape.size / 2, 0.0
    elif isinstance(shape, Cylinder):
        angles = np.arange(_CYLINDER_SIDES // 2) * math.tau / _CYLINDER_SIDES
        sides = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        normals = np.vstack([sides, [0, 0, 1]]) @ frames_along(shape.axis[None])[0].T
        apothem = shape.radius * math.cos(math.pi / _CYLINDER_SIDES)
        halves = np.append(np.full(len(sides), apothem), shape.height / 2)
        shortfall = shape.radius - apothem
    else:
        raise node.error("a region is a sphere, a box, a cylinder or a mesh, and not a cone")
    normals, halves = np.vstack([normals, -normals]), np.tile(halves.clip(_THINNEST / 2), 2)
    return Region(Polytope(normals, normals @ shape.center + halves), shortfall)


def _orientation(situation: Situation, node: Node, on_path: bool) -> Orientation:
    fields = fields_of(node, "OrientationConstraint")
    link, on_link = _link(situation, fields["link_name"])
    keys = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]
    angles = np.array([abs(fields[k].number()) if k in fields else _UNSTATED_ANGLE for k in keys])
    angles[angles >= TYPED_PI] = math.pi
    number = fields["parameterization"].choice("01") if "parameterization" in fields else "0"
    turn = _frame(situation, fields, on_path)[:3, :3] @ rotation(fields["orientation"])
    if not is_same_pose(on_link[:3, :3]) and (np.ptp(angles) or on_path):
        raise fields["link_name"].error(
            f"this frame is turned against its link {link!r}, whose axes the tolerances would be "
            "about; constrain the link"
        )
    return Orientation(node, link, turn @ on_link[:3, :3].T, angles, _PARAMETERIZATIONS[number])


def _link(situation: Situation, node: Node) -> tuple[str, Floats]:
    """A link, an attached object or its subframe: the link, and the 4 by 4 pose on it."""
    frame = situation.find(node.text())
    if frame is None or frame.link is None:
        advice = suggestion(node.text(), [*situation.robot.links, *situation.loads])
        raise node.error(f"there is no link or attached object named {node.text()!r}; {advice}")
    return frame.link, frame.offset


def _frame(situation: Situation, fields: Fields, on_path: bool) -> Floats:
    """The pose of the header's frame in the root link's."""
    frame = situation.header_frame(fields)
    if situation.moves(frame):
        cause = f"the frame {frame_of(fields)!r} moves with the robot"
        if on_path:
            raise fields["header"].error(f"{cause}; a path constraint needs one that stands still")
        warn(fields["header"], f"{cause}; unlike in MoveIt, the goal is placed at the start")
    return inverse(situation.base) @ situation.pose_of(frame)
