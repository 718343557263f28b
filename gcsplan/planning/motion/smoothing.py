"""From a route to a proved trajectory, and what the plan has to say about it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.query import RATES, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.smoother import smooth
from gcsplan.trajectory.stops import checked_stops

_MOST_MENDINGS = 6
_SAME_DURATION = 2e-9  # as a share
_SHORTFALLS = {
    "stretched": "the trajectory is the fastest one slowed down, and not the smoothest",
    "stops": "the trajectory stops at each waypoint",
}


def smoothed(
    space: MotionSpace,
    query: Query,
    route: Route,
    limits: Limits,
    deadline: Deadline,
    state: Floats | None = None,
    thorough: bool = True,
) -> CertifiedMotion | None:
    """The best trajectory found along the route. From rest to rest there always is one.

    `state` (orders, d) replaces the limits' own start. For `thorough`, see `fastest`.
    """
    # Numbers for names, since a route may enter a region twice.
    numbers = tuple(map(str, range(len(route.sets))))
    task = SmoothingProblem(numbers, route.sets, route.waypoints, limits, state)

    def certify(shrunk: Route, motion: CertifiedMotion) -> Route | None:
        return space.certify(shrunk, motion.curves, query, deadline)

    return smoothed_and_proved(task, route, certify, deadline, thorough)


def smoothed_and_proved(
    task: SmoothingProblem,
    route: Route,
    certify: Callable[[Route, CertifiedMotion], Route | None],
    deadline: Deadline,
    thorough: bool = True,
) -> CertifiedMotion | None:
    """The same for a task on the route's sets, whose names are their numbers. `certify` gives the
    route itself if the motion is free, or else one with smaller sets to try, or None."""
    first, shrunk = task, route
    for _ in range(_MOST_MENDINGS + 1):
        trajectory, quality = smooth(task, deadline, thorough)
        if trajectory is None:
            return None
        motion = _motion(trajectory, route)
        if quality != "optimised":
            motion = replace(motion, is_fallback=True)
            motion = motion.noting(f"{shortfall_cause(deadline)}, so {_SHORTFALLS[quality]}")
        if quality == "stops":  # it keeps to the route's legs, which are free
            return motion
        if (certified := certify(shrunk, motion)) is shrunk:
            return motion
        if certified is None:
            break
        shrunk, task = certified, replace(task, sets=certified.sets)
    if (stops := checked_stops(first)) is None:
        return None
    motion = replace(_motion(stops, route), is_fallback=True)
    cause = shortfall_cause(deadline) if deadline.expired else "no smooth curve was proved free"
    return motion.noting(f"{cause}, so {_SHORTFALLS['stops']}")


def _motion(trajectory: Trajectory, route: Route) -> CertifiedMotion:
    places = tuple(int(each.region) for each in trajectory.segments)
    return CertifiedMotion(trajectory.segments, places, route)


def with_defaults(limits: Limits) -> tuple[Limits, str]:
    """Without a bound or a duration no trajectory is fastest, so some bounds are assumed, and the
    note says which."""
    if limits._has_fastest or limits.duration is not None:
        return limits, ""
    speed, acceleration = (
        max([1.0, *(float(np.linalg.norm(each)) for each in given if each is not None)])
        for given in ((limits.start_velocity, limits.goal_velocity), (limits.start_acceleration,))
    )
    values = f"speed to {speed:g} and acceleration to {acceleration:g}"
    values = "speed and acceleration to 1" if speed == acceleration == 1 else values
    given = "limit on speed, acceleration or jerk" if limits._bounds else "trajectory limits"
    note = f"the scene gives no {given}, so the trajectory limits {values}"
    return replace(limits, max_velocity=speed, max_acceleration=acceleration), note


def moving_ends(limits: Limits) -> str:
    """The names of the velocities and the acceleration at the ends that are not zero."""
    return " and ".join(name for name in RATES if np.any(getattr(limits, name)))


def missed_duration(limits: Limits, reached: float) -> str:
    """A note, if the limits ask for a duration and this is not it."""
    wanted = limits.duration
    if wanted is None or math.isclose(wanted, reached, rel_tol=_SAME_DURATION):
        return ""
    if reached < wanted or not limits._bounds:
        return (
            f"no trajectory was found that lasts {wanted:g} s with "
            f"{moving_ends(limits)}; the duration reached is {reached:.5g} s"
        )
    # Rounded up, so that asking for it succeeds.
    digit = 10 ** (math.floor(math.log10(reached)) - 4)
    return (
        f"a duration of {wanted:g} s is too short for the limits; "
        f"the duration reached is {math.ceil(reached / digit) * digit:.5g} s"
    )


def shortfall_cause(deadline: Deadline) -> str:
    if deadline.interrupted:
        return "smoothing was interrupted"
    return "smoothing ran out of time" if deadline.expired else "smoothing did not converge"
