"""The values that a scene file can hold, each as its reader and its JSON Schema together.

A schema covers keys, types and sizes. What needs geometry, such as an empty polytope, is the
reader's alone.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from gcsplan import limits
from gcsplan.scene.node import Node

Schema = dict[str, Any]
NULL: Schema = {"type": "null"}


@dataclass(frozen=True)
class Value:
    read: Callable[[Node], Any]
    schema: Schema

    def about(self, description: str) -> "Value":
        return Value(self.read, {"description": description} | self.schema)

    def also(self, *rules: Schema) -> "Value":
        """With rules in the schema for what a constructor checks."""
        return Value(self.read, self.schema | {"allOf": [*self.schema.get("allOf", ()), *rules]})


def array_schema(items: Schema, least: int = 0, most: int | None = None) -> Schema:
    sizes = {"minItems": least, "maxItems": most}
    return {"type": "array", "items": items} | {key: size for key, size in sizes.items() if size}


def any_of(*schemas: Schema) -> Schema:
    return {"anyOf": list(schemas)}


def given(*keys: str) -> Schema:
    """A mapping has these keys. One whose value is null counts as left out."""
    return {"required": list(keys), "properties": {key: {"not": NULL} for key in keys}}


def left_out(*keys: str) -> Schema:
    return {"properties": dict.fromkeys(keys, NULL)}


def one_group(groups: Collection[str]) -> Schema:
    """The keys of exactly one group, as in `Form.one_of`."""
    keys = [key.removesuffix("?") for group in groups for key in group.split()]
    return any_of(
        *(
            {
                "allOf": [
                    given(*(key for key in group.split() if not key.endswith("?"))),
                    left_out(*(key for key in keys if key not in group.replace("?", "").split())),
                ]
            }
            for group in groups
        )
    )


def list_of(value: Value, least: int = 0, most: int | None = None) -> Value:
    def read(node: Node) -> list[Any]:
        return [value.read(item) for item in node.items(most or limits.MAX_VALUES)]

    return Value(read, array_schema(value.schema, least, most))


def by_name(value: Value) -> Value:
    """A mapping whose keys are the user's own words."""
    return Value(
        lambda node: {name: value.read(each) for name, each in node.entries().items()},
        {"type": "object", "additionalProperties": value.schema},
    )


def choice(words: Collection[str]) -> Value:
    return Value(lambda node: node.choice(words), {"enum": list(words)})


def either(test: Callable[[Node], bool], first: Value, second: Value) -> Value:
    """The first where the test holds, and else the second."""
    return Value(
        lambda node: (first if test(node) else second).read(node),
        any_of(first.schema, second.schema),
    )


def is_list(node: Node) -> bool:
    return node.is_list


def is_mapping(node: Node) -> bool:
    return node.is_mapping


def has_key(key: str) -> Callable[[Node], bool]:
    return lambda node: node.is_mapping and key in map(str.casefold, node.entries())


def mapping(
    make: Callable[..., Any],
    required: Mapping[str, Value],
    optional: Mapping[str, Value] | None = None,
) -> Value:
    """Keys whose values are the arguments of `make`."""
    others = dict(optional or {})
    values = {**required, **others}

    def read(node: Node) -> Any:
        fields = node.fields(required, others)
        return node.build(make, **{key: values[key].read(each) for key, each in fields.items()})

    schema = {
        "type": "object",
        "properties": {key: value.schema for key, value in required.items()}
        | {key: _or_null(value.schema) for key, value in others.items()},
        "patternProperties": {"^x-": {}},
        "additionalProperties": False,
    }
    return Value(read, schema | ({"required": list(required)} if required else {}))


def _or_null(schema: Schema) -> Schema:
    described = {key: value for key, value in schema.items() if key == "description"}
    return described | any_of({key: schema[key] for key in schema if key not in described}, NULL)


def named(name: str, read: Callable[[Node], Any]) -> Value:
    """A value whose schema stands once, under that name in `$defs`."""
    return Value(read, {"$ref": f"#/$defs/{name}"})


NUMBER = Value(Node.number, {"type": "number"})
LENGTH = Value(Node.number, {"type": "number", "minimum": 0})
POSITIVE = Value(Node.number, {"type": "number", "exclusiveMinimum": 0})
BOOLEAN = Value(Node.boolean, {"type": "boolean"})
FILE = Value(Node.path, {"type": "string"})
# An editor's YAML reader types names such as 7 and no; gcsplan keeps them as text.
NAME = Value(Node.text, {"type": ["string", "number", "boolean"]})
PAIR = Value(Node.texts, array_schema(NAME.schema, 2, 2))
NUMBERS = Value(Node.numbers, array_schema(NUMBER.schema, 1))
VECTOR = Value(Node.vector, array_schema(NUMBER.schema, 1, limits.MAX_DIMENSION))
POSITIVES = Value(Node.vector, array_schema(POSITIVE.schema, 1, limits.MAX_DIMENSION))
MATRIX = Value(Node.matrix, array_schema(VECTOR.schema, 1))
