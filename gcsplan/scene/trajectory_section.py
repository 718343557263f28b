"""The `trajectory` section of a scene file."""

from gcsplan.scene.node import Node
from gcsplan.scene.values import POSITIVE, POSITIVES, VECTOR, Value, either, is_list, mapping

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
}
TRAJECTORY = mapping(dict, {}, TRAJECTORY_KEYS).about("Limits on the smoothed motion.")
