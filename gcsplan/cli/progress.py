"""A live line on the terminal during long work."""

import sys
import threading
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

# Quick commands never show the line, so they never pay for importing rich.
_DELAY = 0.7


class LiveLine:
    """Inside `with`, shows the latest text and share done on standard error, if a terminal."""

    def __init__(self, text: str = "") -> None:
        self._text = text
        self._share: float | None = None
        self._display: Progress | None = None
        self._timer = threading.Timer(_DELAY, self._start)

    def __enter__(self) -> Self:
        if sys.stderr is not None and sys.stderr.isatty():
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._display is not None:
            self._display.stop()

    def show(self, text: str, share: float | None = None) -> None:
        self._text, self._share = text, share
        if self._display is not None:
            task = self._display.tasks[0]
            task.description, task.completed = text, share or 0.0
            task.total = None if share is None else 1.0

    def decomposing(self, share: float) -> None:
        """The `progress` of a Planner."""
        self.show("computing regions", share)

    def solving(self, cost: float | None, bound: float) -> None:
        """The `progress` of a query."""
        found = "no path yet" if cost is None else f"cost {cost:.6g}"
        gap = f"  gap {max(0.0, 1 - bound / cost):.2%}  (Ctrl-C keeps it)" if cost else ""
        self.show(f"{found}  bound {bound:.6g}{gap}")

    def _start(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
        from rich.table import Column

        display = Progress(
            TimeElapsedColumn(table_column=Column(min_width=7)),
            BarColumn(bar_width=12),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            refresh_per_second=5,
            # Redirected results would go to standard error, so only where both are the screen.
            redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
        )
        display.add_task("")
        self._display = display
        self.show(self._text, self._share)
        display.start()
