"""A track as a CSV table: a time and an offset in each row."""

import csv
import os
import re
from collections.abc import Sequence

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_text
from gcsplan.scene.tables import Record, cell_number, decimal_marks

_TIME_TITLES = ("t", "time", "times", "seconds")
# A spreadsheet's errors, such as #N/A, begin like a comment, but their row must not be dropped.
_REMARK = re.compile(r"\s*(sep=|#(?!N/A|[^\W\d][\w/]*[!?]))")
_MOST_TITLE_LINES = 50
_SECONDS = ("s", "sec", "seconds")


def load_track(path: FilePath, dimension: int) -> tuple[Floats, Floats]:
    """The times (n,), which increase, and the offsets (n, dimension).

    With titles, the columns are `time` or `t`, and `x`, `y` and `z` or else those after the time.
    Without, they are just these, in this order. So a table that `export` wrote is a track.
    """
    name, text = os.fspath(path), read_text(path)
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;"') and not _REMARK.match(line)
    ]
    number = None
    try:
        limits.enforce(len(lines) - 1, limits.MAX_TRACK_POINTS, "points of a track")
        if not lines:
            raise InputError("the table has no rows")
        lines = lines[_header_line([line for _, line in lines[:_MOST_TITLE_LINES]]) :]
        number = lines[0][0]
        delimiter = next((each for each in ";\t|," if each in lines[0][1]), " ")
        first = _cells(lines[0][1], delimiter)
        has_titles = not any(re.match(r"[-+−]?[.,]?\d", cell) for cell in first)
        columns = _columns(first, dimension) if has_titles else range(dimension + 1)
        records, rows = list[Record](), list[list[float]]()
        most = max(len(first) * has_titles, dimension + 1)
        for number, line in lines[has_titles:]:
            records.append((number, cells := _cells(line, delimiter)))
            if not max(columns) < len(cells) <= most:
                hint = " (a decimal comma would split a number in two)" * (len(cells) > most)
                raise InputError(f"this row has {len(cells)} cells, and not {most}{hint}")
        marks = decimal_marks(records, set(columns), delimiter)
        for number, row in records:  # noqa: B007 (it locates the error below)
            rows.append([cell_number(row[at], "", marks) for at in columns])
            if len(rows) > 1 and rows[-1][0] <= rows[-2][0]:
                now, before = rows[-1][0], rows[-2][0]
                raise InputError(f"times must increase, but {now:.15g} follows {before:.15g}")
        if not rows:
            raise InputError("the table has no rows below its titles")
    except InputError as error:
        raise InputError(error.cause, file=name, line=number) from None
    table = np.array(rows)
    return table[:, 0], table[:, 1:]


def _header_line(lines: Sequence[str]) -> int:
    """The last line above the numbers that names the time. Lines above it are a heading."""
    found = 0
    for at, line in enumerate(lines):
        if re.match(r"\W*\d", line):
            break
        found = at if set(re.findall(r"[^\W_]+", line.casefold())) & set(_TIME_TITLES) else found
    return found


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"a quote is out of place, or a cell is too long ({error})") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _columns(titles: Sequence[str], dimension: int) -> list[int]:
    """The column of the time, and then that of each axis."""
    words = [re.findall(r"[^\W_]+", title.casefold()) or [""] for title in titles]
    names = [each[0] if len(each) == 1 or each[1] in (*_SECONDS, "m") else "" for each in words]
    time = next((at for at, name in enumerate(names) if name in _TIME_TITLES), None)
    if time is None:
        raise InputError("no column is titled 'time' or 't'; it holds seconds")
    letters = "xyz"[:dimension]
    if dimension <= len(letters) and all(letter in names for letter in letters):
        return [time, *map(names.index, letters)]
    if len(titles) <= time + dimension or set(letters) & set(names):
        raise InputError(f"the table needs a column for each of the obstacle's {dimension} axes")
    return list(range(time, time + dimension + 1))
