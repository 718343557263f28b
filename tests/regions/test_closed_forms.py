"""Scenes whose answers are known exactly."""

import math

import numpy as np
import pytest

from gcsplan import (
    Ball,
    Box,
    Ellipsoid,
    Graph,
    Limits,
    Planner,
    Point,
    Polytope,
    Scene,
    load_scene,
    solve,
)
from gcsplan.scene.examples import examples

L_SHAPE = [Box([0, 0], [3, 1]), Box([2, 0], [3, 3])]
ENDS = [0.5, 0.5], [2.5, 2.5]
RING = [
    Box([0, 0], [1, 4], name="west"),
    Box([0, 0], [3, 1], name="south"),
    Box([0, 3], [3, 4], name="north"),
    Box([2, 0], [3, 4], name="east"),
]
BY_SOUTH, BY_NORTH = 1 + math.sqrt(2), 1 + math.sqrt(10)
FLAT = [
    Polytope(vertices=[[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]]),
    Polytope(vertices=[[2, 0, 0], [2, 1, 0], [2, 1, 2], [2, 0, 2]]),
]
ARCS = [Box([2, 0], [3.3, 1]), Box([-3.1, 0], [-2, 1]), Box([-2.5, 0], [2.5, 1])]
CASES = {
    "corner": (Scene(L_SHAPE, *ENDS), math.sqrt(10)),
    "squared": (Scene(L_SHAPE, *ENDS, cost="squared"), 5),
    "weights": (Scene(L_SHAPE, *ENDS, weights=[2, 1]), math.hypot(3, 0.5) + math.hypot(1, 1.5)),
    "time": (Scene(L_SHAPE, *ENDS, cost="time", trajectory=Limits(max_velocity=2)), math.sqrt(2.5)),
    "time by axis": (Scene(L_SHAPE, *ENDS, cost="time", trajectory=Limits(max_velocity=[1, 3])), 2),
    "round goal": (Scene(L_SHAPE, ENDS[0], Ball(ENDS[1], 0.2)), math.sqrt(10) - 0.2),
    "start touches goal": (Scene(L_SHAPE, Box([0.2, 0.2], [0.7, 0.7]), Ball([1, 0.5], 0.3)), 0),
    "start is goal": (Scene(L_SHAPE, ENDS[0], ENDS[0]), 0),
    "copies and nested": (Scene([*L_SHAPE, *L_SHAPE, Box([1, 0], [2, 1])], *ENDS), math.sqrt(10)),
    "one dimension": (Scene([Box([0], [1]), Box([1], [3])], [0], [2], cost="squared"), 2),
    "touch at a point": (Scene([Box([0, 0], [1, 1]), Box([1, 1], [2, 2])], [0, 1], [1, 2]), 2),
    "tangent discs": (Scene([Ball([0, 0], 1), Ball([2, 0], 1)], [0, 1], [2, 1]), math.sqrt(8)),
    "lens": (Scene([Ball([-3, 0], 5), Ball([3, 0], 5)], [-3, 5], [3, 5]), 2 * math.sqrt(10)),
    "folded sheet": (Scene(FLAT, [0, 0, 0], [2, 1, 2]), math.sqrt(17)),
    "flat ellipse": (Scene([Ellipsoid([0, 0], [2, 0]), Box([2, 0], [3, 1])], [-2, 0], [2, 1]), 5),
    "ring": (Scene(RING, [0.5, 1.5], [2.5, 1.5]), BY_SOUTH),
    "thin wall": (
        Scene(RING, [0.5, 1.5], [2.5, 1.5], connections=[("west", "north"), ("north", "east")]),
        BY_NORTH,
    ),
    "wraparound": (Scene(ARCS, [2.5, 0.5], [-2.6, 0.5], periodic=[0]), 2 * math.pi - 5.1),
    "a whole turn": (Scene([Box([-math.pi], [math.pi])], [3], [-3], periodic=[0]), 2 * math.pi - 6),
}


