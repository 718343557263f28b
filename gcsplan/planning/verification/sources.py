"""What `verify` is given: a file, a plan, a trajectory, or a ROS message in memory."""

import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.files import read_text
from gcsplan.planning.plan import Plan
from gcsplan.planning.plan_reader import plan_in
from gcsplan.planning.verification.joint_trajectory import WRAPPERS, read_joint_trajectory
from gcsplan.planning.verification.samples import Motion
from gcsplan.planning.verification.table import read_table
from gcsplan.scene.model import Scene
from gcsplan.scene.node import Node, read_document
from gcsplan.scene.syntax import Null, Tree
from gcsplan.trajectory import Trajectory

_MESSAGE_KEYS = ("joint_names", "points", *WRAPPERS)
_DOCUMENT = rf"""(?mi)\A\s*[{{\[]|^\W*({"|".join((*_MESSAGE_KEYS, "status"))})["']?\s*:"""


def read_motion(given: Any, scene: Scene) -> Plan | Motion:
    """A file's kind is told by what it holds. Raises InputError."""
    if isinstance(given, Plan):
        return given
    if isinstance(given, Trajectory):
        return Motion(given)
    if isinstance(given, str | os.PathLike):
        name, text = os.fspath(given), read_text(given)
        is_named = name.casefold().endswith((".yaml", ".yml", ".json"))
        if not is_named and not re.search(_DOCUMENT, text):
            return read_table(text, name, scene)
        top = read_document(name)
    elif isinstance(given, Mapping) or hasattr(given, "get_fields_and_field_types"):
        top = Node(_tree(given), "")
    else:
        raise InputError(
            "verify takes a Plan, a Trajectory, a JointTrajectory or its dictionary, or the name "
            f"of a file, and not a {type(given).__name__}"
        )
    keys = {key.casefold() for key in top.entries()} if top.is_mapping else set()
    if "status" in keys:
        return plan_in(top)
    if keys.isdisjoint(_MESSAGE_KEYS):
        what = "a scene" if keys & {"world", "regions", "robot"} else "no plan or JointTrajectory"
        raise top.error(f"this is {what}; give the scene first, and then the motion")
    return read_joint_trajectory(top, scene)


def _tree(value: Any, depth: int = 0) -> Tree:
    """Values in memory as the parser would have read them from a file, with no lines."""
    limits.enforce(depth, limits.MAX_NESTING, "levels of nesting")
    if hasattr(value, "get_fields_and_field_types"):  # a message of ROS 2
        value = {key: getattr(value, key) for key in value.get_fields_and_field_types()}
    content: Any
    if isinstance(value, Mapping):
        content = {str(key): _tree(each, depth + 1) for key, each in value.items()}
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
        content = [_tree(each, depth + 1) for each in value]
    elif isinstance(value, Real) and not isinstance(value, int):
        content = repr(float(value))
    else:
        content = Null("null") if value is None else str(value)
    return content, None  # type: ignore[return-value]
