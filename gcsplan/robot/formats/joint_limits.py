"""MoveIt's joint_limits.yaml, which narrows a URDF's limits and adds accelerations and jerks."""

from pathlib import Path

from gcsplan.scene.node import read_document

# What each flag switches on.
_FLAGS = {
    "has_position_limits": ("min_position", "max_position"),
    "has_velocity_limits": ("max_velocity",),
    "has_acceleration_limits": ("max_acceleration",),
    "has_jerk_limits": ("max_jerk",),
}


def read_joint_limits(path: Path) -> tuple[dict[str, dict[str, float]], dict[str, float]]:
    """For each joint, the limits that are in force, by their keys in the file; and the
    default scaling factors, by the key of what they scale."""
    top = read_document(path)
    # A ROS 2 parameter file nests the same under a node's name.
    while "joint_limits" not in (entries := top.entries()) and len(entries) == 1:
        if not (inner := entries.popitem()[1]).is_mapping:
            break
        top = inner
    found: dict[str, dict[str, float]] = {}
    for name, joint in top.fields(("joint_limits",), open=True)["joint_limits"].entries().items():
        given, found[name] = joint.entries(), {}
        for flag, keys in _FLAGS.items():
            if flag in given and not given[flag].boolean():
                continue
            for key in keys:
                if key in given:
                    found[name][key] = value = given[key].number()
                    if value <= 0 and "position" not in key:
                        raise given[key].error(f"this must be above zero, or {flag} false")
    scaling = {
        f"max_{rate}": factor.number()
        for rate in ("velocity", "acceleration")
        if (factor := top.entries().get(f"default_{rate}_scaling_factor"))
    }
    return found, scaling
