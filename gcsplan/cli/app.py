"""Sets up the process, then runs one command."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence

from gcsplan.cli.faults import reporting_faults
from gcsplan.cli.output import tell


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, then exit with its code."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Hunting for cycles during imports and at exit would take a fifth of a small solve's time.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names in any script, in any locale
    with warnings.catch_warnings(), reporting_faults():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        from gcsplan.cli.commands import COMMANDS, application

        # Only the command that runs is imported.
        named = [name for name in COMMANDS if name in arguments[:1]]
        application(named or COMMANDS)(list(arguments), prog_name="gcsplan")
