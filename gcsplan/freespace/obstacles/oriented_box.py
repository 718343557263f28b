"""Boxes that are turned. In a file they share the key `box` with those along the axes."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints, dots, finite_array
from gcsplan.errors import InputError
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces
from gcsplan.freespace.obstacles.polytope import PolytopeKind
from gcsplan.geometry import Box, Polytope
from gcsplan.geometry.placement import exact_rotation
from gcsplan.geometry.solids import Solids

_QUADS = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)


class OrientedBox:
    """A box with the whole sides `size`, turned about its `center`.

    In space `rotation` is a matrix, or roll, pitch and yaw in radians about the fixed axes. In the
    plane it is a matrix, or a list of one angle.
    """

    def __init__(
        self,
        center: ArrayLike,
        size: ArrayLike,
        rotation: ArrayLike | None = None,
        *,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.center, self.size = finite_array(center, "center", 1), finite_array(size, "size", 1)
        if self.dimension not in (2, 3):
            raise InputError("a box with a rotation or a size is in the plane or in space")
        if len(self.size) != self.dimension or self.size.min() < 0:
            raise InputError(f"size must be {self.dimension} lengths, none negative", ("size",))
        self.rotation = (
            np.eye(self.dimension) if rotation is None else _turn(rotation, self.dimension)
        )
        reach = np.abs(self.rotation) @ self.size / 2
        self.lower, self.upper = self.center - reach, self.center + reach

    @property
    def dimension(self) -> int:
        return len(self.center)

    @property
    def _corners(self) -> Floats:
        signs = np.array(list(itertools.product((-0.5, 0.5), repeat=self.dimension)))
        return np.asarray(self.center + signs * self.size @ self.rotation.T)


def _turn(given: ArrayLike, dimension: int) -> Floats:
    if dimension == 3:
        return exact_rotation(given)
    numbers = finite_array(given, "rotation", min(np.asarray(given, dtype=object).ndim, 2))
    if numbers.size == 1:
        return exact_rotation([0, 0, numbers.item()])[:2, :2]
    if numbers.shape != (2, 2):
        raise InputError("in the plane, rotation is [angle] or a 2 by 2 matrix", ("rotation",))
    matrix = np.eye(3)
    matrix[:2, :2] = numbers
    return exact_rotation(matrix)[:2, :2]


def _any_box(rotation: Any = None, **given: Any) -> Box | OrientedBox:
    if given.keys() == {"center", "size"}:
        return OrientedBox(rotation=rotation, **given)
    if given.keys() != {"lower", "upper"}:
        alone = [{"lower": "upper", "upper": "lower"}.get(key) for key in given]
        if len(alone) == 1 and alone[0]:
            raise InputError(f"{alone[0]!r} is missing")
        raise InputError("a box takes either lower and upper, or center and size")
    box = Box(**given)
    return box if rotation is None else OrientedBox(box.center, box.upper - box.lower, rotation)


class TurnedBoxPieces(ConvexPieces):
    """Boxes in space that reach `halves` (n, 3) from their `centers` along the columns of `turns`,
    which is one rotation or one for each."""

    def __init__(self, centers: Floats, halves: Floats, turns: Floats) -> None:
        reach = (np.abs(turns) @ halves[..., None])[..., 0]
        super().__init__(centers - reach, centers + reach)
        self._centers, self._halves = centers, halves
        self._turns = np.broadcast_to(turns, (len(centers), 3, 3))

    def solids(self) -> Solids:
        return Solids.boxes(self._centers, self._halves, 0.0, self._turns)

    def project(self, which: Ints, points: Floats) -> Floats:
        turns, halves = self._turns[which], self._halves[which]
        local = dots(turns.mT, (points - self._centers[which])[:, None])
        return points + dots(turns, (local.clip(-halves, halves) - local)[:, None])

    def least(self, which: Ints, normal: Floats) -> Floats:
        reach = dots(np.abs(normal @ self._turns[which]), self._halves[which])
        return np.asarray(self._centers[which] @ normal - reach)


class OrientedBoxKind(ObstacleKind[OrientedBox]):
    positions = ("center",)
    form = Form(
        "box",
        OrientedBox,
        "From lower to upper, or of that size around center; rotation turns it about its centre.",
        optional={
            "lower": "vector",
            "upper": "vector",
            "center": "vector",
            "size": "vector",
            "rotation": "turn",
        },
        one_of=("lower upper rotation?", "center size rotation?"),
        arguments=lambda each: {key: getattr(each, key) for key in ("center", "size", "rotation")},
        make=_any_box,
    )

    def pieces(self, obstacles: Sequence[OrientedBox], matters: Matters) -> list[Pieces]:
        if obstacles[0].dimension == 2:
            polygons = [Polytope(vertices=box._corners) for box in obstacles]
            return PolytopeKind().pieces(polygons, matters)
        centers, sizes, turns = (
            np.array([getattr(box, key) for box in obstacles])
            for key in ("center", "size", "rotation")
        )
        return [TurnedBoxPieces(centers, sizes / 2, turns)]

    def corners(
        self, obstacle: OrientedBox, sides: int, outside: bool, facing: Sequence[Floats]
    ) -> Floats:
        return obstacle._corners

    def facets(self, obstacle: OrientedBox) -> Floats:
        return np.asarray(obstacle._corners[_QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)])
