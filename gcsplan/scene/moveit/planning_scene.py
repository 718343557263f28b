"""A MoveIt scene and request, as the arguments of a Scene."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.robot.attached import Attached
from gcsplan.robot.formats.description import MOVING_TYPES
from gcsplan.robot.model import Robot
from gcsplan.scene.moveit.messages import Frames, State, collision_object, entries, paired, parts
from gcsplan.scene.moveit.request import read_ends, scaled_limits
from gcsplan.scene.node import Node, read_document

_SCENE_KEYS = (
    "world",
    "robot_state",
    "fixed_frame_transforms",
    "allowed_collision_matrix",
    "link_padding",
    "link_scale",
)


def read_moveit(
    robot: Robot, scene: Path | None, request: Path | None
) -> tuple[list[Obstacle], dict[str, Any]]:
    """The scene's obstacles, and `robot`, `start`, `goal` and `trajectory` where given.

    The robot gains the group, the held joints, the attached objects and the allowed collisions.
    """
    top, asked = (None if file is None else read_document(file) for file in (scene, request))
    fields, wanted = parts(top, *_SCENE_KEYS), parts(asked, "group_name", "start_state")
    if top is not None and "world" not in fields:
        raise top.error("this is not a MoveIt scene: it has no world")
    if (
        not robot._is_chosen
        and robot._srdf.groups
        and (group := wanted.get("group_name"))
        and group.text()
    ):
        robot = group.build(robot._with, group=group.text())
    fixed, state = entries(fields, "fixed_frame_transforms"), State()
    state.update(fields.get("robot_state"), robot)
    world, obstacles = parts(fields.get("world"), "collision_objects", "octomap"), []
    if "world" in fields:
        fields["world"].fields(optional=("collision_objects", "octomap"))
    _refuse_what_is_not_read(fields, world)
    frames = Frames(_holding(robot, state), state, fixed)
    objects = {}
    for each in entries(world, "collision_objects"):
        frame = frames.of(parts(each, "header").get("header"))
        obstacles += (shapes := collision_object(each, frame, robot.packages))
        objects[each.entries()["id"].text()] = shapes
    state.update(wanted.get("start_state"), robot)
    robot = _holding(robot, state)
    frames = Frames(robot, state, fixed)
    attached = [part for each in state.attached.values() for part in _attached(each, robot, frames)]
    # What the robot has picked up has left the world.
    obstacles = [each for each in obstacles if each.name not in state.attached]
    names = [*robot._parts, *objects, *state.attached]
    allowed = _allowed(fields.get("allowed_collision_matrix"), names, robot)
    if attached or allowed:
        robot = robot._with(attached=(*robot.attached, *attached), allow=(*robot.allow, *allowed))
    arguments: dict[str, Any] = {"robot": robot}
    if asked is not None:
        arguments |= read_ends(asked, robot, state, frames) | {
            "trajectory": scaled_limits(asked, robot)
        }
    return obstacles, arguments


def _holding(robot: Robot, state: State) -> Robot:
    """With the joints that do not move where the state has them, unless the user holds them."""
    hold = {}
    for name, node in state.values.items():
        joint = robot._description.joints.get(name)
        if joint and joint.kind in MOVING_TYPES and not joint.mimic and name not in robot.joints:
            hold[name] = node.number()
    # A reading past a limit is still where the joint is.
    return robot if hold.keys() <= robot._given_hold.keys() else robot._with(sensed=hold)


def _refuse_what_is_not_read(fields: dict[str, Node], world: dict[str, Node]) -> None:
    tree = parts(parts(world.get("octomap"), "octomap").get("octomap"), "data").get("data")
    if tree is not None and (tree.items() if tree.is_list else tree.text()):
        raise tree.error(
            "an OctoMap inside a message is not read; "
            "save it as a .bt file, and list that under obstacles"
        )
    for key, name, neutral in (("link_padding", "padding", 0), ("link_scale", "scale", 1)):
        for each in entries(fields, key):
            if (value := parts(each, name).get(name)) and value.number() != neutral:
                raise value.error(
                    f"a link's {name} is not applied; remove it, and set the world's clearance"
                )


def _attached(node: Node, robot: Robot, frames: Frames) -> list[Attached]:
    fields = node.fields(("link_name", "object"), ("touch_links",), open=True)
    link = fields["link_name"].build(robot._known_link, fields["link_name"].text(), ())
    header, frame = parts(fields["object"], "header").get("header"), np.eye(4)
    if Frames.name_in(header) not in ("", link):
        frame = np.linalg.inv(frames.of_link(link)) @ frames.of(header)
    if not (shapes := collision_object(fields["object"], frame, robot.packages)):
        raise fields["object"].error(
            "this attached object has no shapes; give them here, in the link's frame"
        )
    touch = fields["touch_links"].texts() if "touch_links" in fields else []
    return [node.build(Attached, link, shape, touch) for shape in shapes]


def _allowed(node: Node | None, names: Sequence[str], robot: Robot) -> list[tuple[str, str]]:
    """The pairs among these names that the matrix lets touch, beyond those of the SRDF."""
    fields = parts(
        node, "entry_names", "entry_values", "default_entry_names", "default_entry_values"
    )
    rows, stated = paired(fields, "entry_names", "entry_values"), {}
    for name, row in rows.items():
        cells = (row.fields(("enabled",))["enabled"] if row.is_mapping else row).booleans()
        if len(cells) != len(rows):
            raise row.error(f"this row has {len(cells)} entries, but there are {len(rows)} names")
        stated[name] = dict(zip(rows, cells, strict=True))
    defaults = {
        name: value.boolean()
        for name, value in paired(fields, "default_entry_names", "default_entry_values").items()
    }
    pairs = []
    for one, other in itertools.combinations(dict.fromkeys(names), 2):
        if one in stated and other in stated:
            may_touch = stated[one][other] and stated[other][one]
        else:
            may_touch = {defaults.get(one), defaults.get(other)} - {None} == {True}
        if may_touch and frozenset((one, other)) not in robot._srdf.exempt:
            pairs.append((one, other))
    return pairs
