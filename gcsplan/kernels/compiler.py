"""The adapter to numba: its cache, and what a first compilation costs the user."""

import contextlib
import functools
import hashlib
import sys
import threading
import types
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from gcsplan.deadline import CLOCK

_LOCK = threading.RLock()


def machine_code(function: Any) -> Any:
    with _LOCK:
        return _compiled_module(function.__module__)[function.__name__]


@functools.cache
def _compiled_module(name: str) -> dict[str, Any]:
    """A copy of the module's names, in which each kernel stands for its compiled self."""
    names = dict(vars(sys.modules[name]))
    for key, value in _kernels_in(name).items():
        if value.__module__ != name:
            names[key] = machine_code(value)
            continue
        twin = types.FunctionType(value.__code__, names, value.__name__, value.__defaults__)
        options = {"error_model": "numpy", "no_cfunc_wrapper": True} | value.numba_options
        if options.pop("is_helper", False):
            names[key] = register_jitable(**options)(twin)
            continue
        names[key] = dispatcher = numba.njit(nogil=True, **options)(twin)
        # RuntimeError: no folder can be written, so each process compiles anew.
        with contextlib.suppress(RuntimeError, AttributeError):
            dispatcher.enable_caching()
            _harden(dispatcher._cache, name)
    return names


def _kernels_in(name: str) -> dict[str, Any]:
    found = vars(sys.modules[name]).items()
    functions = ((key, each) for key, each in found if isinstance(each, types.FunctionType))
    return {key: each for key, each in functions if hasattr(each, "numba_options")}


def _harden(cache: Any, name: str) -> None:
    """numba looks at the date of one file, and lets a full disk end the program."""
    save = cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(OSError):
            save(*arguments)

    cache.save_overload = save_if_possible
    cache._cache_file._source_stamp = _digest(name)


@functools.cache
def _digest(name: str) -> bytes:
    """Of the module's source, and of all whose kernels it calls."""
    others = sorted({each.__module__ for each in _kernels_in(name).values()} - {name})
    source = Path(str(sys.modules[name].__file__)).read_bytes()
    return hashlib.sha256(b"".join([source, *map(_digest, others)])).digest()


class _Watcher(event.Listener):  # type: ignore[misc]
    """Stops the clock while a kernel is compiled. Loading from the cache is no such event."""

    def __init__(self) -> None:
        self._has_told = False

    def on_start(self, started: Any) -> None:
        if not _is_ours(started):
            return
        CLOCK.stop()
        if not self._has_told and sys.stderr is not None:
            self._has_told = True
            cached = started.data["dispatcher"].stats.cache_path is not None
            when = "this happens once" if cached else "set NUMBA_CACHE_DIR to keep the result"
            with contextlib.suppress(OSError):
                note = f"gcsplan: compiling inner loops, outside the time limit; {when}"
                print(note, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            CLOCK.resume()


def _is_ours(happened: Any) -> bool:
    return str(happened.data["dispatcher"].py_func.__module__).startswith("gcsplan.")


event.register("numba:compile", _Watcher())
