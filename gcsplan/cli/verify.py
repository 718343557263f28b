"""`gcsplan verify`."""

from pathlib import Path
from typing import Annotated

import typer

from gcsplan.cli import options
from gcsplan.cli.output import print_rows
from gcsplan.cli.progress import LiveLine

_FAULTY = 1


def verify(
    scene_file: options.SceneFile,
    motion_file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A plan, a JointTrajectory or a CSV table.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
    start_time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The motion's 0, on the clock of moving obstacles."),
    ] = None,
) -> None:
    """Prove anyone's motion free and within the scene's limits, or find its first faults."""
    from gcsplan.planning.planner import Planner
    from gcsplan.scene.writer import to_json

    with LiveLine("reading the scene") as line:
        # A world's regions are not needed, so no time is given to them.
        planner = Planner(options.scene_with_ends(scene_file, None, None), time_limit=0)
        line.show("verifying")
        verdict = planner.verify(motion_file, start_time=start_time)
    if as_json:
        print(to_json(verdict.to_dict()))
    else:
        if verdict.free:
            print_rows([("verdict", "free at every instant, and within the limits")])
        else:
            is_certain = any(fault.certain for fault in verdict.faults)
            print_rows([("verdict", "at fault" if is_certain else "not proved")])
        print_rows((f"at {fault.time:.6g}", fault.message) for fault in verdict.faults)
        print_rows(("note", note) for note in verdict.notes)
    if not verdict.free:
        raise typer.Exit(_FAULTY)
