"""Registers the commands, and turns every fault into one message and an exit code."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

from gcsplan._version import __version__
from gcsplan.cli.output import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, NO_ANSWER, tell
from gcsplan.errors import GcsplanError, SolverError

# Each is a function of that name in a module of that name.
COMMANDS = ("solve", "check", "view", "batch", "decompose", "export", "example", "schema")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, then exit with its code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names in any script, in any locale
    with warnings.catch_warnings(), _reporting_faults():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        # Only the command that runs is imported.
        named = [name for name in COMMANDS if [name] == arguments[:1]]
        _application(named or COMMANDS)(arguments, prog_name="gcsplan")


def _application(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_top)
    for name in names:
        app.command(name)(_guarded(getattr(import_module(f"gcsplan.cli.{name}"), name)))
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
    """Typer would end a closed pipe with code 1, which here means that no path exists."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        with _reporting_faults():
            try:
                command(**options)
            finally:
                if sys.stdout is not None:
                    sys.stdout.flush()

    return run


@contextmanager
def _reporting_faults() -> Iterator[None]:
    try:
        yield
    except GcsplanError as error:
        tell(f"error: {error}")
        sys.exit(NO_ANSWER if isinstance(error, SolverError) else BAD_INPUT)
    except KeyboardInterrupt:
        tell("interrupted")
        sys.exit(INTERRUPTED)
    except MemoryError:
        tell("error: out of memory")
        sys.exit(NO_ANSWER)
    except BrokenPipeError:
        _abandon_output()
        sys.exit(CLOSED_PIPE)
    except OSError as error:
        _abandon_output()
        tell(f"error: {error.filename or 'input or output failed'}: {error.strerror or error}")
        sys.exit(BAD_INPUT)


def _abandon_output() -> None:
    """Or Python would try to write the rest again at exit, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
