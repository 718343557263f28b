"""The `trajectory` section of a scene file."""

from gcsplan.scene.node import Node
from gcsplan.scene.values import (
    NUMBER,
    POSITIVE,
    POSITIVES,
    VECTOR,
    Value,
    array_schema,
    either,
    is_list,
    mapping,
)

RATES = ("start_velocity", "start_acceleration", "goal_velocity")


def _least_and_most(node: Node) -> object:
    """A single number is left to `Limits`, which says what it wants."""
    return node.vector() if is_list(node) else node.number()


_BOUND = either(is_list, POSITIVES, POSITIVE).about(
    "A number limits the Euclidean norm, a list limits each axis."
)
_AT_AN_END = either(is_list, VECTOR, Value(Node.number, {"const": 0}))
TRAJECTORY_KEYS = {
    "max_velocity": _BOUND,
    "max_acceleration": _BOUND,
    "max_jerk": _BOUND,
    "continuity": Value(Node.integer, {"enum": [1, 2, 3, 4]}).about(
        "Derivatives up to this order have no jumps."
    ),
    "start_velocity": _AT_AN_END,
    "start_acceleration": _AT_AN_END,
    "goal_velocity": _AT_AN_END,
    "duration": POSITIVE.about("A fixed time: the smoothest curve rather than the fastest."),
    "thrust": Value(_least_and_most, array_schema(NUMBER.schema, 2, 2)).about(
        "The least and the most thrust of a multirotor, in m/s²: the norm of its acceleration plus "
        "gravity, with the third axis up."
    ),
    "max_tilt": POSITIVE.about("The angle of a multirotor's thrust from upright, in radians."),
    "max_body_rate": POSITIVE.about("How fast the direction of its thrust turns, in rad/s."),
    "max_climb": POSITIVE.about("The speed up the third axis."),
    "max_descent": POSITIVE.about("The speed down the third axis."),
    "max_yaw_rate": POSITIVE.about("How fast the heading turns, in rad/s."),
    "start_yaw": NUMBER.about("The heading at the start, in radians from the first axis."),
    "max_effort": either(is_list, POSITIVES, Value(Node.text, {"const": "urdf"})).about(
        "The most torque or force of each of an arm's joints; urdf takes the robot's own."
    ),
    "max_tool_speed": POSITIVE.about("The speed of the origin of an arm's tool, in m/s."),
}
TRAJECTORY = mapping(dict, {}, TRAJECTORY_KEYS).about("Limits on the smoothed motion.")
