"""`Trajectory` and `Limits` as values."""

import numpy as np
import pytest
from random_corridors import corner_plan

import gcsplan
from gcsplan import InputError, Limits, Trajectory
from gcsplan.trajectory import Segment

# (t², t) for 2 s, then a straight line at the velocity reached.
CURVE = Trajectory(
    [Segment("a", 2, [[0, 0], [0, 1], [4, 2]]), Segment("b", 0.5, [[4, 2], [6, 2.5]])]
)


def test_values_and_derivatives():
    assert CURVE(1.5) == pytest.approx([2.25, 1.5])
    assert CURVE.velocity([1.5, 2.25]) == pytest.approx(np.array([[3, 1], [4, 1]]))
    assert CURVE.acceleration([1, 2]) == pytest.approx(np.array([[2, 0], [0, 0]]))
    assert not CURVE.derivative(1, 9).any()
    assert CURVE(np.zeros((3, 4))).shape == (3, 4, 2)


def test_outside_its_times_it_holds_still():
    assert CURVE([-1, np.inf]).tolist() == [[0, 0], [6, 2.5]]
    assert not CURVE.velocity([-1, 3]).any()


@pytest.mark.parametrize(
    ("dt", "times"), [(1, [0, 1, 2, 2.5]), (1.25, [0, 1.25, 2.5]), (9, [0, 2.5])]
)
def test_samples_include_the_end_once(dt, times):
    sampled, positions = CURVE.sample(dt)
    assert sampled.tolist() == times
    assert positions.tolist() == CURVE(times).tolist()


def test_scipy_evaluates_the_same_curve():
    times, polynomial = np.linspace(0, 2.5, 24), CURVE.to_bpoly()
    assert polynomial(times) == pytest.approx(CURVE(times))
    assert polynomial.derivative()(times) == pytest.approx(CURVE.velocity(times))


def test_the_plan_file_keeps_every_bit(tmp_path):
    limits = Limits([2, 1], 1, start_velocity=[0.1, 0])
    plan = corner_plan(limits)
    plan.save(tmp_path / "plan.json")
    loaded, times = gcsplan.load_plan(tmp_path / "plan.json").trajectory, np.linspace(0, 5, 99)
    assert (loaded, loaded.limits) == (plan.trajectory, limits)
    assert (loaded.acceleration(times) == plan.trajectory.acceleration(times)).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: CURVE("soon"), "a time must be a number"),
        (lambda: CURVE(np.nan), "a time must be a number"),
        (lambda: CURVE.derivative(0, -1), "whole number"),
        (lambda: CURVE.sample(0), "dt must be positive"),
        (lambda: CURVE.sample(1e-12), "choose a larger one"),
        (lambda: Trajectory([]), "at least one segment"),
        (lambda: Trajectory.from_dict(CURVE.to_dict() | {"duration": 9}), "add up to 2.5"),
        (lambda: Trajectory.from_dict(CURVE.to_dict() | {"limits": {"speed": 1}}), "keys"),
        (lambda: Trajectory(CURVE.segments, Limits([1, 1, 1])), "dimension 3"),
        (lambda: Limits(max_velocity=0), "must be positive"),
        (lambda: Limits(continuity=5), "1, 2, 3 or 4"),
        (lambda: Limits(1, goal_velocity=[2, 0]), "2 times what max_velocity allows"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()
