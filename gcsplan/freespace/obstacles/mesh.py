"""Triangle meshes from files."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.readers.addresses import local_file
from gcsplan.freespace.readers.mesh_files import load_triangles
from gcsplan.geometry.placement import rotation_of, triple

# Of the bounds' size. In millimetres, a mesh that spans a tenth of them is this large.
_SUSPICIOUS_SIZE = 100


class Mesh:
    """The surface in an STL, OBJ, PLY, glTF or COLLADA `file`. Its closed parts are solid.

    It is converted to metres if the file states its units, multiplied by `scale` (one number or
    three), turned by `rotation` (a matrix, or roll, pitch and yaw in radians about the fixed x, y
    and z axes) and moved by `position`. `triangles` holds the result.
    """

    dimension = 3

    def __init__(
        self,
        file: FilePath,
        scale: ArrayLike = 1.0,
        position: ArrayLike = (0, 0, 0),
        rotation: ArrayLike = (0, 0, 0),
        *,
        name: str | None = None,
    ) -> None:
        if not isinstance(file, str | os.PathLike):
            raise InputError("file must be the name of a mesh file", ("file",))
        file = local_file(file)
        self.name, self.file = name, Path(os.path.abspath(file))
        self.scale = triple([scale] * 3 if np.isscalar(scale) else scale, "scale")  # type: ignore[arg-type]
        if not self.scale.all():
            raise InputError("scale must not be zero", ("scale",))
        self.position, self.rotation = triple(position, "position"), rotation_of(rotation)
        self.triangles = load_triangles(file) * self.scale @ self.rotation.T + self.position
        self.lower, self.upper = self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))
        finite_array([self.lower, self.upper], "scale", 2)


def warn_of_forgotten_scale(obstacles: Iterable[object], lower: Floats, upper: Floats) -> None:
    """Warn of meshes that dwarf, or lie wholly outside, the bounds from `lower` to `upper`."""
    meshes = [each for each in obstacles if isinstance(each, Mesh)]
    size = float((upper - lower).max())
    doubts = []
    for mesh in meshes:
        own = float((mesh.upper - mesh.lower).max())
        if own >= _SUSPICIOUS_SIZE * size > 0:
            doubts.append((mesh, f"is {own / size:,.0f} times the size of the bounds"))
        elif (mesh.lower > upper).any() or (mesh.upper < lower).any():
            doubts.append((mesh, "lies wholly outside the bounds"))
    if doubts:
        mesh, doubt = doubts[0]
        first, last = (", ".join(f"{x:.6g}" for x in each) for each in (mesh.lower, mesh.upper))
        others = f" (meshes in doubt: {len(doubts)} of {len(meshes)})" if doubts[1:] else ""
        warnings.warn(
            f"the mesh {mesh.name or mesh.file.name!r} {doubt}: it runs from [{first}] to [{last}]"
            f"{others}; check its position, and its scale, which is 0.001 for millimetres",
            stacklevel=3,
        )


class MeshKind(ObstacleKind[Mesh]):
    positions = ("triangles", "position")
    form = Form(
        "mesh",
        Mesh,
        "The faces in a file: scaled, then turned, then moved. Closed parts are solid.",
        {"file": "file"},
        {"scale": "scale", "position": "vector", "rotation": "turn"},
    )
    is_convex = False

    def pieces(self, obstacles: Sequence[Mesh], matters: Matters) -> list[Pieces]:
        from gcsplan.freespace.obstacles.topology import MeshTopology
        from gcsplan.freespace.obstacles.triangles import Surfaces

        meshes = (MeshTopology(each.triangles) for each in obstacles)
        return [Surfaces(dict(enumerate(meshes)), matters)]

    def facets(self, obstacle: Mesh) -> Floats:
        return np.asarray(obstacle.triangles)

    def complexity(self, obstacle: Mesh, sides: int) -> int:
        return len(obstacle.triangles)
