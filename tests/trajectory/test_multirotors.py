"""A multirotor's thrust, tilt, body rate, vertical speeds and heading, through the planner."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BPoly
from smoothing_oracle import sampled

import gcsplan
from gcsplan import Ball, Box, InputError, Limits, Scene, To, Trajectory, Wait
from gcsplan.cli.summary import summary
from gcsplan.deadline import Deadline
from gcsplan.trajectory import Segment
from gcsplan.trajectory.compliance import binding_limits, breaches, limit_use
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.smoother import smooth

G = 9.80665
RACE = Path(__file__).parents[2] / "scenes" / "race.yaml"
HALL = [Box([-40] * 3, [40] * 3)]
SHAFT = [Box([0, 0, 0], [12, 3, 3]), Box([9, 0, 0], [12, 3, 12]), Box([9, 0, 9], [12, 14, 12])]
QUADROTOR = Limits(8, thrust=[4, 16], max_tilt=0.6, max_body_rate=3, max_climb=3, max_descent=1.5)


def shares_used(trajectory, limits):
    """From samples of scipy's polynomials; the body rate by differences of directions."""
    _, velocities, accelerations = sampled(trajectory, 3)
    thrusts = accelerations + np.array([0, 0, G])
    sizes = np.linalg.norm(thrusts, axis=-1)
    turns = np.linalg.norm(np.diff(thrusts / sizes[..., None], axis=1), axis=-1)
    values = {
        "max_velocity": np.linalg.norm(velocities, axis=-1),
        "max_tilt": np.arccos(thrusts[..., 2] / sizes),
        "max_body_rate": turns * turns.shape[1] / np.diff(trajectory.knots)[:, None],
        "max_climb": velocities[..., 2],
        "max_descent": -velocities[..., 2],
        "max_yaw_rate": np.abs(trajectory.yaw(np.linspace(0, trajectory.duration, 2000), 1)),
    }
    used = {
        key: each.max() / most for key, each in values.items() if (most := getattr(limits, key))
    }
    least, most = limits.thrust or (0, math.inf)
    return used | {"least": least / sizes.min(), "most": sizes.max() / most}


def assert_within(plan, limits):
    assert plan.trajectory is not None, plan.message
    used = shares_used(plan.trajectory, limits)
    assert max(used.values()) <= 1 + 1e-4, used


def bang_bang(distance, first, second):
    return math.sqrt(2 * distance * (1 / first + 1 / second))


@pytest.mark.parametrize(
    ("goal", "limits", "least"),
    [
        ([0, 0, 10], Limits(thrust=[4, 16]), bang_bang(10, 16 - G, G - 4)),
        ([0, 0, -10], Limits(thrust=[0, 13], max_tilt=0.5), bang_bang(10, G, 13 - G)),
        ([0, 0, 10], Limits(9, 4, max_climb=2, max_descent=1), 10 / 2 + 2 / 4),
        ([0, 0, -10], Limits(9, 4, max_climb=2, max_descent=1), 10 / 1 + 1 / 4),
    ],
)
def test_vertical_flights_take_the_closed_form(goal, limits, least):
    plan = gcsplan.solve(Scene(HALL, [0, 0, 0], goal, trajectory=replace(limits, continuity=1)))
    assert_within(plan, limits)
    assert least <= plan.trajectory.duration <= 1.01 * least


@pytest.mark.parametrize(
    ("limits", "level"),
    [
        (Limits(thrust=[0, 15]), math.sqrt(15**2 - G**2)),
        (Limits(99, max_tilt=0.4), G * math.tan(0.4)),
    ],
)
def test_level_flight_has_what_gravity_leaves(limits, level):
    floor = [Box([0, 0, 1], [20, 1, 1])]
    scene = Scene(floor, [0, 0, 1], [20, 0, 1], trajectory=replace(limits, continuity=1))
    assert gcsplan.solve(scene).trajectory.duration == pytest.approx(
        2 * math.sqrt(20 / level), 0.01
    )


