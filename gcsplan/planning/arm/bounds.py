"""Lower bounds on an arm's cost that hold over all of joint space."""

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import ConvexSet, Point
from gcsplan.geometry.placement import quaternion_of
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.robot.reach import least_motion


def least_cost(
    robot: Robot, metric: Metric, first: ConvexSet | Pose, second: ConvexSet | Pose
) -> float:
    """Of any motion from one place to the other. A set is a box of joint values."""
    if metric.distance == "squared":  # ever more segments cost ever less
        return 0.0
    if isinstance(first, ConvexSet) and isinstance(second, ConvexSet):
        lower, upper = second.lower - first.upper, second.upper - first.lower
        turns = turns_towards(robot, (lower + upper) / 2, 0 * lower)
        return metric.cost(np.array([0 * lower, np.clip(0.0, lower + turns, upper + turns)]))
    pose, other = (first, second) if isinstance(first, Pose) else (second, first)
    assert isinstance(pose, Pose)
    frame = LinkFrame(robot, pose.link, pose.offset)
    if isinstance(other, Point):
        other = pose_at(frame, other.center, pose.offset)
    if (
        not isinstance(other, Pose)
        or other.link != pose.link
        or (other.offset != pose.offset).any()
    ):
        return 0.0
    return cost_of_motion(frame, metric, least_motion(other, pose))


def cost_of_motion(frame: LinkFrame, metric: Metric, needed: Floats) -> float:
    """The least cost of moving the frame by `needed[0]` metres and turning it by `needed[1]`
    radians. It moves at most Σ ρ |Δq| for the bounds ρ of its speed, and so does it turn."""
    rates = frame.first / metric.scale
    most = rates.sum(axis=1) if metric.distance == "max" else norms(rates)
    return float((needed / np.where(most > 0, most, np.inf)).max()) * (metric.distance != "squared")


def pose_at(frame: LinkFrame, values: Floats, offset: Floats) -> Pose:
    """Exactly where the frame is."""
    matrix = frame.pose(values)
    return Pose(
        frame.link,
        matrix[:3, 3],
        quaternion_of(matrix[:3, :3]),
        position_tolerance=0,
        orientation_tolerance=0,
        offset=offset,
    )


def turns_towards(robot: Robot, points: Floats, target: Floats) -> Floats:
    """The whole turns of continuous joints that bring the points nearest to the target."""
    wraps = np.zeros(points.shape[-1])
    wraps[list(robot._periodic)] = 2 * np.pi
    return np.asarray(np.round((target - points) / (2 * np.pi)) * wraps)
