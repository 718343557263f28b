"""Short free lines from an arm's start to its goals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.postures import are_free
from gcsplan.freespace.growth.corridor import Corridor, CorridorProblem, Effort, refined
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.freespace.growth.routes import MOST_ROUNDS, best_corridors
from gcsplan.freespace.guides.trees import TreeGuides
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import Point
from gcsplan.planning.arm.goals import Goals
from gcsplan.robot.inverse import Solver
from gcsplan.robot.pose import Pose
from gcsplan.robot.pose_goals import PoseGoals

_EFFORT = Effort(worthwhile=1e-3, repairs=14, price=10.0, first_rounds=MOST_ROUNDS, patience=3.0)
# A line that is this much longer than the straight one gets one more search, up to the most.
_DETOUR_A_SEARCH, _MOST_SEARCHES = 0.025, 8
_GOAL_SLIDES = 3
_SAME_LENGTH = 1e-3  # relative; lines that differ by less are one route


class LineSearch:
    """`report` hears each free line. With `wanted`, the search goes on until one costs no more.

    For `most_samples`, see `TreeGuides`.
    """

    def __init__(
        self,
        start: Floats,
        goals: Goals,
        metric: Metric,
        deadline: Deadline,
        report: Callable[[Floats], object],
        wanted: float | None,
        most_samples: int | None = None,
    ) -> None:
        self.space = JointSpace(goals.arm, np.vstack([start, goals.points]))
        self._start, self._goals, self._metric, self._report = start, goals.points, metric, report
        self._task = CorridorProblem(
            self.space,
            metric.scale,
            Point(start),
            Point(goals.points[0]),
            deadline,
            effort=_EFFORT,
        )
        self._wanted, self._count = wanted, 1
        self._guides = TreeGuides(
            self.space, metric.scale, start, goals.points, deadline, self._wants_more, most_samples
        )

    def run(self, count: int, pose: Pose | None) -> list[Floats]:
        """Up to `count` distinct lines, the cheapest first, each proved free."""
        self._count, goals = count, self._goals
        direct = np.flatnonzero(self.space.clear(np.broadcast_to(self._start, goals.shape), goals))
        lines = [np.array([self._start, goals[index]]) for index in direct[:1]]
        for line in lines:
            self._offer(line)
        if not (len(direct) and direct[0] == 0 and count == 1):
            lines += [
                each.waypoints for each in best_corridors(self._task, self._guides, self._found)
            ]
            # A guide that could not be shortened in time is still an answer.
            lines += [] if (shortest := self._guides.shortest) is None else [shortest]
        lines.sort(key=self._task.length)
        if lines and pose is not None:
            lines[0] = self._with_goal_slid(lines[0], pose)
        if self._metric.distance == "max":
            lines = [self._in_time(line) for line in lines[: count + 1]]
        kept: list[Floats] = []
        for line in sorted(lines, key=self._metric.cost):
            if not any(
                np.isclose(self._task.length(line), self._task.length(other), _SAME_LENGTH)
                for other in kept
            ):
                kept.append(line)
        return kept[:count]

    def _found(self, corridor: Corridor) -> None:
        self._offer(corridor.waypoints)

    def _offer(self, line: Floats) -> None:
        self._guides.offer(line)
        self._report(line)

    def _wants_more(self, searches: int) -> bool:
        shortest = self._guides.shortest
        assert shortest is not None
        if self._wanted is not None and self._metric.cost(shortest) > self._wanted:
            return True
        straight = self._task.length(np.array([self._start, self._goals[0]]))
        detour = self._task.length(shortest) / max(straight, 1e-300) - 1
        return searches <= min(1 + detour / _DETOUR_A_SEARCH, _MOST_SEARCHES) + 4 * (
            self._count - 1
        )

    def _better(self, task: CorridorProblem, line: Floats, other: Floats) -> Floats:
        """`other`, refined, if that is free and shorter; else `line`."""
        corridor = refined(task, other, MOST_ROUNDS)
        if (
            corridor is None
            or not corridor.is_free
            or task.length(corridor.waypoints) >= task.length(line)
        ):
            return line
        return corridor.waypoints

    def _in_time(self, line: Floats) -> Floats:
        """Shortened again where the slowest joint sets the cost."""
        return self._better(replace(self._task, distance="max"), line, line)

    def _with_goal_slid(self, line: Floats, pose: Pose) -> Floats:
        """A pose may leave joints free; they move towards where the line comes from."""
        arm = self.space.arm
        goals = PoseGoals(arm.robot, pose, [pose.matrix])
        solver = Solver(arm.robot, self._metric.scale, self.space.constraints, longest=0.25)
        for _ in range(_GOAL_SLIDES if goals.leaves_freedom and len(line) > 2 else 0):
            if self._task.deadline.expired:
                break
            heading = line[-2] - line[-1]
            reaches = np.array([[1.0], [0.3], [0.1]]) / max(float(np.linalg.norm(heading)), 1e-300)
            near = line[-1] + np.vstack([line[0] - line[-1], reaches * heading])
            ends, met = solver.solved(goals, np.tile(line[-1], (len(near), 1)), None, near, 4)
            ends = ends[met][are_free(arm, ends[met])]
            options = [np.vstack([line[:-1], end]) for end in ends]
            best = min(options, key=self._task.length, default=line)
            if self._task.length(best) > (1 - _EFFORT.worthwhile) * self._task.length(line):
                break
            line = self._better(self._task, line, best)
        return line
