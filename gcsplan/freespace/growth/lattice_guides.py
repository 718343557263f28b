"""Guides from a search on a lattice that is as fine as the robot, in the plane or in space.

Only the part that the search reaches is ever looked at, so a query costs the same in any world
that looks the same around it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.compiled_pieces import CompiledPieces
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.corridor import Corridor
from gcsplan.freespace.growth.roadmap import LENIENCE
from gcsplan.freespace.obstacles.pieces import in_space
from gcsplan.kernels import compiled
from gcsplan.kernels.space import lattice
from gcsplan.kernels.space.trees import DEEPEST

# Of the lattice, in margins. A line on it is a little too long, so a second search, which runs
# from the goal, may find a route that the first took to be longer.
_STEPS = (1.0, 1.5)
_LARGEST_CELL = 1 / 32  # of the distance between the ends
_MOST_STEPS = 4000  # between the ends; a smaller robot is left to the roadmap
_MOST_ON_AN_AXIS = 2**29
_MOST_EXPANSIONS = 400_000
_EXPANSIONS_AT_ONCE = 2000  # between looks at the clock
_MOST_DEAD_ENDS = 8


def lattice_serves(obstacles: ObstacleIndex, starts: Floats, goals: Floats) -> bool:
    """Whether all pieces are compiled, and the robot is large enough to set the lattice's step."""
    step, layers = _unit(obstacles), obstacles.layers
    return (
        [type(layer) for layer in layers] == [CompiledPieces]
        and math.dist(starts[0], goals[0]) <= _MOST_STEPS * step
        and obstacles.size <= _MOST_ON_AN_AXIS * step
    )


def _unit(obstacles: ObstacleIndex) -> float:
    """Every passage is at least this wide."""
    grid = obstacles.world._grid
    return max(obstacles.margin, 0.0 if grid is None else grid.resolution / 2)


class LatticeGuides:
    """Short lines from one of the free points `starts` to one of `goals`."""

    def __init__(
        self,
        obstacles: ObstacleIndex,
        weights: Floats,
        starts: Floats,
        goals: Floats,
        deadline: Deadline,
    ) -> None:
        self._obstacles, self._weights, self._deadline = obstacles, weights, deadline
        self._starts, self._goals, self._dimension = in_space(starts), in_space(goals), len(weights)
        self._pinches, self._lenience = np.zeros((0, 3)), LENIENCE
        self._searches, self._dead_ends, self._expanded = 0, 0, 0

    def next(self) -> Floats | None:
        if self._searches == len(_STEPS):
            return None
        sense, step = (-1) ** self._searches, _STEPS[self._searches] * _unit(self._obstacles)
        self._searches += 1
        starts, goals = (self._starts, self._goals)[::sense]
        line = self._search(self._begun(starts, goals, step))
        return None if line is None else line[::sense, : self._dimension]

    def failed(self, corridor: Corridor | None) -> None:
        """The next line keeps the full margin where this one stuck, and in the end everywhere."""
        self._dead_ends += 1
        self._searches = 0 if self._searches == 1 and self._lenience < 1 else len(_STEPS)
        if corridor is None or self._dead_ends == _MOST_DEAD_ENDS:
            self._lenience = 1.0
        else:
            pinches = self._obstacles.pinches(corridor.waypoints)
            self._pinches = np.concatenate([self._pinches, in_space(pinches)])

    def _search(self, search: lattice.Search) -> Floats | None:
        (layer,) = self._obstacles.layers
        assert isinstance(layer, CompiledPieces)
        goal = lattice.PAUSED
        while goal < 0:
            self._expanded += _EXPANSIONS_AT_ONCE
            if self._deadline.expired or self._expanded > _MOST_EXPANSIONS:
                return None
            goal = compiled(lattice.advance)(layer.forest, search, _EXPANSIONS_AT_ONCE)
            if goal == lattice.EXHAUSTED:
                return None
            if goal == lattice.NO_ROOM:
                cells, points = _doubled(search.cells), _doubled(search.points)
                search = search._replace(cells=cells, points=points, heap=_doubled(search.heap))
        path = [goal]
        while (parent := search.cells[path[-1], lattice.PARENT]) != path[-1]:
            path.append(parent)
        return search.points[path[::-1], :3]

    def _begun(self, starts: Floats, goals: Floats, step: float) -> lattice.Search:
        obstacles, ends = self._obstacles, np.concatenate([starts, goals])
        lower, upper = in_space(np.array([obstacles.free_lower, obstacles.free_upper]))
        shape = np.maximum(np.ceil((upper - lower) / step), 1).astype(np.intp)
        steps, first_goal, count = (upper - lower) / shape, len(starts) + 1, len(ends) + 1
        room = 8 * lattice.ROOM_TO_EXPAND
        cells, points = np.zeros((room, lattice.CELL_COLUMNS), np.int32), np.zeros((room, 4))
        cells[0, [lattice.SIDE, lattice.STATE]] = 1 << int(shape.max()).bit_length(), lattice.SPLIT
        corners = (ends - lower) // np.where(steps > 0, steps, np.inf)
        cells[1:count, lattice.CORNER : lattice.SIDE] = corners.clip(0, shape - 1)
        cells[1:count, lattice.SIDE], cells[:count, lattice.PARENT] = 1, np.arange(count)
        points[1:count, :3], points[first_goal:count, lattice.COST] = ends, math.inf
        heap = np.zeros((2 * room, 2))
        heap[: first_goal - 1, 1] = np.arange(1, first_goal)
        largest = max(1, int(_LARGEST_CELL * norms(ends[0] - ends[-1]) / step))
        margin = obstacles.margin - 4 * obstacles.round_off
        return lattice.Search(
            np.array([lower, upper, steps, in_space(self._weights)]),
            shape,
            margin,
            self._lenience * margin,
            self._pinches,
            cells,
            points,
            heap,
            np.array([count, first_goal - 1, first_goal, count, largest, 0]),
            np.empty(DEEPEST, dtype=np.intp),
            np.empty(27 + len(goals), dtype=np.intp),
            np.empty((0, 4)),
        )


def _doubled(rows: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([rows, np.zeros_like(rows)])
