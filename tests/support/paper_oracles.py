"""Random problems stated twice, for gcsplan and for cvxpy, and their optima by enumeration."""

import itertools
import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from hypothesis import Phase, settings

from gcsplan import Ball, Box, Constraint, ControlProblem, Cost, Edge, Ellipsoid, Graph, Mode, Point


def seeded(examples):
    """Shrinking a seed makes no case simpler, and each try is a whole enumeration."""
    return settings(max_examples=examples, deadline=None, derandomize=True, phases=[Phase.generate])


def inside(region, x):
    if isinstance(region, Box):
        return [x >= region.lower, x <= region.upper]
    if isinstance(region, Ball):
        return [cp.norm(x - region.center) <= region.radius]
    if isinstance(region, Ellipsoid):
        return [cp.norm((region.rotation / region.radii).T @ (x - region.center)) <= 1]
    return [region.A @ x <= region.b]


def least(cost, constraints):
    return cp.Problem(cp.Minimize(cost), constraints).solve(solver="CLARABEL")


def random_region(random, dimension, name, spread=4.0):
    center, radii = random.uniform(0, spread, dimension), random.uniform(0.2, 1, dimension)
    return [
        Box(center - radii, center + radii, name=name),
        Box(center - radii, center + radii, name=name),
        Ball(center, radii[0], name=name),
        Point(center, name=name),
    ][random.integers(4)]


def random_cost(random, width):
    A, b, c = random.normal(size=(2, width)), random.normal(size=2), random.uniform(0, 2)
    a = random.uniform(0, 1, width)
    return [
        (Cost.norm(A, b), lambda w: cp.norm(A @ w - b)),
        (Cost.norm(A, b, 1) + c, lambda w: cp.norm1(A @ w - b) + c),
        (Cost.norm(A, b, math.inf), lambda w: cp.norm_inf(A @ w - b)),
        (Cost.squares(A, b), lambda w: cp.sum_squares(A @ w - b)),
        (
            Cost.quadratic(A.T @ A, a, a.sum()),
            lambda w: cp.sum_squares(A @ w) + a @ w + a.sum(),
        ),
        (Cost.linear(a, a.sum()), lambda w: a @ w + a.sum()),
        (c, lambda w: cp.Constant(c)),
    ][random.integers(7)]


def random_constraints(random, middle):
    A = random.normal(size=(1, len(middle)))
    b, ball = A @ middle + random.normal() * 0.5, Ball(middle + 0.5, random.uniform(0.5, 2))
    return [
        ([], lambda w: []),
        ([], lambda w: []),
        ([Constraint.at_most(A, b)], lambda w: [A @ w <= b]),
        ([Constraint.equal(A, b)], lambda w: [A @ w == b]),
        ([Constraint.inside(ball)], lambda w: inside(ball, w)),
    ][random.integers(5)]


@dataclass
class Twin:
    """A graph, with each edge's cost and constraints, and each vertex's cost, in cvxpy."""

    graph: Graph
    edge_terms: list
    vertex_terms: dict

    def cost(self, chosen, names=None):
        """The least cost of these edges and of the vertices `names`, by default all."""
        sets = dict(zip(self.graph.names, self.graph.vertices, strict=True))
        x = {name: cp.Variable(sets[name].dimension) for name in names or sets}
        constraints = [each for name in x for each in inside(sets[name], x[name])]
        total = sum(self.vertex_terms[name](x[name]) for name in x if name in self.vertex_terms)
        for index in chosen:
            edge, (cost, limits) = self.graph.edges[index], self.edge_terms[index]
            w = cp.hstack([x[edge.tail], x[edge.head]])
            total, constraints = total + cost(w), constraints + limits(w)
        return least(total, constraints)

    def paths(self, edges=(), names=None):
        names = names or (self.graph.source,)
        if names[-1] == self.graph.target:
            yield edges, names
            return
        for index, edge in enumerate(self.graph.edges):
            if edge.tail == names[-1] and edge.head not in names:
                yield from self.paths((*edges, index), (*names, edge.head))

    def spanning_choices(self):
        """The tours or the trees, as the graph asks."""
        names, is_tour = self.graph.names, self.graph.find == "tour"
        for chosen in itertools.combinations(
            range(len(self.graph.edges)), len(names) - 1 + is_tour
        ):
            ends = [(self.graph.edges[k].tail, self.graph.edges[k].head) for k in chosen]
            if is_tour and any(len(set(side)) < len(names) for side in zip(*ends, strict=True)):
                continue
            reached = {names[0]}
            for _ in names:
                reached |= {name for pair in ends if reached & set(pair) for name in pair}
            if len(reached) == len(names):
                yield chosen

    def optimum(self):
        if self.graph.find == "path":
            return min((self.cost(*path) for path in self.paths()), default=math.inf)
        return min(map(self.cost, self.spanning_choices()), default=math.inf)


