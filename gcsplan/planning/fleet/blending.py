"""The quick way to smooth a robot: a moving average of its timed path.

An average of allowed velocities is allowed, and a window of T seconds spreads a change of velocity
Δv over that time. The curve strays from the path by about |Δv| T / 8 at a corner, and is on it and
on time elsewhere. The averaged samples are the control points of a uniform B-spline.
"""

import functools
import math

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.fleet.flight import MOMENT, Flight, rates_only
from gcsplan.planning.fleet.missions import Mission
from gcsplan.planning.fleet.schedule import Itinerary
from gcsplan.trajectory.limits import Limits, gauge

_SAMPLES_A_WINDOW, _MOST_SAMPLES = 16, 20_000
_WIDENING, _MOST_WIDENINGS = 1.06, 45  # of the first guess at the window
_SAME_POLYNOMIAL = 1e-13  # of the coordinates
# What is tried in turn at a corner: how far it is moved out, in ways by which the curve cuts it,
# and how long the robot waits there, as a share of the window. The last is a full stop.
_REMEDIES = np.array([[0, 0], [0.8, 0], [2, 0], [2, 0.3], [2, 0.55], [1.5, 0.8], [0, 1.02]])
_MOST_STEERINGS = 16
_FLATNESS = 0.01  # of that way
_BRIEF = 1e-6  # of a trip's time: a pause that is left out


def blended(
    mission: Mission, itinerary: Itinerary, stretch: float, brief: float, index: ObstacleIndex
) -> Flight | None:
    """Trip by trip, from rest to rest, on the itinerary's times multiplied by `stretch`. A window
    is never much shorter than `brief`, on the same clock."""
    parts, now, stage_times, here = list[Track](), 0.0, [], mission.start
    for stage, trip in zip(mission.stages, itinerary.trips, strict=True):
        times, points = stretch * trip[:, 0], trip[:, 1 : 1 + len(here)]
        if len(moves := np.flatnonzero(np.diff(points, axis=0).any(axis=1))):
            rows = slice(moves[0], moves[-1] + 2)
            track = _steered(times[rows], points[rows], mission, stretch * brief, index)
            if track is None:
                return None
            if track.begins[0] > now + _BRIEF * (track.ends[-1] - track.begins[0]):
                parts.append(Track.resting(here, now, now := float(track.begins[0])))
            parts.append(track.delayed(now - track.begins[0]))
            here, now = stage.point, float(parts[-1].ends[-1])
        stage_times.append((now, now + (stage.wait or 0.0)))
        if stage.wait:
            parts.append(Track.resting(here, now, now := now + stage.wait))
    return Flight(
        Track.joined(parts or [Track.resting(here, 0.0, MOMENT)]), np.array(stage_times), itinerary
    )


def _steered(
    times: Floats, points: Floats, mission: Mission, brief: float, index: ObstacleIndex
) -> Track | None:
    """The average, kept from cutting into obstacles. A corner at which it would is moved out a few
    times, and if that does not help the robot stops there. Either makes it a little late."""
    limits, is_new = (
        rates_only(mission.limits),
        np.append(True, np.diff(points, axis=0).any(axis=1)),
    )
    stops, reached, left = points[is_new], times[is_new], times[np.append(is_new[1:], True)]
    track = _averaged(times, points, limits, brief)
    if track is None or len(stops) == 2:
        return track
    cuts, tries = stops - track.at((reached + left) / 2), np.zeros(len(stops), np.intp)
    legs, pauses = reached[1:] - left[:-1], left - reached
    for _ in range(_MOST_STEERINGS):
        chords = track.flattened(_FLATNESS * norms(cuts).max() + index.round_off)[0]
        room, reach = index.margin - index.round_off, times[0] - track.begins[0]
        hits = chords.some(~index.clear(chords.points[:, 0], chords.points[:, -1], room))
        # A hit is blamed on the corners on either side of it, if they are near enough.
        middles = (hits.begins + hits.ends) / 2
        near = (reached.searchsorted(middles) - [[0], [1]]).clip(0, len(stops) - 1)
        near = near[np.maximum(reached[near] - middles, middles - left[near]) < reach]
        if not len(blamed := np.setdiff1d(near, [0, len(stops) - 1])):
            break
        tries[blamed] += 1
        pushes, shares = _REMEDIES[tries.clip(max=len(_REMEDIES) - 1)].T
        moved = (stops + pushes[:, None] * cuts).clip(index.free_lower, index.free_upper)
        corners = np.where(pushes[:, None] > 0, moved, stops)
        waits = np.maximum(pauses, 2 * reach * shares)
        seconds = np.maximum(legs, gauge(np.diff(corners, axis=0), mission.speed))
        reached = times[0] + np.append(0.0, (waits[:-1] + seconds).cumsum())
        left = reached + waits
        rows = np.column_stack([reached, left]).ravel(), corners.repeat(2, axis=0)
        if (track := _averaged(*rows, limits, brief)) is None:
            break
    return track


