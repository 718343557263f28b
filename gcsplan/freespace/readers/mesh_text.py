"""What the readers of meshes share: text, numbers and the words for a damaged file."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcsplan import limits
from gcsplan.errors import InputError


def damaged(cause: str, line: int | None = None) -> InputError:
    return InputError(f"the file is cut off or damaged: {cause}", line=line)


def limit_faces(count: int) -> None:
    limits.enforce(count, limits.MAX_MESH_FACES, "mesh faces")


def refuse_converted_line_ends(data: bytes, size: int) -> None:
    """For a binary file that should have `size` bytes, and may have been padded."""
    if len(data) > size and len(data) - size == data.count(b"\n") == data.count(b"\r\n"):
        raise damaged("it is binary, but its line ends were converted as if it were text")


def plain_text(data: bytes) -> bytes:
    """Text in ASCII, with spaces and Unix line ends. Only names and comments hold anything else."""
    if not data.isascii() or b"\0" in data[:4]:
        text = data.decode(_encoding(data), errors="replace").replace("\ufeff", "")
        data = text.replace("\xa0", " ").replace("−", "-").encode("ascii", errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.translate(bytes.maketrans(b"\t\v\f\x1a", b"    "))


def _encoding(data: bytes) -> str:
    if data[:4] == b"\xff\xfe\0\0" or data[1:4] == bytes(3):
        return "utf-32-le"
    if data[:2] == b"\0\0":
        return "utf-32-be"
    if data[:2] == b"\xff\xfe" or data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:2] == b"\xfe\xff" or data[:1] == b"\0" else "utf-8"


def numbers(text: bytes | str | None, kind: type = float) -> NDArray[Any]:
    """The floats or ints between white space. Raises InputError at any other word."""
    data = text.encode() if isinstance(text, str) else text
    if not data or data.isspace():
        return np.zeros(0, kind)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older numpy only warns, and stops reading
            return np.fromstring(data, kind, sep=" ")
    except (ValueError, DeprecationWarning):
        raise _no_number((each[0] for each in re.finditer(rb"\S+", data)), kind) from None


def numbers_in_rows(rows: list[bytes], pattern: bytes, text: bytes, kind: type) -> NDArray[Any]:
    """`numbers` of all `rows`, which are the matches of `pattern` in `text`; errors get a line."""
    try:
        return numbers(b" ".join(rows), kind)
    except InputError as fault:
        for index, row in enumerate(rows):
            try:
                list(map(kind, row.split()))
            except ValueError:
                fault.line = line_of_match(pattern, text, index)
                break
        raise


def line_of_match(pattern: bytes, text: bytes, index: int) -> int:
    """The line on which the match of that index ends."""
    match = next(each for place, each in enumerate(re.finditer(pattern, text)) if place == index)
    return text.count(b"\n", 0, match.end()) + 1


def _no_number(words: Iterable[bytes], kind: type) -> InputError:
    for word in words:
        try:
            kind(word.replace(b"_", b"?"))
        except ValueError:
            shown = word[:40].decode(errors="replace")
            if re.fullmatch(rb"[-+]?\d*,\d+([eE][-+]?\d+)?", word):
                return InputError(f"{shown!r} has a decimal comma; export with decimal points")
            return damaged(f"{shown!r} is not a {'whole ' if kind is int else ''}number")
    return damaged("a number cannot be read")
