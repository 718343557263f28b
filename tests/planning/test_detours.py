"""A blocked trajectory is mended in a window, and a search that a tick cannot finish goes on."""

import gc
import itertools
import pickle
import threading

import numpy as np
import pytest
from flight_oracle import assert_flown, assert_handed_over, assert_within_limits, sizes_of

from gcsplan import Ball, Box, Limits, Planner, Scene, To, World
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.suspension import Suspended

pytestmark = pytest.mark.filterwarnings("ignore:trajectory unknown")


def hall(dimension, obstacles=(), continuity=2, **more):
    world = World(Box([0] * dimension, [40, 8, 4][:dimension]), obstacles, clearance=0.3)
    start, goal = [1, 4, 2][:dimension], [39, 4, 2][:dimension]
    limits = Limits(3, 4, 20 if continuity > 1 else None, continuity)
    return Scene(world=world, start=start, goal=goal, trajectory=limits, **more)


def gaps(points, obstacle):
    if isinstance(obstacle, Ball):
        return np.linalg.norm(points - obstacle.center, axis=1) - obstacle.radius
    return np.linalg.norm(points - points.clip(obstacle.lower, obstacle.upper), axis=1)


def assert_clear(trajectory, obstacles, until=None):
    points = trajectory(np.linspace(0, trajectory.duration if until is None else until, 1500))
    assert min(gaps(points, each).min() for each in obstacles) >= 0.3 - 1e-6


@pytest.mark.parametrize(("dimension", "continuity"), [*itertools.product([2, 3], [1, 2, 3])])
def test_a_detour_changes_only_a_window_and_its_plan_is_true(dimension, continuity):
    random = np.random.default_rng([dimension, continuity])
    posts = [Ball([x, 4 + random.normal(0, 0.4), 2][:dimension], 0.6) for x in (8, 33)]
    planner = Planner(scene := hall(dimension, posts, continuity))
    old = (first := planner.plan()).trajectory
    t, balls = random.uniform(0.1, 1), [Ball(old(random.uniform(0.4, 0.6) * old.duration), 0.2)]
    plan = planner.replan(first, t, obstacles=balls)
    new = plan.trajectory
    assert "with a detour" in plan.message
    assert_flown(plan, scene)
    assert_handed_over(old, t, new, scene.trajectory)
    assert_clear(new, posts + balls)
    times = np.linspace(0, 2, 50)
    assert new(times) == pytest.approx(old(t + times), abs=1e-9)
    assert new(new.duration - times) == pytest.approx(old(old.duration - times), abs=1e-9)

    searched = planner.replan(first, t, obstacles=balls, gap=1e-4)
    assert searched.trajectory.duration <= new.duration <= 1.03 * searched.trajectory.duration
    assert plan.lower_bound == plan.world_bound <= searched.cost
    legs = np.linspace(plan.waypoints[:-1], plan.waypoints[1:], 200)
    assert plan.cost == pytest.approx(np.linalg.norm(legs[-1] - legs[0], axis=1).sum())
    assert (
        min(gaps(legs.reshape(-1, dimension), each).min() for each in posts + balls) >= 0.3 - 1e-6
    )
    assert len(set(plan.path)) == len(plan.path)
    for segment in new.segments:
        assert all(plan.regions[segment.region].contains(x, 1e-6) for x in segment.control_points)


def test_two_blockages_far_apart_get_a_window_each():
    planner = Planner(scene := hall(3))
    old = (first := planner.plan()).trajectory
    balls = [Ball([x, 4, 2], 0.2) for x in (8, 32)]
    plan = planner.replan(first, 0.0, obstacles=balls)
    assert "with a detour" in plan.message
    assert_flown(plan, scene)
    assert_clear(plan.trajectory, balls)
    assert plan.trajectory(old.duration / 2)[1:] == pytest.approx([4, 2])


def test_a_way_round_that_is_long_is_compared_with_a_whole_search():
    planner, walls = Planner(scene := hall(2)), [Box([20, 1], [20.2, 8]), Box([23, 0], [23.2, 7])]
    first = planner.plan()
    one = planner.replan(first, 1.0, obstacles=walls[:1])
    assert_clear(one.trajectory, walls[:1])
    full_speed = 3 / 4 + (3 / 20) ** 0.5  # the seconds to reach it
    assert one.trajectory.duration <= 1.03 * (first.trajectory.duration - 1) + 0.75 * full_speed
    both = planner.replan(first, 1.0, obstacles=walls)
    assert_flown(both, scene)
    assert_clear(both.trajectory, walls)
    assert both.method != "replan"


def test_a_blocked_goal_is_not_mended():
    planner = Planner(hall(2))
    plan = planner.replan(planner.plan(), 1.0, obstacles=[Ball([39, 4], 0.2)])
    assert (plan.status, plan.trajectory) == ("infeasible", None)


@pytest.fixture
def counting_clock(monkeypatch):
    """Each look at the clock takes a hundredth of a second, whatever the machine does."""
    looks = itertools.count()
    monkeypatch.setattr(CLOCK, "now", lambda: next(looks) / 100)


TICK = 0.5  # fifty looks
SLALOM = [Box([x, 2 * (k % 2)], [x + 0.2, 6 + 2 * (k % 2)]) for k, x in enumerate(range(14, 28, 3))]


