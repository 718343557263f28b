"""What the optimiser, the closed forms and the proofs ask of a limit."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats


class Faces(NamedTuple):
    """The vectors x for which offsets − normals @ x is nonnegative or, if `is_cone`, has a first
    entry that is at least the norm of the others."""

    normals: Floats
    offsets: Floats
    is_cone: bool = False


class RateLimit(ABC):
    """Derivative `order` stays in a convex set with 0 inside. So it is enough that the control
    points do, and slowing a trajectory down always helps."""

    name: str  # the scene's key
    order: int
    is_bounded = True  # whether it limits every direction

    @abstractmethod
    def gauge(self, vectors: Floats) -> Floats:
        """For each vector (last axis), the least factor on the set at which it holds the vector."""

    @abstractmethod
    def faces(self, dimension: int) -> Faces:
        """The set, with rows scaled so that the room at 0 is about 1."""

    @abstractmethod
    def support(self, directions: Floats) -> Floats:
        """For each direction u (last axis), at least the largest u · x of an x that is allowed."""


class Rates(tuple[RateLimit, ...]):
    """Several rate limits, which all hold."""

    def gauge(self, order: int, vectors: Floats) -> Floats:
        """The gauge of the intersection of the sets for that derivative; 0 if there is none."""
        used = np.zeros(vectors.shape[:-1])
        for limit in self:
            if limit.order == order:
                used = np.maximum(used, limit.gauge(vectors))
        return used

    def bounds(self, *orders: int) -> bool:
        """Whether one of these derivatives is limited in every direction."""
        return any(limit.is_bounded and limit.order in orders for limit in self)

    def plus(self, others: Iterable[RateLimit]) -> "Rates":
        return Rates((*self, *others))

    @property
    def orders(self) -> list[int]:
        return sorted({limit.order for limit in self})
