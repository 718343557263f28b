"""One robot among movers, against closed forms and the fuzzer's own geometry."""

import dataclasses
import math
import re
import warnings

import numpy as np
import pytest

import gcsplan
from gcsplan import AnyOf, Ball, Box, InputError, Line, MovingObstacle, Planner, Scene, To, World
from gcsplan.planning.timed import flights
from tools.fuzz import movers as fuzz

LIMITS = {"max_velocity": 1, "max_acceleration": 2}


def hall(*obstacles, size=(10, 4), clearance=0.1, start=(1, 2), goal=(9, 2), **keys):
    world = World(Box([0] * len(size), size), obstacles, clearance=clearance)
    return Scene(None, start, goal, world=world, **{"trajectory": LIMITS} | keys)


def shutter(during, x=5):
    """Across the whole hall."""
    return MovingObstacle(Box([x - 0.2, 0], [x + 0.2, 4]), during=during, name="shutter")


def walker(center, velocity, radius=0.4, **motion):
    return MovingObstacle(Ball(center, radius), {"velocity": velocity} | motion, name="walker")


def least_gap(plan, mover, clearance=0.1):
    """From a ball, by dense samples until long after the arrival."""
    times = np.linspace(0, plan.trajectory.duration + 20, 20_000)
    centers = mover.obstacle.center + mover.offset(times + plan.start_time)
    distances = np.linalg.norm(plan.trajectory(times) - centers, axis=1)
    return distances.min() - mover.obstacle.radii[0] - clearance


@pytest.mark.parametrize(("opens", "arrival"), [(2, 8), (7, 11.3), (30, None)])
def test_waiting_or_going_round_is_proved(opens, arrival):
    wall = Box([4.8, 3], [5.2, 9]), Box([4.8, 0], [5.2, 1])
    door = MovingObstacle(Box([4.8, 1], [5.2, 3]), during=[0, opens])
    plan = gcsplan.solve(hall(*wall, door, size=(10, 10)), smooth=False, gap=1e-3)
    # Two tangents to the rounded corners, their arcs, and the wall's thickness.
    reach = math.hypot(3.8, 7)
    turn = math.atan2(7, 3.8) + math.asin(0.1 / reach)
    arrival = arrival or 2 * (math.sqrt(reach**2 - 0.01) + 0.1 * turn) + 0.4
    assert plan.status == "optimal"
    assert plan.lower_bound <= arrival * (1 + 1e-9) <= plan.cost * (1 + 1e-6)


def test_the_clock_starts_where_it_is_told_to():
    plan = gcsplan.solve(hall(shutter([100, 110])), smooth=False, start_time=103)
    assert (plan.start_time, plan.times[0], plan.cost) == (103, 0, pytest.approx(11.3))
    assert gcsplan.solve(hall(shutter([100, 110])), smooth=False).cost == pytest.approx(8)


def test_a_robot_arrives_only_once_its_goal_stays_free():
    plan = gcsplan.solve(hall(walker([9, -18], [0, 1])), smooth=False, gap=0.03)
    # The goal is free from 20.5 s. A straight way in from the side is clear from 20 + √½.
    assert plan.lower_bound == pytest.approx(20.5, abs=1e-5)
    assert 20.5 <= plan.cost <= 20.01 + math.sqrt(0.5)


@pytest.mark.parametrize(
    ("mover", "words"),
    [
        (walker([1, 2], [1, 0]), r"the start \[1, 2\] is taken at time 0.*'walker'"),
        (shutter([50, None], x=9), r"the goal \[9, 2\] is never free for good.*'shutter'"),
        (shutter([4.2, None]), "no motion within max_velocity"),
        (MovingObstacle(Box([9.5, 0], [9.7, 4]), {"velocity": [-0.5, 0]}), "no motion"),
    ],
)
def test_what_cannot_be_done_is_proved_and_named(mover, words):
    plan = gcsplan.solve(hall(mover))
    assert plan.status == "infeasible"
    assert re.search(words, plan.message)


