"""Turns every fault into a message and an exit code."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from gcsplan.cli.output import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, NO_ANSWER, tell
from gcsplan.errors import GcsplanError, SolverError


@contextmanager
def reporting_faults() -> Iterator[None]:
    """Left alone, Python and typer end most faults with code 1, which here means no path exists."""
    try:
        try:
            yield
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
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
    except Exception as error:
        import traceback

        bug = f"{traceback.format_exc()}error: this is a bug in gcsplan; please report it"
        tell(_fault_of_the_machine(error) or bug)
        sys.exit(NO_ANSWER)


def _fault_of_the_machine(error: Exception) -> str | None:
    if isinstance(error, ImportError) and (error.name or "").partition(".")[0] != "gcsplan":
        return f"error: a library is missing or broken ({error}); install gcsplan again"
    if isinstance(error, RuntimeError) and "can't start new thread" in str(error):
        return "error: the system allows no more threads; raise its limit, or use fewer jobs"
    return None


def _abandon_output() -> None:
    """Or Python would try to write the rest again at exit, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
