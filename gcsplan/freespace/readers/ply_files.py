"""PLY files, text and binary, for meshes and for point clouds."""

import re
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.errors import InputError
from gcsplan.freespace.readers.faces import corners_of, polygon_triangles, strips
from gcsplan.freespace.readers.mesh_text import damaged, limit_faces, numbers, plain_text

_TYPES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "e": "float16",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_LONGEST_HEADER = 1_000_000


class Lists(NamedTuple):
    """A list for each row: all their `values` in a row, and how many each has."""

    values: NDArray[Any]
    counts: Ints


class _Property(NamedTuple):
    name: str
    type: str  # for numpy and struct
    count_type: str | None  # of a list


Element = dict[str, NDArray[Any] | Lists]
_Declared = dict[str, tuple[int, list[_Property]]]


def ply_elements(data: bytes) -> dict[str, Element]:
    """Each element's properties, by name, with a value for each row. Text gives floats."""
    declared, is_text, body = _header(data)
    limit_faces(declared.get("face", (0,))[0])
    if is_text:  # from here on, it is a binary file of doubles
        body = numbers(plain_text(body).rstrip(b"\0")).tobytes()
    elements, offset = {}, 0
    for name, (count, properties) in declared.items():
        try:
            elements[name], offset = _rows(body, offset, count, properties)
        except (struct.error, ValueError, OverflowError):
            raise damaged(f"it holds less than the {count:,} of {name!r} in its header") from None
    rest = body[offset:]
    if rest if is_text else rest.strip(b"\r\n"):
        raise damaged("it holds more than its header says")
    return elements


def ply_vertices(elements: dict[str, Element]) -> Floats:
    """The x, y and z of the vertices, of shape (count, 3)."""
    columns = [elements.get("vertex", {}).get(axis) for axis in "xyz"]
    found = [each for each in columns if isinstance(each, np.ndarray)]
    if len(found) < 3:
        raise InputError("the file has no 'vertex' element with the properties x, y and z")
    return np.stack(found, axis=1, dtype=float)


def ply_triangles(data: bytes) -> Floats:
    elements, parts = ply_elements(data), [np.zeros((0, 3, 3))]
    for name, element in elements.items():
        lists = {key: each for key, each in element.items() if isinstance(each, Lists)}
        corners = lists.get("vertex_indices") or lists.get("vertex_index")
        if name == "face" and corners is None and len(lists) == 1:
            [corners] = lists.values()
        if name == "vertex" or (name == "edge" and corners):
            continue
        if corners is None:
            if name in ("face", "tristrips") and any(map(len, element.values())):
                raise InputError(f"the element {name!r} has no list called vertex_indices")
            continue
        indices, points = corners.values.astype(np.intp), ply_vertices(elements)
        if (indices != corners.values).any():
            raise damaged("a face's vertex is not a whole number")
        if name == "face":
            parts.append(polygon_triangles(corners_of(points, indices), corners.counts))
        elif name == "tristrips":  # −1 starts a new strip
            ends = np.insert(indices, corners.counts.cumsum(), -1) == -1
            counts = np.diff(np.flatnonzero(ends), prepend=-1) - 1
            parts.append(corners_of(points, indices[indices != -1])[strips(counts[counts > 0])])
        elif len(indices):
            raise InputError(f"the element {name!r} is not read; export the mesh as faces")
    return np.concatenate(parts)


def _header(data: bytes) -> tuple[_Declared, bool, bytes]:
    if not data.startswith(b"ply") and b"format binary" not in data[:100]:
        data = plain_text(data).lstrip()
    data = data.removeprefix(b"\xef\xbb\xbf")
    # A binary body may begin with a byte that looks like a line end.
    line_end = rb"\r" if re.match(rb"ply\r[^\r\n]", data) else rb"\r*\n"
    end = re.search(rb"[\r\n][ \t]*end_header[ \t]*(?:%b|\Z)" % line_end, data[:_LONGEST_HEADER])
    if end is None or data[:3].lower() != b"ply":
        raise damaged("a PLY header runs from 'ply' to 'end_header'")
    declared: _Declared = {}
    form: str | None = None
    properties: list[_Property] | None = None
    for line, text in enumerate(plain_text(data[: end.start()]).decode().lower().split("\n"), 1):
        match text.split():
            case ["format", form, *_] if form in _ORDERS:
                pass
            case ["element", name, count] if form and count.isdecimal() and name not in declared:
                declared[name] = int(count), (properties := list[_Property]())
            case ["property", *kinds, name] if form and properties is not None and _known(kinds):
                codes = [
                    _ORDERS[form] + ("d" if form == "ascii" else _TYPES[k]) for k in kinds[-2:]
                ]
                properties.append(_Property(name, codes[-1], codes[0] if codes[1:] else None))
            case ["format" | "element" | "property", *_]:
                raise damaged(f"{text.strip()[:60]!r} is not understood", line)
    if form is None:
        raise damaged("the header states no format")
    return declared, form == "ascii", data[end.end() :]


def _known(kinds: list[str]) -> bool:
    is_list = len(kinds) == 3 and kinds[0] == "list"
    return (is_list or len(kinds) == 1) and all(each in _TYPES for each in kinds[-2:])


def _rows(body: bytes, offset: int, count: int, properties: list[_Property]) -> tuple[Element, int]:
    """One element, and the offset after it. Raises ValueError or struct.error if it is short."""
    if not properties:
        return {}, offset
    if count > len(body) - offset:
        raise ValueError
    # In most files, each row's lists are as long as the first row's.
    starts, lengths, end = _walk(body, offset, min(count, 1), properties)
    width = end - offset
    if count and offset + count * width <= len(body):
        element: Element = {}
        for each, start, length in zip(properties, starts[0], lengths[0], strict=True):
            steps = (width, struct.calcsize(each.type))
            values: NDArray[Any] = np.ndarray((count, length), each.type, body, start, steps)
            if each.count_type is None:
                element[each.name] = values[:, 0]
                continue
            before = start - struct.calcsize(each.count_type)
            if (np.ndarray(count, each.count_type, body, before, width) != length).any():
                break
            element[each.name] = Lists(values.ravel(), np.full(count, length))
        else:
            return element, offset + count * width
    if count and not any(each.count_type for each in properties):
        raise ValueError
    starts, lengths, end = _walk(body, offset, count, properties)
    element = {}
    for each, start, length in zip(properties, starts.T, lengths.T, strict=True):
        place, row = ragged_ranges(0 * length, length)
        size = struct.calcsize(each.type)
        anywhere: NDArray[Any] = np.ndarray(max(len(body) - size + 1, 0), each.type, body, 0, 1)
        values = anywhere[start[row] + size * place]
        element[each.name] = Lists(values, length) if each.count_type else values
    return element, end


def _walk(
    body: bytes, offset: int, count: int, properties: list[_Property]
) -> tuple[Ints, Ints, int]:
    """Where the values of each row and property begin, how many they are, and where all end."""
    steps = [
        (struct.Struct(each.count_type) if each.count_type else None, struct.calcsize(each.type))
        for each in properties
    ]
    starts, lengths = [], []
    for _ in range(count):
        for counter, size in steps:
            length = 1
            if counter is not None:
                [stated] = counter.unpack_from(body, offset)
                offset, length = offset + counter.size, int(stated)
                if length != abs(stated):
                    raise ValueError
            starts.append(offset)
            lengths.append(length)
            offset += length * size
    if offset > len(body):
        raise ValueError
    shape = (count, len(properties))
    return (
        np.array(starts, np.intp).reshape(shape),
        np.array(lengths, np.intp).reshape(shape),
        offset,
    )
