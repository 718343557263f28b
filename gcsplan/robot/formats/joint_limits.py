"""MoveIt's joint_limits.yaml, which narrows a URDF's limits and adds accelerations and jerks.

The same keys serve ros2_control and the Pilz planner, and may lie anywhere in a ROS parameter file.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gcsplan.errors import InputError, suggestion
from gcsplan.files import read_text
from gcsplan.robot.formats.description import MOVING_TYPES, POSITION_KEYS, Description, StatedLimit
from gcsplan.robot.formats.sizes import MAX_BYTES
from gcsplan.robot.formats.vocabulary import misspelt
from gcsplan.scene.node import Node
from gcsplan.scene.syntax import parse

# For each key of a joint: the limit that it states, and the flag that switches it on.
_KEYS = {
    "min_position": ("min_position", "has_position_limits"),
    "max_position": ("max_position", "has_position_limits"),
    "soft_lower_limit": ("min_position", "has_soft_limits"),
    "soft_upper_limit": ("max_position", "has_soft_limits"),
    "max_velocity": ("max_velocity", "has_velocity_limits"),
    "max_acceleration": ("max_acceleration", "has_acceleration_limits"),
    "max_deceleration": ("max_acceleration", "has_deceleration_limits"),
    "max_jerk": ("max_jerk", "has_jerk_limits"),
    "max_effort": ("max_effort", "has_effort_limits"),
}
_FLAGS = dict.fromkeys(flag for _, flag in _KEYS.values())
_JOINT_KEYS = (*_KEYS, *_FLAGS, "angle_wraparound", "k_position", "k_velocity")
_SCALING = {
    "default_velocity_scaling_factor": "max_velocity",
    "default_acceleration_scaling_factor": "max_acceleration",
}
_OF_A_JOINT = re.compile(r"(?:.*?[./])??joint_limits[./](.*)", re.DOTALL)
_SWELLING = re.compile(r"(?:^|[./])default_(?:robot|robot_link|object|attached)_(padding|scale)\b")
# xacro's tags for units. A number may be a multiple or a fraction of pi.
_UNITS = {"radians": 1, "degrees": math.pi / 180, "meters": 1, "millimeters": 1e-3}
_UNITS |= {"foot": 0.3048, "inches": 0.0254}
_WITH_UNIT = re.compile(rf"(?<=[\s:,])!({'|'.join(_UNITS)})[ \t]+([^,#}}\n]*[^,#}}\s])")
_FACTOR = re.compile(r"([*/])\s*([-+]?)\s*(pi|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


@dataclass(frozen=True)
class LimitsFile:
    limits: list[StatedLimit] = field(default_factory=list)
    scaling: dict[str, float] = field(default_factory=dict)  # by the key of the limit it scales
    notes: list[str] = field(default_factory=list)  # warnings about the file


def read_joint_limits(path: Path, tree: Description) -> LimitsFile:
    try:
        top = Node(parse(_WITH_UNIT.sub(_converted, read_text(path, MAX_BYTES))), str(path))
    except InputError as error:
        error.file = str(path)
        raise
    found, has_section = LimitsFile(), False
    # By the whole path to a joint, since several nodes of a parameter file may each limit it.
    entries: dict[tuple[str, str], dict[str, Node]] = {}
    for place, node in _leaves(top.entries(), ""):
        if not (inside := _OF_A_JOINT.fullmatch(place + ".")):
            _read_setting(place, node, found)
            continue
        has_section, (joint, _, key) = True, inside[1][:-1].rpartition(".")
        if joint:
            entries.setdefault((place[: inside.start(1)], joint), {})[key] = node
        elif not (node.is_null or node.is_mapping):
            raise node.error("expected joints by name, each with keys such as max_velocity")
    if not has_section:
        raise top.error("'joint_limits' is missing")
    for (_, joint), given in entries.items():
        _read_joint(joint, given, path.name, found)
    _match_names(top, list(dict.fromkeys(joint for _, joint in entries)), tree, found.notes)
    return found


def _converted(tagged: re.Match[str]) -> str:
    """What cannot be worked out keeps its tag, and the YAML reader refuses that by name."""
    product, value = "*" + tagged[2].strip("\"'"), _UNITS[tagged[1]]
    for operation, sign, word in _FACTOR.findall(product):
        factor = (math.pi if word == "pi" else float(word)) * (-1 if sign == "-" else 1)
        value *= factor if operation == "*" else 1 / factor if factor else math.nan
    return tagged[0] if _FACTOR.sub("", product) else repr(value)


def _leaves(entries: Mapping[str, Node], above: str) -> Iterator[tuple[str, Node]]:
    """Each value with its keys joined by dots, as ROS names a parameter."""
    for key, node in entries.items():
        if node.is_mapping and (inner := node.entries()):
            yield from _leaves(inner, f"{above}{key}.")
        elif not key.startswith("x-"):
            yield above + key, node


def _read_setting(place: str, node: Node, found: LimitsFile) -> None:
    """A key outside joint_limits. Most are a node's other parameters."""
    key = re.split(r"[./]", place)[-1]
    if key in _SCALING:
        if (factor := node.number()) <= 0:
            raise node.error("this must be above 0, and at most 1")
        found.scaling[_SCALING[key]] = min(factor, found.scaling.get(_SCALING[key], 1.0))
    elif swelling := _SWELLING.search(place):
        if not node.is_mapping and node.number() != (swelling[1] == "scale"):
            raise node.error(f"{swelling[1]} is not applied; remove it, and set the clearance")
    elif key.startswith(("max_trans_", "max_rot_")) and "cartesian_limits" in place:
        note = f"{node.file}: cartesian_limits are for the Pilz planner, and are not applied"
        found.notes.extend({note} - {*found.notes})
    elif key.startswith(("d", "D")) and (meant := misspelt(key, _SCALING)):
        raise node.error(f"unknown key {key!r}; did you mean {meant!r}?")
    elif key in _KEYS and _is_beside_joints(place, node):
        raise node.error("this is not under joint_limits and a joint; check the indentation")


