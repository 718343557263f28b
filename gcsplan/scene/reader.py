"""From a scene file to a Scene."""

from pathlib import Path

from gcsplan import limits
from gcsplan.files import FilePath
from gcsplan.scene.fleet_section import FLEET
from gcsplan.scene.kinds import KINDS, file_kind
from gcsplan.scene.kinds.kind import COSTS
from gcsplan.scene.model import Scene
from gcsplan.scene.node import Node, read_document
from gcsplan.scene.sets import SET
from gcsplan.scene.steps_section import VEHICLE_JOBS
from gcsplan.scene.syntax import collector_paused
from gcsplan.scene.trajectory_section import TRAJECTORY
from gcsplan.scene.values import (
    FILE,
    NAME,
    PAIR,
    POSITIVES,
    Schema,
    Value,
    any_of,
    choice,
    list_of,
)
from gcsplan.scene.version import SCENE_VERSION

_END = SET.about("A point or a set. May be left out and given per query.")
_AXIS = Value(
    lambda node: node.integer() if node.text().isdecimal() else node.text(),
    any_of({"type": "integer", "minimum": 0}, {"type": "string"}),
)
# Beside the key of its kind.
SCENE_KEYS = {
    "start": _END,
    "steps": VEHICLE_JOBS.steps,
    "goal": VEHICLE_JOBS.goal.about("The same, or any of several. May be left out after steps."),
    "fleet": FLEET,
    "request": FILE.about("A MoveIt request, in place of an arm's start and goal."),
    "keep": list_of(Value(Node.text, {"type": "object"})).about("What an arm keeps to."),
    "cost": choice(COSTS).about("What is summed over the path's segments."),
    "trajectory": TRAJECTORY,
    "connections": list_of(PAIR, 0, limits.MAX_EDGES).about("Only these pairs are joined."),
    "weights": POSITIVES.about("Multiplies each axis in the cost."),
    "axes": list_of(NAME, 1).about("Names of the axes or joints."),
    "periodic": list_of(_AXIS).about("The axes that wrap at 2 pi, by index or name."),
    "name": NAME,
    "description": NAME,
}
UNREAD_KEYS: dict[str, Schema] = {
    "version": {"const": SCENE_VERSION},
    "definitions": {"description": "Not read: a place for YAML anchors."},
    "$schema": {"description": "Not read: where editors find the schema."},
}


@collector_paused()
def load_scene(path: FilePath) -> Scene:
    """Read a YAML or JSON scene. Raises InputError, naming the file, line, item and cause."""
    top = read_document(path)
    check_version(top, SCENE_VERSION)
    _refuse_other_files(top)
    fields = top.fields(optional=(*KINDS, *SCENE_KEYS, *UNREAD_KEYS))
    kind, values = file_kind(next((each for each in KINDS if each in fields), KINDS[0])), {}
    if "request" in fields and "request" not in kind.keys:
        raise fields["request"].error("a request needs a robot; remove it")
    if "keep" in fields and "keep" not in kind.keys:
        raise fields["keep"].error("keep needs a robot; remove it")
    for key, node in fields.items():
        if key not in UNREAD_KEYS:
            value = file_kind(key).section if key in KINDS else SCENE_KEYS[key]
            values[key] = kind.values.get(key, value).read(node)
    return top.build(lambda: Scene(**kind.arguments(values)))


def _refuse_other_files(top: Node) -> None:
    """Files that go with a scene are easily given in its place."""
    name, keys = Path(top.file).name, top.entries() if top.is_mapping else {}
    if {"status", "lower_bound"} <= keys.keys():
        raise top.error("this is a plan, not a scene")
    if {"image", "resolution"} <= keys.keys() or (not keys and name.endswith(".map")):
        raise top.error(f"this is a map, not a scene; name it in one, as world: {{map: {name}}}")
    if keys.keys().isdisjoint((*KINDS, *SCENE_KEYS)) and any(map(_holds_halfspaces, keys.values())):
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
