"""The one rule for loading numba: do so once working without it would take longer than loading.

A result must not depend on what ran before. So a choice between two methods asks `repays_loading`
about seconds that are estimated from counts. Only `run`, whose two ways do the same arithmetic,
looks at the clock and at the process.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.kernels import compiled, compiler_is_loaded

_SECONDS_TO_LOAD = 0.3
_ROOMY_DEADLINE = 2.0  # seconds, in which Python can begin the work and numba be loaded too
_spent = [0.0]
_loaded: set[Callable[..., Any]] = set()


def repays_loading(seconds: float) -> bool:
    return seconds > _SECONDS_TO_LOAD


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel that only indexes its arrays, which may be gathered in named tuples."""
    if compiler_is_loaded() or repays_loading(_spent[0]):
        return compiled(function)(*arguments)
    began = time.thread_time()
    result = function(*map(_viewed, arguments))
    _spent[0] += time.thread_time() - began
    return result


def runner(seconds: float, deadline: Deadline) -> Callable[..., Any]:
    """`run`, for work that Python would do in about `seconds`. Work that would repay loading, or
    might miss the deadline, is machine code from its first call, and the clock stands while that
    loads: so a time limit gives the same result in a new process as in an old one."""
    is_short = not repays_loading(seconds) and deadline.remaining > _ROOMY_DEADLINE
    return run if is_short else _run_loaded


def _run_loaded(function: Callable[..., Any], *arguments: Any) -> Any:
    if function in _loaded:
        return compiled(function)(*arguments)
    CLOCK.stop()
    try:
        return compiled(function)(*arguments)
    finally:
        CLOCK.resume()
        _loaded.add(function)


def _viewed(value: Any) -> Any:
    """A memoryview gives plain numbers, with which Python is three times as fast as numpy's."""
    if isinstance(value, np.ndarray):
        return value.data
    if not isinstance(value, tuple):
        return value
    parts = map(_viewed, value)
    return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
