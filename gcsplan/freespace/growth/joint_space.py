"""The free space of an arm. Its regions are only nearly free, so each motion is proved itself."""

import copy

import numpy as np

from gcsplan.arrays import Bools, Floats, norms, ragged_ranges
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.constraint import Collisions
from gcsplan.freespace.growth.free_space import Region
from gcsplan.geometry.box import box_normals
from gcsplan.robot.constraints.protocol import Planes, PostureConstraint
from gcsplan.robot.inverse import Solver

_SHALLOW = 0.02  # metres of overlap from which the next planes still lead out the right way
_MOST_BLOCKED_ROUNDS = 4
_LEG = 0.6  # radians, at most
_TRUST, _LEAST_TRUST = 0.3, 0.03  # radians by which each joint may leave a leg
_LEG_A_REACH, _TRUST_A_REACH = 1.7, 1.2  # the same, in units of the thinnest constraint's reach


class JointSpace:
    """The postures that keep all `constraints`: freedom from collision, and then the arm's others.

    For one thread. It spans the joint limits, or without them half a turn past `points`.
    """

    round_off, inset, max_intrusion, is_compiled = 1e-9, 2e-5, 0.1, True

    def __init__(self, arm: Arm, points: Floats) -> None:
        collisions, robot = Collisions(arm), arm.robot
        self.arm, self.checker = arm, collisions.checker
        self.lower = np.where(np.isinf(robot.lower), points.min(axis=0) - np.pi, robot.lower)
        self.upper = np.where(np.isinf(robot.upper), points.max(axis=0) + np.pi, robot.upper)
        self._overlap, self._blocked_rounds = _SHALLOW, 0
        self._last_free: Floats | None = None
        self._keep_to((collisions, *arm.constraints))

    def with_constraint(self, constraint: PostureConstraint) -> "JointSpace":
        space = copy.copy(self)
        space._keep_to((*self.constraints, constraint))
        return space

    def _keep_to(self, constraints: tuple[PostureConstraint, ...]) -> None:
        self.constraints, self.reach = constraints, min(each.reach for each in constraints)
        self.longest_leg = min(_LEG, _LEG_A_REACH * self.reach)
        self.trust = min(_TRUST, _TRUST_A_REACH * self.reach)

    def faults(self, curves: Floats) -> Floats:
        """As `PostureConstraint.faults`, for all of them."""
        times = self.constraints[0].faults(curves)
        for constraint in self.constraints[1:]:
            if (free := times < 0).any():
                times[free] = constraint.faults(curves[free])
        return times

    def tangents(self, legs: Floats, trust: float, caution: float = 1.0) -> Planes:
        return Planes.joined([each.tangents(legs, trust, caution) for each in self.constraints])

    def breach(self, values: Floats) -> str:
        """What is wrong at a fault."""
        broken = (each for each in self.constraints if each.faults(values[None, None])[0] >= 0)
        found = next(broken, None)
        return found.breach(values) if found else "it comes too near to a limit to be proved"

    def after_collision(self, seeds: Floats, line: Floats) -> "tuple[Floats, JointSpace]":
        """A shallow overlap is left for the next planes to undo. They cannot where the line has
        gone through something thin, so after a few rounds it goes back, and keeps free."""
        wary = copy.copy(self)
        wary.trust, wary._blocked_rounds = (
            max(0.8 * self.trust, min(_LEAST_TRUST, self.trust)),
            self._blocked_rounds + 1,
        )
        if not self.blocked(seeds, []).any():
            wary._last_free, wary._blocked_rounds = seeds, 1
        if wary._blocked_rounds > _MOST_BLOCKED_ROUNDS and wary._last_free is not None:
            wary._overlap = 0.0
            return wary._last_free, wary
        for _ in range(5):
            line = self._projected(line)
            if (self.checker.faults(legs_of(line), -self._overlap)[0] < 0).all():
                return line, wary
            line = (seeds + line) / 2
        return seeds, wary

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        return self.faults(np.stack([starts, ends], axis=1)) < 0

    def blocked(self, line: Floats, regions: list[Region]) -> Bools:
        return ~self.clear(line[:-1], line[1:])

    def with_bends(self, line: Floats, worthwhile: float, is_blocked: bool) -> Floats:
        steps = np.diff(line, axis=0)
        counts = (norms(steps) / self.longest_leg).astype(np.intp) + 1
        places, legs = ragged_ranges(np.zeros_like(counts), counts)
        return np.concatenate(
            [line[legs] + (places / counts[legs])[:, None] * steps[legs], line[-1:]]
        )

    def grow(self, line: Floats, deadline: Deadline) -> list[Region]:
        planes = self.tangents(legs_of(line), self.trust)
        lower = np.maximum(np.minimum(line[:-1], line[1:]) - self.trust, self.lower - self.inset)
        upper = np.minimum(np.maximum(line[:-1], line[1:]) + self.trust, self.upper + self.inset)
        sides, axes = np.hstack([upper, -lower]), box_normals(line.shape[1])
        starts = planes.starts(len(sides))
        return [
            Region(
                np.concatenate([planes.normals[first:last], axes]),
                np.concatenate([planes.limits[first:last], box]),
            )
            for first, last, box in zip(starts, starts[1:], sides, strict=False)
        ]

    def _projected(self, line: Floats) -> Floats:
        """With its inner points back on the constraints that their tangents have led them off."""
        if len(line) < 3 or not (others := self.constraints[1:]):
            return line
        solver = Solver(self.arm.robot, np.ones(line.shape[1]), others)
        return np.concatenate([line[:1], solver.projected(line[1:-1]), line[-1:]])


def legs_of(line: Floats) -> Floats:
    """(n − 1, 2, d), for a line (n, d)."""
    return np.stack([line[:-1], line[1:]], axis=1)
