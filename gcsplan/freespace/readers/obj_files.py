"""Wavefront OBJ files."""

import re

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError
from gcsplan.freespace.readers.faces import polygon_triangles
from gcsplan.freespace.readers.mesh_text import (
    damaged,
    limit_faces,
    line_of_match,
    numbers_in_rows,
    plain_text,
)

# Each pattern begins with a line end, which is far quicker to look for than a line's start.
_VERTEX = rb"\n *v(?![^ \n])((?: +[^ \n]+){0,3})"
_FACE = rb"\n *fo?(?![^ \n])(.*)"
_UNREAD = {
    rb"(?:surf|bsp|bzp|cdp) ": "free-form surfaces are not read; export polygons",
    rb"call ": "'call' includes another file, which is not read; export one whole file",
    rb"[^a-z\n ]*(?:[vf][-+.\d]|(?<![ \n])[vf] )": "this vertex or face is damaged",
}


def obj_triangles(data: bytes) -> Floats:
    text = _statements(data)
    limit_faces(text.count(b"\nf "))
    try:
        return _triangles(text)
    except InputError as error:
        error.line = error.line and error.line - 1
        raise


def _statements(data: bytes) -> bytes:
    """The text after one more line end, without comments, and with continued lines joined."""
    text = b"\n" + plain_text(data).rstrip(b"\0").lower()
    if b"\0" in text:
        raise damaged("it holds null bytes")
    text = re.sub(rb"#.*", b"", text)
    if b"\\" in text:  # a folder's name can end in one too
        continued = rb"\\ *\n(?! *[a-z])(?:.*\\ *\n(?! *[a-z]))*.*"
        text = re.sub(continued, lambda found: _joined(found[0]), text)
    return text


def _joined(lines: bytes) -> bytes:
    return re.sub(rb"\\ *\n", b" ", lines) + b"\n" * lines.count(b"\n")


def _triangles(text: bytes) -> Floats:
    if unread := re.search(rb"\n *(?:(" + b")|(".join(_UNREAD) + b"))", text):
        cause = list(_UNREAD.values())[(unread.lastindex or 1) - 1]
        raise InputError(cause, line=text.count(b"\n", 0, unread.end()) + 1)
    rows = re.findall(_VERTEX, text)
    coordinates = numbers_in_rows(rows, _VERTEX, text, float)
    if len(coordinates) != 3 * len(rows):
        _counts(rows, _VERTEX, text)
    points, rows = coordinates.reshape(-1, 3), re.findall(_FACE, text)
    counts = _counts(rows, _FACE, text)
    if b"/" in text:  # texture coordinates and normals
        rows = re.sub(rb"/[-+/\d]*", b"", b"\n".join(rows)).split(b"\n")
    indices = numbers_in_rows(rows, _FACE, text, int)
    if len(indices) != counts.sum():
        raise damaged("a corner of a face has no vertex")
    if (indices < 0).any():  # counted back from the latest vertex
        is_vertex = np.array(re.findall(rb"\n *(v|fo?)(?![^ \n])", text)) == b"v"
        before = is_vertex.cumsum()[~is_vertex].repeat(counts)
        indices = np.where(indices < 0, indices + before + 1, indices)
    if (lost := (indices < 1) | (indices > len(points))).any():
        face = int(counts.cumsum().searchsorted(lost.argmax(), side="right"))
        line = line_of_match(_FACE, text, face)
        raise damaged("this face names a vertex that does not exist", line)
    return polygon_triangles(points[indices - 1], counts)


def _counts(rows: list[bytes], pattern: bytes, text: bytes) -> Ints:
    counts = np.array([len(row.split()) for row in rows], dtype=np.intp)
    if (counts < 3).any():
        line = line_of_match(pattern, text, int((counts < 3).argmax()))
        raise damaged("this line has too few numbers", line)
    return counts
