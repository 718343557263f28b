"""The postures in which an arm could arrive at its job's places."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.collision.postures import are_free
from gcsplan.gcs.metric import Metric
from gcsplan.planning.arm.bounds import Place
from gcsplan.planning.arm.courses import nearest_posture
from gcsplan.planning.arm.goals import postures_in, with_other_turns, within_limits
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.postures import Postures, PostureSearch, distinct, varied
from gcsplan.planning.arm.state import CellState
from gcsplan.robot.pose import Pose
from gcsplan.robot.pose_goals import PoseGoals
from gcsplan.robot.reach import beyond_reach

_IN_ALL, _MOST, _FEWEST = 64, 16, 2  # postures of all the places together; and of one
_APART = 0.35  # radians between two of them, since neighbours fare alike
_ONWARD = np.array([[0.25], [0.5], [0.75], [1.0]])  # shares of the way to the next place
_MOST_LOOKING_ON = 4  # places at once


class Arrivals:
    def __init__(self, handling: Handling, metric: Metric) -> None:
        self._handling, self._metric = handling, metric
        self._searches: dict[CellState, PostureSearch] = {}

    def search(self, state: CellState) -> PostureSearch:
        if state not in self._searches:
            self._searches[state] = PostureSearch(self._handling.arm(state), self._metric)
        return self._searches[state]

    def at(self, state: CellState, places: Sequence[Place], near: Floats) -> list[Postures]:
        """All that are found for each place, for an arm that comes from `near`."""
        arm, none = self._handling.arm(state), Postures(near[None][:0], near[None][:0])
        poses = [each for each in places if isinstance(each, Pose)]
        poses = [each for each in poses if beyond_reach(arm.robot, each) <= 0]
        solved = dict(zip(map(id, poses), self.search(state).near(poses, near), strict=True))
        random = np.random.default_rng(0)
        return [
            solved.get(id(each), none)
            if isinstance(each, Pose)
            else postures_in(arm, within_limits(arm.robot, each), near, self._metric, random)
            for each in places
        ]

    def chosen(
        self,
        state: CellState,
        place: Place,
        free: Floats,
        near: Floats,
        following: Place | None,
        places: int,
    ) -> Floats:
        """A varied few of one place's free postures, fewer the more `places` there are. If it
        leaves the arm some freedom, also those nearest to the way on to the `following` one."""
        arm, most = self._handling.arm(state), min(max(_IN_ALL // places, _FEWEST), _MOST)
        found = varied(distinct(free, _APART), most, (most + 1) // 2)
        turned = with_other_turns(arm, found[:1], near, self._metric)[: 1 + most // 4]
        found = distinct(np.concatenate([found, turned]))
        goals = PoseGoals(arm.robot, place, [place.matrix]) if isinstance(place, Pose) else None
        is_loose = goals.leaves_freedom if goals else (place.upper > place.lower).any()  # type: ignore[union-attr]
        if following is None or places > _MOST_LOOKING_ON or not is_loose:
            return found
        if (onward := nearest_posture(arm.robot, self._metric, following, found[0])) is None:
            return found
        aims = near + _ONWARD * (onward - near)
        if goals is None:
            more = np.array([nearest_posture(arm.robot, self._metric, place, aim) for aim in aims])
        else:
            more, met = self.search(state).wary.solved(goals, found[[0] * len(aims)], None, aims)
            more = more[met]
        return distinct(np.concatenate([found, more[are_free(arm, more)]]))
