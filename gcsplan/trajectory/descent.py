"""Sequential convex programming over a spline's shape and its durations together.

Only products of a duration and a derivative are not convex. Each step replaces them by their
tangents, within a reach that shrinks; a last step with fixed durations is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
import time
import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.trajectory.model import Model, P
from gcsplan.trajectory.spline import Spline
from gcsplan.trajectory.step import Step, closed, confined_points

Objective = Callable[[Step], None]  # adds a cost that is about as large as the duration

# A duration changes by at most the reach times the sum of itself and _SHORT.
_WIDE_REACH = 0.7
_NARROWING = P.get("sched", (0.5, 0.25, 0.1, 0.03))
_SHORT = P["ref"]
_MOST_WIDE_STEPS = 25
_DAMPING = P["mu"]
# The price of −log(duration): pieces do not shrink to nothing for a gain of nothing.
_BARRIER = P["beta"]


@dataclass(frozen=True, eq=False)
class Iterate:
    """`excess` is the share by which the spline would have to slow down to meet the bounds."""

    spline: Spline
    excess: float = 0.0

    @property
    def duration(self) -> float:
        return float(self.spline.durations.sum()) * (1 + self.excess)


@dataclass(frozen=True, eq=False)
class Descent:
    """If `rigid`, the result cannot be slowed down afterwards, so it keeps clear of the bounds."""

    model: Model
    objective: Objective
    rigid: bool
    deadline: Deadline
    tolerance: float = 1e-3  # of the steps that only look for durations

    def reshape(self, spline: Spline) -> Spline | None:
        """Roughly the best curve with these durations."""
        result = self._step(spline, 0.0, 1e-6)
        return None if result is None else result.spline

    def explore(
        self, spline: Spline, settled: Callable[[Iterate, Iterate], bool]
    ) -> Iterate | None:
        """Wide steps, until one has `settled` or half of the time is gone."""
        current, hurry = self._step(spline, _WIDE_REACH, self.tolerance), self.deadline.remaining / 2
        for _ in range(_MOST_WIDE_STEPS):
            if current is None or self.deadline.remaining < hurry:
                break
            previous, current = current, self._step(current.spline, _WIDE_REACH, self.tolerance)
            if current is None:
                return previous
            steady = abs(current.excess - previous.excess) <= 0.005 + 0.05 * current.excess
            if steady and settled(previous, current):
                break
        return current

    def narrow(self, spline: Spline) -> Spline:
        """Ever smaller steps, after which the durations nearly fit the shape."""
        for reach in _NARROWING:
            # The speed in a sliver is its width over its duration: both must be accurate.
            tolerance = 1e-7 if reach == _NARROWING[-1] else self.tolerance
            if (result := self._step(spline, reach, tolerance)) is not None:
                spline = result.spline
        return spline

    def finish(self, spline: Spline, tolerance: float = 1e-8) -> Spline | None:
        """The best curve with these durations."""
        while (result := self._step(spline, 0.0, tolerance)) is not None:
            spline = result.spline
            chosen, regions = confined_points(spline)
            points = np.concatenate(spline.evaluate(spline.control_points(0)))
            if not self.model.corridor.overstep(points[chosen], regions):
                return closed(self.model, spline)
        return None

    def _step(self, spline: Spline, reach: float, tolerance: float) -> Iterate | None:
        t = time.process_time()
        total = float(spline.durations.sum())
        # A small cost lets the solver stop once the constraints hold to the tolerance.
        step = Step(
            self.model, spline, reach > 0, weight=(1.0 if tolerance > 1e-6 else 0.01) / total
        )
        step.stay_inside()
        margin = (2e-3 if reach else 3e-4) * self.rigid
        excess = step.respect(self.model.bounds, 1 - margin, (20 if self.rigid else 2))
        self.objective(step)
        _damp(step, reach)
        if (result := step.solve(self.deadline, tolerance)) is None:
            if P["v"]:
                print("  failed", reach)
            return None
        s = result[0]
        if P["v"]:
            print(
                f"  rho {reach} m {len(s.durations)} T {s.durations.sum() * self.model.time:.4f} ex {result[1][excess].max().round(4)} defect {np.abs(s.evaluate(s.defects)).max():.1e} minh {s.durations.min():.1e} {time.process_time() - t:.3f}"
            )
        return Iterate(result[0], max(0.0, float(result[1][excess].max())))


def _damp(step: Step, reach: float) -> None:
    """The tangents err by the product of a delay and a change in velocity: keep both small."""
    spline, durations = step.spline, step.spline.durations
    spans = np.minimum(np.convolve(durations, [0.5, 0.5]), 1.0)[:, None] + _SHORT
    step.penalize(step.changes[1 :: spline.degree], _DAMPING * spans)
    if spline.continuity > 1:
        step.penalize(step.changes[2 :: spline.degree], P["ma"] * _DAMPING * spans)
    if step.delays is None:
        return
    most = reach * (durations + _SHORT)
    least = np.maximum(step.model.floors(spline), durations / 10)
    room = np.column_stack([np.minimum(durations - least, most), most])
    step.program.require("nonneg", np.array([[1.0], [-1.0]]), step.delays[:, None], room)
    step.penalize(step.delays, _DAMPING / (durations + _SHORT))
    pull = _BARRIER / np.maximum(durations, _BARRIER) * ~step.model.straight[spline.regions]
    step.charge(step.delays, -pull)
    step.penalize(step.delays, pull / (2 * np.maximum(durations, _BARRIER)))
