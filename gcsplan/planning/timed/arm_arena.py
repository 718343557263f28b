"""An arm among movers."""

import copy
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.freespace.moving.arms import movers_round
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.table import moved
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.goals import goals_for
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.proofs import Prover
from gcsplan.planning.arm.state import CellState
from gcsplan.planning.metric import metric_of
from gcsplan.planning.query import Query, movers_of
from gcsplan.robot.pose import Pose
from gcsplan.scene.model import Scene


class ArmArena:
    """An `Arena`, for the cell as the query's steps have left it."""

    index = None

    def __init__(self, cell: Workcell, scene: Scene, query: Query) -> None:
        self._cell, self._query, self._metric = cell, query, metric_of(scene)
        self._movers, handling = movers_of(scene, query), Handling(cell, query)
        self._arm = Prover(handling, self._metric, query).arm
        self._state = state = handling.state_after(query.done)
        # A step at rest does not look at the object that it handles, but movers must miss that too.
        self._loaded = handling.arm(state)
        self._forecasts: dict[float, Forecast] = {}
        self._gaps = gaps_to_movers(cell, query, state, self._movers)

    def space(self, points: Floats) -> JointSpace:
        """With meshes split as the first and last point need."""
        arm = self._arm
        for end in points[[0, -1]]:
            arm = examined(arm, end, Deadline())[0]
        return JointSpace(arm, points)

    def forecast(self, spare: float = 0.0) -> Forecast:
        if spare not in self._forecasts:
            query = self._query
            movers = movers_round(self._loaded, self._movers, self._gaps, spare, query.start_time)
            self._forecasts[spare] = Forecast(movers)
        return self._forecasts[spare]

    def places(self, end: object, near: Floats, deadline: Deadline) -> Floats:
        assert isinstance(end, ConvexSet | Pose)
        if isinstance(end, Point):
            return np.zeros((0, len(near)))
        return goals_for(self._arm, near, end, self._metric, deadline).points

    def blocker(self, point: Floats, time: float) -> str:
        query, clock = self._query, self._query.start_time + time
        there = tuple(
            moved(_named_shape(each), each.offset(clock))
            for each in self._movers
            if each.during[0] <= clock <= each.during[1]
        )
        arm = self._cell.arm(query.attached, (*query.obstacles, *there), self._state)
        collision = examined(arm, point, Deadline())[1]
        return collision.words if collision and collision.certain else ""


def gaps_to_movers(
    cell: Workcell, query: Query, state: CellState, movers: Sequence[MovingObstacle]
) -> Floats:
    """(bodies, movers): what may touch a mover is what might touch it if it stood still."""
    shapes = [_named_shape(each) for each in movers]
    whole = cell.arm(query.attached, (*query.obstacles, *shapes), state)
    owners = {id(each): at for at, each in enumerate(whole.obstacles, len(whole.bodies))}
    return whole.gaps[:, [owners[id(each)] for each in shapes]]


def _named_shape(mover: MovingObstacle) -> Obstacle:
    shape = copy.copy(mover.obstacle)
    shape.name = mover.name
    return shape
