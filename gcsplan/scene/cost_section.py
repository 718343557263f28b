"""Costs and constraints as they are written in files."""

import math
from typing import Any

import numpy as np

from gcsplan.errors import InputError
from gcsplan.gcs.general.constraints import Constraint
from gcsplan.gcs.general.costs import DISTANCES, Cost, Part, as_cost
from gcsplan.geometry import ConvexSet
from gcsplan.scene.node import Node
from gcsplan.scene.sets import SET, set_document
from gcsplan.scene.values import (
    NUMBER,
    NUMBERS,
    Value,
    any_of,
    array_schema,
    given,
    list_of,
    mapping,
    named,
)


def _order(node: Node) -> float:
    word = node.text().casefold().lstrip(".")
    return math.inf if word in ("inf", "infinity", "∞") else node.number()


def _any_kinds(kinds: dict[str, Value]) -> Value:
    """A mapping of one or more kinds, as a list."""
    fields = mapping(dict, {}, kinds).also(any_of(*map(given, kinds)))

    def read(node: Node) -> list[Any]:
        if not (made := fields.read(node)):
            raise node.error(f"this is empty; give one of {', '.join(kinds)}")
        return list(made.values())

    return Value(read, fields.schema)


def _read_cost(node: Node) -> Cost:
    """A number, a distance's name, a mapping of kinds, or a list of these. All add up."""
    if node.is_list:
        return as_cost([_read_cost(each) for each in node.items()])
    if node.is_mapping:
        return as_cost(_COSTS.read(node))
    return node.build(as_cost, node.choice(DISTANCES) if node.text().isalpha() else node.number())


def _read_constraints(node: Node) -> list[Constraint]:
    entries = node.items() if node.is_list else [node]
    return [each for entry in entries for each in _CONSTRAINTS.read(entry)]


_ROWS = list_of(NUMBERS, 1)  # on two points, so longer than a vector may be
_A, _B = {"A": _ROWS}, {"b": NUMBERS}
_ORDER = Value(_order, any_of(NUMBER.schema, {"const": "inf"}))
_COSTS = _any_kinds(
    {
        "norm": mapping(Cost.norm, _A, _B | {"p": _ORDER}),
        "squares": mapping(Cost.squares, _A, _B),
        "quadratic": mapping(Cost.quadratic, {"Q": _ROWS}, {"q": NUMBERS, "c": NUMBER}),
        "linear": mapping(Cost.linear, {"a": NUMBERS}, {"c": NUMBER}),
    }
)
_CONSTRAINTS = _any_kinds(
    {
        "equal": mapping(Constraint.equal, _A, _B),
        "at_most": mapping(Constraint.at_most, _A, _B),
        "norm_at_most": mapping(Constraint.norm_at_most, _A, _B | {"a": NUMBERS, "c": NUMBER}),
        "inside": mapping(Constraint.inside, {"region": SET}, _A | _B),
    }
)
COST = named("cost", _read_cost)
COST_SCHEMA = any_of(
    NUMBER.schema, {"enum": list(DISTANCES)}, _COSTS.schema, array_schema(COST.schema)
)
CONSTRAINTS = Value(
    _read_constraints, any_of(_CONSTRAINTS.schema, array_schema(_CONSTRAINTS.schema))
)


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
