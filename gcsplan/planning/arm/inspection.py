"""What a program may ask of an arm without planning: `Planner.ik` and `Planner.contacts`."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.contact import TooClose
from gcsplan.freespace.moving.clock import checked_time
from gcsplan.freespace.obstacles.table import moved
from gcsplan.gcs.metric import Metric
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import EXEMPT
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.postures import PostureSearch, costs_from, distinct
from gcsplan.planning.metric import metric_of
from gcsplan.planning.query import Query, movers_of
from gcsplan.planning.scene_kind import SceneKind
from gcsplan.robot.pose import Pose
from gcsplan.robot.reach import beyond_reach
from gcsplan.robot.shapes import Part
from gcsplan.scene.joint_ends import joint_values
from gcsplan.scene.model import Scene

_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 20
_CLOSER_LOOKS = 8  # at solutions that only the hull of a mesh may have rejected
_STEPS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3)  # metres


def inverse_kinematics(
    scene: Scene, kind: SceneKind, query: Query, time: float, pose: Any, near: Any
) -> Floats:
    arm = _arm_at(scene, kind, query, time, "ik")
    robot = arm.robot
    if not isinstance(pose, Pose):
        raise InputError(f"pose must be a gcsplan.Pose, not a {type(pose).__name__}", ("pose",))
    if near is None:
        near = np.clip(0.0, robot.lower, robot.upper) if scene.start is None else scene.start.center
    near = joint_values(robot, near, "near").clip(robot.lower, robot.upper)
    return _free_solutions(arm, robot._aimed(pose, ("pose",)), near, metric_of(scene))


def contacts(scene: Scene, kind: SceneKind, query: Query, time: float, q: Any) -> list[TooClose]:
    """The joint values may be past the limits, as a sensor's may."""
    arm = _arm_at(scene, kind, query, time, "contacts")
    return _too_close(arm, joint_values(arm.robot, q, "q"))


def _arm_at(scene: Scene, kind: SceneKind, query: Query, time: float, asked: str) -> Arm:
    """Among the obstacles as they are at this time."""
    if not isinstance(cell := getattr(kind, "cell", None), Workcell):
        raise InputError(f"{asked} is for a robot arm, and this is a {scene.kind} scene")
    now, stopped = checked_time(time, "time"), []
    for mover in movers_of(scene, query):
        if mover.during[0] <= now <= mover.during[1]:
            stopped.append(copy.copy(moved(mover.obstacle, mover.offset(now))))
            stopped[-1].name = mover.name
    return cell.arm(query.attached, (*query.obstacles, *stopped))


def _free_solutions(arm: Arm, pose: Pose, near: Floats, metric: Metric) -> Floats:
    """Joint values (n, joints) that meet the pose, are proved free and break no `keep`, by the cost
    of the straight move from `near`. A redundant arm has endlessly many, and these are a spread."""
    free = rejected = near[None][:0]
    search = PostureSearch(arm, metric)
    for done in range(0 if beyond_reach(arm.robot, pose) > 0 else _MOST_ROUNDS):
        if done >= _FEWEST_ROUNDS and len(free):
            break
        (found,) = search.near([pose], near)
        free, rejected = np.vstack([free, found.free]), np.vstack([rejected, found.rejected])
    if any(part.can_tighten for _, part in arm.parts):
        doubtful = _nearest_first(rejected, near, metric)[:_CLOSER_LOOKS]
        free = np.vstack([free, doubtful])
        free = free[[examined(arm, each, Deadline())[1] is None for each in free]]
    return _nearest_first(free, near, metric)


def _nearest_first(points: Floats, near: Floats, metric: Metric) -> Floats:
    return distinct(points[costs_from(near, points, metric).argsort(kind="stable")])


def _too_close(arm: Arm, values: Floats) -> list[TooClose]:
    """Each pair that is not proved to keep its gap at these joint values, the nearest first."""
    rest, found = copy.copy(arm), []
    rest.constraints = ()
    while (collision := examined(rest, values, Deadline())[1]) is not None:
        one, other = sorted(collision.owners)
        names = arm.name_of(one), arm.name_of(other)
        found.append(TooClose(names, _distance(arm, values, one, other, collision.certain)))
        rest = rest.with_gaps(_with_gap(rest.gaps.copy(), one, other, EXEMPT))
    return sorted(found, key=lambda each: each.distance)


def _with_gap(gaps: Floats, one: int, other: int, gap: float) -> Floats:
    gaps[one, other] = gap
    if other < len(gaps):
        gaps[other, one] = gap
    return gaps


def _distance(arm: Arm, values: Floats, one: int, other: int, is_certain: bool) -> float:
    """Between the true shapes of two owners: each search is for a pair of their solids that is
    nearer than the last."""
    required = float(arm.gaps[one, other])
    if any(owner in (one, other) and part.triangles is not None for owner, part in arm.parts):
        bodies = list(arm.bodies)
        for owner in {one, other} & set(range(len(bodies))):
            bodies[owner] = replace(bodies[owner], parts=tuple(map(_surface, bodies[owner].parts)))
        arm = arm.with_bodies(bodies)
    alone = arm.with_gaps(_with_gap(np.full_like(arm.gaps, EXEMPT), one, other, required))
    checker = alone.checker(still=other >= len(arm.bodies) and arm.bodies[one].frame == 0)
    spare, margin = math.inf, 1e-6 if is_certain else 1e-2
    for step in _STEPS:  # a longer one, if the last pair's own rounding is all that is found
        while True:
            (time,), (pair,) = checker.faults(values[None, None], min(margin, spare - step))
            if time < 0 or (nearer := checker.gap(values, pair)[1]) >= spare:
                break
            spare = nearer
    # Surfaces that are apart, in a certain collision: one body is inside the other.
    return spare + required if spare < math.inf else 0.0 if is_certain else required + margin


def _surface(part: Part) -> Part:
    return part if part.triangles is None else Part(Solids.hulls(part.triangles))
