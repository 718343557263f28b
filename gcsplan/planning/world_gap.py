"""A world's plans, with a bound over all of free space."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

from gcsplan.freespace.bounds.straight import straight_bound
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.metric import metric_of
from gcsplan.planning.paths import Found
from gcsplan.planning.request import Request
from gcsplan.scene.model import Scene


class WorldPlanner(Protocol):
    scene: Scene


def bounded(
    planner: WorldPlanner, request: Request, incumbent: Incumbent, found: list[Found]
) -> list[Found]:
    """The paths that were `found`, each with its `world_bound`."""
    if found[0][0].status == "infeasible":
        return found
    scene = planner.scene
    bound = straight_bound(*request.ends, metric_of(scene), scene.periodic or ())
    bound = min([bound, *(route.cost for _, route in found if route)])
    return [(replace(plan, world_bound=bound), route) for plan, route in found]
