"""How fast a vehicle may climb or descend, along the third axis."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.trajectory.limits.protocol import Faces, RateLimit


@dataclass(frozen=True)
class VerticalSpeed(RateLimit):
    """sign · vz ≤ bound, with a sign of 1 for climbing and −1 for descending."""

    name: str
    sign: float
    bound: float
    order, unit, is_bounded = 1, "m/s", False

    def reading(self, states: Floats) -> tuple[Floats, float]:
        return self.sign * states[..., 1, 2], self.bound

    def faces(self, dimension: int) -> Faces:
        return Faces(np.eye(1, dimension, 2) * self.sign / self.bound, np.ones(1))

    def support(self, directions: Floats) -> Floats:
        along = self.sign * directions[..., 2]
        is_parallel = ~np.delete(directions, 2, axis=-1).any(axis=-1) & (along >= 0)
        return np.where(is_parallel, along * self.bound, np.inf)
