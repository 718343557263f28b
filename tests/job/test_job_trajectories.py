"""One trajectory through a job's steps, and replans in the middle of it."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from job_oracle import assert_done, assert_within_limits

import gcsplan
from gcsplan import AnyOf, AnyOrder, Ball, Box, Limits, Line, Planner, Scene, To, Wait, World, solve
from gcsplan.planning.tasks import timing

LIMITS = Limits(max_velocity=2, max_acceleration=2)
HALL = [Box([-1, -3], [13, 5])]
PILLAR = Box([5, 1.5], [6, 2.5], name="pillar")
FREE = shapely.box(-0.9, -2.9, 12.9, 4.9) - shapely.box(5, 1.5, 6, 2.5).buffer(0.0999)
STEPS = (
    To(Ball([2, 0], 0.3), name="gate"),
    To([4, -1], wait=1, name="rest"),
    Line([[8, -1], [8, 1]], speed=1, tolerance=0.05, name="scan"),
    AnyOrder([To([2, 3], name="west"), To(AnyOf([[10, 3], [12, -2]]), name="east")]),
    To([0, 2], approach=[1, 0], speed=0.5, name="dock"),
)


@pytest.fixture(scope="module")
def planner():
    world = World(HALL[0], [PILLAR], clearance=0.1)
    return Planner(Scene(world=world, start=[0, 0], steps=STEPS, trajectory=LIMITS))


@pytest.fixture(scope="module")
def first(planner):
    return planner.plan()


def visit(plan, name):
    return next(each for each in plan.steps if each.name == name)


def test_a_whole_job_stops_only_where_it_is_told_to(planner, first):
    assert first.status == "optimal"
    assert_done(first, planner.scene.steps, FREE)
    assert [each.name for each in first.steps] == ["gate", "rest", "scan", "east", "west", "dock"]
    moving = [visit(first, name).time for name in ("gate", "east", "west")]
    speeds = first.trajectory.velocity([*moving, visit(first, "dock").straight_time])
    assert np.linalg.norm(speeds, axis=1).min() > 0.2
    assert first.trajectory(visit(first, "dock").straight_time) == pytest.approx([1, 2], abs=1.1e-3)


def test_waypoints_in_a_row_cost_no_time():
    """Speeding up and slowing down take 1 s each, and 10 m are left to cruise."""
    steps = [To([x, 0]) for x in (1, 3.5, 7, 7, 11.5)]
    plan = solve(Scene(HALL, [0, 0], [12, 0], steps=steps, trajectory=LIMITS))
    assert plan.trajectory.duration == pytest.approx(7, rel=0.02)
    assert plan.steps[2].time == plan.steps[3].time == pytest.approx(4, rel=0.02)


def test_a_line_keeps_its_speed_and_the_rest_of_the_job_does_not():
    steps = [To([3, 0]), Line(by=[4, 0], speed=0.5), Wait(2)]
    plan = solve(Scene([Ball([5, 0], 7)], [0, 0], [10, 0], steps=steps, trajectory=LIMITS))
    assert_done(plan, plan._query.steps)
    assert plan.steps[1].time - plan.steps[0].time == pytest.approx(8.125, rel=0.01)
    assert np.abs(plan.trajectory.velocity(plan.steps[0].time / 2)).max() > 1.9


def test_a_blocked_line_is_infeasible_only_if_its_tolerance_cannot_help(planner):
    through = planner.plan([4, 2], steps=[Line([7, 2], name="cut")])
    assert through.status == "infeasible"
    assert through.message.startswith("step 'cut': its line meets obstacle 'pillar' near [4.")
    grazing = planner.plan([4, 2.59], steps=[Line([7, 2.59], tolerance=0.05)])
    assert grazing.status == "unknown"


def test_a_job_that_only_waits():
    plan = solve(Scene(HALL, [0, 0], steps=[Wait(1.5), To([0, 0], wait=0.5)], trajectory=LIMITS))
    assert (plan.status, plan.cost, plan.trajectory.duration) == ("optimal", 0, 2)
    assert [(each.time, each.until) for each in plan.steps] == [(0, 1.5), (1.5, 2)]


def test_a_fixed_duration_includes_the_waits():
    scene = Scene(HALL, [0, 0], [8, 0], steps=[To([2, 2], wait=3)])
    plan = solve(replace(scene, trajectory=replace(LIMITS, duration=20)))
    assert plan.trajectory.duration == pytest.approx(20)
    assert_done(plan, plan._query.steps)


def test_the_duration_as_the_cost_has_a_true_bound():
    scene = Scene(HALL, [0, 0], [12, 0], steps=[To([6, 0], wait=3)], trajectory=LIMITS)
    plan = solve(replace(scene, cost="duration"))
    assert plan.cost == plan.trajectory.duration == pytest.approx(11, rel=0.02)
    assert 9 <= plan.lower_bound <= 11


def test_moving_ends():
    scene = Scene(HALL, [0, 0], [9, 0], steps=[To([4, 2])], trajectory=LIMITS)
    plan = solve(scene, start_velocity=[-1, 0], goal_velocity=[1, 1])
    ends = plan.trajectory.velocity([0, plan.trajectory.duration])
    assert ends == pytest.approx(np.array([[-1, 0], [1, 1]]), abs=1e-5)
    waiting = solve(scene, start_velocity=[1, 0], steps=[Wait(1), To([4, 2])])
    assert_done(waiting, waiting._query.steps)
    assert waiting.steps[0].time >= 0.5  # to brake


def test_the_final_check_knows_of_steps(monkeypatch):
    real = timing.SmoothingProblem
    monkeypatch.setattr(timing, "SmoothingProblem", lambda *given, **_: real(*given))
    with pytest.warns(UserWarning, match="step '0' misses its place"):
        plan = solve(Scene(HALL, [0, 0], [9, 0], steps=[To([4, 3])], trajectory=LIMITS))
    assert plan.trajectory is None


@pytest.mark.parametrize("from_file", [False, True])
def test_a_replan_with_nothing_new_keeps_the_rest(planner, first, tmp_path, from_file):
    plan, names = first, [each.name for each in first.steps]
    for _ in range(7):
        if from_file:
            plan.save(tmp_path / "plan.json")
            plan = gcsplan.load_plan(tmp_path / "plan.json")
        t, old = first.trajectory.duration / 7.3, plan
        plan = planner.replan(old, t, time_limit=0 if from_file else 30)
        assert plan.trajectory.duration == pytest.approx(old.trajectory.duration - t)
        assert [each.name for each in plan.steps] == [e.name for e in old.steps if e.until > t]
        assert plan.lower_bound <= plan.cost
        assert_done(plan, plan._query.steps, FREE)
    assert [each.name for each in plan.steps] == names[-1:]


@pytest.mark.parametrize(("name", "share"), [("gate", 0.5), ("rest", 1.1), ("scan", 0.4)])
def test_a_replan_goes_round_a_new_obstacle_and_does_what_is_left(planner, first, name, share):
    step = visit(first, name)
    begin = max([0, *(each.until for each in first.steps if each.until < step.time)])
    t, ball = begin + share * (step.time - begin), Ball([10, 3], 0.4)
    plan = planner.replan(first, t, obstacles=[ball])
    assert plan.trajectory_status == "found"
    assert plan.steps[0].name == name
    assert visit(plan, "east").choice == 1
    assert plan.trajectory.velocity(0) == pytest.approx(first.trajectory.velocity(t), abs=1e-5)
    assert_done(plan, plan._query.steps, FREE - shapely.Point(10, 3).buffer(0.499))
    if name == "rest":
        assert plan.steps[0].until == pytest.approx(step.until - t)


def test_a_line_that_is_cut_off_is_taken_up_again(planner, first):
    scan = visit(first, "scan")
    with pytest.warns(UserWarning, match="only comes to rest"):
        stopped = planner.replan(first, scan.straight_time + 2, obstacles=[Ball([8, 0], 0.2)])
    assert "step 'scan'" in stopped.message
    assert not stopped.trajectory.velocity(stopped.trajectory.duration).any()
    assert_within_limits(stopped.trajectory)
    again = planner.replan(stopped, stopped.trajectory.duration)
    assert [each.name for each in again.steps] == ["scan", "east", "west", "dock"]
    assert_done(again, again._query.steps, FREE)
    corner = np.linalg.norm(again.trajectory.sample(0.002)[1] - [8, -1], axis=1).min()
    assert corner <= 0.051


def test_a_replan_can_be_given_other_steps(planner, first):
    plan = planner.replan(first, 1.0, goal=[0, 0], steps=[])
    assert plan.steps is None
    assert plan.trajectory(math.inf) == pytest.approx([0, 0])
    assert_within_limits(plan.trajectory, FREE)


def test_a_replan_among_listed_regions_starts_where_the_vehicle_is():
    corner = Planner(Scene([Box([0, 0], [6, 1]), Box([5, 0], [6, 6])], trajectory=LIMITS))
    plan = corner.plan([0.5, 0.5], steps=[To([5.5, 5]), To([5.5, 3])])
    for t in (plan.steps[0].time - 0.5, 1.0, math.inf, math.inf):
        t, old = min(t, plan.trajectory.duration), plan
        plan = corner.replan(old, t, gap=1e-3)
        assert plan.trajectory(0) == pytest.approx(old.trajectory(t))
        assert plan.trajectory(math.inf) == pytest.approx([5.5, 3])


def test_corners_that_were_cut_do_not_raise_a_replans_bound():
    # The vehicle leaves the line too fast to turn to the near goal before the far one is nearer.
    zigzag = Line([[1, 2], [2, -2], [3, 2], [4, -2], [4, 0], [12, 0]], tolerance=0.5)
    goals = np.array([[12, -2], [12.3, -1.98]])
    scene = Scene(
        regions=[Box([-5, -5], [20, 5])],
        start=[0, 0],
        steps=[zigzag],
        goal=AnyOf(goals.tolist()),
        trajectory=Limits(max_velocity=3, max_acceleration=1),
    )
    planner = Planner(scene)
    old = planner.plan()
    t = old.steps[0].time + 0.2
    near, far = np.linalg.norm(goals - old.trajectory(t), axis=1)
    plan = planner.replan(old, t)
    assert plan.lower_bound <= min(near, far) + 1e-9
    assert far < near
    assert plan.status == "feasible"


def test_a_line_that_was_left_in_braking_is_rejoined():
    bend = Line([[4, 0], [4, 4]], name="bend", tolerance=0.3)
    world = World(Box([-2, -2], [9, 9]))
    planner = Planner(Scene(world=world, start=[0, 0], steps=[bend], trajectory=LIMITS))
    old = planner.plan()
    times, points = old.trajectory.sample(0.01)[:2]
    t = times[np.argmax(points[:, 1] > 0.65)]  # it is still swinging out of the bend
    with pytest.warns(UserWarning, match="only comes to rest"):
        stopped = planner.replan(old, t, obstacles=[Ball([4, 3], 0.2)])
    assert stopped.trajectory(stopped.trajectory.duration)[0] > 4.25
    back = planner.replan(stopped, stopped.trajectory.duration)
    assert "goes back" in back.message
    for plan in back, planner.replan(back, back.steps[0].straight_time / 2, goal=[0, 4]):
        (done,) = plan.steps
        on_line = plan.trajectory(np.linspace(done.straight_time, done.time))
        line = shapely.LineString([[0, 0], [4, 0], [4, 4]])
        assert shapely.distance(line, shapely.points(on_line)).max() <= 0.3
        assert on_line[-1] == pytest.approx([4, 4])
