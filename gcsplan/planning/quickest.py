"""`cost: duration`: the route whose trajectory is quickest, and a bound on all the others."""

from __future__ import annotations

import math
from dataclasses import replace

from gcsplan.gcs.incumbent import LEAST_GAP
from gcsplan.planning.metric import metric_of
from gcsplan.planning.passage import Passage
from gcsplan.planning.pilot import Pilot
from gcsplan.planning.plan import Plan
from gcsplan.regions.route import Route
from gcsplan.trajectory.least_time import least_time_over

Timed = tuple[Plan, Route, Passage | None]


def quickest(pilot: Pilot, first: Timed) -> list[Timed]:
    return [(timed_plan(pilot, first[0], first[2]), first[1], first[2])]


def timed_plan(pilot: Pilot, plan: Plan, passage: Passage | None, bound: float = 0.0) -> Plan:
    """The plan of a path, with its cost and bounds as durations."""
    metric = metric_of(pilot.space.scene)

    def least(length: float | None) -> float | None:
        if length is None or length == math.inf:
            return length
        return least_time_over(length, pilot.limits, metric.scale, metric.distance)

    if plan.status == "infeasible":
        return plan
    bound, world_bound = max(bound, least(plan.lower_bound) or 0.0), least(plan.world_bound)
    if passage is None:
        return replace(
            plan, status="unknown", cost=None, lower_bound=bound, gap=None, world_bound=world_bound
        )
    cost = passage.duration
    gap = max(1 - bound / cost, 0.0)
    return replace(
        plan,
        status="optimal" if gap <= max(pilot.request.gap, LEAST_GAP) else "feasible",
        cost=cost,
        lower_bound=min(bound, cost),
        gap=gap,
        world_bound=world_bound and min(world_bound, cost),
    )
