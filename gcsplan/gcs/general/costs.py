"""Costs of edges and vertices, as users write them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.conic.expressions import CompiledFunction, compile_function
from gcsplan.errors import InputError, suggestion
from gcsplan.gcs.general.length import Length
from gcsplan.tolerances import LAST_DIGIT, PILED_ROUND_OFF, ROUND_OFF

DISTANCES = ("euclidean", "squared", "manhattan", "chebyshev")
_ORDERS = {"euclidean": 2.0, "manhattan": 1.0, "chebyshev": math.inf}

CostLike: TypeAlias = "Cost | float | str | Callable[..., Any] | Sequence[CostLike]"

_WELL_CURVED = 1e-6  # an eigenvalue over the largest, from which a square may be completed


class Part(NamedTuple):
    """One addend of a cost, or one constraint: what made it, and from which arguments."""

    kind: str
    arguments: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Cost:
    """A convex function of w: a vertex's point, or an edge's tail and head points joined.

    Make one with the static methods and add them with `+`. Wherever a cost is taken, a number is a
    constant, a list is a sum, and a function gets a cvxpy vector for each point and returns a
    convex expression. On an edge, "euclidean", "squared", "manhattan" and "chebyshev" are
    distances between its ends. A cost must not be negative wherever its points can lie.
    """

    _parts: tuple[Part, ...]

    @staticmethod
    def norm(A: ArrayLike, b: ArrayLike | None = None, p: float = 2) -> "Cost":
        """‖A w − b‖ₚ, for p of 1, 2 or `math.inf`."""
        if not isinstance(p, Real) or p not in _ORDERS.values():
            raise InputError(f"p is {p!r}; it must be 1, 2 or inf", ("p",))
        return Cost((Part("norm", affine_arguments(A, b) | {"p": float(p)}),))

    @staticmethod
    def squares(A: ArrayLike, b: ArrayLike | None = None) -> "Cost":
        """‖A w − b‖₂²."""
        return Cost((Part("squares", affine_arguments(A, b)),))

    @staticmethod
    def quadratic(Q: ArrayLike, q: ArrayLike | None = None, c: float = 0.0) -> "Cost":
        """wᵀ Q w + q · w + c, for a positive semidefinite Q."""
        matrix = convex_quadratic(Q, "Q")
        slope = np.zeros(len(matrix)) if q is None else finite_array(q, "q", 1)
        if len(slope) != len(matrix):
            raise InputError(f"q has {len(slope)} entries, but Q has {len(matrix)} rows", ("q",))
        return Cost((Part("quadratic", {"Q": matrix, "q": slope, "c": _number(c, "c")}),))

    @staticmethod
    def linear(a: ArrayLike, c: float = 0.0) -> "Cost":
        """a · w + c."""
        return Cost((Part("linear", {"a": finite_array(a, "a", 1), "c": _number(c, "c")}),))

    def __add__(self, other: CostLike) -> "Cost":
        return as_cost([self, other])

    def __radd__(self, other: CostLike) -> "Cost":
        return as_cost([other, self])

    def __repr__(self) -> str:
        names = (str(part.arguments.get("value", part.kind)) for part in self._parts)
        return f"<Cost {' + '.join(names) or 0}>"


def as_cost(given: CostLike) -> Cost:
    """From the name of a distance, a constant, or any other way to write a cost."""
    if isinstance(given, Cost):
        return given
    if isinstance(given, str):
        if given not in DISTANCES:
            raise InputError(f"unknown cost {given!r}; {suggestion(given, DISTANCES)}")
        return Cost((Part("distance", {"value": given}),))
    if isinstance(given, Real):
        return Cost((Part("constant", {"value": _number(given, "a constant cost")}),))
    if isinstance(given, list | tuple):
        return Cost(tuple(part for each in given for part in as_cost(each)._parts))
    if callable(given):
        return Cost((Part("function", {"function": given}),))
    raise InputError(
        "a cost is a Cost, a number, a distance's name, a function that returns a cvxpy "
        f"expression, or a list of these; not a {type(given).__name__}"
    )


def affine_arguments(A: ArrayLike, b: ArrayLike | None) -> dict[str, Any]:
    matrix = finite_array(A, "A", 2)
    offset = np.zeros(len(matrix)) if b is None else finite_array(b, "b", 1)
    if len(offset) != len(matrix):
        raise InputError(f"A has {len(matrix)} rows but b has {len(offset)} entries", ("b",))
    return {"A": matrix, "b": offset}


def affine_rows(part: Part, sizes: Sequence[int]) -> Floats:
    """A w − b as a matrix on (w, 1)."""
    _check_width(part, "A", sizes)
    return np.column_stack([part.arguments["A"], -part.arguments["b"]])


def convex_quadratic(given: ArrayLike, name: str) -> Floats:
    """The matrix of a quadratic form, refused if that is not convex."""
    matrix = finite_array(given, name, 2)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} is {matrix.shape[0]} by {matrix.shape[1]}, not square", (name,))
    eigenvalues = np.linalg.eigvalsh((matrix + matrix.T) / 2)
    if eigenvalues[0] < -PILED_ROUND_OFF * np.abs(eigenvalues).max():
        raise InputError(
            f"the quadratic cost is not convex: {name} must be positive semidefinite, "
            f"but has the eigenvalue {eigenvalues[0]:.3g}",
            (name,),
        )
    return matrix


def compiled(cost: Cost, sizes: Sequence[int], compile_: Any = compile_function) -> Cost:
    """The cost with its functions compiled for points of these sizes."""
    return Cost(
        tuple(
            Part("expression", {"function": compile_(part.arguments["function"], tuple(sizes))})
            if part.kind == "function"
            else part
            for part in cost._parts
        )
    )


def cost_length(cost: Cost, sizes: Sequence[int]) -> Length:
    """A `compiled` cost as a function of points of these sizes."""
    return sum((_length(part, sizes) for part in cost._parts), Length.zero(sum(sizes)))


def distance_length(name: str, sizes: Sequence[int], weights: Floats | None = None) -> Length:
    if len(sizes) == 1:
        raise InputError(f"the distance {name!r} is a cost for edges, which have two points")
    if sizes[0] != sizes[1]:
        raise InputError(
            f"there is no distance between points of dimension {sizes[0]} and {sizes[1]}; "
            "give the edge a cost such as a norm or a constant"
        )
    scale = np.diag(np.ones(sizes[0]) if weights is None else weights[: sizes[0]])
    step, zero = np.hstack([-scale, scale, np.zeros((sizes[0], 1))]), np.zeros(sum(sizes) + 1)
    if name == "squared":
        return Length(zero, squares=(step,))
    return Length(zero, norms=((step, _ORDERS[name]),))


def _length(part: Part, sizes: Sequence[int]) -> Length:
    arguments, width = part.arguments, sum(sizes)
    zero = np.zeros(width + 1)
    match part.kind:
        case "constant":
            return Length(np.append(zero[1:], arguments["value"]))
        case "distance":
            return distance_length(arguments["value"], sizes)
        case "norm":
            return Length(zero, norms=((affine_rows(part, sizes), arguments["p"]),))
        case "squares":
            return Length(zero, squares=(affine_rows(part, sizes),))
        case "linear":
            _check_width(part, "a", sizes)
            return Length(np.append(arguments["a"], arguments["c"]))
        case "quadratic":
            _check_width(part, "Q", sizes)
            return _completed_square(**arguments)
    function: CompiledFunction = arguments["function"]
    if function.variable.size != width:
        raise InputError(f"the expression was compiled for {function.variable.size} coordinates")
    return Length(zero, functions=((np.eye(width, width + 1), function),))


def _completed_square(Q: Floats, q: Floats, c: float) -> Length:
    """Far from the origin, a quadratic's three terms would cancel each other's digits."""
    eigenvalues, axes = np.linalg.eigh((Q + Q.T) / 2)
    curved = eigenvalues > LAST_DIGIT * eigenvalues[-1]
    roots = np.sqrt(eigenvalues[curved])
    factor = roots[:, None] * axes.T[curved]
    shift = np.where(roots**2 > _WELL_CURVED * eigenvalues[-1], factor @ q / (2 * roots**2), 0.0)
    rest = np.append(q - 2 * shift @ factor, c - shift @ shift)
    rest[np.abs(rest) <= ROUND_OFF * np.append(np.full(len(q), np.abs(q).max()), abs(c))] = 0.0
    return Length(rest, squares=(np.column_stack([factor, shift]),) if curved.any() else ())


def _check_width(part: Part, name: str, sizes: Sequence[int]) -> None:
    if (found := part.arguments[name].shape[-1]) != sum(sizes):
        have = f"the tail has {sizes[0]} and the head {sizes[-1]}"
        raise InputError(
            f"{name} of {part.kind} takes {found} coordinates, but "
            + (have if len(sizes) == 2 else f"the point has {sizes[0]}")
        )


def _number(value: Any, name: str) -> float:
    return float(finite_array(value, name, 0))
