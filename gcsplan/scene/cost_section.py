"""Costs and constraints as they are written in files."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gcsplan.errors import InputError
from gcsplan.gcs.general.constraints import Constraint
from gcsplan.gcs.general.costs import DISTANCES, Cost, Part, as_cost
from gcsplan.geometry import ConvexSet
from gcsplan.scene.node import Node
from gcsplan.scene.sets import read_set, set_document

_Getters = dict[str, Callable[[Node], Any]]
_Kinds = dict[str, tuple[Callable[..., Any], _Getters, _Getters]]


def _order(node: Node) -> float:
    word = node.text().casefold().lstrip(".")
    return math.inf if word in ("inf", "infinity", "∞") else node.number()


def _rows(node: Node) -> list[list[float]]:
    """A matrix on two points, so with rows longer than a vector may be."""
    return [row.numbers() for row in node.items()]


_A: _Getters = {"A": _rows}
_B: _Getters = {"b": Node.numbers}
# For each kind: what makes it, then its required and its optional fields.
_COSTS: _Kinds = {
    "norm": (Cost.norm, _A, _B | {"p": _order}),
    "squares": (Cost.squares, _A, _B),
    "quadratic": (Cost.quadratic, {"Q": _rows}, {"q": Node.numbers, "c": Node.number}),
    "linear": (Cost.linear, {"a": Node.numbers}, {"c": Node.number}),
}
_CONSTRAINTS: _Kinds = {
    "equal": (Constraint.equal, _A, _B),
    "at_most": (Constraint.at_most, _A, _B),
    "inside": (Constraint.inside, {"region": read_set}, _A | _B),
}


def read_cost(node: Node) -> Cost:
    """A number, a distance's name, a mapping of kinds, or a list of these. All add up."""
    if node.is_list:
        return as_cost([read_cost(each) for each in node.items()])
    if node.is_mapping:
        return as_cost(_read_kinds(node, _COSTS))
    return node.build(as_cost, node.choice(DISTANCES) if node.text().isalpha() else node.number())


def read_constraints(node: Node) -> list[Constraint]:
    """A mapping of kinds, or a list of such mappings."""
    entries = node.items() if node.is_list else [node]
    return [each for entry in entries for each in _read_kinds(entry, _CONSTRAINTS)]


def _read_kinds(node: Node, kinds: _Kinds) -> list[Any]:
    made = []
    for kind, body in node.fields(optional=kinds).items():
        make, required, optional = kinds[kind]
        getters, fields = required | optional, body.fields(required, optional)
        made.append(body.build(make, **{key: getters[key](each) for key, each in fields.items()}))
    if not made:
        raise node.error(f"this is empty; give one of {', '.join(kinds)}")
    return made


def cost_document(cost: Cost) -> Any:
    parts = [_part_document(part) for part in cost._parts]
    return parts[0] if len(parts) == 1 else parts


def constraint_document(constraint: Constraint) -> Any:
    return _part_document(constraint._part)


def _part_document(part: Part) -> Any:
    if part.kind == "expression":
        raise InputError("a cost or constraint written in cvxpy has no form in a file")
    if "value" in part.arguments:
        return part.arguments["value"]
    return {part.kind: {key: _plain(value) for key, value in part.arguments.items()}}


def _plain(value: Any) -> Any:
    if isinstance(value, ConvexSet):
        return set_document(value)
    return "inf" if np.isinf(value).any() else np.asarray(value).tolist()
