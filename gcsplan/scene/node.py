"""Typed access to a parsed file, with errors that name the file, line, item and cause."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

from gcsplan import limits
from gcsplan.errors import InputError, suggestion
from gcsplan.files import FilePath, read_text
from gcsplan.scene.syntax import DECIMAL_COMMA, Null, Tree, parse

Built = TypeVar("Built")

# What an entry of each list is called in messages.
_NOUNS = {
    "regions": "region",
    "vertices": "vertex",
    "obstacles": "obstacle",
    "modes": "mode",
    "edges": "edge",
    "connections": "connection",
    "segments": "segment",
    "robots": "robot",
    "steps": "step",
}
_NUMBER_SIGNS = str.maketrans("−–－＋．", "---+.")
# Elsewhere a forgotten value would go unseen, and mean no clearance, say, or no walls.
_MAY_BE_BLANK = ("name", "description", "definitions", "version", "start", "goal", "trajectory")
_SPELLINGS = {"centre": "center"}


def read_document(path: FilePath) -> "Node":
    """The top of a YAML or JSON file."""
    name, text = os.fspath(path), read_text(path)
    try:
        return Node(parse(text), name)
    except InputError as error:
        error.file = name
        raise


def parse_number(word: str) -> float:
    """A finite number, as people and programs write them. Raises InputError."""
    try:
        number = float(word.translate(_NUMBER_SIGNS))
    except ValueError:
        number = math.nan
    if math.isfinite(number):
        return number
    shown = repr(word if len(word) <= 40 else word[:40] + "…")
    if re.fullmatch(r"(?i)[-+]?(\.?(nan|inf|infinity)|[\d.]+e\+?\d+)", word):
        raise InputError(f"{shown} is not a finite number")
    if re.search(r"\d,\d", word) or ";" in word:
        advice = f"{DECIMAL_COMMA}, and not with a decimal comma"
    elif re.search(r"\d\s+[-+.\d]", word):
        advice = "put commas between the numbers of a list, as in [0.5, 1.5]"
    else:
        advice = "write one such as 2, -0.5 or 1e-3"
    raise InputError(f"{shown} is not a number; {advice}")


class Node:
    """A value in a file. Each getter returns it as one type or raises a located InputError."""

    __slots__ = ("_key", "_parent", "_value", "file", "line")

    def __init__(
        self, tree: Tree, file: str, parent: "Node | None" = None, key: str | int = ""
    ) -> None:
        self._value, self.line = tree
        self.file, self._parent, self._key = file, parent, key

    @property
    def is_list(self) -> bool:
        return isinstance(self._value, list)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self._value, dict)

    @property
    def is_null(self) -> bool:
        return isinstance(self._value, Null)

    def error(self, cause: str) -> InputError:
        """An error about this value, for the caller to raise."""
        return InputError(cause, (), self._item() or None, self.file, self.line)

    def build(self, constructor: Callable[..., Built], /, *values: Any, **named: Any) -> Built:
        """Call the constructor; its InputError is located at its `key` below this node."""
        try:
            return constructor(*values, **named)
        except InputError as error:
            if error.file == self.file:
                raise
            if error.file is not None:  # a fault in another file, which this one names
                raise self.error(str(error)) from None
            node = self
            for step in error.key:
                node = node._child(step) or node
            raise node.error(error.cause) from None

    def entries(self) -> dict[str, "Node"]:
        """A mapping whose keys are the user's own words."""
        if not self.is_mapping:
            raise self._expected("keys with values, as in key: value")
        return {key: Node(tree, self.file, self, key) for key, tree in self._value.items()}

    def fields(
        self, required: Collection[str] = (), optional: Collection[str] = (), *, open: bool = False
    ) -> dict[str, "Node"]:
        """A mapping with known keys, typed in any case. Null values count as left out.

        Other keys are refused unless they begin with "x-". An `open` mapping is one that a program
        wrote: its keys are matched exactly, and all others are ignored.
        """
        known = (*required, *optional)
        if not self.is_mapping:
            raise self._expected("keys with values (" + ", ".join(known) + ")")
        found: dict[str, Node] = {}
        for typed, tree in self._value.items():
            key = typed if typed in known or open else _match(typed, known)
            node = Node(tree, self.file, self, key or typed)
            if key is not None and key in found:
                raise node.error(f"{typed!r} repeats the key on line {found[key].line}")
            if key is not None and key in known:
                found[key] = node
            elif not open and not typed.startswith("x-"):
                raise InputError(
                    _unknown_key(typed, known), (), self._item() or None, self.file, node.line
                )
        for key in required:
            if key not in found:
                raise self.error(f"{key!r} is missing")
            if found[key].is_null:
                raise found[key].error("the value is missing; check the indentation below it")
        given = {key: node for key, node in found.items() if not node.is_null}
        for key, node in found.items() if len(given) < len(found) and not open else ():
            if node._value == "" and node.is_null and key not in _MAY_BE_BLANK:
                raise node.error("the value is missing; give it ([] for none), or remove the key")
        return given

    def items(self, limit: int = limits.MAX_VALUES) -> list["Node"]:
        """The entries of a list, of which there may be at most `limit`."""
        if not self.is_list:
            raise self._expected("a list, with a dash before each entry or in [brackets]")
        self.build(limits.enforce, len(self._value), limit, "entries")
        return [Node(tree, self.file, self, place) for place, tree in enumerate(self._value)]

    def text(self) -> str:
        if not isinstance(self._value, str):
            raise self._expected("text")
        return str(self._value)

    def texts(self) -> list[str]:
        return [node.text() for node in self.items()]

    def choice(self, words: Collection[str]) -> str:
        """One of the words, typed in any case."""
        typed = self.text()
        if (word := _match(typed, words)) is None:
            raise self.error(f"{typed!r} is not known; {suggestion(typed, words)}")
        return word

    def boolean(self) -> bool:
        yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
        return self.choice(yes + no) in yes

    def booleans(self) -> list[bool]:
        if self.is_list and all(word in ("true", "false") for word, _ in self._value):
            return [word == "true" for word, _ in self._value]
        return [node.boolean() for node in self.items()]

    def path(self) -> Path:
        """A file name or address, taken relative to the file that holds it."""
        from gcsplan.freespace.readers.addresses import resolve_address

        return self.build(resolve_address, self.text(), Path(self.file).parent)

    def number(self) -> float:
        if not isinstance(self._value, str) or self.is_null:
            raise self._expected("a number")
        return self.build(parse_number, self._value)

    def integer(self) -> int:
        number = self.number()
        if not number.is_integer() or abs(number) > 2**53:
            raise self._expected("a whole number")
        return int(number)

    def numbers(self) -> list[float]:
        """A list of any length."""
        if not self.is_list:
            raise self._expected("a list of numbers, as in [0.5, 1.5]")
        try:
            numbers = [float(word) for word, _ in self._value]
            if math.isfinite(sum(numbers)):
                return numbers
        except (TypeError, ValueError):
            pass
        return [node.number() for node in self.items()]

    def vector(self) -> list[float]:
        """A list with a number for each axis."""
        if self.is_list and len(self._value) > limits.MAX_DIMENSION:
            self.build(limits.enforce, len(self._value), limits.MAX_DIMENSION, "dimensions")
        return self.numbers()

    def matrix(self) -> list[list[float]]:
        """A list of vectors of one length."""
        nodes = self.items()
        rows = [node.vector() for node in nodes]
        for node, row in zip(nodes, rows, strict=True):
            if len(row) != len(rows[0]):
                raise node.error(
                    f"this row has dimension {len(row)}, but the first has {len(rows[0])}"
                )
        return rows

    def _expected(self, wanted: str) -> InputError:
        if self.is_list or self.is_mapping:
            found = "a list" if self.is_list else "keys with values"
        else:
            found = repr(self._value[:40]) if self._value else "nothing"
        return self.error(f"expected {wanted}, but found {found}")

    def _child(self, step: str | int) -> "Node | None":
        if isinstance(step, int):
            if self.is_list and 0 <= step < len(self._value):
                return Node(self._value[step], self.file, self, step)
        elif self.is_mapping and (typed := _match(step, self._value)) is not None:
            return Node(self._value[typed], self.file, self, step)
        return None

    def _item(self) -> str:
        """Such as "region 'hall', box.upper[0]"."""
        if self._parent is None:
            return ""
        above = self._parent._item()
        if isinstance(self._key, str):
            joint = ", " if self._parent._noun() else "."
            return f"{above}{joint}{self._key}" if above else self._key
        if noun := self._noun():
            name = self._name()
            return f"{noun} {name!r}" if name is not None else f"{noun} {self._key}"
        return f"{above}[{self._key}]"

    def _name(self) -> str | None:
        name = self._child("name")
        return name.text() if name and isinstance(name._value, str) and not name.is_null else None

    def _noun(self) -> str | None:
        if self._parent is None or isinstance(self._key, str):
            return None
        noun = _NOUNS.get(str(self._parent._key))
        if noun is None and self._name() is not None and self._parent._item().startswith("step "):
            return "step"  # within an any_order
        return None if noun == "vertex" and not self.is_mapping else noun


def _folded(word: str) -> str:
    plain = re.sub(
        r"(?<=\w)[-_\s](?=\w)", "", unicodedata.normalize("NFKC", word).strip().casefold()
    )
    return _SPELLINGS.get(plain, plain)


def _match(typed: str, words: Collection[str]) -> str | None:
    if typed in words:
        return typed
    folded = _folded(typed)
    return next((word for word in words if _folded(word) == folded), None)


def _unknown_key(typed: str, known: Collection[str]) -> str:
    if typed.isdecimal():
        return f"unknown key {typed!r}; if it follows a decimal comma, {DECIMAL_COMMA}"
    if ":" in typed:
        return f"unknown key {typed!r}; put a space after the colon"
    advice = suggestion(typed, known)
    if "definitions" in known and not advice.endswith("?"):
        advice += "; anchors for reuse go under definitions"
    return f"unknown key {typed!r}; {advice}"
