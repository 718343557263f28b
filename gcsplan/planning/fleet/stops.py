"""The sure way to smooth a fleet: every robot keeps to its straight legs and stops at each corner.

A schedule that was made with some slack in time stays safe while no robot is further off its times
than that. If all times are stretched alike the slack grows with them, while the time lost in
braking shrinks. So some stretch is always enough, however narrow the passages.
"""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import bezier
from gcsplan.planning.fleet.flight import MOMENT, Flight, rates_only
from gcsplan.planning.fleet.missions import Mission
from gcsplan.planning.fleet.schedule import Itinerary
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.curve import Segment, trusted_segment

_RAMPS = 16  # that are tried for each leg
_WITHIN = 1.002  # keeps a sampled peak within its limit
_BRIEF = 1e-6  # of a leg's time: a pause or a cruise that is left out


def with_stops(
    mission: Mission, itinerary: Itinerary, share: float, stretch: float, slack: float
) -> Flight:
    """The itinerary was planned at that `share` of full speed, with `slack` seconds to spare."""
    limits, size = rates_only(mission.limits), len(mission.start)
    segments, now, stage_times = list[Segment](), 0.0, []
    here = mission.start
    for stage, track in zip(mission.stages, itinerary.trips, strict=True):
        points = track[:, 1 : 1 + size]
        rows = np.flatnonzero(np.diff(points, axis=0).any(axis=1))
        planned = track[rows + 1, 0] - track[rows, 0]
        steps = points[rows + 1] - points[rows]
        timings = _timings(limits, steps, share * planned, stretch * planned, stretch * slack)
        for row, (seconds, ramp) in zip(rows, timings, strict=True):
            if (pause := stretch * track[row, 0] - now) > _BRIEF * seconds:
                segments.append(_straight(here, here, [0.0, 0.0], pause))
                now += pause
            segments += _rest_to_rest(here, points[row + 1], seconds, ramp, limits._continuity)
            here, now = points[row + 1], now + seconds
        stage_times.append((now, now + (stage.wait or 0.0)))
        if stage.wait:
            segments.append(_straight(here, here, [0.0, 0.0], stage.wait))
            now += stage.wait
    segments = segments or [_straight(here, here, [0.0, 0.0], MOMENT)]
    return Flight(Track.along(Trajectory(segments)), np.array(stage_times), itinerary)


def _timings(
    limits: Limits, steps: Floats, least: Floats, wanted: Floats, slack: float
) -> list[tuple[float, float]]:
    """For each step its seconds, the `wanted` or as few more as it needs; and the least share of
    them in which it can speed up. `least` is its time at full speed."""
    ramps = np.geomspace(np.minimum(slack / 2 / wanted, 0.5), 0.5, _RAMPS, axis=1)
    needed = least[:, None] / (1 - ramps)
    for order, peak in enumerate(_peaks(limits._continuity), 1):
        used = np.maximum(limits._rates.gauge(order, steps), limits._rates.gauge(order, -steps))
        power = _WITHIN * peak * used[:, None] / (1 - ramps) / ramps ** (order - 1)
        needed = np.maximum(needed, power ** (1 / order))
    needed = np.maximum(needed, wanted[:, None])
    best = np.arange(len(steps)), needed.argmin(axis=1)
    return [*zip(needed[best].tolist(), ramps[best].tolist(), strict=True)]


def _speeding_up(continuity: int) -> Floats:
    """The control points of a speed that rises from 0 to 1 with so many derivatives, less one,
    at rest at both ends."""
    return np.repeat([0.0, 1.0], continuity)


def _peaks(continuity: int) -> list[float]:
    """The largest value of that speed and of its first two derivatives."""
    points, peaks = _speeding_up(continuity), list[float]()
    while len(points) and len(peaks) < 3:
        values = bezier.basis(len(points) - 1, np.linspace(0, 1, 201)) @ points
        peaks.append(float(np.abs(values).max()))
        points = np.diff(points) * (len(points) - 1)
    return peaks


def _rest_to_rest(
    start: Floats, end: Floats, seconds: float, ramp: float, continuity: int
) -> list[Segment]:
    covered = ramp / (1 - ramp) / 2  # the share of the way in each ramp
    rising = np.append(0.0, _speeding_up(continuity).cumsum()) * covered / continuity
    cruise = [_straight(start, end, [covered, 1 - covered], (1 - 2 * ramp) * seconds)]
    return [
        _straight(start, end, rising, ramp * seconds),
        *cruise * (1 - 2 * ramp > _BRIEF),
        _straight(end, start, rising[::-1], ramp * seconds),
    ]


def _straight(
    start: Floats, end: Floats, shares: Sequence[float] | Floats, seconds: float
) -> Segment:
    return trusted_segment("", seconds, start + np.outer(shares, end - start))
