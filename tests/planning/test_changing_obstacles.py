"""`Planner.with_obstacles`: a map that grows and shrinks, and plans that follow it."""

import gc
import math
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from flight_oracle import assert_flown, assert_handed_over

import gcsplan
from gcsplan import Ball, Box, InputError, Limits, MovingObstacle, Planner, PointCloud, Scene, World

GANTRY = """<robot name="gantry"><link name="base"/><link name="beam"/>
<link name="cart"><collision><geometry><sphere radius="0.3"/></geometry></collision></link>
<joint name="x" type="prismatic"><parent link="base"/><child link="beam"/><axis xyz="1 0 0"/>
<limit lower="0" upper="20" velocity="3" effort="1"/></joint>
<joint name="y" type="prismatic"><parent link="beam"/><child link="cart"/><axis xyz="0 1 0"/>
<limit lower="0" upper="8" velocity="3" effort="1"/></joint></robot>"""
KINDS = ["plane", "space", "periodic", "arm"]


def hall(kind, *obstacles):
    """In each kind, something of radius 0.3 goes from x = 1 to x = 19 along y = 4."""
    limits, ends = Limits(3, 4), ([1, 4], [19, 4])
    if kind == "arm":
        robot = gcsplan.Robot.from_string(GANTRY)
        return Scene(None, *ends, robot=robot, world=World(obstacles=obstacles), trajectory=limits)
    if kind == "space":
        world = World(Box([0, 0, -0.4], [20, 8, 0.4]), obstacles, clearance=0.3)
        return Scene(None, [1, 4, 0], [19, 4, 0], world=world, trajectory=limits)
    lower, upper = ([0, 1], [20, 1 + math.tau]) if kind == "periodic" else ([0, 0], [20, 8])
    world = World(Box(lower, upper), obstacles, clearance=0.3)
    return Scene(None, *ends, world=world, trajectory=limits, periodic=[1] * (kind == "periodic"))


def place(kind, x, y):
    return [x, y, 0][: 3 if kind in ("space", "arm") else 2]


def gap(plan, points, until=None):
    """The least distance from the trajectory to the points."""
    times = np.linspace(0, plan.trajectory.duration if until is None else until, 1500)
    flown = plan.trajectory(times)[:, None]
    size = min(flown.shape[2], np.shape(points)[-1])
    return np.linalg.norm(flown[..., :size] - np.atleast_2d(points)[:, :size], axis=2).min()


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_is_kept_mended_and_improved_as_obstacles_come_and_go(kind):
    empty = Planner(hall(kind))
    first = empty.plan()
    aside, ahead = Ball(place(kind, 10, 6.5), 0.5), Ball(place(kind, 12, 4.1), 1.2, name="crate")
    one = empty.with_obstacles([aside])
    kept = one.replan(first, 0.5)
    assert kept.method == "replan"
    assert kept.trajectory.duration == pytest.approx(first.trajectory.duration - 0.5)

    two = one.with_obstacles([ahead])
    assert two.scene.world.obstacles == (aside, ahead)
    assert one.scene.world.obstacles == (aside,)
    for old in (kept, first):  # its parent's plan, and its grandparent's
        around = two.replan(old, 0.5)
        assert_flown(around, two.scene)
        assert_handed_over(old.trajectory, 0.5, around.trajectory, two.scene.trajectory)
        assert gap(around, ahead.center) >= 1.5 - 1e-6
    assert gap(two.plan(), ahead.center) >= 1.5 - 1e-6
    assert gap(one.plan(), ahead.center) < 0.2

    for gone in ("crate", ahead, pickle.loads(pickle.dumps(ahead))):
        freed = two.with_obstacles(remove=[gone])
        assert freed.scene.world.obstacles == (aside,)
    straight = freed.replan(around, 0.1)
    assert straight.cost < around.cost - 0.3
    assert straight.trajectory.duration <= around.trajectory.duration - 0.1


