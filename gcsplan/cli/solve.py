"""`gcsplan solve`."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gcsplan.cli import options
from gcsplan.cli.output import EXIT_CODES, print_rows
from gcsplan.cli.progress import LiveLine
from gcsplan.cli.summary import summary
from gcsplan.deadline import CLOCK
from gcsplan.errors import InputError
from gcsplan.freespace.moving.clock import checked_time
from gcsplan.planning.plan import Plan
from gcsplan.planning.planner import Planner
from gcsplan.planning.query import RATES, checked_rates
from gcsplan.scene.model import Scene
from gcsplan.scene.writer import to_json

_Rate = Annotated[
    str | None, typer.Option(metavar="X,Y", help="Replaces that of the scene's trajectory.")
]


def solve(
    scene_file: options.SceneFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON.")] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="PLAN.json", help="Save the plan.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="Draw to a .png, .gif or .html file.")
    ] = None,
    show: Annotated[bool, typer.Option("--show", help="Open the plan in a window.")] = False,
    axes: Annotated[
        str | None, typer.Option(metavar="I,J,K", help="The axes to draw, by index or name.")
    ] = None,
    no_smooth: options.NoSmooth = False,
    start: options.Start = None,
    goal: options.Goal = None,
    start_velocity: _Rate = None,
    start_acceleration: _Rate = None,
    goal_velocity: _Rate = None,
    start_time: Annotated[
        float, typer.Option(metavar="SECONDS", help="The start, on the clock of moving obstacles.")
    ] = 0.0,
    gap: options.Gap = "1e-4",
    world_gap: options.WorldGap = None,
    time_limit: options.TimeLimit = "30",
    method: options.Method = "auto",
    solver: options.Solver = None,
    routes: Annotated[
        int | None,
        typer.Option(min=1, metavar="K", help="Find the K best routes; -o numbers their files."),
    ] = None,
    avoid: options.Avoid = None,
    sequence: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,C", help="Cross exactly these regions, in this order."),
    ] = None,
) -> None:
    """Find the cheapest path, prove it, and smooth it into a trajectory."""
    search = options.search_options(
        gap, time_limit, method, solver, routes or 1, world_gap=world_gap
    )
    if routes and sequence:
        raise InputError("a fixed --sequence is one route, so it does not go with --routes")
    if axes is not None and plot is None and not show:
        raise InputError("--axes picks what to draw, so it needs --plot or --show")
    if output == Path("-"):
        output, as_json = None, True
    options.refuse_overwriting(scene_file, output, plot)
    if plot is not None:
        from gcsplan.viewer import check_output

        check_output(plot)
    with LiveLine("reading the scene") as line:
        began = CLOCK.now()
        scene = options.scene_with_ends(scene_file, start, goal)
        loading = CLOCK.now() - began
        _require_ends(scene, scene_file)
        query = options.named_query(scene, avoid, sequence)
        rates = _rates(scene, start_velocity, start_acceleration, goal_velocity)
        query = dataclasses.replace(
            query, **rates, start_time=checked_time(start_time, "--start-time")
        )
        line.show("preprocessing")
        end = began + search.time_limit
        planner = Planner(scene, progress=line.decomposing, time_limit=_seconds_until(end))
        line.show("solving")
        search = dataclasses.replace(
            search, time_limit=_seconds_until(end), smooth=not no_smooth, progress=line.solving
        )
        # Unlike `routes`, this also returns the plan that says why there is no route.
        plans = planner._answer(query, search)
    plans = [dataclasses.replace(plan, timing={"load": loading} | plan.timing) for plan in plans]
    _deliver(plans, scene, output, as_json, ranked=routes is not None)
    if plot is not None or show:
        from gcsplan import viewer

        for target in [plot] * (plot is not None) + [None] * show:
            viewer.show(planner, plans[0], output=target, axes=axes)
    raise typer.Exit(EXIT_CODES[plans[0].status])


def _rates(scene: Scene, *typed: str | None) -> dict[str, Any]:
    try:
        given = [
            None if text is None else 0 if text.strip() == "0" else options._point(text, name)
            for name, text in zip(RATES, typed, strict=True)
        ]
        return checked_rates(scene, *given)
    except InputError as error:
        error.item = "--" + str(error.key[0]).replace("_", "-")
        raise


def _seconds_until(moment: float) -> float:
    return max(0.0, moment - CLOCK.now())


def _require_ends(scene: Scene, scene_file: Path) -> None:
    for key in ("start", "goal") if scene._file_kind.takes_ends and not scene.fleet else ():
        if getattr(scene, key) is None and not (key == "goal" and scene.steps):
            cause = f"there is no {key}; add one to the scene, or pass --{key} X,Y"
            raise InputError(cause, file=str(scene_file))


def _deliver(
    plans: list[Plan], scene: Scene, output: Path | None, as_json: bool, ranked: bool
) -> None:
    """Saves before it prints, and prints if it cannot save, so that no fault loses the plan."""
    try:
        for rank, plan in enumerate(plans, 1):
            if output is not None:
                plan.save(output if rank == 1 else output.with_stem(f"{output.stem}-{rank}"))
    except InputError as error:
        _print_json(plans, ranked)
        cause = f"{error.cause}; the plan went to standard output instead"
        raise InputError(cause, file=error.file) from None
    if as_json:
        _print_json(plans, ranked)
        return
    for rank, plan in enumerate(plans, 1):
        if rank > 1:
            print()
        if ranked and plan.cost is not None:
            print_rows([("route", f"{rank} of {len(plans)}")])
        print_rows(summary(plan, scene, rank))


def _print_json(plans: list[Plan], ranked: bool) -> None:
    for plan in plans:
        print(json.dumps(plan.to_dict()) if ranked else to_json(plan.to_dict()), flush=True)
