"""The fastest trajectory, against closed forms and on awkward routes."""

import math
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_corridors import CORNER, corner_plan, random_scene
from smoothing_oracle import assert_valid

import gcsplan
from gcsplan import Ball, Box, Ellipsoid, Limits, Scene
from gcsplan.deadline import Deadline
from gcsplan.planning.certified import named
from gcsplan.planning.motion.smoothing import smoothed
from gcsplan.regions.route import Route
from gcsplan.trajectory import Segment, Trajectory
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from tools.generators import regions as generators

USUAL = Limits(max_velocity=2, max_acceleration=1)


def solved(regions, start, goal, limits=USUAL, **more):
    plan = gcsplan.solve(Scene(regions, start, goal, trajectory=limits, **more))
    assert_valid(plan, limits)
    assert plan.message == ""
    return plan.trajectory


def smooth_route(route, limits, deadline):
    """The trajectory along a route of free sets, and what the plan would say of it."""
    free = SimpleNamespace(certify=lambda route, *_: route)
    passage = smoothed(free, None, route, limits, deadline)
    return Trajectory(named(passage)), "; ".join(passage.notes)


def route_of(plan):
    return Route(plan.path, tuple(plan.regions.values()), plan.waypoints, plan.cost)


@pytest.mark.parametrize(
    ("length", "limits", "least"),
    [
        (10, Limits(2, 1, continuity=1), 10 / 2 + 2),
        (10, Limits(2, 1, continuity=2), 10 / 2 + 2),
        (10, Limits(2, 1, continuity=4), 10 / 2 + 2),
        (1, Limits(2, 1), 2),
        (5000, Limits(2, 1), 5000 / 2 + 2),
        (10, Limits(2, 1, 2), 10 / 2 + 2 + 1 / 2),
        (10, Limits(max_velocity=2), 10 / 2),
        (9, Limits(max_acceleration=1), 6),
        (2, Limits(max_jerk=1), 4),
        (10, Limits([2, 0.01], [1, 0.01]), 10 / 2 + 2),
        (10, Limits(2, 1, start_velocity=[2, 0]), 10 / 2 + 1),
        (10, Limits(2, 1, continuity=4, start_velocity=[2, 0], goal_velocity=[2, 0]), 10 / 2),
        (10, Limits(2, 1, start_velocity=[-1, 0]), 1 + 10.5 / 2 + 2),
    ],
)
def test_straight_runs_are_near_the_physical_limit(length, limits, least):
    trajectory = solved([Box([-1, -1], [length + 1, 1])], [0, 0], [length, 0], limits)
    assert least * (1 - 1e-6) <= trajectory.duration <= least * 1.05


def test_each_axis_has_its_own_limit():
    # Either axis alone needs 2 / 1 + 1 / 1 seconds, so in the open they move together.
    limits = Limits([1, 1], [1, 1], continuity=1)
    assert 3 <= solved([Box([0, 0], [2, 2])], [0, 0], [2, 2], limits).duration <= 3.03


