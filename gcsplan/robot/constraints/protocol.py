"""What the sampler, the corridors, the smoother's sets and the prover ask of a constraint."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gcsplan.arrays import Floats, Ints

FREE = -1.0  # in place of the time of a fault


class Planes(NamedTuple):
    """Half-spaces `normals[r] · q ≤ limits[r]` of joint space, with unit normals. Row r belongs to
    leg `legs[r]`, and the rows are in the order of their legs."""

    normals: Floats
    limits: Floats
    legs: Ints

    @staticmethod
    def joined(parts: Sequence["Planes"]) -> "Planes":
        if len(parts) == 1:
            return parts[0]
        normals, limits, legs = (np.concatenate(each) for each in zip(*parts, strict=True))
        order = legs.argsort(kind="stable")
        return Planes(normals[order], limits[order], legs[order])

    def starts(self, count: int) -> list[int]:
        """For `count` legs: leg k has the rows from entry k up to entry k + 1."""
        return list(np.searchsorted(self.legs, np.arange(count + 1)).tolist())


class PostureConstraint(Protocol):
    """Something that must hold at every instant, and depends on the joint values alone.

    Only `faults` has to be rigorous. The planes guide the search and the smoother, and prove
    nothing. `SmoothConstraint` gives all of this from a value, a Jacobian and a second derivative.
    """

    key: str  # what a fault names as the limit that is passed

    @property
    def reach(self) -> float:
        """The radians over which its planes stay useful: small for a thin constraint."""

    def faults(self, curves: Floats) -> Floats:
        """For Bézier curves (n, degree + 1, d): a time from 0 to 1 at which each is not proved to
        keep the constraint, or FREE if it is throughout. A curve may be a single point."""

    def tangents(self, legs: Floats, trust: float, caution: float = 1.0) -> Planes:
        """For straight legs (n, 2, d), which may be points: planes within which a leg that moves by
        about `trust` radians keeps the constraint, with `caution` times the usual margin."""

    def breach(self, values: Floats) -> str:
        """For joint values (d,) at fault: what is wrong and by how much, as a clause."""
