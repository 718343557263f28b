"""Arguments that several commands share."""

import dataclasses
import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcsplan.errors import InputError
from gcsplan.scene.examples import is_example
from gcsplan.scene.model import Scene, by_spelling, spelling
from gcsplan.scene.node import parse_number
from gcsplan.scene.reader import load_scene

if TYPE_CHECKING:
    from gcsplan.planning.query import Options, Query


SceneFile = Annotated[Path, typer.Argument(metavar="SCENE", help="A YAML or JSON scene file.")]
Start = Annotated[str | None, typer.Option(metavar="X,Y", help="Replaces the scene's start.")]
Goal = Annotated[str | None, typer.Option(metavar="X,Y", help="Replaces the scene's goal.")]
Gap = Annotated[
    str, typer.Option(metavar="SHARE", help="Stop at this (cost - bound) / cost, as in 0.01 or 1%.")
]
WorldGap = Annotated[
    str | None,
    typer.Option(metavar="SHARE", help="In a world, close this gap over all of the free space."),
]
TimeLimit = Annotated[
    str, typer.Option(metavar="SECONDS", help="Return the best path found by then.")
]
Method = Annotated[
    str, typer.Option(metavar="NAME", help="auto (picks from the scene), search, micp or round.")
]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="The cvxpy solver for micp (default: SCIP).")
]
NoSmooth = Annotated[bool, typer.Option("--no-smooth", help="Find the path but no trajectory.")]
Avoid = Annotated[
    list[str] | None, typer.Option(metavar="A,B", help="Regions not to use. May be repeated.")
]


def scene_with_ends(path: Path, start: str | None, goal: str | None) -> Scene:
    """The scene in the file, with the start and goal from the command line put in."""
    if not os.path.exists(path) and is_example(path.stem):
        advice = f"for the shipped scene, run: gcsplan example {path.stem} -o {path.stem}.yaml"
        raise InputError(f"there is no such file; {advice}", file=str(path))
    typed = {"start": start, "goal": goal}
    try:
        scene = load_scene(path)
        ends: dict[str, Any] = {
            key: text
            if scene.robot and text[:1].isalpha()
            else _point(text, key)  # an SRDF's state
            for key, text in typed.items()
            if text is not None
        }
        return dataclasses.replace(scene, **ends) if ends else scene
    except InputError as error:
        if error.file is None and error.key:
            error.item = f"--{error.key[0]}"
        raise


def _point(text: str, key: str) -> list[float]:
    inner = text.strip().strip("[]()").strip()
    # Spaces part numbers only where there is no comma, since "0,5 1,5" could be two or four.
    words = re.split(r"\s*,\s*", inner) if "," in inner else inner.split()
    try:
        return [parse_number(word) for word in words]
    except InputError:
        cause = f"{text!r} is not a point; write numbers with commas between, as in 0.5,1.5"
        raise InputError(cause, (key,)) from None


def search_options(
    gap: str,
    time_limit: str,
    method: str,
    solver: str | None,
    count: int = 1,
    world_gap: str | None = None,
) -> "Options":
    """The options of a query, checked before any long work."""
    from gcsplan.planning.query import Options

    share = _share(gap, "--gap")
    whole = None if world_gap is None else _share(world_gap, "--world-gap")
    seconds = math.inf if time_limit == "inf" else _number(time_limit, "--time-limit")
    if seconds < 0:
        raise InputError(f"{time_limit} is not a number of seconds", item="--time-limit")
    checked = Options(share, seconds, method.casefold(), solver, count=count, world_gap=whole)
    if solver is not None:
        from gcsplan.conic.mixed_integer import checked_solver

        checked_solver(solver)
    return checked


def _share(text: str, option: str) -> float:
    share = _number(text.removesuffix("%"), option) / (100 if text.endswith("%") else 1)
    if not 0 <= share < 1:
        raise InputError(f"{text} is not from 0 to below 1; 0.01 means 1%", item=option)
    return share


def _number(text: str, option: str) -> float:
    try:
        return parse_number(text)
    except InputError as error:
        error.item = option
        raise


def named_query(
    scene: Scene, avoid: list[str] | None, sequence: list[str] | None = None
) -> "Query":
    """The scene's query, with the regions to avoid and to follow checked if it lists them."""
    from gcsplan.planning.query import checked_query

    listed = scene.graph.names if scene.graph else scene.names
    known = by_spelling(listed) if avoid or sequence else {}

    def names(typed: list[str] | None) -> tuple[str, ...]:
        # Commas part names, unless the whole text is itself a name.
        parts = ([text] if spelling(text) in known else text.split(",") for text in typed or ())
        words = (word if word in known else word.strip() for part in parts for word in part)
        return tuple(known.get(word, known.get(spelling(word), word)) for word in words)

    named = checked_query(scene, avoid=names(avoid), sequence=names(sequence) or None)
    if listed:
        named.numbered(listed)
    return named


def refuse_overwriting(source: Path, *outputs: Path | None) -> None:
    for output in outputs:
        exist = output is not None and os.path.isfile(output) and os.path.isfile(source)
        if output and exist and os.path.samefile(source, output):
            raise InputError("this is the input file; choose another name", file=str(output))
