"""The obstacles within an arm's reach."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.collision.solid_trees import box_tree
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.geometry.solids import Solids


class Surroundings:
    """A tree of all that comes within `reach` metres of the root link's origin.

    `surfaces` are the pieces, by their owner, that may have an inside beyond themselves.
    """

    def __init__(self, obstacles: Sequence[Obstacle], reach: float) -> None:
        self.obstacles, self.reach = tuple(obstacles), reach
        self.surfaces: list[tuple[int, Pieces]] = []
        parts, owners = [], []
        for owner, obstacle in enumerate(obstacles):
            if not self._matters(obstacle.lower, obstacle.upper):
                continue
            if (kind := kind_of(obstacle)).is_convex:
                found = [kind.solids(obstacle, self._matters)]
            else:
                groups = kind.pieces([obstacle], self._matters)
                found = [group.solids() for group in groups if len(group.owners)]
                self.surfaces += [(owner, group) for group in groups]
            parts += found
            owners += [owner] * len(found)
        counts = np.array([len(part) for part in parts], dtype=np.intp)
        self.forest = box_tree(Solids.joined(parts), np.repeat(owners, counts).astype(np.intp))

    def _matters(self, lower: Floats, upper: Floats) -> Bools:
        return norms(np.maximum(0.0, np.maximum(lower, -upper))) <= self.reach
