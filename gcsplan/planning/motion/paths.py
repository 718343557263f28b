"""Paths through regions, before they are smoothed."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.outcome import joined, plan_from
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route
from gcsplan.scene.model import Scene

# A plan without a trajectory, and its route if it has a path.
Found = tuple[Plan, Route | None]


class PathFinder(Protocol):
    """A kind of scene in which a vehicle moves. Its trajectories come from `motion.py`."""

    scene: Scene

    def paths(self, request: Request, incumbent: Incumbent) -> list[Found]:
        """The best `request.count` paths, or a single plan that says why there is none."""


def paths_in(
    space: RegionSpace, request: Request, incumbent: Incumbent, note: str = ""
) -> list[Found]:
    """`PathFinder.paths` on fixed regions, with a `note` for each message."""
    options = request.numbered(space.names)
    if routes := space.routes(*request.ends, options, incumbent):
        return [
            (with_route(plan_from(incumbent, rank, cost=route.cost, message=note), route), route)
            for rank, route in enumerate(routes)
        ]
    reason = space.survey(*request.ends, options).reason
    if reason and request.avoid:
        reason = f"without {', '.join(request.avoid)}, {reason}"
    return [(plan_from(incumbent, message=joined(reason, note)), None)]


def with_route(plan: Plan, route: Route) -> Plan:
    # Around a periodic axis one name can stand for two copies of a region.
    sets = dict(zip(route.names, route.sets, strict=True))
    regions = sets if len(sets) == len(route.names) else None
    return replace(plan, path=route.names, waypoints=route.waypoints, regions=regions)
