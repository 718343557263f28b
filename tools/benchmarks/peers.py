"""Other planners on a gcsplan scene. None of them is a dependency; each is imported when used.

Each function returns the seconds that count, the cost found (None if none) and a lower bound
(None if the planner gives none).
"""

import itertools
import logging
import time

import numpy as np

from gcsplan import Box, ConvexSet, Ellipsoid, Planner, Point, Scene

Outcome = tuple[float, float | None, float | None]


class UnsupportedError(Exception):
    """The planner cannot take this kind of scene."""


def _as_graph(scene: Scene) -> tuple[list[ConvexSet], list[tuple[int, int]], int, int]:
    """Sets, directed edges, source and target. In a region scene, start and goal come last."""
    if scene.cost == "time" or scene.weights is not None or scene.periodic:
        raise UnsupportedError
    if scene.graph is not None:
        survey = Planner(scene).survey()
        edges = list(map(tuple, survey.edges.tolist()))
        return list(survey.sets), edges, survey.start_regions[0], survey.goal_regions[0]
    if (
        scene.regions is None
        or not isinstance(scene.start, Point)
        or not isinstance(scene.goal, Point)
    ):
        raise UnsupportedError
    survey, source = Planner(scene).survey(), len(scene.regions)
    edges = [edge for a, b in survey.edges.tolist() for edge in ((a, b), (b, a))]
    edges += [(source, region) for region in survey.start_regions]
    edges += [(region, source + 1) for region in survey.goal_regions]
    return [*survey.sets, scene.start, scene.goal], edges, source, source + 1


def drake(scene: Scene) -> Outcome:
    """Relaxation and ten roundings on Clarabel, on one thread.

    Only SolveShortestPath is timed, and on small graphs the faster of preprocessing on and off.
    """
    from pydrake import solvers
    from pydrake.common import Parallelism
    from pydrake.geometry import optimization as opt

    logging.getLogger("drake").setLevel(logging.ERROR)
    sets, edges, source, target = _as_graph(scene)
    size, graph = scene.dimension, opt.GraphOfConvexSets()
    step, zero = np.hstack([-np.eye(size), np.eye(size)]), np.zeros(size)

    def converted(each):
        if isinstance(each, Point):
            return opt.Point(each.center)
        if isinstance(each, Ellipsoid):
            return opt.Hyperellipsoid((each.rotation / each.radii).T, each.center)
        return opt.HPolyhedron(*each._halfspaces())

    def within(each):
        if isinstance(each, Ellipsoid):
            matrix = np.vstack([zero, (each.rotation / each.radii).T])
            return solvers.LorentzConeConstraint(matrix, np.eye(size + 1)[0] - matrix @ each.center)
        A, b = each._halfspaces()
        return solvers.LinearConstraint(A, np.full(len(b), -np.inf), b)

    length = solvers.L2NormCost(step, zero)
    if scene.cost == "squared":
        length = solvers.QuadraticCost(2 * step.T @ step, np.zeros(2 * size), 0)
    vertices = [graph.AddVertex(converted(each)) for each in sets]
    for tail, head in edges:
        edge = graph.AddEdge(vertices[tail], vertices[head])
        ends = np.concatenate([edge.xu(), edge.xv()])
        if scene.regions and tail == source:
            same = solvers.LinearEqualityConstraint(step, zero)
            edge.AddConstraint(solvers.Binding[solvers.Constraint](same, ends))
            continue
        edge.AddCost(solvers.Binding[solvers.Cost](length, ends))
        if scene.regions and head != target:
            edge.AddConstraint(solvers.Binding[solvers.Constraint](within(sets[tail]), edge.xv()))
    options = opt.GraphOfConvexSetsOptions()
    options.convex_relaxation, options.max_rounded_paths = True, 10
    options.solver, options.parallelism = solvers.ClarabelSolver(), Parallelism(1)
    outcomes = []
    for options.preprocessing in (False, True)[: 1 + (len(edges) <= 600)]:
        began = time.perf_counter()
        result = graph.SolveShortestPath(vertices[source], vertices[target], options)
        cost = result.get_optimal_cost() if result.is_success() else None
        outcomes.append((time.perf_counter() - began, cost, None))
    return min(outcomes, key=lambda outcome: (outcome[1] is None, outcome[0]))


def gcsopt(scene: Scene, time_limit: float) -> Outcome:
    """The mixed-integer program on SCIP. Compilation and solving are timed, building is not."""
    import cvxpy as cp
    from gcsopt import GraphOfConvexSets

    def within(each, x):
        if isinstance(each, Point):
            return x == each.center
        if isinstance(each, Ellipsoid):
            return cp.norm2((each.rotation / each.radii).T @ (x - each.center)) <= 1
        A, b = each._halfspaces()
        return A @ x <= b

    sets, edges, source, target = _as_graph(scene)
    graph, length = GraphOfConvexSets(), cp.sum_squares if scene.cost == "squared" else cp.norm2
    vertices = [graph.add_vertex(number) for number in range(len(sets))]
    points = [vertex.add_variable(scene.dimension) for vertex in vertices]
    for vertex, each, x in zip(vertices, sets, points, strict=True):
        vertex.add_constraint(within(each, x))
    for tail, head in edges:
        edge = graph.add_edge(vertices[tail], vertices[head])
        edge.add_cost(length(points[head] - points[tail]))
        if scene.regions:
            edge.add_constraint(within(sets[tail], points[head]))
    began = time.perf_counter()
    try:
        graph.solve_shortest_path(
            vertices[source],
            vertices[target],
            solver="SCIP",
            scip_params={"limits/time": time_limit},
        )
    except cp.SolverError:
        return time.perf_counter() - began, None, None
    seconds = time.perf_counter() - began
    model = graph.solver_stats.extra_stats["model"]
    if not model.getNSols():
        return seconds, None, None
    return seconds, model.getPrimalbound(), max(model.getDualbound(), 0.0)


def fastpathplanning(scene: Scene) -> Outcome:
    """Its preprocessing and its polygonal phase, which is where it chooses the path."""
    from fastpathplanning import SafeSet
    from fastpathplanning.polygonal import iterative_planner

    _as_graph(scene)
    plain = scene.regions and scene.connections is None and scene.cost == "euclidean"
    if not plain or not all(isinstance(region, Box) for region in scene.regions):
        raise UnsupportedError
    began = time.perf_counter()
    corners = (
        np.array([getattr(box, side) for box in scene.regions]) for side in ("lower", "upper")
    )
    safe = SafeSet(*corners, verbose=False)
    start, goal = scene.start.center, scene.goal.center
    sequence = safe.G.shortest_path(goal)[0](start)[0]
    if sequence is None:
        return time.perf_counter() - began, None, None
    waypoints = iterative_planner(safe.B, start, goal, sequence, verbose=False)[1]
    cost = sum(np.linalg.norm(b - a) for a, b in itertools.pairwise(waypoints))
    return time.perf_counter() - began, float(cost), None
