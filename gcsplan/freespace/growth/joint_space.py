"""The free space of an arm. Its regions are only nearly free, so each motion is proved itself."""

import copy
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms, ragged_ranges
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.growth.free_space import Region
from gcsplan.geometry.box import box_normals
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.tangents import tangent_planes

MARGIN = 1e-3  # metres that the planes keep, to allow for the curvature that they leave out
NEAR = 0.06  # metres; pairs that stay farther apart get no plane
LEG = 0.6  # radians, at most
TRUST = 0.4  # radians by which each joint may leave a leg, at first
_MOST_PLANES = 48  # of a leg
_MOST_CANDIDATES = 20_000


class JointSpace:
    """For one thread. `lower` and `upper` are the joint limits, made finite where a joint has none."""

    round_off, inset, give = 1e-9, 2e-5, 0.1

    def __init__(self, arm: Arm, lower: Floats, upper: Floats) -> None:
        self.checker, self.lower, self.upper = arm.checker(), lower, upper
        self.trust, self.margin = TRUST, MARGIN
        self._candidates = np.empty((_MOST_CANDIDATES, len(lower) + 2))

    def narrowed(self, share: float) -> "JointSpace":
        narrower = copy.copy(self)
        narrower.trust *= share
        return narrower

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        return self.checker.faults(np.stack([starts, ends], axis=1))[0] < 0

    def blocked(self, line: Floats, regions: list[Region]) -> Bools:
        return ~self.clear(line[:-1], line[1:])

    def with_bends(self, line: Floats, worthwhile: float, is_blocked: bool) -> Floats:
        steps = np.diff(line, axis=0)
        counts = (norms(steps) / LEG).astype(np.intp) + 1
        places, legs = ragged_ranges(np.zeros_like(counts), counts)
        return np.concatenate(
            [line[legs] + (places / counts[legs])[:, None] * steps[legs], line[-1:]]
        )

    def grow(self, line: Floats, deadline: Deadline) -> list[Region]:
        """The last rows of each region are those of its trust box."""
        legs, size = len(line) - 1, line.shape[1]
        rows, cuts = np.empty((legs * _MOST_PLANES, size + 2)), np.empty(legs + 1, np.intp)
        line, near = np.array(line, dtype=float, order="C"), min(NEAR, self.trust / 2)
        compiled(tangent_planes)(
            self.checker.cell, line, near, self.margin, self.trust, self._candidates, rows, cuts
        )
        normals, rooms = rows[: cuts[-1], :size], rows[: cuts[-1], size]
        limits = rooms + (normals * line[:-1].repeat(np.diff(cuts), axis=0)).sum(axis=1)
        lower = np.maximum(np.minimum(line[:-1], line[1:]) - self.trust, self.lower - self.inset)
        upper = np.minimum(np.maximum(line[:-1], line[1:]) + self.trust, self.upper + self.inset)
        sides, axes, ends = np.hstack([upper, -lower]), box_normals(size), cuts.tolist()
        return [
            Region(
                np.concatenate([normals[first:last], axes]),
                np.concatenate([limits[first:last], box]),
            )
            for first, last, box in zip(ends, ends[1:], sides, strict=False)
        ]

    def counterexamples(self, curves: Sequence[Floats]) -> list[tuple[int, Floats, Ints]]:
        """Each Bézier curve that is not proved free: its index, a point, and the nodes at fault."""
        found = []
        for index, curve in enumerate(curves):
            (time,), (pair,) = self.checker.faults(curve[None])
            while time >= 0 and len(curve) > 1:
                curve = curve[:-1] + time * np.diff(curve, axis=0)
            found += [(index, curve[0], pair)] * bool(time >= 0)
        return found
