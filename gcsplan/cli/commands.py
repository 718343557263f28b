"""Registers the commands."""

import functools
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from gcsplan._version import __version__
from gcsplan.cli.faults import reporting_faults

# Each is a function of that name in a module of that name.
COMMANDS = (
    "solve",
    "check",
    "verify",
    "view",
    "batch",
    "decompose",
    "export",
    "example",
    "schema",
    "compile",
)


def application(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_top)
    for name in names:
        command = getattr(import_module(f"gcsplan.cli.{name}"), name)
        app.command(name, short_help=command.__doc__)(_guarded(command))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gcsplan {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Provably shortest paths and smooth trajectories through graphs of convex sets.

    To begin: gcsplan example first -o first.yaml, then gcsplan solve first.yaml.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has its own ways with Ctrl-C and a closed pipe, so they must not reach it."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        with reporting_faults():
            try:
                command(**options)
            except typer.Exit as end:
                sys.exit(end.exit_code)

    return run
