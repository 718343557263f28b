"""From a query with steps, or with a choice of goals, to its plan."""

from dataclasses import replace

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
from gcsplan.planning.tasks.search import JobSearch
from gcsplan.planning.tasks.stages import stages_of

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
    from gcsplan.planning.arm.jobs import ArmJob

    return ArmJob(space, query, options)


def job_path(
    space: MotionSpace, query: Query, options: Options, deadline: Deadline, lead: Leg | None = None
) -> tuple[Plan, Course | None]:
    """The plan without a trajectory, and its course if there is one. It begins with the leg `lead`.

    A query that is `doing` a line finishes that first.
    """
    first, rest = [lead] if lead else [], query
    if query.doing:
        assert query.start is not None
        leg = job_space(space, query, options).resumed(query.doing, query.start.center, deadline)
        if leg is None:
            reason = f"step {query.doing.step.name!r}: the rest of its straight move is not free"
            return graded(Plan(status="unknown", message=reason), None, 0.0), None
        first.append(replace(leg, step=query.doing.step, choice=query.doing.choice))
        start = Point(leg.route.waypoints[-1]) if leg.route else query.start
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
    plan = noted(plan, stop, scope, *dict.fromkeys(move.note for move in moves))
    if scene.world is not None or scene.robot is not None:
        plan = replace(plan, world_bound=min(fixed + world_bound, course.route.cost))
    return with_visits(
        replace(with_route(plan, course.route), regions=course.regions), course
    ), course


def with_visits(plan: Plan, course: Course, times: Floats | None = None) -> Plan:
    visits = course.visits(times)
    choice = visits.pop().choice if visits and not visits[-1].name else None
    return replace(plan, steps=tuple(visits) or None, choice=choice)
