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
# Swings through the null space: their radians in all, and in a step; and their pace.
_SWINGS, _SWING_STEP, _SWING_PACE = np.array([0.3, 0.7, 1.4, 2.8]), 0.2, 0.25
_SLIDES = 3  # of the solver, in a step
_STEPS_BACK = 6  # from where it got stuck, at which a late swing begins
_MOST_OBSTACLES = 8  # that are swung round one after another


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
        begun = [Trace(start[None], np.zeros(1)) for start in starts]
        return self._continued(courses, begun, 0 * starts)

    def swung(self, course: Course, stuck: Trace) -> Trace:
        """More tries at a course on which the least motion is `stuck`: the spare joints swing to
        either side, from the beginning or from shortly before. The shortest that gets through, or
        else the one that gets furthest."""
        goals, random = PoseGoals(self._space.arm.robot, course.kind, []), np.random.default_rng(0)
        for _ in range(_MOST_OBSTACLES * goals.leaves_freedom):
            kept = sorted({1, max(len(stuck.points) - _STEPS_BACK, 1)}) * 2 * len(_SWINGS)
            ways = random.normal(size=(len(kept) // 2, stuck.points.shape[1]))
            ways *= (_SWINGS.repeat(len(ways) // len(_SWINGS)) / norms(ways))[:, None]
            begun = [Trace(stuck.points[:count], stuck.shares[:count]) for count in kept]
            found = self._continued([course] * len(kept), begun, np.concatenate([ways, -ways]))
            if through := [each for each in found if each.attempt is None]:
                return min(through, key=lambda each: self._metric.cost(each.points))
            furthest = max(found, key=lambda each: each.shares[-1])
            if np.count_nonzero(furthest.shares > stuck.shares[-1]) < _STEPS_BACK / 2:
                break
            stuck = furthest
        return stuck

    def _continued(
        self, courses: Sequence[Course], begun: Sequence[Trace], swings: Floats
    ) -> list[Trace]:
        """Each first swings as far as its row of `swings` is long, and at first about that way."""
        arm, counts = self._space.arm, np.array([len(each) for each in courses])
        whole, firsts = _end_to_end(courses), (counts + 1).cumsum() - counts - 1
        goals = PoseGoals(arm.robot, whole.kind, [])
        sizes = np.maximum(whole.lengths / _METRES, norms(whole.turns) / _RADIANS)
        points, shares = ([list(each[k]) for each in begun] for k in range(2))  # type: ignore[arg-type]
        paces, going, attempts = np.ones(len(begun)), np.arange(len(begun)), dict[int, Floats]()
        while len(going):
            here, done = (
                np.array([each[k][-1] for k in going.tolist()]) for each in (points, shares)
            )
            pieces, is_swinging = done.astype(np.intp), swings[going].any(axis=1)
            fastest = np.where(is_swinging, _SWING_PACE, 1.0)
            paces[going], left = np.minimum(paces[going], fastest), pieces + 1 - done
            parts = np.ceil(
                left * np.maximum(sizes[firsts[going] + pieces], 1) / paces[going] - 1e-6
            )
            ahead = np.where(parts > 1, done + left / np.maximum(parts, 1), pieces + 1)
            goals.targets, which = whole.poses(firsts[going] + ahead), np.arange(len(going))
            near, later = here.copy(), swings[going]
            if is_swinging.any():
                step, later = _swing(goals.rows(here, which).normals, later)
                near += step * (paces[going] / fastest)[:, None]
            # A corner that is a posture is made for evenly.
            ends = {}
            for row, k in enumerate(going.tolist()):
                if (end := courses[k].postures.get(pieces[row] + 1)) is not None:
                    ends[row] = end + turns_towards(arm.robot, end, here[row])
                    near[row] += (ends[row] - here[row]) / max(parts[row], 1)
            found, met = self._solver.solved(goals, here, which, near, _SLIDES)
            for row in (row for row in ends if parts[row] <= 1):
                found[row] = ends[row]
            is_smooth = met & (norms(found - here) <= JUMP)
            good = is_smooth & are_free(arm, found)
            for row in np.flatnonzero(good).tolist():
                points[going[row]].append(found[row])
                shares[going[row]].append(ahead[row])
            swings[going[good]] = later[good]
            paces[going] *= np.where(good, 1.5, 0.5)
            least = np.where(is_smooth, _LEAST_BLOCKED_PACE * fastest, _LEAST_PACE)
            is_open = np.where(good, ahead, done) < counts[going]
            is_stuck = is_open & ((~good & (paces[going] < least)) | self._deadline.expired)
            attempts |= dict(zip(going[is_stuck].tolist(), found[is_stuck], strict=True))
            going = going[is_open & ~is_stuck]
        return [
            Trace(np.array(points[k]), np.array(shares[k]), attempts.get(k))
            for k in range(len(begun))
        ]


def _swing(normals: Floats, swings: Floats) -> tuple[Floats, Floats]:
    """One step of each swing within the null space of its rows (n, m, d), and what is left."""
    ways = swings - (np.linalg.pinv(normals) @ normals @ swings[..., None])[..., 0]
    ways, lengths = ways / np.maximum(norms(ways), 1e-300)[:, None], norms(swings)[:, None]
    steps = np.minimum(lengths, _SWING_STEP)
    return ways * steps, ways * (lengths - steps)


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
