"""What is proved about poses without solving for them: whether they are too far, and how far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose


class Extents(NamedTuple):
    """Where a frame can be at each of n places: its origin within `radii` (n,) of the boxes from
    `lower` to `upper` (n, 3), and its rotation within `angles` (n,) of `rotations` (n, 3, 3)."""

    lower: Floats
    upper: Floats
    radii: Floats
    rotations: Floats
    angles: Floats

    @staticmethod
    def of(poses: Sequence[Pose | None], axis: Floats | None) -> "Extents":
        """With an `axis` of the frame, the angles are those of that axis alone. None is a place
        of which nothing is known."""
        rows = [_extent(each, axis) for each in poses]
        return Extents(*(np.array(column) for column in zip(*rows, strict=True)))


def least_motions(firsts: Extents, seconds: Extents, axis: Floats | None) -> Floats:
    """(m, n, 2): the metres and radians that the frame must at least cover from each of m places
    to each of n."""
    gaps = np.maximum(firsts.lower[:, None] - seconds.upper, seconds.lower - firsts.upper[:, None])
    if axis is None:
        cosines = (firsts.rotations.reshape(-1, 9) @ seconds.rotations.reshape(-1, 9).T - 1) / 2
    else:
        cosines = (firsts.rotations @ axis) @ (seconds.rotations @ axis).T
    metres = norms(gaps.clip(0)) - firsts.radii[:, None] - seconds.radii
    # The addend covers the rounding, to which a small angle is sensitive.
    radians = np.arccos((cosines + 1e-14).clip(-1, 1)) - firsts.angles[:, None] - seconds.angles
    return np.stack([metres, radians], axis=-1).clip(0)


def beyond_reach(robot: Robot, pose: Pose) -> float:
    """The metres by which the position is proved too far for any joint values; else at most 0."""
    kinematics, (lower, upper, radius) = robot._kinematics, _position_extent(pose)
    frame, place = kinematics.links[pose.link]
    point, chain = place[:3, :3] @ pose.offset + place[:3, 3], kinematics.above(frame)
    # The first joint's mount stands still, so the arm reaches out from there.
    base = kinematics.mounts[chain[-1], 9:12] if chain else point
    reach = kinematics.reach(frame) - norms(base) + norms(point) if chain else 0.0
    return float(norms(base.clip(lower, upper) - base) - reach - radius)


def _position_extent(pose: Pose) -> tuple[Floats, Floats, float]:
    region = pose.region
    lower, upper = (pose.position,) * 2 if region is None else (region.lower, region.upper)
    return lower, upper, pose.position_tolerance if pose._has_position else np.inf


def _extent(pose: Pose | None, axis: Floats | None) -> tuple[Floats, Floats, float, Floats, float]:
    if pose is None:
        return np.zeros(3), np.zeros(3), np.inf, np.eye(3), np.inf
    free = pose.free_axis
    spins_about_it = free is None or (axis is not None and norms(np.cross(free, axis)) < 1e-12)
    # Three turns in a row, or a rotation vector's parts, give at most the sum of their angles.
    angle = float(np.sum(pose.orientation_tolerance))
    angle = angle if pose.orientation is not None and spins_about_it else np.inf
    return *_position_extent(pose), pose.matrix[:3, :3], angle
