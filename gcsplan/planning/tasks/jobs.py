"""From a query with steps, or with a choice of goals, to its plan."""

from dataclasses import replace
from typing import cast

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.geometry import Point
from gcsplan.job.steps import To
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, noted, why_stopped
from gcsplan.planning.paths import with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.course import Course
from gcsplan.planning.tasks.job_space import JobSpace, Leg
from gcsplan.planning.tasks.resuming import nearest_on_line
from gcsplan.planning.tasks.search import JobSearch
from gcsplan.planning.tasks.stages import stages_of

_RETURNS = "step {!r}: it has had to brake off its straight move, and goes back to that first"
_COMPUTED_REGIONS = (
    "the proof is over the regions computed from the world for each leg, not over all free space"
)


def job_space(space: MotionSpace, query: Query, options: Options) -> JobSpace:
    if query.start is None:
        raise InputError("there is no start; give one in the scene, or with the query")
    if options.count > 1 or query.sequence is not None:
        asked = "a sequence" if query.sequence else "more than one route"
        raise InputError(f"{asked} has no meaning with steps, or with a choice of goals")
    if space.scene.robot is None:
        from gcsplan.planning.tasks.vehicle.job import VehicleJob

        return VehicleJob(space, query, options)
    from gcsplan.planning.arm.jobs import ArmJob, ArmKind

    return ArmJob(cast(ArmKind, space), query, options)


def job_path(
    space: MotionSpace, query: Query, options: Options, deadline: Deadline, lead: Leg | None = None
) -> tuple[Plan, Course | None]:
    """The plan without a trajectory, and its course if there is one. It begins with the leg `lead`.

    A query that is `doing` a line finishes that first.
    """
    first, rest, note = [lead] if lead else [], query, ""
    if query.doing:
        if not (resuming := _rest_of_line(space, query, options, deadline)):
            reason = f"step {query.doing.step.name!r}: the rest of its straight move is not free"
            return graded(Plan(status="unknown", message=reason), None, 0.0), None
        first, note = first + resuming, _RETURNS.format(query.doing.step.name) * (len(resuming) > 1)
        ends = [Point(leg.route.waypoints[-1]) for leg in resuming if leg.route]
        start = ends[-1] if ends else query.start
        rest = replace(query, start=start, steps=query.steps[1:], doing=None)
    job, scene = job_space(space, rest, options), space.scene
    steps = (*rest.steps, *[To(rest.goal)] * (rest.goal is not None))
    search = JobSearch(job, stages_of(steps, job.begins_block), options, deadline)
    moves, (_, bound, world_bound), (reason, rejected) = search.run(
        with_world_bound=scene.world is not None
    )
    plan = Plan(status="unknown", method="steps")
    if moves is None:
        plan = graded(replace(plan, message=reason, _rejected=rejected), None, bound)
        if plan.status == "unknown":
            stop = (why_stopped(deadline) or "the search ended") + NO_VERDICT
            plan = replace(plan, message=joined(reason, stop))
        return plan, None
    legs = [*first, *(leg for move in moves for leg in move.legs or ())]
    home = None
    if not any(leg.route for leg in legs):
        assert rest.start is not None
        if (home := space.along(np.array([rest.start.center] * 2), query, deadline)) is None:
            return graded(replace(plan, message="the start is not free"), None, 0.0), None
    course = Course(legs or [Leg(None, query)], home, scene.periodic)
    fixed = sum(leg.route.cost for leg in first if leg.route)
    plan = graded(plan, course.route.cost, fixed + bound, options.gap)
    stop = "" if plan.status == "optimal" else why_stopped(deadline)
    scope = _COMPUTED_REGIONS * bool(scene._file_kind.proof_scope)
    plan = noted(plan, stop, scope, note, *dict.fromkeys(move.note for move in moves))
    if scene.world is not None or scene.robot is not None:
        plan = replace(plan, world_bound=min(fixed + world_bound, course.route.cost))
    return with_visits(
        replace(with_route(plan, course.route), regions=course.regions), course
    ), course


def _rest_of_line(
    space: MotionSpace, query: Query, options: Options, deadline: Deadline
) -> list[Leg]:
    """The legs that finish the line under way; none if it is blocked. A start that has had to
    brake off the line first goes back to the nearest point of it."""
    job, doing = job_space(space, query, options), query.doing
    assert doing is not None
    assert query.start is not None
    here, step, legs = query.start.center, doing.step, list[Leg]()
    if (leg := job.resumed(doing, here, deadline)) is None:
        foot = nearest_on_line(doing, here)
        if (leg := job.resumed(doing, foot, deadline)) is None:
            return []
        back = To(Point(foot), name=step.name, contact=step.contact, keep=step.keep)
        way_back = replace(query, steps=(back,), goal=None, doing=None)
        if (course := job_path(space, way_back, options, deadline)[1]) is None:
            return []
        legs = [replace(each, step=None) for each in course.legs]
    return [*legs, replace(leg, step=step, choice=doing.choice)]


def with_visits(plan: Plan, course: Course, times: Floats | None = None) -> Plan:
    visits = course.visits(times)
    choice = visits.pop().choice if visits and not visits[-1].name else None
    return replace(plan, steps=tuple(visits) or None, choice=choice)
