"""Shortest paths through several sets in turn, as one graph of convex sets.

Each leg of the path has a *layer*: a copy of the regions. Wherever a region meets the set between
two legs, a *gate*, which is a copy of that set, joins the region to its copy in the next layer. A
path through this graph is a path through the sets, and the paper's solvers prove it the shortest.
"""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.terms import distances
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.distance import box_gaps
from gcsplan.regions.region_graph import RegionGraph
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.route import Route
from gcsplan.regions.strategy import ScaledRegionGraph, solve_query

_GATE = -1  # in place of a layer's number


def layered_routes(
    spaces: Sequence[RegionSpace],
    useful: Sequence[Bools],
    places: Sequence[ConvexSet],
    options: RouteOptions,
    incumbent: Incumbent,
) -> list[Route] | None:
    """A route for each leg, from `places[k]` to the next in the `useful` regions of `spaces[k]`.

    None if no path was found. The incumbent has the bound.
    """
    layers, metric = _Layers(), spaces[0].metric
    numbers = [layers.add(k, space, useful[k]) for k, space in enumerate(spaces)]
    for k, place in enumerate(places[1:-1]):
        layers.join(k, place, spaces[k : k + 2], numbers[k : k + 2])
    graph = layers.graph(max(space.graph.sets.tolerance for space in spaces), len(spaces) - 1)
    scaled = ScaledRegionGraph(graph, metric)
    query = scaled.query(places[0], places[-1])
    solve_query(scaled, query, incumbent, options.method, options.solver)
    if (best := incumbent.best) is None:
        return None
    touching = graph.sets.tolerance * float(metric.scale.max() / metric.scale.min())
    points, ends = np.array(best.points) / metric.scale, (places[0], places[-1])
    if (waypoints := graph.settled(best.path, points, ends, touching)) is None:
        return None
    path, routes = np.array(best.path), []
    for layer in range(len(spaces)):
        # The regions at both sides of a gate are one, so its second waypoint serves for both.
        at = np.flatnonzero(graph.original[path] == layer)
        line = waypoints[[*at, min(at[-1] + 2, len(path))]]
        names, sets = ([each[k] for k in path[at]] for each in (layers.names, layers.sets))
        routes.append(Route(tuple(names), tuple(sets), line, metric.cost(line)))  # type: ignore[arg-type]
    return routes


def regions_within(space: RegionSpace, ends: Sequence[ConvexSet], most: float) -> Bools:
    """The regions that a path between two sets could cross, if it costs at most that much."""
    sets, metric = space.graph.sets, space.metric
    gaps = np.array([box_gaps(sets.lower, sets.upper, each.lower, each.upper) for each in ends])
    return np.asarray(distances(metric.distance, gaps * metric.scale).sum(axis=0) <= most)


class _Layers:
    def __init__(self) -> None:
        self.sets: list[ConvexSet] = []
        self.names: list[str] = []
        self._layers: list[int] = []
        self._pairs: list[Ints] = []
        self._points: list[Floats] = []

    def add(self, layer: int, space: RegionSpace, useful: Bools) -> Ints:
        """Copies these regions. Returns the number of each one's copy, or −1."""
        graph, numbers = space.graph, np.full(len(useful), -1)
        for region in np.flatnonzero(useful).tolist():
            numbers[region] = self._vertex(graph.sets.sets[region], space.names[region], layer)
        kept = useful[graph.pairs].all(axis=1)
        self._pairs.append(numbers[graph.pairs[kept]])
        self._points.append(graph.points[kept])
        return numbers

    def join(
        self, layer: int, place: ConvexSet, spaces: Sequence[RegionSpace], numbers: Sequence[Ints]
    ) -> None:
        """Where the next layer has other regions, it first gets a copy of the one at the gate."""
        (before, after), (ours, theirs) = spaces, numbers
        for region, point in zip(*before.graph.meeting(place), strict=True):
            if ours[region] < 0 or (after is before and theirs[region] < 0):
                continue
            own, twin = before.graph.sets.sets[region], theirs[region] if after is before else -1
            if twin < 0:
                twin = self._vertex(own, before.names[region], layer + 1)
                for other, shared in zip(*after.graph.meeting(own), strict=True):
                    self._link(twin, theirs[other], shared)
            gate = self._vertex(place, "", _GATE)
            self._link(ours[region], gate, point)
            self._link(gate, twin, point)

    def graph(self, tolerance: float, last: int) -> RegionGraph:
        """A path begins in layer 0 and ends in the `last`."""
        sets = SetCollection(self.sets)
        sets.tolerance = max(sets.tolerance, tolerance)
        pairs, points = np.concatenate(self._pairs), np.concatenate(self._points)
        present = np.ones(len(sets), dtype=bool)
        return RegionGraph(sets, pairs, points, True, np.array(self._layers), present, (0, last))

    def _vertex(self, region: ConvexSet, name: str, layer: int) -> int:
        self.sets.append(region)
        self.names.append(name)
        self._layers.append(layer)
        return len(self.sets) - 1

    def _link(self, one: int, other: int, point: Floats) -> None:
        if other >= 0:
            self._pairs.append(np.array([[one, other]], dtype=np.intp))
            self._points.append(point[None])
