"""Which sources of paths and bounds work on a query, chosen from its structure."""

import functools
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gcsplan.gcs.incumbent import Incumbent, Source, delayed
from gcsplan.gcs.network import Network
from gcsplan.gcs.search import relax_and_round, search
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning import visibility
from gcsplan.planning.corners import FloorPlan
from gcsplan.planning.frame import Frame, negligible_cost
from gcsplan.planning.metric import Metric
from gcsplan.planning.query import Query
from gcsplan.planning.region_graph import RegionGraph
from gcsplan.planning.region_networks import crossing_count, portal_network, region_network
from gcsplan.planning.roadmap import roadmap
from gcsplan.planning.slices import slice_search
from gcsplan.planning.tracing import traced_path

METHODS = ("auto", "search", "micp", "round")
Engine = Callable[[Network, Incumbent], Source]

_FEW_CROSSINGS = 5_000
_MOST_CROSSINGS = 600_000  # edges of a portal network; building more would overrun a time limit


def engine_for(method: str, solver: str | None) -> Engine:
    if method == "micp":
        from gcsplan.gcs.micp import solve_micp

        return functools.partial(solve_micp, solver=solver)
    return relax_and_round if method == "round" else search


class Terrain:
    """A region graph in a metric's coordinates, and what queries on it share."""

    def __init__(self, graph: RegionGraph, metric: Metric) -> None:
        self.unscaled, self.metric = graph, metric
        self.graph = graph.scaled(metric.scale)
        if metric.distance != "squared":
            self.graph = self.graph.without_nested()

    @cached_property
    def floor(self) -> FloorPlan | None:
        return None if self.graph.fixed_ends else FloorPlan.of(self.graph)

    def query(self, start: ConvexSet, goal: ConvexSet) -> Query:
        metric = self.metric
        return Query(self.graph, metric.stretched(start), metric.stretched(goal), metric.distance)


def solve_query(
    terrain: Terrain, query: Query, incumbent: Incumbent, method: str, solver: str | None
) -> None:
    if not query.connected:
        incumbent.raise_bound(math.inf, "components")
        return
    incumbent.noise = negligible_cost(query.distance, query.graph.sets.tolerance)
    build: Callable[[Frame], Network] = functools.partial(region_network, query)
    if method in ("micp", "round"):
        engine = engine_for(method, solver)
        solve_in_frames(lambda frame: [engine(build(frame), incumbent)], query.frame(), incumbent)
        return
    straight = query.straight_bounds(query.goal.lower[None], query.goal.upper[None])[0]
    incumbent.raise_bound(float(straight[0]), "straight line")
    in_norm = query.distance != "squared" and incumbent.keep == 1
    paths = roadmap(query, incumbent)
    if in_norm and isinstance(query.start, Point) and isinstance(query.goal, Point):
        incumbent.offer(traced_path(query, np.array([query.start.center, query.goal.center])))
    planar = method == "auto" and in_norm and visibility.applies(query)
    if planar and not incumbent.proved and (floor := terrain.floor) is not None:
        exact = visibility.visibility_search(query, floor, incumbent)
        incumbent.run(exact, delayed(400.0, paths), until=exact)
    # A large network is pruned with a first path before it is built. A small one finds its own.
    is_large = not incumbent.proved and crossing_count(query.gates.sides) > _FEW_CROSSINGS
    while is_large and not (incumbent.best or incumbent.deadline.expired):
        if next(paths, None) is None:
            break

    def sources(frame: Frame) -> list[Source]:
        chosen = [_network_search(query, frame, incumbent), delayed(50.0, paths)]
        if in_norm and not query.graph.walled:
            chosen.append(delayed(100.0, slice_search(query, frame, incumbent)))
        return chosen

    if not incumbent.proved:
        best = incumbent.best
        solve_in_frames(
            sources, Frame.around(np.array(best.points)) if best else query.frame(), incumbent
        )
    if incumbent.best is None:
        regions = query.fewest_regions()
        incumbent.offer(query.place(regions, incumbent.deadline)[0])


def solve_in_frames(
    sources: Callable[[Frame], list[Source]], frame: Frame, incumbent: Incumbent
) -> None:
    """Run the sources; again if they end without a proof at a scale unlike the best path's."""
    for _ in range(3):
        if incumbent.proved or incumbent.deadline.expired:
            return
        incumbent.run(*sources(frame))
        if incumbent.best is None or frame.suits(points := np.array(incumbent.best.points)):
            return
        frame = Frame.around(points)


def _network_search(query: Query, frame: Frame, incumbent: Incumbent) -> Source:
    gates, floor = query.gates, incumbent.to_beat
    useful = query.gate_detours <= floor
    crossings, squared = crossing_count(gates.sides[useful]), query.distance == "squared"
    yield 0.002 * min(crossings, _MOST_CROSSINGS)
    if crossings > (6 * len(gates.sides) if squared else _MOST_CROSSINGS):
        yield from search(region_network(query, frame), incumbent)
    else:
        network = portal_network(query, frame, useful, not squared and incumbent.keep == 1)
        yield from search(network, incumbent)
