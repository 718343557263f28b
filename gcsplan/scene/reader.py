"""From a scene file to a Scene."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gcsplan import limits
from gcsplan.files import FilePath
from gcsplan.geometry import ConvexSet
from gcsplan.scene.model import COSTS, Scene
from gcsplan.scene.node import Node, read_document
from gcsplan.scene.sets import read_set

SCENE_VERSION = 1
# Not read: a place for anchors, and the line by which editors find the schema.
_IGNORED = ("version", "definitions", "$schema")


def load_scene(path: FilePath) -> Scene:
    """Read a YAML or JSON scene. Raises InputError, naming the file, line, item and cause."""
    top = read_document(path)
    check_version(top, SCENE_VERSION)
    _refuse_other_files(top)
    fields = top.fields(optional=(*_READERS, *_IGNORED))
    values = {key: _READERS[key](node) for key, node in fields.items() if key not in _IGNORED}
    return top.build(Scene, **values)


def _refuse_other_files(top: Node) -> None:
    """Files that go with a scene are easily given in its place."""
    name, keys = Path(top.file).name, top.entries() if top.is_mapping else {}
    if {"status", "lower_bound"} <= keys.keys():
        raise top.error("this is a plan, not a scene")
    if {"image", "resolution"} <= keys.keys() or (not keys and name.endswith(".map")):
        raise top.error(f"this is a map, not a scene; name it in one, as world: {{map: {name}}}")
    if keys.keys().isdisjoint(_READERS) and any(map(_holds_halfspaces, keys.values())):
        raise top.error(f"these are Drake's regions; name them in a scene, as regions: {name}")
    if not top.is_mapping and not top.is_list:
        raise top.error("this is not a scene: it has no keys, such as regions: or world:")


def _holds_halfspaces(node: Node) -> bool:
    entries = node.entries() if node.is_mapping else {}
    return "ambient_dimension" in entries or any(map(_holds_halfspaces, entries.values()))


def check_version(top: Node, newest: int) -> None:
    """Comes first, since a later version may have keys that this one does not know."""
    if not top.is_mapping:
        return
    node = next((each for key, each in top.entries().items() if key.casefold() == "version"), None)
    if node is not None and not node.is_null and not 1 <= (version := node.integer()) <= newest:
        advice = "upgrade gcsplan" if version > newest else f"write version: {newest}"
        raise node.error(
            f"version {version} is not known; the newest here is {newest}, so {advice}"
        )


def _regions(node: Node) -> list[ConvexSet]:
    if not node.is_list:
        from gcsplan.scene.drake_regions import read_drake_regions

        return read_drake_regions(node)
    return [read_set(region) for region in node.items(limits.MAX_REGIONS)]


def _connections(node: Node) -> list[list[str]]:
    return [pair.texts() for pair in node.items(limits.MAX_EDGES)]


def _periodic(node: Node) -> list[int | str]:
    return [axis.integer() if axis.text().isdecimal() else axis.text() for axis in node.items()]


TRAJECTORY_KEYS: dict[str, Callable[[Node], Any]] = {
    "max_velocity": Node.number_or_vector,
    "max_acceleration": Node.number_or_vector,
    "max_jerk": Node.number_or_vector,
    "continuity": Node.integer,
    "start_velocity": Node.number_or_vector,
    "goal_velocity": Node.number_or_vector,
    "duration": Node.number,
}


def read_limits(node: Node) -> dict[str, Any]:
    fields = node.fields(optional=TRAJECTORY_KEYS)
    return {key: TRAJECTORY_KEYS[key](field) for key, field in fields.items()}


def _world(node: Node) -> Any:
    from gcsplan.scene.world_section import read_world

    return read_world(node)


def _graph(node: Node) -> Any:
    from gcsplan.scene.graph_section import read_graph

    return read_graph(node)


def _control(node: Node) -> Any:
    from gcsplan.scene.control_section import read_control

    return read_control(node)


_READERS: dict[str, Callable[[Node], Any]] = {
    "regions": _regions,
    "world": _world,
    "graph": _graph,
    "control": _control,
    "start": read_set,
    "goal": read_set,
    "cost": lambda node: node.choice(COSTS),
    "trajectory": read_limits,
    "connections": _connections,
    "weights": Node.vector,
    "axes": Node.texts,
    "periodic": _periodic,
    "name": Node.text,
    "description": Node.text,
}
