"""The roadmap and the traffic that a fleet's robots share."""

import itertools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.moving.movers import PointMover
from gcsplan.planning.fleet.flight import Margins
from gcsplan.planning.fleet.missions import ROUNDING, LonePlanner, Mission
from gcsplan.planning.fleet.schedule import Schedule, Trip
from gcsplan.planning.timed.lattice import _add
from gcsplan.planning.timed.roadmap import Roadmap, lattice_roadmap, lattice_step, wrong_lanes
from gcsplan.planning.timed.search import TimedSearch
from gcsplan.planning.timed.traffic import Traffic

FEW = 60  # robots, for which a finer roadmap is worth its time
# In separations: a step at which neighbours on the lattice pass each other, and a finer one.
_STEP, _FINE_STEP = 1.05, 0.6
_MOST_VERTICES, _MOST_ON_A_MAP, _MOST_FINE_VERTICES = 20_000, 150_000, 6_000
_DETOUR = 1.15  # a way on the roadmap that is this much longer than the bound may miss a passage
_CELL = 2.0  # of the traffic's grid, in separations


class Ground:
    """A roadmap on which every robot can reach its places. Each `refinement` halves the step.

    `travel` has the robots' lower bounds, and `cut_off` lists those for which it has no way after
    all. Raises NoPlanError if it is proved of one that there is none.
    """

    def __init__(
        self,
        missions: Sequence[Mission],
        index: ObstacleIndex,
        separation: Floats,
        lone: LonePlanner,
        travel: Floats,
        deadline: Deadline,
        refinement: int,
    ) -> None:
        self._missions, self._index, self._separation = missions, index, separation
        self._places = [np.array([m.start, *(s.point for s in m.stages)]) for m in missions]
        world, lines = index.world, list[Floats]()
        self._width = float(separation[~world._flat].min())
        most = (_MOST_VERTICES if world._grid is None else _MOST_ON_A_MAP) * 4**refinement
        step = lattice_step(world, _STEP * self._width / 2**refinement, most)
        if len(missions) <= FEW and not refinement:
            step = min(step, lattice_step(world, _FINE_STEP * self._width, _MOST_FINE_VERTICES))
        self.roadmap = self._roadmap(step, lines)
        travel = travel * (world.dimension == 2)  # in space the bounds are too weak to tell
        # Where the lattice misses a passage, the robot's own shortest path shows the way.
        for robot, start, goal in self._hindered(travel):
            if deadline.expired:
                break
            ends = self.roadmap.points[[start, goal]]
            found = lone.path(ends[0], ends[1], missions[robot], deadline).waypoints
            lines += [] if found is None else [np.asarray(found)]
            if len(lines) & (len(lines) - 1) == 0 and len(missions) > FEW:
                self.roadmap = self._roadmap(step, lines)
                if not self._hindered(travel):
                    break
        if lines:
            self.roadmap = self._roadmap(step, lines)
        self.cut_off = sorted({robot for robot, *_ in self._hindered(0 * travel)})

    def schedule(self, movers: Sequence[PointMover], margins: Margins) -> Schedule:
        """An empty one."""
        share, lag, slack, room = margins
        index, roadmap = self._index, self.roadmap
        cell = max(_CELL * self._width, 1.5 * roadmap.step)
        traffic = Traffic(index.free_lower, index.free_upper, cell, slack)
        for mover in movers:
            _add(traffic, mover, -slack)
        lanes = wrong_lanes(roadmap, index, self._width) if index.world.dimension == 2 else None
        search, errands = TimedSearch(roadmap, traffic, index, lanes), []
        for mission, vertices in zip(self._missions, self._vertices(), strict=True):
            trips = []
            for stage, (start, goal) in zip(
                mission.stages, itertools.pairwise(vertices), strict=True
            ):
                own = search
                if stage.is_straight:
                    own, start, goal = search.along(*roadmap.points[[start, goal]]), 0, 1
                speed, wait = share * stage.speed, stage.wait or 0.0
                wait += 2 * lag * (stage is not mission.stages[-1])
                trips.append(Trip(own, start, np.array([goal]), speed, wait, stage.is_straight))
            errands.append(trips)
        return Schedule(search, errands, self._separation * (1 + room - 2 * ROUNDING), lag)

    def _roadmap(self, step: float, lines: Sequence[Floats]) -> Roadmap:
        is_sparse = len(self._missions) > FEW or self._index.world.dimension == 3
        return lattice_roadmap(self._index, step, np.concatenate(self._places), lines, is_sparse)

    def _vertices(self) -> list[list[int]]:
        cuts = np.cumsum([len(each) for each in self._places])[:-1]
        return [each.tolist() for each in np.split(self.roadmap.ends, cuts)]

    def _hindered(self, travel: Floats) -> list[tuple[int, int, int]]:
        """Each robot and two vertices that the roadmap does not join, or only by a long way."""
        from scipy.sparse import csgraph, csr_array

        roadmap, found = self.roadmap, []
        edges = np.ones(len(roadmap.targets), np.int8), roadmap.targets, roadmap.first
        graph = csr_array(edges, shape=(len(roadmap.points),) * 2)
        parts = csgraph.connected_components(graph, directed=False)[1]
        traffic = Traffic(roadmap.points[0], roadmap.points[0], 1.0)
        search = TimedSearch(roadmap, traffic, self._index)
        for robot, (mission, vertices) in enumerate(
            zip(self._missions, self._vertices(), strict=True)
        ):
            for stage, (start, goal) in zip(
                mission.stages, itertools.pairwise(vertices), strict=True
            ):
                is_hindered = parts[start] != parts[goal] and not stage.is_straight
                if travel[robot] and not (is_hindered or mission.lone) and len(travel) <= FEW:
                    time = search.times_to_go(np.array([goal]), stage.speed)[start]
                    is_hindered = time > _DETOUR * travel[robot] + roadmap.step / np.min(
                        stage.speed
                    )
                found += [(robot, start, goal)] * bool(is_hindered)
        return found
