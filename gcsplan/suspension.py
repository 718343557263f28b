"""Work that is done a slice at a time, and is suspended in between with all that it has found.

It runs in a thread of its own, on a clock of its own that stands between the slices. Whatever looks
at its deadline while the clock stands waits there. So any search that keeps a time limit can be
resumed, and none has to know.
"""

import functools
import sys
import threading
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from gcsplan.deadline import CLOCK, Deadline

Result = TypeVar("Result")

_IN_A_CACHED_PROPERTY = functools.cached_property.__get__.__code__


class _Dropped(BaseException):
    """Unwinds work that nobody waits for."""


class SlicedClock:
    """The seconds for which the work has been allowed to run."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._spent, self._began, self._end = 0.0, 0.0, 0.0  # the last two of the slice, by CLOCK
        self._is_dropped = self._is_idle = False

    def now(self) -> float:
        with self._changed:
            while not self._is_dropped and CLOCK.now() >= self._end and _may_wait():
                self.report_idle()
                self._changed.wait()
            if self._is_dropped:
                raise _Dropped
            return self.spent

    @property
    def spent(self) -> float:
        return self._spent + min(CLOCK.now(), self._end) - self._began

    def allow(self, seconds: float) -> None:
        """End the slice, and begin one that long."""
        with self._changed:
            self._spent, self._began = self.spent, CLOCK.now()
            self._end, self._is_idle = self._began + seconds, False
            self._changed.notify_all()

    def report_idle(self) -> None:
        with self._changed:
            self._is_idle = True
            self._changed.notify_all()

    def wait_until_idle(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_idle, seconds)

    def skip_to(self, moment: float) -> None:
        with self._changed:
            self._spent += max(moment - self.spent, 0.0)

    def drop(self) -> None:
        with self._changed:
            self._is_dropped = True
            self._changed.notify_all()


def _may_wait() -> bool:
    """Before Python 3.12, a cached property holds a lock that all instances of its class share."""
    frame: Any = sys._getframe()
    while frame is not None and frame.f_code is not _IN_A_CACHED_PROPERTY:
        frame = frame.f_back
    return frame is None


class Suspended(Generic[Result]):
    """`work(clock)`, which must look at the clock often. Nothing runs before the first `resume`,
    or after this object has gone. A pickled copy, or one in a forked process, `is_lost`."""

    def __init__(self, work: Callable[[SlicedClock], Result]) -> None:
        self.clock, self._turn, self._is_dropped = SlicedClock(), threading.Lock(), False
        self._outcome: list[tuple[Any, BaseException | None]] = []
        arguments = work, self.clock, self._outcome
        self._thread = threading.Thread(target=_run, args=arguments, name="gcsplan", daemon=True)
        weakref.finalize(self, self.clock.drop).atexit = False

    def __reduce__(self) -> tuple[Any, ...]:
        return _lost, ()

    @property
    def is_lost(self) -> bool:
        has_died = self._thread.ident is not None and not self._thread.is_alive()
        return self._is_dropped or (has_died and not self._outcome)

    @property
    def is_done(self) -> bool:
        return bool(self._outcome)

    def resume(self, deadline: Deadline) -> Result | None:
        """Work until the deadline. Returns the result once there is one, or raises its error."""
        if not (self._outcome or self.is_lost) and self._turn.acquire(blocking=False):
            try:
                # The limit's clock stands while a kernel is compiled, so one wait may not do.
                while not self._outcome and (seconds := deadline.remaining) > 0:
                    self.clock.allow(seconds)
                    if self._thread.ident is None:
                        self._thread.start()
                    if not self._outcome:  # or else it would not report again
                        self.clock.wait_until_idle(min(seconds, 1.0))
                    if self.is_lost:
                        break
            finally:
                self.clock.allow(0.0)
                self._turn.release()
        result, error = self._outcome[0] if self._outcome else (None, None)
        if error is not None:
            raise error
        return result

    def drop(self) -> None:
        self._is_dropped = True
        self.clock.drop()


def _run(work: Callable[[SlicedClock], Any], clock: SlicedClock, outcome: list[Any]) -> None:
    try:
        outcome.append((work(clock), None))
    except _Dropped:
        pass
    except Exception as error:
        outcome.append((None, error))
    clock.report_idle()


def _lost() -> Suspended[None]:
    lost: Suspended[None] = Suspended(lambda _: None)
    lost.drop()
    return lost
