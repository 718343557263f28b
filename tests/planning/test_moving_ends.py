"""Trajectories that begin or end at speed."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_corridors import CORNER, corner_plan, random_scene
from smoothing_oracle import assert_valid

import gcsplan
from gcsplan import Box, Limits, Scene
from gcsplan.deadline import Deadline
from gcsplan.planning.kinds import prepared
from gcsplan.planning.motion.flight import Flight
from gcsplan.planning.query import Options, Query


@pytest.mark.parametrize(("room", "fits"), [(2.15, True), (1.95, False)])
def test_braking_takes_the_distance_that_physics_says(room, fits):
    limits = Limits(2, 1, start_velocity=[2, 0])  # v² / 2a = 2
    plan = gcsplan.solve(Scene([Box([-1, -1], [room, 1])], [0, 0], [-1, 0], trajectory=limits))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(1))
    if fits:
        assert_valid(plan, limits)
    else:
        assert plan.trajectory is None
        assert plan.trajectory_status == "impossible"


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
    assert "runway" in [segment.region for segment in plan.trajectory.segments]
    assert "leaves the path's regions" in plan.message
    # The path, and what is proved of it, are still those of the short way.
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(3, rel=1e-4))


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
    scene = Scene(CORNER, [0.5, 0.5], [2.5, 2.5], trajectory=limits)
    space, query = prepared(scene, print, Deadline()), Query(scene.start, scene.goal)
    found = space.paths(query, Options(), Deadline())
    (plan,) = Flight(space, query, Options(), Deadline(0)).plans(found)
    assert "stops at each waypoint" in plan.message
    assert_valid(plan, limits)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.booleans())
def test_a_trajectory_is_valid_or_its_absence_is_explained(seed, timed):
    scene = random_scene(seed, moving=True, timed=timed)
    plan = gcsplan.solve(scene, gap=0.01)
    assert plan.path is not None
    if plan.trajectory is None:
        assert plan.trajectory_status in ("impossible", "unknown")
        assert "no trajectory" in plan.message
    else:
        assert_valid(plan, scene.trajectory)
