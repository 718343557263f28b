"""A request's goal_constraints, as boxes of joint values and as poses. Any one will do."""

import math
from typing import Any

import numpy as np

from gcsplan.errors import InputError
from gcsplan.geometry import Ball, Box, ConvexSet, Point
from gcsplan.geometry.placement import quaternion_of
from gcsplan.robot.pose import Pose
from gcsplan.scene.moveit.constraints import Constraints, read_constraints
from gcsplan.scene.moveit.frames import Situation
from gcsplan.scene.moveit.messages import Fields, entries, warn
from gcsplan.scene.node import Node

AS_HELD = 1e-3  # how far a reading may be from the range that its held joint must be in
_NO_TOLERANCE = 1e-12  # Robowflex writes the machine's epsilon for none


def read_goals(situation: Situation, request: Fields) -> list[ConvexSet | Pose]:
    """At least one. A goal that the group's joints cannot meet is left out, with a warning."""
    goals: list[ConvexSet | Pose] = []
    unmet = []
    for node in entries(request, "goal_constraints"):
        wanted = read_constraints(situation, node, on_path=False)
        if cause := why_unmet(situation, wanted):
            unmet.append((node, cause))
        elif wanted.positions or wanted.orientations:
            goals += _poses(situation, wanted, node)
        else:
            goals.append(_joint_values(situation, wanted, node))
    for node, cause in unmet:
        if not goals:
            raise node.error(cause)
        warn(node, f"{cause}; this goal is passed over")
    return goals


def why_unmet(situation: Situation, wanted: Constraints) -> str:
    """Why no values of the joints that move lie in the ranges, or nothing if some do."""
    robot = situation.robot
    for name, (lower, upper) in wanted.joints.items():
        if name not in robot.joints:
            held, middle = robot._resting[name], (lower + upper) / 2
            away = held - middle
            away = math.remainder(away, math.tau) if math.isinf(robot._range(name)[0]) else away
            if abs(away) > upper - middle + AS_HELD:
                return (
                    f"{name} must be {middle:g}, but it is held at {held:g}; "
                    "choose a group in which it moves"
                )
        else:
            at = robot.joints.index(name)
            allowed = np.clip(0.0, robot.lower[at], robot.upper[at])
            try:  # on the range's value that is nearest to an allowed one
                robot._within(name, float(np.clip(allowed, lower, upper)), (), past_soft=True)
            except InputError as error:
                return error.cause
    return ""


def _joint_values(situation: Situation, wanted: Constraints, node: Node) -> ConvexSet:
    """A joint that is not named is free, and the shortest path leaves it alone if it can."""
    robot = situation.robot
    if not wanted.joints.keys() & set(robot.joints):
        raise node.error(f"the goal names none of the joints that move: {', '.join(robot.joints)}")
    ranges = []
    for name in robot.joints:
        lower, upper = robot._range(name)
        if math.isinf(upper):
            lower, upper = situation.value(name) - math.pi, situation.value(name) + math.pi
        ranges.append(wanted.joints.get(name, (lower, upper)))
    lowers, uppers = np.transpose(ranges)
    if (uppers - lowers).max() <= _NO_TOLERANCE:
        return Point((lowers + uppers) / 2)
    return Box(lowers, uppers)


def _poses(situation: Situation, wanted: Constraints, node: Node) -> list[Pose]:
    """One for each shape of the position's region."""
    if moving := [name for name in wanted.joints if name in situation.robot.joints]:
        raise node.error(
            f"a goal constrains either joints or a link, but this has both, such as {moving[0]}"
        )
    links = {each.link for each in wanted.positions} | {each.link for each in wanted.orientations}
    if len(wanted.positions) > 1 or len(wanted.orientations) > 1 or len(links) > 1:
        raise node.error("a goal has at most one position and one orientation, of the same link")
    link, options = links.pop(), dict[str, Any]()
    for each in wanted.orientations:
        tolerances = each.tolerances.copy()
        if each.parameterization == "euler":  # MoveIt's middle angle never passes a right angle
            tolerances[1] = min(tolerances[1], math.pi / 2)
        options = {
            "orientation": quaternion_of(each.rotation),
            "orientation_tolerance": tolerances,
            "parameterization": each.parameterization,
        }
    if not wanted.positions:
        return [node.build(Pose, link, **options)]
    poses = []
    for region in wanted.positions[0].regions:
        place: dict[str, Any]
        if isinstance(region.inner, Ball):
            place = {"position": region.inner.center, "position_tolerance": region.inner.radius}
        else:
            # The tolerance widens only what the lower bound and a proof of no reach cover.
            place = {"region": region.inner, "position_tolerance": region.shortfall}
        poses.append(node.build(Pose, link, offset=wanted.positions[0].offset, **place, **options))
    return poses
