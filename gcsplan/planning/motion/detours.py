"""Mending a trajectory that new obstacles block, by planning only a window of time round each.

The window's ends are states of the old trajectory, so all before and after it stays as it was.
"""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.collision.curves import stacked
from gcsplan.geometry import bezier
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.motion.smoothing import smoothed_and_proved
from gcsplan.regions.route import Route
from gcsplan.trajectory.curve import Segment
from gcsplan.trajectory.cutting import final_state, split
from gcsplan.trajectory.problem import SmoothingProblem

Blocked = Callable[[Sequence[Floats]], Bools]

# A sidestep from rest to rest takes this times the k-th root of the share of the k-th derivative's
# limit that its length is. That of the speed is generous, so that the way round is not much longer.
_SIDESTEP = {1: 3.0, 2: 2.0, 3: 3.2}
_LEAD = 0.3  # of a sidestep's time, for which there should be room to go straight on
_MOST_WINDOWS = 3
_SECTIONS = 32  # of a long segment, in which the blocked part is sought
_LONG = 1.5  # sidesteps, from which a segment is cut rather than planned anew as a whole
_MOST_DELAY, _MOST_SIDESTEPS = 0.03, 0.5  # a share of the duration, plus so many sidesteps' time


def mended(
    pilot: Pilot, old: CertifiedMotion, is_blocked: Bools, blocked: Blocked
) -> CertifiedMotion | None:
    """The motion with a way round each blocked stretch, or None if one is not found.

    It `is_fallback` if it is so much later than the old one that another route may be quicker.
    `blocked` says which of some curves, given by their control points, are not free.
    """
    assert pilot.handover is not None
    if pilot.limits.duration or pilot.query.avoid or pilot.query.sequence or is_blocked[-1]:
        return None
    knots = np.append(0.0, np.cumsum([each.duration for each in old.segments]))
    windows, sidestep = _windows(pilot, old, knots, is_blocked, blocked)
    if len(windows) > _MOST_WINDOWS:
        return None
    motion, orders = old, len(pilot.handover.state)
    for begin, end in reversed(windows):
        before, after = _outside(motion, begin, end, sidestep)
        state = final_state(before.segments, orders) if before else pilot.handover.state
        end_state = _first_state(after.segments[0], orders) if after else None
        way = _way_round(pilot, state, end_state, old.end, sidestep)
        if way is None or way.is_fallback:
            return None
        motion = (before.then(way) if before else way).then(after)
    allowed = (1 + _MOST_DELAY) * old.duration + _MOST_SIDESTEPS * sidestep
    is_fallback = old.is_fallback or motion.duration > allowed
    return replace(_with_distinct_sets(motion), is_fallback=is_fallback)


def _way_round(
    pilot: Pilot, state: Floats, end_state: Floats | None, goal: Floats, sidestep: float
) -> CertifiedMotion | None:
    """From one state (orders, d) to another, or else to the goal."""
    space, query, limits, deadline = pilot.space, pilot.query, pilot.limits, pilot.deadline
    last = 0 * goal if limits.goal_velocity is None else limits.goal_velocity
    arrival = np.array([goal, last]) if end_state is None else end_state[:2]
    ends, velocities = np.array([state[:2], arrival]).swapaxes(0, 1)
    leads = _LEAD * sidestep * velocities * [[1], [-1]]
    route = space.bypass(ends, leads, query, deadline.within(deadline.remaining / 4))
    if route is None:
        return None
    numbers = tuple(map(str, range(len(route.sets))))
    task = SmoothingProblem(
        numbers, route.sets, route.waypoints, limits, state, end_state=end_state, is_coarse=True
    )

    def certify(shrunk: Route, motion: CertifiedMotion) -> Route | None:
        return space.certify(shrunk, motion.curves, query, deadline)

    return smoothed_and_proved(task, route, certify, deadline, thorough=False)