@pytest.mark.parametrize("width", [0, 1e-12, 1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("continuity", [1, 2, 4])
def test_a_sliver_is_crossed_at_full_speed(width, continuity):
    regions = [Box([-1, 0], [5, 1]), Box([5, 0], [5 + width, 1]), Box([5 + width, 0], [11, 1])]
    limits, pairs = replace(USUAL, continuity=continuity), [("0", "1"), ("1", "2")]
    assert 7 <= solved(regions, [0, 0.5], [10, 0.5], limits, connections=pairs).duration <= 7.35


@pytest.mark.parametrize(
    ("regions", "start", "goal"),
    [
        ([Box([0, 0], [1, 1]), Box([1, 1], [2, 2])], [0, 0], [2, 2]),
        ([Ball([0, 0], 1), Ball([2, 0], 1)], [-0.5, 0], [2.5, 0]),
        ([Ellipsoid([0, 0], [2, 0.01]), Ellipsoid([3, 0], [1.5, 0.5])], [-1, 0], [4, 0]),
    ],
)
def test_a_point_of_contact_needs_no_stop(regions, start, goal):
    length = math.dist(start, goal)
    least = 2 * math.sqrt(length) if length < 4 else length / 2 + 2
    assert least <= solved(regions, start, goal).duration <= 1.05 * least


def test_flat_regions_at_right_angles_need_one():
    regions = [Box([0, 0], [1, 0]), Box([1, 0], [1, 1])]
    assert 4 <= solved(regions, [0, 0], [1, 1]).duration <= 4.2


@pytest.mark.parametrize(("scale", "shift"), [(1, 5e6), (1e-5, 0), (1e6, 0)])
def test_units_and_origin_do_not_matter(scale, shift):
    regions = [Box(each.lower * scale + shift, each.upper * scale + shift) for each in CORNER]
    start, goal = (np.full(2, place * scale + shift) for place in (0.5, 2.5))
    moved = solved(regions, start, goal, Limits(2 * scale, scale))
    assert moved.duration == pytest.approx(corner_plan(USUAL).trajectory.duration, rel=0.01)


def test_start_equal_to_goal():
    assert solved(CORNER, [1, 1], [1, 1]).duration <= 1e-3
    # Moving, it has to brake for 1 s and come back ½ in √2 s.
    turning = solved(CORNER, [1, 0.5], [1, 0.5], replace(USUAL, start_velocity=[1, 0]))
    assert 1 + math.sqrt(2) <= turning.duration <= 1.05 * (1 + math.sqrt(2))


def test_a_periodic_axis_runs_on_without_a_jump():
    scene = Scene([Box([-math.pi, 0], [math.pi, 1])], [3, 0.5], [-3, 0.5], periodic=[0])
    trajectory = gcsplan.solve(replace(scene, trajectory=USUAL)).trajectory
    assert trajectory(trajectory.duration) == pytest.approx([2 * math.pi - 3, 0.5])
    assert trajectory.duration == pytest.approx(2 * math.sqrt(2 * math.pi - 6), rel=0.05)


def test_neighbours_may_be_copies_of_one_region():
    sets = (Box([0, 0], [1, 1]), Box([1, 0], [2, 1]))
    route = Route(("turn", "turn"), sets, np.array([[0, 0.5], [1, 0.5], [2, 0.5]]), 2)
    trajectory, message = smooth_route(route, USUAL, Deadline())
    assert (message, trajectory.duration) == ("", pytest.approx(2 * math.sqrt(2), rel=0.05))


@pytest.mark.parametrize("make", [generators.maze, generators.building, generators.blobs])
def test_continuous_acceleration_costs_under_five_percent(make):
    planned = gcsplan.solve(make(1), smooth=False, gap=0.05)
    durations = []
    for limits in (replace(USUAL, continuity=1), USUAL):
        trajectory, message = smooth_route(route_of(planned), limits, Deadline())
        assert_valid(replace(planned, trajectory=trajectory), limits)
        assert message == ""
        durations.append(trajectory.duration)
    assert durations[1] <= 1.05 * durations[0]


def test_hundreds_of_regions_in_a_row():
    count = 300
    cells = tuple(Box([k, 0], [k + 1, 1]) for k in range(count))
    waypoints = np.column_stack([np.arange(count + 1.0), np.full(count + 1, 0.5)])
    route = Route(tuple(map(str, range(count))), cells, waypoints, count)
    trajectory = smooth_route(route, USUAL, Deadline())[0]
    assert count / 2 + 2 <= trajectory.duration <= 1.01 * (count / 2 + 2)


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_from_rest_there_is_always_a_valid_trajectory(seed):
    scene = random_scene(seed)
    assert_valid(gcsplan.solve(scene, gap=0.01), scene.trajectory)


@pytest.mark.parametrize("seed", [73, 110, 155, 222, 236])
def test_badly_conditioned_scenes_still_beat_stopping(seed):
    scene = random_scene(seed)
    plan = gcsplan.solve(scene, gap=0.01)
    hurried = smooth_route(route_of(plan), scene.trajectory, Deadline(0))[0]
    assert plan.message == ""
    assert plan.trajectory.duration < 0.97 * hurried.duration


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_with_no_time_the_trajectory_stops_at_each_waypoint(seed):
    scene = random_scene(seed)
    plan = gcsplan.solve(scene, smooth=False, gap=0.5)
    trajectory = smooth_route(route_of(plan), scene.trajectory, Deadline(0))[0]
    assert_valid(replace(plan, trajectory=trajectory), scene.trajectory)


def test_the_message_says_why_it_stops():
    route, deadline = route_of(corner_plan(USUAL)), Deadline()
    message = smooth_route(route, USUAL, Deadline(0))[1]
    assert message == "smoothing ran out of time, so the trajectory stops at each waypoint"
    with deadline.catching_interrupt():
        signal.raise_signal(signal.SIGINT)
        assert "interrupted" in smooth_route(route, USUAL, deadline)[1]


def test_stopping_is_no_shortfall_where_it_is_fastest():
    assert corner_plan(Limits([2, 1], continuity=1)).message == ""


def test_missing_limits_are_assumed_and_reported():
    plan = corner_plan(None)
    assert_valid(plan, Limits(1, 1))
    assert "speed and acceleration to 1" in plan.message


COLD_AND_WARM = """
import sys
from random_corridors import CORNER, corner_plan
import gcsplan

limits = gcsplan.Limits(2, 1, continuity=1)
cold = corner_plan(limits).trajectory
print("numba" in sys.modules)
scene = gcsplan.Scene(CORNER, [0.5, 0.5], [2.5, 2.5], trajectory=limits)
hurried = gcsplan.solve(scene, time_limit=1.9).trajectory
print("numba" in sys.modules, cold == hurried == corner_plan(limits).trajectory)
"""


def test_python_and_machine_code_give_the_very_same_trajectory():
    # However slow this machine is, Python must do the first plan.
    script = "from gcsplan.kernels import tiered; tiered._spent[0] = -1e9" + COLD_AND_WARM
    paths = os.pathsep.join(sys.path)
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": paths},
    )
    assert done.stdout.split() == ["False", "True", "True"], done.stderr


def test_the_knots_can_follow_the_switches_of_the_jerk():
    # A sequence of conic programs reaches 9.117 s, and pieces twice as long lose 1.5%.
    scene = gcsplan.load_scene(Path(__file__).parents[2] / "scenes" / "drone.yaml")
    assert gcsplan.solve(scene).trajectory.duration < 9.12


def test_the_final_check_sees_each_kind_of_fault():
    plan = corner_plan(USUAL)
    task, good = SmoothingProblem(plan.path, CORNER, plan.waypoints, USUAL), plan.trajectory
    first, *rest = good.segments
    shortcut = Segment("hall", 100, plan.waypoints[[0, 0, 0, -1, -1, -1]])
    assert task.fault(good) == ""
    assert task.fault(Trajectory([shortcut])) == "it leaves region hall"
    assert task.fault(Trajectory([first])) == "it misses the start or the goal"
    assert task.fault(slowed(good, 0.99)) == "it exceeds max_acceleration"
    dawdling = Trajectory([replace(first, duration=2 * first.duration), *rest])
    assert task.fault(dawdling) == "derivative 1 jumps"
    moving = replace(task, limits=replace(USUAL, start_velocity=[1, 0]))
    assert moving.fault(good) == "it has the wrong velocity at an end"


def test_fans_of_wedges_round_door_posts():
    # Five walls with a door each, high and low in turn. The clearance rounds every post.
    walls = [Box([2 * k, 1 - k % 2], [2 * k + 1, 4 - k % 2]) for k in range(1, 6)]
    world = gcsplan.World(Box([0, 0], [13, 4]), walls, clearance=0.4)
    plan = gcsplan.solve(Scene(world=world, start=[1, 2], goal=[12, 2], trajectory=Limits(1.5, 1)))
    assert_valid(plan, Limits(1.5, 1))
    assert "smoothing" not in plan.message
    assert plan.trajectory.duration < 1.5 * plan.cost
