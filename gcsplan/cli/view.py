"""`gcsplan view`."""

from pathlib import Path
from typing import Annotated

import typer

from gcsplan.cli import options
from gcsplan.cli.progress import LiveLine
from gcsplan.deadline import CLOCK
from gcsplan.planning.plan import Plan
from gcsplan.planning.planner import Planner


def view(
    scene_file: options.SceneFile,
    plan_file: Annotated[
        Path | None,
        typer.Argument(metavar="[PLAN]", help="A saved plan. Without one, the scene is solved."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="PICTURE", help="Write a .png, .gif or .html file."),
    ] = None,
    axes: Annotated[
        str | None, typer.Option(metavar="I,J,K", help="The axes to draw, by index or name.")
    ] = None,
    layers: Annotated[
        str | None,
        typer.Option(metavar="A,no-B", help="Layers to add or hide, as in flows,charts,no-names."),
    ] = None,
    size: Annotated[
        str | None, typer.Option(metavar="W[xH]", help="In pixels, as in 1200 or 1200x800.")
    ] = None,
    camera: Annotated[
        str | None, typer.Option(metavar="AZIMUTH,ELEVATION", help="The 3D view, in degrees.")
    ] = None,
    start: options.Start = None,
    goal: options.Goal = None,
    time_limit: options.TimeLimit = "30",
    no_solve: Annotated[bool, typer.Option("--no-solve", help="Show the scene alone.")] = False,
) -> None:
    """Show a scene and its plan in a window (H lists the keys), or write a picture."""
    from gcsplan.planning.plan_reader import load_plan
    from gcsplan.viewer.entry import check_output, present
    from gcsplan.viewer.model.situation import Subject

    seconds = options.search_options("1e-4", time_limit, "auto", None).time_limit

    def solver(source: Subject) -> Plan:
        began = CLOCK.now()
        with LiveLine("preprocessing") as line:
            source.planner = Planner(source.scene, progress=line.decomposing, time_limit=seconds)
            left = max(0.0, began + seconds - CLOCK.now())
            return source.planner.plan(time_limit=left, progress=line.solving)

    if output is not None:
        check_output(output)
    for source in filter(None, (scene_file, plan_file)):
        options.refuse_overwriting(source, output)
    present(
        options.scene_with_ends(scene_file, start, goal),
        None if plan_file is None else load_plan(plan_file),
        None if no_solve else solver,
        output=output,
        axes=axes,
        layers=layers,
        size=size,
        camera=camera,
    )
