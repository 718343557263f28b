"""A multirotor's thrust per unit mass: the norm of its acceleration plus gravity.

The first three axes are the world's, and the third points up.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry import bezier
from gcsplan.trajectory.limits.protocol import Faces, RateLimit

GRAVITY = 9.80665  # m/s²


def thrust_vectors(accelerations: Floats) -> Floats:
    return np.asarray(accelerations[..., :3] + np.array([0.0, 0.0, GRAVITY]))


def least_squares(thrusts: Floats) -> Floats:
    """A lower bound on the squared norm along each curve, given its control points."""
    return np.asarray(np.maximum(bezier.product(thrusts, thrusts).sum(axis=-1).min(axis=-1), 0))


@dataclass(frozen=True)
class MostThrust(RateLimit):
    """‖a + g‖ ≤ bound: a ball, whose centre is free fall."""

    bound: float
    name, order, unit = "thrust", 2, "m/s²"

    def reading(self, states: Floats) -> tuple[Floats, float]:
        return norms(thrust_vectors(states[..., 2, :])), self.bound

    def faces(self, dimension: int) -> Faces:
        spare, offsets = self.bound - GRAVITY, np.array([self.bound, 0, 0, GRAVITY])
        return Faces(-np.eye(4, dimension, -1) / spare, offsets / spare, is_cone=True)

    def support(self, directions: Floats) -> Floats:
        reach = self.bound * norms(directions[..., :3]) - GRAVITY * directions[..., 2]
        return np.where(directions[..., 3:].any(axis=-1), np.inf, reach)


@dataclass(frozen=True)
class LeastThrust(RateLimit):
    """‖a + g‖ ≥ bound. That is not convex, so what is planned keeps to more: the upward part of the
    thrust is at least `lift`, which is no less than the bound. Readings and proofs are exact."""

    bound: float
    lift: float
    name, order, unit = "thrust", 2, "m/s²"
    is_bounded, is_least = False, True

    def reading(self, states: Floats) -> tuple[Floats, float]:
        return norms(thrust_vectors(states[..., 2, :])), self.bound

    def faces(self, dimension: int) -> Faces:
        return Faces(-np.eye(1, dimension, 2) / (GRAVITY - self.lift), np.ones(1))

    def upper_shares(self, hulls: Sequence[Floats], durations: Floats) -> Floats:
        least = np.sqrt(least_squares(thrust_vectors(hulls[2])))
        return np.asarray(self.bound / np.maximum(least, np.finfo(float).tiny ** 0.5))
