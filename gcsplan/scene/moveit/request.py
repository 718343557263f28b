"""The ends and the scaling of a MoveIt MotionPlanRequest."""

from typing import Any

import numpy as np

from gcsplan.geometry.placement import from_quaternion, quaternion_of
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.scene.moveit.messages import (
    Frames,
    State,
    coordinates,
    entries,
    parts,
    pose,
    primitive,
    quaternion,
)
from gcsplan.scene.node import Node

_KINDS = (
    "joint_constraints",
    "position_constraints",
    "orientation_constraints",
    "visibility_constraints",
)


def read_ends(top: Node, robot: Robot, state: State, frames: Frames) -> dict[str, Any]:
    """`goal`, and `start` if the state has one. Of several goals, the first is taken."""
    fields = parts(
        top, "goal_constraints", "path_constraints", "trajectory_constraints", "start_state"
    )
    on_the_way = parts(fields.get("path_constraints"), *_KINDS) | parts(
        fields.get("trajectory_constraints"), "constraints"
    )
    for key, node in on_the_way.items():
        if node.items():
            raise node.error(f"{key} along the path are not supported, and would not be kept")
    if not (goals := entries(fields, "goal_constraints")):
        raise top.error("this is not a MoveIt request: it has no goal_constraints")
    start = {
        name: _value(robot, name, state.values[name])
        for name in robot.joints
        if name in state.values
    }
    if start and len(start) < len(robot.joints):
        missing = ", ".join(name for name in robot.joints if name not in start)
        raise fields.get("start_state", top).error(f"the start has no value for {missing}")
    given = {
        key: found for key, node in parts(goals[0], *_KINDS).items() if (found := node.items())
    }
    goal: Any
    if given.keys() == {"joint_constraints"}:
        named = (
            each.fields(("joint_name", "position"), open=True)
            for each in given["joint_constraints"]
        )
        nodes = {each["joint_name"].text(): each["position"] for each in named}
        if not (
            values := {
                name: _value(robot, name, nodes[name]) for name in robot.joints if name in nodes
            }
        ):
            raise goals[0].error(
                f"the goal names none of the joints that move: {', '.join(robot.joints)}"
            )
        goal = {"joints": start | values}
    elif (
        "position_constraints" in given
        and given.keys() <= set(_KINDS[1:3])
        and {*map(len, given.values())} == {1}
    ):
        goal = _pose(
            given["position_constraints"][0], given.get("orientation_constraints", []), frames
        )
    else:
        raise goals[0].error(
            "a goal is either joint constraints, "
            "or one position constraint with at most one of orientation"
        )
    return {"goal": goal} | ({"start": {"joints": start}} if start else {})


def scaled_limits(top: Node, robot: Robot) -> dict[str, Any]:
    """The robot's limits, where the request slows them down. A factor of zero means none."""
    limits = {}
    for key in ("max_velocity", "max_acceleration"):
        node = parts(top, f"{key}_scaling_factor").get(f"{key}_scaling_factor")
        if node is not None and 0 < node.number() < 1:
            limits[key] = node.number() * robot._rates_or_assumed(key)
    return limits


def _value(robot: Robot, name: str, node: Node) -> float:
    return node.build(robot._within, name, node.number(), ())


def _pose(position: Node, orientations: list[Node], frames: Frames) -> Pose:
    """The tolerances become a ball within the region, and the least of the three angles."""
    fields = position.fields(
        ("link_name", "constraint_region"), ("header", "target_point_offset"), open=True
    )
    region = parts(fields["constraint_region"], "primitives", "primitive_poses")
    if not (shapes := entries(region, "primitives")) or not (
        places := entries(region, "primitive_poses")
    ):
        raise fields["constraint_region"].error("the region needs a primitive and its pose")
    kind, sizes = primitive(shapes[0])
    if kind == "cone":
        raise shapes[0].error("a goal's region is a sphere, a box or a cylinder")
    radius = (
        min(sizes) / 2 if kind == "box" else min(sizes[0] / 2, sizes[1]) if sizes[1:] else sizes[0]
    )
    link, center = (
        fields["link_name"].text(),
        (frames.of(fields.get("header")) @ pose(places[0]))[:3, 3],
    )
    options: dict[str, Any] = {"position_tolerance": radius}
    if "target_point_offset" in fields:
        options["offset"] = coordinates(fields["target_point_offset"], "xyz")
    for node in orientations:
        keys = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]
        fields = node.fields(("link_name", "orientation"), ("header", *keys), open=True)
        if fields["link_name"].text() != link:
            raise fields["link_name"].error(f"the position is that of another link, {link!r}")
        turn = frames.of(fields.get("header"))[:3, :3] @ from_quaternion(
            quaternion(fields["orientation"])
        )
        options["orientation"] = quaternion_of(np.asarray(turn))
        if angles := [fields[key].number() for key in keys if key in fields]:
            options["orientation_tolerance"] = min(angles)
    return position.build(Pose, link, center, **options)
