"""Points as rows of text: XYZ and CSV as people save them, and the bodies of PCD and PLY files."""

import io
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.freespace.readers.sensor_files import CUT_OFF, MAX_POINTS

_MOST_TITLE_LINES = 100
_SAMPLED_ROWS = 200
_LONGEST_LINE = 100_000
_NUMBER = re.compile(r"(?i)[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)")
_SPREADSHEET_ERROR = r"#(N/A|NAME\?|DIV/0!|[A-ZÄÖÜ]{3,6}!)"  # it would pass for a comment
_NAMINGS = (("x", "y", "z"), ("easting", "northing", "elevation|height|altitude|z"))


def table_points(text: str) -> Floats:
    """The columns x, y and z of a table, or its first three, or both if it has only two.

    Title lines, comments and a line that holds only the number of points may come first.
    """
    limits.enforce(text.count("\n") - _MOST_TITLE_LINES, MAX_POINTS, "lines")
    if not text.isascii():
        text = text.replace("−", "-").replace("\xa0", " ")
    if "#" in text and (fault := re.search(_SPREADSHEET_ERROR, text)):
        line = text.count("\n", 0, fault.start()) + 1
        raise InputError(f"{fault[0]!r} is a spreadsheet's error, not a number", line=line)
    head = text[: 10 * _LONGEST_LINE].split("\n", _MOST_TITLE_LINES + _SAMPLED_ROWS)
    head = head[: _MOST_TITLE_LINES + _SAMPLED_ROWS]
    delimiter, first = _first_row(head)
    titles = [line for line in head[:first] if line.strip(' \t,;|"')]
    body = text[sum(map(len, head[:first])) + first :]
    width = len(_cells(head[first], delimiter))
    for line, title in enumerate(head[:first], 1):
        # A row with a slip in it must not pass for a title.
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in _cells(title, delimiter)) >= max(
            width - 1, 2
        ):
            raise InputError(f"{title.strip()[:60]!r} is neither a header nor a point", line=line)
    columns = _columns(titles, delimiter, width, first + 1)
    if delimiter == "," and not _named_columns(titles, delimiter):
        _refuse_split_numbers(head[first:], first + 1)
    if delimiter != "," and "," in body:
        _refuse_mixed_marks(body, delimiter, columns, first + 1)
        body = body.replace(",", ".")
    points = rows_of(body, columns, width, first + 1, delimiter)
    stated = titles[-1].strip(' \t,;|"') if titles else ""
    if stated.isdecimal() and stated.lstrip("0") != str(len(points)):
        raise InputError(f"{CUT_OFF}: it announces {stated[:30]} points, but has {len(points):,}")
    return points


