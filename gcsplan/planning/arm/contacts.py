"""The first place at which an arm's motion is not proved free."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.contact import Contact
from gcsplan.geometry import bezier

_PAST_A_LIMIT = 1e-8  # radians or metres that are only rounding


def first_contact(arm: Arm, curves: Sequence[Floats]) -> Contact | None:
    """For Bézier curves (n, joints), one after another."""
    robot, degree = arm.robot, max(map(len, curves)) - 1
    arm, collision = examined(arm, curves[0][0], Deadline())
    if collision is not None:
        return Contact(0, 0.0, tuple(map(arm.name_of, collision.owners)), collision.certain)
    arm = examined(arm, curves[-1][-1], Deadline())[0]  # which splits the hulls that it needs
    points, checker = np.array([bezier.elevated(each, degree) for each in curves]), arm.checker()
    shares, pairs = checker.faults(points)
    beyond = (np.maximum(robot.lower - points, points - robot.upper) > _PAST_A_LIMIT).any(axis=1)
    for curve in np.flatnonzero((shares >= 0) | beyond.any(axis=1)).tolist():
        if shares[curve] < 0:
            return Contact(curve, 0.0, (robot.joints[beyond[curve].argmax()], "its limit"), False)
        bodies = tuple(map(arm.name_of, checker.owners(pairs[curve])))
        return Contact(curve, float(shares[curve]), bodies, False)
    return None
