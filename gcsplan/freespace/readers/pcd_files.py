"""The Point Cloud Library's PCD files: ascii, binary and binary_compressed."""

import re
from dataclasses import dataclass

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.freespace.readers.cloud_text import rows_of
from gcsplan.freespace.readers.sensor_files import (
    CUT_OFF,
    MAX_POINTS,
    MAX_SENSOR_BYTES,
    whole_number,
)
from gcsplan.kernels import compiled
from gcsplan.kernels.lzf import unpack

_LONGEST_HEADER = 100_000
_MOST_VALUES_IN_A_POINT = 10_000
_LONGEST_ROW = 30 * _MOST_VALUES_IN_A_POINT  # bytes
_LARGEST_EXPANSION = 88  # of LZF: three bytes stand for at most 264
_TYPES = {"F4", "F8", *(kind + size for kind in "IU" for size in "1248")}
_Header = dict[str, tuple[list[str], int]]  # the words after each key, and its line


@dataclass(frozen=True)
class _Field:
    name: str
    type: np.dtype[np.generic]
    count: int

    @property
    def size(self) -> int:
        return self.type.itemsize * self.count


def pcd_points(data: bytes) -> Floats:
    """The fields x, y and z, or x and y alone. VIEWPOINT does not move them."""
    end = re.search(rb"(?mi)^[ \t]*DATA[ \t]+(\S+)[ \t]*\r?(\n|\Z)", data[:_LONGEST_HEADER])
    if end is None:
        raise InputError(f"{CUT_OFF}: a PCD header ends with a line such as 'DATA binary'")
    lines = data[: end.start()].decode("utf-8-sig", errors="replace").split("\n")
    split = ((text.partition("#")[0].split(), line) for line, text in enumerate(lines, 1))
    header = {words[0].upper(): (words[1:], line) for words, line in split if words}
    fields, count = _fields(header), _point_count(header)
    form, body = end[1].decode(errors="replace").lower(), memoryview(data)[end.end() :]
    if not _holds_padding(form, body, fields, count):
        fields = [field for field in fields if field.name != "_"]
    names = [field.name for field in fields]
    axes = [names.index(name) for name in "xyz" if name in names]
    if form == "ascii":
        firsts = np.cumsum([0, *(field.count for field in fields)]).tolist()
        text = str(body, "ascii", errors="replace").replace("\r", "")
        limits.enforce(text.count("\n") - 1, MAX_POINTS, "lines")
        points = rows_of(text, [firsts[at] for at in axes], firsts[-1], len(lines) + 1)
        if len(points) != count:
            raise InputError(f"{CUT_OFF}: it has {len(points):,} points, not {count:,}")
        return points
    firsts = np.cumsum([0, *(field.size for field in fields)]).tolist()
    size = count * firsts[-1]
    if form == "binary":
        # Some writers fill the last page with zeros.
        if len(body) < size or bytes(body[size:]).strip(b"\0\r\n"):
            raise InputError(f"{CUT_OFF}: {count:,} points take {size:,} bytes, not {len(body):,}")
        places = [(firsts[at], firsts[-1]) for at in axes]
    elif form == "binary_compressed":
        body = _unpacked(body, size) if count else body
        places = [(count * firsts[at], fields[at].size) for at in axes]
    else:
        cause = f"DATA is {form[:40]!r}; it must be ascii, binary or binary_compressed"
        raise InputError(cause, line=len(lines))
    points = np.empty((count, len(axes)))
    for column, (offset, stride) in enumerate(places if count else ()):
        points[:, column] = np.ndarray(count, fields[axes[column]].type, body, offset, (stride,))
    return points


def _holds_padding(form: str, body: memoryview, fields: list[_Field], count: int) -> bool:
    """Whether the data has values for the fields named `_`. Writers differ, so its size decides."""
    if form == "ascii":
        rows = (row.partition(b"#")[0].split() for row in bytes(body[:_LONGEST_ROW]).split(b"\n"))
        return len(next(filter(None, rows), ())) == sum(field.count for field in fields)
    if form == "binary_compressed":
        return int.from_bytes(body[4:8], "little") == count * sum(field.size for field in fields)
    return True


def _fields(header: _Header) -> list[_Field]:
    names, line = header.get("FIELDS") or header.get("COLUMNS") or ([], None)
    names = [name.lower() for name in names]
    if names.count("x") != 1 or names.count("y") != 1 or names.count("z") > 1:
        raise InputError("FIELDS must name x, y and z, once each", line=line)
    columns = []
    for key, default in (("TYPE", "F"), ("SIZE", "4"), ("COUNT", "1")):
        words, line = header.get(key, ([default] * len(names), None))
        if len(words) != len(names):
            cause = f"{key} has {len(words)} entries, but there are {len(names)} fields"
            raise InputError(cause, line=line)
        columns.append(words)
    fields = []
    for name, kind, size, word in zip(names, *columns, strict=True):
        if kind.upper() + size not in _TYPES:
            raise InputError(f"field {name[:40]!r} has no number type: {kind[:9]} of {size[:9]}")
        count = whole_number(word, "COUNT", line)
        if name in ("x", "y", "z") and count != 1:
            raise InputError(f"the COUNT of {name} is {count}; it must be 1", line=line)
        fields.append(_Field(name, np.dtype(f"<{kind.lower()}{size}"), count))
    limits.enforce(sum(f.count for f in fields), _MOST_VALUES_IN_A_POINT, "values in a point")
    return fields


def _point_count(header: _Header) -> int:
    sizes = {
        key: whole_number(" ".join(header[key][0]), key, header[key][1])
        for key in ("WIDTH", "HEIGHT", "POINTS")
        if key in header
    }
    if not sizes.keys() & {"WIDTH", "POINTS"}:
        raise InputError("the header has neither WIDTH nor POINTS")
    count = sizes["WIDTH"] * sizes.get("HEIGHT", 1) if "WIDTH" in sizes else sizes["POINTS"]
    if sizes.get("POINTS", count) != count:
        cause = f"POINTS is {sizes['POINTS']:,}, but WIDTH × HEIGHT is {count:,}"
        raise InputError(cause, line=header["POINTS"][1])
    limits.enforce(count, MAX_POINTS, "points")
    return count


def _unpacked(body: memoryview, size: int) -> memoryview:
    """The sizes packed and plain, then LZF."""
    packed, plain = (int.from_bytes(body[at : at + 4], "little") for at in (0, 4))
    if len(body) < 8 + packed:
        raise InputError(f"{CUT_OFF}: its data takes {8 + packed:,} bytes, not {len(body):,}")
    if plain != size:
        raise InputError(f"{CUT_OFF}: its points take {size:,} bytes, but it unpacks to {plain:,}")
    limits.enforce(size, MAX_SENSOR_BYTES, "unpacked bytes")
    if size <= _LARGEST_EXPANSION * packed:
        stream = np.frombuffer(body, np.uint8, packed, 8).copy()  # kernels take writable arrays
        result = np.empty(size, np.uint8)
        if compiled(unpack)(stream, result):  # a world with a cloud loads numba in any case
            return result.data
    raise InputError(f"{CUT_OFF}: its data cannot be unpacked")
