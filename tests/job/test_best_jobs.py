"""A job's choices and order, against trying them all."""

import itertools
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from job_oracle import assert_done, distances_within, least_through

from gcsplan import (
    AnyOf,
    AnyOrder,
    Ball,
    Box,
    Cylinder,
    Line,
    Planner,
    Polytope,
    Scene,
    To,
    World,
    solve,
)
from gcsplan.deadline import Deadline
from gcsplan.gcs.selection.orders import TourBound, short_order, tour_cost
from gcsplan.planning.tasks import layers, search

HALLS = [Box([0, 3 * k], [7, 3 * k + 1]) for k in range(3)]
HALLS += [Box([0, 0], [1, 7]), Box([6, 0], [7, 4]), Box([3, 3], [4, 7])]
FREE = shapely.union_all([shapely.box(*each.lower, *each.upper) for each in HALLS])
WALLS = shapely.get_parts(shapely.box(0, 0, 7, 7) - FREE)
AS_WORLD = World(Box([0, 0], [7, 7]), [Box(*np.reshape(each.bounds, (2, 2))) for each in WALLS])
PLANNERS = Planner(Scene(HALLS)), Planner(Scene(world=AS_WORLD))


def spots(seed, count):
    points = np.random.default_rng(seed).uniform(0, 7, (40 * count, 2))
    return points[shapely.covers(FREE.buffer(-0.3), shapely.points(points))][:count]


def planned(seed, start, steps, goal=None):
    plan = PLANNERS[seed % 2].plan(start, goal, steps=steps, smooth=False)
    assert_done(plan, plan._query.steps, FREE)
    return plan


def assert_best(plan, best, slack=1e-4):
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(best, rel=1e-4 + slack)
    assert max(plan.lower_bound, plan.world_bound or 0) <= best * (1 + 1e-5)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_choices_orders_and_lists_together(seed):
    """Two steps stay together, one has two choices, and so has the goal."""
    X = spots(seed, 9)
    items = [To(X[2]), [To(X[3]), To(X[4])], To(AnyOf(X[5:7]))]
    plan = planned(seed, X[0], [To(X[1]), AnyOrder(items)], AnyOf(X[7:]))
    orders = itertools.permutations([[[2]], [[3], [4]], [[5, 6]]])
    jobs = [[[0], [1], *itertools.chain(*order), [7, 8]] for order in orders]
    apart = distances_within(FREE, X)
    assert_best(plan, min(least_through(apart, job) for job in jobs))
    names = [each.name for each in plan.steps]
    assert names.index("1.1.1") == names.index("1.1.0") + 1
    assert plan.waypoints[-1] == pytest.approx(X[7 + plan.choice])


@pytest.mark.parametrize("seed", range(4))
def test_sets_in_any_order_are_met_where_it_is_best_for_the_whole_job(seed):
    X, angles = spots(seed, 5), np.linspace(0, math.tau, 60, endpoint=False)
    rim = 0.25 * np.c_[np.cos(angles), np.sin(angles)]
    plan = planned(seed, X[0], [AnyOrder(To(Ball(each, 0.25)) for each in X[2:])], X[1])
    apart = distances_within(FREE, np.vstack([X[:2], *(each + rim for each in X[2:])]))
    rims = [range(2 + 60 * k, 62 + 60 * k) for k in range(3)]
    best = min(least_through(apart, [[0], *each, [1]]) for each in itertools.permutations(rims))
    assert_best(plan, best, 2e-4)


def test_a_gate_reflects_the_path_like_a_mirror():
    wall = Polytope(vertices=[[0, 3, 0], [9, 3, 0], [0, 3, 5], [9, 3, 5]])
    room = World(Box([0, 0, 0], [9, 4, 5]))
    plan = solve(Scene(world=room, start=[1, 1, 1], steps=[To(wall)], goal=[7, 2, 3]), smooth=False)
    assert_best(plan, math.dist([1, 1, 1], [7, 4, 3]))
    assert plan.waypoints[plan.steps[0].waypoint] == pytest.approx([5, 3, 7 / 3], abs=1e-3)


def test_a_set_behind_a_pillar_in_space():
    """Each leg keeps 1 from the pillar's axis, and they meet at the ball's near side."""
    world = World(Box([-5, -5, 0], [5, 5, 2]), [Cylinder([0, 0, 1], 1, 2)])
    scene = Scene(world=world, start=[-3, 0, 1], steps=[To(Ball([4, 0, 1], 1))], goal=[-3, 0, 1])
    plan, round_it = solve(scene, smooth=False), 2 * math.sqrt(8) + 2 * math.asin(1 / 3)
    assert 2 * round_it * 0.99 < plan.cost < 2 * round_it * 1.005
    assert plan.world_bound <= plan.cost
    assert "regions computed" in plan.message


def test_an_order_within_an_order():
    line = Planner(Scene([Box([-9], [9])]))
    inner = AnyOrder([To([3], name="far"), To([1], name="near")])
    steps = [AnyOrder([[To([-1], name="first"), inner], To([2], name="between")])]
    plan = line.plan([0], steps=steps, smooth=False)
    assert [each.name for each in plan.steps] == ["first", "near", "far", "between"]
    assert_best(plan, 6)


