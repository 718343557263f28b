"""Ellipsoids and balls."""

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.conic import ConicForm
from gcsplan.errors import InputError
from gcsplan.geometry.base import ConvexSet
from gcsplan.tolerances import LAST_DIGIT

# Rotations are typed with a few digits, so their columns are only nearly orthonormal.
_ROTATION_TOLERANCE = 1e-2
_ORTHOGONAL = 1e-13  # the error in RᵀR = I that needs no mending
_ASYMMETRY = 1e-6  # allowed in a typed matrix, relative to its largest entry


class Ellipsoid(ConvexSet):
    """An ellipsoid, from `radii` and an optional `rotation` whose columns are its axes, or from a
    positive definite `matrix` M for (x − center)ᵀ M (x − center) ≤ 1. A radius may be zero.

    However it was given, it has `radii` and an orthogonal `rotation`.
    """

    def __init__(
        self,
        center: ArrayLike,
        radii: ArrayLike | None = None,
        rotation: ArrayLike | None = None,
        *,
        matrix: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.center = finite_array(center, "center", 1)
        if (radii is None) == (matrix is None) or (matrix is not None and rotation is not None):
            raise InputError("an ellipsoid takes either radii (and rotation) or matrix")
        if matrix is None:
            self.radii, self.rotation = _from_radii(radii, rotation, len(self.center))
        else:
            self.radii, self.rotation = _from_matrix(matrix, len(self.center))
        reach = np.linalg.norm(self.rotation * self.radii, axis=1)
        self.lower, self.upper = self.center - reach, self.center + reach

    def __repr__(self) -> str:
        shape = f"{self.center.tolist()}, {self.radii.tolist()}, {self.rotation.tolist()}"
        return f"Ellipsoid({shape}, name={self.name!r})"

    def _violation(self, points: Floats) -> Floats:
        local, solid = (points - self.center) @ self.rotation, self.radii > 0
        if not solid.any():
            return np.asarray(np.linalg.norm(local, axis=-1))
        scaled = local[..., solid] / self.radii[solid]
        level = np.linalg.norm(scaled, axis=-1)
        # Outside, the distance from the tangent plane at the boundary point on the same ray.
        slope = np.linalg.norm(scaled / self.radii[solid], axis=-1) / np.maximum(level, 1.0)
        excess = (level - 1) / np.where(level > 1, slope, 1 / self.radii[solid].min())
        if solid.all():
            return np.asarray(excess)
        return np.asarray(np.maximum(excess, np.linalg.norm(local[..., ~solid], axis=-1)))

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        center, radii = (self.center - origin) / unit, self.radii / unit
        solid = radii > 0
        size = min(1.0, float(radii[solid].min(initial=1.0)))
        flat_rows = self.rotation.T[~solid]
        round_rows = self.rotation.T[solid] * (size / radii[solid, None])
        matrix = np.concatenate([flat_rows, np.zeros((1, self.dimension)), round_rows])
        offset = -matrix @ center
        offset[len(flat_rows)] = size
        kind = ("soc", len(round_rows) + 1) if solid.any() else ("nonneg", 1)
        return ConicForm(matrix, offset, (("zero", len(flat_rows)), kind))  # type: ignore[arg-type]

    def _mapped(self, scale: Floats, shift: Floats) -> "Ellipsoid":
        rotation, radii, _ = np.linalg.svd(scale[:, None] * self.rotation * self.radii)
        radii[np.count_nonzero(self.radii) :] = 0
        return Ellipsoid(scale * self.center + shift, radii, rotation, name=self.name)

    def _support(self, directions: Floats) -> Floats:
        reach = np.linalg.norm(directions @ self.rotation * self.radii, axis=-1)
        return np.asarray(directions @ self.center + reach)

    def _nudged(self, point: Floats) -> Floats:
        solid = self.radii > 0
        local = (point - self.center) @ self.rotation * solid
        inverse = np.divide(1.0, self.radii, out=np.zeros(self.dimension), where=solid)
        level = float(np.linalg.norm(local * inverse))
        if level <= 1 and solid.all():
            return point
        if level > 1:
            gradient = local * inverse**2 / level
            local = local - gradient * (level - 1) / (gradient @ gradient)
        return np.asarray(self.center + self.rotation @ local)


class Ball(Ellipsoid):
    """The points within `radius` of `center`."""

    def __init__(self, center: ArrayLike, radius: float, *, name: str | None = None) -> None:
        self.radius = float(finite_array(radius, "radius", 0))
        if self.radius < 0:
            raise InputError(f"radius is {self.radius:g}; it must not be negative", ("radius",))
        middle = finite_array(center, "center", 1)
        super().__init__(middle, np.full(len(middle), self.radius), name=name)

    def __repr__(self) -> str:
        return f"Ball({self.center.tolist()}, {self.radius}, name={self.name!r})"


def _square(value: ArrayLike, name: str, dimension: int) -> Floats:
    matrix = finite_array(value, name, 2)
    if matrix.shape != (dimension, dimension):
        raise InputError(
            f"{name} is {matrix.shape[0]} by {matrix.shape[1]}, "
            f"but center has dimension {dimension}",
            (name,),
        )
    return matrix


def _from_radii(
    given_radii: ArrayLike | None, given_rotation: ArrayLike | None, dimension: int
) -> tuple[Floats, Floats]:
    radii = finite_array(given_radii, "radii", 1)
    if len(radii) != dimension:
        raise InputError(f"{len(radii)} radii, but center has dimension {dimension}", ("radii",))
    if (radii < 0).any():
        raise InputError("radii must not be negative", ("radii",))
    if given_rotation is None:
        return radii, np.eye(dimension)
    rotation = _square(given_rotation, "rotation", dimension)
    error = np.abs(rotation.T @ rotation - np.eye(dimension)).max()
    if error > _ROTATION_TOLERANCE:
        raise InputError(
            "the columns of rotation must be perpendicular unit vectors", ("rotation",)
        )
    if error < _ORTHOGONAL:
        return radii, rotation
    if not radii.all():
        left, _, right = np.linalg.svd(rotation)
        return radii, left @ right
    # The true axes of the set as typed, ‖rotationᵀ (x − center) / radii‖ ≤ 1.
    axes, inverse_radii, _ = np.linalg.svd(rotation / radii)
    return 1 / inverse_radii, axes


def _from_matrix(given: ArrayLike, dimension: int) -> tuple[Floats, Floats]:
    matrix = _square(given, "matrix", dimension)
    if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
        raise InputError("matrix must be symmetric and positive definite", ("matrix",))
    eigenvalues, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    if eigenvalues[0] <= LAST_DIGIT * abs(eigenvalues[-1]):
        raise InputError(
            f"matrix is not positive definite: its least eigenvalue is {eigenvalues[0]:.3g}",
            ("matrix",),
        )
    return eigenvalues**-0.5, axes
