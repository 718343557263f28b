"""The `world` section of a scene file."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.shapes import Cylinder, Mesh, Polygon
from gcsplan.freespace.readers.map_files import load_map
from gcsplan.freespace.world import Obstacle, World
from gcsplan.scene.node import Node
from gcsplan.scene.sets import SET_KINDS, read_kind, read_shape, set_document


def _holes(node: Node) -> list[list[list[float]]]:
    return [hole.matrix() for hole in node.items()]


def _rotation(node: Node) -> list[float] | list[list[float]]:
    return node.matrix() if any(entry.is_list for entry in node.items()) else node.vector()


_Getters = dict[str, Callable[[Node], Any]]
# For each kind: its class, then its required and its optional fields.
_FORMS: dict[str, tuple[type[Polygon | Cylinder | Mesh], _Getters, _Getters]] = {
    "polygon": (Polygon, {"vertices": Node.matrix}, {"holes": _holes}),
    "cylinder": (
        Cylinder,
        {"center": Node.vector, "radius": Node.number, "height": Node.number},
        {"axis": Node.vector},
    ),
    "mesh": (
        Mesh,
        {"file": Node.path},
        {"scale": Node.number_or_vector, "position": Node.vector, "rotation": _rotation},
    ),
}


def read_world(node: Node) -> World:
    fields = node.fields(optional=("bounds", "clearance", "map", "obstacles"))
    values: dict[str, Any] = {}
    if "bounds" in fields:
        values["bounds"] = read_shape("box", fields["bounds"])
    if "clearance" in fields:
        values["clearance"] = fields["clearance"].number()
    if "map" in fields:
        values["map"] = from_named_file(fields["map"], load_map, fields["map"].path())
    if "obstacles" in fields:
        values["obstacles"], faces = [], 0
        for entry in fields["obstacles"].items(limits.MAX_REGIONS):
            obstacle = _read_obstacle(entry)
            faces += len(obstacle.triangles) if isinstance(obstacle, Mesh) else 0
            entry.build(limits.enforce, faces, limits.MAX_MESH_FACES, "mesh faces in all")
            values["obstacles"].append(obstacle)
    return node.build(World, **values)


def from_named_file(node: Node, reader: Callable[..., Any], /, *values: Any, **named: Any) -> Any:
    """As `node.build`, with a fault in another file also located where that file is named."""
    try:
        return node.build(reader, *values, **named)
    except InputError as error:
        raise (error if error.file == node.file else node.error(str(error))) from None


def _read_obstacle(entry: Node) -> Obstacle:
    kind, node, name = read_kind(entry, (*SET_KINDS, *_FORMS))
    if kind in SET_KINDS:
        return read_shape(kind, node, name)
    constructor, required, optional = _FORMS[kind]
    getters = required | optional
    values = {key: getters[key](field) for key, field in node.fields(required, optional).items()}
    obstacle: Obstacle = from_named_file(node, constructor, name=name, **values)
    return obstacle


def world_document(world: World, folder: Path) -> dict[str, Any]:
    """What `read_world` reads back as the same world from a file in `folder`."""
    document: dict[str, Any] = {"clearance": world.clearance}
    if world.bounds is not None:
        document["bounds"] = set_document(world.bounds)["box"]
    if world.map is not None:
        if world.map._file is None:
            raise InputError(
                "a scene file names its map's file, but this map was not read from one"
            )
        document["map"] = _relative(world.map._file, folder)
    if world.obstacles:
        document["obstacles"] = [_obstacle_document(each, folder) for each in world.obstacles]
    return document


def _obstacle_document(obstacle: Obstacle, folder: Path) -> dict[str, Any]:
    if not isinstance(obstacle, Polygon | Cylinder | Mesh):
        return set_document(obstacle)

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(entry) for entry in value]
        return _relative(value, folder) if isinstance(value, Path) else np.asarray(value).tolist()

    kind = next(kind for kind, form in _FORMS.items() if isinstance(obstacle, form[0]))
    _, required, optional = _FORMS[kind]
    name = {} if obstacle.name is None else {"name": obstacle.name}
    return {**name, kind: {key: plain(getattr(obstacle, key)) for key in required | optional}}


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
