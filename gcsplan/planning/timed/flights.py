"""Trajectories among movers: the ways to one, from the best to the one that is sure."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import Box
from gcsplan.planning.timed.departures import Visit, delayed
from gcsplan.planning.timed.outset import Outset, standstill
from gcsplan.planning.timed.paths import Leg, PathSearch
from gcsplan.planning.timed.smoothing import ramp_time, smooth_among
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.curve import Segment, trusted_segment
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.stops import stop_and_go

STOPS = "the trajectory stops at each waypoint"
# Each try looks for a path at that share of full speed, which keeps that many times the room that
# a turn at full speed needs. The smoother has what is left over to work with.
TRIES = ((1.0, 0.5), (0.85, 1.5), (0.6, 1.0))
_SECONDS_TO_SEARCH = 0.25  # with less left, a replan keeps any trajectory that it has
_MOST_SPARE = 0.1  # of a mover's size
_GOOD_ENOUGH = 1.03  # times the least that a trajectory along the best path could take


def earliest_flight(
    outset: Outset,
    search: PathSearch,
    leg: Leg,
    path: Track | None,
    unhindered: Trajectory | None,
    best: Trajectory | None,
) -> tuple[Trajectory | None, str]:
    """The `best` so far or an earlier trajectory, and a note, given the best timed `path` and the
    trajectory that there would be if nothing moved."""
    state, limits = outset.state(leg.line[0]), outset.limits
    if unhindered and not state[1:].any() and (wait := least_wait(unhindered, leg.visit, search)):
        best = _earlier(
            best, Trajectory([standstill(state[0], wait), *unhindered.segments], limits)
        )
    least = path.ends[-1] + ramp_time(limits, state.shape[1]) if path else math.inf
    if best and best.duration <= _GOOD_ENOUGH * least:
        return best, ""
    way_out = search.way_out(leg.line)
    if way_out is None and not outset.must_overshoot(state[0]):
        references = _references(search, leg, state, limits)
        others = filter(None, [path])
        for reference in itertools.chain(itertools.islice(references, 1), others, references):
            if found := _smoothed(outset, search, reference, state, ()):
                return _earlier(best, found), ""
    for lead, line in _leads(outset, search, leg.line, way_out):
        visit = Visit(
            math.fsum(each.duration for each in lead), latest=best.duration if best else math.inf
        )
        onward, at_rest = Leg(line, leg.goals, visit), 0 * state
        for reference in _references(search, onward, at_rest, limits) if lead else ():
            if found := _smoothed(outset, search, reference, at_rest, lead):
                return _earlier(best, found), ""
        lines = [line, *([path.corners] if path else [])]
        if track := rest_to_rest(search, onward, lines, limits):
            sure = Trajectory([*lead, *segments_of(track)] or [standstill(line[0])], limits)
            if outset.is_sound(sure):
                best = _earlier(best, sure, _smoothed(outset, search, track, at_rest, lead))
                return best, STOPS * (best is sure)
    return _earlier(best, best and _smoothed(outset, search, Track.along(best), state, ())), ""


def mended_flight(
    outset: Outset,
    search: PathSearch,
    leg: Leg,
    unhindered: Trajectory | None,
    best: Trajectory | None,
) -> Trajectory | None:
    """For a replan, whose forecasts have mostly changed only a little: the old trajectory, which is
    the `best` so far if it is still free, or one near it. None if a search should look for more."""
    if not (old := outset.rest if outset.leads_to_goal else None):
        return None
    enough = _GOOD_ENOUGH * unhindered.duration if unhindered else 0.0
    if not (best and best.duration <= enough):
        state = outset.state(leg.line[0])
        best = _earlier(best, _smoothed(outset, search, Track.along(old), state, ()))
    is_good = best and best.duration <= enough
    return best if is_good or search.deadline.remaining < _SECONDS_TO_SEARCH else None


def least_wait(trajectory: Trajectory, visit: Visit, search: PathSearch) -> float | None:
    """The seconds at its start after which the trajectory is clear, if there are any."""
    track = delayed(Track.along(trajectory), visit, search.forecast, search.deadline)
    return track and float(track.begins[-len(trajectory.segments)]) - visit.start_time


def cautious(search: PathSearch, limits: Limits, share: float, spare: float) -> PathSearch:
    """The search for one of the `TRIES`."""
    sizes = [float(each.sizes.min()) for each in search.forecast.movers]
    room = _MOST_SPARE * min(sizes, default=0.0)
    if search.arena.index is None:  # an arm's speeds are no lengths
        room /= 2
    else:
        scale = search.metric.scale
        room = min(room, ramp_time(limits, len(scale)) / 8 / float(scale.max()))
    metric = replace(search.metric, scale=search.metric.scale / share)
    return replace(search, forecast=search.arena.forecast(spare * room), metric=metric)


def rest_to_rest(search: PathSearch, leg: Leg, lines: list[Floats], limits: Limits) -> Track | None:
    """The sure way: straight from rest to rest, with waits in between. Each move is checked as it
    will be made, so nothing is left to an optimiser. The graph holds the free polylines `lines`."""
    ramp = ramp_time(limits, leg.line.shape[1])

    def straight(start: Floats, end: Floats) -> Track:
        return Track.along(_straight(start, end, limits))

    def least_time(steps: Floats) -> Floats:
        seconds = search.least_time(steps)
        return np.where(seconds > ramp, seconds + ramp, 2 * np.sqrt(seconds * ramp))

    return search.by_samples(leg, lines, straight, least_time)


def segments_of(track: Track) -> list[Segment]:
    """Those of its spans that take any time."""
    spans = zip((track.ends - track.begins).tolist(), track.points, strict=True)
    return [trusted_segment("", seconds, points.copy()) for seconds, points in spans if seconds > 0]


def _references(search: PathSearch, leg: Leg, state: Floats, limits: Limits) -> Iterator[Track]:
    """Timed paths to smooth. They begin as a robot can: with a lag, or straight on."""
    lag, line, begins = ramp_time(limits, state.shape[1]) / 2, leg.line, leg.visit.start_time
    ahead = line[:1] + state[1] * lag
    if state[1].any() and search.space.clear(line[:1], ahead)[0]:
        line = np.concatenate([ahead, line[int(search.space.clear(ahead, line[1:2])[0]) :]])
    lead = Track.through(begins + np.array([0.0, lag]), np.array([leg.line[0], line[0]]))
    onward = leg._replace(line=line, visit=leg.visit._replace(start_time=begins + lag))
    for share, spare in TRIES:
        careful = cautious(search, limits, share, spare)
        if not search.deadline.expired and (found := careful.earliest(onward, is_thorough=False)):
            yield Track.joined([lead, found])


def _smoothed(
    outset: Outset, search: PathSearch, reference: Track, state: Floats, lead: Sequence[Segment]
) -> Trajectory | None:
    """The `lead`, which ends in the `state`, and then a trajectory near the reference."""

    def whole(rest: Trajectory) -> Trajectory:
        return Trajectory([*lead, *rest.segments], outset.limits)

    given = reference, search.forecast, outset.limits, search.space, search.deadline
    found = smooth_among(*given, state=state, is_sound=lambda rest: outset.is_sound(whole(rest)))
    return found and whole(found)


def _leads(
    outset: Outset, search: PathSearch, line: Floats, way_out: tuple[Floats, Floats] | None
) -> Iterator[tuple[Sequence[Segment], Floats]]:
    """Free ways to rest in free space, each with a path on from there: by braking, by the way out
    of a start that escapes, or by doing nothing."""
    is_moving = outset.state(line[0])[1:].any()
    for stop in outset.stops(line[0]) if is_moving else [None]:
        lead, here = (stop.segments, stop(stop.duration)) if stop else ((), line[0])
        if search.deadline.expired:
            return
        if way_out and not search.space.clear(here[None], here[None])[0]:
            legs = itertools.pairwise([here, *way_out[0][1:]])
            moves = (_straight(start, end, outset.limits).segments for start, end in legs)
            yield [*lead, *itertools.chain(*moves)], way_out[1]
        else:
            onward = way_out[1] if way_out else line
            skips = bool(search.space.clear(here[None], onward[1:2])[0])
            if skips or search.space.clear(here[None], onward[:1])[0]:
                yield lead, np.vstack([here, onward[int(skips) :]])


def _straight(start: Floats, end: Floats, limits: Limits) -> Trajectory:
    """From rest to rest."""
    ends, limits = (
        np.array([start, end]),
        replace(limits, start_velocity=None, start_acceleration=None),
    )
    return stop_and_go(
        SmoothingProblem(("",), (Box(ends.min(axis=0), ends.max(axis=0)),), ends, limits)
    )


def _earlier(*found: Trajectory | None) -> Trajectory | None:
    return min(filter(None, found), key=lambda each: each.duration, default=None)
