"""A lower bound on the arrival of every motion, from a graph of convex sets in space and time.

The cells cover all of space and time but for polytopes inside the obstacles, still or moving. So
every free motion runs through them, and the best path of their graph arrives no later. Where that
path cuts into an obstacle, the polytopes grow, the cells are split, and the search begins again.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.moving.movers import PointMover, SolidMover
from gcsplan.freespace.moving.track import Track
from gcsplan.gcs.incumbent import Candidate, Incumbent
from gcsplan.gcs.methods.prefixes import CostToGo, PrefixSearch
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import ConvexSet
from gcsplan.planning.timed.cell_graph import CellGraph
from gcsplan.planning.timed.cells import THIN, Cell, Cover
from gcsplan.planning.timed.inner_solids import InnerSolids

_MOST_AXES = 3
# Of the least margin. Obstacles count as smaller by this much, so that a passage in which the robot
# only just fits has a width that cells can hold.
_SHRINK = 0.25
_LONGEST_HORIZON = 3000.0  # in times to cross the world; beyond it, rounding could close a passage
_MOST_CELLS = 3000
_FINER = (4, 64, 1024)  # times the gap: a cut is made with the first precision that changes a cell
_WORK_A_CELL = 0.5  # rough milliseconds in each round


class Trip(NamedTuple):
    """From `start` at `start_time` to `goal`, which is blocked for some time after any arrival
    before `goal_free`. By the `metric`, a step costs the least time that it takes."""

    start: ConvexSet
    goal: ConvexSet
    start_time: float
    goal_free: float
    metric: Metric


class ArrivalBound:
    """No motion takes fewer seconds than `bound`, which is at most the `horizon`.

    If the world is `settled`, nothing in it changes from some time before the horizon on, and the
    only question is whether any motion exists. The bound is then 0, or infinite if none does.
    `work` counts rough milliseconds, and is the same on every machine.
    """

    def __init__(
        self,
        trip: Trip,
        still: ObstacleIndex,
        movers: Sequence[PointMover],
        horizon: float,
        settled: bool = False,
    ) -> None:
        world, first = still.world, trip.start_time
        self.bound, self.work, self._horizon, self._settled = 0.0, 0.0, horizon, settled
        self._origin = np.append(trip.start.center, first)
        self._scale = np.append(trip.metric.scale, 1.0) / horizon
        start, goal = (
            end._mapped(self._scale[:-1], -(self._origin * self._scale)[:-1])
            for end in (trip.start, trip.goal)
        )
        goal_free = max(trip.goal_free - first, 0.0) / horizon
        self._graph = CellGraph(start, goal, goal_free, trip.metric.distance)
        shrink = max(_SHRINK * still.least_margin, 30 * THIN / float(self._scale[:-1].min()))
        shrink *= world.clearance > still.least_margin
        room = np.where(world._flat, max(still.least_margin, 4 * shrink), shrink)
        box = np.column_stack([world._free_box + np.array([-room, room]), [first, first + horizon]])
        box = (box - self._origin) * self._scale
        # A start that escapes is nearer to an obstacle than any cell reaches.
        escapes = world.escape and not still.free(trip.start.center[None], world.clearance)[0]
        self._can_go_on = world.dimension <= _MOST_AXES and not escapes
        self._can_go_on &= bool(np.ptp(box[:, :-1], axis=0).max() * _LONGEST_HORIZON > 1)
        if not settled:
            box[:, :-1] = box[:, :-1].clip(start.lower - 1.001, start.upper + 1.001)
        self._cover = Cover(box, self._is_wanted) if self._can_go_on else None
        always = Track(np.array([-np.inf]), np.array([np.inf]), np.zeros((1, 2, world.dimension)))
        walls = SolidMover("", still, np.array([world.lower, world.upper]), always)
        self._solids = InnerSolids([walls, *movers], (first, first + 2 * horizon), shrink)
        self._least_gain, self._gap = 4 * shrink + still.round_off, math.inf

    def improve(
        self, cutoff: float, gap: float, most_work: float, deadline: Deadline
    ) -> Track | None:
        """One round, which works to within `gap`. It returns the bound's own path, which may cut
        into obstacles; None if the bound has reached the `cutoff`, or can be made no better."""
        if not (cover := self._cover) or not self._can_go_on or len(cover.cells) > _MOST_CELLS:
            return None
        if gap >= self._gap:  # the same cells would give the same answer
            return None
        build = self._graph.to_horizon if self._settled else self._graph.to_goal
        network, incumbent = build(cover.cells, cover.portals()), Incumbent(gap, deadline)
        if not self._settled:
            incumbent.offer(Candidate(cutoff / self._horizon / (1 - gap), (), ()))
        # Paths through the cells that were not wanted, or that end after time 1, cost at least 1.
        beyond = math.inf if self._settled else 1.0
        steps = PrefixSearch(network, CostToGo.plain(network), incumbent).run(beyond)
        self.work += _WORK_A_CELL * len(cover.cells)
        while not (incumbent.proved or (self._settled and incumbent.best)):
            if deadline.expired or self.work > most_work:
                self._can_go_on = False
                break
            if (work := next(steps, None)) is None:
                break
            self.work += work
        if not self._settled or incumbent.bound == math.inf:
            self.bound = max(self.bound, incumbent.bound * self._horizon)
        if incumbent.best is None or not incumbent.best.path:
            return None
        points = np.array(incumbent.best.points) / self._scale + self._origin
        path = Track.through(np.maximum.accumulate(points[:, -1]), points[:, :-1])
        is_cut = self._can_go_on and any(self._cut(cover, path, gap / n, deadline) for n in _FINER)
        self._gap = math.inf if is_cut else gap
        return path

    def _cut(self, cover: Cover, path: Track, gap: float, deadline: Deadline) -> bool:
        """Take what the path runs into out of the cells. False if that changed nothing."""
        tolerance, is_changed = max(gap / self._scale[:-1].max(), self._least_gain), False
        for A, b, box in self._solids.grown(path, tolerance):
            if deadline.expired:
                break
            box = (box - self._origin) * self._scale
            is_changed |= cover.cut_out(A / self._scale, b - A @ self._origin, box)
        return is_changed

    def _is_wanted(self, cell: Cell) -> bool:
        return self._settled or self._graph.least_through(cell.corners) <= 1
