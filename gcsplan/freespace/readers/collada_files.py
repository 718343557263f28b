"""COLLADA 1.4 and 1.5 files: the faces of the visual scene, in double precision."""

import re
import warnings
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.freespace.readers.assembly import Part, affine, assembled, warn_of_unplaced
from gcsplan.freespace.readers.collada_geometry import geometry_triangles
from gcsplan.freespace.readers.mesh_text import damaged, numbers, plain_text

_TRANSFORM_SIZES = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3, "lookat": 9, "skew": 7}
_INSTANCES = {"instance_node": "node", "instance_geometry": "geometry"}
_WITHOUT_FACES = ("asset", "extra", "instance_camera", "instance_light", "evaluate_scene")
# Where an <asset> would change what lengths and axes mean.
_SCOPES = re.compile(r"node|geometry|source|visual_scene|library_(nodes|geometries|visual_scenes)")


def collada_triangles(data: bytes) -> Floats:
    """In metres. Materials, lights and cameras are not looked at, so their faults do no harm."""
    document = _Document(data)
    root, metres = document.root, _metres(document.root) or 1.0
    _refuse_local_assets(root, metres)
    if (chosen := root.find("scene/instance_visual_scene")) is not None:
        scene = document.find(chosen.get("url"), ("visual_scene",))
    elif (first := root.find("library_visual_scenes/visual_scene")) is not None:
        scene = first
    else:
        raise InputError("the file has no <visual_scene>, so it places no faces")
    triangles = assembled(scene, document.part)
    meshes = root.iterfind("library_geometries/geometry")
    warn_of_unplaced([each.get("id") for each in meshes if each not in document.placed])
    if root.find("library_animations//channel") is not None:
        warnings.warn("its animations are not played; each part stands at rest", stacklevel=2)
    return triangles * metres


class _Document:
    def __init__(self, data: bytes) -> None:
        self.root = _parsed(data)
        self.placed: set[Element] = set()
        self._by_id: dict[str, list[Element]] = {}
        for element in self.root.iter():
            element.tag = element.tag.rpartition("}")[2]
            if name := element.get("id"):
                self._by_id.setdefault(name, []).append(element)
        if self.root.tag != "COLLADA":
            raise InputError("this is XML, but not a COLLADA file")

    def find(self, url: str | None, tags: tuple[str, ...], near: Element | None = None) -> Element:
        """Exporters repeat and misspell ids, so the tag and the element `near` it help."""
        file, _, name = (url or "").rpartition("#")
        if file:
            raise InputError(f"{url!r:.200} is in another file, which is not read; export one file")
        named = self._by_id.get(name) or self._by_id.get(unquote(name), [])
        found = [each for each in named if each.tag in tags]
        if len(found) != 1 and near is not None:
            nearby = [each for each in near.iter() if each.tag in tags]
            found = [each for each in nearby if each.get("id") == name] or found or nearby
        if not found:
            raise damaged(f"it names the <{tags[0]}> {name!r:.80}, which it does not define")
        if len({ElementTree.tostring(each).strip() for each in found if found[1:]}) > 1:
            raise InputError(f"several of <{tags[0]}> could be {name!r:.80}; give each its own id")
        return found[0]

    def part(self, element: Element) -> Part[Element]:
        if element.tag == "geometry":
            self.placed.add(element)
            return Part(triangles=geometry_triangles(element, self.find))
        children = []
        for child in element:
            if child.tag == "node":
                children.append(child)
            elif child.tag in _INSTANCES:
                children.append(self.find(child.get("url"), (_INSTANCES[child.tag],)))
            elif child.tag == "instance_controller":
                raise InputError(
                    "skinned and morphed meshes (<instance_controller>) are not read; "
                    "export the mesh without its armature or shape keys"
                )
            elif child.tag not in _WITHOUT_FACES and child.tag not in _TRANSFORM_SIZES:
                raise InputError(f"<{child.tag}> in a node is not read; export without it")
        return Part(children, placements=lambda: _placement(element))


def _parsed(data: bytes) -> Element:
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError("XML entities are not read; export the mesh without them")
    try:
        return ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError):
        pass
    # Editors change the encoding and leave its declaration. Only names are affected.
    text = plain_text(data) if b"\0" in data[:4] else data.removeprefix(b"\xef\xbb\xbf")
    try:
        return ElementTree.fromstring(re.sub(rb"<\?xml.*?\?>", b"", text).decode("latin-1"))
    except ElementTree.ParseError as error:
        raise damaged(str(error).partition(":")[0], error.position[0]) from None


def _metres(element: Element) -> float | None:
    if (unit := element.find("asset/unit")) is None:
        return None
    metres = float(unit.get("meter", "1").replace(",", "."))
    if not metres > 0:
        raise InputError(f"the unit is {metres:g} metres; it must be positive")
    return metres


def _refuse_local_assets(root: Element, metres: float) -> None:
    """Programs disagree on what these mean."""
    up = root.findtext("asset/up_axis", "Y_UP").strip()
    for element in root.iterfind(".//asset/.."):
        own_up = element.findtext("asset/up_axis", up).strip()
        if _SCOPES.fullmatch(element.tag) and (_metres(element) or metres, own_up) != (metres, up):
            raise InputError(
                f"a <{element.tag}> has its own <unit> or <up_axis>; export with one for the file"
            )


def _placement(node: Element) -> Floats:
    matrix = np.eye(4)
    for child in node:
        if (size := _TRANSFORM_SIZES.get(child.tag)) is not None:
            if len(values := numbers(child.text)) != size:
                raise damaged(f"a <{child.tag}> has {len(values)} numbers, not {size}")
            matrix = matrix @ _transform(child.tag, values)
    return matrix


def _transform(kind: str, values: Floats) -> Floats:
    matrix = np.eye(4)
    if kind == "matrix":
        return affine(values.reshape(4, 4))
    if kind == "translate":
        matrix[:3, 3] = values
    elif kind == "scale":
        matrix[:3, :3] *= values
    elif kind == "rotate" and values[3]:
        cross, angle = np.cross(np.eye(3), _direction(values[:3], kind)), np.radians(values[3])
        matrix[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    elif kind == "lookat":  # the node stands at the eye, and its −z points at the target
        eye, target, up = values.reshape(3, 3)
        back = _direction(eye - target, kind)
        right = _direction(np.cross(up, back), kind)
        matrix[:3] = np.column_stack([right, np.cross(back, right), back, eye])
    elif kind == "skew" and values[0]:
        raise InputError("<skew> is not read; export with baked matrices")
    return matrix


def _direction(vector: Floats, kind: str) -> Floats:
    if not (length := float(np.linalg.norm(vector))):
        raise damaged(f"a <{kind}> has an axis of length zero")
    return vector / length
