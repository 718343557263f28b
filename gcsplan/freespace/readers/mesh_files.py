"""Mesh files, as triangles in metres.

The libraries pass over what they cannot read. A lost face would be a hole to plan through, so
each format is first checked for being whole, and for its size.
"""

import io
import itertools
import json
import logging
import os
import re
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import LARGEST_NUMBER, Floats
from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_bytes
from gcsplan.freespace.readers.collada_files import collada_triangles

MAX_MESH_BYTES = 500_000_000
_CUT_OFF = "the file is cut off or damaged"


def load_triangles(path: FilePath) -> Floats:
    """The corners of every face of every part, with shape (count, 3, 3)."""
    suffix = Path(path).suffix.lower()
    try:
        if suffix not in _READERS:
            raise InputError("a mesh file's name must end in .stl, .obj, .ply, .glb or .dae")
        data = read_bytes(path, MAX_MESH_BYTES)
        if data.startswith(b"version https://git-lfs"):
            raise InputError("this is a Git LFS pointer, not the mesh; run 'git lfs pull'")
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            triangles = _READERS[suffix](data) if data.strip() else np.zeros((0, 3, 3))
        if not len(triangles):
            raise InputError("the file has no faces; points and lines are not obstacles")
        limits.enforce(len(triangles), limits.MAX_MESH_FACES, "mesh faces")
        if not np.abs(triangles).max() <= LARGEST_NUMBER:
            raise InputError("a vertex is not a finite number")
        return triangles
    except InputError as error:
        error.file = os.fspath(path)
        raise
    except Exception as error:  # the libraries raise errors of many kinds on damaged files
        raise InputError(f"{_CUT_OFF} ({str(error)[:200]})", file=os.fspath(path)) from None


def _with_trimesh(data: bytes, kind: str) -> Floats:
    import trimesh

    # It logs tracebacks for materials, which do not matter here.
    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    scene: Any = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
    placed = [scene.graph[node] for node in scene.graph.nodes_geometry]
    parts = [(matrix, scene.geometry[name]) for matrix, name in placed]
    parts = [(matrix, part) for matrix, part in parts if len(getattr(part, "faces", ()))]
    limits.enforce(sum(len(part.faces) for _, part in parts), limits.MAX_MESH_FACES, "mesh faces")
    triangles = [np.zeros((0, 3, 3))]
    for matrix, part in parts:
        if part.faces.min() < 0 and kind != "obj":
            raise InputError(f"{_CUT_OFF} (a face has a negative vertex number)")
        triangles.append((part.vertices @ matrix[:3, :3].T + matrix[:3, 3])[part.faces])
    return np.concatenate(triangles)


def _plain(data: bytes) -> bytes:
    """Text in ASCII with Unix line ends. Only names and comments can hold anything else."""
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = data.decode(encoding, errors="replace").encode("ascii", errors="replace")
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\t", b" ")


def _stl(data: bytes) -> Floats:
    count = int.from_bytes(data[80:84], "little")
    size = 84 + 50 * count
    # A binary file may begin with "solid" too, and some writers pad the end.
    if size <= len(data) < size + 50:
        limits.enforce(count, limits.MAX_MESH_FACES, "mesh faces")
        return _with_trimesh(data[:size], "stl")
    text = _plain(data).strip().lower()
    if not text.startswith(b"solid") or b"\0" in text:
        raise InputError(f"{_CUT_OFF}: {count:,} faces take {size:,} bytes, not {len(data):,}")
    if not text.rpartition(b"\n")[2].strip().startswith(b"endsolid"):
        raise InputError(f"{_CUT_OFF}: it does not end with 'endsolid'")
    # The names of solids may hold keywords.
    body = re.sub(rb"(?m)^ *(end)?solid.*", b"", text)
    count = body.count(b"endfacet")
    limits.enforce(count, limits.MAX_MESH_FACES, "mesh faces")
    _refuse_decimal_commas(body, rb"vertex")
    triangles = _with_trimesh(b"solid\n" + body + b"\nendsolid\n", "stl")
    return _counted(triangles, count)


