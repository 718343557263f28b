"""One robot's flight made as early as it can be near where it is, by the trajectory optimiser."""

import itertools
import math

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.free_space import FreeSpace
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import Point
from gcsplan.planning.fleet.flight import Flight
from gcsplan.planning.fleet.missions import Mission
from gcsplan.planning.timed.smoothing import Rules, smooth_among

_ROUNDS = 2
_INSTANT = 1e-9  # seconds


def optimised(
    mission: Mission, flight: Flight, forecast: Forecast, space: FreeSpace, deadline: Deadline
) -> Flight | None:
    """It passes through its places without a stop, unless it waits or a straight move begins or
    ends there. Straight moves and waits only start sooner, so the whole has yet to be proved."""
    stages, old = mission.stages, flight.stage_times
    rests = [
        k + 1
        for k, (stage, after) in enumerate(itertools.pairwise(stages))
        if stage.wait is not None or stage.is_straight or after.is_straight
    ]
    parts, now, times = list[Track](), 0.0, np.empty_like(old)
    for first, stop in itertools.pairwise([0, *rests, len(stages)]):
        last, began = stages[stop - 1], old[first - 1, 1] if first else 0.0
        part = flight.track.during(began, old[stop - 1, 0]).delayed(now - began)
        part, arrivals = (
            part.some(part.ends > part.begins + _INSTANT),
            old[first:stop, 0] + now - began,
        )
        if len(part.ends) and np.ptp(part.points, axis=(0, 1)).any() and not last.is_straight:
            corners = part.ends.searchsorted(arrivals + 2 * _INSTANT).tolist()
            inner = [(at, stages[k].point) for k, at in enumerate(corners, first)]
            pins = {at: Point(point) for at, point in inner if 0 < at < len(part.ends)}
            stay = math.inf if stop == len(stages) else last.wait or 0.0
            found = smooth_among(
                part,
                forecast,
                mission.limits,
                space,
                deadline,
                rounds=_ROUNDS,
                stay=stay,
                rules=Rules(pins, corners=list(pins)),
            )
            if found is None:
                return None
            spans = [int(each.region) for each in found.segments]
            part = Track.along(found, now)
            arrivals = part.times[np.searchsorted(spans, corners)]
        if len(part.ends):
            part.begins[0], now = now, float(part.ends[-1])
            parts.append(part)
        times[first:stop] = np.minimum(arrivals, now)[:, None]
        if last.wait:
            parts.append(Track.resting(last.point, now, now := now + last.wait))
        times[stop - 1, 1] = now
    return Flight(Track.joined(parts), times, flight.itinerary) if parts else None
