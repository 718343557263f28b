"""What the optimiser, the closed forms, the proofs and the charts ask of a limit.

A state is a position and its derivatives, (orders, d), in the scene's units.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms

_LEAST_ROOM = 1e-3  # that a limit leaves at rest, for estimates


class Faces(NamedTuple):
    """The vectors x for which offsets − normals @ x is nonnegative or, if `is_cone`, has a first
    entry that is at least the norm of the others."""

    normals: Floats
    offsets: Floats
    is_cone: bool = False

    def gauge(self, vectors: Floats) -> Floats:
        """For a set with 0 inside: the least factor on it at which it holds each vector."""
        moves, offsets = vectors @ self.normals.T, self.offsets
        if not self.is_cone:
            return np.asarray((moves / offsets).max(axis=-1, initial=0.0))
        # The larger root k of (k · offsets − moves)² = 0, with Lorentz's product.
        signs = np.append(1.0, -np.ones(len(offsets) - 1))
        a, b, c = offsets**2 @ signs, moves @ (signs * offsets), moves**2 @ signs
        return np.asarray(np.maximum(b + np.sqrt(np.maximum(b * b - a * c, 0)), 0) / a)


class Limit(ABC):
    """A quantity that depends on the derivatives up to `order`, and stays within a bound."""

    name: str  # the scene's key
    order: int
    unit = ""  # of the quantity, if it is not the scene's own
    is_least = False  # whether the bound is a lower one

    @abstractmethod
    def reading(self, states: Floats) -> tuple[Floats, float | Floats]:
        """The quantity in each of the states (..., orders, d), and its bound. With a bound for each
        of k joints or axes the quantity is (..., k), and the bound holds for its size."""

    def shares(self, states: Floats) -> Floats:
        """How much of the limit each state uses: 1 at the bound."""
        values, bound = self.reading(states)
        if isinstance(bound, np.ndarray):
            return np.asarray(np.abs(values / bound).max(axis=-1))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(bound / values if self.is_least else values / bound)

    @abstractmethod
    def upper_shares(self, hulls: Sequence[Floats], durations: Floats) -> Floats:
        """For each of n Bézier curves, a proved upper bound on the share used anywhere along it.

        hulls[k] (n, points, d) has the control points of derivative k, for every k up to the
        degree and at least to `order`. The bound must approach the truth as a curve is halved.
        """


class RateLimit(Limit):
    """Derivative `order` stays in a convex set with 0 inside. So it is enough that the control
    points do, and slowing a trajectory down always helps."""

    is_bounded = True  # whether it limits every direction

    @abstractmethod
    def faces(self, dimension: int) -> Faces:
        """The set, with rows scaled so that the room at 0 is about 1."""

    def gauge(self, vectors: Floats) -> Floats:
        """For each vector (last axis), the least factor on the set at which it holds the vector."""
        return self.faces(vectors.shape[-1]).gauge(vectors)

    def support(self, directions: Floats) -> Floats:
        """For each direction u (last axis), at least the largest u · x of an x that is allowed."""
        return np.full(directions.shape[:-1], math.inf)

    def upper_shares(self, hulls: Sequence[Floats], durations: Floats) -> Floats:
        return np.asarray(self.gauge(hulls[self.order]).max(axis=-1))


class StateLimit(Limit):
    """A limit that is not convex, or mixes derivatives: a torque, a tool's speed, a body rate.

    The optimiser holds its tangents at a few instants of each piece, and takes them anew at each
    step. What it finds is then proved by halving the curves until `upper_shares` is at most 1.
    """

    margin = 2e-3  # the share that the optimiser leaves unused, so that the proof ends soon
    reach = math.inf  # about how far the position may move before the tangents mislead

    @abstractmethod
    def tangents(self, states: Floats) -> Faces:
        """The limit near each of the states (n, order + 1, d), as faces on that state flattened:
        normals (n, rows, (order + 1) · d) and offsets (n, rows). They are exact at the state, and
        scaled so that the room there is 1 less the share used."""

    def at_rest(self, point: Floats) -> Iterable[RateLimit]:
        """Rate limits that roughly stand for this one near a point, for first guesses."""
        state = np.zeros((1, self.order + 1, len(point)))
        state[0, 0] = point
        normals, offsets, is_cone = self.tangents(state)
        normals = normals.reshape(-1, self.order + 1, len(point))
        room = offsets[0] - normals[:, 0] @ point
        if is_cone:
            room[0] = max(room[0], norms(room[1:]) + _LEAST_ROOM)
        else:
            room = np.maximum(room, _LEAST_ROOM)
        for order in range(1, self.order + 1):
            if normals[:, order].any():
                yield _Tangent(self.name, order, Faces(normals[:, order], room, is_cone))


@dataclass(frozen=True, eq=False)
class _Tangent(RateLimit):
    name: str
    order: int
    given: Faces
    is_bounded = False

    def faces(self, dimension: int) -> Faces:
        return self.given

    def reading(self, states: Floats) -> tuple[Floats, float]:
        return self.gauge(states[..., self.order, :]), 1.0


class Rates(tuple[RateLimit, ...]):
    """Several rate limits, which all hold."""

    @classmethod
    def among(cls, limits: Iterable[Limit], point: Floats | None = None) -> "Rates":
        """The rate limits, and those that stand for the others near a `point`, if one is given."""
        found: list[RateLimit] = []
        for limit in limits:
            if isinstance(limit, RateLimit):
                found.append(limit)
            elif isinstance(limit, StateLimit) and point is not None:
                found += limit.at_rest(point)
        return cls(found)

    def gauge(self, order: int, vectors: Floats) -> Floats:
        """The gauge of the intersection of the sets for that derivative; 0 if there is none."""
        used = np.zeros(vectors.shape[:-1])
        for limit in self:
            if limit.order == order:
                used = np.maximum(used, limit.gauge(vectors))
        return used

    def support(self, order: int, directions: Floats) -> Floats:
        """As `RateLimit.support`, for the intersection."""
        found = [limit.support(directions) for limit in self if limit.order == order]
        return np.asarray(np.min([np.full(directions.shape[:-1], math.inf), *found], axis=0))

    def bounds(self, *orders: int) -> bool:
        """Whether one of these derivatives is limited in every direction."""
        return any(limit.is_bounded and limit.order in orders for limit in self)

    def plus(self, *others: RateLimit) -> "Rates":
        return Rates((*self, *others))

    @property
    def orders(self) -> list[int]:
        return sorted({limit.order for limit in self})
