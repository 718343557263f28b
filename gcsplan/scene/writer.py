"""From a Scene to a file that reads back as the same scene."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from gcsplan.files import FilePath, write_atomically
from gcsplan.scene.fleet_section import fleet_document
from gcsplan.scene.sets import place_document, plain
from gcsplan.scene.steps_section import goal_document, step_document
from gcsplan.scene.trajectory_section import TRAJECTORY_KEYS
from gcsplan.scene.version import SCENE_VERSION

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene


def save_scene(scene: "Scene", path: FilePath) -> None:
    """Write YAML, or JSON if the name ends in .json."""
    document = scene_document(scene, Path(path).parent)
    is_json = Path(path).suffix.lower() == ".json"
    write_atomically(path, to_json(document) + "\n" if is_json else _to_yaml(document))


def scene_document(scene: "Scene", folder: Path) -> dict[str, Any]:
    """The scene as plain lists and dicts, with file names relative to `folder`."""
    document = {
        "version": SCENE_VERSION,
        "name": scene.name or None,
        "description": scene.description or None,
        "axes": scene.axes and list(scene.axes),
        "periodic": list(scene.periodic) or None,
        "start": scene.start and place_document(scene.start),
        "steps": [step_document(each) for each in scene.steps] or None,
        "goal": scene.goal and goal_document(scene.goal),
        "cost": None if scene.cost == "euclidean" else scene.cost,
        "weights": plain(scene.weights),
        "trajectory": scene.trajectory
        and _given({key: plain(getattr(scene.trajectory, key)) for key in TRAJECTORY_KEYS}),
        scene.kind: scene._file_kind.document(scene, folder),
        "fleet": scene.fleet and fleet_document(scene.fleet),
    }
    if scene.connections is not None:
        document["connections"] = [list(pair) for pair in scene.connections]
    return _given(document | scene._file_kind.other_documents(scene, folder))


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def to_json(document: dict[str, Any]) -> str:
    """A line for each key. Only ASCII, so that it survives any locale."""
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}"


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    """Readers disagree on what words such as 1e3 mean, so all but plain words are quoted."""
    is_plain = re.fullmatch(r"[^\W\d][\w .-]*", text)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if is_plain else '"')


_Dumper.add_representer(str, _represent_text)


def _to_yaml(document: dict[str, Any]) -> str:
    text = yaml.dump(
        document,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=100,
    )
    # The reader takes these for typed spaces unless they are escaped.
    return re.sub(r"[\xa0\u202f\u3000]", lambda space: f"\\u{ord(space[0]):04x}", text)
