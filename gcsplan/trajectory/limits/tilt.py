"""A multirotor's tilt: the angle of its thrust from upright."""

import math
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.trajectory.limits.protocol import Faces, RateLimit
from gcsplan.trajectory.limits.thrust import GRAVITY, thrust_vectors


@dataclass(frozen=True)
class Tilt(RateLimit):
    """‖(ax, ay)‖ ≤ tan(bound) · (az + g): a cone, whose tip is free fall."""

    bound: float
    name, order, unit = "max_tilt", 2, "rad"
    is_bounded = False

    def reading(self, states: Floats) -> tuple[Floats, float]:
        thrusts = thrust_vectors(states[..., 2, :])
        return np.arctan2(norms(thrusts[..., :2]), thrusts[..., 2]), self.bound

    def faces(self, dimension: int) -> Faces:
        across = np.eye(2, dimension) / math.tan(self.bound)
        normals = np.vstack([-np.eye(1, dimension, 2), across]) / GRAVITY
        return Faces(normals, np.array([1.0, 0, 0]), is_cone=True)

    def gauge(self, vectors: Floats) -> Floats:
        lift = norms(vectors[..., :2]) / math.tan(self.bound) - vectors[..., 2]
        return np.asarray(np.maximum(lift, 0) / GRAVITY)
