"""Exit codes, and printing that keeps users' text as text."""

import contextlib
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

NO_PATH, BAD_INPUT, NO_ANSWER, INTERRUPTED, CLOSED_PIPE = 1, 2, 3, 130, 141
EXIT_CODES = {
    "optimal": 0,
    "feasible": 0,
    "infeasible": NO_PATH,
    "error": BAD_INPUT,
    "unknown": NO_ANSWER,
}


def printable(text: str) -> str:
    """Without the control characters by which a name could steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def tell(message: str) -> None:
    """A warning or an error, on standard error."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Labels and their values in two columns, on standard output."""
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    for label, value in rows:
        row = printable(f"{label:<13} {value}".replace("\n", "\\n"))
        if on_screen:
            width = max(40, shutil.get_terminal_size().columns)
            row = textwrap.fill(row, width, subsequent_indent=" " * 14, break_on_hyphens=False)
        print(row)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def abridged(names: Sequence[str], separator: str = ", ", most: int = 14) -> str:
    """All the names, or the first and the last few."""
    if len(names) > most:
        names = [*names[: most - 4], f"({len(names) - most + 1:,} more)", *names[-3:]]
    return separator.join(names)
