"""Appendix B: the potentials solve the dual, which cvxpy checks edge by edge."""

import cvxpy as cp
import numpy as np
import pytest
from paper_oracles import general_graph, inside, least

from gcsplan import Graph, Point, relax
from tools.paper.examples import symmetry, two_dimensional


def jump(relaxation, edge, tail_point, head_point):
    """The fall of the potential along an edge, less the penalty for entering its head."""
    (r_u, p_u), (r_v, p_v) = (relaxation.potentials[name] for name in edge)
    return r_u @ tail_point + p_u - r_v @ head_point - p_v - relaxation.penalties[edge[1]]


def assert_optimal_dual(graph, relaxation, lengths):
    """`lengths` has each edge's cvxpy cost and constraints, as functions of its two points."""
    sets = dict(zip(graph.names, graph.vertices, strict=True))
    (r_s, p_s), (r_t, p_t) = (relaxation.potentials[end] for end in (graph.source, graph.target))
    slack = 1e-4 * max(1, relaxation.value)
    assert not np.concatenate([r_s, r_t]).any()
    assert min(relaxation.penalties.values()) >= 0
    assert p_s - p_t - sum(relaxation.penalties.values()) == pytest.approx(
        relaxation.value, abs=slack
    )
    for edge, flow, ends, (cost, limits) in zip(
        relaxation.edges, relaxation.flows, relaxation.ends, lengths, strict=True
    ):
        if edge[1] == graph.source or edge[0] == graph.target:
            continue
        x_u, x_v = (cp.Variable(sets[name].dimension) for name in edge)
        w, within = cp.hstack([x_u, x_v]), inside(sets[edge[0]], x_u) + inside(sets[edge[1]], x_v)
        assert least(cost(w) - jump(relaxation, edge, x_u, x_v), within + limits(w)) >= -slack
        if flow > 1e-2:
            length = cost(cp.Constant(np.concatenate(ends))).value
            assert jump(relaxation, edge, *ends) == pytest.approx(length, abs=slack / flow)
    for name, penalty in relaxation.penalties.items():
        assert penalty * (1 - relaxation.visits[name]) <= slack


@pytest.mark.parametrize(
    "scene",
    [symmetry(), two_dimensional("euclidean"), two_dimensional("squared", 10)],
    ids=["acyclic", "euclidean", "with penalties"],
)
def test_strong_duality_and_complementary_slackness(scene):
    length = cp.sum_squares if scene.cost == "squared" else cp.norm
    lengths = [(lambda w: length(w[2:] - w[:2]), lambda w: [])] * len(scene.graph.edges)
    assert_optimal_dual(scene.graph, relax(scene), lengths)


@pytest.mark.parametrize("seed", range(4))
def test_duality_with_any_costs_and_constraints(seed):
    twin = general_graph(seed, density=0.8)
    graph = Graph(twin.graph.vertices, twin.graph.edges, "0", "1")
    assert_optimal_dual(graph, relax(graph), twin.edge_terms)


def test_among_points_the_potentials_are_distances_to_the_target():
    points = [Point([0, 0]), Point([3, 4]), Point([3, 6]), Point([9, 9])]
    relaxation = relax(Graph(points, [("0", "1"), ("1", "2"), ("0", "3"), ("3", "2")], "0", "2"))
    assert relaxation.flows == pytest.approx([1, 1, 0, 0], abs=1e-6)
    r, p = relaxation.potentials["1"]
    assert r @ [3, 4] + p == pytest.approx(2, abs=1e-5)
    assert relaxation.potentials["0"][1] - relaxation.penalties["1"] == pytest.approx(7, abs=1e-5)