def test_a_shutter_can_just_be_beaten():
    assert gcsplan.solve(hall(shutter([4.301, None])), smooth=False).cost == pytest.approx(8)
    # From rest it takes a quarter of a second more, which nothing here proves.
    with pytest.warns(UserWarning, match="trajectory unknown"):
        plan = gcsplan.solve(hall(shutter([4.301, None])), time_limit=1)
    assert plan.trajectory is None


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_trajectory_dodges_in_any_dimension(size):
    middle = [2] * (size - 1)
    mover = walker([9, *middle], [-1] + [0] * (size - 1))
    scene = hall(mover, size=[10] + [4] * (size - 1), start=[1, *middle], goal=[9, *middle])
    plan = gcsplan.solve(scene)
    assert least_gap(plan, mover) >= -1e-7
    assert 8.5 <= plan.lower_bound + 1e-6 <= plan.cost == plan.trajectory.duration < 8.8


def test_without_the_optimiser_the_robot_stops_at_each_waypoint(monkeypatch):
    monkeypatch.setattr(flights, "smooth_among", lambda *_, **__: None)
    mover = walker([9, 2], [-1, 0])
    plan = gcsplan.solve(hall(mover))
    assert "stops at each waypoint" in plan.message
    assert least_gap(plan, mover) >= -1e-7


def test_a_replan_takes_new_forecasts_and_carries_the_clock_on():
    planner = Planner(hall())
    first = planner.plan(start_time=50)
    mover = walker([9, 2], [-1, 0], start_time=52)
    second = planner.replan(first, 2.0, obstacles=[mover])
    assert second.start_time == 52
    assert least_gap(second, mover) >= -1e-7
    for order in range(3):
        was = first.trajectory.derivative(2.0, order)
        assert second.trajectory.derivative(0, order) == pytest.approx(was, abs=1e-5)
    third = planner.replan(second, 1.0, obstacles=[mover])
    assert "the rest of the old one" in third.message
    assert third.cost == pytest.approx(second.cost - 1)
    assert planner.replan(second, 0.1).trajectory.duration < second.cost - 0.1


@pytest.mark.parametrize("smooth", [False, True])
def test_a_start_that_escapes_is_not_taken_for_a_trap(smooth):
    obstacles = [Box([0, 0], [0.95, 4]), walker([9, 2], [-1, 0])]
    world = World(Box([0, 0], [10, 4]), obstacles, clearance=0.1, escape=True)
    plan = gcsplan.solve(dataclasses.replace(hall(), world=world), smooth=smooth)
    assert plan.lower_bound <= plan.cost < 8.1 + 1.2 * smooth


def test_a_start_that_is_too_fast_brakes_and_dodges():
    mover = walker([9, 2], [-1, 0])
    plan = gcsplan.solve(hall(mover), start_velocity=[1.5, 0])
    assert least_gap(plan, mover) >= -1e-7
    assert "beyond its limits" in plan.message
    # Braking to the limit gains 1/16 m on a robot that keeps to it, and stopping loses 1/4 s.
    assert plan.lower_bound <= 8 - 1 / 16 + 1 / 4 <= plan.cost < 9


def test_a_long_wait_is_proved_too():
    plan = gcsplan.solve(hall(shutter([0, 5000])), smooth=False, gap=1e-6)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(5004.3, abs=1e-3))


def test_a_stop_that_will_be_hit_says_so():
    planner = Planner(hall())
    sweeper = MovingObstacle(Box([9.5, 0], [9.7, 4]), {"velocity": [-0.5, 0]}, name="sweeper")
    with pytest.warns(UserWarning, match="only comes to rest.*'sweeper' would hit it"):
        plan = planner.replan(planner.plan(), 1.0, obstacles=[sweeper], time_limit=0)
    assert plan.trajectory_status == "unknown"
    assert not plan.trajectory.velocity(plan.trajectory.duration).any()


def test_the_goal_that_is_reached_first_is_chosen():
    scene = hall(shutter([0, 20], x=3), start=[4, 2], goal=AnyOf([[1, 2], [9, 2]]))
    plan = gcsplan.solve(scene, smooth=False)
    assert (plan.status, plan.choice, plan.cost) == ("optimal", 1, pytest.approx(5))


def test_a_goal_may_be_a_set():
    plan = gcsplan.solve(hall(shutter([0, 7]), goal=Box([8, 0], [9, 4])), smooth=False)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(10.3))


