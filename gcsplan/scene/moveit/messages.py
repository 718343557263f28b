"""The parts that scenes and requests share: poses, frames, shapes and robot states."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError, suggestion
from gcsplan.freespace.obstacles.cylinder import Cylinder
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.obstacles.oriented_box import OrientedBox
from gcsplan.freespace.readers.addresses import resolve_address
from gcsplan.geometry import Ball, Polytope
from gcsplan.geometry.placement import from_quaternion, length_of, pose_matrix, unit_quaternion
from gcsplan.geometry.solids import frames_along
from gcsplan.robot.model import Robot
from gcsplan.scene.node import Node
from gcsplan.tolerances import NEGLIGIBLE

# By their number in shape_msgs/SolidPrimitive, with how many dimensions each has.
PRIMITIVES = {"1": ("box", 3), "2": ("sphere", 1), "3": ("cylinder", 2), "4": ("cone", 2)}
_PLANE_SIDE = 2000.0  # metres; far beyond any arm's reach
_CONE_SIDES = 64


def parts(node: Node | None, *keys: str) -> dict[str, Node]:
    """Those of the keys that a message has. Its other fields are passed over."""
    return {} if node is None else node.fields(optional=keys, open=True)


def entries(fields: Mapping[str, Node], key: str) -> list[Node]:
    return fields[key].items() if key in fields else []


def coordinates(node: Node, names: str) -> list[float]:
    """From a list, or from a mapping in which a coordinate of zero may be left out."""
    if node.is_mapping:
        given = node.fields(optional=tuple(names))
        return [given[name].number() if name in given else 0.0 for name in names]
    if len(numbers := node.numbers()) != len(names):
        raise node.error(f"this has {len(numbers)} numbers; it must be [{', '.join(names)}]")
    return numbers


def quaternion(node: Node) -> Floats:
    """MoveIt takes one that was left at zero for no rotation."""
    numbers = coordinates(node, "xyzw")
    return node.build(unit_quaternion, numbers if any(numbers) else [0, 0, 0, 1], "orientation")


def pose(node: Node | None) -> Floats:
    """A Pose or a Transform, as a 4 by 4 matrix."""
    matrix = np.eye(4)
    keys = ("position", "translation", "orientation", "rotation")
    for key, value in (node.fields(optional=keys) if node else {}).items():
        if key in keys[:2]:
            matrix[:3, 3] = coordinates(value, "xyz")
        else:
            matrix[:3, :3] = from_quaternion(quaternion(value))
    return matrix


def primitive(node: Node) -> tuple[str, list[float]]:
    fields, counts = node.fields(("type", "dimensions"), open=True), dict(PRIMITIVES.values())
    typed = fields["type"].text()
    kind = PRIMITIVES[typed][0] if typed in PRIMITIVES else fields["type"].choice(counts)
    sizes = fields["dimensions"].numbers()
    if len(sizes) < counts[kind] or any(sizes[counts[kind] :]):
        raise fields["dimensions"].error(
            f"a {kind} has {counts[kind]} dimensions, not {len(sizes)}"
        )
    return kind, [
        fields["dimensions"].build(length_of, size, "a dimension") for size in sizes[: counts[kind]]
    ]


@dataclass
class State:
    """A RobotState: joint values with their nodes, attached objects, and where the root is."""

    values: dict[str, Node] = field(default_factory=dict)
    attached: dict[str, Node] = field(default_factory=dict)
    root: Floats = field(default_factory=lambda: np.eye(4))

    def update(self, node: Node | None, robot: Robot) -> None:
        fields = parts(node, "joint_state", "multi_dof_joint_state", "attached_collision_objects")
        self.values |= paired(
            parts(fields.get("joint_state"), "name", "position"), "name", "position"
        )
        many = parts(fields.get("multi_dof_joint_state"), "joint_names", "transforms")
        for name, transform in paired(many, "joint_names", "transforms").items():
            if name not in robot._description.joints:
                self.root = pose(transform)
            elif np.abs(pose(transform) - np.eye(4)).max() > NEGLIGIBLE:
                raise transform.error(f"the joint {name!r} can be held only at its origin")
        for each in entries(fields, "attached_collision_objects"):
            label = each.fields(("object",), open=True)["object"].fields(("id",), open=True)["id"]
            self.attached[label.text()] = each


def paired(fields: Mapping[str, Node], names: str, values: str) -> dict[str, Node]:
    """Two lists side by side."""
    keys, found = entries(fields, names), entries(fields, values)
    if len(keys) != len(found):
        node = fields[values if values in fields else names]
        raise node.error(f"{names} has {len(keys)} entries, but {values} has {len(found)}")
    return {key.text(): value for key, value in zip(keys, found, strict=True)}


class Frames:
    """The frames that a header may name, each with its pose in the root link's frame."""

    def __init__(self, robot: Robot, state: State, fixed: list[Node]) -> None:
        self._robot, self._state = robot, state
        outer: Floats = np.asarray(np.linalg.inv(state.root), dtype=float)
        names = ["", "world", *(frame for _, frame in robot._srdf.virtual_joints.values())]
        self._known = dict.fromkeys(names, outer)
        for each in fixed:
            fields = each.fields(("transform",), ("header", "child_frame_id"), open=True)
            # MoveIt names the frame in the header, and the planning frame as the child.
            if name := self.name_in(fields.get("header")):
                self._known.setdefault(name, outer @ pose(fields["transform"]))

    @staticmethod
    def name_in(header: Node | None) -> str:
        frame = parts(header, "frame_id").get("frame_id")
        return frame.text().lstrip("/") if frame else ""

    def of(self, header: Node | None) -> Floats:
        name = self.name_in(header)
        if name in self._robot.links:
            return self.of_link(name)
        if name not in self._known:
            assert header is not None
            advice = suggestion(name, [*filter(None, self._known), *self._robot.links])
            raise header.error(f"the frame {name!r} is not known; {advice}")
        return self._known[name]

    def of_link(self, link: str) -> Floats:
        given, kinematics = self._state.values, self._robot._kinematics
        values = [given[name].number() if name in given else 0.0 for name in self._robot.joints]
        return kinematics.link_pose(kinematics.frames(np.array(values)), link)


