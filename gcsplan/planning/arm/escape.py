"""The way out for an arm that starts nearer to an obstacle than the clearance."""

from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import are_free, bodies_in, examined
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.freespace.growth.tubes import tubes_around
from gcsplan.gcs.metric import Metric
from gcsplan.planning.arm.postures import costs_from
from gcsplan.planning.arm.routes import route_through
from gcsplan.regions.route import Route
from gcsplan.robot.inverse import Solver

_SLACK = 1e-6  # metres by which a pair may seem to get nearer, so that it can be proved not to
_ROUGH = 0.02  # the share by which the distance of two solids that are not round may be off
_MOST_PAIRS = 1000
_TRIES, _ROUNDS = 48, 12


class Departure(NamedTuple):
    """The free `point` from which `arm` sets out, and the `route` there if it has had to escape.
    Or else the `fault` of the start, and the `bodies` in it."""

    arm: Arm
    point: Floats
    route: Route | None = None
    fault: str = ""
    is_impossible: bool = False
    bodies: tuple[str, ...] = ()


def departure(
    arm: Arm, start: Floats, metric: Metric, may_escape: bool, deadline: Deadline
) -> Departure:
    arm, collision = examined(arm, start, deadline)
    if collision is None:
        return Departure(arm, start)
    near, bodies = relaxed(arm, start), bodies_in(arm, collision)
    if near is None or not may_escape:
        words = collision.words + "; set world.escape: true to let it leave" * (near is not None)
        return Departure(arm, start, None, words, collision.certain, bodies)
    if (point := _way_out(arm, near, start, metric)) is None:
        words = f"{collision.words}, and no way out was found that gets no nearer"
        return Departure(arm, start, None, words, False, bodies)
    # Its planes pass through the start, so that the trajectory gets no nearer either.
    line = np.array([start, point])
    tubes = tubes_around(JointSpace(near, line), line, "escape", room=0.0)
    return Departure(arm, point, route_through(tubes, line, metric))


def relaxed(arm: Arm, start: Floats) -> Arm | None:
    """The arm in which a body that lacks the clearance from an obstacle at the start keeps the
    distance that it has. None if that frees nothing, or not everything."""
    for count in range(_MOST_PAIRS):
        checker = arm.checker()
        (time,), (pair,) = checker.faults(start[None, None])
        if time < 0:
            is_free = count > 0 and examined(arm, start, Deadline())[1] is None
            return arm if is_free else None
        one, other = checker.owners(pair)
        lower, upper, _ = checker.gap(start, pair)
        distance = lower + arm.gaps[one, other]
        if other < len(arm.bodies) or distance <= 2 * _SLACK:
            return None
        gaps = arm.gaps.copy()
        gaps[one, other] = distance * (1 - _ROUGH * (upper > lower)) - _SLACK
        arm = arm.with_gaps(gaps)
    return None


def _way_out(arm: Arm, near: Arm, start: Floats, metric: Metric) -> Floats | None:
    """A posture that is free for `arm`, and to which the straight move is free for `near`, which
    is `relaxed`."""
    spread = np.append(0.0, np.geomspace(0.01, 0.5, _TRIES - 1))[:, None]
    seeds = start + spread * np.random.default_rng(0).normal(size=(_TRIES, len(start)))
    space, robot = JointSpace(arm, start[None]), arm.robot
    solver = Solver(robot, metric.scale, space.constraints, longest=0.2)
    exits = solver.projected(seeds.clip(robot.lower, robot.upper), _ROUNDS)
    exits = exits[are_free(arm, exits)]
    exits = exits[JointSpace(near, start[None]).clear(np.broadcast_to(start, exits.shape), exits)]
    return exits[costs_from(start, exits, metric).argmin()] if len(exits) else None


def stages(arm: Arm, curves: list[Floats], may_escape: bool) -> list[tuple[Arm, list[Floats]]]:
    """The curves in runs, each with the arm that it must be free for. From the first that begins
    with the full clearance, all must keep it."""
    if not may_escape or (near := relaxed(arm, curves[0][0])) is None:
        return [(arm, curves)]
    out = int(np.append(are_free(arm, np.array([each[0] for each in curves])), True).argmax())
    return [(near, curves[:out]), (arm, curves[out:])][: 1 + (out < len(curves))]
