"""From a `Keep`, as the user states it, to the constraint on a robot's postures."""

import numpy as np

from gcsplan.robot.constraints.axis import AxisWithin
from gcsplan.robot.constraints.inside import PointInside
from gcsplan.robot.constraints.protocol import PostureConstraint
from gcsplan.robot.constraints.ranges import JointRanges
from gcsplan.robot.keep import Keep
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.model import Robot


def constraint_of(robot: Robot, keep: Keep) -> PostureConstraint:
    """For a keep that has passed `check_keep`."""
    if keep.joints is not None:
        names, ranges = zip(*keep.joints, strict=True)
        return JointRanges(robot.joints, names, np.array(ranges))
    frame = LinkFrame(robot, robot._link_or_tool(keep.link, ("keep",)), keep.offset or (0, 0, 0))
    if keep.inside is not None:
        return PointInside(frame, keep.inside)
    assert keep.within is not None
    return AxisWithin(frame, np.array(keep.axis), np.array(keep.along), keep.within)
