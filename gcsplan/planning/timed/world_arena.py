"""A robot that is a point or a ball, among movers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.ends import free_points
from gcsplan.freespace.growth.workspace import Workspace
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.movers import movers_in
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import ConvexSet
from gcsplan.planning.query import Query, movers_of
from gcsplan.scene.model import Scene


class WorldArena:
    """An `Arena`."""

    def __init__(self, scene: Scene, index: Callable[[], ObstacleIndex], query: Query) -> None:
        assert scene.world is not None
        self._world, self._index, self._query = scene.world, index, query
        self._movers = movers_of(scene, query)
        self._forecasts: dict[float, Forecast] = {}

    @cached_property
    def index(self) -> ObstacleIndex:
        return self._index()

    def space(self, points: Floats) -> Workspace:
        return Workspace(self.index)

    def forecast(self, spare: float = 0.0) -> Forecast:
        if spare not in self._forecasts:
            movers = movers_in(self._world, self._movers, spare, self._query.start_time)
            self._forecasts[spare] = Forecast(movers)
        return self._forecasts[spare]

    def places(self, end: object, near: Floats, deadline: Deadline) -> Floats:
        assert isinstance(end, ConvexSet)
        points = free_points(self.index, end)
        return np.asarray(points[end._violation(points) <= self.index.round_off])

    def blocker(self, point: Floats, time: float) -> str:
        conflict = self.forecast().first_conflict(Track.resting(point, time, time))
        if conflict is None:
            return ""
        clearance = self._world.clearance
        nearness = f"within the clearance of {clearance:g} of" if clearance else "inside"
        return f"it is {nearness} {conflict.label}"
