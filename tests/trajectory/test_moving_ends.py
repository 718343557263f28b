"""Trajectories that begin or end at speed."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_corridors import corner_plan, random_scene
from smoothing_oracle import assert_valid

import gcsplan
from gcsplan import Box, Limits, Scene
from gcsplan.deadline import Deadline
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.smoother import smooth


@pytest.mark.parametrize(("room", "fits"), [(2.15, True), (1.95, False)])
def test_braking_takes_the_distance_that_physics_says(room, fits):
    limits = Limits(2, 1, start_velocity=[2, 0])  # v² / 2a = 2
    plan = gcsplan.solve(Scene([Box([-1, -1], [room, 1])], [0, 0], [-1, 0], trajectory=limits))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(1))
    if fits:
        assert_valid(plan, limits)
    else:
        assert plan.trajectory is None
        assert "no room was found on the route to brake" in plan.message


def test_a_longer_route_is_taken_if_the_shortest_leaves_no_room():
    ring = [
        Box([0, 0], [1, 1], name="home"),
        Box([0, 1], [1, 3], name="short"),
        Box([1, 0], [6, 1], name="runway"),
        Box([5, 0], [6, 4], name="turn"),
        Box([0, 3], [6, 4], name="back"),
    ]
    limits = Limits(2, 1, start_velocity=[2, 0])
    plan = gcsplan.solve(Scene(ring, [0.5, 0.5], [0.5, 3.5], trajectory=limits))
    assert_valid(plan, limits)
    assert "runway" in plan.path
    assert "leaves no room for start_velocity" in plan.message
    # The proof was for the short way, so this one is not called optimal.
    assert (plan.status, plan.lower_bound) == ("feasible", pytest.approx(3, rel=1e-4))


def test_replanning_from_a_state_of_a_trajectory_costs_little():
    limits = Limits(1, 1)
    first = corner_plan(limits).trajectory
    for time in np.linspace(0.1, 0.6, 4) * first.duration:
        moving = replace(limits, start_velocity=first.velocity(time))
        plan = corner_plan(moving, start=first(time))
        assert_valid(plan, moving)
        assert plan.trajectory.duration <= 1.1 * (first.duration - time)


@pytest.mark.parametrize("continuity", [1, 2, 3, 4])
def test_with_no_time_it_brakes_in_a_straight_line(continuity):
    limits = Limits(2, 1, 5, continuity, start_velocity=[-0.2, 0.1], goal_velocity=[0.1, -0.2])
    plan = corner_plan(limits, smooth=False)
    task = SmoothingProblem(plan.path, tuple(plan.regions.values()), plan.waypoints, limits)
    trajectory, quality = smooth(task, Deadline(0))
    assert quality == "stops"
    assert_valid(replace(plan, trajectory=trajectory), limits)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.booleans())
def test_a_trajectory_is_valid_or_its_absence_is_explained(seed, timed):
    scene = random_scene(seed, moving=True, timed=timed)
    plan = gcsplan.solve(scene, gap=0.01)
    assert plan.path is not None
    if plan.trajectory is None:
        assert "no trajectory: no room" in plan.message
    else:
        assert_valid(plan, scene.trajectory)
