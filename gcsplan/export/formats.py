"""Which format takes which options, and the one function that writes them all."""

from collections.abc import Callable, Sequence

from gcsplan.errors import InputError, suggestion
from gcsplan.export.crazyflie import crazyflie_csv
from gcsplan.export.ros import joint_trajectory_yaml, path_yaml
from gcsplan.export.table import samples_csv
from gcsplan.files import FilePath, write_atomically
from gcsplan.planning.plan import Plan

FORMATS: dict[str, tuple[Callable[..., str], tuple[str, ...]]] = {
    "csv": (samples_csv, ("dt", "names")),
    "ros-trajectory": (joint_trajectory_yaml, ("dt", "names", "frame")),
    "ros-path": (path_yaml, ("dt", "spacing", "frame", "height")),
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
    """
    if not isinstance(plan, Plan):
        raise InputError(
            f"export_plan takes a Plan, not a {type(plan).__name__}; load_plan reads a file"
        )
    if str(format).lower() not in FORMATS:
        cause = f"there is no format {format!r}; {suggestion(str(format), FORMATS)}"
        raise InputError(cause, ("format",))
    write, accepted = FORMATS[format.lower()]
    options = {"dt": dt, "names": names, "frame": frame, "height": height, "spacing": spacing}
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in accepted:
            raise InputError(f"{format} takes no {name}, only {', '.join(accepted)}", (name,))
    write_atomically(path, write(plan, **given))
