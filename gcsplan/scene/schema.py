"""The scene format as a JSON Schema, from which editors complete and check keys.

It covers keys, types and sizes. What needs geometry, such as an empty polytope, is the reader's.
"""

from typing import Any

from gcsplan import limits
from gcsplan.control.problem import OBJECTIVES
from gcsplan.gcs.general.costs import DISTANCES
from gcsplan.scene.graph_section import FILE_GOALS
from gcsplan.scene.model import COSTS, KINDS
from gcsplan.scene.reader import SCENE_VERSION
from gcsplan.scene.sets import SET_KINDS

Schema = dict[str, Any]

_NUMBER = {"type": "number"}
_POSITIVE = {"type": "number", "exclusiveMinimum": 0}
_LENGTH = {"type": "number", "minimum": 0}
_FILE = {"type": "string"}
# An editor's YAML reader types names such as 7 and no; gcsplan keeps them as text.
_NAME = {"type": ["string", "number", "boolean"]}
_VECTOR, _MATRIX, _SET = ({"$ref": f"#/$defs/{name}"} for name in ("vector", "matrix", "set"))


def _about(description: str, schema: Schema) -> Schema:
    return {"description": description} | schema


def _list(items: Schema, least: int = 0, most: int | None = None) -> Schema:
    sizes = {"minItems": least, "maxItems": most}
    return {"type": "array", "items": items} | {key: size for key, size in sizes.items() if size}


def _either(*schemas: Schema) -> Schema:
    return {"anyOf": list(schemas)}


def _mapping(required: Schema, optional: Schema | None = None, one_of: Any = ()) -> Schema:
    """`one_of` lists groups of keys, of which exactly one must be there."""
    schema = {
        "type": "object",
        "properties": required | (optional or {}),
        "patternProperties": {"^x-": {}},
        "additionalProperties": False,
    }
    if required:
        schema["required"] = list(required)
    if one_of:
        schema["oneOf"] = [{"required": group.split()} for group in one_of]
    return schema


