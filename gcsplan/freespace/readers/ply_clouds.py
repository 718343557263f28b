"""The vertices of PLY files, as text or in either byte order."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.freespace.readers.cloud_text import rows_of
from gcsplan.freespace.readers.sensor_files import CUT_OFF, MAX_POINTS, whole_number

_LONGEST_HEADER = 100_000
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_OLD_NAMES = "char uchar short ushort int uint float double"
_NEW_NAMES = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_TYPES = dict(zip(_OLD_NAMES.split(), _NEW_NAMES.split(), strict=False)) | {
    name: name for name in _NEW_NAMES.split()
}


@dataclass
class _Element:
    """Of a list, `types` holds that of its length alone."""

    name: str
    count: int
    names: list[str] = field(default_factory=list)
    types: list[np.dtype[np.generic]] = field(default_factory=list)
    has_lists: bool = False

    @property
    def least_size(self) -> int:
        return self.count * sum(each.itemsize for each in self.types)


def ply_points(data: bytes) -> Floats:
    """The properties x, y and z of the element `vertex`, or x and y alone."""
    end = re.search(rb"(?m)^end_header[ \t]*\r?(\n|\Z)", data[:_LONGEST_HEADER])
    if end is None:
        raise InputError(f"{CUT_OFF}: a PLY header runs from 'ply' to 'end_header'")
    lines = data[: end.start()].decode(errors="replace").split("\n")
    order, elements = _header(lines)
    at = next((at for at, each in enumerate(elements) if each.name == "vertex"), None)
    if at is None or not {"x", "y"} <= set(elements[at].names):
        raise InputError("the header has no element 'vertex' with the properties x, y and z")
    vertices, body = elements[at], memoryview(data)[end.end() :]
    limits.enforce(vertices.count, MAX_POINTS, "points")
    if vertices.has_lists or (order and any(each.has_lists for each in elements[:at])):
        raise InputError("lists in or before the vertices are not read; save the points alone")
    axes = [vertices.names.index(name) for name in "xyz" if name in vertices.names]
    if order:
        points = _binary_points(body, order, elements, at, axes)
    else:
        points = _text_points(body, len(lines) + 1, elements, at, axes)
    if any(each.name == "face" and each.count for each in elements):
        warnings.warn(
            "this PLY file has faces, but a cloud takes only its vertices, so a path may cross "
            "the faces; give it as a mesh to avoid them",
            stacklevel=2,
        )
    return points


def _header(lines: list[str]) -> tuple[str, list[_Element]]:
    order: str | None = None
    elements: list[_Element] = []
    for line, text in enumerate(lines[1:], 2):
        match text.split():
            case ["format", form, _] if form in _ORDERS:
                order = _ORDERS[form]
            case ["element", name, count]:
                elements.append(_Element(name, whole_number(count, "the count", line)))
            case ["property", kind, name] | ["property", "list", kind, _, name] if (
                elements and kind in _TYPES
            ):
                elements[-1].names.append(name.lower())
                elements[-1].types.append(np.dtype(_TYPES[kind]))
                elements[-1].has_lists |= text.split()[1] == "list"
            case ["format" | "element" | "property", *_]:
                raise InputError(f"{text.strip()[:60]!r} is not a line of a PLY header", line=line)
    if order is None:
        raise InputError("the header has no line such as 'format ascii 1.0'")
    return order, elements


def _binary_points(
    body: memoryview, order: str, elements: list[_Element], at: int, axes: list[int]
) -> Floats:
    size = sum(each.least_size for each in elements)
    is_exact = not any(each.has_lists and each.count for each in elements)
    if len(body) < size or (is_exact and bytes(body[size:]).strip(b"\0\r\n")):
        raise InputError(f"{CUT_OFF}: its header announces {size:,} bytes, not {len(body):,}")
    layout = np.dtype([("", each.newbyteorder(order)) for each in elements[at].types])  # type: ignore[call-overload]
    before = sum(each.least_size for each in elements[:at])
    table = np.frombuffer(body, layout, elements[at].count, before)
    return np.stack([table[f"f{axis}"] for axis in axes], axis=1, dtype=float)


def _text_points(
    body: memoryview, first_line: int, elements: list[_Element], at: int, axes: list[int]
) -> Floats:
    """Each entry of each element is a line."""
    text = re.sub(r"\n\s*\n", "\n", str(body, "ascii", errors="replace").replace("\r", "")).strip()
    counts = [each.count for each in elements]
    if (rows := text.count("\n") + bool(text)) != sum(counts):
        raise InputError(f"{CUT_OFF}: its header announces {sum(counts):,} rows, not {rows:,}")
    before, after = sum(counts[:at]), sum(counts[at + 1 :])
    text = text.split("\n", before)[-1].rsplit("\n", after)[0] if counts[at] else ""
    points = rows_of(text, axes, len(elements[at].names), first_line + before)
    if len(points) != counts[at]:
        raise InputError(f"{CUT_OFF}: it has {len(points):,} points, not {counts[at]:,}")
    return points
