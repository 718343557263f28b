"""One trajectory along a job's course among movers, made in parts from each stop to the next."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import ConvexSet, Polytope
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.tasks.job_space import JobSpace
from gcsplan.planning.tasks.timing import Timing, part_smoothed, parts_between_stops
from gcsplan.planning.tasks.turning import Compass
from gcsplan.planning.timed.departures import Visit
from gcsplan.planning.timed.flights import (
    STOPS,
    TRIES,
    cautious,
    least_wait,
    rest_to_rest,
    segments_of,
)
from gcsplan.planning.timed.itinerary import Itinerary, Passage, in_turn
from gcsplan.planning.timed.outset import standstill
from gcsplan.planning.timed.paths import Leg
from gcsplan.planning.timed.smoothing import Rules, ramp_time, smooth_among
from gcsplan.trajectory import Limits, Segment, Trajectory
from gcsplan.trajectory.yaw import Turning


class _Flown(NamedTuple):
    """The `segments` of some legs, and the leg of each. The last ends at the time `arrival`, and
    the robot then turns on the spot for `turn` seconds."""

    segments: Sequence[Segment]
    legs: Sequence[int]
    arrival: float
    note: str = ""
    turn: float = 0.0
    compass: Compass | None = None


class JobFlight:
    """`failed` is the first leg for which no way was found."""

    def __init__(self, itinerary: Itinerary, job: JobSpace, state: Floats, begins: float) -> None:
        """From `state` (continuity + 1, d), at the time `begins`."""
        self._itinerary, self._job, self._state, self._begins = itinerary, job, state, begins
        self._course, self._deadline = itinerary.course, itinerary.setting.deadline
        limits = itinerary.setting.limits
        self._limits = replace(limits, start_velocity=None, start_acceleration=None)
        self._unhindered: dict[range, CertifiedMotion | None] = {}
        self.failed, self.is_unaffected = 0, True

    def timing(self) -> Timing | None:
        """Where a part cannot be flown in one go, the robot may stop after each of its legs."""
        parts = list(parts_between_stops(self._course, False))
        while len(done := self._in_turn(parts)) < len(parts):
            stuck, self.is_unaffected = parts[len(done)], False
            self.failed = stuck[0]
            if len(stuck) == 1 or self._deadline.expired:
                return None
            parts[len(done) : len(done) + 1] = [range(leg, leg + 1) for leg in stuck]
        segments, times, clock = (
            list[Segment](),
            np.zeros((len(self._course.legs), 3)),
            self._begins,
        )
        for part, flown in zip(parts, done, strict=True):
            knots = clock + np.cumsum([0.0, *(each.duration for each in flown.segments)])
            passed = knots[np.searchsorted(flown.legs, [*part, part.stop])]
            times[part] = np.column_stack([passed[:-1], passed[1:], passed[1:]])
            segments += flown.segments
            here = segments[-1].control_points[-1] if segments else self._state[0]
            wait = self._itinerary.wait(part[-1])
            segments += [standstill(here, each) for each in (flown.turn, wait) if each > 0]
            times[part[-1], 1:] += flown.turn, flown.turn + wait
            clock = times[part[-1], 2]
        notes = tuple(dict.fromkeys(each.note for each in done))
        return Timing(segments, times, notes, False)

    def _limits_in(self, part: range) -> Limits:
        """A load changes only at a stop."""
        query = self._course.legs[part[0]].query
        return self._itinerary.setting.space.with_machine(self._limits, query)

    def _in_turn(self, parts: Sequence[range]) -> list[_Flown]:
        itinerary = self._itinerary

        def attempt(done: Sequence[_Flown], stay: float) -> _Flown | None:
            part, begins = parts[len(done)], self._begins
            if done:
                begins = done[-1].arrival + done[-1].turn + itinerary.wait(part[0] - 1)
            compass = copy.copy((done and done[-1].compass) or Compass(self._course, self._limits))
            stay = math.inf if part is parts[-1] else max(stay, itinerary.wait(part[-1]))
            while found := self._flown(part, Visit(begins, stay), compass.turning(part)):
                after = copy.copy(compass)
                turn = after.passed(part, self._as_motion(part, found))
                needed = turn + itinerary.wait(part[-1])
                if needed <= max(stay, itinerary.safe_for(part[-1], found.arrival)):
                    return found._replace(turn=turn, compass=after)
                stay = needed
            return None

        def safe_for(done: Sequence[_Flown]) -> float:
            return itinerary.safe_for(parts[len(done) - 1][-1], done[-1].arrival)

        return in_turn(len(parts), attempt, safe_for, self._deadline)

    def _flown(self, part: range, visit: Visit, turning: Turning | None) -> _Flown | None:
        """The earliest way that is found through the legs, from rest to rest but for the first."""
        course, itinerary, begins = self._course, self._itinerary, visit.start_time
        state = self._state if part[0] == 0 else 0 * self._state
        moving = [leg for leg in part if course.legs[leg].route]
        search = itinerary.search(moving[0] if moving else part[-1])
        if not moving:
            rest = Track.resting(itinerary.line(part[0])[0], begins, begins)
            return (
                _Flown((), (), begins)
                if search.is_clear(rest, visit) and not state[1:].any()
                else None
            )
        if part not in self._unhindered or turning:
            given = self._job, course, part, self._limits_in(part), state, self._deadline, turning
            self._unhindered[part] = part_smoothed(*given)
        found, motion = list[_Flown](), self._unhindered[part]
        if motion:
            base, alone = course.firsts[part[0]], Trajectory(motion.segments)
            legs = (
                np.searchsorted(course.firsts, base + np.array(motion.places), "right") - 1
            ).tolist()
            if search.is_clear(Track.along(alone, begins), visit):
                return _Flown(motion.segments, legs, begins + alone.duration)
            if not state[1:].any() and (wait := least_wait(alone, visit, search)):
                segments = [standstill(alone(0.0), wait), *motion.segments]
                found.append(_Flown(segments, [legs[0], *legs], begins + wait + alone.duration))
        self.is_unaffected = False
        found += itertools.islice(self._in_time(part, visit, state, turning, motion), 1)
        if (
            not found
            and len(part) == 1
            and not (course.legs[part[0]].is_straight or state[1:].any())
        ):
            line = itinerary.line(part[0])
            if track := rest_to_rest(
                search, Leg(line, line[-1:], visit), [line], self._limits_in(part)
            ):
                segments = segments_of(track)
                return _Flown(segments, [part[0]] * len(segments), float(track.ends[-1]), STOPS)
        return min(found, key=lambda each: each.arrival, default=None)

    def _in_time(
        self,
        part: range,
        visit: Visit,
        state: Floats,
        turning: Turning | None,
        unhindered: CertifiedMotion | None,
    ) -> Iterator[_Flown]:
        """Trajectories near timed paths. A straight leg is timed as it is in the `unhindered`."""
        course, itinerary, limits = self._course, self._itinerary, self._limits_in(part)
        begins, base = visit.start_time, course.firsts[part[0]]
        lag = 0.0 if state[1].any() else ramp_time(limits, state.shape[1]) / 2

        def given(leg: int) -> Passage | None:
            if unhindered is None:
                return None
            sets = np.array(unhindered.places) + base - course.firsts[leg]
            own = (sets >= 0) & (sets < course.firsts[leg + 1] - course.firsts[leg])
            whole = Track.along(Trajectory(unhindered.segments))
            return Passage(whole.some(own), sets[own]) if own.any() else None

        for share, spare in TRIES:
            passages = itinerary.passages(
                part,
                visit._replace(start_time=begins + lag),
                lambda search: cautious(search, limits, share, spare),  # noqa: B023
                given,
            )
            if len(passages) < len(part):
                continue
            reference, legs, rules = self._joined(part, passages, turning)
            reference.begins[0] = begins
            search = itinerary.search(next(leg for leg in part if course.legs[leg].route))
            found = smooth_among(
                reference,
                search.forecast,
                limits,
                search.space,
                self._deadline,
                state=state,
                stay=visit.stay,
                rules=rules,
                is_sound=lambda found: self._is_free(found, legs),  # noqa: B023
            )
            if found:
                own = [legs[int(each.region)] for each in found.segments]
                yield _Flown(found.segments, own, begins + found.duration)

    def _joined(
        self, part: range, passages: Sequence[Passage], turning: Turning | None
    ) -> tuple[Track, list[int], Rules]:
        """The legs that move as one reference, the leg of each span, and what they ask for."""
        course, tracks, legs = self._course, list[Track](), list[int]()
        pins, tubes, corners = dict[int, ConvexSet](), dict[int, Region](), {0: 0}
        for leg, (track, sets) in zip(part, passages, strict=True):
            own, first = course.legs[leg], len(legs)
            if own.route is None:
                continue
            tracks.append(track)
            legs += [leg] * len(track.ends)
            corners[course.firsts[leg + 1] - course.firsts[part[0]]] = len(legs)
            for waypoint, pin in own.pins.items():
                if sets is not None:
                    pins[first + int(sets.searchsorted(waypoint))] = pin
                elif waypoint in (0, len(own.route.sets)):
                    pins[len(legs) if waypoint else first] = pin
            for span, place in enumerate([] if sets is None else sets.tolist(), first):
                tubes[span] = Region(*cast(Polytope, own.route.sets[place])._halfspaces())
        rules = Rules(
            pins,
            tubes,
            spaces={span: self._itinerary.search(leg).space for span, leg in enumerate(legs)},
            limits={
                span: rule for span, leg in enumerate(legs) if (rule := course.legs[leg].limits)
            },
            turning=turning
            and turning._replace(headings={corners[at]: to for at, to in turning.headings.items()}),
            corners=list(corners.values()),
        )
        return Track.joined(tracks), legs, rules

    def _is_free(self, trajectory: Trajectory, legs: Sequence[int]) -> bool:
        """Of the still obstacles, each leg under its own rules."""
        space = self._itinerary.setting.space
        groups = itertools.groupby(trajectory.segments, lambda each: legs[int(each.region)])
        return not any(
            space.first_contact(list(segments), self._course.legs[leg].query)
            for leg, segments in groups
        )

    def _as_motion(self, part: range, flown: _Flown) -> CertifiedMotion | None:
        """For the compass, which has to know only where each leg begins."""
        firsts = self._course.firsts
        places = tuple(firsts[leg] - firsts[part[0]] for leg in flown.legs)
        return (
            CertifiedMotion(tuple(flown.segments), places, self._course.route) if places else None
        )
