"""Free postures at poses: inverse kinematics from many seeds, and then out of collision."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.constraint import Collisions
from gcsplan.freespace.collision.postures import are_free
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.kernels.arm.tables import GAIN, SLIDES, VARIABLE
from gcsplan.planning.arm.bounds import turns_towards
from gcsplan.robot.inverse import Solver
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.robot.pose_goals import PoseGoals, kind_of_pose

_SEEDS, _FEWEST_SEEDS, _ALL_SEEDS = 40, 10, 320  # of a pose, and of all poses together
_DISTINCT = 0.05  # radians
_WARY_STEP = 0.2  # radians, among obstacles
_NEARLY_A_TURN = 5.5  # radians
_MOST_FREED = 6  # of a pose's solutions, that are slid among the obstacles


class Postures(NamedTuple):
    """Solutions (n, joints) for one pose, the nearest first: those that are `free`, and those that
    were `rejected` since they collide or break another constraint."""

    free: Floats
    rejected: Floats


class PostureSearch:
    """Each call of `near` draws new seeds, the same in every run."""

    def __init__(self, arm: Arm, metric: Metric) -> None:
        self._arm, self._metric, self._random = arm, metric, np.random.default_rng(0)
        self._solver = Solver(arm.robot, metric.scale, arm.constraints)
        self._wraps = _may_wrap(arm.robot)
        self._roving = Solver(arm.robot, metric.scale, arm.constraints, unlimited=self._wraps)
        everything = (Collisions(arm), *arm.constraints)
        self.wary = Solver(arm.robot, metric.scale, everything, longest=_WARY_STEP)

    def near(self, poses: Sequence[Pose], start: Floats, seeds: int = _SEEDS) -> list[Postures]:
        """For each pose, solutions that are locally nearest to `start`, and a spread of others."""
        kinds: dict[object, list[int]] = {}
        for index, pose in enumerate(poses):
            kinds.setdefault(kind_of_pose(pose), []).append(index)
        found: dict[int, Postures] = {}
        each = max(min(seeds, _ALL_SEEDS // max(len(poses), 1)), _FEWEST_SEEDS)
        for members in kinds.values():
            goals = PoseGoals(
                self._arm.robot, poses[members[0]], [poses[k].matrix for k in members]
            )
            found |= dict(zip(members, self._solved(goals, start, each), strict=True))
        return [found[index] for index in range(len(poses))]

    def freed(self, pose: Pose, values: Floats) -> Floats | None:
        """The nearest free solution that is found by sliding from one that collides."""
        spread = np.linspace(0, 1.0, _FEWEST_SEEDS)[:, None] ** 2
        seeds = values + spread * self._random.normal(size=(len(spread), len(values)))
        goals = PoseGoals(self._arm.robot, pose, [pose.matrix])
        if not goals.leaves_freedom:
            return None
        points, met = self.wary.solved(goals, self._solver.solved(goals, seeds)[0], None, values)
        points = points[met & are_free(self._arm, points)]
        return points[costs_from(values, points, self._metric).argmin()] if len(points) else None

    def _solved(self, goals: PoseGoals, start: Floats, each: int) -> list[Postures]:
        count = len(goals.targets)
        which = np.arange(count).repeat(each)
        points, met = self._roving.solved(goals, self._seeds(start, count, each), which)
        if self._wraps.any():
            points, met = self._solver.solved(goals, self._wrapped(points, start), which)
        # The start itself may be good enough.
        stays = np.flatnonzero(goals.rows(np.tile(start, (count, 1)), np.arange(count)).met)
        points = np.concatenate([np.tile(start, (len(stays), 1)), points[met]])
        points, which = self._nearest_first(points, np.append(stays, which[met]), start)
        if is_loose := len(points) > 0 and goals.leaves_freedom:
            points, which = self._with_slid(self._solver, goals, points, which, slice(None), start)
        free = are_free(self._arm, points)
        if is_loose and (chosen := _worth_freeing(which, free)).any():
            points, which = self._with_slid(self.wary, goals, points, which, chosen, start)
            free = are_free(self._arm, points)
        return [
            Postures(*(distinct(points[(which == k) & (free == side)]) for side in (True, False)))
            for k in range(count)
        ]

    def _with_slid(
        self,
        solver: Solver,
        goals: PoseGoals,
        points: Floats,
        which: Ints,
        chosen: Bools | slice,
        start: Floats,
    ) -> tuple[Floats, Ints]:
        """The points, and copies of the chosen that have moved through the null space."""
        slid, met = solver.solved(goals, points[chosen], which[chosen], start)
        both = np.concatenate([points, slid[met]]), np.append(which, which[chosen][met])
        return self._nearest_first(*both, start, 1e-3 if solver is self.wary else _DISTINCT)

    def _seeds(self, start: Floats, count: int, each: int) -> Floats:
        """For each pose: the start, some that lie ever farther from it, and the rest anywhere."""
        seeds = self._random.uniform(*self._arm.robot._sampled_range, (count, each, len(start)))
        shares = np.minimum(np.linspace(0, 1.6, each), 1.0)[:, None]
        return np.asarray(start + shares * (seeds - start)).reshape(-1, len(start))

    def _wrapped(self, points: Floats, start: Floats) -> Floats:
        """With whole turns that bring joints within their limits. Where several do, every other
        point takes the one nearest to the start."""
        robot, turn = self._arm.robot, 2 * np.pi
        turns = np.round((start - points) / turn) * (np.arange(len(points)) % 2 == 0)[:, None]
        fewest, most = (
            np.ceil((robot.lower - points) / turn),
            np.floor((robot.upper - points) / turn),
        )
        return np.where(
            self._wraps & (fewest <= most), points + turn * turns.clip(fewest, most), points
        )

    def _nearest_first(
        self, points: Floats, which: Ints, start: Floats, apart: float = _DISTINCT
    ) -> tuple[Floats, Ints]:
        """By pose, and then by distance, without those that are all but the same as the last."""
        points = points + turns_towards(self._arm.robot, points, start)
        order = np.lexsort((costs_from(start, points, self._metric), which))
        points, which = points[order], which[order]
        kept = np.ones(len(points), dtype=bool)
        kept[1:] = (norms(np.diff(points, axis=0)) > apart) | (np.diff(which) > 0)
        return points[kept], which[kept]


def _may_wrap(robot: Robot) -> Bools:
    """The joints whose limits span nearly a whole turn, or more. A solver that is stopped by one of
    those limits would find its answer just beyond it, and so a turn back."""
    joints, gains = robot._kinematics.joints[1:], robot._kinematics.mounts[1:, GAIN]
    others = joints[(joints[:, SLIDES] > 0) | (gains != gains.round()), VARIABLE]
    spans = robot.upper - robot.lower
    are_wide = np.isfinite(spans) & (spans > _NEARLY_A_TURN)
    return np.asarray(are_wide & ~np.isin(np.arange(len(spans)), others))


def _worth_freeing(which: Ints, free: Bools) -> Bools:
    """For each pose whose nearest solution collides: its first free one, and the first few before
    that. The solutions are in order."""
    firsts = np.searchsorted(which, which)
    frees_before = free.cumsum() - free - (free.cumsum() - free)[firsts]
    ranks = np.arange(len(which)) - firsts
    return np.asarray((frees_before == 0) & ~free[firsts] & (free | (ranks < _MOST_FREED)))


def costs_from(start: Floats, points: Floats, metric: Metric) -> Floats:
    """Of the straight moves."""
    return distances(metric.distance, (points - start) * metric.scale)


def distinct(points: Floats, apart: float = _DISTINCT) -> Floats:
    """Without those that are nearer than `apart` to an earlier one that is kept."""
    offsets = points[:, None] - points
    are_near, kept = np.triu(dots(offsets, offsets) < apart**2, 1), np.ones(len(points), dtype=bool)
    for index in np.flatnonzero(are_near.any(axis=1)).tolist():
        if kept[index]:
            kept &= ~are_near[index]
    return np.asarray(points[kept])


def varied(points: Floats, count: int, first: int) -> Floats:
    """At most `count` of the points, in their order: the `first` few, and then each time the one
    that is farthest from all those taken. The nearest may all be cut off by one obstacle."""
    if len(points) <= count:
        return points
    taken = list(range(first))
    apart = norms(points[:, None] - points[taken]).min(axis=1)
    while len(taken) < count:
        taken.append(int(apart.argmax()))
        apart = np.minimum(apart, norms(points - points[taken[-1]]))
    return points[sorted(set(taken))]
