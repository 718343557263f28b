"""Poses and keeps, as they are written in files."""

from typing import Any

from gcsplan.geometry import ConvexSet
from gcsplan.limits import MAX_KEEPS
from gcsplan.robot.keep import Keep
from gcsplan.robot.pose import PARAMETERIZATIONS, Pose
from gcsplan.scene.sets import SET, plain, set_document
from gcsplan.scene.values import (
    LENGTH,
    NAME,
    POSITIVE,
    VECTOR,
    any_of,
    by_name,
    choice,
    either,
    given,
    is_list,
    list_of,
    mapping,
)

_LINK = NAME.about("The default is the robot's tool.")
_POSE_KEYS = {
    "link": _LINK,
    "position": VECTOR,
    "region": SET.about("In place of position: a convex set to be in."),
    "orientation": VECTOR.about("A quaternion: x, y, z, w."),
    "free_axis": VECTOR.about("An axis of the link about which it may be turned."),
    "position_tolerance": LENGTH,
    "orientation_tolerance": either(is_list, VECTOR, LENGTH).about(
        "An angle, or one about each of the goal's axes."
    ),
    "parameterization": choice(PARAMETERIZATIONS).about("How three tolerances are measured."),
    "offset": VECTOR.about("The link's point that takes the position."),
}
POSE = mapping(Pose, {}, _POSE_KEYS).also(
    any_of(*map(given, ("position", "region", "orientation")))
)
_KEEP_KEYS = {
    "link": _LINK,
    "axis": VECTOR.about("An axis of the link."),
    "along": VECTOR.about("The direction in the world that it keeps to."),
    "within": POSITIVE.about("By this many radians."),
    "inside": SET.about("The set that the link's origin stays in."),
    "offset": VECTOR.about("The link's point that stays inside, in place of its origin."),
    "joints": by_name(VECTOR).about("Ranges [lower, upper] that joints stay in."),
}
_KEEP = mapping(Keep, {}, _KEEP_KEYS).also(
    {"oneOf": [given("axis", "along", "within"), given("inside"), given("joints")]}
)
KEEPS = list_of(_KEEP, 0, MAX_KEEPS).about("What the arm keeps to at every instant.")


def arm_document(thing: Pose | Keep) -> dict[str, Any]:
    """What `POSE`, or an item of `KEEPS`, reads back as the same thing."""
    return {key: _written(value) for key, value in thing._arguments.items()}


def _written(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return set_document(value) if isinstance(value, ConvexSet) else plain(value)