def _windows(
    pilot: Pilot, old: CertifiedMotion, knots: Floats, is_blocked: Bools, blocked: Blocked
) -> tuple[list[tuple[float, float]], float]:
    """The times (begin, end) to plan anew, and the longest time allowed for a sidestep."""
    windows: list[tuple[float, float]] = []
    edges, longest = np.flatnonzero(np.diff(is_blocked, prepend=False, append=False)), 0.0
    for first, stop in edges.reshape(-1, 2).tolist():
        times, points = _blocked_part(old.segments[first:stop], knots[first : stop + 1], blocked)
        # An obstacle is taken to be as wide as it is long.
        sidestep = _sidestep(pilot, float(norms(points[1] - points[0])) / 2)
        begin, end, longest = times[0] - sidestep, times[1] + sidestep, max(longest, sidestep)
        while windows and begin < windows[-1][1] + 2 * _LONG * longest:
            begin, end = min(begin, windows[-1][0]), max(end, windows.pop()[1])
        windows.append((begin, end))
    return windows, longest


def _blocked_part(
    segments: Sequence[Segment], knots: Floats, blocked: Blocked
) -> tuple[tuple[float, float], Floats]:
    """When blocked segments in a row begin and cease to be so, and their points (2, d) then."""
    curves = stacked([each.control_points for each in (segments[0], *segments[1:][-1:])])
    parts = (_sections(curves.shape[1] - 1) @ curves[:, None]).reshape(-1, *curves.shape[1:])
    rows = np.flatnonzero(blocked(parts))
    first, last = (min(rows[0], _SECTIONS - 1), rows[-1]) if len(rows) else (0, len(parts) - 1)
    last = max(last, len(parts) - _SECTIONS)
    begin = knots[0] + segments[0].duration * first / _SECTIONS
    end = knots[-1] - segments[-1].duration * (len(parts) - 1 - last) / _SECTIONS
    return (float(begin), float(end)), np.array([parts[first, 0], parts[last, -1]])


@functools.cache
def _sections(degree: int) -> Floats:
    edges = np.linspace(0, 1, _SECTIONS + 1)
    return bezier.restriction(degree, edges[:-1], edges[1:])


def _sidestep(pilot: Pilot, length: float) -> float:
    rates, steps = pilot.limits._rates, length * np.eye(pilot.space.scene.dimension)
    return max(_SIDESTEP[k] * float(rates.gauge(k, steps).max()) ** (1 / k) for k in rates.orders)


def _outside(
    motion: CertifiedMotion, begin: float, end: float, sidestep: float
) -> tuple[CertifiedMotion | None, CertifiedMotion | None]:
    """The parts before and after a window, each if it is worth keeping. They end at knots, or well
    inside a long segment, since a very short one would be rounded badly."""
    segments, spare = motion.segments, (_LONG - 1) * sidestep
    knots = np.append(0.0, np.cumsum([each.duration for each in segments]))
    before = after = None
    if begin > spare:
        at = int(knots.searchsorted(begin, "right")) - 1
        kept, time = list(segments[:at]), begin - knots[at]
        kept += [split(segments[at], time / segments[at].duration)[0]] if time > spare else []
        before = _up_to(motion.part(kept, 0))
    if end < knots[-1] - spare:
        at = int(knots.searchsorted(end))
        kept, time = list(segments[at:]), knots[at] - end
        if time > spare:
            kept.insert(0, split(segments[at - 1], 1 - time / segments[at - 1].duration)[1])
        after = motion.part(kept, len(segments) - len(kept))
    return before, after


def _up_to(part: CertifiedMotion) -> CertifiedMotion:
    """Without the sets after that of its last segment."""
    route, count = part.route, part.places[-1] + 1
    waypoints = route.waypoints[[*range(count), -1]]
    return replace(part, route=Route(route.names[:count], route.sets[:count], waypoints, math.nan))


def _first_state(segment: Segment, orders: int) -> Floats:
    points, duration = segment.control_points, segment.duration
    return np.array([bezier.derivative(points, duration, k)[0] for k in range(orders)])


def _with_distinct_sets(motion: CertifiedMotion) -> CertifiedMotion:
    """A set that is left for a detour and entered again is no loop to be cut out of the path. So
    each entry is a set of its own, with a name of its own."""
    names, sets, seen = dict[str, None](), [], set[int]()
    for name, region in zip(motion.route.names, motion.route.sets, strict=True):
        stem, numbers = name.partition("#")[0], itertools.count(2)
        while name in names:
            name = f"{stem}#{next(numbers)}"
        names[name] = None
        sets.append(copy.copy(region) if id(region) in seen else region)
        seen.add(id(region))
    return replace(motion, route=replace(motion.route, names=tuple(names), sets=tuple(sets)))