class InlineMesh(Mesh):
    """A mesh whose triangles stand in the message."""

    def __init__(self, triangles: Floats, name: str) -> None:
        self.name, self.triangles = name, triangles
        self.lower, self.upper = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))

    @property
    def file(self) -> Path:  # type: ignore[override]
        raise InputError(
            f"a scene file names each mesh's file, but {self.name!r} was not read from one"
        )


def collision_object(node: Node, frame: Floats, packages: Mapping[str, Path]) -> list[Obstacle]:
    """Its shapes, each with the object's id for a name. `frame` is that of its header."""
    kinds = {"primitives": "primitive_poses", "meshes": "mesh_poses", "planes": "plane_poses"}
    others = ("header", "pose", "type", "operation", "subframe_names", "subframe_poses", "color")
    # Closed, since a misspelt key would be an obstacle lost.
    fields = node.fields(("id",), (*kinds, *kinds.values(), *others))
    if "operation" in fields and fields["operation"].text().casefold() not in (
        "0",
        "add",
        "2",
        "append",
        "\0",
        "\2",
    ):
        raise fields["operation"].error(
            "only objects that are added can be read; save the whole scene, not a diff"
        )
    name, base, found = fields["id"].text(), frame @ pose(fields.get("pose")), []
    for kind, poses in kinds.items():
        shapes, places = entries(fields, kind), entries(fields, poses)
        if places and len(places) != len(shapes):
            raise fields[poses].error(f"there are {len(shapes)} {kind}, but {len(places)} poses")
        for index, shape in enumerate(shapes):
            place = base @ pose(places[index]) if places else base
            if kind == "meshes":
                found.append(_mesh(shape, place, name, packages))
            else:
                found.append((_plane if kind == "planes" else _solid)(shape, place, name))
    return found


def _solid(node: Node, place: Floats, name: str) -> Obstacle:
    (kind, sizes), turn, center = primitive(node), place[:3, :3], place[:3, 3]
    if kind == "box":
        return OrientedBox(center, sizes, turn, name=name)
    if kind == "sphere":
        return Ball(center, sizes[0], name=name)
    height, radius = sizes
    if kind == "cylinder":
        return Cylinder(center, radius, height, turn[:, 2], name=name)
    # A pyramid around the cone.
    angles, radius = (
        np.arange(_CONE_SIDES) * 2 * np.pi / _CONE_SIDES,
        radius / np.cos(np.pi / _CONE_SIDES),
    )
    rim = np.column_stack(
        [radius * np.cos(angles), radius * np.sin(angles), 0 * angles - height / 2]
    )
    return Polytope(vertices=np.vstack([rim, [0, 0, height / 2]]) @ turn.T + center, name=name)


def _plane(node: Node, place: Floats, name: str) -> Obstacle:
    given = node.fields(("coef",), open=True)["coef"]
    coefficients = np.array(coordinates(given, "abcd"))
    if not (length := np.linalg.norm(normal := coefficients[:3])):
        raise given.error("the plane's normal is zero")
    foot = -coefficients[3] * normal / length**2
    matrix = place @ pose_matrix(frames_along(normal[None])[0], foot)
    return OrientedBox(matrix[:3, 3], [_PLANE_SIDE, _PLANE_SIDE, 0], matrix[:3, :3], name=name)


def _mesh(node: Node, place: Floats, name: str, packages: Mapping[str, Path]) -> Obstacle:
    if "resource" in (fields := parts(node, "resource", "dimensions")):
        folder = Path(os.path.abspath(node.file)).parent
        file = node.build(resolve_address, fields["resource"].text(), folder, packages)
        scale = coordinates(fields["dimensions"], "xyz") if "dimensions" in fields else 1.0
        return node.build(Mesh, file, scale, place[:3, 3], place[:3, :3], name=name)
    fields = node.fields(("vertices", "triangles"), open=True)
    vertices = [coordinates(vertex, "xyz") for vertex in fields["vertices"].items()]
    points, faces = node.build(finite_array, vertices, "vertices", 2), []
    for face in fields["triangles"].items():
        listed = face.fields(("vertex_indices",))["vertex_indices"] if face.is_mapping else face
        faces.append([index.integer() for index in listed.items()])
        if len(faces[-1]) != 3 or not 0 <= min(faces[-1]) <= max(faces[-1]) < len(points):
            raise face.error(f"a triangle is three indices from 0 to {len(points) - 1}")
    if not faces:
        raise node.error("the mesh has no triangles")
    return InlineMesh((points @ place[:3, :3].T + place[:3, 3])[np.array(faces)], name)
