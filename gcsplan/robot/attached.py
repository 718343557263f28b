"""Objects that a robot carries."""

import copy
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Bools, Floats
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.geometry.placement import length_of, triple
from gcsplan.robot.shapes import Part, mesh_parts

_MOST_SOLIDS = 10_000


class Attached:
    """An obstacle that moves with a `link`, given in that link's frame.

    It may `touch` the links or obstacles so named, and always those that are fixed to its own link.
    Its `mass` in kilograms is that of a uniform solid, unless `center_of_mass` is given.
    """

    def __init__(
        self,
        link: str,
        obstacle: Obstacle,
        touch: Iterable[str] = (),
        *,
        mass: float = 0.0,
        center_of_mass: ArrayLike | None = None,
    ) -> None:
        self.link, self.obstacle, self.mass = str(link), obstacle, length_of(mass, "mass")
        self.center_of_mass = (
            None if center_of_mass is None else triple(center_of_mass, "center_of_mass")
        )
        # From the coordinates of `obstacle` and `center_of_mass` to the link's, as in `_parts`.
        self._pose = np.eye(4)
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

    def _moved(self, pose: Floats) -> "Attached":
        """The same load, moved on its link by a 4 by 4 matrix."""
        moved = copy.copy(self)
        moved._pose, moved._parts = pose @ self._pose, [part.moved(pose) for part in self._parts]
        return moved

    def __repr__(self) -> str:
        return f"<Attached {self.name!r} to {self.link!r}>"


def _everywhere(lower: Floats, upper: Floats) -> Bools:
    return np.ones(lower.shape[:-1], dtype=bool)
