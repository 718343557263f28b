"""The course that a step's line or approach asks of the tool."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.gcs.metric import Metric
from gcsplan.geometry.placement import pose_matrix
from gcsplan.job.steps import AnyOf, Doing, Line, To, choices_of
from gcsplan.planning.arm.bounds import Place, turns_towards
from gcsplan.robot.course import Course
from gcsplan.robot.inverse import Solver
from gcsplan.robot.limits import ROUNDING
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.robot.pose_goals import PoseGoals, fixed_by, is_placed_exactly

_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_SAME_POSTURE = ROUNDING + 1e-6  # radians; a place just past a joint limit is moved within it


def approach_course(robot: Robot, step: To, place: Place, arrival: Floats) -> Course:
    """It ends where the arm is at the joint values `arrival`."""
    if isinstance(place, Pose):
        kind = _kind(place.link, [place], place.offset)
    else:
        kind = _kind(robot._link_or_tool(None, ()), [])
    end, offset = LinkFrame(robot, kind.link, kind.offset).pose(arrival), np.asarray(step.approach)
    if isinstance(place, Pose) and place.orientation is not None:
        offset = end[:3, :3] @ offset
    positions, rotations = np.array([end[:3, 3] + offset, end[:3, 3]]), np.array([end[:3, :3]] * 2)
    return Course(kind, positions, rotations, np.zeros((1, 3)), step.tolerance)


def line_course(
    robot: Robot, metric: Metric, step: Line, choice: int | None, start: Floats
) -> Course | None:
    """From where the tool is at the joint values `start`. None if a place is out of reach.

    A place that is not an exact pose of the tool stands for its nearest posture. The tool may spin
    about a free axis, or turn at will, only if all the places let it.
    """
    frame = LinkFrame(robot, robot._link_or_tool(None, ()))
    corners, postures, here = [frame.pose(start)], {}, start
    if step.by is not None:
        shift = (corners[0][:3, :3] if step.frame == "tool" else np.eye(3)) @ np.asarray(step.by)
        end = pose_matrix(corners[0][:3, :3], corners[0][:3, 3] + shift)
        return Course.through(_kind(frame.link, []), [corners[0], end], step.tolerance)
    places = [choices_of(each)[choice or 0] for each in step.places]
    kind = _kind(frame.link, places)
    are_exact = [_is_exact(each, kind) for each in places]
    for place, is_exact in zip(places, are_exact, strict=True):
        if is_exact and all(are_exact):
            corners.append(place.matrix)
            continue
        if (found := nearest_posture(robot, metric, place, here)) is None:
            return None
        corners.append(place.matrix if is_exact else frame.pose(found))
        here, links = found, robot._kinematics.links
        if not isinstance(place, Pose) or links[place.link][0] != links[frame.link][0]:
            postures[len(corners) - 1] = here
    return Course.through(kind, corners, step.tolerance, postures)


def course_of(robot: Robot, metric: Metric, doing: Doing) -> Course:
    """The course of a line or an approach that has been planned."""
    step, line = doing.step, np.asarray(doing.line)
    if isinstance(step, To):
        place = choices_of(step.place)[doing.choice or _choice_at(robot, step.place, line[-1])]
        return approach_course(robot, step, place, line[-1])
    assert isinstance(step, Line)
    choice = doing.choice or (_choice_at(robot, step.places[0], line[-1]) if step.places else 0)
    course = line_course(robot, metric, step, choice, line[0])
    assert course is not None
    return course


def _kind(link: str, places: Sequence[Place], offset: Floats | None = None) -> Pose:
    """An exact pose that leaves as much of the orientation free as all of the places do."""
    orientation, axis, point = _UPRIGHT, None, np.zeros(3) if offset is None else offset
    poses = [each for each in places if isinstance(each, Pose) and each.link == link]
    if poses and len(poses) == len(places) and all((each.offset == point).all() for each in poses):
        axes = {None if each.free_axis is None else each.free_axis.tobytes() for each in poses}
        axis = poses[0].free_axis if len(axes) == 1 else None
        if all(each.orientation is None for each in poses):
            return Pose(link, np.zeros(3), offset=point)
    return Pose(link, np.zeros(3), orientation, free_axis=axis, offset=point)


def _is_exact(place: Place, kind: Pose) -> bool:
    """Whether it is a corner as it stands."""
    if not isinstance(place, Pose) or place.link != kind.link or place.offset.any():
        return False
    return is_placed_exactly(place) and fixed_by(place) >= fixed_by(kind)


def nearest_posture(robot: Robot, metric: Metric, place: Place, here: Floats) -> Floats | None:
    """At the place, by a local search that ignores obstacles."""
    if isinstance(place, Pose):
        goals = PoseGoals(robot, place, [place.matrix])
        (found,), (met,) = Solver(robot, metric.scale).solved(goals, here[None], None, here)
        return found if met else None
    turns = turns_towards(robot, place.center, here)
    nearest = here.clip(place.lower + turns, place.upper + turns)
    return np.asarray(nearest.clip(robot.lower, robot.upper))


def _choice_at(robot: Robot, place: Place | AnyOf, values: Floats) -> int:
    """The first of its choices that the joint values meet."""
    choices = choices_of(place)
    met = (k for k, each in enumerate(choices) if len(choices) == 1 or meets(robot, each, values))
    return next(met, 0)


def meets(robot: Robot, place: Place, values: Floats) -> bool:
    if isinstance(place, Pose):
        goals = PoseGoals(robot, place, [place.matrix])
        return bool(goals.rows(values[None], np.zeros(1, np.intp)).met[0])
    turned = values + turns_towards(robot, values, place.center)
    return bool(place._violation(turned) <= _SAME_POSTURE)
