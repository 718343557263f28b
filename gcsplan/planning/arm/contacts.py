"""The first place at which an arm's motion is not proved free."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.contact import Contact
from gcsplan.geometry import bezier
from gcsplan.geometry.excess import first_excess
from gcsplan.robot.model import Robot

_PAST_A_LIMIT = 1e-8  # radians or metres that are only rounding
_MOST_LOOKS = 64  # at places where only a mesh's hull is in the way


def first_contact(stages: Iterable[tuple[Arm, Sequence[Floats]]]) -> Contact | None:
    """For runs of Bézier curves (n, joints), one after another, each with the arm that makes it."""
    done = 0
    for arm, curves in stages:
        if found := min(_contacts(arm, curves), default=None):
            return found._replace(curve=done + found.curve)
        done += len(curves)
    return None


def _contacts(arm: Arm, curves: Sequence[Floats]) -> Iterator[Contact]:
    """The first of each sort."""
    robot, degree = arm.robot, max(map(len, curves)) - 1
    arm, collision = examined(arm, curves[0][0], Deadline())
    if collision is not None:
        bodies = tuple(map(arm.name_of, collision.owners))
        breach = "" if bodies else collision.words
        yield Contact(0, 0.0, bodies, collision.certain, breach, collision.key)
        return
    points = np.array([bezier.elevated(each, degree) for each in curves])
    yield from _past_a_limit(robot, points)
    for constraint in arm.constraints:
        shares = constraint.faults(points)
        for curve in np.flatnonzero(shares >= 0)[:1].tolist():
            values = bezier.basis(degree, shares[curve]) @ points[curve]
            is_certain = bool(constraint.faults(values[None, None])[0] >= 0)
            breach = constraint.breach(values)
            yield Contact(curve, float(shares[curve]), (), is_certain, breach, constraint.key)
    if found := tightened_for(examined(arm, curves[-1][-1], Deadline())[0], points)[1]:
        yield found


def _past_a_limit(robot: Robot, points: Floats) -> Iterator[Contact]:
    def beyond(values: Floats) -> Floats:
        return np.asarray(np.maximum(robot.lower - values, values - robot.upper) - _PAST_A_LIMIT)

    if found := first_excess(points, lambda parts, _: beyond(parts).max(axis=-1)):
        curve, share, is_certain = found
        at = int(
            beyond(bezier.basis(points.shape[1] - 1, np.array(share)) @ points[curve]).argmax()
        )
        words = f"{robot.joints[at]} leaves its range of {robot.lower[at]:g} to {robot.upper[at]:g}"
        yield Contact(curve, share, (), is_certain, words, "joint_range")


def tightened_for(arm: Arm, points: Floats) -> tuple[Arm, Contact | None]:
    """The arm with hulls split wherever they alone are in the way of curves (n, degree + 1,
    joints), as far as the first collision if there is one."""
    first = 0
    for looks_left in reversed(range(_MOST_LOOKS)):
        checker = arm.checker()
        shares, pairs = checker.faults(points[first:])
        if not (shares >= 0).any():
            break
        at = int((shares >= 0).argmax())
        first += at
        values = bezier.basis(points.shape[1] - 1, shares[at]) @ points[first]
        tighter, collision = examined(arm, values, Deadline())
        if collision is not None or tighter is arm or not looks_left:
            owners = (collision and collision.owners) or checker.owners(pairs[at])
            is_certain = bool(collision and collision.owners and collision.certain)
            names = tuple(map(arm.name_of, owners))
            return arm, Contact(first, float(shares[at]), names, is_certain)
        arm = tighter
    return arm, None
