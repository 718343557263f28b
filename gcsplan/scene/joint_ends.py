"""An arm's start and goal: joint values in a list, by name, as an SRDF's state, or a pose."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError, suggestion
from gcsplan.geometry import Box, ConvexSet, Point
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose

_AS_HELD = 1e-3  # how far a reading may be from the value at which its joint is held


def joint_end(robot: Robot, given: Any, key: str, past_soft: bool = False) -> ConvexSet | Pose:
    """The start or goal (`key`). A goal may also be a Box of joint values."""
    if isinstance(given, Mapping) and given.keys() == {"pose"}:
        given = Pose(**given["pose"]) if isinstance(given["pose"], Mapping) else given["pose"]
    if isinstance(given, Pose):
        if key != "goal":
            raise InputError("only a goal can be a pose; give the start's joint values", (key,))
        return robot._aimed(given, (key, "pose"))
    if isinstance(given, str):
        given = _state(robot, given, key)
    if isinstance(given, Mapping):
        given = _in_order(
            robot, given["joints"] if isinstance(given.get("joints"), Mapping) else given, key
        )
    place = given if isinstance(given, ConvexSet) else Point(finite_array(given, key, 1))
    if place.dimension != len(robot.joints):
        moving = f"{len(robot.joints)} joints move: {', '.join(robot.joints)}"
        raise InputError(f"{key} has {place.dimension} values, but {moving}", (key,))
    if not isinstance(place, Box if key == "goal" else Point):
        raise InputError(
            "an arm starts at a point, and its goal is a point, a box or a pose", (key,)
        )
    nearest = np.clip(place.center.clip(robot.lower, robot.upper), place.lower, place.upper)
    for name, value in zip(robot.joints, nearest.tolist(), strict=True):
        robot._within(name, value, (key,), past_soft)
    return place


def joint_values(robot: Robot, given: Any, key: str) -> Floats:
    """From a list, a mapping by name, or the name of a state; whether within the limits or not."""
    if isinstance(given, str):
        given = _state(robot, given, key)
    if isinstance(given, Mapping):
        given = _in_order(robot, given.get("joints", given), key)
    return robot._values(given, key)


def _state(robot: Robot, name: str, key: str) -> dict[str, float]:
    states = robot._srdf.states
    if name not in states:
        advice = (
            suggestion(name, states)
            if states
            else "give joint values, or an srdf with named states"
        )
        raise InputError(f"there is no state named {name!r}; {advice}", (key,))
    by_group = states[name]
    chosen = [*by_group.values(), by_group.get(robot.group or "", {})]
    return {
        joint: value for each in chosen for joint, value in each.items() if joint in robot.joints
    }


def _in_order(robot: Robot, values: Mapping[str, Any], key: str) -> list[Any]:
    """Other joints may be named too, as they are in a JointState message."""
    if missing := [name for name in robot.joints if name not in values]:
        strangers = [str(name) for name in values if name not in robot._description.joints]
        hint = (
            f"; there is no joint {strangers[0]!r}, {suggestion(strangers[0], missing)}"
            if strangers
            else ""
        )
        raise InputError(f"{key} has no value for {', '.join(missing)}{hint}", (key,))
    for name, held in robot._resting.items():
        if name in values and abs(finite_array(values[name], key, 0) - held) > _AS_HELD:
            cause = f"{name} does not move, and is held at {held:g}"
            advice = "put its value under the robot's hold"
            raise InputError(f"{cause}; {advice}", (key, "joints", name))
    return [values[name] for name in robot.joints]
