"""Convex sets, and all else that has a Form, as they are written in files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.errors import InputError
from gcsplan.forms import Field, Form
from gcsplan.geometry import ConvexSet, Point
from gcsplan.geometry.forms import SET_FORMS
from gcsplan.scene import values
from gcsplan.scene.node import Node
from gcsplan.scene.values import MATRIX, NAME, NUMBER, VECTOR, Value, either, is_list, mapping

_FIELDS = {
    "number": NUMBER,
    "length": values.LENGTH,
    "numbers": values.NUMBERS,
    "vector": VECTOR,
    "matrix": MATRIX,
    "matrices": values.list_of(MATRIX),
    "scale": either(is_list, VECTOR, NUMBER),
    "turn": either(lambda node: any(map(is_list, node.items())), MATRIX, VECTOR).about(
        "Roll, pitch and yaw in radians, or a matrix."
    ),
    "file": values.FILE,
}


def _field(field: Field) -> Value:
    return values.choice(field) if isinstance(field, tuple) else _FIELDS[field]


def form_value(form: Form) -> Value:
    """What stands under the form's key."""
    make = form.make or form.type
    required, optional = (
        {key: _field(field) for key, field in fields.items()}
        for fields in (form.required, form.optional)
    )
    if form.bare:
        (only,) = required.values()
        value = Value(lambda node: node.build(make, only.read(node)), only.schema)
    else:
        value = mapping(make, required, optional)
    return (value.also(values.one_group(form.one_of)) if form.one_of else value).about(form.about)


def one_form(forms: Sequence[Form], more: dict[str, Value] | None = None) -> Value:
    """A mapping with an optional `name` and the key of one form. `more` keys are the caller's."""
    shapes = {form.key: form_value(form) for form in forms}
    keys = ("name", *(more or ()), *shapes)

    def read(node: Node) -> Any:
        fields = node.fields(optional=keys)
        found = [key for key in fields if key in shapes]
        if len(found) > 1:
            raise node.error(f"{' and '.join(found)} are given together; is a dash missing?")
        if not found:
            raise node.error(f"the shape is missing; give one of {', '.join(shapes)}")
        shape = shapes[found[0]].read(fields[found[0]])
        shape.name = fields["name"].text() if "name" in fields else None
        return shape

    schema = mapping(dict, {}, {"name": NAME} | (more or {}) | shapes).schema
    return Value(read, schema | {"oneOf": [values.given(key) for key in shapes]})


def form_document(thing: Any, forms: Sequence[Form], folder: Path = Path()) -> dict[str, Any]:
    """What `one_form` reads back as the same thing from a file in `folder`."""
    form = next((form for form in forms if isinstance(thing, form.type)), None)
    if form is None:
        keys = ", ".join(form.key for form in forms)
        raise InputError(f"a {type(thing).__name__} has no form in a file; only {keys} have")
    if form.arguments:
        arguments = form.arguments(thing)
    else:
        arguments = {key: getattr(thing, key) for key in (*form.required, *form.optional)}
    body = {key: plain(value, folder) for key, value in arguments.items() if value is not None}
    name = {} if thing.name is None else {"name": thing.name}
    return name | {form.key: body.popitem()[1] if form.bare else body}


def plain(value: Any, folder: Path | None = Path()) -> Any:
    """As lists, numbers and text, with file names relative to `folder`, or in full."""
    if isinstance(value, tuple):
        return [plain(entry, folder) for entry in value]
    if not isinstance(value, Path):
        return np.asarray(value).tolist()
    if folder is None:
        return value.resolve().as_posix()
    try:
        return Path(os.path.relpath(value.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return value.as_posix()


def set_document(convex_set: ConvexSet, *, named: bool = True) -> dict[str, Any]:
    """What `SET` reads back as the same set."""
    document = form_document(convex_set, SET_FORMS)
    return {key: value for key, value in document.items() if named or key != "name"}


def place_document(place: ConvexSet) -> Any:
    return place.center.tolist() if isinstance(place, Point) else set_document(place)


_POINT = Value(lambda node: node.build(Point, node.vector()), VECTOR.schema)
ANY_SET = either(values.is_mapping, one_form(SET_FORMS), _POINT)
SET = values.named("set", ANY_SET.read)
