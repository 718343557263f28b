"""The adapter to numba: its cache, and what a first compilation costs the user."""

import contextlib
import copy
import functools
import gc
import hashlib
import os
import re
import sys
import threading
import types
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, codegen, compiler, event
from numba.extending import register_jitable

from gcsplan.deadline import CLOCK
from gcsplan.kernels.ahead import family_of, load_all, locked, start_helpers
from gcsplan.kernels.signatures import entry_kernels, examples, widened

_LOCK = threading.RLock()
_IMPORT = re.compile(r"^(?:from|import) (gcsplan[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)
_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Calls with other types than the annotations say. They are compiled late, and tests forbid them.
UNDECLARED: list[str] = []


class MachineCode:
    """A kernel that Python calls. numba compiles only when it is told to, so a call cannot start a
    compilation that `load` could have made."""

    def __init__(self, function: Any) -> None:
        self.function, self.name = function, (function.__module__, function.__name__)
        options = _ALWAYS | function.numba_options
        self._dispatcher = numba.njit(nogil=True, **options)(_twin(function))
        self.folder = _cache_safely(self._dispatcher, function.__module__)
        self._examples, self._is_loaded = examples(function), False

    def __call__(self, *arguments: Any) -> Any:
        if self._is_loaded:
            try:
                return self._dispatcher(*arguments)
            except TypeError:
                pass
        return self._first_call(widened(arguments, self._examples))

    def load(self, waits: bool = True) -> bool:
        """Load or compile it. Unless it `waits`, False if another process is at that."""
        with _LOCK:
            if not self._is_loaded:
                path = self.folder and os.path.join(self.folder, ".".join(self.name) + ".lock")
                with locked(path, waits) as may:
                    if may:
                        self._compile(_types(self._examples))
            return self._is_loaded

    def _first_call(self, arguments: tuple[Any, ...]) -> Any:
        with _LOCK:
            if (given := _types(arguments)) == (declared := _types(self._examples)):
                _load_together([self], lambda: entry_kernels(family_of(self.name[0])))
            else:
                pairs = zip(given, declared, strict=False)
                wrong = [f"{found}, not {wanted}" for found, wanted in pairs if found != wanted]
                UNDECLARED.append(f"{'.'.join(self.name)} was given {'; '.join(wrong)}")
                self._compile(given)
        return self._dispatcher(*arguments)

    def _compile(self, signature: tuple[Any, ...]) -> None:
        is_collecting = gc.isenabled()
        gc.disable()  # numba makes millions of objects, and few are garbage before it ends
        try:
            self._dispatcher.disable_compile(False)
            self._dispatcher.compile(signature)
            self._is_loaded |= signature == _types(self._examples)
        finally:
            self._dispatcher.disable_compile(bool(self._dispatcher.signatures))
            if is_collecting:
                gc.enable()


def machine_code(function: Any) -> MachineCode:
    with _LOCK:
        return _machine_code(function)


_machine_code = functools.cache(MachineCode)


def every_kernel() -> list[MachineCode]:
    return [machine_code(each) for each in entry_kernels()]


def load_everything(is_announced: bool = False) -> None:
    """Those that the cache lacks are compiled, with a notice unless that `is_announced` already."""
    _WATCHER.has_told |= is_announced
    _load_together(every_kernel(), entry_kernels)


def _load_together(wanted: list[MachineCode], family: Callable[[], list[Any]]) -> None:
    """If one has to be compiled, so is their `family`, and other processes help."""
    others: list[MachineCode] = []

    def begin() -> None:
        if wanted[0].folder is not None:  # or else the work would be lost
            others.extend(map(machine_code, family()))
            start_helpers(_help, [each.name for each in others if not each._is_loaded])

    with _LOCK:
        _WATCHER.at_next_start = begin
        try:
            load_all(wanted)
        finally:
            _WATCHER.at_next_start = None
        if others:
            with CLOCK.standing():
                load_all(others)


def _help(names: list[tuple[str, str]]) -> None:
    for module, name in names:
        machine_code(getattr(import_module(module), name)).load(waits=False)


def _types(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, values))


def _twin(function: Any) -> Any:
    """The function, calling the compiled versions of other kernels."""
    names = _names_in(function.__module__)
    return types.FunctionType(function.__code__, names, function.__name__, function.__defaults__)


@functools.cache
def _names_in(module: str) -> dict[str, Any]:
    """A copy of the module's names, in which each kernel is one that compiled code can call."""
    names = dict(vars(sys.modules[module]))
    for key, value in _kernels_in(module).items():
        if value.__module__ != module:
            names[key] = _names_in(value.__module__)[value.__name__]
            continue
        twin = types.FunctionType(value.__code__, names, value.__name__, value.__defaults__)
        options = _ALWAYS | value.numba_options
        options.pop("is_helper", None)
        if "inline" in options:
            names[key] = numba.njit(**options)(twin)
        else:
            names[key] = register_jitable(**options, **_ONLY_FOR_LINKING)(twin)
    return names


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A helper's code, which is only ever linked into that of its callers. numba would optimise it
    and make machine code of it at every level of the calls, which takes a quarter of the time."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """The same, but with no place in machine code at which to put an environment."""
        other = copy.copy(self._codegen)
        other.set_env = lambda *_: None
        return other


class _HelperPipeline(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_PRIVATE = "_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals"
_IS_AS_KNOWN = all(hasattr(codegen.JITCodeLibrary, each) for each in _PRIVATE)
_ONLY_FOR_LINKING = {"pipeline_class": _HelperPipeline} if _IS_AS_KNOWN else {}


def _kernels_in(name: str) -> dict[str, Any]:
    found = vars(sys.modules[name]).items()
    functions = ((key, each) for key, each in found if isinstance(each, types.FunctionType))
    return {key: each for key, each in functions if hasattr(each, "numba_options")}


def _cache_safely(dispatcher: Any, module: str) -> str | None:
    """Returns the cache's folder.

    numba dates its cache by one source file, and lets a full disk or a damaged cache file end the
    program. Mending that takes its private attributes; without them nothing is cached.
    """
    try:
        cache = caching.FunctionCache(dispatcher.py_func)
        load, save, index = cache.load_overload, cache.save_overload, cache._cache_file
        _ = index._source_stamp, dispatcher._cache
    except (RuntimeError, AttributeError):  # RuntimeError: no folder can be written
        return None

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
    return str(cache.cache_path)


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
        self.has_told = False
        self.at_next_start: Callable[[], None] | None = None

    def on_start(self, started: Any) -> None:
        if not _is_ours(started):
            return
        CLOCK.stop()
        if not self.has_told and sys.stderr is not None:
            self.has_told = True
            advice = "they are kept, and 'gcsplan compile' makes all of them ahead"
            if started.data["dispatcher"].stats.cache_path is None:
                advice = "set NUMBA_CACHE_DIR to keep the result"
            with contextlib.suppress(OSError):
                note = f"gcsplan: compiling inner loops, outside the time limit; {advice}"
                print(note, file=sys.stderr, flush=True)
        begin, self.at_next_start = self.at_next_start, None
        if begin is not None:
            begin()

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            CLOCK.resume()


def _is_ours(happened: Any) -> bool:
    return str(happened.data["dispatcher"].py_func.__module__).startswith("gcsplan.")


_WATCHER = _Watcher()
event.register("numba:compile", _WATCHER)
