"""Following straight courses by inverse kinematics, in short steps and with no joint's jump.

Many are followed side by side. Each step is the least motion that reaches the next pose and keeps
the constraints, so an arm with joints to spare swings them out of an obstacle's way.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.postures import are_free
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.gcs.metric import Metric
from gcsplan.planning.arm.bounds import turns_towards
from gcsplan.robot.course import Course
from gcsplan.robot.inverse import Solver
from gcsplan.robot.pose_goals import PoseGoals

_METRES, _RADIANS = 0.025, 0.15  # of the tool, in a step
JUMP = 0.3  # radians; a step that moves the joints more is tried again, half as long
_LEAST_PACE, _LEAST_BLOCKED_PACE = 1 / 64, 1 / 4  # of a full step
_SWINGS, _SWING_PACE, _SWING = 12, 0.4, 0.16  # tries; their steps; radians through the null space


class Trace(NamedTuple):
    """Free postures (n, joints) on a course, at `shares` of it from 0 to the number of its pieces.
    Each corner is among them. If it got stuck, `attempt` is the posture that failed next."""

    points: Floats
    shares: Floats
    attempt: Floats | None = None

    def backwards(self) -> "Trace":
        return Trace(self.points[::-1], self.shares[-1] - self.shares[::-1])


class Tracker:
    """For courses of one kind."""

    def __init__(self, space: JointSpace, metric: Metric, deadline: Deadline) -> None:
        self._space, self._metric, self._deadline = space, metric, deadline
        self._solver = Solver(space.arm.robot, metric.scale, space.constraints, longest=0.25)

    def followed(self, courses: Sequence[Course], starts: Floats) -> list[Trace]:
        """From postures (n, joints) at their beginnings."""
        return self._followed(courses, starts, None)

    def swung(self, course: Course, start: Floats, stuck: Trace) -> Trace:
        """Another try at a course on which the least motion is `stuck`: the spare joints make for
        postures on all sides from the beginning. The shortest to get through, or `stuck`."""
        robot = self._space.arm.robot
        if not PoseGoals(robot, course.kind, []).leaves_freedom:
            return stuck
        ways = np.random.default_rng(0).normal(size=(_SWINGS // 2, len(start)))
        ways *= (np.linspace(0.8, 4.0, len(ways)) / norms(ways))[:, None]
        starts = np.tile(start, (_SWINGS, 1))
        found = self._followed([course] * _SWINGS, starts, start + np.concatenate([ways, -ways]))
        through = (each for each in found if each.attempt is None)
        return min(through, key=lambda each: self._metric.cost(each.points), default=stuck)

    def _followed(
        self, courses: Sequence[Course], starts: Floats, aims: Floats | None
    ) -> list[Trace]:
        arm, counts = self._space.arm, np.array([len(each) for each in courses])
        whole, firsts = _end_to_end(courses), (counts + 1).cumsum() - counts - 1
        goals = PoseGoals(arm.robot, whole.kind, [])
        longest = 1 / np.maximum(
            np.maximum(whole.lengths / _METRES, norms(whole.turns) / _RADIANS), 1
        )
        fastest = 1.0 if aims is None else _SWING_PACE
        here, shares, paces = starts.copy(), np.zeros(len(starts)), np.full(len(starts), fastest)
        trails = [[(start, 0.0)] for start in starts]
        attempts: dict[int, Floats] = {}
        going = np.arange(len(starts))
        while len(going):
            pieces = shares[going].astype(np.intp)
            left, step = pieces + 1 - shares[going], paces[going] * longest[firsts[going] + pieces]
            parts = np.ceil(left / step - 1e-6)
            ahead = np.where(parts > 1, shares[going] + left / np.maximum(parts, 1), pieces + 1)
            ends = [
                courses[k].postures.get(at + 1)
                for k, at in zip(going.tolist(), pieces, strict=True)
            ]
            near = self._near(here[going], None if aims is None else aims[going], ends, parts)
            goals.targets = whole.poses(firsts[going] + ahead)
            found, met = self._solver.solved(goals, here[going], np.arange(len(going)), near, 3)
            for row in np.flatnonzero(parts <= 1):
                if (end := ends[row]) is not None:
                    found[row] = end + turns_towards(arm.robot, end, found[row])
            is_smooth = met & (norms(found - here[going]) <= JUMP)
            good = is_smooth & are_free(arm, found)
            here[going[good]], shares[going[good]] = found[good], ahead[good]
            paces[going] = np.minimum(paces[going] * np.where(good, 1.5, 0.5), fastest)
            least = np.where(is_smooth, _LEAST_BLOCKED_PACE * fastest, _LEAST_PACE)
            is_stuck = (~good & (paces[going] < least)) | self._deadline.expired
            for k, point, share in zip(going[good], found[good], ahead[good], strict=True):
                trails[k].append((point, share))
            is_open = shares[going] < counts[going]
            attempts |= dict(zip(going[is_stuck & is_open], found[is_stuck & is_open], strict=True))
            going = going[~is_stuck & is_open]
        return [
            Trace(np.array([at for at, _ in each]), np.array([s for _, s in each]), attempts.get(k))
            for k, each in enumerate(trails)
        ]

    def _near(
        self, here: Floats, aims: Floats | None, ends: Sequence[Floats | None], parts: Floats
    ) -> Floats:
        """Where the spare joints make for in one step: evenly to the `ends` of their pieces if
        those are given, or else a little towards the `aims`, or else nowhere."""
        near = here.copy()
        if aims is not None:
            near += (aims - here) * (_SWING / np.maximum(norms(aims - here), _SWING))[:, None]
        for row, end in enumerate(ends):
            if end is not None and (aims is None or parts[row] < 8):
                way = end + turns_towards(self._space.arm.robot, end, here[row]) - here[row]
                near[row] = here[row] + way / max(parts[row], 1)
        return near


def _end_to_end(courses: Sequence[Course]) -> Course:
    """As one course, with a piece that is never used after each."""
    if len(courses) == 1:
        return courses[0]
    return replace(
        courses[0],
        positions=np.concatenate([each.positions for each in courses]),
        rotations=np.concatenate([each.rotations for each in courses]),
        turns=np.concatenate([part for each in courses for part in (each.turns, np.zeros((1, 3)))])[
            :-1
        ],
    )


def pieces_of(trace: Trace) -> Ints:
    """For each leg between its postures."""
    return trace.shares[:-1].astype(np.intp)
