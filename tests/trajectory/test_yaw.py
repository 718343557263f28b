"""The heading's curve, and the time that a trajectory leaves for it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcsplan import Ball, Box, InputError, Limits, Trajectory
from gcsplan.deadline import Deadline
from gcsplan.trajectory import Segment
from gcsplan.trajectory.compliance import breaches
from gcsplan.trajectory.cutting import remainder
from gcsplan.trajectory.problem import SmoothingProblem, slowed
from gcsplan.trajectory.smoother import smooth
from gcsplan.trajectory.yaw import EFFICIENCY, Turning, with_yaw


def hovering(durations):
    return [Segment("", each, np.zeros((2, 2))) for each in durations]


def assert_smooth_within(trajectory, most):
    """By differences of the heading itself."""
    times = np.linspace(0, trajectory.duration, 4001)
    assert np.abs(np.diff(trajectory.yaw(times)) / np.diff(times)).max() <= most * (1 + 1e-9)
    before, after = (trajectory.yaw(trajectory.knots[1:-1] + shift, 1) for shift in (-1e-11, 0))
    assert before == pytest.approx(after, abs=1e-5)
    assert trajectory.yaw(trajectory.duration, 1) == pytest.approx(0, abs=1e-9)


def test_with_time_to_spare_a_turn_is_the_cubic_the_shorter_way_round():
    trajectory = Trajectory(with_yaw(hovering([1, 2, 1]), Turning(3.0, {3: -3.0}), 0.0, 9.0))
    shares = np.linspace(0, 1, 9)
    expected = 3 + (math.tau - 6) * shares**2 * (3 - 2 * shares)
    assert trajectory.yaw(4 * shares) == pytest.approx(expected)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_any_turn_fits_the_time_that_is_left_for_it(seed):
    random = np.random.default_rng(seed)
    turns, most = random.uniform(-3, 3, 4), 10 ** random.uniform(-1, 1)
    durations, headings, rate = [], {}, most * random.choice([-1, 0, 0.3, 1])
    for turn, angle in zip(turns, turns.cumsum(), strict=True):
        shares = 10 ** random.uniform(-3, 0, random.integers(1, 5))
        seconds = abs(turn) / (EFFICIENCY * most) * random.choice([1.0001, 1.2, 3])
        durations += (shares * seconds / shares.sum()).tolist()
        headings[len(durations)] = angle
    trajectory = Trajectory(with_yaw(hovering([*durations, 1]), Turning(0, headings), rate, most))
    assert_smooth_within(trajectory, most)
    assert trajectory.yaw(trajectory.knots[[*headings]]) == pytest.approx(turns.cumsum())
    assert (trajectory.yaw(0), trajectory.yaw(0, 1)) == pytest.approx((0, rate))


@pytest.mark.parametrize("durations", [[5], [0.1, 0.1], [0.2, 3, 1]])
def test_a_turn_with_nowhere_to_go_dies_away(durations):
    trajectory = Trajectory(with_yaw(hovering(durations), Turning(1.0, {}), -2.0, 2.0))
    assert (trajectory.yaw(0), trajectory.yaw(0, 1)) == pytest.approx((1, -2))
    assert_smooth_within(trajectory, 2.0)


@pytest.mark.parametrize("seconds", [math.inf, 0])
def test_the_flight_slows_only_where_the_turn_needs_it(seconds):
    # Past a mast at close range: the angles depend much on where the balls are passed.
    waypoints, mast = np.array([[0, 0], [20, 0], [22, 0], [42, 0.0]]), np.array([21, 0.6])
    turning, limits = Turning(0.0, {1: mast, 2: mast}), Limits(4, 4, max_yaw_rate=0.5)
    pins = {k: Ball(waypoints[k], 0.4) for k in (1, 2)}
    sets = (Box([-9, -9], [50, 9]),) * 3
    task = SmoothingProblem(tuple("012"), sets, waypoints, limits, pins=pins, turning=turning)
    flight = smooth(task, Deadline(seconds))[0]
    knots = task.places(flight).searchsorted([1, 2]).tolist()
    flight = Trajectory(with_yaw(flight.segments, Turning(0, dict.fromkeys(knots, mast)), 0, 0.5))
    assert_smooth_within(flight, 0.5)
    times = flight.knots[knots]
    ways = mast - flight(times)
    assert flight.yaw(times) == pytest.approx(np.arctan2(ways[:, 1], ways[:, 0]))
    if seconds:
        assert np.diff(times) <= 1.3 * np.diff(flight.yaw(times)) / 0.5
        assert times[0] <= 6.1


def test_the_heading_survives_files_and_cuts():
    whole = Trajectory(with_yaw(hovering([1, 2]), Turning(0.0, {2: 2.0}), 0.0, None))
    assert Trajectory.from_dict(whole.to_dict()).yaw(1.7) == whole.yaw(1.7) > 0
    assert Trajectory(remainder(whole, 1.5)).yaw(0.2) == pytest.approx(whole.yaw(1.7))
    document = whole.to_dict()
    del document["segments"][1]["yaw"]
    with pytest.raises(InputError, match="yaw is missing"):
        Trajectory.from_dict(document)
    plain = Trajectory(hovering([1]))
    assert (plain.has_yaw, plain.yaw(0.5), plain.yaw([0, 1]).shape) == (False, 0, (2,))


def test_the_judge_sees_a_turn_that_is_too_quick():
    whole = Trajectory(with_yaw(hovering([2]), Turning(0.0, {1: 2.0}), 0.0, None))
    limits = Limits(max_yaw_rate=1.5)  # the cubic's peak
    assert not list(breaches(whole, limits))
    ((name, found, _),) = breaches(slowed(whole, 0.99), limits)
    assert (name, found.time) == ("max_yaw_rate", pytest.approx(0.99 * 0.9, abs=1e-3))
