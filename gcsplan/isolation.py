"""Calls made in a child process, for native code that cannot be interrupted or may crash."""

import os
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError

Result = TypeVar("Result")

_CHILD = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN);"
    "sys.path[:] = pickle.load(sys.stdin.buffer); from gcsplan.isolation import _serve; _serve()"
)
_POLL_SECONDS = 0.05
_PR_SET_PDEATHSIG = 1  # of Linux's prctl


def call_isolated(
    function: Callable[..., Result], arguments: tuple[Any, ...], deadline: Deadline
) -> Result | None:
    """`function(*arguments)`, or None if the deadline comes first.

    The function's exceptions are raised here; a crash of the process raises SolverError. The
    process ends with this one, however this one ends.
    """
    import subprocess
    import tempfile

    # The reply follows the request in one file, where nothing that Python or a solver prints can
    # get into it. Standard output is only a lifeline.
    with tempfile.TemporaryFile() as exchange:
        pickle.dump(sys.path, exchange)
        pickle.dump((function, arguments), exchange)
        asked = exchange.tell()
        exchange.flush()
        os.lseek(exchange.fileno(), 0, os.SEEK_SET)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=exchange,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as child:
            try:
                while True:
                    try:
                        child.communicate(timeout=_POLL_SECONDS)
                        break
                    except subprocess.TimeoutExpired:
                        if deadline.expired:
                            return None
            finally:
                child.kill()
        exchange.seek(asked)
        reply = exchange.read()
    if child.returncode or not reply:
        raise SolverError(f"the solver's process ended with code {child.returncode}")
    succeeded, value = pickle.loads(reply)
    if not succeeded:
        raise value
    return cast(Result, value)


def _serve() -> None:
    _end_with_parent()
    try:
        function, arguments = pickle.load(sys.stdin.buffer)
        outcome = True, function(*arguments)
    except Exception as error:
        outcome = False, error
    with open(0, "wb", closefd=False) as reply:
        reply.seek(0, os.SEEK_END)
        pickle.dump(outcome, reply)
    os._exit(0)


def _end_with_parent() -> None:
    """Writing to the lifeline fails once the parent is gone.

    The thread that tries it cannot run while native code holds the interpreter's lock, so on Linux
    the kernel is asked to end this process too.
    """
    import threading
    import time

    if sys.platform == "linux":
        import ctypes
        import signal

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL), 0, 0, 0)
    lifeline = os.dup(1)
    os.dup2(2, 1)

    def check() -> None:
        try:
            os.write(lifeline, b"\n")
        except OSError:
            os._exit(1)

    def watch() -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            check()

    check()
    threading.Thread(target=watch, daemon=True).start()
