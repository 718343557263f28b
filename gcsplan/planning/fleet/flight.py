"""One robot's smooth motion on the fleet's clock, and the margins that a schedule leaves for it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.fleet.missions import Mission
from gcsplan.planning.fleet.schedule import Itinerary
from gcsplan.planning.timed.smoothing import ramp_time
from gcsplan.trajectory import Limits

MOMENT = 1e-3  # seconds, for a trajectory that does not move
_JERK_OF_BODY_RATE = 6.0  # m/s² of thrust, which is well below that of a hover
# A share of the ramp, within these shares of the time to cross the separation.
_SLACK, _SLACK_RANGE, _LAG = 0.15, (0.05, 0.7), 0.6
_PEAK = 0.8  # of the square of the speed that a robot could reach on its way
_ROOM_IN_A_CROWD, _LEAST_ROOM = 0.3, 0.05


class Flight(NamedTuple):
    """A motion from time 0; for each stage when it arrives and leaves; and the path it is near."""

    track: Track
    stage_times: Floats
    itinerary: Itinerary

    @property
    def arrival(self) -> float:
        return float(self.track.ends[-1])


def on_straight_legs(mission: Mission, itinerary: Itinerary) -> Flight:
    """The itinerary as it is, which is not smooth."""
    track, arrivals = itinerary.track, np.array([each[-1, 0] for each in itinerary.trips])
    waits = [each.wait or 0.0 for each in mission.stages]
    legs = Track.through(track[:, 0].copy(), track[:, 1 : 1 + len(mission.start)])
    return Flight(legs, np.column_stack([arrivals, arrivals + waits]), itinerary)


class Margins(NamedTuple):
    """What a schedule keeps in hand, so that its corners can be rounded.

    It runs at a `share` of full speed, sets out after `lag` seconds, and stays safe if a robot is
    `slack` seconds off its times. It keeps `room` more than the separation, as a share of that.
    """

    share: float = 1.0
    lag: float = 0.0
    slack: float = 0.0
    room: float = 0.0


def margins_for(
    missions: Sequence[Mission], separation: Floats, least_gap: float, travel: Floats
) -> Margins:
    """No two starts and no two goals are nearer than `least_gap` separations, and `travel` has
    about the robots' times at full speed."""
    size, width = len(separation), float(separation.min())
    kinds = {rates_only(each.limits) for each in missions}
    ramp = max(ramp_time(each, size) for each in kinds)
    # On a short way a robot never gets up to speed, and its path is better timed as if it did not.
    usual = float(np.median(travel[travel > 0])) if travel.any() else ramp
    share = min(1.0, math.sqrt(_PEAK * usual / ramp)) if ramp else 1.0
    ramp, speed = share * ramp, share * float(np.median([np.min(each.speed) for each in missions]))
    slack = float(np.clip(_SLACK * ramp, *np.multiply(_SLACK_RANGE, width / speed)))
    stray = speed * max(ramp / 12, slack / 4)  # of a curve from the corner that it rounds
    free = least_gap - 1
    room = min(stray / width, max(_ROOM_IN_A_CROWD * free, min(_LEAST_ROOM, free), 0.0))
    return Margins(share, max(_LAG * ramp, slack), slack, room)


def rates_only(limits: Limits) -> Limits:
    """For closed forms, which know only convex limits: a bound on jerk stands for the body rate."""
    if limits.max_body_rate is None or limits.max_jerk is not None:
        return limits
    return replace(limits, max_jerk=_JERK_OF_BODY_RATE * limits.max_body_rate)
