"""From a route to a trajectory, and what the plan has to say about it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.pace import rough_pace
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.smoother import smooth
from gcsplan.trajectory.stops import stop_and_go

_MOST_ROUTES_SEEN, _MOST_ROUTES_TRIED = 24, 8
_SHORTFALLS = {
    "stretched": "the trajectory is the fastest one slowed down, and not the smoothest",
    "stops": "the trajectory stops at each waypoint",
}


def smooth_route(
    route: Route, alternatives: Iterator[Route], limits: Limits | None, deadline: Deadline
) -> tuple[Route, Trajectory | None, str]:
    """The route used, the trajectory along it if there is one, and a message for the plan.

    `alternatives` are the next best routes, for when a velocity at an end rules this one out.
    """
    limits, notes = _with_defaults(limits or Limits())
    tried = 0
    for candidate, task in _distinct(itertools.chain([route], alternatives), limits, deadline):
        trajectory, quality = smooth(task, deadline)
        if trajectory is not None:
            if tried:
                notes.append(
                    f"the best route, of cost {route.cost:.6g}, leaves no room for "
                    f"{_moving_ends(task)}, so the path takes another"
                )
            if quality in _SHORTFALLS:
                notes.append(f"{_cause(deadline)}, so {_SHORTFALLS[quality]}")
            notes += _missed_duration(task, trajectory)
            return candidate, Trajectory(trajectory.segments, limits), "; ".join(notes)
        tried += 1
    return route, None, "; ".join([*notes, _failure(_task(route, limits), tried, deadline)])


def along_legs(route: Route, limits: Limits | None) -> tuple[Trajectory | None, str]:
    """The motion that never leaves the route's straight legs, and a message for the plan."""
    limits, notes = _with_defaults(limits or Limits())
    if not (task := _task(route, limits)).at_rest:
        return None, "no trajectory was proved free"
    notes.append(f"no smooth curve was proved free, so {_SHORTFALLS['stops']}")
    return Trajectory(stop_and_go(task).segments, limits), "; ".join(notes)


def _with_defaults(limits: Limits) -> tuple[Limits, list[str]]:
    """Without a bound or a duration no trajectory is fastest, so some bounds are assumed."""
    given = (limits.max_velocity, limits.max_acceleration, limits.max_jerk, limits.duration)
    if any(each is not None for each in given):
        return limits, []
    ends = [each for each in (limits.start_velocity, limits.goal_velocity) if each is not None]
    speed = max([1.0, *(float(np.linalg.norm(each)) for each in ends)])
    values = (
        "speed and acceleration to 1" if speed == 1 else f"speed to {speed:g} and acceleration to 1"
    )
    note = f"the scene gives no trajectory limits, so the trajectory limits {values}"
    return replace(limits, max_velocity=speed, max_acceleration=1.0), [note]


def _task(route: Route, limits: Limits) -> SmoothingProblem:
    return SmoothingProblem(route.names, route.sets, route.waypoints, limits)


def _distinct(
    routes: Iterator[Route], limits: Limits, deadline: Deadline
) -> Iterator[tuple[Route, SmoothingProblem]]:
    """The routes that differ from all before them near a moving end, where it can help."""
    seen = set()
    for route in itertools.islice(routes, _MOST_ROUTES_SEEN):
        task = _task(route, limits)
        if (ends := _regions_near_moving_ends(task)) not in seen:
            seen.add(ends)
            yield route, task
        if deadline.expired or len(seen) == _MOST_ROUTES_TRIED:
            return


def _regions_near_moving_ends(task: SmoothingProblem) -> tuple[str, ...]:
    if task.at_rest or not task.bounds:
        return task.names
    pace = rough_pace(task)
    # Four times the distance that it takes to brake.
    start, goal = 2 * np.square(task.end_velocities).sum(axis=1) / pace.acceleration
    near = (pace.arcs[:-1] < start) | (pace.arcs[-1] - pace.arcs[1:] < goal)
    return tuple(itertools.compress(task.names, near))


def _moving_ends(task: SmoothingProblem) -> str:
    moving = [velocity.any() for velocity in task.end_velocities]
    return " and ".join(itertools.compress(("start_velocity", "goal_velocity"), moving))


def _missed_duration(task: SmoothingProblem, trajectory: Trajectory) -> list[str]:
    wanted, reached = task.limits.duration, trajectory.duration
    if wanted is None or math.isclose(wanted, reached, rel_tol=2e-9):
        return []
    if reached < wanted or not task.bounds:
        return [
            f"no trajectory was found that lasts {wanted:g} s with "
            f"{_moving_ends(task)}; the duration reached is {reached:.5g} s"
        ]
    # Rounded up, so that asking for it succeeds.
    digit = 10 ** (math.floor(math.log10(reached)) - 4)
    return [
        f"a duration of {wanted:g} s is too short for the limits; "
        f"the duration reached is {math.ceil(reached / digit) * digit:.5g} s"
    ]


def _cause(deadline: Deadline) -> str:
    if deadline.interrupted:
        return "smoothing was interrupted"
    return "smoothing ran out of time" if deadline.expired else "smoothing did not converge"


def _failure(task: SmoothingProblem, tried: int, deadline: Deadline) -> str:
    if deadline.expired:
        return f"no trajectory: {_cause(deadline)} before one had this {_moving_ends(task)}"
    routes = "the route" if tried == 1 else f"any of the {tried} routes tried"
    return (
        f"no trajectory: no room was found on {routes} to brake or turn within the limits "
        f"with this {_moving_ends(task)}; lower that speed, or allow more acceleration"
    )
