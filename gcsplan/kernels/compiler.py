"""The adapter to numba: its cache, and what a first compilation costs the user."""

import contextlib
import functools
import hashlib
import re
import sys
import threading
import types
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event
from numba.extending import register_jitable

from gcsplan.deadline import CLOCK

_LOCK = threading.RLock()
_IMPORT = re.compile(r"^(?:from|import) (gcsplan[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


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
        _cache_safely(dispatcher, name)
    return names


def _kernels_in(name: str) -> dict[str, Any]:
    found = vars(sys.modules[name]).items()
    functions = ((key, each) for key, each in found if isinstance(each, types.FunctionType))
    return {key: each for key, each in functions if hasattr(each, "numba_options")}


def _cache_safely(dispatcher: Any, module: str) -> None:
    """numba dates its cache by one source file, and lets a full disk or a damaged cache file end
    the program. Mending that takes its private attributes; without them nothing is cached."""
    try:
        cache = caching.FunctionCache(dispatcher.py_func)
        load, save, index = cache.load_overload, cache.save_overload, cache._cache_file
        _ = index._source_stamp, dispatcher._cache
    except (RuntimeError, AttributeError):  # RuntimeError: no folder can be written
        return

    def load_if_whole(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(Exception):  # it reads the index, which may still be damaged
            save(*arguments)

    cache.load_overload, cache.save_overload = load_if_whole, save_if_possible
    index._source_stamp, dispatcher._cache = _digest(module), cache


@functools.cache
def _digest(module: str) -> bytes:
    """Of all source that can end up in the module's machine code: its own, that of every module
    of the package which it imports, directly or not, and this file."""
    found, waiting = {__name__}, [module]
    while waiting:
        if (name := waiting.pop()) not in found and name in sys.modules:
            found.add(name)
            waiting += _imports(name)
    return hashlib.sha256(b"".join(map(_source, sorted(found)))).digest()


@functools.cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@functools.cache
def _imports(module: str) -> list[str]:
    """Dotted names in the package that its import statements may stand for."""
    found = []
    for origin, names in _IMPORT.findall(_source(module).decode()):
        found += [origin, *(f"{origin}.{each}" for each in re.findall(r"\w+", names))]
    return found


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
