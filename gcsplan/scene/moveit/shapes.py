"""MoveIt's shapes, which become obstacles once it is known where they stand."""

import os
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.cylinder import Cylinder
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.obstacles.oriented_box import OrientedBox
from gcsplan.freespace.readers.addresses import resolve_address
from gcsplan.geometry import Ball, Polytope
from gcsplan.geometry.placement import length_of, pose_matrix
from gcsplan.geometry.solids import frames_along
from gcsplan.scene.moveit.messages import Fields, coordinates, entries, fields_of, inverse, pose
from gcsplan.scene.node import Node

# From a 4 by 4 pose and a name to the obstacle.
Shape = Callable[[Floats, str], Obstacle]

# How many dimensions each has, in the order of their numbers in shape_msgs/SolidPrimitive.
DIMENSIONS = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2, "prism": 1}
_POSES = {"primitives": "primitive_poses", "meshes": "mesh_poses", "planes": "plane_poses"}
_PLANE_SIDE = 2000.0  # metres; far beyond any arm's reach
_CONE_SIDES = 64


@dataclass(frozen=True, eq=False)
class Thing:
    """A MoveIt object. Its `shapes` and `subframes` have 4 by 4 poses in its own frame, which has
    the `pose` in the planning frame, or in the frame of the link that carries it."""

    pose: Floats
    shapes: Sequence[tuple[Shape, Floats]]
    subframes: Mapping[str, Floats] = field(default_factory=dict)

    def seen_from(self, frame: Floats) -> "Thing":
        """With its pose in another frame, which has this pose in the present one."""
        return replace(self, pose=inverse(frame) @ self.pose)

    def joined(self, other: "Thing") -> "Thing":
        """With the other's shapes and subframes too, where they are."""
        shift = other.seen_from(self.pose).pose
        return Thing(
            self.pose,
            [*self.shapes, *((shape, shift @ place) for shape, place in other.shapes)],
            {**self.subframes, **{name: shift @ at for name, at in other.subframes.items()}},
        )

    def obstacles(self, name: str) -> list[Obstacle]:
        """One for each shape, marked as parts of one body however far apart they lie."""
        obstacles, body = [shape(self.pose @ at, name) for shape, at in self.shapes], uuid.uuid4()
        for obstacle in obstacles:
            vars(obstacle)["_part_of"] = body
        return obstacles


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


def shapes_in(fields: Fields, packages: Mapping[str, Path]) -> list[tuple[Shape, Floats]]:
    """The shapes of a CollisionObject or a BoundingVolume, each with its pose."""
    found: list[tuple[Shape, Floats]] = []
    for kind, poses in _POSES.items():
        nodes, places = entries(fields, kind), entries(fields, poses)
        if places and len(places) != len(nodes):
            raise fields[poses].error(f"there are {len(nodes)} {kind}, but {len(places)} poses")
        for index, node in enumerate(nodes):
            if kind == "meshes":
                shape = _mesh(node, packages)
            elif kind == "planes":
                given = fields_of(node, "Plane")["coef"]
                shape = given.build(plane, coordinates(given, "abcd"))
            else:
                shape = _primitive(node)
            found.append((shape, pose(places[index] if places else None)))
    return found


def solid(kind: str, sizes: Sequence[float]) -> Shape:
    """A box's whole sides, a sphere's radius, or a cylinder's or cone's height and radius."""
    return partial(_placed_solid, kind, [length_of(size, "a dimension") for size in sizes])


def plane(coefficients: Sequence[float]) -> Shape:
    """a x + b y + c z + d = 0. It has no thickness, and both its sides are free."""
    if not (length := np.linalg.norm(normal := np.array(coefficients[:3]))):
        raise InputError("the plane's normal is zero")
    foot = pose_matrix(frames_along(normal[None])[0], -coefficients[3] * normal / length**2)
    sheet = solid("box", [_PLANE_SIDE, _PLANE_SIDE, 0])
    return lambda place, name: sheet(place @ foot, name)


def inline_mesh(triangles: Floats) -> Shape:
    """From (n, 3, 3) corners."""
    if not len(triangles):
        raise InputError("the mesh has no triangles")
    return lambda place, name: InlineMesh(triangles @ place[:3, :3].T + place[:3, 3], name)


def _placed_solid(kind: str, sizes: list[float], place: Floats, name: str) -> Obstacle:
    turn, center = place[:3, :3], place[:3, 3]
    if kind == "box":
        return OrientedBox(center, sizes, turn, name=name)
    if kind == "sphere":
        return Ball(center, sizes[0], name=name)
    height, radius = sizes
    if kind == "cylinder":
        return Cylinder(center, radius, height, turn[:, 2], name=name)
    # A pyramid around the cone.
    angles = np.arange(_CONE_SIDES) * 2 * np.pi / _CONE_SIDES
    rim = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(_CONE_SIDES)])
    rim = rim * radius / np.cos(np.pi / _CONE_SIDES) - [0, 0, height / 2]
    return Polytope(vertices=np.vstack([rim, [0, 0, height / 2]]) @ turn.T + center, name=name)


def _primitive(node: Node) -> Shape:
    fields = fields_of(node, "SolidPrimitive")
    by_number = {str(number): kind for number, kind in enumerate(DIMENSIONS, 1)}
    kind = by_number.get(fields["type"].text()) or fields["type"].choice(DIMENSIONS)
    if kind == "prism":
        raise fields["type"].error("a prism is not read, by MoveIt either; give it as a mesh")
    sizes, count = fields["dimensions"].numbers(), DIMENSIONS[kind]
    if len(sizes) < count or any(sizes[count:]):
        raise fields["dimensions"].error(f"a {kind} has {count} dimensions, not {len(sizes)}")
    return partial(node.build, fields["dimensions"].build(solid, kind, sizes[:count]))


def _mesh(node: Node, packages: Mapping[str, Path]) -> Shape:
    fields = fields_of(node, "Mesh")
    if "resource" in fields:  # Robowflex's way to name a file
        folder = Path(os.path.abspath(node.file)).parent
        file = node.build(resolve_address, fields["resource"].text(), folder, packages)
        scale = coordinates(fields["dimensions"], "xyz") if "dimensions" in fields else 1.0
        return lambda at, name: node.build(Mesh, file, scale, at[:3, 3], at[:3, :3], name=name)
    if "dimensions" in fields:
        raise fields["dimensions"].error("dimensions scale a resource, and this mesh has none")
    vertices = [coordinates(vertex, "xyz") for vertex in entries(fields, "vertices")]
    triangles, faces = entries(fields, "triangles"), []
    node.build(limits.enforce, len(triangles), limits.MAX_MESH_FACES, "mesh faces")
    for face in triangles:
        listed = face.fields(("vertex_indices",))["vertex_indices"] if face.is_mapping else face
        faces.append([index.integer() for index in listed.items()])
        if len(faces[-1]) != 3 or not 0 <= min(faces[-1]) <= max(faces[-1]) < len(vertices):
            raise face.error(f"a triangle is three indices from 0 to {len(vertices) - 1}")
    points = node.build(finite_array, vertices, "vertices", 2) if faces else np.zeros((0, 3))
    return node.build(inline_mesh, points[np.array(faces, dtype=np.intp)])
