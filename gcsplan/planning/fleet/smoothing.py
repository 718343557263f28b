"""From a safe schedule to smooth trajectories for the whole fleet, on one clock.

Every path is first rounded on its own. A robot that then strays too near something plans again
among the others' curves. If some are left that cannot, all times are stretched alike, which makes
the curves stray less. After that any robot may take a way that is proved apart and arrives earlier.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.movers import RoundMovers
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.fleet.blending import blended
from gcsplan.planning.fleet.flight import Flight, Margins
from gcsplan.planning.fleet.missions import ROUNDING, Mission
from gcsplan.planning.fleet.optimising import optimised
from gcsplan.planning.fleet.proof import collisions
from gcsplan.planning.fleet.schedule import Itinerary, Schedule
from gcsplan.planning.fleet.stops import with_stops
from gcsplan.planning.timed.arena import Arena
from gcsplan.planning.timed.search import Effort
from gcsplan.planning.timed.traffic import as_track
from gcsplan.trajectory.limits import Bound

_SPARE = 2e-3  # of the separation, kept where the ends allow, so that exports survive rounding
_RAMPS = (1.4, 1.0)  # of an axis, as a multiple of the quickest
_SHARES = (0.85, 0.7, 0.55)  # of full speed, at which a robot plans again
_DELAYS = np.geomspace(0.3, 30, 12)  # in beats
_STRETCH, _HASTY_STRETCH, _MOST_STRETCH = 1.25, 1.6, 3000.0
_TRIES_TO_SPARE = 5  # with time for fewer, the stretch grows hastily
_MORE_TRIES = 6
_ONLY_STOPS = 4.0  # a stretch from which on the sure way is taken for any robot in trouble
_SHARE_TO_MEND, _SHARE_TO_PLAN_AGAIN = 0.6, 0.9  # of the time that is left
_TOLL, _FLATNESS = 30.0, 0.02  # in beats; of the separation
_WORTHWHILE = 2e-3  # of the cost


class Smoothing:
    """`is_sound(robot, flight)` proves all that does not depend on the other robots.

    `troubled` lists the robots that the last try could not get clear.
    """

    def __init__(
        self,
        missions: Sequence[Mission],
        schedule: Schedule,
        margins: Margins,
        separation: Floats,
        arena: Arena,
        is_sound: Callable[[int, Flight], bool],
    ) -> None:
        self._missions, self._schedule, self._margins = missions, schedule, margins
        self._separation, self._arena, self._is_sound = separation, arena, is_sound
        self.itineraries = [each for each in schedule.itineraries if each is not None]
        assert arena.index is not None
        self._index = arena.index
        self.flights: list[Flight] = []
        self.troubled: list[int] = []
        self._ends = (
            np.array([[each.start, each.stages[-1].point] for each in missions]) / separation
        )
        self._boxes, self._chance = np.zeros((len(missions), 2, len(separation))), random.Random(0)
        self._effort = Effort(0.03, 0.1 * schedule.beat, 20_000)

    @property
    def cost(self) -> float:
        return math.fsum(each.arrival for each in self.flights)

    def make_safe(self, deadline: Deadline) -> bool:
        """Whether `flights` now has a proved one for each. Among movers no stretch is safe."""
        mending, stretch = deadline.within(_SHARE_TO_MEND * deadline.remaining), 1.0
        stopping = set[int]()
        while stretch < _MOST_STRETCH and not deadline.expired:
            flights, unsound, left = [], [], deadline.remaining
            for robot in range(len(self._missions)):
                flight, is_sound = self._rounded(robot, stretch, robot in stopping)
                flights.append(flight)
                unsound += [robot] * (not is_sound)
                if deadline.expired:
                    return False
            self.flights = flights
            for robot, flight in enumerate(flights):
                self._set(robot, flight)
            tracks = [each.track for each in flights]
            pairs = [each[1:] for each in collisions(tracks, self._separation * (1 + _SPARE))]
            is_late = deadline.remaining < _TRIES_TO_SPARE * (left - deadline.remaining)
            self.troubled = self._mend([*((each,) for each in unsound), *pairs], mending)
            if not self.troubled or self._arena.forecast().movers:
                return not self.troubled
            stopping |= set(self.troubled) if stretch >= _ONLY_STOPS else set()
            stretch *= _HASTY_STRETCH if is_late or stretch > _ONLY_STOPS else _STRETCH
        return False

    def hasten(self, least: Floats, deadline: Deadline, goes_on: Callable[[float], bool]) -> None:
        """Bring the robots nearer to their `least` arrivals, until the gains end."""
        quick = deadline.within(_SHARE_TO_PLAN_AGAIN * deadline.remaining)
        for attempt, until in ((self._plan_again, quick), (self._optimise, deadline)):
            cost = math.inf
            while self.cost < cost * (1 - _WORTHWHILE):
                cost, arrivals = self.cost, np.array([each.arrival for each in self.flights])
                for robot in np.argsort(least - arrivals).tolist():
                    if until.expired or not goes_on(self.cost):
                        break
                    if arrivals[robot] > least[robot] * (1 + _WORTHWHILE):
                        attempt(robot, arrivals[robot] * (1 - 1e-6), until)

    def _rounded(self, robot: int, stretch: float, stops: bool) -> tuple[Flight, bool]:
        """The robot's first flight, and whether it is sound."""
        mission, itinerary, margins = self._missions[robot], self.itineraries[robot], self._margins
        flight = None if stops else blended(mission, itinerary, stretch, margins.slack, self._index)
        if flight and self._is_sound(robot, flight):
            return flight, True
        flight = with_stops(mission, itinerary, margins.share, stretch, margins.slack)
        return flight, self._is_sound(robot, flight)

    def _mend(self, troubles: Sequence[tuple[int, ...]], deadline: Deadline) -> list[int]:
        """Each trouble is an unsound robot, or a pair that is too close. Returns who is left."""
        mended = set[int]()
        troubles = [each for each in troubles if len(each) == 1 or not self._are_apart(*each)]
        # The optimiser is slow, and needed only where no stretch can follow.
        last = [self._optimise] if self._arena.forecast().movers else []
        attempts = [self._plan_again, self._wait, *[self._plan_again] * _MORE_TRIES, *last]
        for number, attempt in enumerate(attempts):
            # Tries differ by chance, and for the last few robots they cost less than a stretch.
            if 2 < number < len(attempts) - len(last) and len(troubles) > len(self.flights) / 10:
                continue
            tried = set[int]()
            for trouble in troubles:
                for robot in trouble:
                    if mended.isdisjoint(trouble) and robot not in tried and not deadline.expired:
                        (mended if attempt(robot, math.inf, deadline) else tried).add(robot)
            troubles = [each for each in troubles if mended.isdisjoint(each)]
        return sorted({robot for each in troubles for robot in each})

    def _are_apart(self, robot: int, other: int) -> bool:
        """A pair whose ends leave less to spare is held to less."""
        if self._radii(robot, [other]).min() / self._separation.min() > 1 + 0.99 * _SPARE:
            return False
        track = self.flights[robot].track.with_rests(0.0)
        return not Forecast([self._others(robot, [other])]).touches(track).any()

    def _plan_again(self, robot: int, latest: float, deadline: Deadline) -> bool:
        return any(
            self._take(robot, each, latest) for each in self._blends(robot, latest, deadline)
        )

    def _blends(self, robot: int, latest: float, deadline: Deadline) -> Iterator[Flight]:
        """New ways among the others' curves, ever slower so that they stray less."""
        schedule, mission = self._schedule, self._missions[robot]
        for share in _shares(mission, self._chance):
            schedule.tolls[:] = _TOLL * schedule.beat
            schedule.tolls[robot] = 0.0
            found = schedule.find(robot, self._effort, deadline, share=share)
            if found is None or found.arrival > latest:
                continue
            schedule.tolls[[each for each in schedule.met(found) if each >= 0]] = 0.0
            found = schedule.shortened(robot, found, 3, 0.1, share)
            if flight := blended(mission, found, 1.0, self._margins.slack, self._index):
                yield from _without_first_rest(flight, schedule.lag)
                yield flight

    def _wait(self, robot: int, latest: float, deadline: Deadline) -> bool:
        """The same flight, after a longer rest at the start."""
        flight, start = self.flights[robot], self._missions[robot].start
        for delay in self._schedule.beat * _DELAYS:
            track = Track.joined([Track.resting(start, 0.0, delay), flight.track.delayed(delay)])
            later = flight._replace(track=track, stage_times=flight.stage_times + delay)
            if not deadline.expired and self._take(robot, later, latest):
                return True
        return False

    def _optimise(self, robot: int, latest: float, deadline: Deadline) -> bool:
        mission, others = self._missions[robot], np.delete(np.arange(len(self.flights)), robot)
        fleet = [self._others(robot, others.tolist(), 1.001)] if len(others) else []
        forecast, space = (
            Forecast([*fleet, *self._arena.forecast().movers]),
            self._arena.space(mission.start[None]),
        )
        flight = optimised(mission, self.flights[robot], forecast, space, deadline)
        return flight is not None and self._take(robot, flight, latest)

    def _take(self, robot: int, flight: Flight, latest: float) -> bool:
        """The flight becomes the robot's if it is proved, and arrives by then."""
        if flight.arrival > latest:
            return False
        box = _box(flight.track) + np.outer([-1.1, 1.1], self._separation)
        is_near = ((self._boxes[:, 0] <= box[1]) & (self._boxes[:, 1] >= box[0])).all(axis=1)
        near = [each for each in np.flatnonzero(is_near).tolist() if each != robot]
        track = flight.track.with_rests(0.0)
        if near and Forecast([self._others(robot, near)]).touches(track).any():
            return False
        if is_sound := self._is_sound(robot, flight):
            self._set(robot, flight)
        return is_sound

    def _set(self, robot: int, flight: Flight) -> None:
        """The search sees a curve as chords; its margins make up for that."""
        self.flights[robot], self._boxes[robot] = flight, _box(flight.track)
        chords = flight.track.flattened(_FLATNESS * float(self._separation.min()))[0]
        self._schedule.lift(robot)
        self._schedule.place(robot, Itinerary((), as_track(chords.times, chords.corners)))

    def _others(self, robot: int, others: list[int], more: float = 1.0) -> RoundMovers:
        tracks = [self.flights[each].track.with_rests(0.0) for each in others]
        return RoundMovers([""] * len(others), tracks, self._radii(robot, others, more))

    def _radii(self, robot: int, others: list[int], more: float = 1.0) -> Floats:
        free = norms(self._ends[others] - self._ends[robot]).min(axis=1) - 1
        sizes = 1 - 2 * ROUNDING + more * np.clip(free / 2, 0, _SPARE)
        return np.asarray(sizes[:, None] * self._separation)


def _shares(mission: Mission, chance: random.Random) -> Iterator[Bound]:
    """Of full speed. An axis that is slow to speed up is held back first, as it sets the window."""
    yield 1.0
    speed, push = mission.speed, mission.limits.max_acceleration
    if isinstance(speed, np.ndarray) and push is not None and not mission.lone:
        ramps = speed / push
        for most in _RAMPS:
            if ramps.max() > most * ramps.min():
                yield np.minimum(most * ramps.min() / ramps, 1.0) * chance.choice((1.0, 0.9))
    for share in _SHARES:
        yield share * chance.uniform(0.93, 1.0)


def _box(track: Track) -> Floats:
    return np.array([track.points.min(axis=(0, 1)), track.points.max(axis=(0, 1))])


def _without_first_rest(flight: Flight, lag: float) -> Iterator[Flight]:
    """A robot that gets up to speed within the lag may be able to set out sooner."""
    track, rest = flight.track, float(flight.track.ends[0])
    if (
        len(track.ends) > 1
        and rest < min(lag, flight.stage_times.min())
        and not np.ptp(track.points[0], axis=0).any()
    ):
        sooner = track.some(slice(1, None)).delayed(-rest)
        yield flight._replace(track=sooner, stage_times=flight.stage_times - rest)
