"""`gcsplan example`."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gcsplan.cli.output import tell
from gcsplan.errors import InputError
from gcsplan.files import read_bytes, write_atomically
from gcsplan.scene.examples import companions, example_file, examples, headline


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Leave it out for the list.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="SCENE.yaml", help="Write it here, with any map or mesh."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Print or save a shipped scene to start from."""
    if name is None:
        for each, file in examples().items():
            print(f"{each:<24}{headline(file)}")
        return
    source = example_file(name)
    needed = {file.relative_to(source.parent): file for file in companions(source)}
    if output is None or output == Path("-"):
        sys.stdout.buffer.write(read_bytes(source))
        if needed:
            tell(f"warning: this scene needs {', '.join(map(str, needed))}; -o writes them too")
        return
    if os.path.isdir(output):
        output = output / source.name
    copies = {output: source} | {output.parent / place: file for place, file in needed.items()}
    for target, file in copies.items():
        if os.path.isfile(target) and not force and read_bytes(target) != read_bytes(file):
            raise InputError("this file exists; choose another name, or --force", file=str(target))
    for target, file in copies.items():
        if target != output:
            with contextlib.suppress(OSError):  # the write below reports it
                target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, read_bytes(file))
        tell(f"wrote {target}")
