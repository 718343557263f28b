"""Occupancy grids."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Bools, Floats, Ints, finite_array
from gcsplan.errors import InputError

_BATCH = 500_000  # cells; more would fall out of the processor's cache
_LEAST_RESOLUTION = 1e-10  # relative to the origin's coordinates


class GridMap:
    """Square cells of side `resolution`, true where `blocked`.

    The cell `blocked[row, column]` covers [column, column + 1] × [row, row + 1] in cells, which
    are scaled, turned by the yaw and moved; `origin` is (x, y, yaw).
    """

    def __init__(
        self, blocked: ArrayLike, resolution: float = 1.0, origin: ArrayLike = (0, 0, 0)
    ) -> None:
        cells = np.asarray(blocked)
        if cells.ndim != 2 or not cells.size or cells.dtype.kind not in "biuf":
            raise InputError("blocked must be rows of true and false, all of one length")
        limits.enforce(cells.size, limits.MAX_MAP_PIXELS, "map cells")
        self.blocked: Bools = cells.astype(bool)
        self.blocked.flags.writeable = False
        self.resolution = float(finite_array(resolution, "resolution", 0))
        self.origin = finite_array(origin, "origin", 1)
        # A map file sets these: the blocked cells that are not known to be occupied, and its name.
        self._unknown: Bools = np.broadcast_to(False, cells.shape)
        self._file: Path | None = None
        if len(self.origin) != 3:
            raise InputError("origin must be [x, y, yaw]", ("origin",))
        if not self.resolution > _LEAST_RESOLUTION * max(1.0, np.abs(self.origin[:2]).max()):
            raise InputError(
                f"resolution is {self.resolution:g}; it must be the side of a cell, such as 0.05",
                ("resolution",),
            )

    def _to_world(self, cells: Floats) -> Floats:
        """The world's coordinates of points given as (column, row) on the last axis."""
        cosine, sine = math.cos(self.origin[2]), math.sin(self.origin[2])
        turned = (cells * self.resolution) @ np.array([[cosine, sine], [-sine, cosine]])
        return np.asarray(turned + self.origin[:2])

    def _to_cells(self, points: Floats) -> Floats:
        """The inverse of `_to_world`."""
        cosine, sine = math.cos(self.origin[2]), math.sin(self.origin[2])
        turned = (points - self.origin[:2]) @ np.array([[cosine, -sine], [sine, cosine]])
        return np.asarray(turned / self.resolution)

    def _span(self, lower: Floats, upper: Floats) -> tuple[Ints, Ints]:
        """The first (column, row) of some cells that hold all that meet the box, and their end."""
        box = np.array([lower, upper, [lower[0], upper[1]], [upper[0], lower[1]]])
        cells, shape = self._to_cells(box), self.blocked.shape[::-1]
        first = (cells.min(axis=0) - 1).clip(0, np.subtract(shape, 1)).astype(int)
        return first, (cells.max(axis=0) + 2).clip(first + 1, shape).astype(int)

    def _cropped(self, lower: Floats, upper: Floats) -> "GridMap":
        """At least the cells that meet the box, which must meet the map's own box."""
        first, last = self._span(lower, upper)
        kept = self.blocked[first[1] : last[1], first[0] : last[0]]
        return GridMap(
            kept, self.resolution, [*self._to_world(first.astype(float)), self.origin[2]]
        )

    def _outline(self, lower: Floats, upper: Floats) -> Ints:
        """The straight sides (n, 2, 2) around the free cells of the box's `_span`, in cells."""
        first, last = self._span(lower, upper)
        free = _padded_free(self.blocked[first[1] : last[1], first[0] : last[0]])
        rows, columns = np.divmod(np.concatenate([*_turns(free)]), free.shape[1] - 1)
        across = np.flatnonzero(free[rows, columns + 1] != free[rows + 1, columns + 1])
        order = columns.argsort(kind="stable")
        upward = np.flatnonzero((free[rows + 1, columns] != free[rows + 1, columns + 1])[order])
        sides = np.column_stack([across, across + 1]), order[np.column_stack([upward, upward + 1])]
        return np.asarray((np.column_stack([columns, rows]) + first)[np.concatenate(sides)])

    def _outline_corners(self) -> int:
        return sum(map(len, _turns(_padded_free(self.blocked))))

    @property
    def _corners(self) -> Floats:
        """The four corners of the map, anticlockwise."""
        rows, columns = self.blocked.shape
        return self._to_world(np.array([[0.0, 0], [columns, 0], [columns, rows], [0, rows]]))


def _padded_free(blocked: Bools) -> Bools:
    free = np.zeros(np.add(blocked.shape, 2), dtype=bool)
    np.logical_not(blocked, out=free[1:-1, 1:-1])
    return free


def _turns(free: Bools) -> Iterator[Ints]:
    """In batches: the corners of cells, numbered by rows, at which the outline turns."""
    rows = max(1, _BATCH // free.shape[1])
    for first in range(0, len(free) - 1, rows):
        steps = np.diff(free[first : first + rows + 1].view(np.int8), axis=0)
        yield np.flatnonzero(steps[:, 1:] != steps[:, :-1]) + first * (free.shape[1] - 1)
