"""COLLADA files, read with pycollada itself: trimesh would pass over broken geometry."""

import io
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError

# Faults in these are common, and do not change the shape.
_IRRELEVANT = re.compile(
    r"library_(images|effects|materials|lights|cameras|animations)|bind_material|extra"
    r"|instance_(light|camera)|lines|linestrips|contributor|created|modified"
)


def collada_triangles(data: bytes) -> Floats:
    """The faces of the file's scene, in metres."""
    import collada

    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError("XML entities are not read; export the mesh without them")
    root = ElementTree.fromstring(data.lstrip())
    for parent in root.iter():
        parent[:] = [each for each in parent if not _IRRELEVANT.fullmatch(_tag(each))]
        if _tag(parent) in ("float_array", "matrix") and "," in (parent.text or ""):
            raise InputError("a number has a decimal comma; export the mesh with decimal points")
        if _tag(parent) == "float_array" and "nan" in (parent.text or "").lower():
            _refuse_missing_positions(root, parent)
        if _tag(parent) == "instance_controller":
            raise InputError("skinned meshes are not read; export the mesh without its armature")
    unit = root.find("{*}asset/{*}unit")
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    if not metres > 0:
        raise InputError(f"the unit is {metres:g} metres; it must be positive")
    document = collada.Collada(io.BytesIO(ElementTree.tostring(root)))
    scene = document.scene or next(iter(document.scenes), None)
    known: dict[int, Floats] = {}
    return _joined([_faces(node, known) for node in getattr(scene, "nodes", ())]) * metres


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _refuse_missing_positions(root: ElementTree.Element, array: ElementTree.Element) -> None:
    """pycollada reads NaN as zero, which is harmless only in normals and the like."""
    used = {each.get("source") for each in root.iterfind(".//{*}input[@semantic='POSITION']")}
    for source in root.iterfind(".//{*}source"):
        if f"#{source.get('id')}" in used and array in source:
            raise InputError("a vertex is not a finite number")


def _faces(node: Any, known: dict[int, Floats]) -> Floats:
    """In the parent's frame. Each node is visited once, however often it is instanced."""
    if id(node) not in known:
        if hasattr(node, "geometry"):
            parts = [
                part.triangleset() if hasattr(part, "triangleset") else part
                for part in node.geometry.primitives
                if len(part)
            ]
            faces = _joined([part.vertex[part.vertex_index] for part in parts])
        else:
            faces = _joined([_faces(child, known) for child in getattr(node, "children", ())])
            matrix = np.asarray(getattr(node, "matrix", np.eye(4)), dtype=float)
            faces = faces @ matrix[:3, :3].T + matrix[:3, 3]
        known[id(node)] = faces
    return known[id(node)]


def _joined(parts: list[Floats]) -> Floats:
    limits.enforce(sum(map(len, parts)), limits.MAX_MESH_FACES, "mesh faces")
    return np.concatenate([np.zeros((0, 3, 3)), *parts])
