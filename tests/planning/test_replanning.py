"""Taking over from an old trajectory, and a state that comes with the query."""

import json
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from flight_oracle import assert_flown, assert_handed_over, sizes_of
from random_corridors import CORNER, random_scene

import gcsplan
from gcsplan import Ball, Box, InputError, Limits, Planner, Scene, World

ROOT = Path(__file__).parents[2]


def hall(dimension, continuity=2, **limits):
    world = World(Box([0] * dimension, [20, 8, 4][:dimension]), clearance=0.3)
    start, goal = [1, 4, 2][:dimension], [19, 4, 2][:dimension]
    limits = Limits(3, 4, continuity=continuity, **limits)
    return Scene(world=world, start=start, goal=goal, trajectory=limits)


def positions(trajectory, until=None):
    return trajectory(np.linspace(0, trajectory.duration if until is None else until, 2000))


@pytest.mark.parametrize("seed", range(8))
def test_a_chain_of_replans_never_arrives_later(seed):
    scene, random = random_scene(seed), np.random.default_rng(seed)
    planner = Planner(scene)
    plan = planner.plan(gap=0.01)
    scales = sizes_of(plan.trajectory)
    for gap in (None, 0.01, None):
        old, t = plan.trajectory, random.uniform(0, 0.7) * plan.trajectory.duration
        plan = planner.replan(plan, t, gap=gap)
        assert_flown(plan, scene, scales)
        assert_handed_over(old, t, plan.trajectory, scene.trajectory, scales)
        assert plan.trajectory.duration <= (old.duration - t) * (1 + 1e-9)


@pytest.mark.parametrize(("dimension", "continuity"), [(2, 1), (2, 3), (3, 2), (3, 4)])
def test_an_obstacle_is_flown_round_and_then_forgotten(dimension, continuity):
    scene = hall(dimension, continuity, max_jerk=None if continuity == 1 else 15)
    planner, ball = Planner(scene), Ball([12, 4, 2][:dimension], 1.0)
    first = planner.plan()
    second = planner.replan(first, 1.5, obstacles=[ball])
    assert_flown(second, scene)
    assert_handed_over(first.trajectory, 1.5, second.trajectory, scene.trajectory)
    assert np.linalg.norm(positions(second.trajectory) - ball.center, axis=1).min() >= 1.3 - 1e-6
    third = planner.replan(second, 0.1)
    assert third.trajectory.duration < second.trajectory.duration - 0.1 - 0.02


def test_a_new_goal_behind_the_vehicle():
    scene = hall(2)
    planner = Planner(scene)
    first = planner.plan()
    plan = planner.replan(first, 3.0, goal=[2, 4])
    assert_flown(plan, scene)
    assert_handed_over(first.trajectory, 3.0, plan.trajectory, scene.trajectory)
    # Brake from 3 at 4, and then fly back from rest to rest.
    least = 0.75 + (first.trajectory(3.0)[0] + 1.125 - 2) / 3 + 0.75
    assert least * (1 - 1e-4) <= plan.trajectory.duration <= 1.03 * least


@pytest.mark.parametrize("share", [0, 1e-6, 1e-3, 1 - 1e-6, 1])
@pytest.mark.parametrize("continuity", [2, 3, 4])
def test_a_new_goal_at_or_near_rest(continuity, share):
    limits = Limits(2, 1, 4, continuity)
    scene = Scene(CORNER, [0.4, 0.7], [2.3, 2.6], trajectory=limits)
    planner = Planner(scene)
    old = (first := planner.plan()).trajectory
    plan = planner.replan(first, share * old.duration, goal=[1.5, 0.5])
    assert_flown(plan, scene)
    assert_handed_over(old, share * old.duration, plan.trajectory, limits)
    afresh = planner.plan(old(share * old.duration), [1.5, 0.5])
    assert plan.trajectory.duration <= 1.1 * afresh.trajectory.duration


def test_with_no_time_it_stops_short_of_the_obstacle_and_goes_on_later():
    scene, wall = hall(3), Box([12, 1.5, 0], [12.2, 8, 4])
    planner = Planner(scene)
    first = planner.plan()
    with pytest.warns(UserWarning, match="trajectory unknown"):
        stop = planner.replan(first, 2.0, obstacles=[wall], time_limit=0)
    assert stop.trajectory_status == "unknown"
    assert_handed_over(first.trajectory, 2.0, stop.trajectory, scene.trajectory)
    assert positions(stop.trajectory)[:, 0].max() < 11.7
    assert not stop.trajectory.velocity(stop.trajectory.duration).round(9).any()
    plan = planner.replan(stop, 0.1, obstacles=[wall])
    assert_flown(plan, scene)
    assert plan.trajectory(plan.trajectory.duration) == pytest.approx([19, 4, 2])


def test_a_plan_from_another_world_is_not_trusted(tmp_path):
    scene, ball = hall(2), Ball([12, 4], 1.0)
    gcsplan.solve(scene).save(tmp_path / "plan.json")
    other = replace(scene, world=World(scene.world.bounds, [ball], clearance=0.3))
    plan = Planner(other).replan(gcsplan.load_plan(tmp_path / "plan.json"), 1.0)
    assert_flown(plan, other)
    assert np.linalg.norm(positions(plan.trajectory) - ball.center, axis=1).min() >= 1.3 - 1e-6


