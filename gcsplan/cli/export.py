"""`gcsplan export`."""

from pathlib import Path
from typing import Annotated

import typer

from gcsplan.cli.options import refuse_overwriting
from gcsplan.errors import InputError


def export(
    plan_file: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan that gcsplan solve -o wrote.")
    ],
    format: Annotated[
        str, typer.Option(metavar="NAME", help="csv, ros-trajectory, ros-path or crazyflie.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Where to write. A fleet adds each robot's name."
        ),
    ],
    dt: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The time between samples.")
    ] = None,
    names: Annotated[
        str | None, typer.Option(metavar="A,B", help="Names of the axes or joints.")
    ] = None,
    frame: Annotated[
        str | None, typer.Option(metavar="NAME", help="The frame_id of a ROS message.")
    ] = None,
    height: Annotated[
        float | None, typer.Option(metavar="Z", help="The height of a plan in the plane.")
    ] = None,
    spacing: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="The longest step between a ros-path's poses."),
    ] = None,
) -> None:
    """Write a plan's trajectory for a spreadsheet, ROS 2 or a Crazyflie."""
    from gcsplan.export import export_plan
    from gcsplan.planning.plan_reader import load_plan

    refuse_overwriting(plan_file, output)
    plan = load_plan(plan_file)
    if plan.robots is not None:
        from gcsplan.export.fleet import robot_files

        for file in robot_files(plan, output, ""):
            refuse_overwriting(plan_file, file)
    listed = None if names is None else [name.strip() for name in names.split(",")]
    try:
        export_plan(
            plan, output, format, dt=dt, names=listed, frame=frame, height=height, spacing=spacing
        )
    except InputError as error:
        if error.key:
            error.item = f"--{error.key[0]}"
        elif error.file is None:
            error.file = str(plan_file)
        raise
