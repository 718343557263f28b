"""`gcsplan decompose`."""

import dataclasses
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gcsplan.cli import options
from gcsplan.cli.output import print_rows, tell
from gcsplan.cli.progress import LiveLine
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.files import write_atomically
from gcsplan.scene.model import Scene


class Format(StrEnum):
    scene = "scene"
    drake = "drake"


def decompose(
    scene_file: options.SceneFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write the regions.")
    ],
    format: Annotated[
        Format,
        typer.Option(case_sensitive=False, help="A scene, or Drake's file of IRIS regions."),
    ] = Format.scene,
    start: options.Start = None,
    goal: options.Goal = None,
) -> None:
    """Write a world's free space as convex regions, or a scene's regions in another format."""
    options.refuse_overwriting(scene_file, output)
    with LiveLine("reading the scene") as line:
        scene, rows = options.scene_with_ends(scene_file, start, goal), []
        if scene.kind == "robot":
            cause = "an arm's regions are not free, so they cannot be written"
            raise InputError(cause, file=str(scene_file))
        if scene.world is not None and scene.periodic:
            cause = "the regions of a world with periodic axes are computed for each query"
            raise InputError(cause + ", so they cannot be written", file=str(scene_file))
        if scene.world is not None:
            if scene.world.map is not None and scene.world.map._file is not None:
                options.refuse_overwriting(scene.world.map._file, output)
            scene, share, warning = _decomposed(scene, line, str(scene_file))
            rows.append(("covered", f"{share:.1%} of the free space"))
        elif scene.regions is not None:
            warning = ""
        else:
            cause = f"only a world or regions can be written, but this scene has a {scene.kind}"
            raise InputError(cause, file=str(scene_file))
    if warning:
        tell(f"warning: {warning}")
    if format is Format.scene:
        scene.save(output)
    else:
        from gcsplan.scene.drake_regions import drake_regions_text

        write_atomically(output, drake_regions_text(scene.names, scene.regions or ()))
        if scene.connections is not None or scene.periodic:
            tell("warning: Drake's file holds only the regions, not connections or periodic axes")
    print_rows([("regions", f"{len(scene.names):,}"), *rows, ("written", str(output))])


def _decomposed(scene: Scene, line: LiveLine, file: str) -> tuple[Scene, float, str]:
    """The scene with regions in place of its world, the share they cover, and any warning."""
    from gcsplan.planning.kinds.world import decomposition_of

    # In the plane, preparing is nearly all of the work.
    first = 0.9 if scene.dimension == 2 else 0.05
    prepared = decomposition_of(scene, lambda done: line.decomposing(first * done), Deadline())
    cover = prepared.whole(
        *scene._file_kind.ends(scene),
        Deadline(),
        lambda done: line.decomposing(first + (1 - first) * done),
    )
    if not cover.sets:
        raise InputError("no free space was found; is the clearance too large?", file=file)
    pairs = None
    if cover.connections is not None:
        pairs = tuple((cover.names[i], cover.names[j]) for i, j in cover.connections.tolist())
    regions = dataclasses.replace(scene, world=None, regions=cover.sets, connections=pairs)
    warning = cover.blocked or ("" if cover.joins_ends else cover.note)
    return regions, prepared.covered_share(cover), warning
