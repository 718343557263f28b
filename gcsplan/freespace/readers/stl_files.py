"""STL files, binary and text."""

import re

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.readers.faces import polygon_triangles
from gcsplan.freespace.readers.mesh_text import (
    damaged,
    limit_faces,
    numbers_in_rows,
    plain_text,
    refuse_converted_line_ends,
)

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_VERTEX = rb"vertex\s+(\S+\s+\S+\s+\S+)(?=\s+(?:vertex|end ?loop))"


def stl_triangles(data: bytes) -> Floats:
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    size = _HEADER + _FACET.itemsize * count
    # A binary file may begin with "solid" too, and some writers pad the end.
    if size <= len(data) < size + _FACET.itemsize:
        limit_faces(count)
        refuse_converted_line_ends(data, size)
        return np.frombuffer(data, _FACET, count, _HEADER)["corners"].astype(float)
    text = plain_text(data).rstrip(b" \n\0").lower()
    if not text.lstrip().startswith(b"solid") or b"\0" in text:
        raise damaged(f"{count:,} faces take {size:,} bytes, not {len(data):,}")
    if not re.match(rb" *end ?solid", text.rpartition(b"\n")[2]):
        raise damaged("it does not end with 'endsolid'")
    # The names of solids may hold keywords.
    text = re.sub(rb"solid(?!.*endloop).*", b"", text).replace(b"end loop", b"endloop")
    limit_faces(faces := text.count(b"endloop"))
    rows = re.findall(_VERTEX, text)
    corners = numbers_in_rows(rows, _VERTEX, text, float).reshape(-1, 3)
    counts = np.array([loop.count(b"vertex") for loop in text.split(b"endloop")])
    if len(corners) != counts.sum() or counts[-1]:
        raise damaged("a vertex does not have three numbers, or lies outside a loop")
    if not text.count(b"loop") == text.count(b"facet") == 2 * faces:
        raise damaged("each facet must hold one loop, and both must end")
    return polygon_triangles(corners, counts[:-1])
