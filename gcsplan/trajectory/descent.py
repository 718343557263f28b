"""Sequential convex programming over a spline's shape and its durations together.

Only products of a duration and a derivative are not convex. Each step replaces them by their
tangents, within a reach that shrinks; a last step with fixed durations is exact.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.model import Model
from gcsplan.trajectory.spline import Spline
from gcsplan.trajectory.step import Step, closed, confined_points

Objective = Callable[[Step], None]  # adds a cost that is about as large as the duration

# A duration changes by at most the reach times the sum of itself and _SHORT.
_WIDE_REACH = 0.7
NARROWING, FINE_NARROWING = (0.5, 0.25, 0.1, 0.03), (0.01, 2e-3, 4e-4)
_SHORT = 0.1
_MOST_WIDE_STEPS = 25
_MOST_REPEATS = 4
_DAMPING = 0.05
# The price of −log(duration): pieces do not shrink to nothing for a gain of nothing.
_BARRIER = 5e-4
_ROUGH_SOLVE = 1e-6  # the solver's tolerances, in the model's units
_NARROW_SOLVE = 1e-7  # for the last, short steps
_LAST_SOLVE = 1e-8  # with the durations fixed
_MOVING_MARGIN = 2e-3  # the share of a rigid bound left unused while durations change
_FIXED_MARGIN = 3e-4  # and while they do not
_LEAST_DELAY = 1e-4  # in the model's unit of time


@dataclass(frozen=True, eq=False)
class Iterate:
    """`excess` is the share by which the spline would have to slow down to meet the bounds."""

    spline: Spline
    excess: float = 0.0

    @property
    def duration(self) -> float:
        return float(self.spline.durations.sum()) * (1 + self.excess)


@dataclass(eq=False)
class Descent:
    """If `rigid`, the result cannot be slowed down afterwards, so it keeps clear of the bounds."""

    model: Model
    objective: Objective
    rigid: bool
    deadline: Deadline
    tolerance: float = 1e-3  # of the steps that only look for durations
    _step_seconds: float = 0.0

    def reshape(self, spline: Spline) -> Spline | None:
        """Roughly the best curve with these durations."""
        result = self._step(spline, 0.0, _ROUGH_SOLVE)
        return None if result is None else result.spline

    def explore(
        self, spline: Spline, settled: Callable[[Iterate, Iterate], bool]
    ) -> Iterate | None:
        """Wide steps, until one has `settled` or the time left is needed to finish."""
        current = self._step(spline, _WIDE_REACH, self.tolerance)
        for _ in range(_MOST_WIDE_STEPS):
            if current is None or not self._has_time_for(10):
                break
            previous, current = current, self._step(current.spline, _WIDE_REACH, self.tolerance)
            if current is None:
                return previous
            steady = abs(current.excess - previous.excess) <= 0.005 + 0.05 * current.excess
            if steady and settled(previous, current):
                break
        return current

    def narrow(self, spline: Spline, reaches: tuple[float, ...] = NARROWING) -> Spline:
        """Ever smaller steps, after which the durations nearly fit the shape."""
        for reach in reaches:
            # The speed in a sliver is its width over its duration: both must be accurate.
            tolerance = _NARROW_SOLVE if reach <= NARROWING[-1] else self.tolerance
            for _ in range(_MOST_REPEATS):
                if not self._has_time_for(5):
                    return spline
                if (result := self._step(spline, reach, tolerance)) is None:
                    return spline
                spline = result.spline
                # Narrower steps could not make up for an excess.
                if result.excess < 2e-3:
                    break
        return spline

    def finish(self, spline: Spline) -> Spline | None:
        """The best curve with these durations."""
        while (result := self._step(spline, 0.0, _LAST_SOLVE)) is not None:
            spline = result.spline
            chosen, regions = confined_points(spline)
            points = np.concatenate(spline.evaluate(spline.control_points(0)))
            if not self.model.corridor.overstep(points[chosen], regions):
                return closed(self.model, spline, self.deadline)
        return None

    def _has_time_for(self, steps: int) -> bool:
        return self.deadline.remaining > steps * self._step_seconds

    def _step(self, spline: Spline, reach: float, tolerance: float) -> Iterate | None:
        if self.deadline.expired:
            return None
        began, total = time.perf_counter(), float(spline.durations.sum())
        # A small cost lets the solver stop once the constraints hold to the tolerance.
        weight = (1.0 if tolerance > _ROUGH_SOLVE else 0.01) / total
        step = Step(self.model, spline, reach > 0, weight)
        step.stay_inside()
        # While durations move, each piece answers for its own excess: a shared one would loosen
        # the bounds everywhere. A knot's derivatives act on the pieces at both of its sides.
        spans = np.convolve(spline.durations, np.ones(3))[1:-1] + 1 if reach else np.array([total])
        margin = (_MOVING_MARGIN if reach else _FIXED_MARGIN) * self.rigid
        excess = step.respect(self.model.bounds, 1 - margin, (20 if self.rigid else 2) * spans)
        self.objective(step)
        _damp(step, reach)
        result = step.solve(self.deadline, tolerance)
        self._step_seconds = time.perf_counter() - began
        return result and Iterate(result[0], max(0.0, float(result[1][excess].max())))


def _damp(step: Step, reach: float) -> None:
    """The tangents err by the product of a delay and a change in velocity: keep both small."""
    spline, durations = step.spline, step.spline.durations
    spans = np.minimum(np.convolve(durations, [0.5, 0.5]), 1.0)[:, None] + _SHORT
    step.penalize(step.changes[1 :: spline.degree], _DAMPING * spans)
    if spline.continuity > 1:
        step.penalize(step.changes[2 :: spline.degree], _DAMPING / 10 * spans)
    step.limit_delays(reach * (durations + _SHORT) if reach else durations + _LEAST_DELAY)
    step.penalize(step.delays, _DAMPING / (durations + _SHORT))
    pull = _BARRIER / np.maximum(durations, _BARRIER) * ~step.straight
    step.charge(step.delays, -pull)
    step.penalize(step.delays, pull / (2 * np.maximum(durations, _BARRIER)))
