"""Compiling many kernels at once, on several cores.

Each process takes the next kernel whose lock file is free, and leaves its machine code in the cache
for the others. So processes that know nothing of each other share the work too.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Protocol

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.isolation import call_isolated

_MOST_PROCESSES = 4
# When one kernel has to be compiled, so are the others that such a program may need, by the
# beginnings of their modules' names. It then waits once, and not again in the middle of a flight.
_SMOOTHING = ("iteration",)
_FAMILIES = {
    # Two processes begin at the two ends, so the small ones are in the middle, where they meet.
    "arm.": ("arm.sweeps", "arm.trees", "arm.tangents", "arm.", "chain", *_SMOOTHING),
    "space.": ("space.", "chain", *_SMOOTHING),
    "timed.": ("timed.", "space.", "chain", *_SMOOTHING),
    "box_graph": ("box_graph", "front"),
    "front": ("front", "box_graph"),
}


class Loadable(Protocol):
    def load(self, waits: bool) -> bool:
        """Load or compile it. Unless it `waits`, False if another process is at that."""


def family_of(module: str) -> tuple[str, ...]:
    """Empty for a module whose kernels are compiled each by itself."""
    name = module.removeprefix("gcsplan.kernels.")
    return next((each for first, each in _FAMILIES.items() if name.startswith(first)), ())


def load_all(kernels: Sequence[Loadable]) -> None:
    for kernel in [each for each in kernels if not each.load(waits=False)]:
        kernel.load(waits=True)


def start_helpers(
    work: Callable[[list[tuple[str, str]]], object], names: list[tuple[str, str]]
) -> None:
    """Processes that do `work` on the kernels with these modules and names, from the other end.
    They end with this one at the latest, and nothing rests on their success."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1

    def help_with_work() -> None:
        with contextlib.suppress(Exception):
            call_isolated(work, (names[::-1],), Deadline())

    for _ in range(min(cores, len(names), _MOST_PROCESSES) - 1 if os.name == "posix" else 0):
        threading.Thread(target=help_with_work, name="gcsplan compiler", daemon=True).start()


@contextlib.contextmanager
def locked(path: str | None, waits: bool) -> Iterator[bool]:
    """Whether this process may go ahead. It may wherever there can be no lock."""
    may = True
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if path is not None and os.name == "posix":
                fcntl, file = import_module("fcntl"), stack.enter_context(open(path, "a"))
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    if may := waits:
                        with CLOCK.standing():
                            fcntl.flock(file, fcntl.LOCK_EX)
        yield may
