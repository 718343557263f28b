"""The scene format as a JSON Schema, from which editors complete and check keys."""

from gcsplan.scene.cost_section import COST_SCHEMA
from gcsplan.scene.kinds import KINDS, file_kind
from gcsplan.scene.node import Node
from gcsplan.scene.reader import SCENE_KEYS, UNREAD_KEYS
from gcsplan.scene.sets import ANY_SET
from gcsplan.scene.values import NULL, Schema, Value, any_of, given, mapping
from gcsplan.scene.version import SCENE_VERSION

# What any kind of scene may have, since it asks for nothing.
_HARMLESS: dict[str, Schema] = {
    "name": {},
    "description": {},
    "cost": {"enum": ["euclidean", None]},
    "periodic": {"enum": [[], None]},
}


def scene_schema() -> Schema:
    """For keys, types and sizes; names and geometry are for the reader alone."""
    keys = {key: Value(Node.text, schema) for key, schema in UNREAD_KEYS.items()}
    keys |= SCENE_KEYS | {kind: file_kind(kind).section for kind in KINDS}
    # At the top, for editors to complete, stands whatever a key can hold in any kind.
    top = dict(keys)
    for kind in KINDS:
        for key, value in file_kind(kind).values.items():
            top[key] = Value(value.read, any_of(top[key].schema, value.schema))
    rules = any_of(*(_of_kind(kind, keys) for kind in KINDS))
    formats = filter(None, (file_kind(kind).job_format for kind in KINDS))
    jobs = {name: schema for each in formats for name, schema in each.definitions.items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"gcsplan scene, version {SCENE_VERSION}",
        **mapping(dict, {}, top).also(rules).schema,
        "$defs": {"cost": COST_SCHEMA, "set": ANY_SET.schema} | jobs,
    }


def _of_kind(name: str, keys: dict[str, Value]) -> Schema:
    kind, varying = file_kind(name), {key for each in KINDS for key in file_kind(each).values}
    allowed = {
        key: any_of(kind.values.get(key, keys[key]).schema, NULL)
        for key in (name, *kind.keys)
        if key in varying
    }
    foreign = [key for key in (*KINDS, *SCENE_KEYS) if key not in (name, *kind.keys)]
    allowed |= {key: _HARMLESS.get(key, NULL) for key in foreign}
    return {"allOf": [given(name), {"properties": allowed}, *kind.rules]}