def test_lines_in_any_order_begin_where_the_last_step_ended():
    """The line to the top is free only from the corner, which is not the nearest first."""
    steps = [AnyOrder([Line([0.5, 6.5], name="up"), To([0.5, 0.5], name="corner"), To([5, 0.5])])]
    plan = planned(0, [3, 0.5], steps)
    assert [each.name for each in plan.steps] == ["0.2", "corner", "up"]
    assert_best(plan, 2 + 4.5 + 6)


def test_choices_that_cannot_be_reached_are_passed_over():
    island = Planner(Scene([*HALLS, Box([9, 0], [10, 1])]))
    choices = AnyOf([[2, 2], [9.5, 0.5], [6.5, 6.5]])
    plan = island.plan([5, 0.5], steps=[To(choices)], smooth=False)
    assert (plan.status, plan.steps[0].choice) == ("optimal", 2)
    failed = island.plan([5, 0.5], steps=[AnyOrder([To([1, 1]), To(AnyOf(choices.places[:2]))])])
    assert failed.status == "infeasible"
    assert failed.message.startswith("step '0.1': 2 of its choices cannot be reached")
    assert "different components" in failed.message


def test_a_waypoint_is_no_door_through_a_wall():
    """Two storeys lie over each other, and only the stairs join them."""
    storeys = [Box([0, 0], [4, 1], name="low"), Box([0, 0], [4, 3], name="high")]
    doors = [("low", "stairs"), ("stairs", "high"), ("porch", "low")]
    others = [Box([4, 0], [5, 1], name="stairs"), Box([-1, 0], [0, 1], name="porch")]
    scene = Scene([*storeys, *others], [-1, 1], [1, 2], connections=doors, steps=[To([1, 1])])
    assert_best(solve(scene, smooth=False), 5 + math.hypot(3, 1))


def test_steps_go_the_short_way_round_a_periodic_axis():
    ring = Scene([Box([-4, 0], [4, 1])], [3, 0.5], periodic=[0], steps=[To([-3, 0.5])])
    steps = [*ring.steps, Line([-2, 0.5], name="on"), To(Ball([-1, 0.5], 0.25), name="ball")]
    plan = solve(ring, steps=steps, goal=[0, 0.5])
    assert plan.cost == pytest.approx(math.tau - 3, rel=1e-4)
    assert plan.trajectory(plan.steps[1].time) == pytest.approx([math.tau - 2, 0.5])


@pytest.mark.parametrize("seed", range(3))
def test_local_search_and_the_integer_program_agree_with_all_subsets(seed, monkeypatch):
    X = spots(seed, 12)
    steps = [AnyOrder([*map(To, X[1:9]), [To(X[9]), Line(by=[0.2, 0.1])], To(X[10])])]
    exact = planned(0, X[0], steps, X[11])
    monkeypatch.setattr(layers, "_MOST_TABLE_WORK", 0)
    other = planned(0, X[0], steps, X[11])
    assert exact.status == "optimal"
    assert other.lower_bound <= exact.cost * (1 + 1e-6) <= other.cost * (1 + 2e-4)
    points = [AnyOrder(map(To, X[1:11]))]
    large = planned(0, X[0], points, X[11])
    monkeypatch.undo()
    assert_best(large, planned(0, X[0], points, X[11]).cost)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_tours_with_one_way_costs_against_all_orders(seed):
    random = np.random.default_rng(seed)
    costs = np.where(random.random((7, 7)) < 0.4, np.inf, random.uniform(1, 9, (7, 7)))
    best = min(
        tour_cost(costs, np.array([0, *each])) for each in itertools.permutations(range(1, 7))
    )
    order = short_order(costs, Deadline(), kicks=40)
    assert sorted(order) == list(range(7))
    assert TourBound().least(costs, order, Deadline())[0] <= best * (1 + 1e-9)
    bound, found = TourBound().least(costs, order, Deadline(), gap=1e-6)
    assert bound == pytest.approx(best, rel=1e-5)
    assert tour_cost(costs, order if found is None else found) == pytest.approx(best)


def test_a_circle_of_stops_is_toured_along_its_rim():
    angles = np.random.default_rng(0).permutation(60) * math.tau / 60
    stops = np.c_[np.cos(angles), np.sin(angles)]
    scene = Scene([Box([-2, -2], [2, 2])], stops[0], stops[0], steps=[AnyOrder(map(To, stops[1:]))])
    assert_best(solve(scene, smooth=False), 120 * math.sin(math.pi / 60))


def test_landmarks_sharpen_the_estimates_and_keep_the_optimum(monkeypatch):
    X = spots(7, 38)
    steps = [To(AnyOf(some)) for some in np.split(X[2:], 3)]
    monkeypatch.setattr(search, "_FEW_MOVES", 0)
    monkeypatch.setattr(search, "_MOVES_A_STATION", 0.1)
    best = least_through(distances_within(FREE, X), [[0], *np.split(np.arange(2, 38), 3), [1]])
    assert_best(planned(0, X[0], steps, X[1]), best)
