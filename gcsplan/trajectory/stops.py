"""The trajectory that needs no solver: along the path itself, with a stop at each waypoint."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import bezier
from gcsplan.trajectory.compliance import excess, peak_shares
from gcsplan.trajectory.curve import Segment, Trajectory, trusted_segment
from gcsplan.trajectory.limits import NormLimit, Rates
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.turns import with_time_to_turn

# A segment must have a duration, even when start and goal are one point.
_STANDSTILL_SECONDS = 1e-3
# In spacings of the floating-point numbers. Rounding would leave jumps after a shorter ramp.
_SHORTEST_RAMP = 1e9
_LEAST_RAMP_SHARE = 1e-3  # of a leg
_ROUNDING = 1e-9  # of a duration
_SLOWDOWNS = 1.05 ** np.arange(16).cumsum()  # tried in turn on a leg, for its state limits


def checked_stops(task: SmoothingProblem) -> Trajectory | None:
    """`stop_and_go`, if that solves the task."""
    if not task.at_rest:
        return None
    stops = stop_and_go(task := with_time_to_turn(task))
    return None if (task.has_clock or task.state_limits) and task.fault(stops) else stops


def stop_and_go(task: SmoothingProblem) -> Trajectory:
    """Valid, though slow, for a task that `may_slow`, if its path keeps to the state limits at
    rest. It lasts the task's duration if it can."""
    moving = np.flatnonzero(np.diff(task.waypoints, axis=0).any(axis=1))
    is_special = np.isin(moving, list(task.local_limits)) | bool(task.state_limits)
    legs = _legs(task, task.rates, moving[~is_special])
    for index in moving[is_special].tolist():
        leg = _legs(task, task.rates_in(index), np.array([index]))[index]
        legs[index] = _within_state_limits(task, index, leg)
    for first, last, seconds in task.stretches:
        inside = [index for index in range(first, last) if index in legs]
        taken = sum(each.duration for index in inside for each in legs[index])
        for index in inside:
            legs[index] = list(slowed(Trajectory(legs[index]), max(seconds / taken, 1.0)).segments)
        if not inside:
            legs[first] = [Segment(task.names[first], seconds, task.waypoints[[first, first]])]
    legs = legs or {0: [Segment(task.names[0], _STANDSTILL_SECONDS, task.waypoints[[0, 0]])]}
    places = np.array([index for index in sorted(legs) for _ in legs[index]])
    whole = Trajectory(each for index in sorted(legs) for each in legs[index])
    wanted = task.limits.duration / whole.duration if task.limits.duration else 1.0
    least = max(task.slowdown_needed(whole, places) * (1 + _ROUNDING), bool(task.state_limits))
    return slowed(whole, max(least, wanted))


def _within_state_limits(task: SmoothingProblem, index: int, leg: list[Segment]) -> list[Segment]:
    limits = [limit for limit in task.state_limits if task.scopes[limit][index]]
    for factor in _SLOWDOWNS:
        tried = slowed(Trajectory(leg), factor)
        peak = max(peak_shares(tried, limits).values(), default=0.0)
        if peak < 1 and not excess(tried, limits):
            break
    return list(tried.segments)


def _ramp(order: int) -> Floats:
    """Control points that are first equal, then evenly spaced: from rest to a steady speed of 2."""
    return np.maximum(np.arange(-order, order + 1), 0)[:, None] / order


def _legs(task: SmoothingProblem, rates: Rates, moving: Ints) -> dict[int, list[Segment]]:
    """Each speeds up, cruises and slows down; a tiny one is a single step from rest to rest."""
    order = task.continuity
    rates = rates if rates.bounds(1, 2, 3) else rates.plus(NormLimit("", 1, 1.0))
    begins, ends = task.waypoints[moving, None], task.waypoints[moving + 1, None]
    steps = ends - begins
    least = _SHORTEST_RAMP * task.resolution / np.abs(steps).max(axis=(1, 2))
    least = np.maximum(least, _LEAST_RAMP_SHARE)
    ramps, cruise = _ramp(order) * steps, 2 * rates.gauge(1, steps[:, 0])
    has_cruise, cruise = cruise > 0, np.where(cruise > 0, cruise, 1.0)
    needed = [(_least_durations(ramps, rates, [k]) / cruise) ** (k / (k - 1)) for k in (2, 3)]
    shares = np.where(has_cruise, np.minimum(np.max([least, *needed], axis=0), 1 / 3), 1 / 3)
    ramps *= shares[:, None, None]
    rises, falls = begins + ramps, ends - ramps[:, ::-1]
    durations, cruises = _least_durations(ramps, rates), np.stack([rises[:, -1], falls[:, 0]], 1)
    hops = np.concatenate([begins, ends], axis=1).repeat(order + 1, axis=1)
    in_one = [(_least_durations(hops, rates), hops)]
    in_three = [(durations, rises), (durations * (0.5 / shares - 1), cruises), (durations, falls)]
    return {
        region: [
            trusted_segment(task.names[region], times[leg], points[leg])
            for times, points in (in_one if least[leg] > 1 / 3 else in_three)
        ]
        for leg, region in enumerate(moving.tolist())
    }


def _least_durations(points: Floats, rates: Rates, orders: list[int] | None = None) -> Floats:
    """For each curve, the shortest in which it meets the limits, and so does its mirror image that
    slows down."""
    needed = []
    for order in orders or rates.orders:
        derived = bezier.derivative(points, 1.0, order)
        both = np.concatenate([derived, -derived], axis=-2) if order == 2 else derived
        needed.append(rates.gauge(order, both).max(axis=-1) ** (1 / order))
    return np.asarray((1 + _ROUNDING) * np.max(needed, axis=0))
