"""Tables of numbers, as spreadsheets and scripts save them."""

import csv
import math
import re
from collections.abc import Iterator

from gcsplan.errors import InputError
from gcsplan.scene.node import parse_number

DELIMITERS = ",;\t|"
MOST_TITLE_LINES = 50
_MOST_LINES_IN_A_ROW = 50
# With both marks (1,200.5) or with spaces (1 200), it is plain what groups the thousands.
_GROUPED = (
    r"[-+−]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+",
    r"[-+−]?[1-9]\d{0,2}(['’\s])\d{3}(?:\1\d{3})*",
)

# A row's first line, and its cells or else why it has none.
Record = tuple[int, list[str] | str]


def records(lines: list[str], delimiter: str) -> Iterator[Record]:
    """Row by row, so that a stray quote spoils its own row and swallows no others."""
    done = 0
    while done < len(lines):
        ahead = (line + "\n" for line in lines[done : done + _MOST_LINES_IN_A_ROW])
        reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = [cell.strip() for cell in next(reader)]
        except csv.Error as error:
            yield done + 1, f"a quote is out of place, or a cell is too long ({error})"
            done += 1
            continue
        if any(cells):
            yield done + 1, cells
        done += reader.line_num


def plain(title: str) -> str:
    """Its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", title.casefold())


def _could_be_thousands(cell: str) -> bool:
    return re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell) is not None


def decimal_marks(rows: list[Record], used: set[int], delimiter: str) -> set[str]:
    """The marks that the table uses for decimals, judged as a whole: 1,250 alone could be 1250."""
    marks = set()
    for _, cells in rows:
        for index in used if isinstance(cells, list) else ():
            cell = cells[index] if index < len(cells) else ""
            if "." in marks and "," not in cell:
                continue  # it could tell nothing new
            found = re.fullmatch(r"[-+−]?\d*([.,])\d+", cell)
            if found and not _could_be_thousands(cell):
                marks.add(found[1])
    return marks or {"," if delimiter == ";" else "."}


def cell_number(cell: str, title: str, marks: set[str]) -> float:
    """`marks` are the table's `decimal_marks`. An InputError has the `title` for its item."""
    try:  # most cells are plain, and need none of the patterns below
        if "." in marks and math.isfinite(number := float(cell)):
            return number
    except ValueError:
        pass
    try:
        if not cell:
            raise InputError("the cell is empty")
        if _could_be_thousands(cell) and cell[-4] not in marks:
            raise InputError(
                f"the {cell[-4]!r} in {cell!r} could mark decimals or thousands; "
                "use one decimal mark in the whole table, and none for thousands"
            )
        for pattern in _GROUPED:
            if grouped := re.fullmatch(pattern, cell):
                cell = cell.replace(grouped[1], "")
        has_decimal_comma = re.fullmatch(r"[-+−]?\d*,\d+([eE][-+]?\d+)?", cell)
        return parse_number(cell.replace(",", ".") if has_decimal_comma else cell)
    except InputError as error:
        error.item = title
        raise
