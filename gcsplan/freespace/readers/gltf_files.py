"""glTF 2.0 files (.glb and .gltf): the faces of the default scene, as it stands at rest."""

import re
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.errors import InputError
from gcsplan.freespace.readers.assembly import Part, affine, assembled, warn_of_unplaced
from gcsplan.freespace.readers.faces import corners_of, fans, strips
from gcsplan.freespace.readers.gltf_document import GltfDocument, Json
from gcsplan.freespace.readers.mesh_text import damaged, limit_faces

_INSTANCING = "EXT_mesh_gpu_instancing"
# Extensions that are read, or that move no face.
_UNDERSTOOD = re.compile(
    rf"KHR_mesh_quantization|{_INSTANCING}|KHR_materials_(?!displacement)\w+"
    r"|(KHR|EXT|MSFT)_(texture|lights)_\w+|KHR_(techniques?_webgl|xmp|xmp_json_ld)"
    r"|KHR_animation_pointer|KHR_node_(visibility|selectability|hoverability)"
)
# These move faces, though files do not always list them as required.
_MOVING = ("CESIUM_RTC", "WEB3D_quantized_attributes")
_LINE_MODES, _TRIANGLES, _STRIP, _FAN = range(4), 4, 5, 6
_POSE = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}

# ("scene",), ("node", n), ("copies", n), ("skin", n) or ("mesh", m, *morph weights)
_Key = tuple[Any, ...]


def gltf_triangles(data: bytes, folder: Path) -> Floats:
    """In metres. Buffers in other files are looked for from `folder`."""
    document = GltfDocument(data, folder)
    top = document.top
    moving = [name for name in top.get("extensionsUsed", ()) if name in _MOVING]
    for name in [*top.get("extensionsRequired", ()), *moving]:
        if not _UNDERSTOOD.fullmatch(name):
            raise InputError(f"the glTF extension {name:.80} is not read; export without it")
    scene = _Scene(document)
    triangles = assembled(("scene",), scene.part)
    meshes = enumerate(top.get("meshes", ()))
    warn_of_unplaced([each.get("name", k) for k, each in meshes if k not in scene.placed])
    if top.get("animations"):
        warnings.warn("its animations are not played; each part stands at rest", stacklevel=2)
    return triangles