@pytest.mark.parametrize("continuity", [1, 4])
@pytest.mark.parametrize(("duration", "seconds"), [(None, 30), (None, 0), (9, 30)])
def test_they_hold_in_fallbacks_and_with_a_fixed_duration(continuity, duration, seconds):
    limits = replace(QUADROTOR, continuity=continuity, duration=duration)
    waypoints = np.array([[1, 1, 1], [9, 2, 3], [10, 3, 9], [11, 13, 10.0]])
    for way in (1, -1) if duration is None else (1,):
        task = SmoothingProblem(tuple("012"), tuple(SHAFT[::way]), waypoints[::way], limits)
        trajectory, quality = smooth(task, Deadline(seconds))
        assert quality == ("optimised" if seconds else "stops")
        assert 0.7 <= max(shares_used(trajectory, limits).values()) <= 1 + 1e-4
        assert trajectory.duration == pytest.approx(duration or trajectory.duration)


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_a_replan_keeps_them_even_with_no_time(seed):
    random = np.random.default_rng(seed)
    limits = Limits(
        random.choice([None, 6]),
        thrust=[random.uniform(0, 7), random.uniform(12, 25)],
        max_tilt=random.choice([None, 0.5, 1.2]),
        max_body_rate=random.choice([None, 2, 6]),
        max_descent=random.choice([None, 2]),
        continuity=int(random.integers(2, 5)),
    )
    planner = gcsplan.Planner(Scene(HALL, trajectory=limits))
    plan = planner.plan([0, 0, 0], random.uniform(-9, 9, 3))
    for time_limit in (10, 1e-6):
        t = random.uniform(0.1, 0.9) * plan.trajectory.duration
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            new = planner.replan(plan, t, goal=random.uniform(-9, 9, 3), time_limit=time_limit)
        assert_within(new, limits)
        for order in range(3):
            old = plan.trajectory.derivative(t, order)
            assert new.trajectory.derivative(0, order) == pytest.approx(old, abs=1e-3)
        plan = new


def from_accelerations(points, duration):
    """One segment with these control points of its acceleration."""
    curve = BPoly(np.array(points, dtype=float)[:, None], [0, duration]).antiderivative(2)
    return Trajectory([Segment("", duration, curve.c[:, 0])])


@pytest.mark.parametrize(
    ("holds", "fails", "name"),
    [
        (Limits(thrust=[0.0008, 99]), Limits(thrust=[0.0012, 99]), "thrust"),
        (Limits(max_body_rate=1.001e4), Limits(max_body_rate=0.999e4), "max_body_rate"),
    ],
)
def test_a_spike_between_samples_is_found(holds, fails, name):
    # The thrust swings from one side to the other, 1 mm/s² clear of free fall, at 0.31416 s.
    spike = from_accelerations([[-3.1416, 0, 0.001 - G], [6.8584, 0, 0.001 - G]], 1.0)
    assert max(use.shares.max() for use in limit_use(spike, np.linspace(0, 1, 101), fails)) < 0.1
    assert not list(breaches(spike, holds))
    ((found, where, _),) = breaches(spike, fails)
    assert (found, where.certain) == (name, True)
    assert where.time == pytest.approx(0.31416, abs=1e-4)


def test_a_thrust_that_reverses_is_no_body_rate_of_zero():
    flip = from_accelerations([[0, 0, 0], [0, 0, -3 * G]], 1.0)
    ((_, where, _),) = breaches(flip, Limits(max_body_rate=1e6))
    assert where.time == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"thrust": [2, 9]}, "must be above gravity"),
        ({"thrust": [10, 20]}, "must be below gravity"),
        ({"thrust": [20, 4]}, "least ≤ most"),
        ({"thrust": 20}, "two numbers"),
        ({"max_tilt": 30}, "30° is 0.5236"),
        ({"max_body_rate": 0}, "must be positive"),
        ({"max_descent": 1, "goal_velocity": [0, 0, -2]}, "2 times what max_descent allows"),
        ({"start_yaw": math.nan}, "finite"),
    ],
)
def test_contradictions_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Limits(**keys)


def test_they_need_a_height():
    with pytest.raises(InputError, match="max_climb needs a third axis"):
        Scene([Box([0, 0], [1, 1])], [0, 0], [1, 1], trajectory=Limits(1, max_climb=1))
    with pytest.raises(InputError, match="point up, but it is named 'yaw'"):
        Scene(HALL, axes=["x", "y", "yaw"], trajectory=QUADROTOR)
    with pytest.raises(InputError, match="start_yaw is for a vehicle"):
        replace(gcsplan.load_scene(RACE.with_name("arm.yaml")), trajectory=Limits(start_yaw=1))


