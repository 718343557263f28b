"""The examples of "Shortest Paths in Graphs of Convex Sets", as scenes."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from gcsplan import Box, ConvexSet, Edge, Graph, Point, Polytope, Scene, load_scene

SCENES = Path(__file__).parents[2] / "scenes"
LENGTHS = ("euclidean", "squared")
# Section 9.2: how each batch's arguments to `random_graph` differ from the nominal ones.
BATCHES = {
    "nominal": {},
    "large sets": {"volume": 0.05},
    "dimension 20": {"dimension": 20},
    "dense": {"edges": 500},
    "large graph": {"vertices": 250, "edges": 500},
}


def stepping_stones() -> Scene:
    """Section 9.3."""
    return load_scene(SCENES / "stepping-stones.yaml")


def two_dimensional(cost: str, size: float = 1.0) -> Scene:
    """Section 9.1, with each set scaled by `size` about its Chebyshev centre."""
    scene = load_scene(SCENES / f"paper-2d-{cost}.yaml")
    graph = scene.graph
    sets = [
        each._mapped(np.full(2, float(size)), (1 - size) * _chebyshev_center(each))
        for each in graph.vertices
    ]
    return replace(scene, graph=Graph(sets, graph.edges, graph.source, graph.target))


def _chebyshev_center(region: ConvexSet) -> np.ndarray:
    if not isinstance(region, Polytope):
        return region.center
    rows = np.column_stack([region.A, np.ones(len(region.b))])
    return linprog([0, 0, -1], rows, region.b, bounds=(None, None)).x[:2]


def symmetry(variant: bool = False) -> Scene:
    """Section 9.4. In the `variant` the relaxation's value is zero."""
    middle, target, first_cost = (0, 0, 0) if variant else (3, 5, None)
    sets = [
        Point([0, 0], name="s"),
        Point([0, 2], name="1"),
        Point([0, -2], name="2"),
        Box([middle - 1, -2.1], [middle + 1, 2.1], name="3"),
        Point([target, 0], name="t"),
    ]
    edges = [Edge("s", "1", first_cost), Edge("s", "2", first_cost)]
    return Scene(graph=Graph(sets, [*edges, ("1", "3"), ("2", "3"), ("3", "t")], "s", "t"))


def degree_example() -> Scene:
    """Section 5.4: without degree constraints, the flow gains by going round a cycle."""
    sets = [
        Point([-1], name="s"),
        Box([-1], [1], name="1"),
        Point([0], name="2"),
        Point([1], name="t"),
    ]
    edges = [("s", "1"), ("1", "2"), ("2", "1"), ("1", "t")]
    return Scene(graph=Graph(sets, edges, "s", "t"), cost="squared")


def hamiltonian(count: int, edges: list[tuple[int, int]] | None = None) -> Scene:
    """Section 3: the least cost is 1/K, where the longest path from 0 to 1 has K edges."""
    sets = [Point([0]), Point([1]), *[Box([0], [1])] * (count - 2)]
    pairs = itertools.permutations(range(count), 2) if edges is None else edges
    named = [(str(tail), str(head)) for tail, head in pairs]
    return Scene(graph=Graph(sets, named, "0", "1"), cost="squared")
