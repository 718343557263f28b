"""Which sources of paths and bounds work on a query, chosen from its structure."""

import functools
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gcsplan.gcs.incumbent import Incumbent, SolverSteps, delayed
from gcsplan.gcs.methods.engines import engine_for, solve_at_scale
from gcsplan.gcs.methods.search import search
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.unit_scale import UnitScale, negligible_cost
from gcsplan.geometry import ConvexSet, Point
from gcsplan.regions.planar import visibility
from gcsplan.regions.planar.navmesh import NavMesh
from gcsplan.regions.query import RegionQuery
from gcsplan.regions.region_graph import RegionGraph
from gcsplan.regions.search.cuts import cut_search
from gcsplan.regions.search.region_networks import crossing_count, portal_network, region_network
from gcsplan.regions.search.roadmap import roadmap
from gcsplan.regions.search.walks import walk_search
from gcsplan.regions.tracing import traced_path

_FEW_CROSSINGS = 5_000
_MOST_CROSSINGS = 600_000  # edges of a portal network; building more would overrun a time limit


class ScaledRegionGraph:
    """A region graph in a metric's coordinates, and what queries on it share."""

    def __init__(self, graph: RegionGraph, metric: Metric) -> None:
        self.unscaled, self.metric = graph, metric
        self.graph = graph.scaled(metric.scale)
        if metric.distance != "squared":
            self.graph = self.graph.without_nested()

    @cached_property
    def mesh(self) -> NavMesh | None:
        return None if self.graph.fixed_ends else NavMesh.of(self.graph)

    def query(self, start: ConvexSet, goal: ConvexSet) -> RegionQuery:
        metric = self.metric
        return RegionQuery(
            self.graph, metric.stretched(start), metric.stretched(goal), metric.distance
        )


def solve_query(
    scaled: ScaledRegionGraph,
    query: RegionQuery,
    incumbent: Incumbent,
    method: str,
    solver: str | None,
) -> None:
    if not query.connected:
        incumbent.raise_bound(math.inf, "components")
        return
    incumbent.noise = negligible_cost(query.distance, query.graph.sets.tolerance)
    build: Callable[[UnitScale], ConicGraph] = functools.partial(region_network, query)
    if method in ("micp", "round"):
        engine = engine_for(method, solver)
        solve_at_scale(
            lambda scaling: [engine(build(scaling), incumbent)], query.scaling(), incumbent
        )
        return
    straight = query.straight_bounds(query.goal.lower[None], query.goal.upper[None])[0]
    incumbent.raise_bound(float(straight[0]), "straight line")
    in_norm = query.distance != "squared" and incumbent.keep == 1
    paths = roadmap(query, incumbent)
    if in_norm and isinstance(query.start, Point) and isinstance(query.goal, Point):
        incumbent.offer(traced_path(query, np.array([query.start.center, query.goal.center])))
    planar = method == "auto" and in_norm and visibility.applies(query)
    if planar and not incumbent.proved and (mesh := scaled.mesh) is not None:
        exact = visibility.visibility_search(query, mesh, incumbent)
        incumbent.run(exact, delayed(400.0, paths), until=exact)
    # A large network is pruned with a first path before it is built. A small one finds its own.
    is_large = not incumbent.proved and crossing_count(query.portals.sides) > _FEW_CROSSINGS
    while is_large and not (incumbent.best or incumbent.deadline.expired):
        if next(paths, None) is None:
            break

    def sources(scaling: UnitScale) -> list[SolverSteps]:
        chosen = [_network_search(query, scaling, incumbent), delayed(50.0, paths)]
        if in_norm:
            chosen.append(delayed(10.0, cut_search(query, scaling, incumbent)))
        elif query.distance == "squared" and incumbent.keep == 1:
            chosen.append(delayed(100.0, walk_search(query, scaling, incumbent)))
        return chosen

    if not incumbent.proved:
        best = incumbent.best
        solve_at_scale(
            sources, UnitScale.around(np.array(best.points)) if best else query.scaling(), incumbent
        )
    if incumbent.best is None:
        regions = query.fewest_regions()
        incumbent.offer(query.solve_restriction(regions, incumbent.deadline)[0])


def _network_search(query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> SolverSteps:
    portals, to_beat = query.portals, incumbent.to_beat
    useful = query.portal_detours <= to_beat
    crossings, squared = crossing_count(portals.sides[useful]), query.distance == "squared"
    yield 0.002 * min(crossings, _MOST_CROSSINGS)
    if crossings > (6 * len(portals.sides) if squared else _MOST_CROSSINGS):
        yield from search(region_network(query, scaling), incumbent)
    else:
        network = portal_network(query, scaling, useful, not squared and incumbent.keep == 1)
        yield from search(network, incumbent)
