"""A trajectory_msgs/JointTrajectory, alone or inside a message that carries one."""

from dataclasses import replace

import numpy as np

from gcsplan.errors import InputError
from gcsplan.geometry import Point
from gcsplan.planning.verification.samples import MOST_POINTS, Motion, Samples
from gcsplan.scene.model import Scene
from gcsplan.scene.moveit.messages import entries
from gcsplan.scene.node import Node

# MoveIt's RobotTrajectory holds one, and so does the goal of a FollowJointTrajectory action.
WRAPPERS = "joint_trajectory", "trajectory"
_BASE_MOTIONS = "multi_dof_joint_trajectory", "multi_dof_trajectory"
_TOLERANCES = (
    "path_tolerance",
    "goal_tolerance",
    "goal_time_tolerance",
    "component_path_tolerance",
    "component_goal_tolerance",
)
_DERIVATIVES = "positions", "velocities", "accelerations"
# What each key of a Duration counts, in ROS 2 and in ROS 1.
_SECONDS = {"sec": 1.0, "nanosec": 1e-9, "secs": 1.0, "nsecs": 1e-9}


def read_joint_trajectory(top: Node, scene: Scene) -> Motion:
    """The motion that the controller would make of it. Raises InputError."""
    fields = _unwrapped(top).fields(("joint_names", "points"), ("header",))
    names = [each.text() for each in entries(fields, "joint_names")]
    if not names or not (points := entries(fields, "points")):
        raise top.error("the trajectory has no points, or no joint_names")
    if len(points) > MOST_POINTS:
        raise fields["points"].error(f"there are more points than the limit of {MOST_POINTS:,}")
    times, states, orders = np.empty(len(points)), np.zeros((len(points), 3, len(names))), []
    for k, point in enumerate(points):
        # The last key of a point that ROS prints is its time, so a cut-off file lacks that.
        given = point.fields(("positions", "time_from_start"), (*_DERIVATIVES[1:], "effort"))
        times[k], order = _seconds(given["time_from_start"]), -1
        for row, key in enumerate(_DERIVATIVES):
            values = given[key].numbers() if key in given else []
            if (values or not row) and len(values) != len(names):
                cause = f"there are {len(values)} {key}, but {len(names)} joint_names"
                raise given[key].error(cause)
            if values and order < row - 1:
                raise given[key].error("the controller takes accelerations only with velocities")
            if values:
                states[k, row], order = values, row
        orders.append(order)
    samples = fields["points"].build(Samples, times, states, orders)
    heading = None
    is_spare = "yaw" not in scene.axes if scene.axes else len(names) > scene.dimension
    if "yaw" in names and is_spare and scene.robot is None:
        at = names.index("yaw")
        heading = Samples(times, states[..., [at]], orders).motion()
        samples, names = (
            Samples(times, np.delete(states, at, 2), orders),
            names[:at] + names[at + 1 :],
        )
    samples = fields["joint_names"].build(samples.on_axes, names, scene)
    return replace(points[0].build(_from_the_start, samples, scene), heading=heading)


def _unwrapped(node: Node) -> Node:
    while node.is_mapping and node.entries().keys() & set(WRAPPERS):
        fields = node.fields(optional=(*WRAPPERS, *_BASE_MOTIONS, *_TOLERANCES))
        for key in _BASE_MOTIONS:
            if key in fields and entries(fields[key].entries(), "points"):
                raise fields[key].error("a base that moves cannot be checked")
        if len(inner := [fields[key] for key in WRAPPERS if key in fields]) != 1:
            raise node.error("this must hold one trajectory")
        (node,) = inner
    return node


def _seconds(node: Node) -> float:
    """From a Duration, or from a number of seconds as Robowflex writes it."""
    if node.is_mapping:
        parts = node.fields(optional=_SECONDS)
        seconds = sum(_SECONDS[key] * part.number() for key, part in parts.items())
    else:
        seconds = node.number()
    if seconds < 0:
        raise node.error("time_from_start must not be negative")
    return seconds


def _from_the_start(samples: Samples, scene: Scene) -> Motion:
    """Before its first point's time, the controller moves there from wherever the robot is."""
    first, notes = float(samples.times[0]), []
    if first > 0 and isinstance(scene.start, Point):
        start = np.zeros_like(samples.states[:1])
        start[0, 0] = scene.start.center
        states = np.concatenate([start, samples.states])
        samples = Samples(np.append(0.0, samples.times), states, [2, *samples.orders])
        notes.append(
            f"its first point is at {first:g} s, so it begins at rest at the scene's start"
        )
    elif first > 0 and len(samples.times) == 1:
        raise InputError("the one point is reached from the robot's state; give the scene a start")
    elif first > 0:
        notes.append(
            f"the {first:g} s in which the controller moves to the first point are not checked; "
            "give the scene a start"
        )
    return samples.motion(notes)