_BOX = _mapping({"lower": _VECTOR, "upper": _VECTOR})
_SHAPES = {
    "point": _about("The coordinates of one point.", _VECTOR),
    "box": _about("lower <= x <= upper on every axis.", _BOX),
    "polytope": _about(
        "The hull of vertices in any order, or A x <= b.",
        _mapping(
            {}, {"vertices": _MATRIX, "A": _MATRIX, "b": _list(_NUMBER, 1)}, ("vertices", "A b")
        ),
    ),
    "ball": _about("Within radius of center.", _mapping({"center": _VECTOR, "radius": _LENGTH})),
    "ellipsoid": _about(
        "radii along the columns of rotation, or (x - center)' matrix (x - center) <= 1.",
        _mapping(
            {"center": _VECTOR},
            {"radii": _VECTOR, "rotation": _MATRIX, "matrix": _MATRIX},
            ("radii", "matrix"),
        ),
    ),
}
_OBSTACLES = _SHAPES | {
    "polygon": _mapping({"vertices": _MATRIX}, {"holes": _list(_MATRIX)}),
    "cylinder": _mapping(
        {"center": _VECTOR, "radius": _LENGTH, "height": _LENGTH}, {"axis": _VECTOR}
    ),
    "mesh": _mapping(
        {"file": _FILE},
        {
            "scale": _either(_NUMBER, _VECTOR),
            "position": _VECTOR,
            "rotation": _about("Roll, pitch and yaw, or a matrix.", _either(_VECTOR, _MATRIX)),
        },
    ),
}
_BOUND = _about(
    "A number limits the Euclidean norm, a list limits each axis.",
    _either(_POSITIVE, _list(_POSITIVE, 1)),
)
_TRAJECTORY = {
    "max_velocity": _BOUND,
    "max_acceleration": _BOUND,
    "max_jerk": _BOUND,
    "continuity": _about("Derivatives up to this order have no jumps.", {"enum": [1, 2, 3, 4]}),
    "start_velocity": _either({"const": 0}, _VECTOR),
    "goal_velocity": _either({"const": 0}, _VECTOR),
    "duration": _about("A fixed time: the smoothest curve rather than the fastest.", _POSITIVE),
}
_WORLD = {
    "bounds": _BOX,
    "clearance": _about("The robot's radius.", _LENGTH),
    "map": _about("A ROS map's YAML file or a MovingAI .map, relative to this file.", _FILE),
    "obstacles": _list(
        _mapping({}, {"name": _NAME} | _OBSTACLES, _OBSTACLES), 0, limits.MAX_REGIONS
    ),
}
_PAIR = _list(_NAME, 2, 2)
_NUMBERS = _list(_NUMBER, 1)
_ROWS = _list(_NUMBERS, 1)
_AFFINE = _mapping({"A": _ROWS}, {"b": _NUMBERS})
_COST = {"$ref": "#/$defs/cost"}
_COST_KINDS = {
    "norm": _mapping({"A": _ROWS}, {"b": _NUMBERS, "p": _either(_NUMBER, {"const": "inf"})}),
    "squares": _AFFINE,
    "quadratic": _mapping({"Q": _ROWS}, {"q": _NUMBERS, "c": _NUMBER}),
    "linear": _mapping({"a": _NUMBERS}, {"c": _NUMBER}),
}
_INSIDE = _mapping({"region": _SET}, {"A": _ROWS, "b": _NUMBERS})
_CONSTRAINT = _mapping({}, {"equal": _AFFINE, "at_most": _AFFINE, "inside": _INSIDE})
_EDGE = _mapping(
    {"tail": _NAME, "head": _NAME},
    {"cost": _COST, "constraints": _either(_CONSTRAINT, _list(_CONSTRAINT))},
)
_GRAPH = _mapping(
    {"vertices": _list(_SET, 1, limits.MAX_REGIONS)},
    {
        "edges": _about(
            "Directed: [tail, head].", _list(_either(_PAIR, _EDGE), 0, limits.MAX_EDGES)
        ),
        "source": _NAME,
        "target": _NAME,
        "find": {"enum": list(FILE_GOALS)},
        "vertex_costs": {"type": "object", "additionalProperties": _COST},
    },
)
_MODE = _about(
    "The next state is A s + B a + c, while (s, a) is in domain.",
    _mapping({"A": _MATRIX, "B": _MATRIX, "domain": _SET}, {"c": _VECTOR, "name": _NAME}),
)
_CONTROL = _mapping(
    {
        "horizon": {"type": "integer", "minimum": 1, "maximum": limits.MAX_HORIZON},
        "initial": _VECTOR,
        "modes": _list(_MODE, 1, limits.MAX_REGIONS),
    },
    {
        "final": _SET,
        "Q": _MATRIX,
        "R": _MATRIX,
        "stage_cost": _COST,
        "terminal_cost": _COST,
        "objective": {"enum": list(OBJECTIVES)},
    },
)
_KEYS = {
    "version": {"const": SCENE_VERSION},
    "name": _NAME,
    "description": _NAME,
    "start": _about("A point or a set. May be left out and given per query.", _SET),
    "goal": _about("A point or a set. May be left out and given per query.", _SET),
    "cost": _about("What is summed over the path's segments.", {"enum": list(COSTS)}),
    "regions": _about(
        "The convex sets that make up free space, or a Drake IRIS file of them.",
        _either(
            _list(_SET, 1, limits.MAX_REGIONS), _FILE, _mapping({"drake": _FILE}, {"child": _NAME})
        ),
    ),
    "connections": _about("Only these pairs are joined.", _list(_PAIR, 0, limits.MAX_EDGES)),
    "weights": _about("Multiplies each axis in the cost.", _list(_POSITIVE, 1)),
    "axes": _about("Names of the axes or joints.", _list(_NAME, 1)),
    "periodic": _about(
        "The axes that wrap at 2 pi, by index or name.",
        _list(_either({"type": "integer", "minimum": 0}, {"type": "string"})),
    ),
    "trajectory": _about("Limits on the smoothed motion.", _mapping({}, _TRAJECTORY)),
    "world": _about("Obstacles, from which the regions are computed.", _mapping({}, _WORLD)),
    "graph": _about("A graph of convex sets, given directly.", _GRAPH),
    "control": _about("Optimal control of a piecewise-affine system.", _CONTROL),
    "definitions": _about("Not read: a place for YAML anchors.", {}),
    "$schema": _FILE,
}


def scene_schema() -> Schema:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"gcsplan scene, version {SCENE_VERSION}",
        **_mapping({}, _KEYS, KINDS),
        "$defs": {
            "vector": _list(_NUMBER, 1, limits.MAX_DIMENSION),
            "matrix": _list(_VECTOR, 1),
            "cost": _either(
                _NUMBER, {"enum": list(DISTANCES)}, _mapping({}, _COST_KINDS), _list(_COST)
            ),
            "set": _either(_VECTOR, _mapping({}, {"name": _NAME} | _SHAPES, SET_KINDS)),
        },
    }
