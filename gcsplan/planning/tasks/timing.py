"""One trajectory along a job's course. It is smoothed in parts, from each stop to the next."""

import bisect
import itertools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.motion.smoothing import smoothed_and_proved
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.course import Course
from gcsplan.planning.tasks.job_space import JobSpace
from gcsplan.planning.tasks.turning import Compass
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Segment
from gcsplan.trajectory.curve import renamed, trusted_segment
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.yaw import Turning

_STANDSTILL = 1e-3  # seconds; a trajectory has a duration, even if its job takes none


@dataclass(frozen=True, eq=False)
class Timing:
    """`times` (legs, 3) has when each leg begins, when it ends, and when it is left."""

    segments: list[Segment]
    times: Floats
    notes: tuple[str, ...]
    is_fallback: bool


def timed(
    space: MotionSpace,
    job: JobSpace,
    course: Course,
    limits: Limits,
    state: Floats,
    deadline: Deadline,
    lead: CertifiedMotion | None = None,
) -> Timing | None:
    """From `state` (orders, d), or along the motion `lead`, which is the first leg and ends at
    rest.

    None if no trajectory was found for an end that is not at rest.
    """
    parts = list(parts_between_stops(course, lead is not None))
    moving = [part for part in parts if course.firsts[part.start] < course.firsts[part.stop]]
    if (state[1:].any() and moving[:1] != parts[:1]) or (
        np.any(limits.goal_velocity) and (moving[-1:] != parts[-1:] or _stops(course, -1))
    ):
        return None

    turns: dict[int, float] = {}  # the seconds that each part turns on the spot, at its end

    def smoothed(durations: Sequence[float | None]) -> dict[int, CertifiedMotion] | None:
        motions, compass = {}, Compass(course, limits)
        seconds = dict(zip(moving, durations, strict=True))
        for part in parts:
            motion = lead if lead and part.start == 0 else None
            if part in seconds and motion is None:
                goal_velocity = limits.goal_velocity if part is parts[-1] else None
                own = replace(limits, start_velocity=None, start_acceleration=None)
                own = replace(own, goal_velocity=goal_velocity, duration=seconds[part])
                own = space.with_machine(own, course.legs[part[0]].query)
                first = state if part.start == 0 else 0 * state
                motion = part_smoothed(
                    job, course, part, own, first, deadline, compass.turning(part)
                )
                if motion is None:
                    return None
            if motion:
                motions[part.start] = motion
            turns[part.start] = compass.passed(part, motion)
        return motions

    waits = sum(leg.step.wait or 0.0 for leg in course.legs if leg.step)
    needs_fastest = (
        limits.duration is None or not moving or (limits._has_fastest and len(moving) > 1)
    )
    motions = smoothed([None] * len(moving)) if needs_fastest else None
    if limits.duration is not None and moving:
        waypoints = [_route_of(course, part).waypoints for part in moving]
        shares = np.array([np.abs(np.diff(each, axis=0)).sum() + 1e-300 for each in waypoints])
        shares = np.array([each.duration for each in motions.values()]) if motions else shares
        left = max(limits.duration - waits - sum(turns.values()), limits.duration / 100)
        if not motions or left > shares.sum():
            motions = smoothed((left * shares / shares.sum()).tolist())
    return None if motions is None and moving else _joined(course, parts, motions or {}, turns)


def _stops(course: Course, leg: int) -> bool:
    step = course.legs[leg].step
    return step is not None and step._stops


def parts_between_stops(course: Course, has_lead: bool) -> Iterator[range]:
    """The legs from one stop to the next."""
    count = len(course.legs)
    ends = [k + 1 for k in range(count) if _stops(course, k) or (has_lead and k == 0)]
    return itertools.starmap(range, itertools.pairwise(sorted({0, *ends, count})))


def _route_of(course: Course, legs: range) -> Route:
    first, last, whole = course.firsts[legs.start], course.firsts[legs.stop], course.route
    return Route(
        whole.names[first:last], whole.sets[first:last], whole.waypoints[first : last + 1], 0.0
    )


def part_smoothed(
    job: JobSpace,
    course: Course,
    part: range,
    limits: Limits,
    state: Floats,
    deadline: Deadline,
    turning: Turning | None,
) -> CertifiedMotion | None:
    route, base = _route_of(course, part), course.firsts[part.start]
    legs = [(course.legs[k], course.firsts[k] - base, course.firsts[k + 1] - base) for k in part]
    pins = {first + k: pin for leg, first, _ in legs for k, pin in leg.pins.items()}
    task = SmoothingProblem(
        tuple(map(str, range(len(route.sets)))),
        route.sets,
        route.waypoints,
        limits,
        state,
        pins={k: pin for k, pin in pins.items() if 0 < k < len(route.sets)},
        local_limits={k: leg.limits for leg, *span in legs for k in range(*span) if leg.limits},
        turning=turning,
    )

    def certify(route: Route, motion: CertifiedMotion) -> Route | None:
        sets, curves = list(route.sets), motion.curves
        for leg, first, last in legs:
            low, high = (bisect.bisect_left(motion.places, each) for each in (first, last))
            if leg.route and low < high:
                own = replace(leg.route, sets=route.sets[first:last])
                places = [each - first for each in motion.places[low:high]]
                if (smaller := job.certify(leg, own, curves[low:high], places)) is None:
                    return None
                if smaller is not own:
                    sets[first:last] = smaller.sets
        return (
            route if all(map(operator.is_, sets, route.sets)) else replace(route, sets=tuple(sets))
        )

    return smoothed_and_proved(task, route, certify, deadline)


def _joined(
    course: Course,
    parts: Sequence[range],
    motions: dict[int, CertifiedMotion],
    turns: dict[int, float],
) -> Timing:
    route, segments, clock = course.route, list[Segment](), 0.0
    times = np.zeros((len(course.legs), 3))

    def rest(waypoint: int, seconds: float) -> None:
        point = segments[-1].control_points[-1] if segments else route.waypoints[waypoint]
        name = route.names[min(waypoint, len(route.names) - 1)]
        segments.append(trusted_segment(name, seconds, np.array([point, point])))

    for part in parts:
        base, places, knots = course.firsts[part.start], tuple[int, ...](), np.zeros(1)
        if motion := motions.get(part.start):
            places, knots = motion.places, np.cumsum([0, *(e.duration for e in motion.segments)])
            names = (route.names[base + place] for place in places)
            segments += map(renamed, motion.segments, names)
        edges = [course.firsts[k] - base for k in (*part, part.stop)]
        passed = clock + knots[np.searchsorted(places, edges)]
        times[part] = np.column_stack([passed[:-1], passed[1:], passed[1:]])
        clock, step = float(passed[-1]), course.legs[part[-1]].step
        if turn := turns.get(part.start):
            rest(course.firsts[part.stop], turn)
            times[part[-1], 1:] = clock = clock + turn
        if step and step.wait:
            rest(course.firsts[part.stop], step.wait)
            times[part[-1], 2] = clock = clock + step.wait
    if not segments:
        rest(0, _STANDSTILL)
        times[-1, 2] = _STANDSTILL
    notes = tuple(dict.fromkeys(note for each in motions.values() for note in each.notes))
    return Timing(segments, times, notes, any(each.is_fallback for each in motions.values()))
