"""A trajectory as a table of samples."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

from gcsplan.export.contents import axis_names, motion_of, sample_times, yaw_name
from gcsplan.export.placement import heading_axis
from gcsplan.planning.plan import Plan


def samples_csv(plan: Plan, dt: float = 0.01, names: Sequence[str] | None = None) -> str:
    """A row a sample: time, position, velocity, acceleration, any heading, and region."""
    trajectory = motion_of(plan)
    times = sample_times(trajectory, dt)
    if plan.trajectory is None:  # a corner of straight legs must not be cut
        nearest = np.interp(times, trajectory.knots, np.arange(len(trajectory.knots))).round()
        is_apart = np.abs(times - trajectory.knots[nearest.astype(int)]) > 1e-6 * dt
        times = np.union1d(times[is_apart], trajectory.knots)
    axes = axis_names(plan, names) or _default_names(plan, trajectory.dimension)
    columns = [axis + ending for ending in ("", "_velocity", "_acceleration") for axis in axes]
    values = np.hstack([trajectory.derivative(times, order) for order in range(3)])
    if trajectory.has_yaw:
        columns += [yaw_name(axes), f"{yaw_name(axes)}_velocity"]
        values = np.column_stack([values, trajectory.yaw(times), trajectory.yaw(times, 1)])
    regions = [_as_text(segment.region) for segment in trajectory.segments]
    owners = trajectory._segment_at(times)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["time", *map(_as_text, columns), "region"])
    writer.writerows(
        [f"{time:.15g}", *row.tolist(), regions[owner]]
        for time, row, owner in zip(times, values, owners, strict=True)
    )
    return text.getvalue()


def _default_names(plan: Plan, dimension: int) -> list[str]:
    if dimension > 3:
        return [f"q{axis + 1}" for axis in range(dimension)]
    names = list("xyz")
    if (heading := heading_axis(plan, dimension)) == 2:
        names[heading] = "yaw"
    return names[:dimension]


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that begins like a formula."""
    return "'" + name if re.match(r"\s*[=+\-@]|[\t\r]", name) else name
