"""The one type of each argument that a kernel is compiled for, read from its annotations.

`Floats`, `Ints` and `Bools` are contiguous and have one axis; `Floats2` and the like have more.
Tuples and named tuples may hold any of these, and so kernels can be compiled before any is called.
"""

import os
import pkgutil
import types
import typing
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import numpy as np

Kernel = Callable[..., Any]


def is_entry(value: Any) -> bool:
    """Whether it is a kernel that Python may call."""
    options = (
        getattr(value, "numba_options", None) if isinstance(value, types.FunctionType) else None
    )
    return options is not None and not {"is_helper", "inline"} & options.keys()


def entry_kernels(prefixes: tuple[str, ...] = ("",)) -> list[Kernel]:
    """All of them in the modules of `gcsplan.kernels` whose names there begin so, in that order."""
    folder = [os.path.dirname(__file__)]
    modules = [each.name for each in pkgutil.walk_packages(folder, "gcsplan.kernels.")]
    names = (
        name
        for first in prefixes
        for name in modules
        if name.startswith(f"gcsplan.kernels.{first}")
    )
    return [
        value
        for name in dict.fromkeys(names)
        for value in vars(import_module(name)).values()
        if is_entry(value) and value.__module__ == name
    ]


def examples(function: Kernel) -> tuple[Any, ...]:
    """A value of the right type for each argument. Raises TypeError if one is not annotated so."""
    hints, code = typing.get_type_hints(function, include_extras=True), function.__code__
    return tuple(_example(hints.get(name)) for name in code.co_varnames[: code.co_argcount])


def _example(hint: Any, axes: int = 1) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if hint in (int, float, bool):
        return hint()
    if origin is Annotated:
        return _example(*parts)
    if origin is np.ndarray:
        return np.zeros((2,) * axes, typing.get_args(parts[1])[0])
    if origin is tuple:
        return tuple(map(_example, parts))
    if hasattr(hint, "_fields"):
        fields = typing.get_type_hints(hint, include_extras=True)
        return hint(*(_example(fields[name]) for name in hint._fields))
    if hasattr(origin, "__value__"):  # from Python 3.12, numpy's NDArray is an alias
        return np.zeros((2,) * axes, parts[0])
    raise TypeError(f"a kernel cannot take {hint}")


def widened(value: Any, example: Any) -> Any:
    """With whole numbers as floats where the example has floats."""
    if isinstance(example, tuple) and isinstance(value, tuple) and len(value) == len(example):
        parts = map(widened, value, example)
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if isinstance(example, int | float) and not isinstance(example, bool):
        return type(example)(value) if isinstance(value, int | np.integer) else value
    return value
