"""The `.scene` text that RViz exports: a name, then objects that each begin with `*`, then `.`.

An object has its pose, its shapes with a pose and a colour each, and its subframes. Files from
before MoveIt 1.1.6 lack the object's pose and the subframes.
"""

import re
from pathlib import Path

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.geometry.placement import from_quaternion, pose_matrix, unit_quaternion
from gcsplan.scene.moveit.shapes import DIMENSIONS, Shape, Thing, inline_mesh, plane, solid
from gcsplan.scene.node import parse_number

_KINDS = ("box", "sphere", "cylinder", "cone", "plane", "mesh")
_CUT_OFF = "the file ends before the line with a single '.'; is it cut off?"


def is_scene_text(path: Path, text: str) -> bool:
    return path.suffix.casefold() == ".scene" or text.rstrip().endswith("\n.")


def read_scene_text(path: Path, text: str) -> dict[str, Thing]:
    """The objects by their ids, with poses in the planning frame."""
    words, things = _Words(text), dict[str, Thing]()
    try:
        while (marker := words.next()) != ".":
            if marker != "*":
                raise InputError(f"expected * and an object's name, or '.', but found {marker!r}")
            name = words.rest_of_line()
            if name in things:
                raise InputError(f"there is already an object named {name!r}")
            limits.enforce(len(things) + 1, limits.MAX_REGIONS, "objects")
            things[name] = _thing(words)
        if words.has_more():
            raise InputError("more follows the '.' that ends the scene")
    except InputError as error:
        raise InputError(error.cause, file=str(path), line=words.line) from None
    return things


class _Words:
    """The words after the first line, which is the scene's name. `line` is that of the last."""

    def __init__(self, text: str) -> None:
        self._lines, self.line = re.split(r"\r\n?|\n", text), 1
        self._waiting: list[str] = []  # the rest of the line, backwards

    def has_more(self) -> bool:
        while not self._waiting and self.line < len(self._lines):
            self._waiting = self._lines[self.line].split()[::-1]
            self.line += 1
        return bool(self._waiting)

    def next(self) -> str:
        if not self.has_more():
            raise InputError(_CUT_OFF)
        return self._waiting.pop()[:100]

    def rest_of_line(self) -> str:
        self._waiting = []
        return self._lines[self.line - 1].partition("*")[2].strip()

    def is_alone_on_its_line(self) -> bool:
        """Of the next word."""
        return self.has_more() and len(self._waiting) == 1

    def numbers(self, count: int) -> list[float]:
        return [parse_number(self.next()) for _ in range(count)]

    def count(self, what: str, limit: int) -> int:
        if not (word := self.next()).isdecimal():
            raise InputError(f"expected the number of {what}, but found {word!r}")
        limits.enforce(int(word), limit, what)
        return int(word)

    def pose(self) -> Floats:
        position, turn = self.numbers(3), unit_quaternion(self.numbers(4), "the orientation")
        return pose_matrix(from_quaternion(turn), position)


def _thing(words: _Words) -> Thing:
    is_old = words.is_alone_on_its_line()
    place, shapes = np.eye(4) if is_old else words.pose(), []
    for _ in range(words.count("shapes", limits.MAX_REGIONS)):
        shapes.append((_shape(words), words.pose()))
        words.numbers(4)  # its colour
    subframes = range(0 if is_old else words.count("subframes", limits.MAX_REGIONS))
    return Thing(place, shapes, {words.next(): words.pose() for _ in subframes})


def _shape(words: _Words) -> Shape:
    if (kind := words.next()) not in _KINDS:
        raise InputError(f"{kind!r} is not a shape; {suggestion(kind, _KINDS)}")
    if kind == "plane":
        return plane(words.numbers(4))
    if kind != "mesh":
        sizes = words.numbers(DIMENSIONS[kind])
        # Here the radius comes before the height, unlike in a message.
        return solid(kind, sizes if kind == "box" else sizes[::-1])
    corners = words.count("vertices", 3 * limits.MAX_MESH_FACES)
    count = words.count("mesh faces", limits.MAX_MESH_FACES)
    vertices, indices = np.reshape(words.numbers(3 * corners), (-1, 3)), []
    for _ in range(3 * count):
        if not (word := words.next()).isdecimal() or int(word) >= corners:
            raise InputError(f"a triangle is three indices from 0 to {corners - 1}, not {word!r}")
        indices.append(int(word))
    return inline_mesh(vertices[np.array(indices, dtype=np.intp).reshape(-1, 3)])