def general_graph(seed, find="path", count=5, density=0.6):
    """Mixed dimensions, and every kind of cost and constraint."""
    random = np.random.default_rng(seed)
    sets = [random_region(random, random.integers(1, 4), str(k)) for k in range(count)]
    edges, terms = [], []
    for tail, head in itertools.permutations(sets, 2):
        for _ in range(random.binomial(1, density) + random.binomial(1, 0.05)):
            middle = np.concatenate([tail.center, head.center])
            cost, in_cvxpy = random_cost(random, len(middle))
            constraints, limits = random_constraints(random, middle)
            edges.append(Edge(tail.name, head.name, cost, constraints))
            terms.append((in_cvxpy, limits))
    charges = {each.name: random_cost(random, each.dimension) for each in sets[:: seed % 3 + 1]}
    graph = Graph(
        sets,
        edges,
        *(("0", "1") if find == "path" else ()),
        vertex_costs={name: pair[0] for name, pair in charges.items()},
        find=find,
    )
    return Twin(graph, terms, {name: pair[1] for name, pair in charges.items()})


def complete_graph(seed, find, count):
    """Regions in the plane, all joined at their Euclidean distance."""
    random = np.random.default_rng(seed)
    graph = Graph([random_region(random, 2, str(k), 6.0) for k in range(count)], find=find)
    return Twin(graph, [(lambda w: cp.norm(w[2:] - w[:2]), lambda w: [])] * len(graph.edges), {})


def control_problem(seed, objective, horizon=4):
    """Two states and one control, with other dynamics on each side of a wall."""
    random = np.random.default_rng(seed)
    wall, overlap = random.uniform(-1, 1), random.choice([0, 0, 0.5])
    modes = [
        Mode(
            [[1, 1], [0, 1]] + 0.15 * random.normal(size=(2, 2)),
            [[random.choice([0, 0.5])], [random.uniform(0.5, 1.5)]],
            Box([left, -2, -1], [right, 2, 1]),
            0.1 * random.normal(size=2),
        )
        for left, right in ((-5, wall + overlap), (wall, 5))
    ]
    goal = np.array([random.uniform(0, 2), 0])
    final = [Point(goal), Box(goal - 0.3, goal + 0.3), Ball(goal, 0.4)][random.integers(3)]
    return ControlProblem(
        modes,
        [random.uniform(-3, 0), random.uniform(-0.5, 0.5)],
        None if objective == "cost" and random.random() < 0.2 else final,
        horizon,
        Q=np.diag(random.uniform(0, 1, 2)),
        R=[[random.uniform(0.1, 1)]],
        terminal_cost=Cost.squares(np.eye(2), [1, 0]),
        objective=objective,
    )


def sequence_cost(problem, modes):
    """The variable is each step's state and control in turn, and then the last state."""
    steps, x = len(modes), cp.Variable(3 * len(modes) + 2)
    dynamics = np.zeros((2 * steps, x.size))
    for step, mode in enumerate(modes):
        block = np.hstack([mode.A, mode.B, -np.eye(2)])
        dynamics[2 * step : 2 * step + 2, 3 * step : 3 * step + 5] = block
    constraints = [
        x[:2] == problem.initial,
        dynamics @ x == -np.concatenate([mode.c for mode in modes]),
        x[:-2] >= np.concatenate([mode.domain.lower for mode in modes]),
        x[:-2] <= np.concatenate([mode.domain.upper for mode in modes]),
        *(inside(problem.final, x[-2:]) if problem.final else []),
    ]
    weights = np.append(np.tile([*np.diag(problem.Q), problem.R[0, 0]], steps), [1, 1])
    return least(weights @ cp.square(x - np.eye(x.size)[-2]), constraints)


def control_optimum(problem):
    def costs(steps):
        sequences = itertools.product(problem.modes, repeat=steps)
        return (sequence_cost(problem, modes) for modes in sequences)

    if problem.objective == "cost":
        return min(costs(problem.horizon))
    if problem.final.contains(problem.initial):
        return 0
    horizons = range(1, problem.horizon + 1)
    return next((n for n in horizons if any(cost < math.inf for cost in costs(n))), math.inf)


def assert_agrees(plan, optimum):
    if optimum == math.inf:
        assert plan.status == "infeasible"
        return
    assert plan.status == "optimal"
    assert optimum * (1 - 1e-6) - 1e-6 <= plan.cost <= optimum * (1 + 1.1e-4) + 1e-6
    assert plan.lower_bound <= optimum * (1 + 1e-6) + 1e-6
