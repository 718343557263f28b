"""Convex sets as they are written in files."""

from collections.abc import Callable, Collection
from typing import Any

from gcsplan.errors import InputError
from gcsplan.geometry import Ball, Box, ConvexSet, Ellipsoid, Point, Polytope
from gcsplan.scene.node import Node

SET_KINDS = ("point", "box", "polytope", "ball", "ellipsoid")

_Getters = dict[str, Callable[[Node], Any]]
# For each kind but the point: its class, then its required and its optional fields.
_FORMS: dict[str, tuple[Callable[..., ConvexSet], _Getters, _Getters]] = {
    "box": (Box, {"lower": Node.vector, "upper": Node.vector}, {}),
    "polytope": (Polytope, {}, {"vertices": Node.matrix, "A": Node.matrix, "b": Node.numbers}),
    "ball": (Ball, {"center": Node.vector, "radius": Node.number}, {}),
    "ellipsoid": (
        Ellipsoid,
        {"center": Node.vector},
        {"radii": Node.vector, "rotation": Node.matrix, "matrix": Node.matrix},
    ),
}


def read_set(node: Node) -> ConvexSet:
    """A mapping with an optional `name` and one kind of set, or the coordinates of a point."""
    if not node.is_mapping:
        return node.build(Point, node.vector())
    return read_shape(*read_kind(node, SET_KINDS))


def read_kind(node: Node, kinds: Collection[str]) -> tuple[str, Node, str | None]:
    """Which one of the `kinds` a mapping holds, that kind's value, and the mapping's name."""
    fields = node.fields(optional=("name", *kinds))
    name = fields.pop("name").text() if "name" in fields else None
    if len(fields) > 1:
        raise node.error(f"{' and '.join(fields)} are given together; is a dash missing?")
    if not fields:
        raise node.error(f"the shape is missing; give one of {', '.join(kinds)}")
    return (*fields.popitem(), name)


def read_shape(kind: str, node: Node, name: str | None = None) -> ConvexSet:
    """The set of one of the SET_KINDS, from the value under that key."""
    if kind == "point":
        return node.build(Point, node.vector(), name=name)
    constructor, required, optional = _FORMS[kind]
    getters = required | optional
    values = {key: getters[key](field) for key, field in node.fields(required, optional).items()}
    return node.build(constructor, name=name, **values)


def set_document(convex_set: ConvexSet, *, named: bool = True) -> dict[str, Any]:
    """What `read_set` reads back as the same set, as plain lists and dicts."""
    name = {"name": convex_set.name} if named and convex_set.name is not None else {}
    return name | _shape_document(convex_set)


def _shape_document(shape: ConvexSet) -> dict[str, Any]:
    if isinstance(shape, Point):
        return {"point": shape.center.tolist()}
    if isinstance(shape, Box):
        return {"box": {"lower": shape.lower.tolist(), "upper": shape.upper.tolist()}}
    if isinstance(shape, Ball):
        return {"ball": {"center": shape.center.tolist(), "radius": shape.radius}}
    if isinstance(shape, Ellipsoid):
        fields = ("center", "radii", "rotation")
        return {"ellipsoid": {key: getattr(shape, key).tolist() for key in fields}}
    if isinstance(shape, Polytope):
        # Corners keep shared edges exact; above the plane their hull is slow to find again.
        if shape.vertices is not None and shape.dimension <= 2:
            return {"polytope": {"vertices": shape.vertices.tolist()}}
        return {"polytope": {"A": shape.A.tolist(), "b": shape.b.tolist()}}
    raise InputError(f"a {type(shape).__name__} has no form in a file; only {SET_KINDS} have")
