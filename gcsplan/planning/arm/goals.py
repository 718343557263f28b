"""The joint values at which an arm's query may end, and the least cost of getting to any."""

import itertools
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import are_free, examined
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import ConvexSet, Point
from gcsplan.robot import inverse
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose

_MOST_GOALS = 16
_MOST_TURNING = 6  # continuous joints that may go the long way round
_SEEDS, _SEED_ROUNDS = 64, 12
_DISTINCT = 0.05  # radians


@dataclass(frozen=True, eq=False)
class Goals:
    """Free `points` (n, joints), the nearest first, for this `arm`.

    No path to the goal costs less than `bound`. If there are no points, `reason` says why, and the
    bound is infinite if that is a proof.
    """

    arm: Arm
    points: Floats
    bound: float
    reason: str = ""


def goals_for(
    arm: Arm, start: Floats, goal: ConvexSet | Pose, metric: Metric, deadline: Deadline
) -> Goals:
    robot, none = arm.robot, start[None][:0]
    if isinstance(goal, Pose):
        if (excess := inverse.beyond_reach(robot, goal)) > 0:
            return Goals(
                arm, none, np.inf, f"the goal is {excess:.3g} beyond the reach of {goal.link}"
            )
        bound = _pose_bound(robot, goal, start, metric)
    else:
        lower, upper = (
            corner.clip(robot.lower, robot.upper) for corner in (goal.lower, goal.upper)
        )
        turns = _turns(robot, (lower + upper) / 2, start)
        lower, upper = lower + turns, upper + turns
        bound = metric.cost(np.array([start, start.clip(lower, upper)]))
    bound *= metric.distance != "squared"  # ever more segments cost ever less
    random, nearest = np.random.default_rng(0), none
    for _ in range(1 if isinstance(goal, Point) else _SEED_ROUNDS):
        if isinstance(goal, Pose):
            found = _solutions(robot, goal, start, metric, random)
        else:
            spread = random.uniform(
                lower, upper, (0 if isinstance(goal, Point) else _SEEDS, len(start))
            )
            found = np.concatenate([start.clip(lower, upper)[None], spread])
        found = _nearest_first(found + _turns(robot, found, start), start, metric)
        nearest = nearest if len(nearest) else found[:1]
        if not isinstance(goal, Point) and len(free := found[are_free(arm, found)]):
            return Goals(arm, _with_other_turns(robot, free, start, metric), bound)
        if deadline.expired:
            break
    if not len(nearest):
        return Goals(
            arm,
            none,
            bound,
            "no joint values were found that reach the goal's pose, though some may",
        )
    arm, collision = examined(arm, nearest[0], deadline)
    if collision is None:
        return Goals(arm, _with_other_turns(robot, nearest, start, metric), bound)
    if isinstance(goal, Point):
        return Goals(
            arm, none, np.inf if collision.certain else bound, f"at the goal, {collision.words}"
        )
    return Goals(
        arm,
        none,
        bound,
        f"all joint values that were found for the goal collide; at the nearest, {collision.words}",
    )


def _solutions(
    robot: Robot, pose: Pose, start: Floats, metric: Metric, random: np.random.Generator
) -> Floats:
    """Half slide towards the start, and half stay spread out, for when those collide."""
    seeds = random.uniform(*robot._sampled_range, (_SEEDS, len(start)))
    seeds[: _SEEDS // 4] = start + np.linspace(0, 0.6, _SEEDS // 4)[:, None] * (
        seeds[: _SEEDS // 4] - start
    )
    near = np.where(np.arange(_SEEDS)[:, None] < _SEEDS // 2, start, seeds)
    there = start[None][inverse.meets(robot, pose, start[None])]
    return np.concatenate([there, inverse.solutions(robot, pose, seeds, metric.scale, near)])


def _pose_bound(robot: Robot, pose: Pose, start: Floats, metric: Metric) -> float:
    """The link moves at most Σ ρ |Δq| for the bounds ρ of its speed, and so does it turn."""
    needed, rates = inverse.least_motion(robot, pose, start)
    rates = rates / metric.scale
    most = rates.sum(axis=1) if metric.distance == "max" else norms(rates)
    return float((needed / np.where(most > 0, most, np.inf)).max())


def _turns(robot: Robot, points: Floats, start: Floats) -> Floats:
    """The whole turns of continuous joints that bring the points nearest to the start."""
    wraps = np.isin(np.arange(len(start)), robot._periodic)
    return np.asarray(2 * np.pi * np.round((start - points) / (2 * np.pi)) * wraps)


def _with_other_turns(robot: Robot, points: Floats, start: Floats, metric: Metric) -> Floats:
    found, periodic = [points], robot._periodic
    for point in points:
        ways = point - start
        turning = [axis for axis in np.argsort(-np.abs(ways)) if axis in periodic][:_MOST_TURNING]
        if turning:
            others = np.tile(point, (2 ** len(turning), 1))
            flips = np.array(list(itertools.product((0, 1), repeat=len(turning))))
            others[:, turning] -= flips * np.copysign(2 * np.pi, ways[turning])
            found.append(others)
    return _nearest_first(np.concatenate(found), start, metric)[:_MOST_GOALS]


def _nearest_first(points: Floats, start: Floats, metric: Metric) -> Floats:
    """Without those that are all but the same as a nearer one."""
    points = points[
        distances(metric.distance, (points - start) * metric.scale).argsort(kind="stable")
    ]
    kept: list[int] = []
    for index, point in enumerate(points):
        if len(kept) < _SEEDS and not (norms(points[kept] - point) < _DISTINCT).any():
            kept.append(index)
    return points[kept]