@pytest.mark.parametrize("kind", KINDS)
def test_no_point_is_forgotten_by_a_sliding_window(kind):
    random, planner = np.random.default_rng(0), Planner(hall(kind))
    posts = np.array([place(kind, 4 + 0.5 * k, 4 + random.normal(0, 0.6)) for k in range(24)])
    for post in posts:
        window = planner.scene.world.obstacles
        scan = PointCloud(post + random.uniform(-0.01, 0.01, (40, len(post))))
        planner = planner.with_obstacles([scan], window[:-12])
    scans = planner.scene.world.obstacles
    assert len(scans) == 13
    assert gap(planner.plan(), np.vstack([each.points for each in scans])) >= 0.299
    for at, post in enumerate(posts):
        start = post[: planner.scene.dimension]
        is_near = np.linalg.norm(posts[11:] - post, axis=1).min() < 0.28
        assert ("the start" in planner.survey(start).reason) == is_near, at


def test_a_siblings_plan_is_checked_against_what_it_never_saw():
    base = Planner(hall("space"))
    ball = Ball([12, 4, 0], 0.5)
    left, right = base.with_obstacles([Ball([5, 7, 0], 0.5)]), base.with_obstacles([ball])
    assert gap(right.replan(left.plan(), 0.5), ball.center) >= 0.8 - 1e-6


def test_plans_and_planners_that_were_pickled_apart_still_know_each_other():
    base = Planner(hall("space")).with_obstacles([Ball([5, 7, 0], 0.5)])
    plan = pickle.loads(pickle.dumps(base.plan()))
    twin = pickle.loads(pickle.dumps(base))
    assert twin.replan(plan, 0.5).method == "replan"
    # Each process adds its own second obstacle.
    theirs = base.with_obstacles([Ball([5, 1, 0], 0.5)]).replan(plan, 0.1)
    ball = Ball([12, 4, 0], 0.5)
    assert gap(twin.with_obstacles([ball]).replan(theirs, 0.1), ball.center) >= 0.8 - 1e-6


@pytest.mark.parametrize("kind", ["plane", "space"])
def test_a_long_line_of_planners_holds_on_to_none_of_them(kind):
    planner = Planner(hall(kind))
    plan, ball, earlier = planner.plan(), Ball(place(kind, 3, 7), 0.1), []
    planner = planner.with_obstacles([ball])
    size = len(pickle.dumps(planner))
    for step in range(1100):  # more than Python's limit on recursion
        earlier += [weakref.ref(planner._kind), weakref.ref(ball)] if step % 100 == 0 else []
        old, ball = ball, Ball(place(kind, 3 + step / 100, 7), 0.1)
        planner = planner.with_obstacles([ball], [old])
    del old
    gc.collect()
    assert not any(each() for each in earlier)
    assert len(pickle.dumps(planner)) < size + 40_000
    assert planner.replan(plan, 1.0).method == "replan"


def test_threads_may_change_one_planner_at_once():
    base = Planner(hall("space"))
    first = base.plan()

    def fly(x):
        planner = base
        for y in np.linspace(3.2, 4.8, 9):
            planner = planner.with_obstacles([PointCloud([[x, y, 0]], radius=0.1)])
        return planner.replan(first, 0.2)

    with ThreadPoolExecutor(4) as pool:
        for x, plan in zip((7, 9, 11, 13), pool.map(fly, (7, 9, 11, 13)), strict=True):
            assert gap(plan, [[x, y] for y in np.linspace(3.2, 4.8, 9)]) > 0.38


def test_what_is_removed_behind_the_vehicle_causes_no_search():
    behind, beside = Ball([2, 7, 0], 0.5), Ball([12, 4, 0], 1.0)
    planner = Planner(hall("space", behind, beside))
    first = planner.plan()
    assert planner.with_obstacles(remove=[behind]).replan(first, 2.0).method == "replan"
    better = planner.with_obstacles(remove=[beside]).replan(first, 0.5)
    assert better.cost == pytest.approx(np.linalg.norm(first.trajectory(0.5) - [19, 4, 0]))
    assert better.world_bound <= better.cost