class _Scene:
    def __init__(self, document: GltfDocument) -> None:
        self.document, self.nodes = document, document.top.get("nodes", ())
        self.placed: set[int] = set()

    def part(self, key: _Key) -> Part[_Key]:
        match key:
            case ("node", index):
                node = self.document.item("nodes", index)
                children: list[_Key] = [("node", each) for each in node.get("children", ())]
                if "mesh" in node and "skin" not in node:
                    children.insert(0, ("copies", index))
                return Part(children, placements=lambda: _matrix(node))
            case ("copies", index):
                node = self.nodes[index]
                copies = self._copies(node)
                return Part([self._mesh_key(node)], placements=lambda: copies, copies=len(copies))
            case ("skin", index):
                _, mesh, *weights = self._mesh_key(node := self.nodes[index])
                if _INSTANCING in node.get("extensions", ()):
                    raise InputError("instancing of a skinned mesh is not read; export without it")
                return Part(triangles=self._triangles(mesh, weights, self._joints(node["skin"])))
            case ("mesh", mesh, *weights):
                return Part(triangles=self._triangles(mesh, weights, None))
        # Only its joints place a skinned mesh, and not the nodes above it.
        roots, children = self._roots(), []
        for index, node in enumerate(self.nodes):
            if "mesh" in node and "skin" in node and self._ancestry(index)[-1] in roots:
                children.append(("skin", index))
        return Part([("node", each) for each in roots] + children)

    def _roots(self) -> list[int]:
        if self.document.top.get("scenes"):
            scene = self.document.item("scenes", self.document.top.get("scene", 0))
            listed = dict.fromkeys(scene.get("nodes", ()))
            return [k for k in listed if listed.keys().isdisjoint(self._ancestry(k)[1:])]
        return [index for index in range(len(self.nodes)) if index not in self._parents]

    @cached_property
    def _parents(self) -> dict[int, int]:
        return {each: k for k, node in enumerate(self.nodes) for each in node.get("children", ())}

    def _ancestry(self, index: int) -> list[int]:
        line = [index]
        while line[-1] in self._parents:
            line.append(self._parents[line[-1]])
            if len(line) > len(self.nodes):
                raise damaged("a node contains itself")
        return line

    def _mesh_key(self, node: Json) -> _Key:
        mesh = self.document.item("meshes", node["mesh"])
        self.placed.add(node["mesh"])
        weights: list[float] = node["weights"] if "weights" in node else mesh.get("weights", [])
        return ("mesh", node["mesh"], *weights)

    def _copies(self, node: Json) -> Floats:
        attributes = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
        pose = {
            key: self.document.array(attributes[key.upper()], f"VEC{len(default)}")
            for key, default in _POSE.items()
            if key.upper() in attributes
        }
        if len({len(each) for each in pose.values()}) > 1:
            raise damaged("a node's instances have lists of different lengths")
        limit_faces(max(map(len, pose.values()), default=0))
        return _posed(pose)

    def _joints(self, index: int) -> Floats:
        """For each joint of a skin, the matrix that takes a vertex to the scene's frame."""
        skin = self.document.item("skins", index)
        matrices = np.tile(np.eye(4), (len(skin["joints"]), 1, 1))
        if "inverseBindMatrices" in skin:
            columns = self.document.array(skin["inverseBindMatrices"], "MAT4")[: len(matrices)]
            matrices = affine(columns.reshape(len(matrices), 4, 4).transpose(0, 2, 1))
        for place, joint in enumerate(skin["joints"]):
            for each in self._ancestry(joint):
                matrices[place] = _matrix(self.document.item("nodes", each)) @ matrices[place]
        return matrices

    def _triangles(self, mesh: int, weights: list[float], joints: Floats | None) -> Floats:
        parts, count = [np.zeros((0, 3, 3))], 0
        for primitive in self.document.item("meshes", mesh)["primitives"]:
            mode = primitive.get("mode", _TRIANGLES)
            if mode in _LINE_MODES:
                continue
            if "POSITION" not in primitive["attributes"]:
                raise InputError(f"meshes[{mesh}] has faces without a POSITION")
            corners = self._points(primitive, weights, joints)
            if "indices" in primitive:
                indices = self.document.array(primitive["indices"], "SCALAR")[:, 0]
                corners = corners_of(corners, indices)
            if mode in (_STRIP, _FAN):
                counts = np.array([len(corners)])
                parts.append(corners[strips(counts) if mode == _STRIP else fans(counts)[0]])
            elif mode != _TRIANGLES:
                raise InputError(f"meshes[{mesh}] has the mode {mode!r:.20}, which is not known")
            elif len(corners) % 3:
                raise damaged(f"meshes[{mesh}] has {len(corners):,} corners for its triangles")
            else:
                parts.append(corners.reshape(-1, 3, 3))
            limit_faces(count := count + len(parts[-1]))
        return np.concatenate(parts)

    def _points(self, primitive: Json, weights: list[float], joints: Floats | None) -> Floats:
        read, attributes = self.document.array, primitive["attributes"]
        points = read(attributes["POSITION"], "VEC3").astype(float)
        targets = primitive.get("targets", ())
        if weights and targets and len(weights) != len(targets):
            raise damaged(f"a mesh has {len(weights)} morph weights for {len(targets)} targets")
        for weight, target in zip(weights, targets, strict=False):
            if weight and "POSITION" in target:
                shifts = read(target["POSITION"], "VEC3", may_be_zero=True)
                points += weight * shifts.reshape(points.shape)
        if joints is None:
            return points
        if "JOINTS_0" not in attributes:
            raise InputError("a skinned mesh has faces that no joint holds; export without a skin")
        blend = np.zeros((len(points), 3, 4))
        for name in filter(re.compile(r"JOINTS_\d+").fullmatch, attributes):
            owners = read(attributes[name], "VEC4")
            shares = read(attributes[name.replace("JOINTS", "WEIGHTS")], "VEC4")
            for owner, share in zip(owners.T, shares.T, strict=True):
                blend += share[:, None, None] * joints[np.where(share, owner, 0), :3]
        return np.asarray(np.einsum("nij,nj->ni", blend[..., :3], points) + blend[..., 3])


def _matrix(node: Json) -> Floats:
    pose = {key: np.reshape(node[key], (1, len(_POSE[key]))) for key in _POSE if key in node}
    posed: Floats = _posed(pose)[0]
    if "matrix" not in node:
        return posed
    matrix = affine(np.array(node["matrix"], dtype=float).reshape(4, 4).T)
    if (matrix != np.eye(4)).any() and (posed != np.eye(4)).any():
        raise damaged("a node has both a matrix and a translation, rotation or scale")
    return matrix @ posed


def _posed(pose: dict[str, Floats]) -> Floats:
    """The matrices T R S, of shape (count, 4, 4), from rows of each."""
    shift, turn, scale = (np.array(pose.get(key, [each]), float) for key, each in _POSE.items())
    if not norms(turn).all():
        raise damaged("a rotation's quaternion is zero")
    turn /= norms(turn)[:, None]
    cross = np.cross(np.eye(3), turn[:, None, :3])
    rotation = np.eye(3) + 2 * (turn[:, 3, None, None] * cross + cross @ cross)
    matrices = np.tile(np.eye(4), (max(map(len, pose.values()), default=1), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = rotation * scale[:, None], shift
    return matrices
