"""Mending a trajectory that new obstacles block, by planning only a window of time round each.

The window's ends are states of the old trajectory, so all before and after it stays as it was.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.geometry import bezier
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.motion.smoothing import smoothed_and_proved
from gcsplan.regions.route import Route
from gcsplan.trajectory.curve import Segment
from gcsplan.trajectory.cutting import final_state, split
from gcsplan.trajectory.problem import SmoothingProblem

Blocked = Callable[[Any], Bools]  # of curves, as a list or as one array

# A sidestep from rest to rest takes this times the k-th root of the share of the k-th derivative's
# limit that its length is. That of the speed is generous, so that the way round is not much longer.
_SIDESTEP = {1: 3.0, 2: 2.0, 3: 3.2}
_MOST_WINDOWS = 3
# A blocked curve that lasts this share of its run is cut into so many sections, so many times.
_LONG, _SECTIONS, _MOST_CUTS = 0.4, 24, 2
_BRIEF = 0.5  # of the time to reach full speed: a blocked curve this short is taken whole
_SPARE = 0.5  # of a sidestep's time: a part of a segment that is shorter is not kept
_MOST_DELAY, _MOST_SIDESTEPS = 0.03, 0.75  # a share of the duration, plus so many sidesteps' time
_CORNERS = 3  # of the polygon round the old curve in a window
_SAMPLES = np.linspace(0, 1, 2 * _CORNERS + 1)  # of a window: its ends, corners and what is between
_CORNER_TIMES = np.array([0, *_SAMPLES[1::2], 1])
_PUSHES = np.array([0.3, 0.6, 0.9, 1.15, 1.5, 2.0, 2.8])  # aside, in half lengths of the blockage


class _Blockage(NamedTuple):
    """The old trajectory is blocked from `begin` to `end`, in which it moves by the vector
    `chord`. Stepping aside by half as much takes `sidestep` seconds."""

    begin: float
    end: float
    chord: Floats
    sidestep: float


def mended(
    pilot: Pilot, old: CertifiedMotion, is_blocked: Bools, blocked: Blocked
) -> CertifiedMotion | None:
    """The motion with a way round each blocked stretch, or None if one is not found.

    It `is_fallback` if it is so much later than the old one that another route may be quicker.
    `blocked` says which of some curves, given by their control points, are not free.
    """
    if pilot.limits.duration or pilot.query.avoid or pilot.query.sequence or is_blocked[-1]:
        return None
    blockages = _blockages(pilot, old, is_blocked, blocked)
    if not 0 < len(blockages) <= _MOST_WINDOWS:
        return None
    motion: CertifiedMotion | None = old
    for blockage in reversed(blockages):  # so that the times of the others stay as they are
        motion = motion and _round(pilot, motion, blockage)
    if motion is None:
        return None
    allowed = (1 + _MOST_DELAY) * old.duration
    if motion.duration > allowed:
        allowed += _MOST_SIDESTEPS * min(max(each.sidestep for each in blockages), _ramp(pilot))
    is_fallback = old.is_fallback or motion.duration > allowed
    return replace(motion.with_distinct_sets(), is_fallback=is_fallback)


def without_stop(pilot: Pilot, old: CertifiedMotion, time: float) -> CertifiedMotion | None:
    """A quicker motion that does not come to rest at that time, where the old one does."""
    handover = pilot.handover
    assert handover is not None
    braking = float(norms(handover.trajectory(handover.t + time) - handover.state[0]))
    if pilot.limits.duration or pilot.deadline.expired or not braking:
        return None
    stop = _Blockage(0.0, time, 0 * old.end, _sidestep(pilot, braking))
    motion = _round(pilot, old, stop)
    return motion.with_distinct_sets() if motion and motion.duration < old.duration else None


def _round(pilot: Pilot, old: CertifiedMotion, blockage: _Blockage) -> CertifiedMotion | None:
    """With a new window from a sidestep before the blockage to a sidestep after it."""
    space, query, limits, deadline = pilot.space, pilot.query, pilot.limits, pilot.deadline
    assert pilot.handover is not None
    before, after = _outside(old, blockage)
    state, end_state = pilot.handover.state, None
    arrival = np.array(
        [old.end, 0 * old.end if limits.goal_velocity is None else limits.goal_velocity]
    )
    if before:
        state = final_state(before.segments, len(state))
    if after:
        arrival = end_state = _first_state(after.segments[0], len(state))
    window = before.duration if before else 0.0, old.duration - (after.duration if after else 0.0)
    lines = _pushed_aside(pilot.handover, window, state, arrival, blockage)
    route = space.bypass(lines, query, deadline.within(deadline.remaining / 4))
    if route is None:
        return None
    numbers = tuple(map(str, range(len(route.sets))))
    is_pushed = lines.shape[1:] == route.waypoints.shape
    is_pushed = is_pushed and bool((lines[:, 1] == route.waypoints[1]).all(axis=1).any())
    task = SmoothingProblem(
        numbers,
        route.sets,
        route.waypoints,
        limits,
        state,
        times=(window[1] - window[0]) * _CORNER_TIMES if is_pushed else None,
        end_state=end_state,
        is_coarse=True,
    )

    def certify(shrunk: Route, motion: CertifiedMotion) -> Route | None:
        return space.certify(shrunk, motion.curves, query, deadline)

    way = smoothed_and_proved(task, route, certify, deadline, thorough=False)
    if way is None or way.is_fallback:
        return None
    return (before.then(way) if before else way).then(after)


def _pushed_aside(
    handover: Handover,
    window: tuple[float, float],
    first: Floats,
    last: Floats,
    blockage: _Blockage,
) -> Floats:
    """Lines (k, n, d) between two states of the old trajectory, the least bent first. Each is a
    polygon of its tangents, which lies outside its bends, with the middle pushed to one side."""
    times = window[0] + (window[1] - window[0]) * _SAMPLES
    points, step = handover.trajectory(handover.t + times), times[1] - times[0]
    corners = 2 * points[1::2] - (points[:-1:2] + points[2::2]) / 2
    away = np.maximum(blockage.begin - times[1::2], times[1::2] - blockage.end)
    shares = (1 - (away - step) / blockage.sidestep).clip(0, 1)
    for at, state, sense in ((0, first, 1), (-1, last, -1)):
        if state[1].any():
            corners[at], shares[at] = state[0] + sense * step * state[1], 0.0
    sides = _directions_across(blockage.chord) * float(norms(blockage.chord)) / 2
    pushes = (_PUSHES[:, None, None] * sides).reshape(-1, 1, len(blockage.chord))
    lines = np.concatenate([first[:1], corners, last[:1]])[None].repeat(len(pushes), axis=0)
    lines[:, 1:-1] += shares[:, None] * pushes
    velocities = (lines[:, 1:] - lines[:, :-1]) / (_CORNER_TIMES[1:] - _CORNER_TIMES[:-1])[:, None]
    bends = np.square(velocities[:, 1:] - velocities[:, :-1]).sum(axis=(1, 2))
    return np.asarray(lines[bends.argsort(kind="stable")])


def _directions_across(vector: Floats) -> Floats:
    """Unit vectors at right angles to it: eight round it in space, or else two for each axis."""
    if len(vector) == 2 and (length := math.hypot(*vector)):
        x, y = vector / length
        return np.array([[-y, x], [y, -x]])
    axes = np.linalg.svd(vector[None])[2][1:]
    if len(axes) == 2:
        axes = np.vstack([axes, np.array([[1, 1], [1, -1]]) @ axes / math.sqrt(2)])
    return np.vstack([axes, -axes])


def _blockages(
    pilot: Pilot, old: CertifiedMotion, is_blocked: Bools, blocked: Blocked
) -> list[_Blockage]:
    """In order. Those whose windows could meet count as one."""
    ramp = _ramp(pilot)
    brief = _BRIEF * ramp if ramp < math.inf else 0.0
    curves, times, firsts = _blocked_parts(old, is_blocked, blocked, brief)
    found: list[_Blockage] = []
    for first, stop in itertools.pairwise([*firsts.tolist(), len(curves)]):
        if not (chord := curves[stop - 1, -1] - curves[first, 0]).any():  # blocked where it rests
            return []
        sidestep = _sidestep(pilot, float(norms(chord)) / 2)
        new = _Blockage(times[first, 0], times[stop - 1, 1], chord, sidestep)
        while found and new.begin - found[-1].end < 2 * (new.sidestep + found[-1].sidestep):
            earlier = found.pop()
            wider = max(earlier, new, key=lambda each: each.sidestep)
            new = wider._replace(begin=earlier.begin, end=new.end)
        found.append(new)
    return found


def _blocked_parts(
    old: CertifiedMotion, is_blocked: Bools, blocked: Blocked, brief: float
) -> tuple[Floats, Floats, Ints]:
    """Blocked curves (n, degree + 1, d), their times (n, 2), and those that begin a run of them.
    One that is much of its run is cut into sections, of which some may be free, unless it
    lasts only `brief` seconds."""
    from gcsplan.freespace.collision.curves import stacked

    knots, rows = old.knots, is_blocked.nonzero()[0]
    curves = stacked([old.segments[at].control_points for at in rows])
    times = np.column_stack([knots[rows], knots[rows + 1]])
    for cuts_left in reversed(range(_MOST_CUTS + 1)):
        spans, is_first = times[:, 1] - times[:, 0], np.append(True, times[1:, 0] > times[:-1, 1])
        if spans.max() <= brief:
            break
        runs = is_first.cumsum() - 1
        is_long = spans > np.maximum(_LONG * np.bincount(runs, spans)[runs], brief)
        if not (cuts_left and is_long.any()):
            break
        parts = _sections(curves.shape[1] - 1) @ curves[is_long, None]
        parts = parts.reshape(-1, *curves.shape[1:])
        edges = np.linspace(times[is_long, 0], times[is_long, 1], _SECTIONS + 1, axis=1)
        if not (kept := blocked(parts)).any():
            break
        curves = np.concatenate([curves[~is_long], parts[kept]])
        times = np.concatenate(
            [times[~is_long], np.column_stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()])[kept]]
        )
        curves, times = curves[order := times[:, 0].argsort()], times[order]
    return curves, times, is_first.nonzero()[0]


@functools.cache
def _sections(degree: int) -> Floats:
    edges = np.linspace(0, 1, _SECTIONS + 1)
    return bezier.restriction(degree, edges[:-1], edges[1:])


def _sidestep(pilot: Pilot, length: float) -> float:
    rates, steps = pilot.limits._rates, length * np.eye(pilot.space.scene.dimension)
    shares = {k: float(rates.gauge(k, steps).max()) for k in rates.orders}
    return max((_SIDESTEP[k] * math.pow(share, 1 / k) for k, share in shares.items()), default=0.0)


def _ramp(pilot: Pilot) -> float:
    """Roughly the seconds from rest to full speed, if there is one."""
    rates, axes = pilot.limits._rates, np.eye(pilot.space.scene.dimension)
    limited = {order: float(rates.gauge(order, axes).max()) for order in rates.orders}
    slowness, *others = (limited.get(order, 0.0) for order in (1, 2, 3))
    return others[0] / slowness + math.sqrt(others[1] / slowness) if slowness else math.inf


def _outside(
    motion: CertifiedMotion, blockage: _Blockage
) -> tuple[CertifiedMotion | None, CertifiedMotion | None]:
    """The parts before and after its window, each if it is worth keeping. They end at knots, or
    well inside a long segment, since a very short one would be rounded badly."""
    begin, end = blockage.begin - blockage.sidestep, blockage.end + blockage.sidestep
    segments, spare = motion.segments, _SPARE * blockage.sidestep
    knots = motion.knots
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
