"""The benchmark problems of section 8 of Marcucci, "A Unified and Scalable Method for Optimization
over Graphs of Convex Sets" (arXiv 2510.20184).

Each function takes a size and a seed, and gives a function of the time limit that solves the
problem. Seed 0 draws the published instances.
"""

import itertools

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial.distance import cdist

from gcsplan import (
    Ball,
    Box,
    Constraint,
    Cost,
    Edge,
    Graph,
    Point,
    Polytope,
    Product,
    Scene,
    select_edges,
    solve,
)

# By size: the published optimum, and Gurobi 12's seconds on the author's machine.
PUBLISHED = {
    "helicopter": {30: (9.7892, 0.4), 60: (10.1924, 2.5), 150: (16.4707, 22), 300: (30.0113, 38)},
    "bus": {6: (59, 0.06), 10: (68, 0.35), 14: (69, 3.8), 18: (79, 31)},
    "cameras": {5: (2.3981, 0.28), 15: (7.0768, 3.1), 60: (25.456, 57)},
}

FULL_RANGE = 0.2  # at speed 1, so also the time that a full battery lasts
LONGEST_WALK = 3
FLOOR_DEPTH = 15
OFF_CENTRE_PRICE = 0.1  # of a camera on its room's wall


def helicopter(islands, seed=0):
    """The quickest flight across an archipelago, with stops to recharge at rate 1."""
    random, far_corner = np.random.RandomState(seed), np.array([islands / 60, 2.0])
    centers, radii = np.zeros((0, 2)), np.zeros(0)
    while len(radii) < islands:
        center, radius = random.uniform(0, far_corner), random.uniform(0.02, 0.1)
        if (cdist(centers, [center])[:, 0] > radii + radius).all():
            centers, radii = np.vstack([centers, center]), np.append(radii, radius)
    source, target = cdist([[0, 0], far_corner], centers).argmin(axis=1)

    # A stop is a place, the charge on landing, and the charge on taking off.
    recharging, full = Polytope(vertices=[[0, 0], [0, 1], [1, 1]]), Point([1, 1])
    stops = [
        Product([Ball(centers[k], radii[k]), full if k == source else recharging])
        for k in range(islands)
    ]
    tail, head = np.split(np.eye(8), 2)
    flight_time = FULL_RANGE * (tail[3] - head[2])
    cost = Cost.linear(flight_time)
    in_range = [Constraint.norm_at_most(head[:2] - tail[:2], a=flight_time)]
    water = cdist(centers, centers) - np.add.outer(radii, radii)
    pairs = itertools.permutations(range(islands), 2)
    hops = [Edge(str(u), str(v), cost, in_range) for u, v in pairs if water[u, v] < FULL_RANGE]
    waits = dict.fromkeys(map(str, range(islands)), Cost.linear([0, 0, -1, 1]))
    scene = Scene(graph=Graph(stops, hops, str(source), str(target), vertex_costs=waits))
    return lambda time_limit: solve(scene, time_limit=time_limit)


def bus(children, seed=0):
    """A school bus's round in a street grid. The blocks that children walk to it count too."""
    homes = np.random.RandomState(seed).randint([30, 1], [60, 12], (children, 2))
    reach = LONGEST_WALK * np.vstack([np.eye(2), -np.eye(2)])
    stops = [Point([45, 7]), *(Polytope(vertices=home + reach) for home in homes)]
    pairs = itertools.permutations(map(str, range(len(stops))), 2)
    streets = [Edge(tail, head, "manhattan") for tail, head in pairs]
    walks = {str(k): Cost.norm(np.eye(2), home, p=1) for k, home in enumerate(homes, 1)}
    scene = Scene(graph=Graph(stops, streets, find="tour", vertex_costs=walks))
    return lambda time_limit: solve(scene, time_limit=time_limit)


def cameras(width, seed=0):
    """A camera near the middle of each room, and in view of its parent's in a spanning tree."""
    centers = np.array(list(np.ndindex(width, FLOOR_DEPTH)), dtype=float)
    lies_along_x = centers.sum(axis=1, keepdims=True) % 2 == 0
    halves = np.random.RandomState(seed).uniform(2 / 3, 1, centers.shape)
    halves *= np.where(lies_along_x, [1, 0.5], [0.5, 1])
    rooms = [Box(*corners) for corners in zip(centers - halves, centers + halves, strict=True)]
    overlap = (np.abs(centers[:, None] - centers) <= halves[:, None] + halves).all(axis=2)
    np.fill_diagonal(overlap, False)
    overlap[:, 0] = False  # the root has no parent
    parents, children = overlap.nonzero()

    in_view = [[Constraint.inside(room, np.eye(2, 4, 2))] for room in rooms]
    links = [Edge(str(u), str(v), 0, in_view[u]) for u, v in zip(parents, children, strict=True)]
    prices = OFF_CENTRE_PRICE / halves
    off_centre = {
        str(k): Cost.norm(np.diag(price), price * centers[k], p=np.inf)
        for k, price in enumerate(prices)
    }
    graph = Graph(rooms, links, find="edges", vertex_costs=off_centre)
    entering = np.equal.outer(np.arange(1, len(rooms)), children)
    one_parent = Constraint.equal(entering, np.ones(len(entering)))

    def no_cycles(y):
        chosen = y > 0.5
        tree = coo_array((y[chosen], (parents[chosen], children[chosen])), (len(rooms),) * 2)
        labels = csgraph.connected_components(tree, connection="strong")[1]
        sizes = np.bincount(labels)
        cycles = np.flatnonzero(sizes > 1)[:, None]
        within = (labels[parents] == cycles) & (labels[children] == cycles)
        return Constraint.at_most(within, sizes[cycles[:, 0]] - 1) if len(cycles) else None

    return lambda time_limit: select_edges(graph, one_parent, lazy=no_cycles, time_limit=time_limit)


FAMILIES = {"helicopter": helicopter, "bus": bus, "cameras": cameras}
