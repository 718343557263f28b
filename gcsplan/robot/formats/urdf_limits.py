"""The limits that a URDF states for its joints."""

import contextlib
import math
from collections.abc import Iterator, Mapping

from gcsplan.errors import InputError
from gcsplan.robot.formats.description import MOVING_TYPES, POSITION_KEYS, StatedLimit
from gcsplan.robot.formats.xml_files import Element, local_name

# A trajectory's limits are the same both ways, so a deceleration bounds the acceleration too.
_RATES = {
    "velocity": "max_velocity",
    "acceleration": "max_acceleration",
    "deceleration": "max_acceleration",
    "jerk": "max_jerk",
}
_SOFT = dict(zip(("soft_lower_limit", "soft_upper_limit"), POSITION_KEYS, strict=True))


def read_limits(top: Element, joints: Mapping[str, Element]) -> tuple[list[StatedLimit], list[str]]:
    """The limits, and warnings about those that are not applied."""
    limits: list[StatedLimit] = []
    notes: list[str] = []
    for joint in joints.values():
        if joint.text("type") in MOVING_TYPES:
            limits += _of_joint(joint, notes)
    return limits, notes + _narrower_commands(top, limits)


def _of_joint(joint: Element, notes: list[str]) -> Iterator[StatedLimit]:
    name, is_endless = joint.text("name"), joint.text("type") == "continuous"
    if (limit := joint.child("limit") if is_endless else joint.needed("limit")) is None:
        return
    for attribute in limit.raw.attrib:
        # Exporters write 0 for a limit that is not known.
        if (key := _RATES.get(local_name(attribute))) and (rate := limit.bound(attribute, "0")):
            yield StatedLimit(name, key, abs(rate), "<limit>")
    try:
        if (effort := limit.bound("effort", "0")) > 0:  # Gazebo takes -1 for none
            yield StatedLimit(name, "max_effort", effort, "<limit>")
    except InputError as error:
        notes.append(f"{error}, so it is not read")
    if is_endless:
        return
    lower, upper = limit.bound("lower", "0"), limit.bound("upper", "0")
    if lower > upper:
        raise limit.error(f"the lower limit {lower:g} is above the upper, {upper:g}")
    if lower == math.inf or upper == -math.inf:
        raise limit.error("these limits leave the joint no position")
    yield StatedLimit(name, "min_position", lower, "<limit>")
    yield StatedLimit(name, "max_position", upper, "<limit>")
    for safety in joint.children("safety_controller"):
        for attribute in _SOFT.keys() & safety.raw.attrib.keys():
            value = safety.bound(attribute, "0")
            yield StatedLimit(name, _SOFT[attribute], value, "<safety_controller>", is_soft=True)


def _narrower_commands(top: Element, limits: list[StatedLimit]) -> list[str]:
    """ros2_control's ranges of commands are often a template's ±1, so they are only pointed out."""
    stated = {(each.joint, each.key): each.value for each in limits if not each.is_soft}
    narrower: dict[str, None] = {}
    for system in top.children("ros2_control"):
        for joint in system.children("joint"):
            name = joint.text("name", "")
            for command in joint.children("command_interface"):
                quantity = command.text("name", "")
                for end in command.children("param"):
                    side = end.text("name", "")
                    own = stated.get((name, f"{side}_{quantity}"))
                    with contextlib.suppress(ValueError):
                        sign, value = 1 if side == "max" else -1, float(end.raw.text or "")
                        if own is not None and sign * (own - value) > 0.01 * abs(own):
                            narrower[name] = None
    if not narrower:
        return []
    cause = f"<ros2_control> allows less than <limit> for {', '.join(narrower)}"
    return [f"{top.file}: {cause}; MoveIt and gcsplan plan within <limit>"]
