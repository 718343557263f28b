"""Ends that miss a region by noise, and seams typed with too few digits of π."""

import numpy as np
import pytest

import gcsplan
from gcsplan import Ball, Box, Planner, Polytope, Scene

pytestmark = pytest.mark.filterwarnings("error")

AXES = ["shoulder", "elbow"]
REGIONS = {
    "box": Box([-2, -2], [2, 2]),
    "polytope": Polytope(vertices=[[-2, -2], [2, -2], [1, 2], [-1, 2]]),
    "ball": Ball([0, 0], 2),
}


@pytest.mark.parametrize("kind", REGIONS)
@pytest.mark.parametrize("excess", [1e-7, 3e-6, 9e-6])
def test_an_end_just_outside_is_moved(kind, excess):
    planner = Planner(Scene([REGIONS[kind]], [0, 2 + excess], [0, -2 - excess], axes=AXES))
    plan = planner.plan(smooth=excess == 3e-6)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(4, abs=1e-7))
    assert plan.lower_bound <= plan.cost
    assert REGIONS[kind]._violation(plan.waypoints).max() <= 1e-9
    assert "the start was moved" in plan.message
    assert "the goal was moved" in plan.message
    assert "on elbow" in plan.message
    assert (plan.trajectory is not None) == (excess == 3e-6)
    assert planner.survey().reason == ""


@pytest.mark.parametrize("kind", REGIONS)
def test_a_real_excess_names_its_axis(kind):
    planner = Planner(Scene([REGIONS[kind]], [0, 0], [0, 2.001], axes=AXES))
    plan = planner.plan()
    assert plan.status == "infeasible"
    for said in (plan.message, planner.survey().reason):
        assert "the goal is out by 0.001 on elbow (2.001 against 2" in said
        assert "shoulder" not in said


@pytest.mark.parametrize(
    ("size", "excess", "status"), [(1e-4, 3e-6, "infeasible"), (4000, 2e-4, "optimal")]
)
def test_noise_suits_the_size_of_the_scene(size, excess, status):
    scene = Scene([Box([0, 0], [size, size])], [0, 0], [size + excess, 0])
    assert gcsplan.solve(scene, smooth=False).status == status


def test_an_end_is_moved_only_into_regions_that_the_query_allows():
    regions = [Box([0, 0], [1, 1]), Box([0, 0], [2, 0.5]), Box([1.5, 0], [2, 2])]
    planner = Planner(Scene(regions, [0.2, 0.8], [1 + 2e-6, 0.2]))
    assert planner.plan(smooth=False).message == ""
    assert planner.plan(smooth=False, sequence=[0]).waypoints[-1].tolist() == [1, 0.2]
    assert planner.plan(smooth=False, avoid=[1]).waypoints[-1].tolist() == [1, 0.2]
    assert planner.plan(goal=[2 + 2e-6, 1], avoid=[1]).status == "infeasible"


def test_an_end_is_moved_within_its_own_turn():
    scene = Scene([Box([-1], [1])], [2 * np.pi + 1 + 2e-6], [0], periodic=[0])
    plan = gcsplan.solve(scene, smooth=False)
    assert plan.waypoints[[0, -1], 0] == pytest.approx([2 * np.pi + 1, 2 * np.pi], abs=1e-9)


def wrist(lower, upper, *more):
    regions = [Box([0, lower], [1, 0.5]), Box([0, 0], [1, upper]), *more]
    return Scene(regions, axes=["lift", "wrist"], periodic=["wrist"])


@pytest.mark.parametrize(
    ("lower", "upper", "gap"),
    [(-3.14159, 3.14159, "5.3e-06"), (-3.14, 3.14, "0.0032"), (0, 6.283, "0.00019")],
)
def test_a_seam_left_open_is_named(lower, upper, gap):
    with pytest.warns(UserWarning, match=f"wrist is periodic, but a gap of {gap} is left at its"):
        Planner(wrist(lower, upper))


def test_one_region_that_does_not_reach_round():
    region = Polytope(vertices=[[-3.1415, 0], [3.1415, 0], [3.1415, 1], [-3.1415, 2]])
    with pytest.warns(UserWarning, match="axis 0 is periodic"):
        Planner(Scene([region], periodic=[0]))


@pytest.mark.parametrize(
    ("scene", "cost"),
    [
        (wrist(-np.pi, np.pi), 2 * np.pi - 5.8),
        (wrist(-3.1416, 3.1416), 2 * np.pi - 5.8),
        (wrist(-3.14159, 3.14159, Box([0, 3], [1, 3.3])), 2 * np.pi - 5.8),
        (wrist(-3.05, 3.05), 5.8),
    ],
)
def test_no_hint_where_the_seam_is_closed_or_meant_to_be_open(scene, cost):
    plan = Planner(scene).plan([0, 2.9], [0, -2.9], smooth=False)
    assert plan.cost == pytest.approx(cost, rel=1e-4)
