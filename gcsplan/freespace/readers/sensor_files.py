"""What the readers of clouds and OctoMaps share: their limits, and how a file is opened."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_bytes

MAX_POINTS = 30_000_000
MAX_OCTREE_NODES = 50_000_000
MAX_SENSOR_BYTES = 2_000_000_000  # of a file, and of what it unpacks to
CUT_OFF = "the file is cut off or damaged"


@contextmanager
def sensor_file(path: FilePath) -> Iterator[bytes]:
    """The file's content. An InputError that is raised inside gets the file's name."""
    data = read_bytes(path, MAX_SENSOR_BYTES)
    try:
        if data.startswith(b"version https://git-lfs"):
            raise InputError("this is a Git LFS pointer, not the data; run 'git lfs pull'")
        if data.startswith(b"\x1f\x8b"):
            raise InputError("the file is packed with gzip; unpack it first")
        if not data:
            raise InputError("the file is empty")
        yield data
    except InputError as error:
        error.file = os.fspath(path)
        raise


def whole_number(word: str, what: str, line: int | None = None) -> int:
    """A count from a header."""
    if not (word.isascii() and word.isdecimal() and len(word) < 30):
        raise InputError(f"{what} is {word[:40]!r}; it must be a whole number", line=line)
    return int(word)
