"""Mesh files, as triangles in metres.

A lost face would be a hole to plan through. So each reader counts what it has read against what
the file declares, and refuses by name any feature that could hold or move a face and is not read.
The common libraries pass over such features in silence, which is why they are not used.
"""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_bytes
from gcsplan.freespace.readers.faces import check_finite
from gcsplan.freespace.readers.mesh_text import damaged, limit_faces

# What a file of the wrong structure makes Python or numpy raise.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
_MOST_WARNINGS = 3  # for one file


def load_triangles(path: FilePath) -> Floats:
    """The corners of every face of every part, with shape (count, 3, 3). Raises InputError."""
    name = os.fspath(path)
    try:
        read, data = _reader(Path(name)), read_bytes(name, limits.MAX_MESH_BYTES)
        if data.startswith(b"version https://git-lfs"):
            raise InputError("this is a Git LFS pointer, not the mesh; run 'git lfs pull'")
        with warnings.catch_warnings(record=True) as doubts, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            triangles = read(data) if data and not data.isspace() else np.zeros((0, 3, 3))
        if not len(triangles):
            notes = "".join(f"; {each.message}" for each in doubts[:1])
            raise InputError(f"the file has no faces; points and lines are not obstacles{notes}")
        limit_faces(len(triangles))
        check_finite(triangles)
    except InputError as error:
        error.file = name
        raise
    except _MALFORMED as error:
        fault = damaged(f"{error} is missing or unknown" if type(error) is KeyError else str(error))
        raise InputError(fault.cause[:300], file=name) from None
    for doubt in doubts[:_MOST_WARNINGS]:
        warnings.warn(f"{name}: {doubt.message}", stacklevel=2)
    return triangles


def _reader(file: Path) -> Callable[[bytes], Floats]:
    """Only the format's own module is imported."""
    match file.suffix.lower():
        case ".stl":
            from gcsplan.freespace.readers.stl_files import stl_triangles

            return stl_triangles
        case ".obj":
            from gcsplan.freespace.readers.obj_files import obj_triangles

            return obj_triangles
        case ".ply":
            from gcsplan.freespace.readers.ply_files import ply_triangles

            return ply_triangles
        case ".glb" | ".gltf":
            from gcsplan.freespace.readers.gltf_files import gltf_triangles

            return lambda data: gltf_triangles(data, file.parent)
        case ".dae":
            from gcsplan.freespace.readers.collada_files import collada_triangles

            return collada_triangles
    raise InputError("a mesh file's name must end in .stl, .obj, .ply, .glb, .gltf or .dae")
