"""Plans for `graph` scenes with their own costs or constraints, and for tours and trees."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.gcs.general.graph import Graph
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.paths import reserve_time, shortest_path
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.methods.engines import engine_for
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.selection import structures
from gcsplan.gcs.selection.branching import EdgeSearch
from gcsplan.gcs.selection.insertion import shared_norm
from gcsplan.planning.outcome import plan_from
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query


def instance_of(graph: Graph, metric: Metric) -> Instance:
    distance = "chebyshev" if metric.distance == "max" else metric.distance
    return graph._instance(distance, metric.scale)


def network_of(graph: Graph, metric: Metric) -> ConicGraph:
    """For relaxing only: it confirms no path."""
    return Scaling.fitted(instance_of(graph, metric)).network(lambda *_: None, Deadline())


def plan_graph(
    graph: Graph,
    metric: Metric,
    allowed: Ints,
    query: Query,
    options: Options,
    incumbent: Incumbent,
) -> list[Plan]:
    """A plan for each route asked for, on the `allowed` edges."""
    instance = instance_of(graph, metric)
    if graph.find != "path":
        return [_plan_all_vertices(graph, instance, query, options, incumbent)]
    instance = instance.restricted(np.isin(np.arange(len(graph.edges)), allowed))
    reserve_time(incumbent, len(allowed))
    incumbent.run(shortest_path(instance, incumbent, engine_for(options.method, options.solver)))
    plans = [
        _along(plan_from(incumbent, rank), graph, candidate.path, candidate.points)
        for rank, candidate in enumerate(incumbent.candidates)
    ]
    reason = f"every chain of edges from {graph.source} to {graph.target} breaks a constraint"
    return plans or [plan_from(incumbent, message=reason if incumbent.bound == math.inf else "")]


def _along(
    plan: Plan, graph: Graph, walk: Sequence[int], points: Sequence[Floats] | Floats
) -> Plan:
    is_alike = len({len(point) for point in points}) == 1
    return replace(
        plan,
        path=tuple(graph.names[vertex] for vertex in walk),
        waypoints=np.array(points) if is_alike else tuple(points),
        regions={graph.names[vertex]: graph.vertices[vertex] for vertex in walk},
    )


def _plan_all_vertices(
    graph: Graph, instance: Instance, query: Query, options: Options, incumbent: Incumbent
) -> Plan:
    if graph.find == "edges":
        raise InputError('a graph with find="edges" is solved by gcsplan.select_edges')
    if options.method not in ("auto", "search"):
        raise InputError(f"a {graph.find} needs the method auto or search, not {options.method}")
    if query.avoid or query.sequence or options.count > 1:
        raise InputError(f"a {graph.find} takes in every vertex, and has one best plan")
    both_ways = graph.find == "tree" or _is_symmetric(graph, instance)
    if graph.find == "tree":
        structure = structures.tree(instance)
    else:
        structure = (structures.symmetric_tour if both_ways else structures.tour)(instance)
    incumbent.run(EdgeSearch(structure, "local", incumbent).run())
    if incumbent.best is None:
        reason = f"the edges and their constraints allow no {graph.find} of all the vertices"
        return plan_from(incumbent, message=reason if incumbent.bound == math.inf else "")
    edges, arcs = list(incumbent.best.path), structure.instance
    pairs = list(zip(arcs.tails[edges].tolist(), arcs.heads[edges].tolist(), strict=True))
    if both_ways:
        pairs += [(head, tail) for tail, head in pairs]
    walk = _walk(pairs, instance.source, returning=graph.find == "tree")
    points = [incumbent.best.points[vertex] for vertex in walk]
    return _along(plan_from(incumbent), graph, walk, points)


def _is_symmetric(graph: Graph, instance: Instance) -> bool:
    pairs = {(edge.tail, edge.head) for edge in graph.edges}
    has_twins = all((head, tail) in pairs for tail, head in pairs)
    is_alike = not graph._lengths or shared_norm(instance) is not None
    return has_twins and is_alike and len(graph.names) > 2


def _walk(pairs: list[tuple[int, int]], first: int, returning: bool) -> list[int]:
    """Depth first and back to the start: round a tour, or `returning` along each edge of a tree."""
    neighbours: dict[int, list[int]] = {}
    for tail, head in sorted(pairs):
        neighbours.setdefault(tail, []).append(head)
    walk, trail, seen = [first], [first], {first}
    while trail:
        ahead = next((each for each in neighbours[trail[-1]] if each not in seen), None)
        if ahead is None:
            trail.pop()
        else:
            trail.append(ahead)
            seen.add(ahead)
        if trail and (returning or ahead is not None):
            walk.append(trail[-1])
    return walk if returning else [*walk, first]
