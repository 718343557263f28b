"""What every convex set offers."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.errors import InputError


class ConvexSet(ABC):
    """A closed, bounded, nonempty convex set; it may be flat. Sets never change.

    `lower` and `upper` are the corners of a box around it, not always the smallest, and `center`
    is one of its points, well inside if there is room.
    """

    name: str | None
    lower: Floats
    upper: Floats
    center: Floats
    # False if `_conic_form` only encloses the set, and `_cuts` must close in on it.
    _is_exact = True

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def contains(self, point: ArrayLike, tolerance: float = 1e-9) -> bool:
        """Whether the point is in the set, or beyond its boundary by at most `tolerance`."""
        coordinates = np.asarray(point, dtype=float)
        if coordinates.shape != self.lower.shape:
            raise InputError(f"the point must have the set's dimension, {self.dimension}")
        return bool(self._violation(coordinates) <= tolerance)

    @abstractmethod
    def _violation(self, points: Floats) -> Floats:
        """For each point (last axis), a length that is at most its distance from the set.

        Positive outside; inside it is not positive, and its size is at most the depth.
        """

    @abstractmethod
    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        """The set in the coordinates (x − origin) / unit, with entries of moderate size."""

    @abstractmethod
    def _mapped(self, scale: Floats, shift: Floats) -> "ConvexSet":
        """The image under x → scale · x + shift, axis by axis, with every scale positive."""

    def _support(self, directions: Floats) -> Floats:
        """For each direction d (last axis), at least the largest d · x over the set."""
        return np.asarray(np.maximum(directions * self.lower, directions * self.upper).sum(-1))

    def _nudged(self, point: Floats) -> Floats:
        """A step from a point just outside towards the set. Points inside stay."""
        return point

    def _cuts(self, point: Floats) -> list[Floats]:
        """Rows r with r @ (x, 1) ≤ 0 on the set that cut off this point of its conic form."""
        return []


def halfspace_form(normals: Floats, slack: Floats) -> ConicForm:
    """normals @ x ≤ slack. Far rows are scaled down, or they would set the solver's precision."""
    size = np.maximum(1.0, np.abs(slack))
    return ConicForm(-normals / size[:, None], slack / size, (("nonneg", len(slack)),))
