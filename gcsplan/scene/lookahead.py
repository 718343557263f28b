"""The length of a list, counted in its text, so that one past its limit need not be parsed."""

import re

import numpy as np

from gcsplan import limits

# By the keys that lead to each list.
LIST_LIMITS: dict[tuple[str, ...], int] = {
    ("regions",): limits.MAX_REGIONS,
    ("connections",): limits.MAX_EDGES,
    ("graph", "vertices"): limits.MAX_REGIONS,
    ("graph", "edges"): limits.MAX_EDGES,
    ("world", "obstacles"): limits.MAX_REGIONS,
}
# What holds marks that do not count: quoted text, comments, and a comma after the last entry.
_UNCOUNTED = (
    r'''"(?<=[\s\[{,:]")(?:[^"\\]++|\\.)*+"'''
    r"|'(?<=[\s\[{,:]')(?:[^']++|'')*+'"
    r"|#(?<=\s#).*"
    r"|,(?=(?:\s++|#.*+)*+\])"
)
_NOT_MARKS = bytes(set(range(256)) - set(b"[]{},"))


def entries_ahead(text: str, start: int, column: int) -> int:
    """The entries of the list that begins at `start`; zero if only the parser can tell."""
    if text.startswith("[", start):
        return _in_brackets(text[start:])
    if not text.startswith("-", start):
        return 0
    outside = re.compile(rf"\n(?! {{{column}}}(?:-\s| )| *[#\n])").search(text, start)
    end, dash = outside.end() if outside else len(text), "\n" + " " * column + "-"
    return 1 + text.count(dash + " ", start, end) + text.count(dash + "\n", start, end)


def _in_brackets(text: str) -> int:
    bare = re.sub(_UNCOUNTED, "", text)
    marks = np.frombuffer(bare.encode(errors="replace").translate(None, _NOT_MARKS), np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    depths = steps.cumsum(dtype=np.int32)
    end = int((depths == 0).argmax())
    return 1 + int(((marks[:end] == ord(",")) & (depths[:end] == 1)).sum()) if end > 1 else 0
