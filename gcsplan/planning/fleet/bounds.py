"""A fleet's lower bound: no robot arrives before it could if it were alone."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError
from gcsplan.freespace.bounds.outlines import outline_space, shortest_in_outline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.timing import OutOfTimeError
from gcsplan.geometry import Point
from gcsplan.job.steps import single_steps
from gcsplan.planning.fleet.missions import LonePlanner, Mission
from gcsplan.planning.metric import time_metric
from gcsplan.planning.query import Options
from gcsplan.regions.region_space import RegionSpace
from gcsplan.trajectory.least_time import least_time_over
from gcsplan.trajectory.limits import gauge

# The outline has as many chords to a turn as this much work allows, in corners times robots.
_WORK, _SIDES = 400_000, (8, 96)
_MOST_CORNERS = 50_000


class LoneBounds:
    """`travel[k]` is at most the time that any free path of robot k takes at full speed.

    It begins as that of the straight line. In the plane it is raised to the shortest path within
    an outline that holds all of free space, and in space if a world gap is asked for.
    """

    def __init__(
        self,
        missions: Sequence[Mission],
        index: ObstacleIndex,
        lone: LonePlanner,
        options: Options,
        goals_free: Floats,
    ) -> None:
        self._goals_free = goals_free
        self._missions, self._world, self._lone = missions, index.world, lone
        self._options = replace(options, progress=None)
        self.travel = np.array([_straight(each) for each in missions])
        starts, ends = np.array(
            [[each.start, each.stages[-1].point] for each in missions]
        ).swapaxes(0, 1)
        is_hidden = ~index.clear(starts, ends, index.margin - index.round_off)
        self._open = [k for k in np.flatnonzero(is_hidden).tolist() if not missions[k].lone]
        self._outlines: dict[bytes, RegionSpace | None] = {}
        self._arrivals: dict[bool, Floats] = {}

    def arrivals(self, is_smooth: bool) -> Floats:
        """The least for each robot: with its waits, from rest to rest if it is smoothed, and not
        while a mover will yet take its goal."""
        if is_smooth not in self._arrivals:
            pairs = zip(self._missions, self.travel.tolist(), strict=True)
            found = [_arrival(mission, travel, is_smooth) for mission, travel in pairs]
            self._arrivals[is_smooth] = np.maximum(found, self._goals_free)
        return self._arrivals[is_smooth]

    def tighten(self, deadline: Deadline) -> None:
        """Robot by robot, from where the last call left off."""
        is_planar = self._world.dimension == 2 and not self._world._flat.any()
        if not is_planar and self._options.world_gap is None:
            return
        with contextlib.suppress(OutOfTimeError):
            while self._open and not deadline.expired:
                mission, found = self._missions[robot := self._open[-1]], 0.0
                with contextlib.suppress(SolverError):
                    if is_planar:
                        found = self._in_outline(mission, deadline)
                    else:
                        share = deadline.within(2 * deadline.remaining / len(self._open))
                        found = self._lone.least_time(mission, self._options, share)
                self.travel[robot], self._arrivals = max(self.travel[robot], found), {}
                if not deadline.expired:
                    self._open.pop()

    def _in_outline(self, mission: Mission, deadline: Deadline) -> float:
        """Speeds that differ by a factor share their shortest paths."""
        metric = time_metric(mission.limits, 2)
        pace = float(metric.scale[0])
        metric = replace(metric, scale=metric.scale / pace)
        if (key := metric.distance.encode() + metric.scale.tobytes()) not in self._outlines:
            from gcsplan.freespace.plane.eroded_area import ErodedArea

            world, self._outlines[key] = self._world, None
            corners = world._map_corners + world._complexity(8)
            if corners <= _MOST_CORNERS:
                sides = int(np.clip(_WORK / (corners + 1) / len(self._missions), *_SIDES)) // 8 * 8
                del self._outlines[key]  # so that a later call tries again if time runs out
                area = ErodedArea(world).outer_in_time(None, deadline, sides)
                self._outlines[key] = outline_space(area, world._noise, metric, deadline)
        if (space := self._outlines[key]) is None:
            return 0.0
        ends = Point(mission.start), Point(mission.stages[-1].point)
        return pace * shortest_in_outline(space, *ends, 1e-6, deadline)[0]


def _arrival(mission: Mission, travel: float, is_smooth: bool) -> float:
    if is_smooth:
        metric = time_metric(mission.limits, len(mission.start))
        travel = least_time_over(travel, mission.limits, metric.scale, metric.distance)
    return travel + sum(each.wait or 0.0 for each in single_steps(mission.robot.steps))


def _straight(mission: Mission) -> float:
    """With steps, the lone plan's bound over every order and choice."""
    goal = mission.start if mission.robot.goal is None else mission.robot.goal
    straight = float(gauge(goal - mission.start, mission.speed))
    return max(straight, (mission.lone and mission.lone.world_bound) or 0.0)
