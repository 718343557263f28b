"""The optimum by trying every simple path, with convex programs written apart from gcsplan's."""

import itertools
import math

import cvxpy as cp
import numpy as np
from hypothesis import assume

from gcsplan import Box, Ellipsoid


def inside(region, x):
    if isinstance(region, Box):
        return [x >= region.lower, x <= region.upper]
    if isinstance(region, Ellipsoid):
        return [cp.norm(cp.multiply(1 / region.radii, (x - region.center) @ region.rotation)) <= 1]
    return [region.A @ x <= region.b]


def length(scene, x):
    steps = x[1:] - x[:-1]
    if scene.cost == "time":
        speed = scene.trajectory.max_velocity
        scaled = steps @ np.diag(np.ones(scene.dimension) / speed)
        return cp.sum(cp.norm(scaled, "inf" if np.ndim(speed) else 2, axis=1))
    scaled = steps if scene.weights is None else steps @ np.diag(scene.weights)
    return cp.sum_squares(scaled) if scene.cost == "squared" else cp.sum(cp.norm(scaled, axis=1))


def all_inside(homes, x):
    """Row k of x is in each set of `homes[k]`. cvxpy is slow by the constraint, so the flat sides
    are gathered in one."""
    constraints, rows, limits, (count, size) = [], [], [], x.shape
    for k, each in ((k, each) for k, sets in enumerate(homes) for each in sets):
        if isinstance(each, Ellipsoid):
            constraints += inside(each, x[k])
            continue
        is_box = isinstance(each, Box)
        A = np.vstack([np.eye(size), -np.eye(size)]) if is_box else each.A
        rows.append(np.kron(np.eye(count)[k], A))
        limits.append(np.append(each.upper, -each.lower) if is_box else each.b)
    if rows:
        constraints.append(np.vstack(rows) @ cp.vec(x, order="C") <= np.concatenate(limits))
    return constraints


def chain_cost(scene, homes):
    """The least cost of points that each lie in all the sets of their entry of `homes`."""
    x = cp.Variable((len(homes), scene.dimension))
    return cp.Problem(cp.Minimize(length(scene, x)), all_inside(homes, x)).solve(solver="CLARABEL")


def meet(*sets):
    lower, upper = np.max([s.lower for s in sets], axis=0), np.min([s.upper for s in sets], axis=0)
    if (lower > upper + 1e-9).any():
        return False
    if all(isinstance(each, Box) for each in sets):
        return True
    x = cp.Variable((1, sets[0].dimension))
    return cp.Problem(cp.Minimize(0), all_inside([sets], x)).solve(solver="CLARABEL") == 0


def simple_paths(successors, path, ends):
    if path[-1] in ends:
        yield path
    for following in successors[path[-1]]:
        if following not in path:
            yield from simple_paths(successors, (*path, following), ends)


def all_paths(scene):
    """Every simple path by its names, with the sets that hold each of its points."""
    if scene.graph:
        graph = scene.graph
        sets = dict(zip(graph.names, graph.vertices, strict=True))
        successors = {name: [e.head for e in graph.edges if e.tail == name] for name in sets}
        paths = simple_paths(successors, (graph.source,), {graph.target})
        return {path: [[sets[name]] for name in path] for path in paths}
    sets = dict(zip(scene.names, scene.regions, strict=True))
    successors = {name: set() for name in sets}
    pairs = itertools.combinations(sets, 2) if scene.connections is None else scene.connections
    for a, b in pairs:
        if meet(sets[a], sets[b]):
            successors[a].add(b)
            successors[b].add(a)
    goals = {name for name in sets if meet(sets[name], scene.goal)}
    paths = {}
    for first in (name for name in sets if meet(sets[name], scene.start)):
        for path in simple_paths(successors, (first,), goals):
            sequence = [scene.start, *(sets[name] for name in path), scene.goal]
            paths[path] = list(itertools.pairwise(sequence))
    return paths


def all_costs(scene):
    """The cost of every simple path. A random scene with too many is passed over."""
    paths = all_paths(scene)
    assume(len(paths) <= 40)
    return {path: chain_cost(scene, homes) for path, homes in paths.items()}


def optimum(scene):
    return min(all_costs(scene).values(), default=math.inf)


def assert_valid(scene, plan):
    """The plan's points lie where they must, and cost what it says."""
    if scene.graph:
        sets = dict(zip(scene.graph.names, scene.graph.vertices, strict=True))
        homes = [[sets[name]] for name in plan.path]
        edges = {(edge.tail, edge.head) for edge in scene.graph.edges}
        assert set(itertools.pairwise(plan.path)) <= edges
    else:
        sets = dict(zip(scene.names, scene.regions, strict=True))
        homes = itertools.pairwise([scene.start, *(sets[name] for name in plan.path), scene.goal])
        if scene.connections is not None:
            doors = set(map(frozenset, scene.connections))
            assert set(map(frozenset, itertools.pairwise(plan.path))) <= doors
    assert len(set(plan.path)) == len(plan.path)
    for point, holders in zip(plan.waypoints, homes, strict=True):
        for constraint in (c for each in holders for c in inside(each, cp.Constant(point))):
            assert np.max(constraint.violation()) < 1e-5
    assert math.isclose(length(scene, cp.Constant(plan.waypoints)).value, plan.cost, abs_tol=1e-9)
