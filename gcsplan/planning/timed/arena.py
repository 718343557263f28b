"""What planning in time asks of a kind of scene, for one query."""

from collections.abc import Sequence
from typing import Protocol

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import FreeSpace
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.movers import PointMover


class Arena(Protocol):
    """A robot's still surroundings and its movers, on a clock that reads 0 as the query starts."""

    @property
    def index(self) -> ObstacleIndex | None:
        """The still obstacles if the robot is a point, whose movers are then all `PointMover`s."""

    def space(self, points: Floats) -> FreeSpace:
        """What is free of the still obstacles, for motions through these points (n, d)."""

    def forecast(self, spare: float = 0.0) -> Forecast:
        """With `spare` metres added to the clearance."""

    def places(self, end: object, near: Floats, deadline: Deadline) -> Floats:
        """Points (n, d) of a start or goal that are free of the still obstacles, if found."""

    def blocker(self, point: Floats, time: float) -> str:
        """What is wrong with being there at that time, as a clause; "" unless that is certain."""


def point_movers(forecast: Forecast) -> Sequence[PointMover]:
    """Those of an arena that has an `index`."""
    return forecast.movers  # type: ignore[return-value]
