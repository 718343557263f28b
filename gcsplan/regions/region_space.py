"""Queries on a fixed list of regions."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, SolverError
from gcsplan.gcs.formulations.relaxation import relaxed_flows
from gcsplan.gcs.incumbent import Candidate, Incumbent
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.regions.periodic import Torus
from gcsplan.regions.query import RegionQuery
from gcsplan.regions.region_graph import RegionGraph
from gcsplan.regions.route import Route
from gcsplan.regions.search.region_networks import region_network
from gcsplan.regions.strategy import ScaledRegionGraph, solve_query
from gcsplan.regions.survey import Survey, obstruction

_SAME_COST = 1e-5  # relative
_SAME_LINE = 1e-3  # relative to the path's size


@dataclass(frozen=True)
class RouteOptions:
    """The indices of the regions to `avoid` and of a fixed `sequence`, and how to search."""

    avoid: Sequence[int] = ()
    sequence: Sequence[int] | None = None
    method: str = "auto"
    solver: str | None = None

    def allows(self, region: int) -> bool:
        return region not in self.avoid and (self.sequence is None or region in self.sequence)


class RegionSpace:
    """Regions with their intersections, prepared once for many queries."""

    def __init__(
        self,
        regions: Sequence[ConvexSet],
        names: tuple[str, ...],
        connections: Ints | None,
        metric: Metric,
        periodic: tuple[int, ...] = (),
        tolerance: float = 0.0,
    ) -> None:
        check_plain(regions)
        self.names, self.metric = names, metric
        self.torus = Torus(regions, connections, periodic) if periodic else None
        self.graph = (
            self.torus.graph if self.torus else RegionGraph.of(regions, connections, tolerance)
        )
        self.scaled = None if self.torus else ScaledRegionGraph(self.graph, metric)

    def _restricted(self, graph: RegionGraph, options: RouteOptions) -> RegionGraph:
        avoid, sequence = options.avoid, options.sequence
        if avoid:
            graph = graph.without(np.isin(graph.original, avoid))
        return graph if sequence is None else graph.along(sequence)

    def routes(
        self, start: ConvexSet, goal: ConvexSet, options: RouteOptions, incumbent: Incumbent
    ) -> list[Route]:
        """Run the search, and return a checked route for each of the incumbent's candidates."""
        check_plain([start, goal])
        incumbent.same = same_line
        method = options.method, options.solver
        if self.torus:
            graph = self.torus.solve(
                (start, goal),
                self.metric,
                lambda g: self._restricted(g, options),
                incumbent,
                method,
            )
        else:
            graph, scaled = self._restricted(self.graph, options), self.scaled
            if graph is not self.graph or scaled is None:
                scaled = ScaledRegionGraph(graph, self.metric)
            solve_query(scaled, scaled.query(start, goal), incumbent, *method)
        return [self._checked(graph, each, start, goal) for each in incumbent.candidates]

    def _checked(
        self, graph: RegionGraph, candidate: Candidate, start: ConvexSet, goal: ConvexSet
    ) -> Route:
        """The last word on a path, in the scene's own coordinates and from its own sets."""
        points = np.array(candidate.points) / self.metric.scale
        sets = tuple(graph.sets.sets[region] for region in candidate.path)
        if self.torus:
            goal = self.torus.nearest_copy(goal, points[-1])
        stretch = float(self.metric.scale.max() / self.metric.scale.min())
        touching = graph.sets.tolerance * stretch
        if (waypoints := graph.settled(candidate.path, points, (start, goal), touching)) is None:
            raise SolverError("the path that was found failed its final check, and is withheld")
        names = tuple(self.names[k] for k in graph.original[list(candidate.path)].tolist())
        return Route(names, sets, waypoints, self.metric.cost(waypoints))

    def survey(
        self, start: ConvexSet | None, goal: ConvexSet | None, options: RouteOptions
    ) -> Survey:
        graph = self._restricted(self.graph, replace(options, sequence=None))
        between = graph.pairs[:, 0] != graph.pairs[:, 1]
        survey = Survey(
            names=self.names,
            sets=graph.sets.sets,
            edges=graph.pairs[between],
            meeting_points=graph.points[between],
            components=graph.components,
            start_regions=self.holders(graph, start),
            goal_regions=self.holders(graph, goal),
        )
        wrap = self.torus.nearest_copy if self.torus else None
        ends = {"start": start, "goal": goal}
        reason, gap = obstruction(survey, np.flatnonzero(graph.present), ends, wrap)
        if options.sequence and not reason:
            reason = _break_in(options.sequence, survey, graph)
        return replace(survey, reason=reason, nearest_gap=gap)

    def holders(self, graph: RegionGraph, place: ConvexSet | None) -> tuple[int, ...]:
        """The regions that meet a start or goal."""
        if place is None:
            return ()
        check_plain([place])
        if self.torus:
            return tuple(sorted({r for r, _ in self.torus.meeting(place) if graph.present[r]}))
        return tuple(graph.meeting(place)[0].tolist())

    def flows(
        self, start: ConvexSet, goal: ConvexSet, deadline: Deadline
    ) -> dict[tuple[str, str], float]:
        """The relaxation's flow y from each region to the next, by their names."""
        if (query := self.query(start, goal)) is None:
            return {}
        names = [self.names[region] for region in query.graph.original]
        return relaxed_flows(region_network(query, query.scaling()), names, deadline)

    def query(self, start: ConvexSet, goal: ConvexSet) -> RegionQuery | None:
        """The query on all regions, if it has a path. Periodic axes are unrolled along the best."""
        graph, metric = self.graph, self.metric
        if self.torus:
            incumbent = Incumbent(1e-2, Deadline(2.0))
            graph = self.torus.solve((start, goal), metric, lambda g: g, incumbent, ("auto", None))
            if incumbent.best is None:
                return None
            goal = self.torus.nearest_copy(goal, incumbent.best.points[-1] / metric.scale)
        graph = graph.scaled(metric.scale)
        query = RegionQuery(graph, metric.stretched(start), metric.stretched(goal), metric.distance)
        return query if query.connected else None


def check_plain(sets: Sequence[ConvexSet]) -> None:
    """Raises InputError for a set that only a general graph can hold."""
    for each in sets:
        if not isinstance(each, Box | Polytope | Ellipsoid):
            raise InputError(
                "regions, start and goal must be points, boxes, polytopes, balls or ellipsoids; "
                f"a {type(each).__name__} can be a vertex of a Graph"
            )


def _break_in(sequence: Sequence[int], survey: Survey, graph: RegionGraph) -> str:
    names = survey.names
    if sequence[0] not in survey.start_regions:
        return f"start is not in {names[sequence[0]]}, where the sequence begins"
    if sequence[-1] not in survey.goal_regions:
        return f"goal is not in {names[sequence[-1]]}, where the sequence ends"
    for here, there in itertools.pairwise(sequence):
        if there not in graph.links[here]:
            return f"{names[here]} and {names[there]}, next in the sequence, are not joined"
    return ""


def same_line(first: Candidate, second: Candidate) -> bool:
    """Whether two paths cost the same and trace the same line, whichever regions they name."""
    if abs(first.cost - second.cost) > _SAME_COST * first.cost:
        return False
    ours, theirs = _evenly(np.array(first.points)), _evenly(np.array(second.points))
    return bool(np.abs(ours - theirs).max() <= _SAME_LINE * np.ptp(ours, axis=0).max())


def _evenly(points: Floats) -> Floats:
    along = np.append(0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    places = np.linspace(0, along[-1], 8 * 64)
    return np.column_stack([np.interp(places, along, axis) for axis in points.T])
