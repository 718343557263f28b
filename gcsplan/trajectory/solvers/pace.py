"""A rough timing of the path, from which the optimisation takes its units and its start."""

import math
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.limits import Rates
from gcsplan.trajectory.problem import SmoothingProblem

# Where no bound limits the acceleration, full speed is reached in this share of a region's time.
_FREE_RAMP = 0.03


@dataclass(frozen=True, eq=False)
class Pace:
    """Along each segment of the path: speed up at one rate, cruise, and slow down at that rate."""

    waypoints: Floats
    arcs: Floats  # the length of the path up to each waypoint
    speeds: Floats  # at the waypoints
    peaks: Floats  # on the segments
    durations: Floats
    acceleration: float
    window: float  # the length over which corners are taken to be rounded
    speed: float  # the highest that the limits let it reach

    def states(self, segments: Floats) -> tuple[Floats, Floats]:
        """Positions and velocities, given a segment's number plus the share of its time gone."""
        index = np.minimum(segments.astype(np.intp), len(self.durations) - 1)
        gone = (segments - index) * self.durations[index]
        rising = self.speeds[index] + self.acceleration * gone
        falling = self.speeds[index + 1] + self.acceleration * (self.durations[index] - gone)
        speeds = np.minimum(np.minimum(rising, falling), self.peaks[index])
        arcs = np.interp(segments, np.arange(len(self.arcs)), self.arcs)
        return _along(self.waypoints, self.arcs, arcs), speeds[:, None] * self.headings(arcs)

    def headings(self, arcs: Floats) -> Floats:
        return _directions(self.waypoints, self.arcs, arcs - self.window, arcs + self.window)


def rough_pace(task: SmoothingProblem) -> Pace:
    waypoints = task.waypoints - task.waypoints[0]
    lengths = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
    arcs = np.append(0.0, np.cumsum(lengths))
    caps, acceleration = _reachable(task, max(float(arcs[-1]), task.size))
    speed = float(caps.max())
    window = min(speed**2 / acceleration, 2 * max(arcs[-1], task.size) / len(lengths)) / 2
    before = _directions(waypoints, arcs, arcs - window, arcs)
    after = _directions(waypoints, arcs, arcs, arcs + window)
    turns = np.maximum(np.linalg.norm(after - before, axis=1), NEGLIGIBLE)
    squares = np.minimum(np.append(caps, speed), np.append(speed, caps)) ** 2
    squares = np.minimum(squares, acceleration * window / turns)
    squares[[0, -1]] = np.maximum((task.end_velocities * [after[0], before[-1]]).sum(1), 0) ** 2
    # The square of the speed changes by at most 2 · acceleration per length, either way.
    gain = 2 * acceleration * arcs
    squares = np.minimum.accumulate(squares - gain) + gain
    squares = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    speeds = np.sqrt(np.maximum(squares, 0))
    mean_squares = (speeds[:-1] ** 2 + speeds[1:] ** 2) / 2
    peaks = np.clip(np.sqrt(mean_squares + acceleration * lengths), NEGLIGIBLE * caps, caps)
    cruise = np.maximum(lengths - (peaks**2 - mean_squares) / acceleration, 0)
    durations = np.maximum(2 * peaks - speeds[:-1] - speeds[1:], 0) / acceleration + cruise / peaks
    # What an end velocity has beyond this pace has to be braked, and its drift made good.
    for end, heading in ((0, after[0]), (-1, before[-1])):
        surplus = float(np.linalg.norm(task.end_velocities[end] - speeds[end] * heading))
        durations[end] += 1.5 * surplus / acceleration
        peaks[end] = max(peaks[end], float(np.linalg.norm(task.end_velocities[end])))
    speed, natural = float(peaks.max()), durations.copy()
    if speed <= NEGLIGIBLE * caps.max():  # it only waits, or dodges
        speed = float(caps.max())
    for first, last, seconds in task.stretches:
        durations[first:last] += max(seconds - durations[first:last].sum(), 0) / (last - first)
    if task.times is not None:  # no waypoint is left before its time
        ends = durations.cumsum()
        delays = np.maximum.accumulate(np.maximum(task.times[1:] - ends, 0))
        durations += np.diff(delays, prepend=0.0)
    peaks = np.where(
        durations > natural, peaks * natural / np.maximum(durations, NEGLIGIBLE), peaks
    )
    return Pace(waypoints, arcs, speeds, peaks, durations, acceleration, window, speed)


def _reachable(task: SmoothingProblem, length: float) -> tuple[Floats, float]:
    """The speed in each set, and the acceleration, that the limits let such a trip reach."""
    moves, caps = np.diff(task.waypoints, axis=0), np.full(len(task.sets), math.inf)
    if is_still := np.linalg.norm(moves) <= NEGLIGIBLE * length:
        moves = task.end_velocities if task.end_velocities.any() else np.eye(task.dimension)
    used = {order: _mean_gauge(task.rates, order, moves) for order in (1, 2, 3)}
    # A limit that holds in some directions only, such as on climbing, slows only some of the legs.
    is_uneven = any(limit.order == 1 and not limit.is_bounded for limit in task.rates)
    if is_uneven and task.rates.bounds(1):
        used[1] = Rates(limit for limit in task.rates if limit.is_bounded).gauge(1, moves)
    special = range(len(moves)) if task.state_limits or is_uneven else task.local_limits
    for index in () if is_still else special:
        rates, move = task.rates_in(index), moves[index]
        if (own := float(rates.gauge(1, move))) > used[1][index]:
            caps[index] = norms(move) / own
        for order in (2, 3):
            used[order][index] = _mean_gauge(rates, order, move)
    total = float(norms(moves).sum())
    speed, acceleration, jerk = (
        total / float(each.sum()) if each.any() else math.inf for each in used.values()
    )
    moving = caps if is_still else caps[norms(moves) > NEGLIGIBLE * length / len(moves)]
    speed = min(speed, float(moving.max(initial=0.0)) or math.inf)
    speed = min(speed, math.sqrt(acceleration * length), (jerk * length**2 / 4) ** (1 / 3))
    least = float(norms(task.end_velocities).max())
    speed = max(speed, least)
    acceleration = min(acceleration, math.sqrt(speed * jerk) / 1.5)
    # A very slow tool is at full speed in no time, which would make a poor unit too.
    if not task.rates.bounds(2, 3) or task.limits.max_tool_speed:
        acceleration = min(acceleration, speed**2 * len(task.sets) / (_FREE_RAMP * length))
    return np.minimum(caps, speed), acceleration


def _mean_gauge(rates: Rates, order: int, moves: Floats) -> Floats:
    """What speeds a motion up along a move must also slow it down."""
    forwards = rates.gauge(order, moves)
    return (forwards + rates.gauge(order, -moves)) / 2 if order == 2 else forwards


def _along(waypoints: Floats, arcs: Floats, where: Floats) -> Floats:
    return np.column_stack([np.interp(where, arcs, axis) for axis in waypoints.T])


def _directions(waypoints: Floats, arcs: Floats, begin: Floats, end: Floats) -> Floats:
    chords = _along(waypoints, arcs, end) - _along(waypoints, arcs, begin)
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    return np.asarray(chords / np.where(lengths > 0, lengths, 1.0))
