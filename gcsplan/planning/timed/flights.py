"""Trajectories among movers: the ways to one, from the best to the one that is sure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import written
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import Box
from gcsplan.planning.judge import faults
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.outcome import joined
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arena import Arena
from gcsplan.planning.timed.departures import delayed
from gcsplan.planning.timed.paths import Leg, PathSearch
from gcsplan.planning.timed.smoothing import ramp_time, smooth_among
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.braking import braking, until_within
from gcsplan.trajectory.compliance import excess
from gcsplan.trajectory.curve import Segment, trusted_segment
from gcsplan.trajectory.cutting import final_state, is_sound, remainder, sliver
from gcsplan.trajectory.problem import SmoothingProblem, is_continuous, start_state
from gcsplan.trajectory.stops import stop_and_go

# Each try looks for a path at that share of full speed, which keeps that many times the room that
# a turn at full speed needs. The smoother has what is left over to work with.
_TRIES = ((1.0, 0.5), (0.85, 1.5), (0.6, 1.0))
_MOST_SPARE = 0.1  # of a mover's size
_GOOD_ENOUGH = 1.03  # times the least that a trajectory along the best path could take
_MOMENT = 1e-3  # seconds, for a trajectory that does not move
_ONLY_STOPS = "no way to the goal was found in time, so the trajectory only comes to rest"
_KEPT = "the trajectory is the rest of the old one"


class TimedFlight:
    """The trajectories of one query among its movers, from its start or from a `handover`."""

    def __init__(
        self,
        space: MotionSpace,
        arena: Arena,
        query: Query,
        limits: Limits,
        deadline: Deadline,
        handover: Handover | None,
    ) -> None:
        self._space, self._arena, self._limits, self._deadline = space, arena, limits, deadline
        self._query, self._still, self._handover = (
            query,
            replace(query, ignores_movers=True),
            handover,
        )
        self._notes: dict[int, str] = {}

    def state(self, point: Floats) -> Floats:
        """The start's position and derivatives, (continuity + 1, d)."""
        return self._handover.state if self._handover else start_state(self._limits, point)

    def note(self, trajectory: Trajectory) -> str:
        seconds = self.overshoot(trajectory)
        beyond = f"the start takes the trajectory beyond its limits for {seconds:.3g} s"
        return joined(self._notes.get(id(trajectory), ""), beyond * (seconds > 0))

    def overshoot(self, trajectory: Trajectory) -> float:
        """For how long a moving start keeps the trajectory beyond the limits."""
        if not self.state(trajectory(0.0))[1:].any() or not excess(
            trajectory, self._limits._bounds
        ):
            return 0.0
        return math.fsum(each.duration for each in until_within(trajectory.segments, self._limits))

    def is_sound(self, trajectory: Trajectory, stay: float = math.inf) -> bool:
        """Whether it is proved free, also for `stay` seconds at its end, and within the limits."""
        track = Track.along(trajectory).with_rests(0.0, trajectory.duration + stay)
        return not self._arena.forecast().touches(track).any() and not faults(
            self._space, self._still, trajectory, self._limits, 0, self.overshoot(trajectory)
        )

    @cached_property
    def rest_to_goal(self) -> Trajectory | None:
        """What is left of the old trajectory, if that is still free and leads to the goal."""
        handover, rest = self._handover, self._rest
        if not (handover and rest and handover.same_goal and self.is_sound(rest)):
            return None
        self._notes[id(rest)] = _KEPT
        return rest if handover.plan.trajectory_status == "found" else None

    def kept(self) -> Trajectory | None:
        """That rest, if a new search could gain nothing: no obstacle or forecast has gone."""
        if (handover := self._handover) is None or self.rest_to_goal is None:
            return None
        is_no_freer = not handover.gone(self._query)
        is_settled = (
            is_no_freer and handover.same_load and handover.plan._query and not handover.search
        )
        return self.rest_to_goal if is_settled or self._deadline.expired else None

    def earliest(
        self,
        search: PathSearch,
        leg: Leg,
        path: Track | None,
        unhindered: Trajectory | None,
    ) -> Trajectory | None:
        """Given the best timed `path`, and the trajectory that there would be if nothing moved."""
        state, limits = self.state(leg.line[0]), self._limits
        best = self.rest_to_goal
        if unhindered and not state[1:].any():
            track = delayed(Track.along(unhindered), leg.visit, search.forecast, self._deadline)
            if track and (wait := float(track.begins[-len(unhindered.segments)])) > 0:
                waiting = [_standstill(state[0], wait), *unhindered.segments]
                best = _earlier(best, Trajectory(waiting, limits))
        least = path.ends[-1] + ramp_time(limits, self._space.scene.dimension) if path else math.inf
        for reference in self._references(search, leg, state, path):
            if (best and best.duration <= least * _GOOD_ENOUGH) or self._deadline.expired:
                return best
            if found := self._smoothed(search, reference, state):
                return _earlier(best, found)
        if best is None or best.duration > least * _GOOD_ENOUGH:
            sure = self._with_stops(search, leg, state, path, best)
            best = _earlier(best, sure)
            best = _earlier(best, best and self._smoothed(search, Track.along(best), state))
        return best

    def stop(self) -> tuple[Trajectory | None, str]:
        """A way to rest that is free while it lasts, and a note. Of several, the one after which
        the robot is safe for longest."""
        assert self._handover is not None
        forecast, best, safe_until, label = self._arena.forecast(), None, -math.inf, ""
        for stop in self._stops(self._handover.state):
            conflict = forecast.first_conflict(
                Track.resting(stop(stop.duration), stop.duration, math.inf)
            )
            if conflict is None:
                return stop, _ONLY_STOPS
            if conflict.time > safe_until:
                best, (safe_until, label) = stop, conflict
        if best is None:
            return None, "no trajectory: none was found to the goal, and no way to brake is free"
        place = written(best(best.duration).round(4))
        return best, f"{_ONLY_STOPS}, at {place}, where {label} hits it after {safe_until:.4g} s"

    @cached_property
    def _rest(self) -> Trajectory | None:
        """The old trajectory from the hand-over on."""
        if (handover := self._handover) is None:
            return None
        old, state = handover.trajectory, handover.state
        first, *others = remainder(old, handover.t)
        uncut = Trajectory(old.segments[-len(others) - 1 :])
        if not all(is_continuous(uncut, order) for order in range(len(state))):
            return None
        scales = [float(np.abs(uncut._control_points(k)).max()) for k in range(len(state))]
        if not is_sound([first, *others[:1]], state, self._limits, scales):
            rates = [old.derivative(handover.t, k) for k in range(len(first.control_points))]
            first = sliver(first, np.array(rates), self._limits)
        return Trajectory([first, *others], self._limits)

    def _references(
        self, search: PathSearch, leg: Leg, state: Floats, path: Track | None
    ) -> Iterator[Track]:
        """Timed paths to smooth. They begin as a robot can: with a lag, or straight on."""
        ramp, speed = (
            ramp_time(self._limits, self._space.scene.dimension),
            1 / float(search.metric.scale.max()),
        )
        sizes = [float(each.sizes.min()) for each in search.forecast.movers]
        room = min(speed * ramp / 8, _MOST_SPARE * min(sizes, default=math.inf))
        if self._arena.index is None:  # an arm's speeds are no lengths
            room = _MOST_SPARE * min(sizes, default=0.0) / 2
        ahead = state[0] + state[1] * ramp / 2
        if not state[1].any() or not search.space.clear(state[:1], ahead[None])[0]:
            ahead = state[0]
        lead = Track.through(np.array([0.0, ramp / 2]), np.array([state[0], ahead]))
        line = np.concatenate([ahead[None], leg.line[1:]])
        if not search.space.clear(line[:1], line[1:2])[0]:
            line = np.concatenate([ahead[None], leg.line]) if state[1].any() else leg.line
        onward = leg._replace(line=line, visit=leg.visit._replace(start_time=ramp / 2))
        for number, (share, spare) in enumerate(_TRIES):
            metric = replace(search.metric, scale=search.metric.scale / share)
            forecast = self._arena.forecast(spare * room)
            if found := replace(search, forecast=forecast, metric=metric).earliest(onward):
                yield Track.joined([lead, found])
            if number == 0 and path is not None:
                yield path

    def _smoothed(self, search: PathSearch, reference: Track, state: Floats) -> Trajectory | None:
        return smooth_among(
            reference,
            search.forecast,
            self._limits,
            search.space,
            self._deadline,
            state=state,
            is_sound=self.is_sound,
        )

    def _with_stops(
        self,
        search: PathSearch,
        leg: Leg,
        state: Floats,
        path: Track | None,
        best: Trajectory | None,
    ) -> Trajectory | None:
        """The sure way: brake, and then go straight from rest to rest, with waits in between."""
        limits, ramp = (
            replace(self._limits, start_velocity=None, start_acceleration=None),
            ramp_time(self._limits, self._space.scene.dimension),
        )

        def straight(start: Floats, end: Floats) -> Track:
            ends = np.array([start, end])
            box = Box(ends.min(axis=0), ends.max(axis=0))
            return Track.along(stop_and_go(SmoothingProblem(("",), (box,), ends, limits)))

        def least_time(steps: Floats) -> Floats:
            seconds = search.least_time(steps)
            return np.where(seconds > ramp, seconds + ramp, 2 * np.sqrt(seconds * ramp))

        for stop in self._stops(state) if state[1:].any() else [None]:
            lead = list(stop.segments) if stop else []
            start, begins = (stop(stop.duration), stop.duration) if stop else (state[0], 0.0)
            visit = leg.visit._replace(
                start_time=begins, latest=best.duration if best else math.inf
            )
            lines = [leg.line, *([path.corners] if path else [])]
            onward = Leg(np.array([start, leg.line[-1]]), leg.goals, visit)
            if track := search.by_samples(onward, lines, straight, least_time):
                found = Trajectory(
                    [*lead, *segments_of(track)] or [_standstill(start)], self._limits
                )
                if self.is_sound(found):
                    self._notes[id(found)] = "the trajectory stops at each waypoint"
                    return found
        return None

    def _stops(self, state: Floats) -> Iterator[Trajectory]:
        """Free ways to rest: braking at once, or after more and more of the old trajectory."""
        rest = self._rest.segments if self._rest else ()
        counts = np.unique(np.geomspace(1, len(rest), 4).round().astype(int)) if rest else []
        for count in (0, *counts):
            there = final_state(rest[:count], len(state)) if count else state
            for sharp in (False, True):
                lead = braking(there, self._limits, 1.0, None, sharp) if there[1:].any() else []
                stop = Trajectory([*rest[:count], *lead] or [_standstill(state[0])], self._limits)
                if self.is_sound(stop, stay=0.0):
                    yield stop
                    break


def segments_of(track: Track) -> list[Segment]:
    """Those of its spans that take any time."""
    spans = zip((track.ends - track.begins).tolist(), track.points, strict=True)
    return [trusted_segment("", seconds, points.copy()) for seconds, points in spans if seconds > 0]


def _standstill(point: Floats, seconds: float = _MOMENT) -> Segment:
    return trusted_segment("", seconds, np.array([point, point]))


def _earlier(*found: Trajectory | None) -> Trajectory | None:
    return min(filter(None, found), key=lambda each: each.duration, default=None)
