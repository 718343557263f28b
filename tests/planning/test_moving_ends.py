"""Trajectories that begin or end at speed."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_corridors import CORNER, corner_plan, random_scene
from smoothing_oracle import assert_valid, sampled, share_used

import gcsplan
from gcsplan import Box, Limits, Scene, Trajectory
from gcsplan.deadline import Deadline
from gcsplan.planning.kinds import prepared
from gcsplan.planning.motion.flight import Flight
from gcsplan.planning.query import Options, Query
from gcsplan.trajectory.braking import braking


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


def has_room_to_brake(region, point, velocity, limits):
    """Whether the region holds half as much again as the straight way to rest."""
    if velocity is None:
        return True
    bounds = limits.max_acceleration, limits.max_jerk
    slowing, turning = (0 if each is None else share_used(velocity, each) for each in bounds)
    return region.contains(point + 0.75 * velocity * (slowing + 2 * np.sqrt(turning) + 1e-3), 0)


@pytest.mark.parametrize(
    ("seed", "fits"),
    [*((k, True) for k in (3, 4, 9, 11, 13, 16, 17)), *((k, False) for k in (2, 6, 7, 8))],
)
def test_a_trajectory_is_found_where_braking_fits_or_its_absence_is_explained(seed, fits):
    scene = random_scene(seed, moving=True, timed=seed % 3 == 0)
    limits, away = scene.trajectory, scene.trajectory.goal_velocity
    assert fits == (
        has_room_to_brake(scene.regions[0], scene.start.center, limits.start_velocity, limits)
        and has_room_to_brake(
            scene.regions[-1], scene.goal.center, None if away is None else -away, limits
        )
    )
    plan = gcsplan.solve(scene, gap=0.01)
    assert plan.path is not None
    if plan.trajectory is None and not fits:
        assert plan.trajectory_status in ("impossible", "unknown")
        assert "no trajectory" in plan.message
    else:
        assert_valid(plan, scene.trajectory)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_rounding_puts_no_spike_in_the_jerk_of_braking(seed):
    # Slowly enough that the acceleration is held for next to no time, or never reached.
    random = np.random.default_rng(seed)
    limits = Limits(2, 5, 10 ** random.uniform(0, 2), int(random.integers(2, 5)))
    state = np.zeros((limits.continuity + 1, 3))
    state[:2] = random.uniform(-1, 1, (2, 3)) * [[10 ** random.uniform(-2, 2)], [0.4]]
    jerks = sampled(Trajectory(braking(state, limits, 1.0, None)), 4)[3]
    assert 0.5 <= share_used(jerks, limits.max_jerk) <= 1 + 1e-5


@pytest.mark.parametrize("continuity", [3, 4])
def test_a_hurried_replan_takes_over_every_continuous_derivative(continuity):
    limits = Limits(1.5, 4, continuity=continuity)
    planner = gcsplan.Planner(Scene([Box([20, 20], [40, 30])], trajectory=limits))
    plan = planner.plan([21, 21], [39, 28])
    old = plan.trajectory
    size = np.abs(sampled(old)[continuity]).max()
    for t in old.duration - np.geomspace(1e-3, 0.2, 12):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            new = planner.replan(plan, t, goal=[21, 29], time_limit=1e-6).trajectory
        jump = new.derivative(0, continuity) - old.derivative(t, continuity)
        assert np.abs(jump).max() <= 5e-5 * size
