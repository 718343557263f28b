"""Objects that a robot carries."""

from collections.abc import Iterable

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.robot.shapes import Part, mesh_parts

_MOST_SOLIDS = 10_000


class Attached:
    """An obstacle that moves with a `link`, given in that link's frame.

    It may `touch` the links or obstacles so named, and always those that are fixed to its own link.
    """

    def __init__(self, link: str, obstacle: Obstacle, touch: Iterable[str] = ()) -> None:
        self.link, self.obstacle = str(link), obstacle
        self.touch = (touch,) if isinstance(touch, str) else tuple(map(str, touch))
        kind = kind_of(obstacle)
        if obstacle.dimension != 3:
            raise InputError(f"an attached object has dimension 3, not {obstacle.dimension}")
        if isinstance(obstacle, Mesh):
            self._parts = mesh_parts(obstacle.triangles)
            return
        self._parts = [Part(solids := kind.solids(obstacle, _everywhere))]
        if not 0 < len(solids) <= _MOST_SOLIDS or not np.isfinite(solids.halves).all():
            raise InputError(
                f"an attached object must have from 1 to {_MOST_SOLIDS:,} bounded pieces"
            )

    @property
    def name(self) -> str:
        return self.obstacle.name or f"the object on {self.link}"

    def __repr__(self) -> str:
        return f"<Attached {self.name!r} to {self.link!r}>"


def _everywhere(lower: Floats, upper: Floats) -> Bools:
    return np.ones(lower.shape[:-1], dtype=bool)
