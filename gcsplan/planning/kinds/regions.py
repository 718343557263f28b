"""Queries on `regions` and `world` scenes, from the regions to use up to the trajectory."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.gcs.formulations.relaxation import relaxed_flows
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.geometry import ConvexSet
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import joined, plan_from
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.route import Route
from gcsplan.regions.search.region_networks import region_network
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene

if TYPE_CHECKING:
    from gcsplan.planning.kinds.world import Cover, PreparedWorld

_OTHER_ROUTES = 12  # tried when a moving start cannot follow the shortest
_REMEMBERED_COVERS = 4


class RegionScene:
    def __init__(
        self, scene: Scene, progress: Callable[[float], None] | None, deadline: Deadline
    ) -> None:
        self.scene, self.metric = scene, metric_of(scene)
        self._world: PreparedWorld | None = None
        self._space: RegionSpace | None = None
        self._covers: tuple[tuple[Cover, RegionSpace], ...] = ()
        if scene.regions is not None:
            index, pairs = {name: k for k, name in enumerate(scene.names)}, None
            if scene.connections is not None:
                ends = [index[name] for pair in scene.connections for name in pair]
                pairs = np.array(ends, dtype=np.intp).reshape(-1, 2)
            self._space = RegionSpace(
                scene.regions, scene.names, pairs, self.metric, scene.periodic
            )
        else:
            from gcsplan.planning.kinds.world import prepare_world

            self._world = prepare_world(scene, progress, deadline)

    def _regions_for(
        self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline
    ) -> "tuple[RegionSpace | None, Cover | None]":
        if self._world is None or self.scene.world is None:
            return self._space, None
        cover = self._world.cover(start, goal, deadline)
        space = next((space for known, space in self._covers if known is cover), None)
        if space is None and cover.sets:
            # A start exactly at the clearance can be this far outside the computed regions.
            tolerance = 1e-10 * float(np.max(self.scene.world.upper - self.scene.world.lower))
            space = RegionSpace(
                cover.sets, cover.names, cover.connections, self.metric, (), tolerance
            )
            self._covers = ((cover, space), *self._covers[: _REMEMBERED_COVERS - 1])
        return space, cover

    def survey(self, start: ConvexSet | None, goal: ConvexSet | None) -> Survey:
        space, cover = self._regions_for(start, goal, Deadline(30.0))
        if space is not None:
            survey = space.survey(start, goal, RouteOptions())
            return replace(survey, reason=cover.blocked) if cover and cover.blocked else survey
        assert cover is not None
        none = np.zeros((0, 2), dtype=np.intp)
        reason = cover.blocked or cover.note
        return Survey(
            names=(), sets=(), edges=none, meeting_points=None, components=none[:, 0], reason=reason
        )

    def flows(
        self, start: ConvexSet, goal: ConvexSet, deadline: Deadline
    ) -> dict[tuple[str, str], float]:
        space, _ = self._regions_for(start, goal, deadline)
        if space is None or (query := space.query(start, goal)) is None:
            return {}
        names = [space.names[region] for region in query.graph.original]
        return relaxed_flows(region_network(query, query.frame()), names, deadline)

    def plans(
        self,
        start: ConvexSet,
        goal: ConvexSet,
        request: Request,
        incumbent: Incumbent,
        smooth: bool,
    ) -> list[Plan]:
        deadline = incumbent.deadline
        if smooth:
            incumbent.deadline = deadline.sooner(min(0.1 * deadline.remaining, 3.0))
        space, cover = self._regions_for(start, goal, incumbent.deadline)
        note = cover.note if cover else ""
        routes = []
        if space is None or (cover and cover.blocked):
            incumbent.raise_bound(math.inf, "components")
        else:
            routes = space.routes(start, goal, request.numbered(space.names), incumbent)
        if cover and cover.blocked:
            return [plan_from(incumbent, message=cover.blocked)]
        if space is None or not routes:
            reason = (
                space.survey(start, goal, request.numbered(space.names)).reason if space else ""
            )
            if reason and request.avoid:
                reason = f"without {', '.join(request.avoid)}, {reason}"
            plan = plan_from(incumbent, message=joined(reason, note))
            return [replace(plan, status="unknown") if cover and not cover.complete else plan]

        def others() -> Iterator[Route]:
            if request.sequence is None and request.count == 1:
                wider = replace(request, method="auto", solver=None, count=_OTHER_ROUTES)
                brief = deadline.within(min(deadline.remaining / 3, 5.0))
                found = space.routes(
                    start,
                    goal,
                    wider.numbered(space.names),
                    Incumbent(1e-2, brief, keep=wider.count),
                )
                yield from (route for route in found if route.names != routes[0].names)

        plans = []
        for rank, route in enumerate(routes):
            plan = _with_route(plan_from(incumbent, rank, cost=route.cost, message=note), route)
            plans.append(
                self._smoothed(plan, route, others(), incumbent.gap, deadline) if smooth else plan
            )
        return plans

    def _smoothed(
        self, plan: Plan, route: Route, others: Iterator[Route], gap: float, deadline: Deadline
    ) -> Plan:
        from gcsplan.planning.smoothing import smooth_route

        began = time.perf_counter()
        used, trajectory, message = smooth_route(route, others, self.scene.trajectory, deadline)
        if used is not route:
            assert plan.lower_bound is not None
            bound = min(plan.lower_bound, used.cost)
            excess = 1 - bound / used.cost if used.cost else 0.0
            status = "optimal" if excess <= gap else "feasible"
            plan = _with_route(
                replace(plan, status=status, cost=used.cost, lower_bound=bound, gap=excess), used
            )
        timing = {"smooth": time.perf_counter() - began}
        return replace(
            plan, trajectory=trajectory, message=joined(plan.message, message), timing=timing
        )


def _with_route(plan: Plan, route: Route) -> Plan:
    # Around a periodic axis one name can stand for two copies of a region.
    sets = dict(zip(route.names, route.sets, strict=True))
    regions = sets if len(sets) == len(route.names) else None
    return replace(plan, path=route.names, waypoints=route.waypoints, regions=regions)
