"""Guides from a search on a lattice that is as fine as the robot, in the plane or in space.

Only the part that the search reaches is ever looked at, so a query costs the same in any world
that looks the same around it. Where that would be too much, the lattice is coarser.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.compiled_pieces import CompiledPieces
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.corridor import Corridor
from gcsplan.freespace.guides.sampled_roadmap import LENIENCE
from gcsplan.freespace.obstacles.pieces import in_space
from gcsplan.kernels import compiled
from gcsplan.kernels.space import lattice
from gcsplan.kernels.space.trees import DEEPEST

# Each search's step, as a multiple of the first's, and the share of the margin that its line keeps.
# The first finds passages that the robot only just fits, and the others rank routes better. A line
# on a lattice is a little too long, so each may find a route that the others took to be longer.
_SEARCHES = ((1.0, LENIENCE), (1.5, 0.97), (0.7, 0.97))
_RESCALING, _MOST_RESCALINGS = 3.0, 3  # of the first step, if its search floods or finds no way
_LARGEST_CELL = 1 / 32  # of the distance between the ends
_MOST_ON_AN_AXIS = 2**28
_EXPANSIONS_AT_ONCE = 2000  # between looks at the clock
_MOST_DEAD_ENDS = 8


class _Budget(NamedTuple):
    steps: int  # between the ends
    expansions: int  # in one search
    cheap: int  # expansions so far, below which the last search is made too


# In space a line can slide around most obstacles, so which side it starts on matters less.
_IN_A_PLANE, _IN_SPACE = _Budget(2048, 1_000_000, 10_000), _Budget(256, 400_000, 0)
_NEARBY = _Budget(32, 8000, 0)


def lattice_serves(obstacles: ObstacleIndex) -> bool:
    return [type(layer) for layer in obstacles.layers] == [CompiledPieces]


class LatticeGuides:
    """Short lines from one of the free points `starts` to one of `goals`."""

    def __init__(
        self,
        obstacles: ObstacleIndex,
        weights: Floats,
        starts: Floats,
        goals: Floats,
        deadline: Deadline,
        budget: _Budget | None = None,
    ) -> None:
        self._obstacles, self._weights, self._deadline = obstacles, weights, deadline
        self._starts, self._goals = in_space(starts), in_space(goals)
        is_spatial = np.count_nonzero(~obstacles.world._flat) == 3
        self._budget = budget or (_IN_SPACE if is_spatial else _IN_A_PLANE)
        grid = obstacles.world._grid
        self._narrowest = max(obstacles.margin, 0.0 if grid is None else grid.resolution / 2)
        self._finest = max(self._narrowest, obstacles.size / _MOST_ON_AN_AXIS)
        self._step = max(self._finest, math.dist(starts[0], goals[0]) / self._budget.steps)
        self._pinches, self._is_lenient = np.zeros((0, 3)), True
        self._searches, self._dead_ends, self._expanded = 0, 0, 0

    @property
    def is_fine(self) -> bool:
        """Whether the step is no wider than any passage, so that none is overlooked."""
        return self._step <= self._narrowest

    def next(self) -> Floats | None:
        if self._searches >= len(_SEARCHES) - (self._expanded > self._budget.cheap):
            return None
        found = self._line(self._searches) if self._searches else self._first_line()
        self._searches += 1
        return None if isinstance(found, int) else found

    def free_line(self) -> Floats | None:
        """From the first search alone, with the full margin, so that it needs no refining."""
        self._is_lenient = False
        return None if isinstance(found := self._line(0), int) else found

    def failed(self, corridor: Corridor | None) -> None:
        """The next line keeps the full margin where this one stuck, and in the end everywhere."""
        self._dead_ends += 1
        self._searches = 0 if self._searches == 1 and self._is_lenient else len(_SEARCHES)
        if corridor is None or self._dead_ends == _MOST_DEAD_ENDS:
            self._is_lenient = False
        else:
            pinches = self._obstacles.pinches(corridor.waypoints)
            self._pinches = np.concatenate([self._pinches, in_space(pinches)])

    def _first_line(self) -> Floats | int:
        """With a wider step while the search floods, or a finer one while it finds no way."""
        found = first = self._line(0)
        for _ in range(_MOST_RESCALINGS):
            if not isinstance(found, int) or found != first or self._deadline.expired:
                break
            if found == lattice.PAUSED:
                self._step *= _RESCALING
            elif self._step > self._finest:
                self._step = max(self._finest, self._step / _RESCALING)
            else:
                break
            found = self._line(0)
        return found

    def _line(self, number: int) -> Floats | int:
        """From one of the searches, of which every other runs backwards; or why it stopped."""
        (layer,), (scale, lenience) = self._obstacles.layers, _SEARCHES[number]
        assert isinstance(layer, CompiledPieces)
        sense, goal = (-1) ** number, lattice.PAUSED
        starts, goals = (self._starts, self._goals)[::sense]
        search = self._begun(starts, goals, scale * self._step, lenience if self._is_lenient else 1)
        while goal in (lattice.PAUSED, lattice.NO_ROOM):
            if goal == lattice.NO_ROOM:
                cells, points = _doubled(search.cells), _doubled(search.points)
                search = search._replace(cells=cells, points=points, heap=_doubled(search.heap))
            is_flooded = search.counts[lattice.EXPANDED] > self._budget.expansions
            if is_flooded or self._deadline.expired:
                return lattice.PAUSED
            goal = compiled(lattice.advance)(layer.forest, search, _EXPANSIONS_AT_ONCE)
        self._expanded += int(search.counts[lattice.EXPANDED])
        if goal == lattice.EXHAUSTED:
            return lattice.EXHAUSTED
        path = [goal]
        while (parent := search.cells[path[-1], lattice.PARENT]) != path[-1]:
            path.append(parent)
        return search.points[path[::-sense], : len(self._weights)]

    def _begun(self, starts: Floats, goals: Floats, step: float, lenience: float) -> lattice.Search:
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
            lenience * margin,
            self._pinches,
            cells,
            points,
            heap,
            np.array([count, first_goal - 1, first_goal, count, largest, 0]),
            np.empty(DEEPEST, dtype=np.intp),
            np.empty(27 + len(goals), dtype=np.intp),
            np.empty((0, 4)),
        )


def nearby_line(
    obstacles: ObstacleIndex, weights: Floats, start: Floats, end: Floats, deadline: Deadline
) -> Floats | None:
    """A free line (n, d) between two free points, if a small search finds one."""
    if not lattice_serves(obstacles):
        return None
    return LatticeGuides(obstacles, weights, start[None], end[None], deadline, _NEARBY).free_line()


def _doubled(rows: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([rows, np.zeros_like(rows)])
