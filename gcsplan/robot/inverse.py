"""Inverse kinematics by damped least squares, from many seeds at once."""

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.geometry.placement import quaternion_of
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose

_METRES_A_RADIAN = 0.3  # how an error of orientation weighs against one of position
_LONGEST_STEP = 0.5  # radians
_STEPS, _SLIDING_STEPS = 36, 20
_SPARED = 0.9  # the share of a tolerance that a solution may use
_LEAST_DAMPING = 1e-10  # square metres; keeps the step finite at a singularity


def pose_errors(robot: Robot, pose: Pose, values: Floats) -> tuple[Floats, Floats]:
    """For joint values (n, joints): the move and the turn (n, 6) that would bring the link to the
    pose, and their Jacobians. Without an orientation there is only the move."""
    kinematics, target = robot._kinematics, pose.matrix
    frames = kinematics.frames(values)
    link = kinematics.link_pose(frames, pose.link)
    point = link[:, :3, :3] @ pose.offset + link[:, :3, 3]
    jacobians = kinematics.jacobian(frames, pose.link, point)
    if pose.orientation is None:
        return pose.position - point, jacobians[:, :3]
    quaternions = quaternion_of(target[:3, :3] @ link[:, :3, :3].mT)
    sines = norms(quaternions[:, :3])
    angles = 2 * np.arctan2(sines, quaternions[:, 3]) / np.maximum(sines, 1e-300)
    return np.hstack([pose.position - point, quaternions[:, :3] * angles[:, None]]), jacobians


def meets(robot: Robot, pose: Pose, values: Floats) -> Bools:
    errors = pose_errors(robot, pose, values)[0]
    is_there = norms(errors[:, :3]) <= pose.position_tolerance
    return is_there & (norms(errors[:, 3:]) <= pose.orientation_tolerance)


def solutions(
    robot: Robot, pose: Pose, seeds: Floats, weights: Floats, near: Floats | None = None
) -> Floats:
    """What the seeds (n, joints) converge to, within the joint limits and the pose's tolerances.

    With `near`, each also slides towards those joint values, as far as the pose leaves it free to.
    """
    values, size = seeds.clip(robot.lower, robot.upper), 3 if pose.orientation is None else 6
    scales = np.repeat([1.0, _METRES_A_RADIAN], 3)[:size]
    tolerances = (
        _SPARED * np.array([pose.position_tolerance, pose.orientation_tolerance])[: size // 3]
    )
    freedom, steps = np.ones_like(values) * weights.min() / weights, np.zeros_like(values)
    for step in range(_STEPS):
        errors, jacobians = pose_errors(robot, pose, values)
        sliding = near is not None and step < _SLIDING_STEPS
        parts = errors.reshape(len(values), -1, 3)
        if near is not None or step >= _SLIDING_STEPS:
            # Only what lies beyond the tolerance is an error, so a loose goal stays loose.
            beyond = np.maximum(0.0, 1 - tolerances / np.maximum(norms(parts), 1e-300))
            errors = (parts * beyond[..., None]).reshape(errors.shape)
        if not sliding and (norms(parts) <= tolerances / _SPARED).all():
            break
        # A joint that pushes on its limit is left out for a step, and the others make up for it.
        stuck = ((values <= robot.lower) & (steps < 0)) | ((values >= robot.upper) & (steps > 0))
        units = freedom * ~stuck
        errors, rows = errors * scales, jacobians * scales[:, None] * units[:, None]
        wish = (
            0.3 * (near - values) / freedom * ~stuck if near is not None and sliding else 0 * values
        )
        damping = (0.2 * norms(errors) ** 2 + _LEAST_DAMPING)[:, None, None] * np.eye(size)
        pulls = np.linalg.solve(
            rows @ rows.mT + damping, errors[..., None] - rows @ wish[..., None]
        )
        steps = units * (wish + (rows.mT @ pulls)[..., 0])
        steps *= np.minimum(1.0, _LONGEST_STEP / np.maximum(norms(steps), 1e-300))[:, None]
        values = (values + steps).clip(robot.lower, robot.upper)
    return values[meets(robot, pose, values)]


def least_motion(robot: Robot, pose: Pose, start: Floats) -> tuple[Floats, Floats]:
    """Metres and radians that the link must at least cover, and (2, joints) at most how much of
    each a unit of a joint gives."""
    (errors,), _ = pose_errors(robot, pose, start[None])
    needed = [
        norms(errors[:3]) - pose.position_tolerance,
        norms(errors[3:]) - pose.orientation_tolerance,
    ]
    return np.maximum(needed, 0.0), robot._kinematics.speed_bounds(pose.link, pose.offset)


def beyond_reach(robot: Robot, pose: Pose) -> float:
    """The metres by which the position is proved too far for any joint values; else at most 0."""
    kinematics = robot._kinematics
    frame, place = kinematics.links[pose.link]
    point, chain = place[:3, :3] @ pose.offset + place[:3, 3], kinematics.above(frame)
    # The first joint's mount stands still, so the arm reaches out from there.
    base = kinematics.mounts[chain[-1], 9:12] if chain else point
    reach = kinematics.reach(frame) - norms(base) + norms(point) if chain else 0.0
    return float(norms(pose.position - base) - reach - pose.position_tolerance)
