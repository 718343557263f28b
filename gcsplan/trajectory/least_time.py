"""Lower bounds on the duration of any motion under given limits, whatever its shape."""

import math
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.trajectory.limits import Bound, Limits, gauge
from gcsplan.trajectory.limits.thrust import GRAVITY

_BISECTIONS = 60


@dataclass(frozen=True)
class _Ramp:
    """The most speed that a motion can have, some time away from an end: it has `speed` and
    `acceleration` there, and the acceleration grows by `jerk` up to `most`."""

    speed: float
    acceleration: float
    most: float
    jerk: float

    def to(self, speed: float) -> tuple[float, float]:
        """The time that it takes to reach that speed, and the distance covered."""
        gain, v, a, j = speed - self.speed, self.speed, self.acceleration, self.jerk
        time = distance = 0.0
        if gain <= 0:
            return time, distance
        if j < math.inf:
            time = min((math.sqrt(a * a + 2 * j * gain) - a) / j, max(self.most - a, 0.0) / j)
            distance = time * (v + time * (a / 2 + time * j / 6))
            v += time * (a + time * j / 2)
        rest = (speed - v) / self.most
        return time + rest, distance + rest * (v + speed) / 2


def least_time_over(length: float, limits: Limits, scale: Floats, norm: str) -> float:
    """The least time for a path of that length, where a step d measures the `norm` ("max" or
    "euclidean") of scale · d. In that norm, the speed changes no faster than the acceleration."""

    def size(vector: Floats | None) -> float:
        if vector is None:
            return 0.0
        return float(np.linalg.norm(vector * scale, math.inf if norm == "max" else 2))

    def largest(bound: Bound | None) -> float:
        if isinstance(bound, np.ndarray):
            return size(bound)
        return math.inf if bound is None else bound * float(scale.max())

    speed, jerk = largest(limits.max_velocity), largest(limits.max_jerk)
    first = size(limits.start_acceleration) * (limits._continuity > 1)
    push = limits.start_acceleration if first else None
    most = largest(widened(limits.max_acceleration, push))
    if limits.thrust and len(scale) == 3:
        most = min(most, largest(widened(limits.thrust[1] + GRAVITY, push)))
    ramps = (
        _Ramp(size(limits.start_velocity), first, most, jerk),
        _Ramp(size(limits.goal_velocity), 0.0, most, jerk),
    )

    def over(peak: float) -> tuple[float, float]:
        (rise, up), (fall, down) = (ramp.to(peak) for ramp in ramps)
        return rise + fall, up + down

    low = max(ramp.speed for ramp in ramps)
    # A start's acceleration can carry it past the limit before it can be turned round.
    high = max(speed, ramps[0].speed + first**2 / (2 * jerk), low)
    if high == math.inf:
        if most == jerk == math.inf:
            return 0.0
        high = low or 1.0
        while over(high)[1] < length:
            high *= 2
    time, covered = over(high)
    if covered <= length:
        return time + (length - covered) / high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if over(middle)[1] <= length else (low, middle)
    return over(low)[0]


def widened(bound: Bound | None, start: Floats | None) -> Bound | None:
    """A start beyond a bound may turn before it is back within it, so all directions give way."""
    if bound is None or start is None:
        return bound
    return bound * max(1.0, float(gauge(start, bound)))


def along_directions(
    limits: Limits, order: int, start: Floats | None, directions: Floats
) -> Floats:
    """For each unit direction (n, d), the largest part along it or against it that the derivative
    can have. A `start` beyond the limits widens them."""
    rates = limits._rates
    widening = 1.0 if start is None else max(1.0, float(rates.gauge(order, start)))
    return widening * np.maximum(
        rates.support(order, directions), rates.support(order, -directions)
    )


def least_times_along(
    distance: Floats, first: Floats, last: Floats | float, speed: Floats, acceleration: Floats
) -> Floats:
    """The least times to get at least that far along a line, entry by entry, if the speed is at
    most `first` at the beginning and `last` at the end."""
    with np.errstate(invalid="ignore", divide="ignore"):
        gain = 2 * acceleration * distance
        first = np.minimum(first, np.sqrt(last**2 + gain))
        last = np.minimum(last, np.sqrt(first**2 + gain))
        ends = (first**2 + last**2) / 2
        peak = np.minimum(np.sqrt(ends + gain / 2), speed)
        cruise = distance - (peak**2 - ends) / acceleration
        times = (2 * peak - first - last) / acceleration + cruise / peak
    return np.where(np.isfinite(times), times, 0.0)
