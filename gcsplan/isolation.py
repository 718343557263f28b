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


def call_isolated(
    function: Callable[..., Result], arguments: tuple[Any, ...], deadline: Deadline
) -> Result | None:
    """`function(*arguments)`, or None if the deadline comes first.

    The function's exceptions are raised here; a crash of the process raises SolverError.
    """
    import subprocess
    import tempfile

    with tempfile.TemporaryFile() as request:
        pickle.dump(sys.path, request)
        pickle.dump((function, arguments), request)
        request.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=request,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as child:
            try:
                while True:
                    try:
                        reply, _ = child.communicate(timeout=0.05)
                        break
                    except subprocess.TimeoutExpired:
                        if deadline.expired:
                            return None
            finally:
                child.kill()
    if child.returncode or not reply:
        raise SolverError(f"the solver's process ended with code {child.returncode}")
    succeeded, value = pickle.loads(reply)
    if not succeeded:
        raise value
    return cast(Result, value)


def _serve() -> None:
    # Solvers print to standard output, so the reply gets a descriptor of its own.
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    function, arguments = pickle.load(sys.stdin.buffer)
    try:
        outcome = True, function(*arguments)
    except Exception as error:
        outcome = False, error
    pickle.dump(outcome, reply)
    reply.flush()
    os._exit(0)
