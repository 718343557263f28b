"""From an arm's free line to a `Route`, and the proof or the mending of curves through its sets."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.growth.joint_space import JointSpace, legs_of
from gcsplan.freespace.growth.tubes import Tube, counterexamples, cut_back, tubes_around
from gcsplan.gcs.metric import Metric
from gcsplan.planning.arm.contacts import tightened_for
from gcsplan.regions.route import Route


def route_along(space: JointSpace, line: Floats, metric: Metric, prefix: str) -> Route | None:
    """The last word on a line: None unless each of its legs is proved free."""
    is_short = len(line) == 2 and len(space.constraints) == 1
    for waypoints in (line,) if is_short else (space.with_bends(line, math.inf, False), line):
        if space.clear(waypoints[:-1], waypoints[1:]).all():
            return route_through(tubes_around(space, waypoints, prefix), waypoints, metric)
    return None


def route_through(tubes: tuple[Tube, ...], waypoints: Floats, metric: Metric) -> Route:
    names = tuple(str(tube.name) for tube in tubes)
    return Route(names, tubes, waypoints, metric.cost(waypoints))


def space_for(arm: Arm, curves: Sequence[Floats], line: Floats | None = None) -> JointSpace | None:
    """With meshes split as their ends need, and as a free `line` beside them does. None if an end
    collides or a limit is passed."""
    points, slack = np.concatenate(curves), 10 * JointSpace.round_off
    if (points < arm.robot.lower - slack).any() or (points > arm.robot.upper + slack).any():
        return None
    for end in points[[0, -1]]:
        # Not cut short, or a trajectory would be lost for a proof that takes a moment.
        arm, collision = examined(arm, end, Deadline())
        if collision is not None:
            return None
    has_hulls = any(part.can_tighten for _, part in arm.parts)
    if line is not None and has_hulls:
        arm = tightened_for(arm, legs_of(line))[0]
    return JointSpace(arm, points)


def certified(space: JointSpace | None, route: Route, curves: Sequence[Floats]) -> Route | None:
    """As `MotionSpace.certify`."""
    if space is None:
        return None
    if not len(faults := counterexamples(space, curves)):
        return route
    if len(tubes := [each for each in route.sets if isinstance(each, Tube)]) < len(route.sets):
        return None
    return replace(route, sets=cut_back(space, tubes, curves, faults))
