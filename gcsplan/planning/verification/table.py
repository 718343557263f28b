"""A CSV table of samples, such as `export` writes: a time and each axis in every row."""

import itertools
import re
from dataclasses import replace

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.planning.verification.rows import is_dense
from gcsplan.planning.verification.samples import MOST_POINTS, Motion, Samples
from gcsplan.robot.formats.description import MOVING_TYPES
from gcsplan.scene import tables
from gcsplan.scene.model import Scene

_TIME = ("time", "t", "timefromstart", "seconds", "times", "ts", "timesec", "timeseconds")
# For each order, what may stand before or after an axis's name in a title.
_MARKS = (
    ("", "position", "pos", "q"),
    ("velocity", "vel", "v", "qd", "dq"),
    ("acceleration", "accel", "acc", "a", "qdd", "ddq"),
)
_UNIT = r"\s*[(\[]([^()\[\]]*)[)\]]\s*$"
_SI_UNITS = r"(s|sec|seconds|(m|rad)(/s(ec)?(\^?2|²)?)?|)"


def read_table(text: str, file: str, scene: Scene) -> Motion:
    """Rows are joined like the points of a JointTrajectory. Raises InputError."""
    line = None
    try:
        limits.enforce(text.count("\n") - tables.MOST_TITLE_LINES, MOST_POINTS, "rows")
        limits.enforce(max(map(text.count, tables.DELIMITERS)), 4 * limits.MAX_VALUES, "cells")
        lines = text.split("\n")
        delimiter, header_line, header = _find_header(lines)
        line = header_line
        time, names, columns, yaws = _columns(header, scene)
        records = [each for each in tables.records(lines, delimiter) if each[0] > header_line]
        if not records:
            raise InputError("the table has no rows below its titles")
        used, rows = [time, *yaws, *itertools.chain(*columns)], []
        _check_units([header[at] for at in used])
        marks = tables.decimal_marks(records, set(used), delimiter)
        for line, cells in records:  # noqa: B007 (it locates the error below)
            if isinstance(cells, str):
                raise InputError(cells)
            if any(cells[len(header) :]) or len(cells) < len(header):
                hint = "is it cut off" if len(cells) < len(header) else "is there a decimal comma"
                cause = f"the row has {len(cells)} cells but the header has {len(header)}"
                raise InputError(f"{cause}; {hint}?")
            rows.append([tables.cell_number(cells[at], header[at], marks) for at in used])
        values, line = np.array(rows), header_line
        times, angles, values = (
            values[:, 0],
            values[:, 1 : 1 + len(yaws)],
            values[:, 1 + len(yaws) :],
        )
        samples = _samples(times, values.reshape(len(rows), len(columns), -1)).on_axes(names, scene)
        unread = [cell for at, cell in enumerate(header) if at not in used and cell]
        unread = [cell for cell in unread if _title(cell) != "region"]
        motion = _joined(
            samples, [f"these columns are not read: {', '.join(unread)}"] * bool(unread)
        )
        if not yaws:
            return motion
        angles[:, 0] = np.unwrap(angles[:, 0])
        return replace(motion, heading=_joined(_samples(times, angles[..., None]), []))
    except InputError as error:
        error.file, error.line = file, records[int(error.key[0])][0] if error.key else line
        raise


def _samples(times: Floats, given: Floats) -> Samples:
    """From (rows, orders, axes), with up to three orders."""
    states = np.pad(given, [(0, 0), (0, 3 - given.shape[1]), (0, 0)])
    return Samples(times, states, [given.shape[1] - 1] * len(times))


def _joined(samples: Samples, notes: list[str]) -> Motion:
    return replace(samples.motion(notes), rows=samples if is_dense(samples) else None)


def _check_units(titles: list[str]) -> None:
    for title in titles:
        if (unit := re.search(_UNIT, title)) and not re.fullmatch(_SI_UNITS, unit[1].lower()):
            raise InputError(f"the column {title!r} must be in seconds, metres or radians")


def _title(cell: str) -> str:
    return tables.plain(re.sub(_UNIT, "", cell))


def _find_header(lines: list[str]) -> tuple[str, int, list[str]]:
    """The first row that has a title for the time and others; rows above it name the table."""
    found = [
        (line, delimiter, cells)
        for delimiter in tables.DELIMITERS + " "
        for line, cells in itertools.islice(
            tables.records(lines, delimiter), tables.MOST_TITLE_LINES
        )
        if isinstance(cells, list) and any(cells[1:]) and set(map(_title, cells)) & set(_TIME)
    ]
    if not found:
        raise InputError(
            "this is no plan, no JointTrajectory, and no table with a column titled time"
            if any(map(str.strip, lines))
            else "the file is empty"
        )
    line, delimiter, cells = min(found, key=lambda each: (each[1] == " ", each[0]))
    while not cells[-1]:
        cells.pop()
    return delimiter, line, cells


def _columns(header: list[str], scene: Scene) -> tuple[int, list[str], list[list[int]], list[int]]:
    """The time's column; the names of the axes; for each order, their columns; and
    those of a vehicle's heading and its rate."""
    titles = [_title(cell) for cell in header]
    time = next(titles.index(title) for title in _TIME if title in titles)

    def column(name: str, order: int) -> int | None:
        word = tables.plain(name)
        spellings = {each for mark in _MARKS[order] for each in (word + mark, mark + word)}
        spellings -= {tables.plain(other) for other in names if other != name}
        if (
            len(found := [k for k, each in enumerate(titles) if each in spellings and k != time])
            > 1
        ):
            raise InputError(f"two columns are for {name}: {header[found[0]]}, {header[found[1]]}")
        return found[0] if found else None

    for names in _namings(scene):
        if all(column(name, 0) is not None for name in names):
            break
    else:
        names = _namings(scene)[0]
        missing = ", ".join(name for name in names if column(name, 0) is None)
        raise InputError(
            f"there is no column for {missing}; the titles are {', '.join(header[:20])}"
        )
    if scene.robot is not None:
        joints = scene.robot._description.joints.values()
        others = [each.name for each in joints if each.kind in MOVING_TYPES]
        names = [*names, *(n for n in others if n not in names and column(n, 0) is not None)]
    columns: list[list[int]] = []
    for order, marks in enumerate(_MARKS):
        found = {name: column(name, order) for name in names}
        lacking = [name for name, at in found.items() if at is None]
        if len(lacking) < len(names) and (lacking or len(columns) < order):
            wanted = f"{lacking[0]}_{marks[0]}" if lacking else f"{names[0]}_velocity"
            raise InputError(f"some columns give the {marks[0]}, so there must be one for {wanted}")
        if not lacking:
            columns.append([at for at in found.values() if at is not None])
    turns = [column("yaw", order) for order in range(2)]
    has_heading = (
        scene.robot is None and "yaw" not in map(tables.plain, names) and turns[0] is not None
    )
    return time, list(names), columns, [at for at in turns if has_heading and at is not None]


def _namings(scene: Scene) -> list[list[str]]:
    """The ways to name all the axes, in order of preference."""
    if scene.axes is not None:
        return [list(scene.axes)]
    count = scene.dimension
    numbered = [
        [f"{word}{k + first}" for k in range(count)] for word in ("q", "joint") for first in (0, 1)
    ]
    lettered = [["x", "y", "z"][:count], ["x", "y", "yaw"]][
        : (count <= 3) + (scene.periodic == (2,) and count == 3)
    ]
    return lettered + numbered
