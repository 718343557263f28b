"""The free space of an arm. Its regions are only nearly free, so each motion is proved itself."""

import copy

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms, ragged_ranges
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.growth.free_space import Region
from gcsplan.geometry.box import box_normals
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.tangents import tangent_planes

_MARGIN = 1e-3  # metres that the planes keep, to allow for the curvature that they leave out
_NEAR = 0.06  # metres; pairs that stay farther apart get no plane
_SHALLOW = 0.02  # metres of overlap from which the next planes still lead out the right way
_MOST_BLOCKED_ROUNDS = 4
_LEG = 0.6  # radians, at most
_TRUST, _LEAST_TRUST = 0.3, 0.03  # radians by which each joint may leave a leg
_MOST_PLANES = 48  # of a leg
_MOST_CANDIDATES = 20_000


class JointSpace:
    """For one thread. It spans the joint limits, or without them half a turn past `points`."""

    round_off, inset, give = 1e-9, 2e-5, 0.1

    def __init__(self, arm: Arm, points: Floats) -> None:
        self.checker, robot, self.trust = arm.checker(), arm.robot, _TRUST
        self.lower = np.where(np.isinf(robot.lower), points.min(axis=0) - np.pi, robot.lower)
        self.upper = np.where(np.isinf(robot.upper), points.max(axis=0) + np.pi, robot.upper)
        self._overlap, self._blocked_rounds = _SHALLOW, 0
        self._last_free: Floats | None = None
        self._candidates = np.empty((_MOST_CANDIDATES, len(self.lower) + 2))

    def stepped(self, seeds: Floats, line: Floats) -> "tuple[Floats, JointSpace]":
        """A shallow overlap is left for the next planes to undo. They cannot where the line has
        gone through something thin, so after a few rounds it goes back, and keeps free."""
        wary = copy.copy(self)
        wary.trust, wary._blocked_rounds = (
            max(0.8 * self.trust, _LEAST_TRUST),
            self._blocked_rounds + 1,
        )
        if not self.blocked(seeds, []).any():
            wary._last_free, wary._blocked_rounds = seeds, 1
        if wary._blocked_rounds > _MOST_BLOCKED_ROUNDS and wary._last_free is not None:
            wary._overlap = 0.0
            return wary._last_free, wary
        for _ in range(5):
            if (self.checker.faults(_legs(line), -self._overlap)[0] < 0).all():
                return line, wary
            line = (seeds + line) / 2
        return seeds, wary

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        return self.checker.faults(np.stack([starts, ends], axis=1))[0] < 0

    def blocked(self, line: Floats, regions: list[Region]) -> Bools:
        return ~self.clear(line[:-1], line[1:])

    def with_bends(self, line: Floats, worthwhile: float, is_blocked: bool) -> Floats:
        steps = np.diff(line, axis=0)
        counts = (norms(steps) / _LEG).astype(np.intp) + 1
        places, legs = ragged_ranges(np.zeros_like(counts), counts)
        return np.concatenate(
            [line[legs] + (places / counts[legs])[:, None] * steps[legs], line[-1:]]
        )

    def grow(self, line: Floats, deadline: Deadline) -> list[Region]:
        normals, limits, cuts = self.tangents(line, min(_NEAR, self.trust / 2), _MARGIN, self.trust)
        lower = np.maximum(np.minimum(line[:-1], line[1:]) - self.trust, self.lower - self.inset)
        upper = np.minimum(np.maximum(line[:-1], line[1:]) + self.trust, self.upper + self.inset)
        sides, axes, ends = np.hstack([upper, -lower]), box_normals(line.shape[1]), cuts.tolist()
        return [
            Region(
                np.concatenate([normals[first:last], axes]),
                np.concatenate([limits[first:last], box]),
            )
            for first, last, box in zip(ends, ends[1:], sides, strict=False)
        ]

    def tangents(
        self, line: Floats, near: float, margin: float, trust: float
    ) -> tuple[Floats, Floats, Ints]:
        """Rows a·x ≤ b; those from `cuts[k]` to `cuts[k + 1]` are leg k's. See `tangent_planes`."""
        legs, size = len(line) - 1, line.shape[1]
        rows, cuts = np.empty((legs * _MOST_PLANES, size + 2)), np.empty(legs + 1, np.intp)
        line = np.array(line, dtype=float, order="C")
        compiled(tangent_planes)(
            self.checker.cell, line, near, margin, trust, self._candidates, rows, cuts
        )
        normals, rooms = rows[: cuts[-1], :size], rows[: cuts[-1], size]
        return normals, rooms + dots(normals, line[:-1].repeat(np.diff(cuts), axis=0)), cuts


def _legs(line: Floats) -> Floats:
    return np.stack([line[:-1], line[1:]], axis=1)
