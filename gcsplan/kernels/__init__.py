"""Inner loops on plain arrays, written once and run either by Python or as machine code.

A function marked `@kernel` is ordinary Python, and importing it does not load numba, which takes
longer than a small solve. `compiled(function)` is the same function, compiled together with the
kernels that it calls. Kernels import each other by name, as `from … import function`.

Python calls only those marked `@kernel` or `@lean`. Their annotations give each array's number of
axes (see `signatures.py`), so that `gcsplan.compile` can find and compile them all.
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


def allocating_helper(function: Function) -> Function:
    """A `helper` that makes arrays, or is called by a kernel that does."""
    vars(function)["numba_options"] = {"is_helper": True}
    return function


def small_helper(function: Function) -> Function:
    """A `helper` that is merged into its callers' machine code, for the innermost loops."""
    vars(function)["numba_options"] = {"_nrt": False, "is_helper": True, "forceinline": True}
    return function


def compiled(function: Function) -> Function:
    """It is loaded or compiled at its first call, for the types of its annotations."""
    return cast(Function, _machine_code(function))


def load_all() -> None:
    """Compile or load every kernel that Python calls."""
    from gcsplan.kernels.compiler import every_kernel, load_everything

    load_everything()
    for each in every_kernel():
        _machine_code(each.function)


def compiler_is_loaded() -> bool:
    """Whether its loading is paid for, so that compiled code is the faster for any size."""
    return _machine_code.cache_info().currsize > 0


@functools.cache
def _machine_code(function: Any) -> Any:
    from gcsplan.kernels.compiler import machine_code

    return machine_code(function)
