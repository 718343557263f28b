"""Freedom from collision, as one more constraint on an arm's postures."""

import numpy as np

from gcsplan.arrays import Floats, dots
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm, Checker
from gcsplan.freespace.collision.postures import examined
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.tangents import tangent_planes
from gcsplan.robot.constraints.protocol import Planes

_MARGIN = 1e-3  # metres that the planes keep, to allow for the curvature that they leave out
_NEAR = 0.07  # metres; pairs that stay farther apart get no plane
_MOST_PLANES = 48  # of a leg
_MOST_CANDIDATES = 20_000


class Collisions:
    """A `PostureConstraint`, for one thread: every pair that moves keeps its gap."""

    key, reach = "clearance", np.inf

    def __init__(self, arm: Arm, checker: Checker | None = None) -> None:
        self.checker = checker or arm.checker()
        self._candidates = np.empty((_MOST_CANDIDATES, self.checker.cell.values.shape[1] + 2))

    def faults(self, curves: Floats) -> Floats:
        return self.checker.faults(curves)[0]

    def tangents(self, legs: Floats, trust: float, caution: float = 1.0) -> Planes:
        """The tangents of each near pair's distance. More caution is for a closer look."""
        count, _, size = legs.shape
        rows, starts = np.empty((count * _MOST_PLANES, size + 2)), np.empty(count + 1, np.intp)
        legs, near = np.array(legs, dtype=float, order="C"), min(_NEAR, trust / 2) / caution**2
        compiled(tangent_planes)(
            self.checker.cell, legs, near, caution * _MARGIN, trust, self._candidates, rows, starts
        )
        normals, rooms = rows[: starts[-1], :size], rows[: starts[-1], size]
        owners = np.repeat(np.arange(count), np.diff(starts))
        return Planes(normals, rooms + dots(normals, legs[owners, 0]), owners)

    def breach(self, values: Floats) -> str:
        found = examined(self.checker.arm, values, Deadline())[1]
        return found.words if found else "two bodies are too near to be proved apart"
