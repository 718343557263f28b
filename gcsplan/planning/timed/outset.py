"""The state in which a trajectory among movers begins, and the ways from there to rest."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.blockage import written
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.judge import faults
from gcsplan.planning.motion.flight import ONLY_STOPS
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.braking import braking, is_too_fast, until_within
from gcsplan.trajectory.compliance import excess
from gcsplan.trajectory.curve import Segment, trusted_segment
from gcsplan.trajectory.cutting import final_state, is_sound, remainder, sliver
from gcsplan.trajectory.problem import is_continuous, start_state

MOMENT = 1e-3  # seconds, for a trajectory that does not move
_STOPS_AHEAD = 6  # places along the old trajectory from which braking is tried


class Outset:
    """Of one query, from its own start or from a `handover`."""

    def __init__(
        self,
        space: MotionSpace,
        forecast: Forecast,
        query: Query,
        limits: Limits,
        handover: Handover | None,
    ) -> None:
        self.limits, self.handover = limits, handover
        self._space, self._forecast = space, forecast
        self._still = replace(query, ignores_movers=True)

    def state(self, point: Floats) -> Floats:
        """The start's position and derivatives, (continuity + 1, d)."""
        return self.handover.state if self.handover else start_state(self.limits, point)

    def must_overshoot(self, point: Floats) -> bool:
        """Whether the start is beyond the limits, or is sure to take the robot there."""
        state, limits = self.state(point), self.limits
        if not state[1:].any():
            return False
        stop = Trajectory(braking(state, limits, 1.0, None, True))
        return is_too_fast(state, limits) or bool(excess(stop, limits._bounds))

    def overshoot(self, trajectory: Trajectory) -> float:
        """For how long such a start keeps the trajectory beyond the limits."""
        if not (excess(trajectory, self.limits._bounds) and self.must_overshoot(trajectory(0.0))):
            return 0.0
        return math.fsum(each.duration for each in until_within(trajectory.segments, self.limits))

    def is_sound(self, trajectory: Trajectory, stay: float = math.inf) -> bool:
        """Whether it is proved free, also for `stay` seconds at its end, and within the limits."""
        track = Track.along(trajectory).with_rests(0.0, trajectory.duration + stay)
        if self._forecast.touches(track).any():
            return False
        begins = self.overshoot(trajectory)
        return not faults(self._space, self._still, trajectory, self.limits, 0, begins)

    @cached_property
    def rest(self) -> Trajectory | None:
        """The old trajectory from the hand-over on, which need not be free any more."""
        if (handover := self.handover) is None:
            return None
        old, state = handover.trajectory, handover.state
        first, *others = remainder(old, handover.t)
        uncut = Trajectory(old.segments[-len(others) - 1 :])
        if not all(is_continuous(uncut, order) for order in range(len(state))):
            return None
        scales = [float(np.abs(uncut._control_points(k)).max()) for k in range(len(state))]
        if not is_sound([first, *others[:1]], state, self.limits, scales):
            rates = [old.derivative(handover.t, k) for k in range(len(first.control_points))]
            first = sliver(first, np.array(rates), self.limits)
        return Trajectory([first, *others], self.limits)

    @property
    def leads_to_goal(self) -> bool:
        """Whether the old trajectory ends where this query has to."""
        old = self.handover
        return old is not None and old.same_goal and old.plan.trajectory_status == "found"

    @property
    def is_settled(self) -> bool:
        """Whether a new search could gain nothing over the old plan, if that is still free: no
        obstacle or forecast has gone, and none was asked for."""
        handover = self.handover
        if handover is None or handover.plan._query is None or handover.search:
            return False
        return handover.same_load and not handover.gone(self._still)

    def stops(self, point: Floats, within: float = math.inf) -> Iterator[Trajectory]:
        """Ways to rest that are free while they last: braking at once, or after more and more of
        the old trajectory, but no more than its first `within` seconds."""
        state, ahead = self.state(point), self.rest.segments if self.rest else ()
        usable = int(self.rest.knots[1:].searchsorted(within, "right")) if self.rest else 0
        counts = np.geomspace(1, max(usable, 1), _STOPS_AHEAD * bool(usable)).round().astype(int)
        for count in (0, *np.unique(counts).tolist()):
            there = final_state(ahead[:count], len(state)) if count else state
            for sharp in (False, True):
                lead = braking(there, self.limits, 1.0, None, sharp) if there[1:].any() else []
                stop = Trajectory([*ahead[:count], *lead] or [standstill(point)], self.limits)
                if self.is_sound(stop, stay=0.0):
                    yield stop
                    break

    def safest_stop(self, point: Floats, within: float = math.inf) -> tuple[Trajectory | None, str]:
        """Of those, the one after which the robot is safe for longest; and a note."""
        best, safe_until, label = None, -math.inf, ""
        for stop in self.stops(point, within):
            rest = Track.resting(stop(stop.duration), stop.duration, math.inf)
            if (conflict := self._forecast.first_conflict(rest)) is None:
                return stop, ONLY_STOPS
            if conflict.time > safe_until:
                best, (safe_until, label) = stop, conflict
        if best is None:
            return None, "no trajectory: none was found to the goal, and no way to brake is free"
        place = written(best(best.duration).round(4))
        return (
            best,
            f"{ONLY_STOPS}, at {place}, where {label} would hit it after {safe_until:.4g} s",
        )


def standstill(point: Floats, seconds: float = MOMENT) -> Segment:
    return trusted_segment("", seconds, np.array([point, point]))
