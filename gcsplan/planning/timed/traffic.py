"""Everything that moves, as a search over safe intervals sees it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints
from gcsplan.kernels import compiled
from gcsplan.kernels.timed import conflicts, table
from gcsplan.kernels.timed.table import Table

ALWAYS = -math.inf, math.inf
_MOST_CELLS = 300_000
_TICK = 1e-9  # seconds by which each conflict is lengthened, to stay clear of rounding

_Reservation = tuple[Floats, Floats, float, float]  # a track, a shape, since and until


def as_track(times: ArrayLike, points: Floats) -> Floats:
    """Rows (n, 4) of a time and a point in space, as the kernels take them. A plane has z = 0."""
    track = np.zeros((len(points), 4))
    track[:, 0], track[:, 1 : 1 + points.shape[1]] = times, points
    return track


def _in_space(vectors: ArrayLike, filler: float = 0.0) -> Floats:
    given = np.asarray(vectors, dtype=float)
    lifted = np.full((*given.shape[:-1], 3), filler)
    lifted[..., : given.shape[-1]] = given
    return lifted


def ellipsoid_shape(radii: ArrayLike) -> Floats:
    """The columns of a leg that describe an ellipsoid with these radii along the axes."""
    halves = _in_space(radii)
    return np.concatenate([1 / _in_space(radii, 1.0), [0, 0], -halves, halves])


class Traffic:
    """Convex shapes on piecewise linear tracks, in the box from `lower` to `upper`, in 2D or 3D.

    Shapes are already inflated by the robot, which is then a point. Each belongs to an owner, a
    small whole number. A track rests before its first time and after its last, and exists only
    `during` two times. `cell` is the side of the cells that they are filed in; about the size of a
    shape is best. With a `pad`, a path is free even if it is that many seconds early or late.
    """

    table: Table

    def __init__(self, lower: Floats, upper: Floats, cell: float, pad: float = 0.0) -> None:
        lower, upper = _in_space(lower), _in_space(upper)
        while ((upper - lower) // cell + 2).prod() > 2 * _MOST_CELLS:
            cell *= 1.25
        # Off the round numbers on which lattices lie, and with room for rounding at the border.
        lower = lower - 0.0123 * cell
        self._shape = ((upper - lower) / cell + 1.001).astype(np.intp)
        self._grid = np.array([*lower, cell, pad + _TICK, _TICK])
        self._reservations: dict[int, list[_Reservation]] = {}
        self._planes, self._most_planes = np.zeros((0, 4)), 0
        self._build(np.zeros(0), owners=16, legs=256, entries=4096)

    @property
    def tolls(self) -> Floats:
        """What it costs a search to meet each owner, in seconds. They may be set in place; at
        first they are infinite, and an owner with a toll of 0 is not there."""
        return self.table.tolls

    def add_ellipsoid(
        self,
        owner: int,
        times: ArrayLike,
        centres: Floats,
        radii: ArrayLike,
        during: tuple[float, float] = ALWAYS,
    ) -> None:
        self.add(owner, as_track(times, centres), ellipsoid_shape(radii), during)

    def add_polytope(
        self,
        owner: int,
        times: ArrayLike,
        offsets: Floats,
        normals: Floats,
        heights: Floats,
        box: Floats,
        during: tuple[float, float] = ALWAYS,
    ) -> None:
        """The set normals · x < heights, which lies in the box (2, d), moved by the offsets."""
        first, planes = len(self.table.planes), np.column_stack([_in_space(normals), heights])
        if first + len(planes) > len(self._planes):
            self._planes = np.concatenate([self._planes, np.empty((first + len(planes), 4))])
        self._planes[first : first + len(planes)] = planes
        self._most_planes = max(self._most_planes, len(planes))
        self.table = self.table._replace(
            planes=self._planes[: first + len(planes)], polygon=np.empty((self._most_planes + 8, 4))
        )
        shape = np.concatenate([np.ones(3), [first, first + len(planes)], _in_space(box).ravel()])
        self.add(owner, as_track(times, offsets), shape, during)

    def add(
        self, owner: int, track: Floats, shape: Floats, during: tuple[float, float] = ALWAYS
    ) -> None:
        """From what `as_track` and `ellipsoid_shape` give."""
        reservation = track, shape, float(during[0]), float(during[1])
        self._reservations.setdefault(owner, []).append(reservation)
        if owner >= len(self.tolls) or not compiled(table.add_track)(
            self.table, owner, *reservation
        ):
            self._grow(owner + 1)

    def remove(self, owner: int) -> None:
        if self._reservations.pop(owner, None):
            compiled(table.remove_owner)(self.table, owner)

    def owners_met(self, track: Floats) -> list[int]:
        """Those that a point on this track meets, from its first time on."""
        count = compiled(table.owners_met)(self.table, track, self._met)
        met: list[int] = self._met[:count].tolist()
        return met

    def reserve(self, owners: int) -> None:
        """Make room for that many owners' tolls."""
        if owners > len(self.tolls):
            self._grow(owners)

    def _grow(self, owners: int) -> None:
        """File everything anew, with more room for whatever ran out."""
        old, planes = self.table, self.table.planes
        owners = len(old.tolls) if owners <= len(old.tolls) else 2 * owners
        rows = sum(len(each[0]) + 1 for own in self._reservations.values() for each in own)
        entries, add = int(old.counters[table.ROWS_USED]), compiled(table.add_track)
        while True:
            entries = max(3 * entries, len(old.entries))
            self._build(old.tolls, owners, max(2 * rows, len(old.legs)), entries)
            self.table = self.table._replace(planes=planes)
            # To the searches' lists, everything was removed and added again.
            revision = self.table.counters[table.REVISION] = old.counters[table.REVISION] + 1
            self.table.removals[:] = self.table.cells[:, table.REVISED] = revision
            filed = (
                add(self.table, owner, *each)
                for owner, own in self._reservations.items()
                for each in own
            )
            if all(filed):
                return

    def _build(self, tolls: Floats, owners: int, legs: int, entries: int) -> None:
        rows, cells = np.zeros((legs, conflicts.LEG_COLUMNS)), int(self._shape.prod())
        rows[:, conflicts.NEXT] = np.append(np.arange(1, legs), -1)
        self._met: Ints = np.empty(owners, dtype=np.intp)
        self.table = Table(
            grid=self._grid,
            shape=self._shape,
            cells=np.zeros((cells, table.LIST_COLUMNS), dtype=np.intp),
            entries=np.empty((entries, 3)),
            legs=rows,
            planes=self._planes[:0],
            first_legs=np.full(owners, -1, dtype=np.intp),
            removals=np.zeros(owners, dtype=np.intp),
            tolls=np.append(tolls, np.full(owners - len(tolls), math.inf)),
            counters=np.zeros(table.COUNTERS, dtype=np.intp),
            seen=np.zeros(legs, dtype=np.intp),
            visits=np.empty((cells, 3)),
            found=np.empty((legs, 3)),
            polygon=np.empty((self._most_planes + 8, 4)),
        )
