"""Plans with steps, in which what an arm carries, may touch and must keep changes on the way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gcsplan.errors import InputError
from gcsplan.geometry import Point
from gcsplan.job.steps import Attach, Release, single_steps
from gcsplan.job.visit import Visit
from gcsplan.planning.judge import Fault
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.jobs import job_space
from gcsplan.planning.tasks.parts import Part, parts_of, step_faults
from gcsplan.planning.tasks.turning import heading_of
from gcsplan.planning.verification.faults import body_faults
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.yaw import Turning

_SAME_POSTURE = 1e-6  # radians or metres
_SAME_HEADING = 1e-5  # the sine of half the angle
_SAME_TIME = 1e-6  # seconds


def steps_passed_over(scene: Scene, motion: object) -> list[str]:
    """The note for a motion that has no steps, in a scene that has some."""
    handles = any(isinstance(each, Attach | Release) for each in single_steps(scene.steps))
    if handles and not isinstance(motion, Plan):
        raise InputError(
            "the scene's steps attach or release an object, and only a plan says when; verify the "
            "plan, or else each part of the motion against a scene with what is carried then"
        )
    return ["the scene's steps are not checked"] * bool(scene.steps)


def job_faults(
    space: MotionSpace, bodies: Query, plan: Plan, trajectory: Trajectory, limits: Limits
) -> Iterator[Fault]:
    """`bodies` has the obstacles, the loads and the clock. `trajectory` is the plan's, or else it
    joins the plan's waypoints."""
    own = plan._query or Query()
    query = replace(
        bodies, start=Point(trajectory(0)), steps=own.steps, done=own.done, doing=own.doing
    )
    steps = {each.name: each for each in single_steps(own.steps)}
    visits = [_timed(visit, plan) for visit in plan.steps or ()]
    for visit in visits:
        if visit.name not in steps or None in (visit.time, visit.waypoint):
            raise InputError(f"the plan does not say what its step {visit.name!r} is, or when")
    parts = list(parts_of(replace(plan, trajectory=trajectory, steps=tuple(visits), _query=query)))
    if space.scene.robot is None:
        yield from body_faults(space, bodies, trajectory)
    else:
        yield from _arm_faults(space, trajectory, parts, limits)
    if plan.trajectory is None:
        return
    yield from step_faults(space, job_space(space, query, Options()), trajectory, parts)
    for visit in visits:
        step, time, until = steps[visit.name], visit.time or 0.0, visit.until or visit.time or 0.0
        there, cause = trajectory(time), ""
        is_during = (trajectory.knots[:-1] < until - _SAME_TIME) & (
            trajectory.knots[1:] > time + _SAME_TIME
        )
        moves = np.abs(trajectory._control_points(0)[is_during] - there).max(initial=0)
        if step.wait and (until - time < step.wait - _SAME_TIME or moves > _SAME_POSTURE):
            cause = f"does not rest for {step.wait:g} s"
        elif isinstance(step, Attach | Release):
            # Where the object lies on the tool, or in the world, was worked out from the waypoint.
            assert plan.waypoints is not None
            is_apart = np.abs(there - plan.waypoints[visit.waypoint or 0]).max() > _SAME_POSTURE
            cause = "is not done at its waypoint" * bool(is_apart)
        if not cause and (heading := heading_of(step)) is not None:
            wanted = Turning(0.0, {0: heading}).angles(there[None])[0]
            error = trajectory.yaw(time) - wanted if trajectory.has_yaw else np.pi
            cause = "misses its heading" * bool(abs(np.sin(error / 2)) > _SAME_HEADING)
        if cause:
            yield Fault(time, f"step {visit.name!r} {cause}", limit="steps")


def _timed(visit: Visit, plan: Plan) -> Visit:
    """In a plan with no trajectory, a step's times are those of its waypoints."""
    if plan.trajectory is not None:
        return visit

    def at(index: int | None) -> float | None:
        return None if index is None else float(index if plan.times is None else plan.times[index])

    time = at(visit.waypoint)
    return replace(visit, time=time, until=time, straight_time=at(visit.straight_waypoint))


def _arm_faults(
    space: MotionSpace, trajectory: Trajectory, parts: list[Part], limits: Limits
) -> list[Fault]:
    """Those of the first part that has any, each part with its own bodies and rules."""
    for part in filter(lambda each: each.segments, parts):
        first, stop = part.segments.start, part.segments.stop
        begin, own = float(trajectory.knots[first]), Trajectory(trajectory.segments[first:stop])
        query = replace(part.query, start_time=part.query.start_time + begin)
        stay = np.inf if stop == len(trajectory.segments) else 0.0
        if found := body_faults(space, query, own, stay, limits):
            return [replace(fault, time=begin + fault.time) for fault in found]
    return []
