"""Kernels that Python runs until the time spent on them would have paid for loading numba."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gcsplan.kernels import compiled, compiler_is_loaded

_SECONDS_TO_LOAD = 0.3
_spent = [0.0]


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel that only indexes its arrays, which may be gathered in named tuples.

    Both ways do the same arithmetic, so the clock decides only how soon the result comes.
    """
    if compiler_is_loaded() or _spent[0] > _SECONDS_TO_LOAD:
        return compiled(function)(*arguments)
    began = time.thread_time()
    result = function(*map(_viewed, arguments))
    _spent[0] += time.thread_time() - began
    return result


def _viewed(value: Any) -> Any:
    """A memoryview gives plain numbers, with which Python is three times as fast as numpy's."""
    if isinstance(value, np.ndarray):
        return value.data
    return type(value)(*map(_viewed, value)) if hasattr(value, "_fields") else value
