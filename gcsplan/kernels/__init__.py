"""Inner loops on plain arrays, written once and run either by Python or as machine code.

A function marked `@kernel` is ordinary Python, and importing it does not load numba, which takes
longer than a small solve. `compiled(function)` is the same function, compiled together with the
kernels that it calls. Kernels import each other by name, as `from … import function`.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    vars(function)["numba_options"] = {}
    return function


def inlined(function: Function) -> Function:
    """A kernel of a few lines that is written into its callers, which spares passing arrays."""
    vars(function)["numba_options"] = {"inline": "always"}
    return function


def lean(function: Function) -> Function:
    """A kernel that makes no arrays. It counts no references, so it compiles and runs faster."""
    vars(function)["numba_options"] = {"_nrt": False}
    return function


def helper(function: Function) -> Function:
    """A `lean` kernel that only other kernels call, which spares compiling an entry from Python."""
    vars(function)["numba_options"] = {"_nrt": False, "is_helper": True}
    return function


def small_helper(function: Function) -> Function:
    """A `helper` that is merged into its callers' machine code, for the innermost loops."""
    vars(function)["numba_options"] = {"_nrt": False, "is_helper": True, "forceinline": True}
    return function


def compiled(function: Function) -> Function:
    """Each new combination of argument types is compiled at its first call, so keep to one."""
    return cast(Function, _machine_code(function))


def compiler_is_loaded() -> bool:
    """Whether its loading is paid for, so that compiled code is the faster for any size."""
    return _machine_code.cache_info().currsize > 0


@functools.cache
def _machine_code(function: Any) -> Any:
    from gcsplan.kernels.compiler import machine_code

    return machine_code(function)
