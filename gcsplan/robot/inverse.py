"""Inverse kinematics by damped least squares with inequalities, for many postures at once.

Each step is a small quadratic program. Its rows are the linearised pose, the joint limits, and the
tangent planes of any constraints. Those planes are the softest, so they act in the null space.
"""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.inverse import COMPLIANCE, LOWER, NORMAL, UPPER, nearest_steps
from gcsplan.robot.constraints.protocol import Planes, PostureConstraint
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.robot.pose_goals import PoseGoals, Rows

_LONGEST_STEP = 0.6  # radians
_STEPS, _SLIDES = 24, 8
_PULL = 0.6  # the share of the way to `near` that a sliding step asks for
_SETTLED = 1e-5  # radians; after a step this short, the error left is about its square
_SLID = 2e-3  # radians; sliding ends once all steps are this short
# Compliances. The least damping keeps a step finite at a singularity.
_LIMIT, _LEAST_DAMPING, _PLANE = 1e-11, 1e-9, 1e-3


class Solver:
    """Steps are short in the norm ‖weights · step‖, and at most `longest` radians. They keep to the
    `constraints` if they can, with `caution` times the usual margin. The joints that are
    `unlimited` may pass their limits."""

    def __init__(
        self,
        robot: Robot,
        weights: Floats,
        constraints: Sequence[PostureConstraint] = (),
        caution: float = 1.0,
        longest: float = _LONGEST_STEP,
        unlimited: Bools | bool = False,
    ) -> None:
        self._constraints, self._caution = constraints, caution
        self._lower = np.where(unlimited, -np.inf, robot.lower)
        self._upper = np.where(unlimited, np.inf, robot.upper)
        self._freedom = (weights.min() / weights) ** 2
        self._longest = longest

    def solved(
        self,
        goals: PoseGoals,
        seeds: Floats,
        which: Ints | None = None,
        near: Floats | None = None,
        slides: int = _SLIDES,
    ) -> tuple[Floats, Bools]:
        """What the seeds (n, d) converge to, and which of those meet their targets `which` (n,).

        With `near`, (n, d) or (d,), each first slides that way as far as its pose lets it. The
        constraints are only followed, so the caller has to check them.
        """
        values = seeds.clip(self._lower, self._upper)
        which = np.zeros(len(values), np.intp) if which is None else which
        for _ in range(0 if near is None else slides):
            assert near is not None
            wishes = _PULL * (near - values)
            steps = self.steps(values, wishes, goals.rows(values, which), self._constraints)
            values = values + steps
            if np.abs(steps).max(initial=0.0) < _SLID:
                break
        moving = np.arange(len(values))
        for count in range(_STEPS):
            if not len(moving):
                break
            here = values[moving]
            # After sliding, only the pose is left to be met exactly.
            constraints = self._constraints if near is None and count < 2 * slides else ()
            steps = self.steps(here, 0 * here, goals.rows(here, which[moving]), constraints)
            values[moving] += steps
            moving = moving[np.abs(steps).max(axis=1) > _SETTLED]
        return values, goals.rows(values, which).met

    def projected(self, points: Floats, rounds: int = 3) -> Floats:
        """The points (n, d), moved a little so that they keep the constraints with a margin."""
        for _ in range(rounds):
            points = points + (steps := self.steps(points, 0 * points, None, self._constraints))
            if np.abs(steps).max(initial=0.0) < _SLID:
                break
        return points

    def steps(
        self,
        values: Floats,
        wishes: Floats,
        goal: Rows | None,
        constraints: Sequence[PostureConstraint],
    ) -> Floats:
        """The steps (n, d) from these values that are nearest to the wishes, within the limits."""
        count, size = values.shape
        first = size + (0 if goal is None else goal.lower.shape[1])
        rows = self._plane_rows(values, constraints, first)
        lower, upper = self._lower - values, self._upper - values
        limits, pose = rows[:, :size], rows[:, size:first]
        limits[..., LOWER], limits[..., UPPER], limits[..., COMPLIANCE] = lower, upper, _LIMIT
        limits[..., NORMAL:] = np.eye(size)
        if goal is not None:
            errors = np.maximum(goal.lower, 0.0) + np.minimum(goal.upper, 0.0)
            pose[..., NORMAL:], pose[..., LOWER], pose[..., UPPER] = goal[:3]
            pose[..., COMPLIANCE] = 0.1 * dots(errors, errors)[:, None] + _LEAST_DAMPING
        most, steps = 2 * size + 8, np.zeros((count, size))
        active, work = np.empty((most, 2), np.intp), np.empty((most + 1, most))
        wishes = np.ascontiguousarray(wishes)
        compiled(nearest_steps)(rows, wishes, self._freedom, active, work, steps)
        steps *= np.minimum(1.0, self._longest / np.maximum(norms(steps), 1e-300))[:, None]
        return np.asarray(np.minimum(np.maximum(steps, lower), upper))

    def _plane_rows(
        self, values: Floats, constraints: Sequence[PostureConstraint], first: int
    ) -> Floats:
        """The kernel's table, with the planes from row `first` on. A spare row asks for nothing."""
        count, size = values.shape
        if not (constraints and count):
            return np.empty((count, first, NORMAL + size))
        points = np.stack([values, values], axis=1)
        normals, limits, legs = Planes.joined(
            [each.tangents(points, self._longest, self._caution) for each in constraints]
        )
        places = first + np.arange(len(legs)) - np.searchsorted(legs, legs)
        rows = np.zeros((count, places.max(initial=first - 1) + 1, NORMAL + size))
        rows[..., LOWER], rows[..., COMPLIANCE] = -np.inf, _PLANE
        rows[legs, places, NORMAL:] = normals
        rows[legs, places, UPPER] = limits - dots(normals, values[legs])
        return rows


def solutions(
    robot: Robot, pose: Pose, seeds: Floats, weights: Floats, near: Floats | None = None
) -> Floats:
    """Those of `Solver.solved` that meet one pose, whatever they collide with."""
    values, met = Solver(robot, weights).solved(
        PoseGoals(robot, pose, [pose.matrix]), seeds, None, near
    )
    return values[met]
