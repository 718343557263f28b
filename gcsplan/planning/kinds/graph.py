"""Queries on `graph` scenes."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Ints
from gcsplan.deadline import Deadline
from gcsplan.gcs.formulations.relaxation import relaxed_flows
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.methods.engines import engine_for, solve_at_scale
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.unit_scale import UnitScale, negligible_cost
from gcsplan.gcs.vertex_network import vertex_network
from gcsplan.geometry.collection import touching_tolerance
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import plan_from
from gcsplan.planning.paths import Found
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import Flows, SceneKind
from gcsplan.regions.region_graph import component_labels
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene
from gcsplan.shortest_paths import path_trees


class GraphScene(SceneKind):
    accepts = frozenset(("avoid", "sequence", "count"))

    def __init__(
        self, scene: Scene, progress: Callable[[float], object], deadline: Deadline
    ) -> None:
        assert scene.graph is not None
        self.graph = graph = scene.graph
        self.metric = metric_of(scene)
        index = {name: number for number, name in enumerate(graph.names)}
        ends = [(index[edge.tail], index[edge.head]) for edge in graph.edges]
        self.edges = np.array(ends, dtype=np.intp).reshape(-1, 2)
        self.source, self.target = index[graph.source], index[graph.target]

    def allowed(self, query: Query) -> Ints:
        """The edges that the query leaves open."""
        rules = query.numbered(self.graph.names)
        avoid, sequence = rules.avoid, rules.sequence
        kept = ~np.isin(self.edges, avoid).any(axis=1) if avoid else np.ones(len(self.edges), bool)
        if sequence is not None:
            whole = (sequence[0], sequence[-1]) == (self.source, self.target)
            steps = set(itertools.pairwise(sequence)) if whole else set()
            kept &= np.array([tuple(ends) in steps for ends in self.edges.tolist()], dtype=bool)
        return np.flatnonzero(kept)

    def _fewest_vertices(self, edges: Ints) -> list[int]:
        """From the target back to the source; empty if there is no path."""
        count, (tails, heads), steps = len(self.graph.names), edges.T, np.ones(len(edges))
        (tree,) = path_trees(count, tails, heads, steps, [[self.source]], by_scipy=False)
        path = tree.walk(self.target)
        return path if path[-1] == self.source else []

    def no_path(self, query: Query | None = None) -> str:
        """Why the edges alone rule out a path, if they do."""
        if self._fewest_vertices(self.edges[self.allowed(query)] if query else self.edges):
            return ""
        limited = " within the sequence" if query and query.sequence else ""
        limited += " past the avoided vertices" if query and query.avoid else ""
        return f"no chain of edges leads from {self.graph.source} to {self.graph.target}{limited}"

    def network(
        self, edges: Ints, scaling: UnitScale | None = None
    ) -> tuple[ConicGraph, UnitScale]:
        """The network on edges that hold a path, by default at a scale fitted to one."""
        sets = [self.metric.stretched(each) for each in self.graph.vertices]
        if scaling is None:
            scaling = UnitScale.across([sets[vertex] for vertex in self._fewest_vertices(edges)])
        distance = self.metric.distance
        return vertex_network(sets, edges, self.source, self.target, distance, scaling), scaling

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        return [(plan, None) for plan in self._plans(query, options, options.incumbent(deadline))]

    def _plans(self, query: Query, options: Options, incumbent: Incumbent) -> list[Plan]:
        allowed, engine = self.allowed(query), engine_for(options.method, options.solver)
        edges = self.edges[allowed]
        if self.graph.find == "path" and not self._fewest_vertices(edges):
            incumbent.raise_bound(math.inf, "components")
            return [plan_from(incumbent, message=self.no_path(query))]
        if not self.graph._plain:
            from gcsplan.planning.kinds.general_graph import plan_graph

            return plan_graph(self.graph, self.metric, allowed, query, options, incumbent)
        network, first = self.network(edges)
        corners = np.array([(each.lower, each.upper) for each in self.graph.vertices])
        touching = touching_tolerance(*(corners * self.metric.scale).swapaxes(0, 1))
        incumbent.noise = negligible_cost(self.metric.distance, touching)
        solve_at_scale(
            lambda scaling: [
                engine(network if scaling is first else self.network(edges, scaling)[0], incumbent)
            ],
            first,
            incumbent,
        )
        plans = []
        for rank, candidate in enumerate(incumbent.candidates):
            sets = {self.graph.names[k]: self.graph.vertices[k] for k in candidate.path}
            waypoints = np.array(candidate.points) / self.metric.scale
            plan = plan_from(incumbent, rank, cost=self.metric.cost(waypoints))
            plans.append(replace(plan, path=tuple(sets), waypoints=waypoints, regions=sets))
        return plans or [plan_from(incumbent)]

    def flows(self, query: Query, deadline: Deadline) -> Flows:
        if self.graph.find != "path" or self.no_path():
            return {}
        if self.graph._plain:
            network = self.network(self.edges)[0]
        else:
            from gcsplan.planning.kinds.general_graph import network_of

            network = network_of(self.graph, self.metric)
        return relaxed_flows(network, self.graph.names, deadline)

    def survey(self, query: Query) -> Survey:
        neighbours: list[list[int]] = [[] for _ in self.graph.names]
        for tail, head in self.edges.tolist():
            neighbours[tail].append(head)
            neighbours[head].append(tail)
        return Survey(
            names=self.graph.names,
            sets=self.graph.vertices,
            edges=self.edges,
            meeting_points=None,
            components=component_labels(neighbours),
            start_regions=(self.source,),
            goal_regions=(self.target,),
            reason=self.no_path(),
        )


prepare = GraphScene
