"""Shortest paths with their own costs and constraints."""

import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paper_oracles import assert_agrees, general_graph, seeded

from gcsplan import (
    Ball,
    Box,
    Constraint,
    Cost,
    Edge,
    ExpressionSet,
    Graph,
    InputError,
    Planner,
    Point,
    Scene,
    load_plan,
    load_scene,
    relax,
    solve,
)

SEEDS = st.integers(0, 10**6)


def line(cost=None, constraints=(), middle=None, **more):
    """From (0, 0) through a box to (4, 0), with the first edge as given."""
    middle = middle or Box([1, 1], [3, 2], name="m")
    sets = [Point([0, 0], name="s"), middle, Point([4, 0], name="t")]
    return Scene(
        graph=Graph(sets, [Edge("s", "m", cost, constraints), ("m", "t")], "s", "t", **more)
    )


@seeded(12)
@given(SEEDS)
def test_agrees_with_trying_every_path(seed):
    twin = general_graph(seed)
    scene, optimum = Scene(graph=twin.graph), twin.optimum()
    assert_agrees(solve(scene), optimum)
    assert (relax(scene).value or 0) <= optimum + 1e-5
    rounded = solve(scene, method="round")
    assert (rounded.lower_bound or 0) - 1e-5 <= optimum <= (rounded.cost or math.inf) + 1e-5


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6), (1e-3, 1e3)])
def test_units_and_origin_do_not_matter(scale, shift):
    def place(*coordinates):
        return scale * np.array(coordinates) + shift

    sets = [
        Point(place(0, 0)),
        Point(place(4, 0)),
        Ball(place(2, 2), scale),
        Box(place(1, -5), place(3, -0.5)),
    ]
    low = Constraint.at_most([[0, 0, 0, 1]], place(-3))
    edges = [("0", "2"), ("2", "1"), Edge("0", "3", "euclidean", [low]), ("3", "1")]
    plan = solve(Scene(graph=Graph(sets, edges, "0", "1")))
    assert (plan.status, plan.path) == ("optimal", ("0", "2", "1"))
    assert plan.cost == pytest.approx(2 * 5**0.5 * scale, rel=1e-4)


@pytest.mark.parametrize(
    ("cost", "optimum"),
    [
        ("euclidean", 2 * 5**0.5),
        ("manhattan", 2 + 10**0.5),
        (0, 2**0.5),
        ([2, "euclidean", 1], 3 + 2 * 5**0.5),
        (lambda tail, head: cp.norm(head - tail), 2 * 5**0.5),
        (lambda tail, head: 10 * cp.exp(head[0] - 1), 10 + 10**0.5),
        (lambda tail, head: 10 * cp.lambda_max(cp.diag(head)), 10 + 10**0.5),
    ],
)
def test_costs_with_closed_forms(cost, optimum):
    assert_agrees(solve(line(cost)), optimum)


def test_a_constraint_written_in_cvxpy():
    plan = solve(line(constraints=[lambda tail, head: [cp.norm(head - tail) <= 2**0.5 + 1e-9]]))
    assert plan.cost == pytest.approx(2**0.5 + 10**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "stop"),
    [
        ({"c": 1.25 * 2**0.5}, [(2 * 1.25**2 - 1) ** 0.5, 1]),  # a disc round the start
        ({"a": [0, 0, 0, 2**0.5]}, [1, 1]),  # the wedge x ≤ y
        ({"b": [2, 3], "c": 1.5}, [2, 1.5]),  # a disc above the box
    ],
)
def test_a_norm_constraint_from_python_and_from_a_file(arguments, stop, tmp_path):
    scene = line(constraints=[Constraint.norm_at_most(np.eye(2, 4, 2), **arguments)])
    scene.save(tmp_path / "scene.yaml")
    for each in (scene, load_scene(tmp_path / "scene.yaml")):
        assert_agrees(solve(each), math.dist([0, 0], stop) + math.dist(stop, [4, 0]))


def test_constraints_can_leave_no_path():
    plan = solve(line(constraints=[Constraint.inside(Ball([0, 0, 0, 0], 1.4))]))
    assert (plan.status, plan.message) == (
        "infeasible",
        "every chain of edges from s to t breaks a constraint",
    )


def test_a_path_that_costs_nothing_is_proved():
    graph = Graph([Box([0], [2]), Box([1], [3])], [Edge("0", "1", "manhattan")], "0", "1")
    plan = solve(Scene(graph=graph))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        (-1, "can be negative"),
        (Cost.linear([0, 0, 1, 0], -2), "can be negative: it is -1 at"),
        (lambda tail, head: cp.sum(head) - 3, "can be negative"),
        (lambda tail, head: cp.sqrt(head[0]), "not convex"),
        (lambda tail, head: head, "one scalar"),
        (lambda tail, head: head[7], "the function failed"),
        (Cost.norm([[1, 2, 3]]), "takes 3 coordinates, but the tail has 2 and the head 2"),
        ("euclid", "did you mean 'euclidean'"),
    ],
)
def test_a_bad_cost_is_refused_by_name(cost, cause):
    with pytest.raises(InputError, match=f"edge from 's' to 'm': .*{cause}"):
        line(cost)


