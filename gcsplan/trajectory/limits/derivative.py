"""Symmetric limits on velocity, acceleration or jerk: on the Euclidean norm, or on each axis."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry.box import box_normals
from gcsplan.trajectory.limits.protocol import Faces, RateLimit

Bound = float | Floats  # as a user states it: a number for the norm, or one for each axis


@dataclass(frozen=True)
class NormLimit(RateLimit):
    """‖derivative‖ ≤ bound."""

    name: str
    order: int
    bound: float

    def reading(self, states: Floats) -> tuple[Floats, float]:
        return norms(states[..., self.order, :]), self.bound

    def gauge(self, vectors: Floats) -> Floats:
        return norms(vectors / self.bound)

    def faces(self, dimension: int) -> Faces:
        normals = np.eye(dimension + 1, dimension, -1) / self.bound
        return Faces(normals, np.eye(1, dimension + 1)[0], is_cone=True)

    def support(self, directions: Floats) -> Floats:
        return self.bound * norms(directions)


@dataclass(frozen=True, eq=False)
class AxisLimit(RateLimit):
    """|derivative[i]| ≤ bound[i] on each axis i."""

    name: str
    order: int
    bound: Floats

    def reading(self, states: Floats) -> tuple[Floats, Floats]:
        return states[..., self.order, :], self.bound

    def gauge(self, vectors: Floats) -> Floats:
        return np.asarray(np.abs(vectors / self.bound).max(axis=-1))

    def faces(self, dimension: int) -> Faces:
        return Faces(box_normals(dimension) / self.bound, np.ones(2 * dimension))

    def support(self, directions: Floats) -> Floats:
        return np.asarray(np.abs(directions) @ self.bound)


def derivative_limit(name: str, order: int, bound: Bound) -> RateLimit:
    if isinstance(bound, np.ndarray):
        return AxisLimit(name, order, bound)
    return NormLimit(name, order, bound)


def gauge(vectors: Floats, bound: Bound) -> Floats:
    """The share of the bound that each vector (last axis) uses."""
    return derivative_limit("", 0, bound).gauge(vectors)
