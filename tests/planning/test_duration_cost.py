"""`cost: duration`, against closed forms and the trajectories of all routes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from brute_force import all_paths
from flight_oracle import assert_flown

import gcsplan
from gcsplan import Box, Limits, Planner, Scene


def test_a_straight_run_is_proved():
    limits = Limits(2, 1, continuity=1)
    scene = Scene([Box([0, 0], [12, 1])], [1, 0.5], [11, 0.5], cost="duration", trajectory=limits)
    plan = gcsplan.solve(scene, gap=0.01)
    assert plan.status == "optimal"
    assert plan.lower_bound == pytest.approx(10 / 2 + 2 / 1, rel=1e-5)
    assert plan.cost == plan.trajectory.duration


def test_the_bound_knows_that_a_hairpin_needs_a_stop():
    lanes = [Box([0, 0], [11, 0.01]), Box([10, 0], [11, 0.03]), Box([0, 0.02], [11, 0.03])]
    limits = Limits(2, 1, continuity=1)
    plan = gcsplan.solve(Scene(lanes, [0, 0], [0, 0.03], cost="duration", trajectory=limits))
    assert plan.lower_bound == pytest.approx(14, rel=1e-3)  # the straight line's is 12
    assert plan.cost == pytest.approx(14, rel=0.01)


def test_a_longer_route_wins_if_the_shortest_winds():
    corners = [(0, 0), (2, 0), (2, 1), (4, 1), (4, 0), (6, 0), (6, 1), (8, 1), (8, 0), (10, 0)]
    slalom = [
        Box(np.minimum(a, b) - 0.02, np.maximum(a, b) + 0.02)
        for a, b in itertools.pairwise(corners)
    ]
    around = [Box([-3, -5], [0, 0]), Box([-3, -5], [13, -3]), Box([10, -5], [13, 0])]
    scene = Scene([*slalom, *around], [0, 0], [10, 0], trajectory=Limits(5, 1))
    shortest, quickest = gcsplan.solve(scene), gcsplan.solve(replace(scene, cost="duration"))
    assert "4" in shortest.path
    assert "10" in quickest.path
    assert quickest.cost < 0.8 * shortest.trajectory.duration


@pytest.mark.parametrize("seed", range(6))
def test_no_route_beats_the_plan_or_its_bound(seed):
    random = np.random.default_rng(seed)
    centers = 2.0 * np.array(list(np.ndindex(3, 2)))
    halves = random.uniform(0.05, 0.5, (7, 1))
    links = [(a, b) for a, b in itertools.combinations(centers, 2) if np.abs(a - b).sum() == 2]
    streets = [Box(a - half, b + half) for (a, b), half in zip(links, halves, strict=True)]
    velocity = random.uniform(-0.2, 0.2, 2) * (seed % 2)
    limits = Limits(2, random.uniform(0.5, 2, 2) if seed % 3 else 1, None, 1, velocity)
    scene = Scene(streets, [0, 0], [4, 2], trajectory=limits)
    plan, planner = gcsplan.solve(replace(scene, cost="duration")), Planner(scene)
    assert_flown(plan, scene)
    routes = [names for names in all_paths(scene) if len(names) <= 4]
    least = min(planner.plan(sequence=names).trajectory.duration for names in routes)
    assert plan.lower_bound < min(least, plan.cost)
    assert plan.cost <= 1.01 * least