def test_other_refusals():
    with pytest.raises(InputError, match="Q must be positive semidefinite"):
        Cost.quadratic([[1, 0], [0, -1]])
    with pytest.raises(InputError, match="vertex 'm': the cost can be negative"):
        line(vertex_costs={"m": Cost.linear([-1, 0], 2)})
    with pytest.raises(InputError, match="no distance between points of dimension 2 and 1"):
        line(middle=Box([0], [1], name="m"))
    with pytest.raises(InputError, match="not convex"):
        line(constraints=[lambda tail, head: [cp.norm(head) >= 1]])


def test_a_cost_need_not_be_positive_where_its_edge_is_barred():
    scene = line(Cost.linear([0, 0, 1, 0], -2), [Constraint.at_most([[0, 0, -1, 0]], [-2])])
    assert_agrees(solve(scene), 5**0.5)


def test_routes_avoid_and_flows():
    sets = [Point([0]), Point([1]), Point([0, 0]), Box([0], [1])]
    edges = [Edge("0", "2", 1), Edge("2", "1", 2), Edge("0", "3", 5), ("3", "1")]
    planner = Planner(Scene(graph=Graph(sets, edges, "0", "1")))
    assert [plan.cost for plan in planner.routes(3)] == pytest.approx([3, 5], abs=1e-5)
    assert planner.plan(avoid=["2"]).path == ("0", "3", "1")
    assert planner.flows()["0", "2"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
@pytest.mark.parametrize("seed", range(4))
def test_scenes_and_plans_survive_saving(seed, suffix, tmp_path):
    scene = Scene(graph=general_graph(seed, density=0.8).graph)
    scene.save(tmp_path / f"scene.{suffix}")
    plan = solve(load_scene(tmp_path / f"scene.{suffix}"))
    assert plan.cost == pytest.approx(solve(scene).cost, rel=1e-6)
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").to_dict() == plan.to_dict()


def test_a_bad_cost_in_a_file_is_located(tmp_path):
    (tmp_path / "bad.yaml").write_text(
        "graph:\n"
        "  source: a\n"
        "  target: b\n"
        "  vertices: [{name: a, point: [0]}, {name: b, box: {lower: [-1], upper: [1]}}]\n"
        "  edges:\n"
        "    - tail: a\n"
        "      head: b\n"
        "      cost: {linear: {a: [0, 1]}}\n"
    )
    with pytest.raises(InputError, match=r"bad.yaml, line 8: .*'a' to 'b': the cost can be neg"):
        load_scene(tmp_path / "bad.yaml")


@pytest.mark.parametrize("penalty", [1e10, 1e12])
def test_a_real_cost_is_not_zero_beside_huge_penalties(penalty):
    sets = [Point([0, 0]), Point([4, 0]), Point([2, 1]), Box([2, -9], [2, 0])]
    sets += [Point([k, 5]) for k in range(3)]
    edges = [("0", "2"), ("2", "1"), ("0", "3"), ("3", "1")]
    edges += [Edge(*ends, penalty) for k in "456" for ends in (("0", k), (k, "1"))]
    assert_agrees(solve(Scene(graph=Graph(sets, edges, "0", "1"))), 4.0)


def test_a_constant_is_not_zero_beside_a_steep_slope():
    edges = [Edge("0", "1", Cost.linear([0, 1e11], 3)), Edge("1", "2", 0)]
    plan = solve(Scene(graph=Graph([Point([0]), Box([0], [1]), Point([4])], edges, "0", "2")))
    assert plan.lower_bound <= 3 * (1 + 1e-9)
    assert plan.cost >= 3
    assert plan.status == "feasible" or plan.cost == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("unit", [1e-3, 0.7, 1e3])
def test_a_difference_of_times_is_no_negative_cost(width, unit):
    """A vertex is a move from (x, t) to (x, t) at speed 1 or less, and costs its duration."""

    def move(name, first, last):
        def rules(x):
            before, after = x[: width + 1], x[width + 1 :]
            in_range = [x >= first * unit, x <= last * unit]
            return [*in_range, cp.norm(after[:-1] - before[:-1]) <= after[-1] - before[-1]]

        return ExpressionSet(2 * width + 2, rules, name=name)

    def graph(constant):
        def duration(tail, head):
            return tail[-1] - tail[width] + constant * unit

        return Graph([move("a", 0.1, 3.3), move("b", 3, 7)], [Edge("a", "b", duration)], "a", "b")

    assert solve(Scene(graph=graph(0))).cost == pytest.approx(0, abs=1e-6 * unit)
    with pytest.raises(InputError, match="can be negative"):
        graph(-1e-4)
