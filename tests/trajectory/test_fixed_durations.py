"""The smoothest trajectory of a given duration."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_corridors import corner_plan, random_scene
from scipy.interpolate import BPoly, make_interp_spline
from smoothing_oracle import assert_valid, energy

import gcsplan
from gcsplan import Box, Limits, Scene


@pytest.mark.parametrize(("continuity", "least"), [(1, 12), (2, 720), (3, 100_800)])
@pytest.mark.parametrize("bound", [None, 10])
@pytest.mark.parametrize("cells", [1, 3])
def test_a_free_run_is_the_textbook_polynomial(continuity, least, bound, cells):
    length, duration, order = 6, 5, continuity + 1
    regions = [Box([6 * k / cells, -1], [6 * (k + 1) / cells, 1]) for k in range(cells)]
    limits = Limits(bound, bound, continuity=continuity, duration=duration)
    plan = gcsplan.solve(Scene(regions, [0, 0], [length, 0], trajectory=limits))
    assert_valid(plan, limits)
    assert plan.trajectory.duration == pytest.approx(duration, rel=1e-12)
    expected = least * length**2 / duration ** (2 * order - 1)
    assert energy(plan.trajectory, order) == pytest.approx(expected, rel=0.02)


def test_a_moving_start_gives_the_quintic_through_the_end_states():
    limits = Limits(start_velocity=[1, 1], duration=4)
    plan = gcsplan.solve(Scene([Box([-5, -5], [5, 5])], [0, 0], [3, 0], trajectory=limits))
    rest, times = [0, 0], np.linspace(0, 4, 30)
    quintic = BPoly.from_derivatives([0, 4], [[rest, [1, 1], rest], [[3, 0], rest, rest]])
    assert plan.trajectory(times) == pytest.approx(quintic(times), abs=0.02)


def test_round_a_corner_it_is_the_spline_through_the_corner():
    # By symmetry it touches the inner corner at half time, and quintic splines have least jerk.
    limits, rest = Limits(2, 1, duration=8), [(1, [0, 0]), (2, [0, 0])]
    plan, times = corner_plan(limits), np.linspace(0, 8, 30)
    points = [[0.5, 0.5], [2, 1], [2.5, 2.5]]
    spline = make_interp_spline([0, 4, 8], points, k=5, bc_type=(rest, rest))
    assert_valid(plan, limits)
    assert plan.trajectory(times) == pytest.approx(spline(times), abs=0.01)


def test_too_short_a_duration_names_one_that_works():
    plan = corner_plan(Limits(2, 1, duration=2))
    reached = float(re.search(r"too short .* reached is ([\d.]+) s", plan.message)[1])
    assert plan.trajectory.duration == pytest.approx(reached, rel=1e-3)
    assert_valid(plan, Limits(2, 1))
    again = corner_plan(Limits(2, 1, duration=reached))
    assert again.trajectory.duration == pytest.approx(reached, rel=1e-12)
    assert "too short" not in again.message


@pytest.mark.parametrize("duration", [1e-5, 3])
def test_standing_still_lasts_as_long_as_asked(duration):
    plan = corner_plan(Limits(2, 1, duration=duration), start=[2.5, 2.5])
    assert (plan.message, plan.trajectory.duration) == ("", pytest.approx(duration))


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_the_duration_is_met_or_reported(seed):
    scene = random_scene(seed, timed=True)
    plan = gcsplan.solve(scene, gap=0.01)
    assert_valid(plan, scene.trajectory)
    if "too short" in plan.message:
        assert plan.trajectory.duration > scene.trajectory.duration
    else:
        assert plan.trajectory.duration == pytest.approx(scene.trajectory.duration)


@pytest.mark.parametrize(("continuity", "duration"), [(1, 300), (2, 300), (4, 30)])
def test_a_long_duration_still_brakes_in_time(continuity, duration):
    limits = Limits(2, 1, None, continuity, start_velocity=[-0.8, 0], duration=duration)
    plan = corner_plan(limits)
    assert_valid(plan, limits)
    assert (plan.message, plan.trajectory.duration) == ("", pytest.approx(duration))


def test_a_sliver_does_not_roughen_the_curve():
    regions = [Box([0, 0], [5, 1]), Box([5, 0], [5.001, 1]), Box([5.001, 0], [10, 1])]
    plan = gcsplan.solve(Scene(regions, [0, 0.5], [10, 0.5], trajectory=Limits(2, 1, duration=10)))
    assert energy(plan.trajectory, 3) == pytest.approx(720 * 10**2 / 10**5, rel=0.01)
