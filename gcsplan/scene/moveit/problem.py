"""A MoveIt scene and request, as the arguments of a Scene."""

from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.files import read_text
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.robot.attached import Attached
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.scene.moveit.frames import Situation
from gcsplan.scene.moveit.goals import read_goals
from gcsplan.scene.moveit.matrix import read_matrix
from gcsplan.scene.moveit.messages import Fields, entries, fields_of, number_of, text_of
from gcsplan.scene.moveit.objects import add_to_world, attach
from gcsplan.scene.moveit.path import read_keeps
from gcsplan.scene.moveit.request import (
    apply_start_state,
    read_request,
    read_start,
    slowed_limits,
    with_tool_speed,
)
from gcsplan.scene.moveit.scene_text import is_scene_text, read_scene_text
from gcsplan.scene.node import Node, read_document


def read_moveit(
    robot: Robot, scene: Path | None, request: Path | None, clearance: float, given: dict[str, Any]
) -> tuple[list[Obstacle], dict[str, Any]]:
    """The scene's obstacles in the root link's frame, and the `given` arguments of a Scene with
    those that the files add.

    The robot gains the group, the held joints, the attached objects and the matrix's pairs. A
    given start or goal replaces the request's, and given limits hold beside the request's.
    """
    asked = {} if request is None else read_request(request)
    if not robot._is_chosen and robot._srdf.groups and (group := text_of(asked, "group_name")):
        robot = asked["group_name"].build(robot._with, group=group)
    robot, limits = with_tool_speed(robot, asked, given.get("trajectory"))
    given, situation = given | ({} if limits is None else {"trajectory": limits}), Situation(robot)
    fields = {} if scene is None else _read_scene(situation, scene, clearance)
    apply_start_state(situation, asked.get("start_state"))
    # A reading past a limit is still where the joint is.
    if (held := situation.held_values()).keys() - robot._given_hold.keys():
        robot = situation.robot = robot._with(sensed=held)
    goals = read_goals(situation, asked) if asked else []
    start = np.array([situation.value(name) for name in robot.joints])
    ends = [
        each if isinstance(each, Pose) else start.clip(each.lower, each.upper) for each in goals
    ]
    found: dict[str, Any] = {}
    if asked:
        found = read_start(situation, asked) | {"goal": {"any": goals} if goals[1:] else goals[0]}
        given = given | slowed_limits(robot, asked, given.get("trajectory"))
        if keeps := read_keeps(situation, asked.get("path_constraints"), [start, *ends]):
            given = given | {"keep": [*given.get("keep", ()), *keeps]}
    postures = [start, *(end for end in ends if not isinstance(end, Pose))]
    allow, forbid = read_matrix(fields.get("allowed_collision_matrix"), situation, postures)
    if situation.loads or allow or forbid:
        robot = robot._with(
            attached=(*robot.attached, *_attached(situation)),
            allow=(*robot.allow, *allow),
            forbid=(*robot.forbid, *forbid),
        )
    obstacles = [
        obstacle
        for name, thing in situation.world.items()
        for obstacle in thing.seen_from(situation.base).obstacles(name)
    ]
    return obstacles, found | given | {"robot": robot}


def _read_scene(situation: Situation, path: Path, clearance: float) -> Fields:
    """Apply a PlanningScene or RViz's text to the situation, and return the message's fields."""
    if is_scene_text(path, text := read_text(path)):
        situation.world = read_scene_text(path, text)
        return {}
    top = read_document(path)
    if not top.is_mapping or "world" not in map(str.casefold, top.entries()):
        raise top.error("this is not a MoveIt scene: it has no world")
    fields = fields_of(top, "PlanningScene")
    if "is_diff" in fields and fields["is_diff"].boolean():
        raise fields["is_diff"].error(
            "this is a diff, which lists only what changed; save the whole scene, as the service "
            "get_planning_scene gives it"
        )
    if "world" not in fields:
        raise top.error("the world is blank; write world: {} if it is empty")
    world = fields_of(fields["world"], "PlanningSceneWorld")
    _refuse_octomap(world.get("octomap"))
    _refuse_changed_links(fields, clearance)
    state = fields_of(fields.get("robot_state"), "RobotState")
    situation.add_fixed_frames(entries(fields, "fixed_frame_transforms"))
    situation.set_joints(state)
    for node in entries(world, "collision_objects"):
        add_to_world(situation, node)
    for node in entries(state, "attached_collision_objects"):
        attach(situation, node, may_remove=False)
    return fields


def _refuse_octomap(node: Node | None) -> None:
    data = fields_of(fields_of(node, "OctomapWithPose").get("octomap"), "Octomap").get("data")
    if data is not None and (data.items() if data.is_list else data.text()):
        raise data.error(
            "an OctoMap inside a message is not read; "
            "save it as a .bt file, and list that under obstacles"
        )


def _refuse_changed_links(scene: Fields, clearance: float) -> None:
    """Padding keeps a link from the world, which a clearance of that size does too."""
    paddings = [fields_of(node, "LinkPadding") for node in entries(scene, "link_padding")]
    for fields in sorted(paddings, key=lambda each: -abs(number_of(each, "padding"))):
        if not 0 <= (padding := number_of(fields, "padding")) <= clearance:
            advice = f"set the world's clearance to {padding:g}" if padding > 0 else "remove it"
            raise fields["padding"].error(f"a link's padding is not applied; {advice}")
    for node in entries(scene, "link_scale"):
        if (scale := fields_of(node, "LinkScale").get("scale")) and scale.number() != 1:
            raise scale.error(
                "a link's scale is not applied; remove it, and set the world's clearance"
            )


def _attached(situation: Situation) -> list[Attached]:
    """An object's weight is shared among its shapes by the volumes of their bounding boxes."""
    attached = []
    for name, load in situation.loads.items():
        obstacles = load.thing.obstacles(name)
        volumes = np.array([np.prod(each.upper - each.lower) for each in obstacles]) + 1e-30
        attached += [
            load.node.build(Attached, load.link, obstacle, load.touch, mass=load.mass * share)
            for obstacle, share in zip(obstacles, volumes / volumes.sum(), strict=True)
        ]
    return attached
