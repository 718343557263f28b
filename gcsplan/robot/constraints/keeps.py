"""From a `Keep`, as the user states it, to the constraint on a robot's postures."""

import numpy as np

from gcsplan.errors import InputError, Key, suggestion
from gcsplan.robot.constraints.axis import AxisWithin
from gcsplan.robot.constraints.inside import PointInside
from gcsplan.robot.constraints.protocol import PostureConstraint
from gcsplan.robot.constraints.ranges import JointRanges
from gcsplan.robot.keep import Keep
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.model import Robot


def constraint_of(robot: Robot, keep: Keep, key: Key = ("keep",)) -> PostureConstraint:
    """Raises InputError, at `key`, for a link or joint that the robot lacks."""
    if not isinstance(keep, Keep):
        raise InputError("keep is a list of gcsplan.Keep", key)
    if keep.joints is not None:
        names, ranges = zip(*keep.joints, strict=True)
        for name in names:
            if name not in robot.joints:
                cause = f"no joint named {name!r} moves; {suggestion(name, robot.joints)}"
                raise InputError(cause, (*key, "joints", name))
        return JointRanges(robot.joints, names, np.array(ranges))
    link = robot._link_or_tool(keep.link, (*key, "link"))
    frame = LinkFrame(robot, link, keep.offset or (0, 0, 0))
    if keep.inside is not None:
        return PointInside(frame, keep.inside)
    assert keep.within is not None
    return AxisWithin(frame, np.array(keep.axis), np.array(keep.along), keep.within)