def rows_of(
    body: str, columns: Sequence[int], width: int, first_line: int, delimiter: str | None = None
) -> Floats:
    """Those `columns` of rows that each have `width` cells. An empty cell is NaN."""
    # A field for each cell makes numpy refuse a row that is too long or too short.
    layout = [(f"f{at}", float if at in columns else "U1") for at in range(width)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = np.loadtxt(_lines(body), layout, delimiter=delimiter, quotechar='"', ndmin=1)
        if '"' not in body or len(table) == sum(1 for _ in _rows(body, delimiter, first_line)):
            return np.column_stack([table[f"f{at}"] for at in columns])
    except ValueError:
        pass
    numbers = (
        number
        for line, cells in _rows(body, delimiter, first_line)
        for number in _coordinates(cells, columns, width, line)
    )
    return np.fromiter(numbers, float).reshape(-1, len(columns))


def _lines(text: str) -> Iterator[str]:
    """A block at a time, since a StringIO takes four bytes a character."""
    block, start = 10 * _LONGEST_LINE, 0
    while start < len(text):
        end = text.find("\n", start + block) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _rows(body: str, delimiter: str | None, first_line: int) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(_lines(body), first_line):
        if any(cells := _cells(text, delimiter)):
            yield line, cells


def _cells(line: str, delimiter: str | None) -> list[str]:
    line = line[:_LONGEST_LINE].rstrip("\n")
    if line.lstrip().startswith(("//", "%")):
        return []
    if '"' not in line:
        return [cell.strip() for cell in line.partition("#")[0].split(delimiter)]
    # What is quoted is one cell, whatever it holds.
    marks = re.escape(delimiter or " \t") + "#"
    line = re.sub(r'"([^"]*)"', lambda cell: re.sub(f"[{marks}]", "_", cell[1].strip()), line)
    return _cells(line.replace('"', "'"), delimiter)


def _coordinates(cells: list[str], columns: Sequence[int], width: int, line: int) -> list[float]:
    if any(cells[width:]) or len(cells) < width - (max(columns) < width - 1 and not cells[-1]):
        cause = f"this row has {len(cells)} values, but {width} are expected; is the file cut off?"
        raise InputError(cause, line=line)
    words = [cells[at] for at in columns]
    for word in words:
        if not _NUMBER.fullmatch(word) and word not in ("NA", "N/A") and (word or any(words)):
            cause = f"{word[:40]!r} is not a number" if word else "a coordinate is missing"
            raise InputError(cause, line=line)
    return [
        float(word) if _NUMBER.fullmatch(word) and "," not in word else np.nan for word in words
    ]


def _first_row(lines: list[str]) -> tuple[str | None, int]:
    """The delimiter, and the first line that it splits into at least two numbers."""
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in (";", "|", "\t", None, ","):
            cells = _cells(line, delimiter)
            numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
            if delimiter is None and any(cell[0] == "," or cell[-1] == "," for cell in cells):
                continue
            is_named = bool(_named_columns(lines[:index], delimiter))
            if numbers >= 2 and (is_named or all(map(_NUMBER.fullmatch, filter(None, cells[:2])))):
                # Tabs that only line the columns up are white space.
                is_spacing = delimiter == "\t" and not is_named and all(" " not in c for c in cells)
                return None if is_spacing and "" in cells else delimiter, index
    raise InputError(
        "no points were found; a row holds x, y and z, and other columns need a header that "
        "names those three",
        line=1,
    )


def _named_columns(titles: list[str], delimiter: str | None) -> list[int]:
    """Where the last title line that names x and y has them, and z. Units are passed over."""
    for line in reversed(titles):
        line = re.sub(r"\s*(\([^()]*\)|\[[^\[\]]*\])", "", line[:_LONGEST_LINE].lstrip("#/% "))
        names = [cell.casefold() for cell in _cells(line, delimiter)]
        for naming, pattern in itertools.product(_NAMINGS, ("({})", r"(.*[^a-z])?({})(_?m)?")):
            found = [
                [at for at, name in enumerate(names) if re.fullmatch(pattern.format(axis), name)]
                for axis in naming
            ]
            if len(found[0]) == len(found[1]) == 1 and len(found[2]) <= 1:
                return [*found[0], *found[1], *found[2]]
    return []


def _columns(titles: list[str], delimiter: str | None, width: int, line: int) -> list[int]:
    if named := _named_columns(titles, delimiter):
        if max(named) >= width:
            raise InputError(f"this row has {width} values, fewer than the header", line=line)
        header = max((_cells(title.lstrip("#/% "), delimiter) for title in titles), key=len)
        if delimiter == "," and width > len(header) + 1:
            cause = f"this row has {width} values, but the header has {len(header)}"
            raise InputError(cause + "; is there a decimal comma?", line=line)
        return named
    header = _cells(titles[-1], delimiter) if titles else []
    if any(re.match(r"(?i)(lat|latitude|lon|longitude|lng)\b", title) for title in header):
        cause = "latitude and longitude are degrees; project the points to metres, as in UTM"
        raise InputError(cause, line=line - 1)
    if len(header) == width > 3:
        raise InputError("the header must name the columns x, y and z", line=line - 1)
    return list(range(min(width, 3)))


def _refuse_split_numbers(lines: list[str], first_line: int) -> None:
    """1,5,2,25,0,75 could be three numbers or six."""
    rows = [cells for line in lines if any(cells := _cells(line, ","))]
    if len(rows[0]) in (4, 6) and all(
        len(row) == len(rows[0])
        and all(re.fullmatch(r"-?\d+", cell) for cell in row[::2])
        and all(cell.isdecimal() for cell in row[1::2])
        for row in rows
    ):
        raise InputError(
            "the commas could part columns or mark decimals; add a header such as x,y,z,r,g,b, "
            "or save the file with decimal points",
            line=first_line,
        )


def _refuse_mixed_marks(
    body: str, delimiter: str | None, columns: Sequence[int], first_line: int
) -> None:
    """Beside decimal points, a comma in a coordinate would group thousands."""
    if "." not in body:
        return
    marks: set[str] = set()
    for line, cells in _rows(body, delimiter, first_line):
        marks.update(mark for at in columns for mark in ".," if mark in "".join(cells[at : at + 1]))
        if len(marks) == 2:
            cause = "the numbers hold both points and commas; use one for decimals, and no other"
            raise InputError(cause, line=line)
