"""Which format takes which options, and the functions that export them all."""

from collections.abc import Callable, Sequence
from typing import Any

import yaml

from gcsplan.errors import InputError, suggestion
from gcsplan.export.crazyflie import crazyflie_csv
from gcsplan.export.ros import Message, joint_trajectory_message, path_message
from gcsplan.export.table import samples_csv
from gcsplan.files import FilePath, write_atomically
from gcsplan.planning.plan import Plan

FORMATS: dict[str, tuple[Callable[..., str | Message], tuple[str, ...]]] = {
    "csv": (samples_csv, ("dt", "names")),
    "ros-trajectory": (joint_trajectory_message, ("dt", "names", "frame")),
    "ros-path": (path_message, ("dt", "spacing", "frame", "height")),
    "crazyflie": (crazyflie_csv, ("height",)),
}


def export_plan(
    plan: Plan,
    path: FilePath,
    format: str,
    *,
    dt: float | None = None,
    names: Sequence[str] | None = None,
    frame: str | None = None,
    height: float | None = None,
    spacing: float | None = None,
) -> None:
    """Write the plan as "csv", "ros-trajectory", "ros-path" or "crazyflie".

    `dt` is the time between samples, `names` replace the plan's axes, `frame` is a ROS header's
    frame_id, `height` is the z of a plan in the plane, and `spacing` is the longest step between
    a path's poses. Raises InputError, and writes nothing, if the plan does not fit the format.

    A fleet gets a file for each robot: `path` with the robot's name in place of {name}, or else
    after its stem, or within it if it is a folder.
    """
    options = {"dt": dt, "names": names, "frame": frame, "height": height, "spacing": spacing}
    write, given = _writer(plan, format, options)
    if plan.robots is None:
        paths, contents = [path], [write(plan, **given)]
    else:
        from gcsplan.export.fleet import fleet_contents, robot_files

        paths = [*robot_files(plan, path, ".yaml" if format.lower().startswith("ros-") else ".csv")]
        contents = fleet_contents(plan, format.lower(), write, given)
    for file, content in zip(paths, contents, strict=True):
        write_atomically(file, content if isinstance(content, str) else _yaml(content))


def export_message(
    plan: Plan,
    format: str,
    *,
    dt: float | None = None,
    names: Sequence[str] | None = None,
    frame: str | None = None,
    height: float | None = None,
    spacing: float | None = None,
) -> dict[str, Any]:
    """What `export_plan` writes as "ros-trajectory" or "ros-path", as plain lists and dicts.

    `rosidl_runtime_py.set_message_fields` fills a ROS 2 message from it. For a fleet it has one
    message under each robot's name.
    """
    options = {"dt": dt, "names": names, "frame": frame, "height": height, "spacing": spacing}
    write, given = _writer(plan, format, options)
    if format.lower().startswith("ros-") and plan.robots is not None:
        from gcsplan.export.fleet import fleet_contents

        messages = fleet_contents(plan, format.lower(), write, given)
        return dict(zip((str(each.name) for each in plan.robots), messages, strict=True))
    if format.lower().startswith("ros-") and not isinstance(message := write(plan, **given), str):
        return message
    cause = f"{format} is a file, not a message; choose ros-trajectory or ros-path"
    raise InputError(cause, ("format",))


def _writer(
    plan: Plan, format: str, options: dict[str, Any]
) -> tuple[Callable[..., str | Message], dict[str, Any]]:
    """The format's function, and the options that were given, all of which it takes."""
    if not isinstance(plan, Plan):
        raise InputError(
            f"an export takes a Plan, not a {type(plan).__name__}; load_plan reads a file"
        )
    if str(format).lower() not in FORMATS:
        cause = f"there is no format {format!r}; {suggestion(str(format), FORMATS)}"
        raise InputError(cause, ("format",))
    write, accepted = FORMATS[format.lower()]
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in accepted:
            raise InputError(f"{format} takes no {name}, only {', '.join(accepted)}", (name,))
    return write, given


def _yaml(message: Message) -> str:
    """In the form that `ros2 topic pub` takes."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(message, Dumper=dumper, sort_keys=False, default_flow_style=None, width=10**6)
