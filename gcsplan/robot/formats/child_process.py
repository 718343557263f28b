"""Another program's reader, run where the system can end it for taking too much time or memory.

Neither Python's 9**9**9 nor MuJoCo's compiler can be interrupted from within. This bounds a
mistake; it is no defence against a hostile file.
"""

import contextlib
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError
from gcsplan.isolation import call_isolated
from gcsplan.robot.formats import sizes

Result = TypeVar("Result")


def in_child(function: Callable[..., Result], *arguments: Any) -> Result | None:
    """The function's result, or None if its process was ended. It calls `limit_resources` first."""
    try:
        # The clock only catches a process that waits, and stands in where there are no timers.
        return call_isolated(function, arguments, Deadline(4 * sizes.MAX_READING_SECONDS))
    except SolverError:
        return None


def limit_resources() -> None:
    """From now on, for this process."""
    if sys.platform == "win32":
        return
    import resource

    with contextlib.suppress(ValueError, OSError):  # not Linux, or a lower limit stands already
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + sizes.MAX_READING_MEMORY,) * 2)
    # Neither timer's signal is handled, so it ends the process even inside native code.
    for each in (signal.SIGPROF, signal.SIGVTALRM):
        signal.signal(each, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_VIRTUAL, sizes.MAX_READING_SECONDS)


def timed(function: Callable[..., Result], seconds: float) -> Callable[..., Result]:
    """The same function, but a call that takes more processor time than this ends the process."""
    if sys.platform == "win32":
        return function

    def limited(*arguments: Any) -> Result:
        if signal.getitimer(signal.ITIMER_PROF)[0]:  # within another such call
            return function(*arguments)
        signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            return function(*arguments)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    return limited
