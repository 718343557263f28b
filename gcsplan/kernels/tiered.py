"""The one rule for loading numba: do so once working without it would take longer than loading.

A result must not depend on what ran before. So a choice between two methods asks `repays_loading`
about seconds that are estimated from counts. Only `run`, whose two ways do the same arithmetic,
looks at the clock and at the process.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gcsplan.kernels import compiled, compiler_is_loaded

_SECONDS_TO_LOAD = 0.3
_spent = [0.0]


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


def _viewed(value: Any) -> Any:
    """A memoryview gives plain numbers, with which Python is three times as fast as numpy's."""
    if isinstance(value, np.ndarray):
        return value.data
    return type(value)(*map(_viewed, value)) if hasattr(value, "_fields") else value