def ticks(planner, plan, step=0.02, sensed=lambda tick, planner: planner, **options):
    """The plans up to the first that arrives, each checked against what is known by then."""
    plans, scales, options = (
        [plan],
        sizes_of(plan.trajectory),
        {"goal": [39, 4], "time_limit": TICK} | options,
    )
    for tick in range(60):
        planner, t = sensed(tick, planner), min(step, plans[-1].trajectory.duration)
        plans.append(planner.replan(plans[-1], t, **options))
        old, new = (each.trajectory for each in plans[-2:])
        assert_handed_over(old, t, new, planner.scene.trajectory, scales)
        assert_within_limits(new, planner.scene.trajectory)
        assert_clear(new, planner.scene.world.obstacles)
        if plans[-1].trajectory_status == "found" or plans[-1].status == "infeasible":
            return plans[1:]
    raise AssertionError(plans[-1].message)


def cruising(**more):
    """At full speed towards a goal before the slalom."""
    planner = Planner(hall(2)).with_obstacles(SLALOM)
    return planner, planner.replan(planner.plan(goal=[13, 4], **more), 1.5)


@pytest.mark.parametrize("step", [0.02, 0.5])  # it is still braking, or at rest, when that ends
def test_a_search_goes_on_while_the_vehicle_brakes_and_the_map_grows(counting_clock, step):
    planner, plan = cruising()

    def sensed(tick, planner):
        return planner.with_obstacles([Ball([8 + tick % 3, 0.5 + tick / 30], 0.05)])

    plans = ticks(planner, plan, step, sensed)
    assert len(plans) > 2
    assert "goes on" in plans[0].message
    assert_flown(last := plans[-1], planner.scene)
    assert last.trajectory(last.trajectory.duration) == pytest.approx([39, 4])
    moving = last.trajectory.velocity(np.linspace(0.1, last.trajectory.duration - 0.5, 500))
    assert np.linalg.norm(moving, axis=1).min() > 0.01, "it stops for no reason"
    assert last.trajectory.duration < 1.1 * planner.replan(plans[-2], 0.0).trajectory.duration
    assert last.lower_bound <= planner.plan(last.trajectory(0.0)).cost * (1 + 1e-3)


def test_what_appears_on_the_way_that_is_being_worked_out_is_avoided(counting_clock):
    planner, plan = cruising()
    ball = Ball(planner.plan([5.5, 4]).trajectory(2.0), 0.3)

    def sensed(tick, planner):
        return planner.with_obstacles([ball] * (tick == 1))

    assert_clear(ticks(planner, plan, 0.5, sensed)[-1].trajectory, [ball])


def test_a_job_is_searched_for_over_ticks_too(counting_clock):
    planner, plan = cruising()
    waiting = planner.replan(plan, 0.1, goal=[39, 4], steps=[To([37, 6])], time_limit=TICK)
    assert waiting.trajectory_status == "unknown"
    last = ticks(planner, waiting, 0.5, time_limit=3 * TICK)[-1]
    assert last.trajectory(last.steps[0].time) == pytest.approx([37, 6], abs=1e-6)


def test_a_search_is_given_up_for_a_new_goal_and_leaves_no_thread(counting_clock):
    planner, plan = cruising()
    waiting = planner.replan(plan, 0.1, goal=[39, 4], time_limit=TICK)
    waiting = planner.replan(waiting, 0.1, time_limit=TICK)
    thread = waiting._search.work._thread
    assert thread.is_alive()
    copy = pickle.loads(pickle.dumps(waiting))
    assert ticks(planner, copy, 0.5)[-1].trajectory_status == "found"
    back = ticks(planner, waiting, 0.5, goal=[2, 4])[-1].trajectory
    assert back(back.duration) == pytest.approx([2, 4])
    thread.join(20)
    assert not thread.is_alive()


def test_a_trajectory_made_in_haste_is_improved_further_on(counting_clock, monkeypatch):
    planner = Planner(hall(2, SLALOM))
    best = planner.plan().trajectory.duration
    with monkeypatch.context() as patch:
        patch.setattr("gcsplan.trajectory.smoother.fastest", lambda *_: None)
        plan = planner.plan()
    slow, flown = plan.trajectory.duration, 0.0
    assert slow > 1.2 * best
    for _ in range(25):
        plan, flown = planner.replan(plan, 0.02, time_limit=0.3), flown + 0.02
        assert_flown(plan, planner.scene)
    assert flown + plan.trajectory.duration < (slow + best) / 2


def test_suspended_work_runs_only_in_its_slices_and_ends_with_its_owner(counting_clock):
    done, threads = [], []

    def work(clock):
        threads.append(threading.current_thread())
        deadline = Deadline(1000, clock.now)
        while not deadline.expired and len(done) < 40:
            done.append(None)
        return 1 / (len(done) - 40)

    suspended = Suspended(work)
    assert suspended.resume(Deadline(0.5)) is None
    assert 0 < (count := len(done)) < 40
    threads[0].join(0.02)
    assert len(done) <= count + 1
    with pytest.raises(ZeroDivisionError):
        suspended.resume(Deadline(50))
    assert len(threads) == 1

    done.clear()
    assert Suspended(work).resume(Deadline(0.5)) is None
    gc.collect()
    threads[1].join(20)
    assert not threads[1].is_alive()
    assert len(done) < 40
