"""OctoMaps as obstacles: their occupied leaves, and the space that they do not know."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.box import BoxPieces
from gcsplan.freespace.obstacles.cells import merged
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.oriented_box import TurnedBoxPieces
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.readers.octomap_files import OCCUPIED, UNKNOWN, load_octree
from gcsplan.geometry.placement import exact_rotation, triple

Boxes = tuple[Floats, Floats]  # lower and upper corners, (n, 3) each

_CHOICES = ("blocked", "free")
_NO_TURN = 1e-15  # an entry of a rotation below this is the round-off of a right angle
# Unknown space ends where it stops mattering: so many cells from the map, at most.
_REACHES = 2.0 ** np.arange(0, 40, 0.25)
_SAME_POINT = 1e-6  # of a cell


class OctoMap:
    """The occupied leaves of an OctoMap `file` (.bt or .ot), each a cube.

    Space that the map does not know, also all around it, is `unknown`: "blocked" or "free". The
    map is multiplied by `scale`, turned by `rotation` and moved by `position`, as a Mesh is.
    """

    dimension = 3

    def __init__(
        self,
        file: FilePath,
        unknown: str = "blocked",
        scale: ArrayLike = 1.0,
        position: ArrayLike = (0, 0, 0),
        rotation: ArrayLike = (0, 0, 0),
        *,
        name: str | None = None,
    ) -> None:
        if not isinstance(file, str | os.PathLike):
            raise InputError("file must be the name of a .bt or .ot file", ("file",))
        if not isinstance(unknown, str) or unknown not in _CHOICES:
            raise InputError("unknown must be 'blocked' or 'free'", ("unknown",))
        self.name, self.file, self.unknown = name, Path(os.path.abspath(file)), unknown
        self.scale = triple([scale] * 3 if np.isscalar(scale) else scale, "scale")  # type: ignore[arg-type]
        if not self.scale.all():
            raise InputError("scale must not be zero", ("scale",))
        self.position, rotation = triple(position, "position"), exact_rotation(rotation)
        self.rotation = np.where(np.abs(rotation) < _NO_TURN, 0.0, rotation)
        tree = load_octree(file)
        self._cell = tree.resolution * self.scale
        # Boxes are kept scaled, but neither turned nor moved.
        first, last = tree.known_extent()
        self._extent = self._scaled(first[None], last[None])
        self._occupied = self._scaled(*merged(*tree.leaves(OCCUPIED)))
        self._unseen = np.zeros((0, 3)), np.zeros((0, 3))
        lower, upper = _around(*self._extent, self.rotation, self.position)
        self.lower, self.upper = finite_array([lower[0], upper[0]], "scale", 2)
        if unknown == "blocked":
            holes = [corners.clip(first, last) for corners in tree.leaves(UNKNOWN)]
            inside = (holes[0] < holes[1]).all(axis=1)
            self._unseen = self._scaled(*merged(holes[0][inside], holes[1][inside]))
            self.lower, self.upper = np.full(3, -np.inf), np.full(3, np.inf)

    def _scaled(self, lower: ArrayLike, upper: ArrayLike) -> Boxes:
        corners = np.multiply(lower, self._cell), np.multiply(upper, self._cell)
        return np.minimum(*corners), np.maximum(*corners)

    def _boxes(self, matters: Matters) -> Boxes:
        """All that is blocked and matters, in the map's own frame."""
        parts = [self._occupied]
        if self.unknown == "blocked":
            parts += [self._unseen, self._surroundings(matters)]
        lower, upper = (np.concatenate(corners) for corners in zip(*parts, strict=True))
        kept = matters(*_around(lower, upper, self.rotation, self.position))
        return lower[kept], upper[kept]

    def _surroundings(self, matters: Matters) -> Boxes:
        """Six slabs around the known extent, which reach beyond all that matters."""
        reaches = np.abs(self._cell).max() * _REACHES
        (near,), (far,) = _around(*self._extent, self.rotation, self.position)
        window = np.array([near, far])
        for side, axis in np.ndindex(2, 3):
            beyond = np.tile([near - reaches[-1], far + reaches[-1]], (len(reaches), 1, 1))
            beyond[:, 1 - side, axis] = window[side, axis] + (2 * side - 1) * reaches
            step = min(int(matters(beyond[:, 0], beyond[:, 1]).sum()), len(reaches) - 1)
            window[side, axis] = beyond[step, 1 - side, axis]
        window -= self.position
        lower, upper = _around(window[:1], window[1:], self.rotation.T, np.zeros(3))
        lower, upper = lower.repeat(6, axis=0), upper.repeat(6, axis=0)
        for axis in range(3):
            upper[axis, axis], lower[3 + axis, axis] = (each[0, axis] for each in self._extent)
        return lower, upper

    def _is_unknown(self, point: Floats) -> bool:
        """Of a point in or on this obstacle: whether it is in no occupied leaf."""
        local, slack = (point - self.position) @ self.rotation, _SAME_POINT * np.abs(self._cell)
        inside = (self._occupied[0] - slack <= local) & (local <= self._occupied[1] + slack)
        return self.unknown == "blocked" and not inside.all(axis=1).any()


def _around(lower: Floats, upper: Floats, rotation: Floats, position: Floats) -> Boxes:
    """The boxes along the axes around boxes that are turned and moved."""
    along, against = np.maximum(rotation, 0).T, np.minimum(rotation, 0).T
    return lower @ along + upper @ against + position, upper @ along + lower @ against + position


class OctoMapKind(ObstacleKind[OctoMap]):
    positions = ("position",)
    form = Form(
        "octomap",
        OctoMap,
        "The occupied leaves of a .bt or .ot file, and unless unknown is free all that it does "
        "not know: scaled, then turned, then moved.",
        {"file": "file"},
        {"unknown": _CHOICES, "scale": "scale", "position": "vector", "rotation": "turn"},
    )
    is_convex = False

    def pieces(self, obstacles: Sequence[OctoMap], matters: Matters) -> list[Pieces]:
        groups: list[Pieces] = []
        for owner, octomap in enumerate(obstacles):
            boxes, pose = octomap._boxes(matters), (octomap.rotation, octomap.position)
            if np.count_nonzero(octomap.rotation) == 3:
                groups.append(BoxPieces(*_around(*boxes, *pose)))
            else:
                centers = (boxes[0] + boxes[1]) / 2 @ octomap.rotation.T + octomap.position
                groups.append(TurnedBoxPieces(centers, (boxes[1] - boxes[0]) / 2, octomap.rotation))
            groups[-1].owners = np.full(len(boxes[0]), owner)
        return groups

    def complexity(self, obstacle: OctoMap, sides: int) -> int:
        return len(obstacle._occupied[0]) + len(obstacle._unseen[0])
