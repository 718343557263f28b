"""The joint values at which an arm's query may end, and the least cost of getting to any."""

import itertools
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import Collision, are_free, bodies_in, examined
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import Box, ConvexSet, Point
from gcsplan.job.rejected import MOST_REJECTED, Rejected
from gcsplan.planning.arm.blocked_boxes import collision_throughout
from gcsplan.planning.arm.bounds import least_cost, turns_towards
from gcsplan.planning.arm.postures import Postures, PostureSearch, costs_from, distinct, varied
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.robot.reach import beyond_reach

_MOST_GOALS, _NEAREST_GOALS = 16, 8
_MOST_TURNING = 6  # continuous joints that may go the long way round
_SAMPLES, _ROUNDS = 64, 20
_SECONDS_TO_EXPLAIN = 0.5  # at least, even if the time limit has passed


@dataclass(frozen=True, eq=False)
class Goals:
    """Free `points` (n, joints), the nearest first, for this `arm`.

    No path to the goal costs less than `bound`. If there are no points, `reason` says why, and the
    bound is infinite if that is a proof. Some of the postures that were `rejected` are kept.
    """

    arm: Arm
    points: Floats
    bound: float
    reason: str = ""
    rejected: tuple[Rejected, ...] = ()


def goals_for(
    arm: Arm, start: Floats, goal: ConvexSet | Pose, metric: Metric, deadline: Deadline
) -> Goals:
    robot, none = arm.robot, start[None][:0]
    if not isinstance(goal, Pose):
        goal = within_limits(robot, goal)
    elif (excess := beyond_reach(robot, goal)) > 0:
        return Goals(arm, none, np.inf, f"the goal is {excess:.3g} beyond the reach of {goal.link}")
    bound, rejected = least_cost(robot, metric, Point(start), goal), none
    search, random = PostureSearch(arm, metric), np.random.default_rng(0)
    for _ in range(1 if isinstance(goal, Point) else _ROUNDS):
        if isinstance(goal, Pose):
            (found,) = search.near([goal], start)
        else:
            found = postures_in(arm, goal, start, metric, random)
        if len(found.free):
            return Goals(arm, with_other_turns(arm, found.free, start, metric), bound)
        rejected = rejected if len(rejected) else found.rejected
        if deadline.expired:
            break
    if not len(rejected):
        reason = "no joint values were found that reach the goal's pose, though some may"
        return Goals(arm, none, bound, reason)
    # Only the hulls of meshes may be in the way.
    looks: list[tuple[Rejected, Collision]] = []
    patience = Deadline(max(deadline.remaining, _SECONDS_TO_EXPLAIN))
    for point in varied(rejected, MOST_REJECTED, 1):
        if looks and patience.expired:
            break
        tighter, collision = examined(arm, point, patience)
        if collision is None:
            return Goals(tighter, with_other_turns(tighter, point[None], start, metric), bound)
        looks.append((Rejected(point, bodies_in(arm, collision)), collision))
    shown, collision = tuple(each for each, _ in looks), looks[0][1]
    if isinstance(goal, Pose) or not rules_out(arm, goal, collision):
        words = "all joint values that were found for the goal collide; at the nearest"
        words = "at the goal" if isinstance(goal, Point) else words
        words = words if collision.owners else words.replace("collide", "break a rule")
        return Goals(arm, none, bound, f"{words}, {collision.words}", shown)
    return Goals(arm, none, np.inf, f"at the goal, {collision.words}", shown[:1])


def rules_out(arm: Arm, box: ConvexSet, collision: Collision) -> bool:
    """Whether a collision at one point of a box of joint values proves one at all of them."""
    if isinstance(box, Point):
        # A range that a continuous joint must keep may hold another of its turns.
        return collision.certain and bool(collision.owners or not arm.robot._periodic)
    return bool(collision.owners) and collision_throughout(arm, box) is not None


def within_limits(robot: Robot, place: ConvexSet) -> Box:
    lower, upper = (each.clip(robot.lower, robot.upper) for each in (place.lower, place.upper))
    return Point(lower) if isinstance(place, Point) else Box(lower, upper)


def postures_in(
    arm: Arm, box: ConvexSet, start: Floats, metric: Metric, random: np.random.Generator
) -> Postures:
    """The nearest point of a box of joint values, and samples of it. A single point is rejected,
    so that it gets a close look."""
    turns = turns_towards(arm.robot, box.center, start)
    lower, upper = box.lower + turns, box.upper + turns
    nearest = start.clip(lower, upper)[None]
    if isinstance(box, Point):
        return Postures(nearest[:0], nearest)
    points = np.concatenate([nearest, random.uniform(lower, upper, (_SAMPLES, len(start)))])
    points = points[costs_from(start, points, metric).argsort(kind="stable")]
    free = are_free(arm, points)
    return Postures(distinct(points[free]), distinct(points[~free]))


def with_other_turns(arm: Arm, points: Floats, start: Floats, metric: Metric) -> Floats:
    """A varied few of the points, and of their copies with continuous joints turned the long way
    round. The nearest is first."""
    robot, found, periodic = arm.robot, [points], arm.robot._periodic
    for point in points[:_MOST_GOALS] if periodic else ():
        ways = point - start
        turning = [axis for axis in np.argsort(-np.abs(ways)) if axis in periodic][:_MOST_TURNING]
        others = np.tile(point, (2 ** len(turning) - 1, 1))
        flips = np.array(list(itertools.product((0, 1), repeat=len(turning)))[1:])
        others[:, turning] -= flips * np.copysign(2 * np.pi, ways[turning])
        found.append(others)
    points = np.concatenate(found)
    points = points[are_free(arm, points)] if periodic and arm.constraints else points
    points = points[costs_from(start, points, metric).argsort(kind="stable")]
    # Of each way round, the nearest comes before the others.
    ways_round = np.round(turns_towards(robot, points, start))
    firsts = np.sort(np.unique(ways_round, axis=0, return_index=True)[1])[:_NEAREST_GOALS]
    unturned = varied(points[~ways_round.any(axis=1)], _MOST_GOALS, _NEAREST_GOALS)
    points = distinct(np.concatenate([unturned, points[firsts]]))
    return np.asarray(points[costs_from(start, points, metric).argsort(kind="stable")])
