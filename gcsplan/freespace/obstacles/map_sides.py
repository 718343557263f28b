"""A map's blocked cells, as pieces."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.freespace.obstacles.capsule import Capsules
from gcsplan.freespace.readers.grid import GridMap


class CellSides(Capsules):
    """The straight runs of the outline of a map's free cells, at least within a box."""

    def __init__(self, grid: GridMap, lower: Floats, upper: Floats) -> None:
        self._grid, (first, last) = grid, grid._span(lower, upper)
        free = np.pad(~grid.blocked[first[1] : last[1], first[0] : last[0]], 1)
        corners = np.concatenate([_runs(free)[..., ::-1], _runs(free.T)]) + first
        super().__init__(grid._to_world(corners.astype(float)), np.zeros(len(corners)))
        self.owners = np.zeros(len(corners), dtype=np.intp)

    def enclosing(self, points: Floats) -> Ints:
        blocked, cells = self._grid.blocked, np.floor(self._grid._to_cells(points))
        inside = cells.clip(0, np.subtract(blocked.shape[::-1], 1)).astype(np.intp)
        return np.where((cells != inside).any(axis=1) | blocked[inside[:, 1], inside[:, 0]], 0, -1)


def _runs(free: np.ndarray) -> Ints:
    """The two ends (n, 2, 2), as (row, column), of each run of sides between two rows."""
    sides = free[1:] != free[:-1]
    return np.argwhere(sides[:, 1:] != sides[:, :-1]).reshape(-1, 2, 2)
