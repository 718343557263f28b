"""The plan for a query among movers."""

import math
from dataclasses import replace

from gcsplan.deadline import Deadline
from gcsplan.job.steps import AnyOf
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.outcome import graded
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.trips import TimedTrip

_MOST_GOALS = 8  # of an `any`, that are each planned for; more are chosen among as in a job


def timed_plan(
    space: MotionSpace,
    query: Query,
    options: Options,
    deadline: Deadline,
    handover: Handover | None,
) -> Plan:
    """The earliest arrival that is found. The `space` is without the query's movers."""
    goals = query.goal.places if isinstance(query.goal, AnyOf) else ()
    if query.steps or query.done or (handover and handover.plan.steps) or len(goals) > _MOST_GOALS:
        from gcsplan.planning.timed.jobs import timed_job

        plan = timed_job(space, query, options, deadline, handover)
    elif goals:
        plan = _to_any_goal(space, query, options, deadline, handover)
    else:
        plan = TimedTrip(space, query, options, deadline, handover).plan()
    return replace(plan, world_bound=None) if plan.status == "infeasible" else plan


def _to_any_goal(
    space: MotionSpace,
    query: Query,
    options: Options,
    deadline: Deadline,
    handover: Handover | None,
) -> Plan:
    """The goal that is reached first, which need not be the nearest."""
    assert isinstance(query.goal, AnyOf)
    goals, plans = query.goal.places, list[Plan]()
    old = handover.plan.choice if handover and handover.same_goal else None
    for choice in sorted(range(len(goals)), key=lambda each: each != old):
        share = deadline.within(deadline.remaining / (len(goals) - len(plans)))
        own = handover and replace(handover, same_goal=choice == old)
        one = space.posed(replace(query, goal=goals[choice]), handover is not None)[0]
        trip = TimedTrip(space, one, replace(options, progress=None), share, own)
        plans.append(replace(trip.plan(), choice=choice))
    best = min(plans, key=_rank)
    bounds = [
        math.inf if each.status == "infeasible" else each.lower_bound or 0.0 for each in plans
    ]
    everywhere = [
        math.inf if each.status == "infeasible" else each.world_bound or 0.0 for each in plans
    ]
    if best.cost is None:
        message = (
            f"none of the {len(goals)} goals was reached; of goal {best.choice}, {best.message}"
        )
        return graded(replace(best, choice=None, message=message), None, min(bounds))
    return graded(replace(best, world_bound=min(everywhere)), best.cost, min(bounds), options.gap)


def _rank(plan: Plan) -> tuple[bool, float, bool]:
    cost = math.inf if plan.cost is None else plan.cost
    return plan.trajectory_status != "found", cost, plan.status == "infeasible"