@pytest.mark.parametrize("smooth", [False, True])
def test_a_job_keeps_its_steps_among_movers(smooth):
    steps = [To([3, 3], name="gate"), To([4, 1], wait=1), Line([7, 1], speed=0.5), To([8, 3])]
    movers = [walker([4, -4], [0, 1]), walker([12, 3], [-1, 0]), walker([6, 13], [0, -1])]
    scene = hall(*movers, steps=steps)
    plan = gcsplan.solve(scene, smooth=smooth)
    times = np.linspace(0, plan.cost + 10, 20_000)
    if smooth:
        position = plan.trajectory
    else:
        position = lambda t: np.stack([np.interp(t, plan.times, x) for x in plan.waypoints.T], -1)  # noqa: E731
    for mover in movers:
        centers = mover.obstacle.center + mover.offset(times)
        assert np.linalg.norm(position(times) - centers, axis=1).min() >= 0.5 - 1e-7
    for visit, place in zip(plan.steps, ([3, 3], [4, 1], [7, 1], [8, 3]), strict=True):
        assert position(np.array([visit.time, visit.until])) == pytest.approx(
            np.array([place] * 2), abs=2e-3
        )
    rest, line = plan.steps[1:3]
    assert rest.until - rest.time == pytest.approx(1)
    assert line.time - line.straight_time >= 6 * (1 - 1e-3)
    assert "in the way" not in plan.message
    assert plan.lower_bound <= plan.cost < 22


def test_a_job_arrives_later_at_a_place_that_it_could_not_leave_in_time():
    """A bay that is swept at 6 s, and a line out of it that is shut until 10 s."""
    swept = MovingObstacle(Ball([3, 2], 0.3), during=[6, 7])
    scene = hall(swept, shutter([0, 10]), steps=[To([3, 2], wait=0), Line([9, 2])], goal=None)
    plan = gcsplan.solve(scene, smooth=False)
    assert plan.steps[0].time > 7
    assert plan.cost == pytest.approx(14.3, abs=0.01)


def test_a_replan_carries_on_with_the_line_under_way():
    mover = walker([8, -10], [0, 1])
    planner = Planner(hall(mover, steps=[To([2, 1], wait=0), Line([6, 1], speed=0.5)]))
    first = planner.plan()
    t = first.steps[1].straight_time + 2
    second = planner.replan(first, t, obstacles=[late := walker([7, -9], [0, 1])], gap=0.1)
    along = second.trajectory(np.linspace(0, second.steps[0].time, 100))
    assert np.abs(along[:, 1] - 1).max() <= 1e-3
    assert min(least_gap(second, mover), least_gap(second, late)) >= -1e-7


def test_a_saved_plan_keeps_its_clock_and_is_verified_on_it(tmp_path):
    scene = hall(shutter([100, 110]))
    for smooth in (False, True):
        gcsplan.solve(scene, start_time=103, smooth=smooth).save(tmp_path / "plan.json")
        plan = gcsplan.load_plan(tmp_path / "plan.json")
        assert plan.start_time == 103
        assert not Planner(scene).verify(plan).faults
        early = Planner(scene).verify(dataclasses.replace(plan, start_time=102))
        assert early.faults[0].bodies == ("shutter",)


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"trajectory": {"max_acceleration": 1}}, {}, "needs a max_velocity"),
        ({"trajectory": {"max_velocity": 1, "duration": 20}}, {}, "no duration"),
        ({}, {"goal_velocity": [0.5, 0]}, "stays at its goal"),
        ({}, {"method": "micp"}, "the method auto"),
        ({}, {"start_time": 1.7e9}, "not from 1970"),
    ],
)
def test_what_has_no_meaning_among_movers_is_refused(keys, options, words):
    with pytest.raises(InputError, match=words):
        gcsplan.solve(hall(shutter([0, 1]), **keys), **options)


def test_an_axis_named_time_gets_a_warning():
    with pytest.warns(UserWarning, match="motion or during"):
        Scene([Box([0, 0], [1, 1])], axes=["x", "Time"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Scene([Box([0, 0], [1, 1])], axes=["x", "theta"])


@pytest.mark.parametrize("seed", [7, 11, 20, 30, 46])
def test_random_worlds_have_free_motions_and_true_bounds(seed):
    assert fuzz.check(seed, work=100.0, with_wave=seed == 30).cost is not None
    assert fuzz.check(seed, smooth=True, with_wave=False).trajectory is not None
