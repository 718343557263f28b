"""A trajectory, or a part of one, together with the regions that hold it."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.regions.route import Route
from gcsplan.trajectory.curve import Segment, renamed
from gcsplan.trajectory.cutting import backwards, last_share, split
from gcsplan.trajectory.problem import containment_tolerance


@dataclass(frozen=True, eq=False)
class CertifiedMotion:
    """Segments that are proved free. Segment k lies in set `places[k]` of `route`, whose ends are
    the motion's.

    `notes` are for the plan's message. It `is_fallback` if more work would improve it. For its
    first `overshoot` seconds it may be beyond the limits, because its start was.
    """

    segments: tuple[Segment, ...]
    places: tuple[int, ...]
    route: Route
    notes: tuple[str, ...] = ()
    is_fallback: bool = False
    overshoot: float = 0.0

    @cached_property
    def duration(self) -> float:
        return math.fsum(each.duration for each in self.segments)

    @cached_property
    def knots(self) -> Floats:
        return np.array([0.0, *(each.duration for each in self.segments)]).cumsum()

    @property
    def curves(self) -> list[Floats]:
        return [each.control_points for each in self.segments]

    @property
    def end(self) -> Floats:
        return np.asarray(self.segments[-1].control_points[-1])

    def then(self, other: CertifiedMotion | None) -> CertifiedMotion:
        if other is None:
            return self
        count = len(self.route.sets)
        places = tuple([count + place for place in other.places])
        return CertifiedMotion(
            self.segments + other.segments,
            self.places + places,
            chained(self.route, other.route),
            tuple(dict.fromkeys(self.notes + other.notes)),
            self.is_fallback or other.is_fallback,
            self.duration + other.overshoot if other.overshoot else self.overshoot,
        )

    def reversed(self) -> CertifiedMotion:
        places = tuple(len(self.route.sets) - 1 - place for place in self.places[::-1])
        return CertifiedMotion(tuple(backwards(self.segments)), places, retraced(self.route))

    def part(self, segments: Sequence[Segment], first: int) -> CertifiedMotion:
        """With these in place of the segments from number `first` on, and without the others."""
        places, route = self.places[first : first + len(segments)], self.route
        low = places[0]
        high = len(route.sets) if first + len(segments) == len(self.places) else places[-1] + 1
        waypoints = route.waypoints[low : high + 1].copy()
        waypoints[[0, -1]] = segments[0].control_points[0], segments[-1].control_points[-1]
        route = Route(route.names[low:high], route.sets[low:high], waypoints, math.nan)
        places = tuple([place - low for place in places]) if low else places
        return CertifiedMotion(tuple(segments), places, route, is_fallback=self.is_fallback)

    def with_distinct_sets(self) -> CertifiedMotion:
        """A set that is left and entered again may be no loop to be cut out of the path, if an
        obstacle has come into it. So each entry is a set of its own, with a name of its own."""
        names, sets, seen = dict[str, None](), [], set[int]()
        for name, region in zip(self.route.names, self.route.sets, strict=True):
            stem, numbers = name.partition("#")[0], itertools.count(2)
            while name in names:
                name = f"{stem}#{next(numbers)}"
            names[name] = None
            sets.append(copy.copy(region) if id(region) in seen else region)
            seen.add(id(region))
        return replace(self, route=replace(self.route, names=tuple(names), sets=tuple(sets)))

    def noting(self, *notes: str) -> CertifiedMotion:
        return replace(self, notes=(*notes, *self.notes))


def chained(*routes: Route | None) -> Route:
    """One route after another. Each must begin where the one before it ends."""
    given = [each for each in routes if each is not None]
    waypoints = [given[0].waypoints[:1], *(each.waypoints[1:] for each in given)]
    return Route(
        tuple(name for each in given for name in each.names),
        tuple(region for each in given for region in each.sets),
        np.concatenate(waypoints),
        sum(each.cost for each in given),
    )


def retraced(route: Route) -> Route:
    return Route(route.names[::-1], route.sets[::-1], route.waypoints[::-1], route.cost)


def fitted(segments: Sequence[Segment], route: Route) -> CertifiedMotion | None:
    """The segments, cut where they pass from one of the route's sets to the next. None if their
    control points do not keep to those sets. The caller answers for the sets being free."""
    sets = route.sets
    tolerance = containment_tolerance(sets, route.waypoints) / 2

    def holds(place: int, points: Floats) -> bool:
        return bool(sets[place]._violation(points).max() <= tolerance)

    done: list[tuple[Segment, int]] = []
    place = 0
    for segment in segments:
        while not holds(place, segment.control_points):
            if place + 1 == len(sets):
                return None
            if not holds(place + 1, segment.control_points):
                share = last_share(lambda s: holds(place, split(segment, s)[0].control_points))  # noqa: B023
                if share:
                    before, segment = split(segment, share)
                    done.append((before, place))
            place += 1
            if not holds(place, segment.control_points[:1]):
                return None
        done.append((segment, place))
    waypoints = route.waypoints[: place + 2].copy()
    waypoints[-1] = segments[-1].control_points[-1]
    route = Route(route.names[: place + 1], sets[: place + 1], waypoints, route.cost)
    return CertifiedMotion(
        tuple(each for each, _ in done), tuple(place for _, place in done), route
    )


def named(motion: CertifiedMotion) -> list[Segment]:
    """Its segments, each with the name of its set."""
    names = (motion.route.names[place] for place in motion.places)
    pairs = zip(motion.segments, names, strict=True)
    return [each if each.region == name else renamed(each, name) for each, name in pairs]


def shared_beginning(one: CertifiedMotion, other: CertifiedMotion) -> int:
    """How many of their first segments are the very same."""
    pairs = zip(one.segments, other.segments, strict=False)
    return sum(1 for _ in itertools.takewhile(lambda pair: pair[0] is pair[1], pairs))