@pytest.mark.parametrize(("room", "status"), [(2.2, "impossible"), (2.6, "found")])
def test_a_fall_that_the_thrust_cannot_stop_is_proved_impossible(room, status):
    # From 5 m/s, with 15 − g to spare, it needs 2.41 m.
    limits = Limits(thrust=[0, 15], start_velocity=[0, 0, -5], continuity=1)
    scene = Scene([Box([-9, -9, -room], [9, 9, 9])], [0, 0, 0], [1, 0, 0], trajectory=limits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert gcsplan.solve(scene).trajectory_status == status


@pytest.mark.parametrize("limits", [QUADROTOR, Limits(thrust=[2, 14]), Limits(9, 5, max_climb=1)])
def test_the_bound_on_the_duration_is_true_and_knows_of_them(limits):
    plan = gcsplan.solve(Scene(SHAFT, [1, 1, 1], [11, 13, 10], trajectory=limits, cost="duration"))
    assert_within(plan, limits)
    assert 0.4 * plan.cost <= plan.lower_bound <= plan.cost


@pytest.fixture(scope="module")
def race():
    planner = gcsplan.Planner(scene := gcsplan.load_scene(RACE))
    return scene, planner, planner.plan()


def assert_faces(trajectory, visits, steps, tolerance=1e-6):
    for visit, step in zip(visits, steps, strict=True):
        way = step.face[:2] - trajectory(visit.time)[:2]
        error = math.remainder(trajectory.yaw(visit.time) - math.atan2(way[1], way[0]), math.tau)
        assert abs(error) <= tolerance


def test_the_race_is_flown_at_its_limits_and_survives_a_file(race, tmp_path):
    scene, _, plan = race
    assert_within(plan, scene.trajectory)
    assert_faces(plan.trajectory, plan.steps, scene.steps)
    assert {"thrust", "max_tilt", "max_body_rate"} <= set(binding_limits(plan.trajectory))
    assert dict(summary(plan, scene))["at its limit"].startswith("max_tilt 6")
    plan.save(tmp_path / "plan.json")
    assert gcsplan.load_plan(tmp_path / "plan.json").trajectory == plan.trajectory
    scene.save(tmp_path / "race.yaml")
    assert gcsplan.load_scene(tmp_path / "race.yaml").trajectory == scene.trajectory


@pytest.mark.parametrize("change", [{}, {"goal": [3, 3, 3]}, {"steps": [], "goal": [3, 3, 3]}])
@pytest.mark.parametrize("share", [0.3, 0.62])
def test_a_replan_carries_the_turn_on(race, change, share):
    scene, planner, plan = race
    t = share * plan.trajectory.duration
    new = planner.replan(plan, t, **change)
    assert_within(new, scene.trajectory)
    for order in (0, 1):
        assert new.trajectory.yaw(0, order) == pytest.approx(plan.trajectory.yaw(t, order))
    visits = new.steps or ()
    assert_faces(new.trajectory, visits, scene.steps[len(scene.steps) - len(visits) :])


def test_it_turns_on_the_spot_and_holds_its_heading_while_it_waits():
    steps = [Wait(1, yaw=2), To([1, 0, 0], yaw=-1, wait=2), Wait(1), Wait(0, yaw=0)]
    limits = Limits(2, 2, max_yaw_rate=1, start_yaw=0.5)
    plan = gcsplan.solve(Scene(HALL, [0, 0, 0], steps=steps, trajectory=limits))
    assert_within(plan, limits)
    flight, (first, second, _, last) = plan.trajectory, plan.steps
    assert flight.yaw([0, first.time, first.until]) == pytest.approx([0.5, 2, 2])
    assert flight.yaw(np.linspace(second.time, second.until)) == pytest.approx(-1)
    assert flight.yaw(last.time) == pytest.approx(0)
    assert 3 + 5.5 <= flight.duration <= 3 + 5.5 / 0.89  # the last turn uses the wait before it


def test_every_export_carries_the_heading(race, tmp_path):
    scene, _, plan = race
    flight = plan.trajectory
    gcsplan.export_plan(plan, tmp_path / "samples.csv", "csv")
    table = np.genfromtxt(tmp_path / "samples.csv", delimiter=",", names=True)
    assert table["yaw"] == pytest.approx(flight.yaw(table["time"]))
    last = gcsplan.export_message(plan, "ros-path")["poses"][-1]["pose"]["orientation"]
    assert 2 * math.atan2(last["z"], last["w"]) % math.tau == pytest.approx(
        flight.yaw(flight.duration) % math.tau
    )
    message = gcsplan.export_message(plan, "ros-trajectory")
    assert message["joint_names"] == ["x", "y", "z", "yaw"]
    assert message["points"][-1]["positions"][3] == pytest.approx(flight.yaw(flight.duration))

    with pytest.warns(UserWarning, match="the flight takes"):
        gcsplan.export_plan(plan, tmp_path / "pieces.csv", "crazyflie")
    rows = np.loadtxt(tmp_path / "pieces.csv", delimiter=",", skiprows=1)
    assert len(rows) <= 31 < len(flight.segments)
    assert rows[:, 0].sum() <= 1.15 * flight.duration
    poses = rows[:, 1::8]  # at the beginning of each piece
    for visit, step in zip(plan.steps, scene.steps, strict=True):
        at = np.linalg.norm(poses[:, :3] - step.place.center, axis=1) <= step.place.radius + 1e-4
        assert np.abs(poses[at, 3] - flight.yaw(visit.time)).min() <= 1e-5


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (Limits(9, 40, 100), "upside down"),
        (Limits(60, thrust=[1, 45], max_body_rate=9), "thrust of 4.[56]"),
        (Limits(2, 6), "body rate of"),
    ],
)
def test_a_flight_that_no_crazyflie_could_fly_gets_a_warning(limits, words, tmp_path):
    goal = Ball([20, 0, -20 * (words == "upside down")], 0)
    plan = gcsplan.solve(Scene(HALL, [0, 0, 0], goal, trajectory=limits))
    with pytest.warns(UserWarning, match=f"no Crazyflie can fly this.*{words}"):
        gcsplan.export_plan(plan, tmp_path / "pieces.csv", "crazyflie")
