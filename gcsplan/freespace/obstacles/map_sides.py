"""A map's blocked cells, as pieces."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.freespace.obstacles.capsule import Capsules
from gcsplan.freespace.readers.grid import GridMap


class CellSides(Capsules):
    """The straight runs of the outline of a map's free cells, at least within a box."""

    def __init__(self, grid: GridMap, lower: Floats, upper: Floats) -> None:
        sides = grid._to_world(grid._outline(lower, upper).astype(float))
        super().__init__(sides, np.zeros(len(sides)))
        self._grid, self.owners = grid, np.zeros(len(sides), dtype=np.intp)

    def enclosing(self, points: Floats) -> Ints:
        blocked, cells = self._grid.blocked, np.floor(self._grid._to_cells(points))
        inside = cells.clip(0, np.subtract(blocked.shape[::-1], 1)).astype(np.intp)
        return np.where((cells != inside).any(axis=1) | blocked[inside[:, 1], inside[:, 0]], 0, -1)
