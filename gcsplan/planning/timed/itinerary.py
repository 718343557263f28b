"""The legs of a job's course on the clock, one after another, as straight moves and waits."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.tasks.course import Course
from gcsplan.planning.timed.arenas import arena_of
from gcsplan.planning.timed.departures import Visit, delayed
from gcsplan.planning.timed.paths import Leg, PathSearch
from gcsplan.planning.timed.polish import within_speed
from gcsplan.planning.timed.setting import Setting

_MOST_RETRIES = 4  # of one stage, each for a later time at which its end is safe
_SAMPLES = np.linspace(0, 1, 5)[:, None]  # of a straight move, at which a tool's speed is taken


class Passage(NamedTuple):
    """How one leg is done: along a `track`, whose span k lies in the leg's set `sets[k]`, if it is
    straight. The robot then rests for the step's wait."""

    track: Track
    sets: Ints | None = None


Stage = TypeVar("Stage")


def in_turn(
    count: int,
    attempt: Callable[[Sequence[Stage], float], Stage | None],
    safe_for: Callable[[Sequence[Stage]], float],
    deadline: Deadline,
) -> list[Stage]:
    """Stages that follow each other: all `count` of them, or else the most that were found.

    `attempt(done, stay)` gives the next, whose end is then safe for at least `stay` seconds. To
    arrive early is never worse, since a robot can wait, unless something drives it away before it
    can go on. So when a stage fails, the one before it is done again, to stay longer than it was
    `safe_for`, which puts its arrival in a later safe interval.
    """
    done, most, stays, retries = list[Stage](), list[Stage](), [0.0] * count, [0] * count
    while len(done) < count:
        if (stage := attempt(done, stays[len(done)])) is not None:
            done.append(stage)
            most = max(most, list(done), key=len)
            continue
        stays[len(done)] = 0.0
        if not done or deadline.expired or retries[len(done) - 1] == _MOST_RETRIES:
            return most
        if (seconds := safe_for(done)) == math.inf:
            return most
        done.pop()
        stays[len(done)], retries[len(done)] = 1.001 * seconds + 1e-6, retries[len(done)] + 1
    return done


class Itinerary:
    """The legs of a `course`, each among the movers as the robot and its load then meet them."""

    def __init__(self, setting: Setting, course: Course) -> None:
        self.setting, self.course = setting, course
        self._searches: dict[object, PathSearch] = {}

    def search(self, leg: int) -> PathSearch:
        setting, query = self.setting, self.course.legs[leg].query
        is_arm = setting.space.scene.robot is not None
        key = (len(query.done), query.doing and id(query.doing.step)) if is_arm else None
        if key not in self._searches:
            arena = arena_of(setting.space, setting.among_movers(query)) if is_arm else None
            self._searches[key] = setting.search(self.line(leg), setting.deadline, arena)
        return self._searches[key]

    def line(self, leg: int) -> Floats:
        """Its waypoints; two that are alike if it does not move."""
        first, last = self.course.firsts[leg : leg + 2]
        return self.course.route.waypoints[
            [first, first] if first == last else slice(first, last + 1)
        ]

    def wait(self, leg: int) -> float:
        step = self.course.legs[leg].step
        return (step.wait or 0.0) if step else 0.0

    def safe_for(self, leg: int, arrival: float) -> float:
        """The seconds for which a robot can rest at the leg's end, from that time on."""
        rest = Track.resting(self.line(leg)[-1], arrival, math.inf)
        conflict = self.search(min(leg + 1, len(self.course.legs) - 1)).forecast.first_conflict(
            rest
        )
        return conflict.time - arrival if conflict else math.inf

    def passages(
        self,
        legs: range,
        visit: Visit,
        adapted: Callable[[PathSearch], PathSearch] = lambda search: search,
        given: Callable[[int], Passage | None] = lambda _: None,
    ) -> list[Passage]:
        """For all these legs, or for as many as could be done. The search for each is `adapted`,
        and a straight leg may be `given` a motion of its own, from any time on."""

        def attempt(done: Sequence[Passage], stay: float) -> Passage | None:
            leg = legs[len(done)]
            begins = done[-1].track.ends[-1] + self.wait(leg - 1) if done else visit.start_time
            stay = max(stay, self.wait(leg), visit.stay if leg == legs[-1] else 0.0)
            return self._passage(leg, adapted(self.search(leg)), Visit(float(begins), stay), given)

        def safe_for(done: Sequence[Passage]) -> float:
            return self.safe_for(legs[len(done) - 1], float(done[-1].track.ends[-1]))

        return in_turn(len(legs), attempt, safe_for, self.setting.deadline)

    def _passage(
        self, leg: int, search: PathSearch, visit: Visit, given: Callable[[int], Passage | None]
    ) -> Passage | None:
        line, own = self.line(leg), self.course.legs[leg]
        if own.route is None:
            rest = Track.resting(line[0], visit.start_time, visit.start_time)
            return Passage(rest) if search.is_clear(rest, visit) else None
        if not own.is_straight:
            found = search.earliest(Leg(line, line[-1:], visit))
            return found and Passage(found)
        move, sets = given(leg) or self._straight(leg, search)
        assert sets is not None
        if (track := delayed(move, visit, search.forecast, search.deadline)) is None:
            return None
        # It does not stop on its line, so any wait comes before that.
        waits = len(track.ends) - len(move.ends)
        return (
            Passage(track, np.append(np.zeros(waits, dtype=np.intp), sets)) if waits >= 0 else None
        )

    def _straight(self, leg: int, search: PathSearch) -> Passage:
        """At the full speed that the leg's own limits allow."""
        line = self.line(leg)
        steps = np.diff(line, axis=0)
        seconds = search.least_time(steps)
        places = line[:-1, None] + _SAMPLES * steps[:, None]
        states = np.stack(np.broadcast_arrays(places, steps[:, None]), axis=2)
        for limit in self.course.legs[leg].limits:
            seconds = np.maximum(seconds, limit.shares(states).max(axis=1) * (1 + 1e-9))
        track = within_speed(np.append(0.0, seconds.cumsum()), line, search.metric)
        return Passage(track, np.arange(len(steps)))
