"""Arguments that several commands share."""

import dataclasses
import math
import os
import re
from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gcsplan.errors import InputError
from gcsplan.scene.model import Scene
from gcsplan.scene.node import parse_number
from gcsplan.scene.reader import load_scene


class Method(StrEnum):
    auto = "auto"
    search = "search"
    micp = "micp"
    round = "round"


SceneFile = Annotated[Path, typer.Argument(metavar="SCENE", help="A YAML or JSON scene file.")]
Start = Annotated[str | None, typer.Option(metavar="X,Y", help="Replaces the scene's start.")]
Goal = Annotated[str | None, typer.Option(metavar="X,Y", help="Replaces the scene's goal.")]
Gap = Annotated[
    float, typer.Option(metavar="SHARE", help="Stop when (cost - bound) / cost is at most this.")
]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="Return the best path found by then.")
]
MethodChoice = Annotated[
    Method, typer.Option(case_sensitive=False, help="How to solve; auto picks from the scene.")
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
    typed = {"start": start, "goal": goal}
    try:
        ends: dict[str, Any] = {
            key: _point(text, key) for key, text in typed.items() if text is not None
        }
        scene = load_scene(path)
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


def region_names(typed: list[str] | None, known: Collection[str]) -> tuple[str, ...]:
    """Commas part names, unless the whole text is itself a name."""
    parts = ([text] if text in known else map(str.strip, text.split(",")) for text in typed or ())
    return tuple(name for part in parts for name in part)


def query_options(
    gap: float, time_limit: float, method: Method, solver: str | None, no_smooth: bool
) -> dict[str, Any]:
    """The keywords of `Planner.plan`, checked before any long work."""
    if not 0 <= gap < 1:
        raise InputError(f"{gap:g} is not from 0 to below 1; 0.01 means 1%", item="--gap")
    if math.isnan(time_limit) or time_limit < 0:
        raise InputError(f"{time_limit:g} is not a number of seconds", item="--time-limit")
    return {
        "gap": gap,
        "time_limit": time_limit,
        "method": method.value,
        "solver": solver,
        "smooth": not no_smooth,
    }


def refuse_overwriting(source: Path, *outputs: Path | None) -> None:
    for output in outputs:
        exist = output is not None and os.path.isfile(output) and os.path.isfile(source)
        if output and exist and os.path.samefile(source, output):
            raise InputError("this is the input file; choose another name", file=str(output))
