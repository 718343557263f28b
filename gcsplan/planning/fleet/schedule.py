"""Each robot's timed path, kept in the traffic so that the others plan round it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.planning.timed.search import Effort, TimedSearch
from gcsplan.planning.timed.traffic import as_track, ellipsoid_shape
from gcsplan.trajectory.limits import Bound

MOVERS = 0  # the traffic's owner of the scene's moving obstacles; robot k is owner k + 1
_SEPARATIONS_A_BEAT = 1.4


class Trip(NamedTuple):
    """A part of a robot's errand: by this search from a vertex to another, and a wait there.

    A trip that `is_straight` has a search of its own, on nothing but the line to follow.
    """

    search: TimedSearch
    start: int
    goal: Ints
    speed: Bound
    wait: float
    is_straight: bool


class Itinerary(NamedTuple):
    """A track (n, 4) of times and points for each trip, and all of them joined, with the waits."""

    trips: tuple[Floats, ...]
    track: Floats

    @property
    def arrival(self) -> float:
        return float(self.track[-1, 0])


class Schedule:
    """The robots' `itineraries`, of which any may be lifted out of the traffic for a while.

    A `beat` is about the seconds that a robot takes to make room for another, and the unit of all
    tolls and tolerances. The robots' `tolls` say what a search pays to meet each. No robot
    sets out before the time `lag`.
    """

    def __init__(
        self, search: TimedSearch, errands: Sequence[Sequence[Trip]], separation: Floats, lag: float
    ) -> None:
        self.search, self.errands, self.separation = search, errands, separation
        self.count, self.lag, self._traffic = len(errands), lag, search.traffic
        self._traffic.reserve(self.count + 1)
        self._shape = ellipsoid_shape(separation)
        self.itineraries: list[Itinerary | None] = [None] * self.count
        self.arrivals = np.zeros(self.count)
        speed = float(np.median([np.max(trips[0].speed) for trips in errands]))
        self.beat = max(_SEPARATIONS_A_BEAT * float(separation.min()), search.roadmap.step) / speed

    @property
    def tolls(self) -> Floats:
        return self._traffic.tolls[1 : self.count + 1]

    @property
    def cost(self) -> float:
        return float(self.arrivals.sum())

    def find(
        self,
        robot: int,
        effort: Effort,
        deadline: Deadline,
        most: float = math.inf,
        share: Bound = 1.0,
    ) -> Itinerary | None:
        """The robot's cheapest way on the roadmap, trip by trip, if the arrival plus the tolls is
        at `most` that. It goes at that `share` of its speed. Its own toll must be 0, unless it is
        lifted."""
        tracks, time, trips = [], self.lag, self.errands[robot]
        for trip in trips:
            stay = math.inf if trip is trips[-1] else trip.wait
            times = time, stay, most
            track = trip.search.track(
                trip.start, trip.goal, share * trip.speed, times, effort, deadline
            )
            if track is None:
                return None
            tracks.append(track)
            time = track[-1, 0] + trip.wait
        return self.joined(robot, tracks)

    def shortened(
        self, robot: int, found: Itinerary, rounds: int, least_gain: float, share: Bound = 1.0
    ) -> Itinerary:
        """It meets no robot that it did not meet before; those must have a toll of 0."""
        tracks, time = [], float(found.trips[0][0, 0])
        for trip, track in zip(self.errands[robot], found.trips, strict=True):
            if time < track[0, 0]:
                track = np.concatenate([[[time, *track[0, 1:]]], track])
            if not trip.is_straight:
                track = self.search.shortened_track(track, share * trip.speed, rounds, least_gain)
            tracks.append(track)
            time = track[-1, 0] + trip.wait
        return self.joined(robot, tracks)

    def met(self, found: Itinerary) -> list[int]:
        """The robots that it comes too near, of those whose toll is not 0. A mover is −1."""
        return [owner - 1 for owner in self._traffic.owners_met(found.track)]

    def place(self, robot: int, found: Itinerary) -> None:
        self.itineraries[robot], self.arrivals[robot] = found, found.arrival
        self._traffic.add(robot + 1, found.track, self._shape)

    def lift(self, robot: int) -> Itinerary | None:
        self._traffic.remove(robot + 1)
        found, self.itineraries[robot] = self.itineraries[robot], None
        return found

    def hold_start(self, robot: int, seconds: float) -> None:
        """Stand a lifted robot at its start, so that the others leave it time to get away."""
        trip = self.errands[robot][0]
        track = as_track([0.0], trip.search.roadmap.points[[trip.start]])
        self._traffic.add(robot + 1, track, self._shape, (0.0, self.lag + seconds))

    def restore(self, itineraries: Sequence[Itinerary | None]) -> None:
        for robot, found in enumerate(itineraries):
            if found is not self.itineraries[robot] and found is not None:
                self.lift(robot)
                self.place(robot, found)

    def joined(self, robot: int, tracks: Sequence[Floats]) -> Itinerary:
        wait = self.errands[robot][-1].wait
        if len(tracks) == 1 and not wait and not self.lag:
            return Itinerary((tracks[0],), tracks[0])
        last = [[tracks[-1][-1, 0] + wait, *tracks[-1][-1, 1:]]]
        track = np.concatenate([[[0.0, *tracks[0][0, 1:]]], *tracks, last])
        return Itinerary(tuple(tracks), track[np.append(True, np.diff(track[:, 0]) > 0)])
