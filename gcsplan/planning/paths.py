"""Paths through regions, before they are smoothed."""

from dataclasses import replace

from gcsplan.deadline import Deadline
from gcsplan.planning.outcome import joined, plan_from
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route

# A plan without a trajectory, and its route if it has a path through regions.
Found = tuple[Plan, Route | None]


def paths_in(
    space: RegionSpace, query: Query, options: Options, deadline: Deadline, note: str = ""
) -> list[Found]:
    """`SceneKind.paths` on fixed regions, with a `note` for each message."""
    rules = replace(query.numbered(space.names), method=options.method, solver=options.solver)
    incumbent = options.incumbent(deadline)
    if routes := space.routes(*query.ends, rules, incumbent):
        return [
            (with_route(plan_from(incumbent, rank, cost=route.cost, message=note), route), route)
            for rank, route in enumerate(routes)
        ]
    reason = space.survey(*query.ends, rules).reason
    if reason and query.avoid:
        reason = f"without {', '.join(query.avoid)}, {reason}"
    return [(plan_from(incumbent, message=joined(reason, note)), None)]


def with_route(plan: Plan, route: Route) -> Plan:
    # Around a periodic axis one name can stand for two copies of a region.
    sets = dict(zip(route.names, route.sets, strict=True))
    regions = sets if len(sets) == len(route.names) else None
    return replace(plan, path=route.names, waypoints=route.waypoints, regions=regions)
