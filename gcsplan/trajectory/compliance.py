"""Whether a trajectory keeps to its limits at every instant, and how much of each it uses."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.geometry import bezier
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.limits import Limit, Limits, NormLimit, RateLimit, Rates

# Only a trajectory that cannot be slowed down needs this, such as one with a moving end.
BOUND_TOLERANCE = 2e-6
_MOST_ROUNDING = 1e-2  # the share of a limit that is put down to rounding, in a very short segment
# A proof gives up after so many halvings, or with so many open parts for each segment.
_MOST_HALVINGS, _MOST_PARTS = 24, 512
_BINDING = 0.98  # of a limit
_SAMPLES = np.linspace(0, 1, 13)


class LimitUse(NamedTuple):
    """A limited quantity at n times. `values` is (n,), or (n, k) if `bound` has an entry for each
    of k axes or joints. `shares` (n,) is 1 at the bound, which is a lower one if `is_least`."""

    name: str
    values: Floats
    bound: float | Floats
    shares: Floats
    unit: str
    is_least: bool


class Excess(NamedTuple):
    """From `time` on a limit is not proved to hold. If `certain`, it is passed at that time."""

    time: float
    certain: bool


def excess(
    trajectory: Trajectory, limits: Iterable[Limit], tolerance: float = BOUND_TOLERANCE
) -> str:
    """The name of a limit that the trajectory is not proved to keep, or "". Of a rate limit it
    asks what the planner keeps to: that the control points be within it."""
    for limit in limits:
        if isinstance(limit, RateLimit):
            if not limit.gauge(trajectory._control_points(limit.order)).max() <= 1 + tolerance:
                return limit.name
        elif first_excess(trajectory, limit, tolerance):
            return limit.name
    return ""


def first_excess(
    trajectory: Trajectory, limit: Limit, tolerance: float | Floats = BOUND_TOLERANCE
) -> Excess | None:
    """Where the limit first fails, or None if it is proved to hold throughout.

    Each part of the curve on which `upper_shares` is above 1 is halved, until none is left.
    The `tolerance` on that may differ from segment to segment.
    """
    degree = trajectory._control_points(0).shape[1] - 1
    hulls = [trajectory._control_points(k) for k in range(max(degree, limit.order) + 1)]
    begins, durations, found = trajectory.knots[:-1], trajectory._durations, None
    most = 1 + np.broadcast_to(tolerance, len(begins))
    for halvings in range(_MOST_HALVINGS + 1):
        is_open = ~(limit.upper_shares(hulls, durations) <= most)
        if found is not None:
            is_open &= begins < found.time
        if not is_open.any():
            return found
        hulls = [each[is_open] for each in hulls]
        begins, durations, most = begins[is_open], durations[is_open], most[is_open]
        ends = np.stack([each[:, [0, -1]] for each in hulls[: limit.order + 1]], axis=2)
        is_passed = limit.shares(ends) > most[:, None]
        if is_passed.any():
            times = begins[:, None] + durations[:, None] * np.array([0.0, 1.0])
            found = Excess(float(times[is_passed].min()), True)
        if halvings == _MOST_HALVINGS or len(begins) > _MOST_PARTS * len(trajectory.segments):
            break
        hulls = [np.concatenate(bezier.split(each)) for each in hulls]
        begins, durations = np.append(begins, begins + durations / 2), np.tile(durations / 2, 2)
        most = np.tile(most, 2)
    return found or Excess(float(begins.min()), False)


def breaches(trajectory: Trajectory, limits: Limits) -> Iterator[tuple[str, Excess, str]]:
    """For each limit that is not proved to hold: its name, where it first fails, and words for it.
    Unlike `excess` it is exact, so it suits curves whose control points overshoot."""
    checks = [(trajectory, limit) for limit in limits._bounds]
    if limits.max_yaw_rate and trajectory._heading:
        checks.append((trajectory._heading, NormLimit("max_yaw_rate", 1, limits.max_yaw_rate)))
    for curve, limit in checks:
        if isinstance(limit, RateLimit) and not excess(curve, [limit]):
            continue
        near, errors = Rates.among([limit], curve(0)), rounding_errors(curve, limit.order)
        slack = near.gauge(limit.order, np.stack([errors, -errors])).max(axis=0)
        if found := first_excess(curve, limit, slack.clip(BOUND_TOLERANCE, _MOST_ROUNDING)):
            name, peak = limit.name, peak_shares(curve, [limit])[limit.name]
            if not found.certain:
                words = f"it is not proved to keep {name}"
            else:
                words = f"it falls short of {name}" if limit.is_least else f"it exceeds {name}"
            yield name, found, f"{words}, and at its peak uses {100 * peak:.6g}% of it"


def rounding_errors(trajectory: Trajectory, order: int) -> Floats:
    """(segments, axes): how far off a derivative may be for the last digits of the control points.
    Over a microsecond, those pass for a large acceleration."""
    points = trajectory._control_points(0)
    growth = (2 * (points.shape[1] - 1) / trajectory._durations) ** order
    return np.asarray(2 * np.spacing(np.abs(points).max(axis=1)) * growth[:, None])


def sampled_states(trajectory: Trajectory, order: int) -> Floats:
    """(segments, samples, order + 1, d), from the beginning of each segment to its end."""
    hulls = map(trajectory._control_points, range(order + 1))
    return np.stack([bezier.basis(each.shape[1] - 1, _SAMPLES) @ each for each in hulls], axis=2)


def peak_shares(trajectory: Trajectory, limits: Iterable[Limit]) -> dict[str, float]:
    """By the name of each limit, the most of it that samples of the trajectory use."""
    peaks: dict[str, float] = {}
    for limit in limits:
        peak = float(limit.shares(sampled_states(trajectory, limit.order)).max())
        peaks[limit.name] = max(peak, peaks.get(limit.name, peak))
    return peaks


def limit_use(
    trajectory: Trajectory, times: Floats, limits: Limits | None = None
) -> list[LimitUse]:
    """For each of the limits, or of the trajectory's own, what it limits at these times."""
    limits, found = limits or trajectory.limits or Limits(), []
    orders = range(max((limit.order + 1 for limit in limits._bounds), default=1))
    states = np.stack([trajectory.derivative(times, order) for order in orders], axis=-2)
    for limit in limits._bounds:
        own = states[..., : limit.order + 1, :]
        values, bound = limit.reading(own)
        if not (limit.is_least and bound == 0):
            shares = limit.shares(own)
            found.append(LimitUse(limit.name, values, bound, shares, limit.unit, limit.is_least))
    if limits.max_yaw_rate and trajectory.has_yaw:
        rates, most = np.abs(trajectory.yaw(times, 1)), limits.max_yaw_rate
        found.append(LimitUse("max_yaw_rate", rates, most, rates / most, "rad/s", False))
    return found


def binding_limits(
    trajectory: Trajectory, uses_at: Callable[[Floats], list[LimitUse]] | None = None
) -> dict[str, float]:
    """By the name of each limit that the trajectory reaches, the share of its time spent there;
    the longest first. `uses_at` stands in for `limit_use`."""
    durations = trajectory._durations
    middles = (_SAMPLES[1:] + _SAMPLES[:-1]) / 2
    times = trajectory.knots[:-1, None] + durations[:, None] * middles
    reached: dict[str, Bools] = {}
    for use in uses_at(times) if uses_at else limit_use(trajectory, times):
        reached[use.name] = (use.shares >= _BINDING) | reached.get(use.name, False)
    shares = {
        k: float(each.mean(axis=1) @ durations) / trajectory.duration for k, each in reached.items()
    }
    return {name: shares[name] for name in sorted(shares, key=lambda k: -shares[k]) if shares[name]}