def _is_beside_joints(place: str, node: Node) -> bool:
    """Whether it is too near the top of the file to be some node's own parameter."""
    return place.count(".") <= 1 and not node.is_null


def _read_joint(joint: str, given: dict[str, Node], source: str, found: LimitsFile) -> None:
    for key, node in given.items():
        if key not in _JOINT_KEYS:
            raise node.error(f"unknown key {key!r}; {suggestion(key, _JOINT_KEYS)}")
    flags = {flag: given[flag].boolean() for flag in _FLAGS if flag in given}
    for flag in (flag for flag, is_on in flags.items() if is_on and flag != "has_soft_limits"):
        if not any(key in given for key in _KEYS if _KEYS[key][1] == flag):
            found.notes.append(str(given[flag].error("this is true, but no value goes with it")))
    for key, (limit, flag) in _KEYS.items():
        if key not in given or _is_unbounded(node := given[key], flags.get(flag, False)):
            continue
        if node.is_null and flags.get(flag) is False:
            continue
        # MoveIt takes a position whatever its flag says; a false flag switches anything else off.
        if flags.get(flag) is False and flag != "has_position_limits":
            continue
        value, is_soft = node.number(), flag == "has_soft_limits"
        if key == "max_deceleration":
            value = abs(value)  # Pilz wants it negative, and ros2_control positive
        if "position" not in limit and value <= 0:
            if flags.get(flag):
                raise node.error(f"this must be above zero, or {flag} false")
        elif flags.get(flag) is not False:
            found.limits.append(StatedLimit(joint, limit, value, source, is_soft))
        elif any(each.text().strip("+-0.") for each in map(given.get, POSITION_KEYS) if each):
            found.limits.append(StatedLimit(joint, limit, value, source))
            found.notes.append(str(node.error(f"as in MoveIt, this holds though {flag} is false")))


def _is_unbounded(node: Node, is_required: bool) -> bool:
    word = "" if node.is_list or node.is_mapping else node.text().casefold().lstrip("+-.")
    return word == "inf" or (not is_required and word == "nan")


def _match_names(top: Node, named: list[str], tree: Description, notes: list[str]) -> None:
    """One file often serves several variants of a robot, so some names may be unknown."""
    if not (strangers := [name for name in named if name not in tree.joints]):
        return
    unnamed = [
        name
        for name, joint in tree.joints.items()
        if joint.kind in MOVING_TYPES and not joint.mimic and name not in named
    ]
    advice = suggestion(strangers[0], unnamed or tree.joints)
    if len(strangers) == len(named):
        raise top.error(f"the robot has none of these joints, such as {strangers[0]!r}; {advice}")
    if unnamed:
        cause = f"the robot has no {', '.join(strangers[:12])}"
        notes.append(f"{top.file}: {cause}, and the file has no {', '.join(unnamed[:12])}")
