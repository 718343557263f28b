"""A fleet's robots from a file: a CSV table of starts and goals, or a Moving AI scenario."""

import os
from typing import Any

import numpy as np

from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_text
from gcsplan.scene import tables
from gcsplan.scene.fleet import FleetRobot
from gcsplan.scene.node import parse_number
from gcsplan.scene.query_table import read_queries

_NAME_TITLES = ("name", "robot", "id", "agent", "drone")
_SCENARIO_NUMBERS = 7  # after the map's name: its width and height, both ends, and a length


def load_robots(path: FilePath, scene: Any, count: int | None) -> list[FleetRobot]:
    """The first `count` rows, or all. Raises InputError, which names the file and the line."""
    name = os.fspath(path)
    robots = (_from_scenario if name.lower().endswith(".scen") else _from_table)(name, scene, count)
    if len(robots) < (count or 1):
        wanted = f", and count asks for {count:,}" if count else ""
        raise InputError(f"it has {len(robots):,} robots{wanted}", file=name)
    return robots


def _from_table(file: str, scene: Any, count: int | None) -> list[FleetRobot]:
    """The columns are those of `gcsplan batch`, and perhaps one of names."""
    robots, lines = [], dict[str, int]()
    for index, row in enumerate(read_queries(file, scene)[:count]):
        if row.error:
            raise InputError(row.error.partition(f"line {row.line}: ")[2], file=file, line=row.line)
        if any(map(any, row.rates.values())):
            raise InputError("a fleet's robots start and end at rest", file=file, line=row.line)
        cells = {tables.plain(title): cell for title, cell in row.carried.items()}
        name = next((cells[title] for title in _NAME_TITLES if title in cells), "") or str(index)
        if (earlier := lines.setdefault(name, row.line)) != row.line:
            cause = f"the robot on line {earlier} is named {name!r} too; names must differ"
            raise InputError(cause, file=file, line=row.line)
        robots.append(FleetRobot(row.start, row.goal, name=name))
    return robots


def _from_scenario(file: str, scene: Any, count: int | None) -> list[FleetRobot]:
    """An end is the centre of a cell of the world's map, given by its column and row."""
    if (grid := scene.world.map) is None:
        raise InputError("a scenario names cells, so the world needs a map", file=file)
    lines = [(k, line.split()) for k, line in enumerate(read_text(file).split("\n"), 1)]
    rows = [(k, words) for k, words in lines if words and words[0].lower() != "version"]
    robots, (height, width) = [], grid.blocked.shape
    for line, words in rows[:count]:
        try:
            if len(words) < 2 + _SCENARIO_NUMBERS:
                raise InputError(
                    "a row has a bucket, the map's name, its width and height, the start's x and "
                    "y, the goal's x and y, and a length"
                )
            numbers = [parse_number(word) for word in words[-_SCENARIO_NUMBERS:-1]]
            if numbers[:2] != [width, height]:
                raise InputError(
                    f"this is for a map of {numbers[0]:g} by {numbers[1]:g} cells, but the "
                    f"world's has {width} by {height}"
                )
        except InputError as error:
            raise InputError(error.cause, file=file, line=line) from None
        robots.append(FleetRobot(*grid._to_world(np.reshape(numbers[2:], (2, 2)) + 0.5)))
    return robots
