"""Trajectories among movers: the ways to one, from the best to the one that is sure."""

import math
from collections.abc import Iterator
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
    state, limits, deadline = outset.state(leg.line[0]), outset.limits, search.deadline

    def smoothed(reference: Track) -> Trajectory | None:
        given = reference, search.forecast, limits, search.space, deadline
        return smooth_among(*given, state=state, is_sound=outset.is_sound)

    if unhindered and not state[1:].any() and (wait := least_wait(unhindered, leg.visit, search)):
        best = _earlier(
            best, Trajectory([standstill(state[0], wait), *unhindered.segments], limits)
        )
    enough = _GOOD_ENOUGH * (
        path.ends[-1] + ramp_time(limits, state.shape[1]) if path else math.inf
    )
    if best and best.duration <= enough:
        return best, ""
    for reference in _references(search, leg, state, limits, path):
        if found := smoothed(reference):
            return _earlier(best, found), ""
    # The old trajectory may have only just been hit, by a forecast that has changed a little.
    if outset.handover and outset.handover.same_goal and (rest := outset.rest):
        leads_there = outset.handover.plan.trajectory_status == "found"
        if leads_there and (found := smoothed(Track.along(rest))):
            return _earlier(best, found), ""
    sure = _with_stops(outset, search, leg, path, best.duration if best else math.inf)
    best = _earlier(best, sure)
    best = _earlier(best, best and smoothed(Track.along(best)))
    return best, STOPS * (best is not None and best is sure)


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
    limits = replace(limits, start_velocity=None, start_acceleration=None)
    ramp = ramp_time(limits, leg.line.shape[1])

    def straight(start: Floats, end: Floats) -> Track:
        ends = np.array([start, end])
        box = Box(ends.min(axis=0), ends.max(axis=0))
        return Track.along(stop_and_go(SmoothingProblem(("",), (box,), ends, limits)))

    def least_time(steps: Floats) -> Floats:
        seconds = search.least_time(steps)
        return np.where(seconds > ramp, seconds + ramp, 2 * np.sqrt(seconds * ramp))

    return search.by_samples(leg, lines, straight, least_time)


def segments_of(track: Track) -> list[Segment]:
    """Those of its spans that take any time."""
    spans = zip((track.ends - track.begins).tolist(), track.points, strict=True)
    return [trusted_segment("", seconds, points.copy()) for seconds, points in spans if seconds > 0]


def _references(
    search: PathSearch, leg: Leg, state: Floats, limits: Limits, path: Track | None
) -> Iterator[Track]:
    """Timed paths to smooth. They begin as a robot can: with a lag, or straight on."""
    lag, line = ramp_time(limits, state.shape[1]) / 2, leg.line
    ahead = state[:1] + state[1] * lag
    if state[1].any() and search.space.clear(state[:1], ahead)[0]:
        line = np.concatenate([ahead, line[int(search.space.clear(ahead, line[1:2])[0]) :]])
    lead = Track.through(np.array([0.0, lag]), np.array([state[0], line[0]]))
    onward = leg._replace(line=line, visit=leg.visit._replace(start_time=lag))
    for number, each in enumerate(TRIES):
        if not search.deadline.expired and (
            found := cautious(search, limits, *each).earliest(onward)
        ):
            yield Track.joined([lead, found])
        if number == 0 and path is not None:
            yield path


def _with_stops(
    outset: Outset, search: PathSearch, leg: Leg, path: Track | None, latest: float
) -> Trajectory | None:
    """`rest_to_rest`, after braking if the robot is moving."""
    state, lines = outset.state(leg.line[0]), [leg.line, *([path.corners] if path else [])]
    for stop in outset.stops(state[0]) if state[1:].any() else [None]:
        if search.deadline.expired:
            break
        start, begins = (stop(stop.duration), stop.duration) if stop else (state[0], 0.0)
        onward = Leg(np.array([start, leg.line[-1]]), leg.goals, Visit(begins, latest=latest))
        if track := rest_to_rest(search, onward, lines, outset.limits):
            segments = [*(stop.segments if stop else ()), *segments_of(track)]
            if outset.is_sound(found := Trajectory(segments or [standstill(start)], outset.limits)):
                return found
    return None


def _earlier(*found: Trajectory | None) -> Trajectory | None:
    return min(filter(None, found), key=lambda each: each.duration, default=None)
