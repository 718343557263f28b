"""What is proved about a pose without solving for it: whether it is too far, and how far."""

from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.robot.link_frame import rotation_vectors
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose


class _Extent(NamedTuple):
    """A pose's point is within `radius` of the box, and its link within `angle` of `rotation`,
    after some turn about the `axis` if there is one."""

    lower: Floats
    upper: Floats
    radius: float
    rotation: Floats
    angle: float
    axis: Floats | None


def least_motion(first: Pose, second: Pose) -> Floats:
    """The metres and radians that a link must at least cover from one goal to another. Both are
    poses of the same point of the same link."""
    one, other = _extent(first), _extent(second)
    gaps = np.maximum(one.lower - other.upper, other.lower - one.upper).clip(0)
    axes = [each.axis for each in (one, other) if each.axis is not None]
    turn = one.rotation.T @ other.rotation
    if not axes:
        angle = float(norms(rotation_vectors(turn[None]))[0])
    elif norms(np.cross(axes[0], axes[-1])) < 1e-12:
        moved = turn @ axes[0]
        angle = float(np.arctan2(norms(np.cross(axes[0], moved)), axes[0] @ moved))
    else:
        angle = 0.0
    return np.maximum([norms(gaps) - one.radius - other.radius, angle - one.angle - other.angle], 0)


def beyond_reach(robot: Robot, pose: Pose) -> float:
    """The metres by which the position is proved too far for any joint values; else at most 0."""
    kinematics, extent = robot._kinematics, _extent(pose)
    frame, place = kinematics.links[pose.link]
    point, chain = place[:3, :3] @ pose.offset + place[:3, 3], kinematics.above(frame)
    # The first joint's mount stands still, so the arm reaches out from there.
    base = kinematics.mounts[chain[-1], 9:12] if chain else point
    reach = kinematics.reach(frame) - norms(base) + norms(point) if chain else 0.0
    return float(norms(base.clip(extent.lower, extent.upper) - base) - reach - extent.radius)


def _extent(pose: Pose) -> _Extent:
    region = pose.region
    lower, upper = (pose.position,) * 2 if region is None else (region.lower, region.upper)
    radius = pose.position_tolerance if pose._has_position else np.inf
    # Three turns in a row, or a rotation vector's parts, give at most the sum of their angles.
    angle = np.inf if pose.orientation is None else float(np.sum(pose.orientation_tolerance))
    return _Extent(lower, upper, radius, pose.matrix[:3, :3], angle, pose.free_axis)