@pytest.mark.parametrize("method", ["auto", "search"])
@pytest.mark.parametrize("name", CASES)
def test_cost(name, method):
    scene, cost = CASES[name]
    plan = solve(scene, method=method, gap=0, smooth=False)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost, rel=2e-6, abs=1e-8))
    assert plan.lower_bound <= cost * (1 + 1e-8)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 5e6), (1e-3, 1e3)])
@pytest.mark.parametrize(
    ("cost", "power", "expected"), [("euclidean", 1, 10**0.5), ("squared", 2, 5)]
)
def test_tiny_huge_and_far_off(scale, shift, cost, power, expected):
    regions = [Box(scale * box.lower + shift, scale * box.upper + shift) for box in L_SHAPE]
    plan = solve(Scene(regions, *(scale * np.array(ENDS) + shift), cost=cost), smooth=False)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(expected * scale**power, rel=1e-6))


def test_a_huge_region_does_not_blur_a_small_detour():
    plan = solve(
        Scene([*L_SHAPE, Box([3, -1e6], [1e6, 1e6])], *ENDS, cost="euclidean"),
        method="search",
        smooth=False,
    )
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(math.sqrt(10)))


def test_waypoints_run_on_across_the_seam():
    waypoints = solve(CASES["wraparound"][0], smooth=False).waypoints
    assert waypoints[-1, 0] == pytest.approx(2 * math.pi - 2.6)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (Scene(RING, [1.5, 1.25], [0, 0]), "start is 0.25 outside the nearest region, south"),
        (Scene([RING[0], RING[3]], [0, 0], [3, 0]), "nearest at west and east, 1"),
        (Scene([Ball([0, 0], 1), Ball([2.000001, 0], 1)], [0, 0], [2, 0]), "different components"),
        (Scene(RING[:2], [0, 4], [3, 0], connections=[]), "meet but have no connection"),
    ],
)
def test_no_path_says_why(scene, words):
    plan = solve(scene)
    assert (plan.status, plan.cost, plan.path) == ("infeasible", None, None)
    assert words in plan.message


def test_routes_avoid_and_sequence_round_a_pillar():
    planner = Planner(CASES["ring"][0])
    routes = planner.routes(2, smooth=False)
    assert [plan.cost for plan in routes] == pytest.approx([BY_SOUTH, BY_NORTH])
    assert {plan.status for plan in routes} == {"optimal"}
    assert planner.plan(avoid=["south"], smooth=False).cost == pytest.approx(BY_NORTH)
    assert planner.plan(sequence=["west", "north", "east"]).cost == pytest.approx(BY_NORTH)
    assert "west and east" in planner.plan(sequence=["west", "east"]).message


@pytest.mark.parametrize("name", ["first", "floor", "drone", "joint-regions"])
def test_shipped_scene_is_proved_and_smoothed(name):
    plan = solve(load_scene(examples()[name]))
    assert plan.status == "optimal"
    assert plan.trajectory(plan.trajectory.duration) == pytest.approx(plan.waypoints[-1], abs=0.6)


@pytest.mark.parametrize(("cost", "expected"), [("euclidean", 2), ("squared", 4 / 3)])
def test_a_huge_set_of_a_graph_does_not_make_a_small_cost_count_as_zero(cost, expected):
    sets = [
        Point([0, 0], name="s"),
        Box([0, 1], [1e9, 1e9], name="huge"),
        Ball([0.5, 0], 0.4, name="a"),
        Ball([1.5, 0], 0.4, name="b"),
        Point([2, 0], name="t"),
    ]
    edges = [("s", "huge"), ("huge", "t"), ("s", "a"), ("a", "b"), ("b", "t")]
    plan = solve(Scene(graph=Graph(sets, edges, "s", "t"), cost=cost))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(expected, rel=1e-4))


@pytest.mark.parametrize("cost", ["euclidean", "squared"])
@pytest.mark.parametrize("shift", [0, 1e3])
def test_a_graph_whose_sets_share_a_point_costs_nothing(cost, shift):
    sets = [
        Ball([shift + x, 0], 1, name=name) for name, x in zip("sat", (-0.5, 0, 0.7), strict=True)
    ]
    plan = solve(Scene(graph=Graph(sets, [("s", "a"), ("a", "t")], "s", "t"), cost=cost))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(0, abs=1e-7))
