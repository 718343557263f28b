"""A MotionPlanRequest's start, and how it slows the robot down."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.errors import InputError
from gcsplan.robot.model import Robot
from gcsplan.scene.moveit.frames import Situation
from gcsplan.scene.moveit.messages import Fields, entries, fields_of, number_of, text_of, warn
from gcsplan.scene.moveit.objects import attach
from gcsplan.scene.node import Node, read_document
from gcsplan.trajectory.limits import Limits

_AT_REST = 0.01  # radians or metres a second; an encoder's noise is below this
# Pilz's planners, for which the name says what shape the tool's path has.
_SHAPED_PATHS = ("LIN", "CIRC", "POLYLINE")
_SPEED_LINKS = ("cartesian_speed_limited_link", "cartesian_speed_end_effector_link")  # new, old


def read_request(path: Path) -> Fields:
    """The fields of a MotionPlanRequest, if it asks for nothing that would be lost."""
    top = read_document(path)
    is_request = top.is_mapping and any("goal" in key.casefold() for key in top.entries())
    fields = fields_of(top, "MotionPlanRequest") if is_request else {}
    if not entries(fields, "goal_constraints"):
        raise top.error("this is not a MoveIt request: it has no goal_constraints")
    if (planner := text_of(fields, "planner_id")) in _SHAPED_PATHS:
        raise fields["planner_id"].error(
            f"{planner} prescribes the tool's path, which would not be kept; "
            "give a line under the scene's steps, or remove planner_id"
        )
    stages = fields_of(fields.get("trajectory_constraints"), "TrajectoryConstraints")
    if entries(stages, "constraints"):
        raise stages["constraints"].error(
            "trajectory_constraints are not supported, and would not be kept; "
            "give places to pass through as the scene's steps"
        )
    return fields


def apply_start_state(situation: Situation, node: Node | None) -> None:
    """Change the scene's state by what the request's gives."""
    state = fields_of(node, "RobotState")
    situation.set_joints(state)
    listed = entries(state, "attached_collision_objects")
    named = {attach(situation, each, may_remove=True) for each in listed}
    joints = fields_of(state.get("joint_state"), "JointState")
    is_whole = entries(joints, "name") and not ("is_diff" in state and state["is_diff"].boolean())
    if node and is_whole and (kept := [name for name in situation.loads if name not in named]):
        warn(
            node,
            f"this is no diff, so MoveIt would forget the scene's attached {', '.join(kept)}; "
            "here the robot still carries it",
        )
    speeds = zip(entries(joints, "name"), entries(joints, "velocity"), strict=False)
    for name, speed in speeds:
        is_unknown = speed.text().strip(".").casefold() == "nan"  # as drivers without it publish
        is_planned = name.text() in situation.robot.joints
        if is_planned and not is_unknown and abs(speed.number()) > _AT_REST:
            advice = "the plan starts at rest unless trajectory has a start_velocity"
            warn(speed, f"{name.text()} is moving, but {advice}")
            break


def read_start(situation: Situation, request: Fields) -> dict[str, Any]:
    """`start`, if the states give one."""
    robot = situation.robot
    nodes = {name: situation.joints[name] for name in robot.joints if name in situation.joints}
    if nodes and (missing := [name for name in robot.joints if name not in nodes]):
        node = request.get("start_state", request["goal_constraints"])
        raise node.error(f"the start has no value for {', '.join(missing)}")
    start = {
        name: node.build(robot._within, name, node.number(), (), past_soft=True)
        for name, node in nodes.items()
    }
    return {"start": {"joints": start}} if start else {}


def slowed_limits(robot: Robot, request: Fields, given: Any) -> dict[str, Any]:
    """`trajectory`: the given Limits or their keys, within what the scaling factors allow.

    A factor replaces the default of joint_limits.yaml, and one of zero leaves that.
    """
    factors = {}
    for key in ("max_velocity", "max_acceleration"):
        factor = number_of(request, name := f"{key}_scaling_factor")
        if not 0 <= factor <= 1:
            warn(request[name], f"{factor:g} is not between 0 and 1, so it is passed over")
        elif 0 < factor < 1 or (factor == 1 and key in robot._default_scaling):
            factors[key] = factor
    if not factors or not isinstance(given, Limits | Mapping | None):
        return {}
    own: Any = vars(given) if isinstance(given, Limits) else given or {}
    try:
        limits = Limits(**{key: own.get(key) for key in factors})
        limits._check_dimension(len(robot.joints))
        slowed = {key: _slowed(robot, key, factors[key], getattr(limits, key)) for key in factors}
        merged = replace(given, **slowed) if isinstance(given, Limits) else {**own, **slowed}
    except InputError as error:
        raise InputError(error.cause, ("trajectory", *error.key)) from None
    return {"trajectory": merged}


def with_tool_speed(robot: Robot, request: Fields, given: Any) -> tuple[Robot, Any]:
    """The robot with the link of `max_cartesian_speed` for its tool, and the given Limits or their
    keys with that speed, unless their own is lower."""
    if (speed := number_of(request, "max_cartesian_speed")) <= 0:
        return robot, given
    key = next((each for each in _SPEED_LINKS if text_of(request, each)), "max_cartesian_speed")
    if not (link := text_of(request, key) if key in _SPEED_LINKS else robot.tool):
        raise request[key].error(f"name its link in {_SPEED_LINKS[0]}, or as the robot's tool")
    request[key].build(robot._known_link, link, ())
    if robot.tool not in (None, link):
        cause = f"only the speed of the robot's tool can be limited, and that is {robot.tool!r}"
        raise request[key].error(f"{cause}, not {link!r}")
    robot = copy.copy(robot)
    robot.tool = link
    if not isinstance(given, Limits | Mapping | None):
        return robot, given
    own = (vars(given) if isinstance(given, Limits) else given or {}).get("max_tool_speed")
    if own is not None and not (isinstance(own, Real) and float(own) > speed):
        return robot, given
    if isinstance(given, Limits):
        return robot, replace(given, max_tool_speed=speed)
    return robot, {**(given or {}), "max_tool_speed": speed}


def _slowed(robot: Robot, key: str, factor: float, own: float | Floats | None) -> Any:
    """A bound within both the user's `own` and the `factor` times the robot's.

    Where the robot's files state none, the factor applies to the user's.
    """
    if own is None:
        return factor * robot._rates_or_assumed(key)
    if np.isinf(rates := robot._rate_limits(key)).all():
        return factor * own
    rates = factor * np.where(np.isinf(rates), own, rates)
    if np.ndim(own):
        return np.minimum(own, rates)
    # One is on the norm and the other on each joint, so take a bound that lies inside both.
    return rates if norms(rates) <= own else min(own, float(rates.min()))
