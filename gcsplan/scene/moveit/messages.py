"""The fields of MoveIt's messages, and the small messages that many others hold.

A key that is not in `FIELDS` is refused, since a misspelt one would be a shape or a constraint
lost. docs/moveit.md says what becomes of each field.
"""

import warnings
from collections.abc import Mapping

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry.placement import from_quaternion, unit_quaternion
from gcsplan.scene.node import Node

Fields = Mapping[str, Node]

# Those that end in ! must be given.
FIELDS = {
    "PlanningScene": "name robot_state robot_model_name fixed_frame_transforms "
    "allowed_collision_matrix link_padding link_scale object_colors world is_diff",
    "PlanningSceneWorld": "collision_objects octomap",
    "OctomapWithPose": "header origin octomap",
    "Octomap": "header binary id resolution data",
    "TransformStamped": "header child_frame_id transform!",
    "AllowedCollisionMatrix": "entry_names entry_values default_entry_names default_entry_values",
    "LinkPadding": "link_name padding",
    "LinkScale": "link_name scale",
    "RobotState": "joint_state multi_dof_joint_state attached_collision_objects is_diff",
    "JointState": "header name position velocity effort",
    "MultiDOFJointState": "header joint_names transforms twist wrench",
    "AttachedCollisionObject": "link_name object! touch_links detach_posture weight",
    "CollisionObject": "header pose id! type primitives primitive_poses meshes mesh_poses planes "
    "plane_poses subframe_names subframe_poses operation color",
    "SolidPrimitive": "type! dimensions! polygon",
    "Mesh": "triangles vertices resource dimensions",
    "Plane": "coef!",
    "Header": "seq stamp frame_id",
    "MotionPlanRequest": "workspace_parameters start_state goal_constraints path_constraints "
    "trajectory_constraints reference_trajectories pipeline_id planner_id group_name "
    "num_planning_attempts allowed_planning_time max_velocity_scaling_factor "
    "max_acceleration_scaling_factor cartesian_speed_limited_link "
    "cartesian_speed_end_effector_link max_cartesian_speed smoothness_level",
    "TrajectoryConstraints": "constraints",
    "Constraints": "name joint_constraints position_constraints orientation_constraints "
    "visibility_constraints",
    "JointConstraint": "joint_name! position! tolerance_above tolerance_below weight",
    "PositionConstraint": "header link_name! target_point_offset constraint_region! weight",
    "BoundingVolume": "primitives primitive_poses meshes mesh_poses",
    "OrientationConstraint": "header orientation! link_name! absolute_x_axis_tolerance "
    "absolute_y_axis_tolerance absolute_z_axis_tolerance parameterization weight",
}
_KEYS = {
    message: (
        tuple(key[:-1] for key in keys.split() if key.endswith("!")),
        tuple(key for key in keys.split() if not key.endswith("!")),
    )
    for message, keys in FIELDS.items()
}
# Here a key with nothing after it is more likely a cut-off file than an empty list.
_NEVER_BLANK = ("PlanningSceneWorld", "CollisionObject")


def fields_of(node: Node | None, message: str) -> dict[str, Node]:
    """The fields that are given of a message of this type. None stands for an empty message."""
    if node is None:
        return {}
    required, optional = _KEYS[message]
    is_spelt_exactly = node.is_mapping and node.entries().keys() <= {*required, *optional}
    return node.fields(required, optional, open=is_spelt_exactly and message not in _NEVER_BLANK)


def entries(fields: Fields, key: str) -> list[Node]:
    """The items of a list that may be left out."""
    items = fields[key].items() if key in fields else []
    if items and not (items[-1].is_list or items[-1].is_mapping) and items[-1].text() == "...":
        raise items[-1].error("the list is cut short; give ros2 topic echo --full-length")
    return items


def paired(fields: Fields, names: str, values: str) -> dict[str, Node]:
    """Two lists side by side, as a mapping."""
    keys, found = entries(fields, names), entries(fields, values)
    if len(keys) != len(found):
        node = fields[values if values in fields else names]
        raise node.error(f"{names} has {len(keys)} entries, but {values} has {len(found)}")
    pairs: dict[str, Node] = {}
    for key, value in zip(keys, found, strict=True):
        if pairs.setdefault(key.text(), value) is not value:
            raise key.error(f"{key.text()!r} is named twice")
    return pairs


def text_of(fields: Fields, key: str) -> str:
    return fields[key].text() if key in fields else ""


def number_of(fields: Fields, key: str) -> float:
    """Zero if it is left out, as in any ROS message."""
    return fields[key].number() if key in fields else 0.0


def frame_of(fields: Fields) -> str:
    """The frame that a message's header names."""
    return text_of(fields_of(fields.get("header"), "Header"), "frame_id").lstrip("/")


def coordinates(node: Node, names: str) -> list[float]:
    """From a list, or from a mapping in which a coordinate of zero may be left out."""
    if node.is_mapping:
        given = node.fields(optional=tuple(names))
        return [number_of(given, name) for name in names]
    if len(numbers := node.numbers()) != len(names):
        raise node.error(f"this has {len(numbers)} numbers; it must be [{', '.join(names)}]")
    return numbers


def rotation(node: Node) -> Floats:
    """A Quaternion, as a 3 by 3 matrix. MoveIt takes one that was left at zero for no rotation."""
    numbers = coordinates(node, "xyzw")
    given = numbers if any(numbers) else [0, 0, 0, 1]
    return from_quaternion(node.build(unit_quaternion, given, "orientation"))


def pose(node: Node | None) -> Floats:
    """A Pose or a Transform, as a 4 by 4 matrix."""
    matrix = np.eye(4)
    keys = ("position", "translation", "orientation", "rotation")
    for key, value in (node.fields(optional=keys) if node else {}).items():
        if key in keys[:2]:
            matrix[:3, 3] = coordinates(value, "xyz")
        else:
            matrix[:3, :3] = rotation(value)
    return matrix


def inverse(matrix: Floats) -> Floats:
    """Of a 4 by 4 pose."""
    return np.asarray(np.linalg.inv(matrix), dtype=float)


def is_same_pose(one: Floats, other: Floats | None = None) -> bool:
    """To within what six printed digits keep. The default `other` is the identity."""
    return bool(np.abs(one - (np.eye(len(one)) if other is None else other)).max() < 1e-6)


def warn(node: Node, cause: str) -> None:
    """A warning that names the node's file, line and item."""
    warnings.warn(str(node.error(cause)), stacklevel=2)
