"""Axis-aligned boxes, and points as boxes of no size."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.conic import ConicForm
from gcsplan.errors import InputError
from gcsplan.geometry.base import ConvexSet, halfspace_form


class Box(ConvexSet):
    """The points with lower ≤ x ≤ upper on every axis."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, *, name: str | None = None) -> None:
        self.name = name
        self.lower = finite_array(lower, "lower", 1)
        self.upper = finite_array(upper, "upper", 1)
        if len(self.lower) != len(self.upper):
            raise InputError(
                f"lower has dimension {len(self.lower)} but upper has {len(self.upper)}", ("upper",)
            )
        if (self.lower > self.upper).any():
            axis = int(np.argmax(self.lower > self.upper))
            raise InputError(
                f"lower is above upper on axis {axis} "
                f"({self.lower[axis]:.12g} > {self.upper[axis]:.12g}), so the box is empty",
                ("lower",),
            )
        self.center = (self.lower + self.upper) / 2

    def __repr__(self) -> str:
        return f"Box({self.lower.tolist()}, {self.upper.tolist()}, name={self.name!r})"

    def _halfspaces(self) -> tuple[Floats, Floats]:
        """Unit normals A and offsets b with the set equal to A x ≤ b."""
        return box_normals(self.dimension), np.concatenate([self.upper, -self.lower])

    def _violation(self, points: Floats) -> Floats:
        return np.asarray(np.maximum(self.lower - points, points - self.upper).max(axis=-1))

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        return box_form((self.lower - origin) / unit, (self.upper - origin) / unit)

    def _mapped(self, scale: Floats, shift: Floats) -> "Box":
        return Box(scale * self.lower + shift, scale * self.upper + shift, name=self.name)

    def _nudged(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)


class Point(Box):
    """A single point, which is its own `center`."""

    def __init__(self, coordinates: ArrayLike, *, name: str | None = None) -> None:
        self.name = name
        self.lower = self.upper = self.center = finite_array(coordinates, "point", 1)

    def __repr__(self) -> str:
        return f"Point({self.center.tolist()}, name={self.name!r})"

    def _mapped(self, scale: Floats, shift: Floats) -> "Point":
        return Point(scale * self.center + shift, name=self.name)


@functools.cache
def box_normals(dimension: int) -> Floats:
    """The outward normals of a box's upper sides, then of its lower sides."""
    normals = np.concatenate([np.eye(dimension), -np.eye(dimension)]) + 0.0
    normals.flags.writeable = False
    return normals


def box_form(lower: Floats, upper: Floats) -> ConicForm:
    """Flat axes become equations, since an interior-point solver needs room in inequalities."""
    directions, wide = box_normals(len(lower)), lower < upper
    identity, rows = directions[: len(lower)], np.concatenate([wide, wide])
    sides = halfspace_form(directions[rows], np.concatenate([upper, -lower])[rows])
    if wide.all():
        return sides
    flat = ~wide
    return ConicForm(
        np.concatenate([identity[flat], sides.matrix]),
        np.concatenate([-(lower[flat] + upper[flat]) / 2, sides.offset]),
        (("zero", int(flat.sum())), *sides.cones),
    )