def _averaged(times: Floats, points: Floats, limits: Limits, brief: float) -> Track | None:
    """With the narrowest window that keeps the limits. It begins before the path does."""
    rates, degree, duration = limits._rates, limits._continuity + 1, times[-1] - times[0]
    velocities = np.diff(points, axis=0) / np.maximum(np.diff(times), 1e-300)[:, None]
    changes = np.diff(np.pad(velocities, ((1, 1), (0, 0))), axis=0)
    push, jerk = (float(rates.gauge(order, changes).max()) for order in (2, 3))
    # A short move never gets up to speed.
    push = min(push, math.sqrt(push * duration))
    guess = max(push, 2 * math.sqrt(jerk), brief)
    # The acceleration changes within one step, so a bound on jerk asks for longer ones.
    step = max(guess / _SAMPLES_A_WINDOW, duration / _MOST_SAMPLES, jerk / guess / 2)
    count = math.ceil(duration / step - 1e-9) or 1
    step = duration / count if count > 2 else max(duration / count, guess / _SAMPLES_A_WINDOW)
    at = times[0] + step * np.arange(count + 1)
    samples = np.column_stack([np.interp(at, times, axis) for axis in points.T])
    samples[-1] = points[-1]
    widths = np.ceil(guess / step * _WIDENING ** np.arange(-4, _MOST_WIDENINGS)).astype(int)
    for width in np.unique(widths).tolist():
        padded = np.pad(samples, ((width + degree - 2,) * 2, (0, 0)), mode="edge")
        controls = np.lib.stride_tricks.sliding_window_view(padded, width, axis=0).mean(axis=2)
        controls[:degree], controls[-degree:] = points[0], points[-1]
        used = [rates.gauge(k, np.diff(controls, k, axis=0) / step**k).max() for k in (2, 3)]
        if max(used) <= 1:
            middle = times[0] + count * step / 2
            return _spans(controls, degree, step).delayed(
                middle - step * (len(controls) - degree) / 2
            )
    return None


def _spans(controls: Floats, degree: int, step: float) -> Track:
    """The uniform B-spline as Bézier curves from time 0, one for each run of one polynomial."""
    windows = np.lib.stride_tricks.sliding_window_view(controls, degree + 1, axis=0)
    jumps = np.abs(np.diff(controls, degree + 1, axis=0)).max(axis=1)
    inner = np.flatnonzero(jumps > _SAME_POLYNOMIAL * np.abs(controls).max()) + 1
    firsts, stops = np.append(0, inner), np.append(inner, len(windows))
    # Each half of a run's control points comes from its own end, which keeps rounding small.
    lengths = (stops - firsts).astype(float)
    early = _extended(windows[firsts], degree, lengths)
    late = _extended(windows[stops - 1, :, ::-1], degree, lengths)[:, ::-1]
    half = degree // 2 + 1
    return Track(step * firsts, step * stops, np.concatenate([early[:, :half], late[:, half:]], 1))


def _extended(windows: Floats, degree: int, lengths: Floats) -> Floats:
    """The Bézier points of the polynomial of each window (n, d, degree + 1), over so many steps."""
    to_powers, to_bezier = _matrices(degree)
    base = windows[..., :1]
    powers = (windows - base) @ to_powers.T * lengths[:, None, None] ** np.arange(degree + 1)
    return np.asarray((powers @ to_bezier.T + base).swapaxes(1, 2))


@functools.cache
def _matrices(degree: int) -> tuple[Floats, Floats]:
    """From a uniform B-spline's points to a span's powers of time, and from those to Bézier's."""
    every, comb = range(degree + 1), math.comb

    def weight(power: int, point: int) -> float:
        terms = (
            (-1) ** (k - point) * comb(degree + 1, k - point) * (degree - k) ** (degree - power)
            for k in range(point, degree + 1)
        )
        return float(comb(degree, power) * sum(terms) / math.factorial(degree))

    to_powers = [[weight(power, point) for point in every] for power in every]
    return np.array(to_powers), np.array(
        [[comb(i, k) / comb(degree, k) for k in every] for i in every]
    )
