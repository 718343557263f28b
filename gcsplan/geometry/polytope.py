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
        self.name = name
        if vertices is not None and A is None and b is None:
            if (polygon := plain_polygon(vertices)) is not None:
                self.vertices, self.A, self.b, self.center, self.lower, self.upper = polygon
                return
            self.vertices, self.A, self.b = hull(finite_array(vertices, "vertices", 2))
        elif vertices is None and A is not None and b is not None:
            self.A, self.b = normalized(finite_array(A, "A", 2), finite_array(b, "b", 1))
            self.vertices, needed = enumerate_vertices(self.A, self.b)
            self.A, self.b = self.A[needed], self.b[needed]
        else:
            raise InputError("a polytope takes either vertices, or both A and b")
        if self.vertices is None:
            self.center, self.lower, self.upper = locate(self.A, self.b)
        else:
            self.center = self.vertices.mean(axis=0)
            self.lower, self.upper = self.vertices.min(axis=0), self.vertices.max(axis=0)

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
        image = object.__new__(Polytope)
        normals = self.A / scale
        image.name = self.name
        image.A, image.b = normalized(normals, self.b + normals @ shift)
        image.vertices = None if self.vertices is None else scale * self.vertices + shift
        image.center = scale * self.center + shift
        image.lower, image.upper = scale * self.lower + shift, scale * self.upper + shift
        return image

    def _support(self, directions: Floats) -> Floats:
        if self.vertices is None:
            return super()._support(directions)
        return np.asarray((directions @ self.vertices.T).max(axis=-1))

    def _nudged(self, point: Floats) -> Floats:
        excess = self.A @ point - self.b
        worst = excess.argmax()
        return np.asarray(point - excess[worst] * self.A[worst]) if excess[worst] > 0 else point
