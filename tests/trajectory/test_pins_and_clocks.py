"""Pinned knots, limits of one set, sets with a clock and given end states, against closed forms."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from smoothing_oracle import sampled

from gcsplan import Ball, Box, Limits, Point, Polytope
from gcsplan.deadline import Deadline
from gcsplan.trajectory.limits import NormLimit
from gcsplan.trajectory.problem import SmoothingProblem, Stretch, slowed
from gcsplan.trajectory.smoother import smooth

USUAL = Limits(2, 1)
ROOM = Box([-30, -30], [30, 30])


def problem(waypoints, sets=None, limits=USUAL, **more):
    sets = sets or (ROOM,) * (len(waypoints) - 1)
    names = tuple(map(str, range(len(sets))))
    return SmoothingProblem(names, tuple(sets), np.array(waypoints, dtype=float), limits, **more)


def optimum(task):
    trajectory, quality = smooth(task, Deadline())
    assert quality == "optimised"
    assert task.fault(trajectory) == ""
    return trajectory


def time_at(trajectory, waypoint):
    return sum(each.duration for each in trajectory.segments if int(each.region) < waypoint)


def tube(begin, end, width):
    """A box round the line, in any dimension."""
    axes = np.linalg.qr(np.column_stack([end - begin, np.eye(len(end))]))[0].T
    normals = np.vstack([axes, -axes])
    return Polytope(normals, np.maximum(normals @ begin, normals @ end) + width)


@pytest.mark.parametrize(
    "pin", [Point([3, 0]), Ball([3, 0.2], 0.2), Box([3, -1], [3, 0]), Ball([3, 0], 0)]
)
@pytest.mark.parametrize("repeats", [1, 2])
def test_a_pin_on_the_way_costs_nothing(pin, repeats):
    pins = dict.fromkeys(range(1, repeats + 1), pin)
    trajectory = optimum(problem([[0, 0], *[[3, 0]] * repeats, [10, 0]], pins=pins))
    assert 7 <= trajectory.duration <= 7.1
    assert all(pin.contains(trajectory(time_at(trajectory, k)), 1e-6) for k in pins)


def test_a_pin_off_the_way_is_passed_without_stopping():
    # With a limit on each axis, y goes out and back in 2 · 2 s while x needs just as long.
    limits = Limits(max_acceleration=[1, 1], continuity=1)
    trajectory = optimum(problem([[0, 0], [2, 1], [4, 0]], None, limits, pins={1: Point([2, 1])}))
    assert 4 <= trajectory.duration <= 4.02
    assert trajectory.velocity(time_at(trajectory, 1)) == pytest.approx([2, 0], abs=0.05)


@pytest.mark.parametrize("seconds", [math.inf, 0])
def test_a_speed_limit_holds_in_its_set_alone(seconds):
    pins, slow = {1: Point([4, 0]), 2: Point([6, 0])}, {1: (NormLimit("speed", 1, 0.25),)}
    task = problem([[0, 0], [4, 0], [6, 0], [10, 0]], pins=pins, local_limits=slow)
    trajectory = smooth(task, Deadline(seconds))[0]
    times = np.linspace(time_at(trajectory, 1), time_at(trajectory, 2), 200)
    assert np.linalg.norm(trajectory.velocity(times), axis=1).max() <= 0.25
    least = 8 + 2 * (2 + 1.75 + 0.25**2 / 4)  # each side: up to 2, a moment there, down to 0.25
    assert least <= trajectory.duration <= least * (1.01 if seconds else 1.5)


@pytest.mark.parametrize(("dimension", "count"), [(3, 150), (7, 40)])
def test_a_seam_of_thin_sets_is_followed_at_its_speed(dimension, count):
    angles = np.linspace(0, 2, count + 1)[:, None]
    seam = 0.5 * np.sin(angles + np.arange(dimension))
    waypoints = np.vstack([seam[0] - 1, seam, seam[-1] + 1])
    room = Box([-3] * dimension, [3] * dimension)
    sets = [room, *(tube(a, b, 1e-3) for a, b in itertools.pairwise(seam)), room]
    slow = dict.fromkeys(range(1, count + 1), (NormLimit("speed", 1, 0.1),))
    pins = {1: Point(seam[0]), count + 1: Point(seam[-1])}
    trajectory = optimum(problem(waypoints, sets, Limits(2, 5), pins=pins, local_limits=slow))
    length = np.linalg.norm(np.diff(seam, axis=0), axis=1).sum()
    taken = time_at(trajectory, count + 1) - time_at(trajectory, 1)
    assert taken == pytest.approx(length / 0.1, rel=0.01)


def test_a_door_that_opens_late_is_passed_at_full_speed():
    sets = [Box([-1, -1, 0], [5, 1, 99]), Box([5, -1, 8], [11, 1, 99])]
    task = problem([[0, 0], [5, 0], [10, 0]], sets, times=np.array([0, 8, 10.5]))
    trajectory = optimum(task)
    assert trajectory(np.linspace(0, 8, 99))[:, 0].max() <= 5 + 1e-6
    assert 11.5 <= trajectory.duration <= 11.6
    assert task.fault(slowed(trajectory, 0.999)).startswith("it leaves region 1")


def test_a_door_that_closes_too_soon_gives_no_trajectory():
    sets = [Box([-1, -1, 0], [5, 1, 3]), Box([5, -1], [11, 1])]
    task = problem([[0, 0], [5, 0], [10, 0]], sets, times=np.array([0, 2.5, 5]))
    assert smooth(task, Deadline())[0] is None  # it needs 3.5 s


def test_it_follows_a_slow_leader():
    behind = Polytope([[1, 0, -0.5], *np.eye(3), *-np.eye(3)], [1, 11, 1, 99, 1, 1, 0])
    trajectory = optimum(problem([[0, 0], [10, 0]], [behind], times=np.array([0, 18.0])))
    times = np.linspace(0, trajectory.duration, 500)
    assert (trajectory(times)[:, 0] <= 1 + times / 2 + 1e-6).all()
    # It touches the leader at the leader's speed, ⅛ before the goal, and brakes for ½ s.
    assert 18.25 <= trajectory.duration <= 18.3


def test_it_steps_aside_and_comes_back():
    sets = [Box([-3, -3, 0], [3, 3, 4]), Box([-3, 1, 4], [3, 3, 5]), Box([-3, -3, 5], [3, 3, 99])]
    task = problem([[0, 0], [0, 1], [0, 1], [0, 0]], sets, times=np.array([0, 4, 5, 6.0]))
    trajectory = optimum(task)
    assert trajectory(np.linspace(4, 5, 50))[:, 1].min() >= 1 - 1e-6
    assert 5 + math.sqrt(2) <= trajectory.duration <= 5 + 2


@pytest.mark.parametrize("seconds", [math.inf, 0])
def test_a_stretch_takes_its_time_and_the_rest_does_not(seconds):
    pins = {1: Point([4, 0]), 2: Point([6, 0])}
    task = problem([[0, 0], [4, 0], [6, 0], [10, 0]], pins=pins, stretches=(Stretch(1, 2, 6.0),))
    trajectory = smooth(task, Deadline(seconds))[0]
    assert time_at(trajectory, 2) - time_at(trajectory, 1) == pytest.approx(6, rel=1e-3)
    assert trajectory.duration <= 6 + 2 * (3.5 if seconds else 7.5)


def test_a_part_of_an_optimum_can_be_found_again_from_its_end_states():
    whole = optimum(problem([[0, 0], [5, 3], [10, 0]], pins={1: Point([5, 3])}))
    times = 1.0, time_at(whole, 1)
    first, last = (np.array([whole.derivative(t, k) for k in range(3)]) for t in times)
    part = optimum(problem([first[0], last[0]], state=first, end_state=last))
    assert sampled(part)[:3, -1, -1] == pytest.approx(last, abs=1e-6)
    assert part.duration == pytest.approx(times[1] - times[0], rel=0.01)


def test_the_final_check_sees_pins_local_limits_and_stretches():
    task = problem([[0, 0], [4, 0], [10, 0]], pins={1: Point([4, 0])})
    good = optimum(task)
    for change, fault in [
        ({"pins": {1: Ball([4, 0.1], 0.09)}}, "it misses the pin at waypoint 1"),
        ({"pins": {1: Box([3, -1, 5], [5, 1, 6])}}, "it misses the pin at waypoint 1"),
        ({"local_limits": {1: (NormLimit("speed", 1, 1.9),)}}, "it exceeds speed"),
        ({"stretches": (Stretch(0, 1, 3.1),)}, "it is too quick from waypoint 0 to 1"),
        ({"end_state": np.eye(3, 2, -2)}, "it has the wrong derivative 2 at an end"),
    ]:
        assert replace(task, **change).fault(good) == fault


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_random_pins_are_passed_sooner_than_by_stopping(seed):
    random = np.random.default_rng(seed)
    waypoints = np.cumsum(random.normal(size=(6, 2)) * random.choice([0.01, 1, 3], (6, 1)), axis=0)
    pins = {k: Ball(waypoints[k], random.choice([0, 0.01, 0.5])) for k in range(1, 5)}
    limits = Limits(2, 1, random.choice([None, 3]), int(random.integers(1, 5)))
    task = problem(waypoints, None, limits, pins=pins)
    trajectory = optimum(task)
    assert all(pin.contains(trajectory(time_at(trajectory, k)), 1e-6) for k, pin in pins.items())
    assert trajectory.duration < smooth(task, Deadline(0))[0].duration
