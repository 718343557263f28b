"""Bounded intersections of halfspaces."""

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.conic import ConicForm
from gcsplan.errors import InputError
from gcsplan.geometry.base import ConvexSet, halfspace_form
from gcsplan.geometry.halfspaces import enumerate_vertices, locate, normalized
from gcsplan.geometry.hull import hull
from gcsplan.geometry.plain_polygon import plain_polygon

Place = tuple[Floats, Floats, Floats]  # a point inside, and the corners of the bounding box


class Polytope(ConvexSet):
    """The points with A x ≤ b, or the convex hull of `vertices`, given in any order.

    However it was given, it has `A`, with rows of unit length, and `b`. `vertices` holds its
    corners (anticlockwise in the plane), or None where there would be too many to find.
    """

    vertices: Floats | None

    def __init__(
        self,
        A: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        vertices: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        corners: Floats | None
        place = None
        if vertices is not None and A is None and b is None:
            if (polygon := plain_polygon(vertices)) is not None:
                corners, A, b, place = *polygon[:3], polygon[3:]
            else:
                corners, A, b = hull(finite_array(vertices, "vertices", 2))
        elif vertices is None and A is not None and b is not None:
            A, b = normalized(finite_array(A, "A", 2), finite_array(b, "b", 1))
            corners, needed = enumerate_vertices(A, b)
            A, b = A[needed], b[needed]
        else:
            raise InputError("a polytope takes either vertices, or both A and b")
        self._trust(A, b, name, corners, place)

    def _trust(
        self, A: Floats, b: Floats, name: str | None, corners: Floats | None, place: Place | None
    ) -> "Polytope":
        """Every polytope is filled in here, with no check: A has unit rows, and the rest fits them.
        A caller that knows this skips the constructor: `object.__new__(Polytope)._trust(…)`."""
        self.A, self.b, self.name, self.vertices = A, b, name, corners
        if place is None and corners is not None:
            place = corners.mean(axis=0), corners.min(axis=0), corners.max(axis=0)
        self.center, self.lower, self.upper = place or locate(A, b)
        return self

    def __repr__(self) -> str:
        return f"Polytope({self.A.tolist()}, {self.b.tolist()}, name={self.name!r})"

    def _halfspaces(self) -> tuple[Floats, Floats]:
        return self.A, self.b

    def _violation(self, points: Floats) -> Floats:
        return np.asarray((points @ self.A.T - self.b).max(axis=-1))

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        # Rounding can leave a flat polytope empty; it must hold its own centre.
        slack = np.maximum(self.b - self.A @ self.center, 0) + self.A @ (self.center - origin)
        return halfspace_form(self.A, slack / unit)

    def _mapped(self, scale: Floats, shift: Floats) -> "Polytope":
        normals = self.A / scale
        A, b = normalized(normals, self.b + normals @ shift)
        corners = None if self.vertices is None else scale * self.vertices + shift
        place = scale * self.center + shift, scale * self.lower + shift, scale * self.upper + shift
        return object.__new__(Polytope)._trust(A, b, self.name, corners, place)

    def _support(self, directions: Floats) -> Floats:
        if self.vertices is None:
            return super()._support(directions)
        return np.asarray((directions @ self.vertices.T).max(axis=-1))

    def _nudged(self, point: Floats) -> Floats:
        excess = self.A @ point - self.b
        worst = excess.argmax()
        return np.asarray(point - excess[worst] * self.A[worst]) if excess[worst] > 0 else point
