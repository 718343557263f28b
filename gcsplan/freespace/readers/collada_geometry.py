"""The faces of one COLLADA <geometry>."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError
from gcsplan.freespace.readers import faces
from gcsplan.freespace.readers.mesh_text import damaged, limit_faces, numbers

# Gives the element that an address names. It has one of the tags, and is sought first in the last.
Find = Callable[[str | None, tuple[str, ...], Element], Element]

_SURFACES = ("triangles", "polylist", "polygons", "tristrips", "trifans")
_WITHOUT_FACES = ("source", "vertices", "lines", "linestrips", "extra", "asset", "spline")


def geometry_triangles(geometry: Element, find: Find) -> Floats:
    """Of shape (count, 3, 3), in the file's units."""
    parts, count = [np.zeros((0, 3, 3))], 0
    known: dict[Element, Floats] = {}
    for element in (
        each for child in geometry for each in (child if child.tag == "mesh" else [child])
    ):
        if element.tag in _WITHOUT_FACES:
            continue
        if element.tag not in _SURFACES:
            raise InputError(f"<{element.tag}> is not read; export it as a mesh of triangles")
        if not int(element.get("count", 0)) and not "".join(element.itertext()).strip():
            continue
        source, offset = _position_source(element, geometry, find)
        if source not in known:
            known[source] = _points(source, find)
        parts.append(_primitive(element, known[source], offset))
        limit_faces(count := count + len(parts[-1]))
    return np.concatenate(parts)


def _position_source(primitive: Element, geometry: Element, find: Find) -> tuple[Element, int]:
    """The <source> of the corners, and the place of its index among those of a corner."""
    if (shared := primitive.find("input[@semantic='VERTEX']")) is None:
        raise damaged(f"<{primitive.tag}> has no VERTEX input")
    vertices = find(shared.get("source"), ("vertices",), geometry)
    if (positions := vertices.find("input[@semantic='POSITION']")) is None:
        raise damaged("<vertices> has no POSITION input")
    return find(positions.get("source"), ("source",), geometry), int(shared.get("offset", 0))


def _points(source: Element, find: Find) -> Floats:
    if (accessor := source.find("technique_common/accessor")) is None:
        raise damaged(f"the source {source.get('id')!r} has no accessor")
    array = find(accessor.get("source"), ("float_array", "int_array"), source)
    values = numbers(array.text)
    count, offset = int(accessor.attrib["count"]), int(accessor.get("offset", 0))
    params = accessor.findall("param")
    # A <param> without a name is a column to skip.
    columns = [k for k, each in enumerate(params) if each.get("name")] if params else [0, 1, 2]
    stride = int(accessor.get("stride", len(params)))
    if len(columns) < 3 or stride <= columns[2] or min(offset, count) < 0:
        raise damaged(f"the accessor of {source.get('id')!r} does not give X, Y and Z")
    needed = offset + (count - 1) * stride + columns[2] + 1 if count else 0
    if len(values) < (declared := max(needed, int(array.get("count", 0)))):
        raise damaged(f"{array.get('id')!r} lists {len(values):,} of its {declared:,} numbers")
    points: Floats = values[offset + stride * np.arange(count)[:, None] + columns[:3]]
    faces.check_finite(points)
    return points


def _primitive(element: Element, points: Floats, offset: int) -> Floats:
    kind = element.tag
    stride = 1 + max(int(each.get("offset", 0)) for each in element.iterfind("input"))

    def indices(run: Element) -> Ints:
        listed = numbers(run.text, int)
        if len(listed) % stride or offset < 0:
            raise damaged(f"a list in <{kind}> does not have {stride} numbers for each corner")
        return listed[offset::stride]

    runs = [indices(each) for each in element.iterfind("p")]
    corners = faces.corners_of(points, np.concatenate([np.zeros(0, np.intp), *runs]))
    counts = np.array([len(each) for each in runs], dtype=np.intp)
    holed = [
        [faces.corners_of(points, indices(run)) for run in [*each.findall("p"), *each.findall("h")]]
        for each in element.iterfind("ph")
    ]
    if any(len(each.findall("p")) != 1 for each in element.iterfind("ph")):
        raise damaged("a <ph> must have one outline, <p>")
    if kind == "triangles":
        counts = np.full(-(-len(corners) // 3), 3)
    elif kind == "polylist":
        counts = numbers(element.findtext("vcount"), int)
    if (listed := len(counts) + len(holed)) < (declared := int(element.get("count", 0))):
        raise damaged(f"<{kind}> lists only {listed:,} of its {declared:,} faces")
    if counts.sum(dtype=float) != len(corners):
        raise damaged(f"<{kind}> lists {len(corners):,} corners, not {counts.sum():,}")
    if kind in ("tristrips", "trifans"):
        triangles = corners[faces.strips(counts) if kind == "tristrips" else faces.fans(counts)[0]]
    else:
        triangles = faces.polygon_triangles(corners, counts)
    return np.concatenate([triangles, faces.holed_triangles(holed)]) if holed else triangles
