"""The keys of a scene's `robot` that name its files, and the obstacles that come with them."""

import copy
from pathlib import Path
from typing import Any, TypeVar

from gcsplan.freespace.world import World
from gcsplan.robot.formats.sources import Text
from gcsplan.robot.model import Robot
from gcsplan.scene.node import Node
from gcsplan.scene.sets import plain
from gcsplan.scene.values import FILE, NAME, Value, by_name, either, is_mapping, mapping

Holder = TypeVar("Holder")

_TEXT_KEYS = mapping(
    dict,
    {"text": Value(Node.text, {"type": "string"}).about("The XML itself.")},
    {"folder": FILE.about("Where its meshes are looked for. The default is the scene's folder.")},
)


def _read_text(node: Node) -> Text:
    fields = _TEXT_KEYS.read(node)
    return Text(fields["text"], fields.get("folder", Path(node.file).parent).absolute())


_XML = either(is_mapping, Value(_read_text, _TEXT_KEYS.schema), FILE)
FILE_KEYS = {
    "urdf": _XML.about("A URDF or xacro file."),
    "mjcf": FILE.about("A MuJoCo model, in place of urdf."),
    "srdf": _XML.about("Groups, named states, and the links that may touch."),
    "limits": FILE.about("MoveIt's joint_limits.yaml."),
    "packages": by_name(FILE).about("The folder of each package://NAME."),
    "arguments": by_name(NAME).about("The values of xacro's arguments."),
}


def files_document(robot: Robot, folder: Path) -> dict[str, Any]:
    """What `FILE_KEYS` read back, with file names relative to `folder`."""
    sources = {
        key: {"text": at.text, "folder": plain(at.folder, folder)}
        if isinstance(at, Text)
        else plain(at, folder)
        for key, at in robot._files.sources.items()
    }
    packages = {name: plain(path, folder) for name, path in robot.packages.items()}
    return sources | {"packages": packages, "arguments": robot.arguments}


def with_fixtures(world: World | None, robot: Robot) -> World | None:
    """The world, and after its own obstacles those of the robot's file that it lacks."""
    if not robot._description.fixtures:
        return world
    world = world or World()
    known = set(map(id, world.obstacles))
    fixed = [each.obstacle for each in robot._description.fixtures]
    return world._with_obstacles([each for each in fixed if id(each) not in known])


def without_fixtures(scene: Holder) -> Holder:
    """A copy of the scene to write out, since reading the robot's file brings them back."""
    fields, bare = vars(scene), copy.copy(scene)
    fixed = {id(each.obstacle) for each in fields["robot"]._description.fixtures}
    own = [each for each in fields["world"].obstacles if id(each) not in fixed]
    vars(bare)["world"] = fields["world"]._with_only(own)
    return bare