def _obj(data: bytes) -> Floats:
    """Reduced to vertices and faces, since trimesh misplaces relative indices in later parts."""
    text = re.sub(rb"#.*", b"", _plain(data)).replace(b"\\\n", b" ")
    limits.enforce(text.count(b"\nf "), limits.MAX_MESH_FACES, "mesh faces")
    _refuse_decimal_commas(text, rb"v")
    vertices: list[bytes] = []
    faces: list[bytes] = []
    for number, line in enumerate(io.BytesIO(text), 1):
        kind, *words = line.split() or [b""]
        if kind in (b"v", b"f") and len(words) < 3:
            raise InputError(f"{_CUT_OFF}: this line has too few numbers", line=number)
        if kind == b"v":
            vertices.append(b"v %r %r %r" % tuple(map(float, words[:3])))
        elif kind == b"f":
            corners = [int(word.partition(b"/")[0]) for word in words]
            corners = [index + len(vertices) + 1 if index < 0 else index for index in corners]
            if min(corners) < 1:
                raise InputError("this face names a vertex that does not exist", line=number)
            fan = itertools.pairwise(corners[1:])
            faces += [b"f %d %d %d" % (corners[0], *pair) for pair in fan]
            limits.enforce(len(faces), limits.MAX_MESH_FACES, "mesh faces")
        elif kind == b"surf":
            raise InputError("free-form surfaces are not read; export polygons", line=number)
    return _counted(_with_trimesh(b"\n".join([*vertices, *faces, b""]), "obj"), len(faces))


def _ply(data: bytes) -> Floats:
    data = data.removeprefix(b"\xef\xbb\xbf")
    end = re.search(rb"end_header[ \r]*\n", data[:100_000])
    if end is None or not data.startswith(b"ply"):
        raise InputError(f"{_CUT_OFF}: a PLY header runs from 'ply' to 'end_header'")
    header, body = _plain(data[: end.end()]), data[end.end() :]
    header = re.sub(rb"(?m)^(comment|obj_info).*\n", b"", header)
    counts = {name: int(count) for name, count in re.findall(rb"element +(\S+) +(\d+)", header)}
    limits.enforce(counts.get(b"face", 0), limits.MAX_MESH_FACES, "mesh faces")
    if is_text := b"format ascii" in header:
        body = re.sub(rb"\n\s*\n", b"\n", _plain(body)).strip() + b"\n"
    if (body.count(b"\n") if is_text else len(body)) < sum(counts.values()):
        raise InputError(f"{_CUT_OFF}: it holds less than its header says")
    return _counted(_with_trimesh(header + body, "ply"), counts.get(b"face", 0))


def _glb(data: bytes) -> Floats:
    if len(data) < 20 or not data.startswith(b"glTF"):
        raise InputError("this is not a binary glTF file")
    size, header_size = struct.unpack_from("<II", data, 8)
    if len(data) < size:
        raise InputError(f"{_CUT_OFF}: it should have {size:,} bytes, not {len(data):,}")
    header = json.loads(data[20 : 20 + header_size])
    if packing := re.search(r"draco|meshopt|gpu_instancing", str(header.get("extensionsUsed"))):
        raise InputError(f"the glTF extension {packing[0]} is not read; export without it")
    accessors = header.get("accessors", ())
    for accessor in accessors:
        limits.enforce(accessor["count"], 3 * limits.MAX_MESH_FACES, "mesh vertices")
    for mesh in header.get("meshes", ()):
        for part in mesh["primitives"]:
            positions = accessors[part["attributes"]["POSITION"]]
            if part.get("mode") == 6 or "bufferView" not in positions or "sparse" in positions:
                raise InputError("triangle fans and sparse vertices are not read; export triangles")
    return _with_trimesh(data[:size], "glb")


def _refuse_decimal_commas(text: bytes, keyword: bytes) -> None:
    if comma := re.search(rb"(?m)^ *" + keyword + rb" [^\n,]*,", text):
        raise InputError(
            "this vertex has a decimal comma; export the mesh with decimal points",
            line=text.count(b"\n", 0, comma.start()) + 1,
        )


def _counted(triangles: Floats, faces: int) -> Floats:
    if len(triangles) < faces:
        raise InputError(f"{_CUT_OFF}: only {len(triangles):,} of {faces:,} faces can be read")
    return triangles


_READERS = {".stl": _stl, ".obj": _obj, ".ply": _ply, ".glb": _glb, ".dae": collada_triangles}
