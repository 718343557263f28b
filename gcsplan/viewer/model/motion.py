"""One robot's motion, whether its plan has a trajectory, waypoints with times, or neither."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.job.visit import Visit
from gcsplan.planning.plan import Plan

_EVEN_SAMPLES, _SEGMENT_SAMPLES = 500, 12


@dataclass(frozen=True, eq=False)
class Motion:
    """A function of time from 0 to `duration`. With no times, each leg takes one step."""

    plan: Plan
    waypoints: Floats

    @property
    def unit(self) -> Literal["s", "steps"]:
        return "steps" if self.plan.trajectory is None and self.plan.times is None else "s"

    @cached_property
    def knots(self) -> Floats:
        """The times between its segments or legs, and at its ends."""
        if self.plan.trajectory is not None:
            return np.asarray(self.plan.trajectory.knots)
        if self.plan.times is not None:
            return np.asarray(self.plan.times - self.plan.times[0])
        return np.arange(len(self.waypoints), dtype=float)

    @property
    def duration(self) -> float:
        return float(self.knots[-1])

    def __call__(self, times: Floats) -> Floats:
        """The points (n, d). After its end the robot rests."""
        if (trajectory := self.plan.trajectory) is not None:
            return trajectory(np.clip(times, 0, trajectory.duration))
        return np.column_stack([np.interp(times, self.knots, axis) for axis in self.waypoints.T])

    def sample_times(self, even: int = _EVEN_SAMPLES, each: int = _SEGMENT_SAMPLES) -> Floats:
        """So many `even` steps, the knots, and so many in `each` segment of a trajectory."""
        knots, each = self.knots, 1 if self.plan.trajectory is None else each
        fine = np.interp(np.arange(each * (len(knots) - 1)) / each, np.arange(len(knots)), knots)
        return np.unique(np.concatenate([fine, np.linspace(0, self.duration, even)]))

    def time_of(self, visit: Visit) -> float:
        """When that step is reached."""
        if self.plan.trajectory is not None:
            return self.duration if visit.time is None else visit.time
        return float(self.knots[-1 if visit.waypoint is None else visit.waypoint])

    def point_of(self, visit: Visit) -> Floats:
        """Where the robot then is."""
        return np.asarray(self(np.array([self.time_of(visit)]))[0])