def test_a_replan_runs_on_across_the_seam():
    limits = Limits(1, 1)
    ring = [Box([1, 0], [np.pi, 1]), Box([-np.pi, 0], [-1, 1])]
    scene = Scene(ring, [2, 0.5], [-2, 0.5], periodic=[0], trajectory=limits)
    planner = Planner(scene)
    first = planner.plan()
    t = 0.7 * first.trajectory.duration
    assert first.trajectory(t)[0] > np.pi
    plan = planner.replan(first, t, goal=[2, 0.2])
    assert_flown(plan, scene)
    assert_handed_over(first.trajectory, t, plan.trajectory, limits)
    assert plan.trajectory(plan.trajectory.duration) == pytest.approx([2, 0.2])


@pytest.mark.parametrize("continuity", [1, 2, 3])
def test_a_final_approach_takes_little_more_than_braking(continuity):
    scene = Scene([Box([-5, -5], [5, 5])], trajectory=Limits(2, 1, continuity=continuity))
    plan = Planner(scene).plan([0, 0], [2.2, 0], start_velocity=[2, 0])
    assert_flown(plan, scene)
    assert 2.1 * (1 - 1e-5) <= plan.trajectory.duration <= 2.2


@pytest.mark.parametrize("continuity", [1, 2])
@pytest.mark.parametrize("speed", [2.1, 3.5])
def test_a_start_that_is_too_fast_slows_to_the_limit_and_no_further(speed, continuity):
    scene = Scene([Box([-1, 0], [21, 2])], trajectory=Limits(2, 1, continuity=continuity))
    plan = Planner(scene).plan([0, 1], [15, 1], start_velocity=[speed, 0])
    assert "max_velocity" in plan.message
    least = speed + (15 - speed**2 / 2) / 2
    assert plan.trajectory.duration == pytest.approx(least, rel=0.01)
    times = np.linspace(speed - 2 + 0.1, plan.trajectory.duration, 500)
    assert np.linalg.norm(plan.trajectory.velocity(times), axis=1).max() <= 2 * (1 + 1e-5)


def test_the_state_comes_from_options_and_from_a_table(tmp_path):
    Scene(CORNER, [0.5, 0.5], [2.5, 2.5], trajectory=Limits(2, 1)).save(tmp_path / "scene.yaml")
    (tmp_path / "rows.csv").write_text("start_velocity_x,start_velocity_y\n-0.3,0.1\n")
    for words in (["solve", "--json", "--start-velocity=-0.3,0.1"], ["batch", "rows.csv"]):
        command = [sys.executable, "-m", "gcsplan", words[0], "scene.yaml", *words[1:]]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
        trajectory = gcsplan.Trajectory.from_dict(json.loads(run.stdout)["trajectory"])
        assert trajectory.velocity(0) == pytest.approx([-0.3, 0.1])


@pytest.mark.parametrize("velocity", [[1], [1, 0, 0], [np.nan, 0], "fast"])
def test_a_bad_velocity_is_named(velocity):
    with pytest.raises(InputError, match="start_velocity"):
        Planner(hall(2)).plan(start_velocity=velocity)


@pytest.mark.parametrize("t", [-0.1, 100, np.nan, "soon", None])
def test_a_bad_time_is_named(t):
    planner = Planner(hall(2))
    with pytest.raises(InputError, match="t is"):
        planner.replan(planner.plan(), t)


@pytest.mark.parametrize("seed", range(10))
def test_flights_through_a_forest_touch_no_tree(seed):
    script = runpy.run_path(ROOT / "examples" / "forest_flight.py")
    scene, trees = script["FIELD"], script["forest"](seed)
    centers, radii = np.array([t.center[:2] for t in trees]), np.array([t.radius for t in trees])
    legs = list(script["flight"](trees, time_limit=30))
    scales = sizes_of(legs[0].plan.trajectory)
    for leg, following in zip(legs, [*legs[1:], None], strict=True):
        assert_flown(leg.plan, scene, scales)
        flown = positions(leg.plan.trajectory, leg.seconds)[::40]
        assert (np.linalg.norm(flown[:, None, :2] - centers, axis=2) - radii).min() >= 0.3 - 1e-6
        if following:
            old, new = leg.plan.trajectory, following.plan.trajectory
            assert_handed_over(old, leg.seconds, new, scene.trajectory, scales)
    assert legs[-1].plan.trajectory(legs[-1].seconds) == pytest.approx(scene.goal.center)
    arrival = sum(leg.seconds for leg in legs)
    assert arrival > legs[0].plan.trajectory.duration + 1e-3, "no tree was in the way"
    knowing_all = gcsplan.solve(
        replace(scene, world=World(scene.world.bounds, trees, clearance=0.3))
    )
    assert arrival <= 1.15 * knowing_all.trajectory.duration


def test_a_replan_starts_in_the_region_that_its_trajectory_is_in():
    scene = random_scene(464)  # its trajectory runs a hair outside a flat region
    planner = Planner(scene)
    old = (first := planner.plan()).trajectory
    for t in old.knots[:-1] + 1e-3:
        ahead = np.diff(old(np.linspace(t, old.duration, 2000)), axis=0)
        plan = planner.replan(first, t, gap=1e-4)
        assert plan.lower_bound <= 1.001 * np.linalg.norm(ahead, axis=1).sum()