def test_movers_come_and_go():
    planner = Planner(hall("plane", Ball([5, 7], 0.5)))
    first = planner.plan()
    door = MovingObstacle(Box([10, 0], [10.2, 8], name="door"), during=[0, 6])
    shut = planner.with_obstacles([door])
    waiting = shut.replan(first, 0.1)
    assert waiting.trajectory(5.89)[0] <= 9.7 + 1e-6
    post = Ball([15, 4], 0.5)
    around = shut.with_obstacles([post]).replan(waiting, 0.1)
    assert around.trajectory(5.79)[0] <= 9.7 + 1e-6
    assert gap(around, post.center) >= 0.8 - 1e-6
    opened = shut.with_obstacles(remove=["door"])
    assert opened.replan(waiting, 0.1).trajectory.duration < waiting.trajectory.duration - 1
    assert opened.plan().cost == pytest.approx(18)  # a length again, and not a time


def test_messages_count_obstacles_as_the_new_scene_does():
    balls = [Ball([x, 4], 0.5) for x in (5, 10, 15)]
    for kind in ("plane", "periodic"):
        planner = Planner(hall(kind, *balls[:2])).with_obstacles(balls[2:], balls[:1])
        for index, x in enumerate((10, 15)):
            words = planner.plan([x, 4]).message.replace("'", "")
            assert f"inside obstacle {index}" in words


def test_the_changed_scene_can_be_saved(tmp_path):
    planner = Planner(hall("plane")).with_obstacles([Box([9, 0], [10, 6], name="wall")])
    planner.scene.save(tmp_path / "scene.yaml")
    afresh = gcsplan.solve(gcsplan.load_scene(tmp_path / "scene.yaml"))
    assert planner.plan().cost == pytest.approx(afresh.cost, rel=5e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"remove": ["twin"]}, "2 separate obstacles are named 'twin'"),
        ({"remove": ["tabel"]}, "no obstacle named 'tabel'.*table"),
        ({"remove": [Ball([1, 1], 0.1)]}, "not among the scene's obstacles"),
        ({"remove": [0]}, "not a int"),
        ({"add": Ball([1, 1], 0.1)}, "add must be a list"),
        ({"add": [Ball([1, 1, 1], 0.1)]}, "has dimension 3"),
        ({"add": [np.zeros((5, 2))]}, "an obstacle is a"),
    ],
)
def test_a_bad_change_is_refused(arguments, words):
    named = [Ball([x, 7], 0.2, name=name) for x, name in ((3, "twin"), (9, "twin"), (6, "table"))]
    with pytest.raises(InputError, match=words):
        Planner(hall("plane", *named)).with_obstacles(**arguments)


def test_only_worlds_have_obstacles():
    with pytest.raises(InputError, match="a regions scene has no obstacles"):
        Planner(Scene([Box([0, 0], [1, 1])])).with_obstacles([Ball([0, 0], 0.1)])
    with pytest.raises(InputError, match="periodic axes cannot have"):
        Planner(hall("periodic")).with_obstacles([MovingObstacle(Ball([5, 5], 1), during=[0, 1])])


def test_a_scan_that_shows_the_arm_is_filtered_where_the_arm_then_is():
    planner = Planner(replace(hall("arm"), world=None))
    plan, seen = planner.plan(), []
    for x in (8, 14):
        here = np.append(plan.trajectory(0.3), 0.31)
        seen.append([x, plan.trajectory(np.linspace(0, 6, 99))[:, 1].mean(), 0])
        planner = planner.with_obstacles([PointCloud([here, seen[-1]], 0.05, self_filter=0.02)])
        plan = planner.replan(plan, 0.3)
        assert plan.trajectory_status == "found"
        assert gap(plan, seen) >= 0.35 - 1e-6
