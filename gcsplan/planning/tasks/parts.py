"""A job's trajectory in parts, each with the query under which it has to be free.

Only a plan's own data is used, so a plan from a file has the same parts.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gcsplan.job.steps import (
    AnyOf,
    Attach,
    Doing,
    Done,
    Release,
    Step,
    places_of,
    single_steps,
)
from gcsplan.job.visit import Visit
from gcsplan.planning.judge import Fault, faults
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.job_space import JobSpace, speed_limit
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.compliance import first_excess

_AT_REST = 1e-6  # a speed, as a share of the trajectory's largest


@dataclass(frozen=True, eq=False)
class Part:
    """The trajectory's `segments`, which may be none. The part with which a step gets where it is
    going has its `visit`, and the `place` that was chosen if the step names one."""

    segments: range
    query: Query
    visit: Visit | None = None
    place: Any = None


def parts_of(plan: Plan) -> Iterator[Part]:
    """In order: each step's free way, its line or approach, and its rest; then the way to the
    goal."""
    trajectory, asked = plan.trajectory, plan._query or Query()
    assert trajectory is not None
    steps = {each.name: each for each in single_steps(asked.steps)}
    query, first = replace(asked, steps=(), goal=None, doing=None), 0

    def until(time: float | None) -> range:
        nonlocal first
        knots = trajectory.knots
        last = first if time is None else max(first, int(np.abs(knots - time).argmin()))
        span, first = range(first, last), last
        return span

    for visit in plan.steps or ():
        if (step := steps.get(visit.name)) is None or visit.time is None or plan.waypoints is None:
            continue
        doing, waypoints = Doing(step), np.asarray(plan.waypoints)
        if visit.straight_time is not None and visit.waypoint is not None:
            yield Part(until(visit.straight_time), replace(query, doing=doing))
            doing = Doing(step, waypoints[visit.straight_waypoint : visit.waypoint + 1])
            if asked.doing and asked.doing.step.name == step.name:  # it began before this plan
                doing = asked.doing
        yield Part(until(visit.time), replace(query, doing=doing), visit, _place(step, visit))
        if isinstance(step, Attach | Release):
            query = replace(query, done=(*query.done, Done(step, waypoints[visit.waypoint or 0])))
        yield Part(until(visit.until), replace(query, doing=Doing(step)))
    # A trajectory that only comes to rest is still in the step that was under way.
    is_cut_short = plan.trajectory_status == "unknown" and asked.steps
    doing_last = (
        Doing(asked.steps[0]) if is_cut_short and isinstance(asked.steps[0], Step) else None
    )
    yield Part(until(trajectory.duration), replace(query, doing=doing_last))


def job_faults(
    space: MotionSpace, job: JobSpace, plan: Plan, limits: Limits, limits_from: float = 0.0
) -> Iterator[Fault]:
    """The final check of a job: each part is free and within the limits, and each step is done."""
    trajectory, parts = plan.trajectory, list(parts_of(plan))
    assert trajectory is not None
    count, knots = len(trajectory.segments), trajectory.knots.tolist()
    # Only an arm's bodies and rules change from step to step.
    changing = parts if space.scene.robot else [Part(range(count), parts[-1].query)]
    for part in filter(lambda each: each.segments, changing):
        begin, segments = knots[part.segments.start], trajectory.segments[_slice(part)]
        own = trajectory if len(segments) == count else Trajectory(segments)
        query = replace(part.query, start_time=part.query.start_time + begin)
        stay = math.inf if part.segments.stop == count else 0.0
        for fault in faults(space, query, own, limits, 0, max(limits_from - begin, 0.0), stay):
            yield replace(fault, time=begin + fault.time)
    yield from step_faults(space, job, trajectory, parts)


def step_faults(
    space: MotionSpace, job: JobSpace, trajectory: Trajectory, parts: Sequence[Part]
) -> Iterator[Fault]:
    """The steps that the trajectory does not do as they ask."""
    knots = trajectory.knots.tolist()
    speeds = np.abs(trajectory._control_points(1)).max(axis=2)
    ends = np.append(speeds[:, 0], speeds[-1, -1])
    for part in parts:
        if part.visit is None or (doing := part.query.doing) is None:
            continue
        time = knots[part.segments.stop]
        curves = [each.control_points for each in trajectory.segments[_slice(part)]]
        cause = job.fault(doing, part.place, curves, trajectory(time))
        if doing.step._stops and ends[part.segments.stop] > _AT_REST * speeds.max():
            cause = cause or "does not come to rest"
        speed, segments = getattr(doing.step, "speed", None), trajectory.segments[_slice(part)]
        if speed and doing.line is not None and segments:
            too_fast = first_excess(Trajectory(segments), speed_limit(space.scene.robot, speed))
            cause = cause or "exceeds its speed" * bool(too_fast)
        if cause:
            yield Fault(time, f"step {part.visit.name!r} {cause}", limit="steps")


def _slice(part: Part) -> slice:
    return slice(part.segments.start, part.segments.stop)


def _place(step: Step, visit: Visit) -> Any:
    places = places_of(step)
    if places and isinstance(places[-1], AnyOf):
        return places[-1].places[min(visit.choice or 0, len(places[-1].places) - 1)]
    return places[-1] if places else None
