"""Appendix A: tours, trees, and any integer linear program over the edges."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paper_oracles import assert_agrees, complete_graph, general_graph, seeded
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from gcsplan import (
    Ball,
    Constraint,
    Graph,
    InputError,
    Point,
    Scene,
    load_scene,
    select_edges,
    solve,
)
from gcsplan.deadline import Deadline
from gcsplan.gcs.selection.guesses import short_tour, spanning_bound
from gcsplan.gcs.selection.rules import Rules
from tools.paper.examples import SCENES

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize(("find", "density"), [("tour", 0.9), ("tree", 0.4)])
@seeded(5)
@given(seed=SEEDS, count=st.sampled_from([4, 4, 3, 2]))
def test_any_costs_agree_with_brute_force(find, density, seed, count):
    twin = general_graph(seed, find, count, density)
    optimum = twin.optimum()
    assert_agrees(solve(Scene(graph=twin.graph)), optimum)
    assert_agrees(select_edges(twin.graph, lifting="global"), optimum)


@pytest.mark.parametrize(("find", "count"), [("tour", 2), ("tour", 5), ("tree", 2), ("tree", 4)])
@pytest.mark.parametrize("seed", range(2))
def test_distances_agree_with_brute_force(find, count, seed):
    twin = complete_graph(seed, find, count)
    plan = solve(Scene(graph=twin.graph))
    assert_agrees(plan, twin.optimum())
    assert plan.path[0] == plan.path[-1]
    assert set(plan.path) == set(twin.graph.names)
    walked = np.linalg.norm(np.diff(plan.waypoints, axis=0), axis=1).sum()
    assert walked == pytest.approx(plan.cost * (2 if find == "tree" else 1), abs=1e-7)


def test_a_tree_of_points_is_the_classical_one():
    points = np.random.default_rng(0).random((12, 3))
    plan = solve(Scene(graph=Graph(map(Point, points), find="tree")))
    lengths, pairs = cdist(points, points), np.triu_indices(12, 1)
    assert_agrees(plan, minimum_spanning_tree(lengths).sum())
    assert spanning_bound(*pairs, lengths[pairs]) == pytest.approx(plan.cost)


def test_far_clusters_do_not_get_a_subtour_each():
    corners = [[0, 0], [0, 2], [-1, 1], [50, 0], [50, 2], [51, 1]]
    assert_agrees(solve(Scene(graph=Graph(map(Point, corners), find="tour"))), 100 + 4 * 2**0.5)


def test_a_ring_of_discs():
    angles = np.random.default_rng(0).permutation(9) * 2 * np.pi / 9
    discs = [Ball([5 * np.cos(angle), 5 * np.sin(angle)], 1) for angle in angles]
    assert_agrees(solve(Scene(graph=Graph(discs, find="tour"))), 9 * 8 * math.sin(math.pi / 9))


def test_the_inspection_tour():
    scene = load_scene(SCENES / "inspection.yaml")
    plan, sets = solve(scene), dict(zip(scene.graph.names, scene.graph.vertices, strict=True))
    assert (plan.status, len(plan.path), set(plan.path)) == ("optimal", 12, set(sets))
    assert all(map(lambda name, x: sets[name].contains(x, 1e-5), plan.path, plan.waypoints))


@pytest.mark.parametrize("find", ["tour", "tree"])
def test_too_few_edges(find):
    graph = Graph([Point([0]), Point([1]), Point([2])], [("0", "1"), ("1", "0")], find=find)
    plan = solve(Scene(graph=graph))
    assert plan.status == "infeasible"
    assert f"no {find}" in plan.message


@pytest.mark.parametrize("lifting", ["local", "global"])
@seeded(4)
@given(seed=SEEDS)
def test_any_rules_agree_with_brute_force(lifting, seed):
    twin = general_graph(seed, "edges", 4, 0.5)
    count = len(twin.graph.edges)
    A = np.random.default_rng(seed).integers(-2, 3, (2, count))
    allowed = [c for c in itertools.combinations(range(count), 2) if A[:, c].sum(axis=1).max() <= 0]
    rules = [Constraint.equal(np.ones((1, count)), [2]), Constraint.at_most(A)]
    found = select_edges(twin.graph, rules, lifting=lifting)
    assert_agrees(found, min(map(twin.cost, allowed), default=math.inf))


def test_lazy_rules_match_rules_given_at_once():
    graph = complete_graph(1, "tree", 6).graph
    degrees = np.array([[name in (e.tail, e.head) for e in graph.edges] for name in graph.names])
    rule, seen = Constraint.at_most(degrees, [1, 1, 2, 2, 2, 2]), []
    lazily = select_edges(graph, lazy=lambda y: seen.append(y) or rule)
    assert_agrees(lazily, select_edges(graph, rule).cost)
    assert lazily.cost > select_edges(graph).cost * 1.01
    assert {y.sum() for y in seen} == {5}


@pytest.mark.parametrize("seed", range(5))
def test_a_path_by_edge_selection_is_the_shortest_path(seed):
    graph = general_graph(seed, density=0.8).graph
    assert_agrees(select_edges(graph), solve(Scene(graph=graph), gap=1e-6).cost)


@pytest.mark.parametrize("both_ways", [False, True])
def test_the_first_tour_has_no_reversal_that_shortens_it(both_ways):
    lengths = np.random.default_rng(0).random((15, 15))
    lengths += both_ways * lengths.T
    tails, heads = np.triu_indices(15, 1) if both_ways else np.nonzero(1 - np.eye(15))
    chosen = short_tour(tails, heads, both_ways, lengths[tails, heads], Deadline()) == 1
    joined = csr_array((np.ones(15), (tails[chosen], heads[chosen])))
    joined.resize(15, 15)
    order = depth_first_order(joined, 0, not both_ways, return_predecessors=False).tolist()
    tours = [order[:i] + order[i:j][::-1] + order[j:] for i in range(1, 15) for j in range(i, 16)]
    shortest = min(lengths[tour, np.roll(tour, -1)].sum() for tour in tours)
    assert len(order) == 15
    assert lengths[tails[chosen], heads[chosen]].sum() == pytest.approx(shortest)


@pytest.mark.parametrize("find", ["tour", "tree"])
def test_a_large_graph_has_an_answer_at_its_first_step(find):
    def stop(cost, _):
        raise InterruptedError(cost)

    angles = np.random.default_rng(0).permutation(60) * 2 * np.pi / 60
    graph = Graph([Point([np.cos(angle), np.sin(angle)]) for angle in angles], find=find)
    with pytest.raises(InterruptedError) as stopped:
        solve(Scene(graph=graph), progress=stop)
    sides = 60 if find == "tour" else 59
    assert stopped.value.args[0] == pytest.approx(sides * 2 * math.sin(math.pi / 60))


def test_presolved_rules_keep_every_choice_that_obeys_them():
    random = np.random.default_rng(0)
    choices = np.array(list(itertools.product([0, 1], repeat=5)))
    for _ in range(200):
        A, b = random.integers(-2, 3, (3, 5)), random.integers(-1, 3, 3)
        rules = Rules.of(A[:1], b[:1], equal=True) + Rules.of(A[1:], b[1:])
        values = choices @ A.T + b
        obeying = choices[(values[:, 0] == 0) & (values >= 0).all(axis=1)]
        bounds = rules.implied(np.zeros(5, dtype=bool), np.ones(5, dtype=bool))
        if bounds is None:
            assert not len(obeying)
            continue
        (lower, upper), left = bounds, rules.given(*bounds)
        inside = choices[((choices >= lower) & (choices <= upper)).all(axis=1)]
        kept = [y.tolist() for y in inside if not left.broken_by(y[upper & ~lower]).any()]
        assert kept == obeying.tolist()


def test_small_terms_of_a_rule_count_beside_a_huge_one():
    graph = Graph([Point([0]), Point([1]), Point([3])], find="tree")
    assert select_edges(graph, Constraint.at_most([[1, 1e10, 1]], [1])).status == "infeasible"


def test_no_time_gives_no_false_claim():
    plan = solve(load_scene(SCENES / "inspection.yaml"), time_limit=0)
    assert plan.status in ("unknown", "feasible")


def test_refusals():
    graph = Graph([Point([0]), Point([1])], find="edges")
    with pytest.raises(InputError, match=r"solved by gcsplan\.select_edges"):
        solve(Scene(graph=graph))
    with pytest.raises(InputError, match="3 columns, but there are 2 edges"):
        select_edges(graph, Constraint.equal([[1, 1, 1]], [1]))
    with pytest.raises(InputError, match="did you mean 'global'"):
        select_edges(graph, lifting="globl")
