"""Constraints on the two points of an edge, as users write them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import finite_array
from gcsplan.conic import ConicForm
from gcsplan.conic.expressions import compile_constraints
from gcsplan.errors import InputError
from gcsplan.gcs.general.costs import Part, affine_arguments, affine_rows
from gcsplan.gcs.general.length import Length
from gcsplan.geometry import Box, ConvexSet, Polytope

ConstraintLike: TypeAlias = "Constraint | Callable[..., Any]"


@dataclass(frozen=True, eq=False)
class Constraint:
    """A convex condition on w, an edge's tail and head points joined.

    Make one with the static methods. An edge also takes a function that gets a cvxpy vector for
    each point and returns convex constraints.
    """

    _part: Part

    @staticmethod
    def equal(A: ArrayLike, b: ArrayLike | None = None) -> "Constraint":
        """A w = b."""
        return Constraint(Part("equal", affine_arguments(A, b)))

    @staticmethod
    def at_most(A: ArrayLike, b: ArrayLike | None = None) -> "Constraint":
        """A w ≤ b."""
        return Constraint(Part("at_most", affine_arguments(A, b)))

    @staticmethod
    def norm_at_most(
        A: ArrayLike, b: ArrayLike | None = None, a: ArrayLike | None = None, c: float = 0.0
    ) -> "Constraint":
        """‖A w − b‖₂ ≤ a · w + c."""
        arguments = affine_arguments(A, b)
        width = arguments["A"].shape[1]
        slope = np.zeros(width) if a is None else finite_array(a, "a", 1)
        if len(slope) != width:
            raise InputError(f"a has {len(slope)} entries, but A has {width} columns", ("a",))
        limit = {"a": slope, "c": float(finite_array(c, "c", 0))}
        return Constraint(Part("norm_at_most", arguments | limit))

    @staticmethod
    def inside(
        region: ConvexSet, A: ArrayLike | None = None, b: ArrayLike | None = None
    ) -> "Constraint":
        """A w − b lies in the set; by default, w does."""
        if not isinstance(region, ConvexSet) or not region._is_exact:
            raise InputError("region must be a set, and not one given by an oracle", ("region",))
        arguments = affine_arguments(np.eye(region.dimension) if A is None else A, b)
        if (rows := len(arguments["A"])) != region.dimension:
            cause = f"A has {rows} rows, but the set has dimension {region.dimension}"
            raise InputError(cause, ("A",))
        return Constraint(Part("inside", {"region": region} | arguments))

    def __repr__(self) -> str:
        return f"<Constraint {self._part.kind}>"


def compiled_constraint(
    given: ConstraintLike, sizes: Sequence[int], compile_: Any = compile_constraints
) -> Constraint:
    if isinstance(given, Constraint):
        return given
    if not callable(given):
        raise InputError(
            "a constraint is a Constraint or a function that returns cvxpy constraints, "
            f"not a {type(given).__name__}"
        )
    return Constraint(Part("expression", {"form": compile_(given, tuple(sizes))}))


def constraint_length(constraint: Constraint, sizes: Sequence[int]) -> Length:
    """Zero where the constraint holds."""
    part, width = constraint._part, sum(sizes)
    zero = np.zeros(width + 1)
    if part.kind == "expression":
        form = part.arguments["form"]
        if form.dimension != width:
            raise InputError(f"the expression was compiled for {form.dimension} coordinates")
        return Length(zero, inside=((np.eye(width, width + 1), form),))
    rows, one = affine_rows(part, sizes), np.eye(1, width + 1, width)
    if part.kind == "equal":
        return Length(zero, equal=(rows,))
    if part.kind == "at_most":
        return Length(zero, at_most=(rows,))
    if part.kind == "norm_at_most":
        rows = np.vstack([np.append(part.arguments["a"], part.arguments["c"]), rows])
        cone = ConicForm(np.eye(len(rows)), np.zeros(len(rows)), (("soc", len(rows)),))
        return Length(zero, inside=((rows, cone),))
    region = part.arguments["region"]
    if isinstance(region, Box | Polytope):
        normals, limits = region._halfspaces()
        return Length(zero, at_most=(normals @ rows - limits[:, None] * one,))
    unit = float((region.upper - region.lower).max()) or 1.0
    local = (rows - region.center[:, None] * one) / unit
    return Length(zero, inside=((local, region._conic_form(region.center, unit)),))
