"""A time limit that Ctrl-C can bring forward."""

import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    """The seconds that count against time limits: all but those spent compiling."""

    def __init__(self) -> None:
        self._stops = 0
        # The seconds left out so far, and the reading while it stands. One value, for threads.
        self._state: tuple[float, float | None] = 0.0, None

    def now(self) -> float:
        left_out, standing = self._state
        return time.monotonic() - left_out if standing is None else standing

    def stop(self) -> None:
        """Stops nest; each needs its `resume`."""
        self._stops += 1
        self._state = self._state[0], self.now()

    def resume(self) -> None:
        self._stops -= 1
        if not self._stops:
            self._state = time.monotonic() - self.now(), None

    @contextmanager
    def standing(self) -> Iterator[None]:
        self.stop()
        try:
            yield
        finally:
            self.resume()


CLOCK = Clock()


class Deadline:
    """The moment, `seconds` from now, at which long work returns what it has. `now` reads another
    clock than the usual one."""

    def __init__(self, seconds: float = math.inf, now: Callable[[], float] | None = None) -> None:
        self._other_clock = now
        self._end = self._now() + float(seconds)
        self._interrupts: list[bool] = []  # shared with every `sooner` deadline

    def _now(self) -> float:
        return CLOCK.now() if self._other_clock is None else self._other_clock()

    def sooner(self, seconds: float) -> "Deadline":
        """A deadline that much before this one, which Ctrl-C expires along with it."""
        earlier = copy.copy(self)
        earlier._end = self._end - float(seconds)
        return earlier

    def within(self, seconds: float) -> "Deadline":
        """The same, but at most that long from now."""
        earlier = copy.copy(self)
        earlier._end = min(self._end, self._now() + float(seconds))
        return earlier

    @property
    def interrupted(self) -> bool:
        return bool(self._interrupts)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._end - self._now())

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Inside, the first Ctrl-C expires the deadline and a second raises as usual."""
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return

        def interrupt(*_: object) -> None:
            self._interrupts.append(True)
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
