"""Query tables, as spreadsheets and scripts save them."""

import itertools
import math
import os
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_text
from gcsplan.scene import tables
from gcsplan.scene.trajectory_section import RATES

Scene = Any  # the class itself is built on this module, since a fleet may come from a table

_ENDS = ("start", "goal")
_LETTERS = ("x", "y", "z")


@dataclass(frozen=True, slots=True)
class QueryRow:
    """One row. A start or goal of None is the scene's own; `error` says why a row is bad.
    `rates` has the velocities and the acceleration that it gives, by the names of `plan`."""

    line: int
    start: list[float] | None = None
    goal: list[float] | None = None
    carried: dict[str, str] = field(default_factory=dict)
    error: str = ""
    rates: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Layout:
    file: str
    header: list[str]
    columns: dict[str, list[int]]  # for each end and rate, the column of each axis
    carried: dict[str, int]
    decimal_marks: set[str]
    most_cells: float  # in a row, counting the empty ones at its end


def read_queries(path: FilePath, scene: Scene) -> list[QueryRow]:
    """Every row that is not empty. A bad table raises InputError; a bad row has an `error`."""
    name, text = os.fspath(path), read_text(path)
    try:
        if not scene._file_kind.takes_ends:
            raise InputError(f"a {scene.kind} scene has its own ends, so it takes no queries")
        if scene.fleet is not None:
            raise InputError("a fleet's robots have their own ends, so its scene takes no queries")
        limits.enforce(text.count("\n") - 1, limits.MAX_QUERIES, "rows")
        limits.enforce(max(map(text.count, tables.DELIMITERS)), 4 * limits.MAX_VALUES, "cells")
        lines = text.split("\n")
        delimiter, header_line, header = _find_header(lines, scene)
        columns = _columns(header, scene, header_line)
    except InputError as error:
        error.file = name
        raise
    for end in _ENDS:
        if end not in columns and getattr(scene, end) is not None:
            warnings.warn(f"{name} has no {end} columns; the scene's {end} is used", stacklevel=2)
    records = [record for record in tables.records(lines, delimiter) if record[0] > header_line]
    used = {index for indices in columns.values() for index in indices}
    marks = tables.decimal_marks(records, used, delimiter)
    most_cells = _most_cells(header, records, used)
    layout = _Layout(name, header, columns, _carried(header, used), marks, most_cells)
    return [_query(line, cells, layout) for line, cells in records]


def _spelled_out(title: str, scene: Scene) -> str:
    """The plain title, with start_vx and start_vel_x read as start_velocity_x, and so on."""
    short = re.fullmatch(r"(start|goal)((v|vel|a|acc|accel)([xyz]))", tables.plain(title))
    if short is None or short[2] in map(tables.plain, scene.axes or ()):
        return tables.plain(title)
    return short[1] + ("velocity" if short[3][0] == "v" else "acceleration") + short[4]


def _namings(scene: Scene) -> list[list[str]]:
    """The ways to name all the axes, in order of preference."""
    count = scene.dimension
    namings = [
        list(scene.axes or ()),
        list(_LETTERS[:count]),
        [str(axis) for axis in range(count)],
        [str(axis + 1) for axis in range(count)],
    ]
    return [naming for naming in namings if len(set(map(tables.plain, naming))) == count]


def _coordinate_titles(header: list[str], end: str, scene: Scene) -> set[str]:
    """The titles that look like an axis of the start or goal, whether the scene has it or not."""
    words = {*_LETTERS, *map(tables.plain, scene.axes or ())}
    titles = (_spelled_out(title, scene) for title in header)
    axes = (title.removeprefix(end) for title in titles if title.startswith(end))
    return {end + axis for axis in axes if axis in words or axis.isdecimal()}


def _find_header(lines: list[str], scene: Scene) -> tuple[str, int, list[str]]:
    """The delimiter and row that give the most coordinate columns; rows above it are a title."""
    best, most, keys = None, 0, [tables.plain(key) for key in (*_ENDS, *RATES)]
    for delimiter in tables.DELIMITERS:
        for line, cells in itertools.islice(
            tables.records(lines, delimiter), tables.MOST_TITLE_LINES
        ):
            if isinstance(cells, list):
                count = sum(len(_coordinate_titles(cells, key, scene)) for key in keys)
                if count > most:
                    best, most = (delimiter, line, cells), count
    if best is not None:
        return best
    if not any(map(str.strip, lines)):
        raise InputError("the file is empty")
    wanted = ",".join(f"{end}_{axis}" for end in _ENDS for axis in _namings(scene)[0])
    raise InputError(f"no header was found; the table needs a line such as {wanted}", line=1)


def _columns(header: list[str], scene: Scene, line: int) -> dict[str, list[int]]:
    titles, columns = [_spelled_out(title, scene) for title in header], {}
    for key in (*_ENDS, *RATES):
        found = _coordinate_titles(header, tables.plain(key), scene)
        is_optional = key in RATES or (key == "goal" and scene.steps)
        if not found and (is_optional or getattr(scene, key) is not None):
            continue
        options = [[tables.plain(key + axis) for axis in naming] for naming in _namings(scene)]
        wanted = next((option for option in options if set(option) == found), None)
        if wanted is None or any(titles.count(title) > 1 for title in wanted):
            needed = ", ".join(f"{key}_{axis}" for axis in _namings(scene)[0])
            present = [title for title in header if _spelled_out(title, scene) in found]
            raise InputError(
                f"the scene has dimension {scene.dimension}, so the {key} needs the columns "
                f"{needed}, once each; found {', '.join(present) or 'none'}",
                item="header",
                line=line,
            )
        columns[key] = [titles.index(title) for title in wanted]
    return columns


def _carried(header: list[str], used: set[int]) -> dict[str, int]:
    carried: dict[str, int] = {}
    for index, title in enumerate(header):
        if index not in used:
            name = title or f"column_{index + 1}"
            carried[f"{name}_{index + 1}" if name in carried else name] = index
    return carried


def _most_cells(header: list[str], records: list[tables.Record], used: set[int]) -> float:
    """A split number pushes the last cell out. If that may be empty, only the count shows it."""
    if len(header) - 1 in used:
        return math.inf
    counts = (len(cells) for _, cells in records if isinstance(cells, list))
    return max(len(header), min(counts, default=0))


def _query(line: int, cells: list[str] | str, layout: _Layout) -> QueryRow:
    carried: dict[str, str] = {}
    try:
        if isinstance(cells, str):
            raise InputError(cells)
        width = len(layout.header)
        cells = cells + [""] * (width - len(cells))
        carried = {
            name: cells[index]
            for name, index in layout.carried.items()
            if cells[index] or layout.header[index]
        }
        if any(cells[width:]) or len(cells) > layout.most_cells:
            raise InputError(
                f"the row has {len(cells)} cells but the header has {width}; "
                "is there a decimal comma?"
            )
        ends = {
            end: [
                tables.cell_number(cells[index], layout.header[index], layout.decimal_marks)
                for index in indices
            ]
            for end, indices in layout.columns.items()
            if end in _ENDS or any(cells[index] for index in indices)
        }
    except InputError as error:
        error.file, error.line = layout.file, line
        return QueryRow(line, carried=carried, error=str(error))
    return QueryRow(line, ends.pop("start", None), ends.pop("goal", None), carried, rates=ends)
