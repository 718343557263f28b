"""What can be asked of an arm: goals of every kind, costs, carried objects and limits."""

import dataclasses
import json
import pickle
import shutil

import numpy as np
import pytest
import yaml
from arm_oracle import SCENES, Oracle, assert_free, box, joint, link, sphere, urdf

import gcsplan
from gcsplan import Ball, Box, InputError, Pose, Scene, World, solve
from gcsplan.trajectory import Segment
from tools.generators.sensed import OCCUPIED, octomap_bytes

FORWARD = [0, 0.7071, 0, 0.7071]
HOME = [-1.2, -0.4, 1.8, 0, 1.2, 0]


@pytest.fixture(scope="module")
def shelf():
    return gcsplan.Planner(gcsplan.load_scene(SCENES / "arm.yaml"))


def oracle_of(scene, obstacles=None, attached=()):
    obstacles = scene.world.obstacles if obstacles is None else obstacles
    return Oracle(scene.robot, obstacles, scene.robot._srdf.exempt, scene.world.clearance, attached)


@pytest.fixture
def gantry(tmp_path):
    """A ball of radius 0.1 on two slides: its joint space is the plane."""
    parts = [link("floor"), link("bridge"), link("head", (sphere(0.1),))]
    parts += [
        joint("x", "prismatic", "floor", "bridge", axis=(1, 0, 0)),
        joint("y", "prismatic", "bridge", "head", axis=(0, 1, 0), velocity=1),
    ]
    world = World(obstacles=[gcsplan.Cylinder([0, 0.1, 0], 0.35, 1, name="post")], clearance=0.05)
    return Scene(
        robot=gcsplan.Robot(urdf(tmp_path, *parts)), world=world, start=[-2, 0], goal=[2, 0]
    )


def round_the_post(side):
    far = np.hypot(2, 0.1)
    return 2 * (np.sqrt(far**2 - 0.25) + 0.5 * (np.arcsin(0.5 / far) + side * np.arctan(0.05)))


def test_the_path_round_a_post_is_tangents_and_an_arc(gantry):
    seen = []
    plan = solve(gantry, progress=lambda *both: seen.append(both))
    assert round_the_post(-1) <= plan.cost <= 1.003 * round_the_post(-1)
    assert (plan.status, plan.lower_bound, plan.world_bound, plan.axes) == (
        "feasible",
        4,
        4,
        ("x", "y"),
    )
    assert (seen[0], seen[-1]) == ((None, 4), (pytest.approx(plan.cost), 4))
    assert "need not be free" in plan.message
    assert "no file gives a max_acceleration for each joint" in plan.message


@pytest.mark.parametrize("sensor", ["octomap", "cloud"])
def test_a_sensed_wall_is_passed_at_its_nearer_end(gantry, sensor, tmp_path):
    """The wall is x = 0 from y = -0.2 to 0.6, and the head keeps 0.15 from its edge."""
    if sensor == "octomap":
        cells = octomap_bytes(np.full((1, 8, 4), OCCUPIED), (0, -2, -2), 0.1, "bt")
        (tmp_path / "wall.bt").write_bytes(cells)
        wall, thickness = gcsplan.OctoMap(tmp_path / "wall.bt", "free"), 0.1
    else:
        points = np.mgrid[0:1, -0.2:0.6:81j, -0.2:0.2:41j].reshape(3, -1).T
        wall, thickness = gcsplan.PointCloud(points), 0
    world = World(obstacles=[wall], clearance=0.05)
    plan = solve(dataclasses.replace(gantry, world=world, goal=[2 + thickness, 0]))
    far = np.hypot(2, 0.2)
    shortest = 2 * (np.sqrt(far**2 - 0.15**2) + 0.15 * (np.arcsin(0.15 / far) + np.arctan(0.1)))
    assert shortest + thickness <= plan.cost <= 1.003 * (shortest + thickness)
    flown = plan.trajectory(np.linspace(0, plan.trajectory.duration, 5000))
    nearest = flown.clip([0, -0.2], [thickness, 0.6])
    assert np.linalg.norm(flown - nearest, axis=1).min() >= 0.15 - 1e-4


def test_routes_go_round_each_side(gantry):
    costs = [plan.cost for plan in gcsplan.Planner(gantry).routes(2, smooth=False)]
    assert costs == pytest.approx([round_the_post(-1), round_the_post(1)], rel=4e-3)


def test_time_is_that_of_the_slowest_joint(gantry):
    """x takes 2 s at full speed, which leaves y the time to go round."""
    plan = solve(dataclasses.replace(gantry, cost="time"), smooth=False)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(2, rel=1e-4))


def test_weights_price_the_detour(gantry):
    plan = solve(dataclasses.replace(gantry, weights=[1, 3]), smooth=False)
    assert 2 * np.hypot(2, 1.2) <= plan.cost <= 1.02 * 2 * np.hypot(2, 1.2)


def test_a_straight_move_is_optimal(gantry):
    plan = solve(gantry, goal=[-2, 1])
    assert (plan.status, plan.cost, len(plan.waypoints)) == ("optimal", 1, 2)
    assert solve(gantry, goal=[-2, 0]).cost == 0
    assert solve(gantry, goal=Box([-1.5, -1], [-1, 1])).cost == 0.5


def test_an_end_in_collision_names_both_bodies(gantry):
    assert solve(gantry, goal=[0, 0]).message == "at the goal, head collides with post"
    plan = solve(gantry, start=[0.48, 0.1])
    assert plan.status == "infeasible"
    assert plan.message == (
        "at the start, head is 0.03 from post, nearer than the clearance of 0.05; "
        "set world.escape: true to let it leave"
    )
    assert solve(gantry, start=[0.5, 0.1], time_limit=0.2).status != "infeasible"


def test_rounding_past_a_limit_is_planned_and_more_is_refused(gantry):
    plan = solve(gantry, start=[-3.000003, 0], goal=[-3, 1])
    assert (plan.waypoints[0, 0], "moved by 3e-06 to within the limits of x" in plan.message) == (
        -3,
        True,
    )
    with pytest.raises(InputError, match=r"y is 3\.001, outside its limits"):
        solve(gantry, goal=[0, 3.001])


def test_bounds_hold_the_arm_in(gantry):
    """Below the post the head no longer fits."""
    world = World(Box([-3, -0.5, -1], [3, 3, 1]), gantry.world.obstacles, clearance=0.05)
    plan = solve(dataclasses.replace(gantry, world=world), smooth=False)
    assert plan.cost == pytest.approx(round_the_post(1), rel=4e-3)


def test_a_continuous_joint_takes_the_short_way_unless_that_is_blocked(tmp_path):
    parts = (
        link("base"),
        link("arm", (sphere(0.1), (1, 0, 0))),
        joint("turn", "continuous", "base", "arm"),
    )
    planner = gcsplan.Planner(Scene(robot=gcsplan.Robot(urdf(tmp_path, *parts))))
    plan = planner.plan([3], [-3])
    assert (plan.status, plan.waypoints[-1, 0]) == ("optimal", pytest.approx(2 * np.pi - 3))
    plan = planner.plan([2.5], [-2.5], obstacles=[Ball([-1, 0, 0], 0.1)])
    assert (plan.cost, plan.lower_bound) == pytest.approx((5, 2 * np.pi - 5))


def test_a_base_may_stand_on_a_table_but_not_in_it(tmp_path):
    parts = (
        link("base", (box(0.2, 0.2, 0.1), (0, 0, 0.05))),
        link("arm", (sphere(0.05), (0.5, 0, 0.3))),
        joint("turn", "revolute", "base", "arm"),
    )
    robot = gcsplan.Robot(urdf(tmp_path, *parts))
    for top, status in ((0, "optimal"), (1e-4, "infeasible")):
        world = World(obstacles=[Box([-1, -1, -1], [1, 1, top], name="table")])
        assert solve(Scene(robot=robot, world=world), start=[0], goal=[1]).status == status
    robot = gcsplan.Robot(robot.urdf, allow=[("table", "base")])
    assert solve(Scene(robot=robot, world=world), start=[0], goal=[1]).status == "optimal"


def test_the_shipped_arm_reaches_its_pose_within_its_limits(shelf):
    plan, scene = shelf.plan(), shelf.scene
    oracle, times = oracle_of(scene), np.linspace(0, plan.trajectory.duration, 2000)
    assert_free(plan, oracle, 0.02)
    reached = oracle.pose(plan.waypoints[-1], "tool")
    assert np.linalg.norm(reached[:3, 3] - scene.goal.position) <= 1e-4
    assert np.abs(reached - scene.goal.matrix).max() <= 1e-3
    assert (
        np.abs(plan.trajectory.velocity(times)) <= np.array([2, 2, 2.5, 3, 3, 3.5]) * (1 + 1e-6)
    ).all()
    assert np.linalg.norm(plan.trajectory.derivative(times, 2), axis=1).max() <= 4 * (1 + 1e-6)
    assert "stops" not in plan.message
    assert 0 < plan.lower_bound < plan.cost


def test_a_pose_is_reached_by_its_cheapest_solution(tmp_path):
    """Two links of length 1 reach (1, 1) at (0, π/2) or at (π/2, −π/2)."""
    parts = [link("base"), link("upper"), link("lower", (sphere(0.05), (0.5, 0, 0))), link("tip")]
    parts += [
        joint("a", "revolute", "base", "upper"),
        joint("b", "revolute", "upper", "lower", [(1, 0, 0)]),
        joint("c", "fixed", "lower", "tip", [(1, 0, 0)]),
    ]
    planner, goal = (
        gcsplan.Planner(Scene(robot=gcsplan.Robot(urdf(tmp_path, *parts)))),
        Pose("tip", [1, 1, 0]),
    )
    for start, obstacles, end in (
        ([0, 0], [], [0, 1]),
        ([1, -0.5], [], [1, -1]),
        ([0, 0], [Ball([1, 0.5, 0], 0.1)], [1, -1]),
    ):
        plan = planner.plan(start, goal, obstacles=obstacles, smooth=False)
        assert plan.waypoints[-1] == pytest.approx(np.pi / 2 * np.array(end), abs=1e-3)
    far = planner.plan([0, 0], Pose("tip", [2.5, 0, 0]))
    assert (far.status, far.message) == ("infeasible", "the goal is 0.5 beyond the reach of tip")
    assert planner.plan([0, 0], Pose("tip", [1, 1, 0.5])).status == "unknown"
    loose = planner.plan([0, 0], Pose("tip", [1, 1, 0], position_tolerance=0.5), smooth=False)
    assert loose.lower_bound <= loose.cost < 1


def test_ends_by_list_name_and_state_are_the_same(shelf):
    named = dict(zip(shelf.scene.robot.joints, HOME, strict=True))
    for goal in (HOME, "home", {"joints": named | {"grip": 0.035}}):
        assert dataclasses.replace(shelf.scene, goal=goal).goal.center.tolist() == HOME
    for goal, words in (
        ("hone", "did you mean 'home'"),
        ({"joints": named | {"grip": 0}}, "held at 0.035"),
        ({"joints": {"waste": 0}}, "did you mean 'waist'"),
        ([0], "6 joints move"),
    ):
        with pytest.raises(InputError, match=words):
            shelf.plan(goal=goal)


def test_a_carried_object_is_part_of_the_robot_for_one_query(gantry):
    planner, rod = (
        gcsplan.Planner(gantry),
        gcsplan.Capsule([[0, 0, 0], [0, 1, 0]], 0.02, name="rod"),
    )
    ends = {"start": [-2, -1], "goal": [2, -1], "smooth": False}
    assert planner.plan(attached=[gcsplan.Attached("head", rod)], **ends).cost > 4.03
    assert planner.plan(attached=[gcsplan.Attached("head", rod, ["post"])], **ends).cost == 4
    assert planner.plan(**ends).cost == 4
    with pytest.raises(InputError, match="did you mean 'head'"):
        planner.plan(attached=[gcsplan.Attached("heed", rod)])


@pytest.mark.parametrize("number", [np.float32, np.float64, np.int64])
def test_options_may_be_numbers_of_numpy(gantry, number):
    planner = gcsplan.Planner(gantry)
    plan = planner.plan([-2, -1], [2, -1], time_limit=number(20), gap=number(0), smooth=False)
    assert (plan.status, plan.cost) == ("optimal", 4)


def test_replanning_round_a_new_obstacle(shelf):
    first = shelf.plan("home", [0.9, 0.3, 1.2, 0, 1, 0])
    old, robot = first.trajectory, shelf.scene.robot
    time, ball = (
        0.1 * old.duration,
        Ball(robot.pose(old(0.6 * old.duration), "hand").position, 0.03, name="bird"),
    )
    plan = shelf.replan(first, time, obstacles=[ball])
    assert plan.trajectory.velocity(0) == pytest.approx(old.velocity(time), abs=1e-6)
    assert plan.trajectory(plan.trajectory.duration) == pytest.approx(first.waypoints[-1])
    assert_free(plan, oracle_of(shelf.scene, [*shelf.scene.world.obstacles, ball]), 0.02)


def test_a_trajectory_that_collides_is_not_accepted(gantry):
    kind = gcsplan.Planner(gantry)._kind
    request = gcsplan.Planner(gantry)._ends_only(None, None)
    line = np.array([[-1.0, 0.0], [-0.6, 0.1]])
    route, bulge = kind.along(line, request, None), np.array([line[0], [-0.15, 0.1], line[1]])
    assert kind.certify(route, [line], request, None) is route
    assert kind.first_contact([Segment("", 1, bulge)], request)
    assert kind.certify(route, [bulge], request, None) is not route


def test_no_time_gives_no_false_answer(gantry):
    assert solve(gantry, time_limit=0).status == "unknown"
    assert solve(gantry, goal=[-2, 1], time_limit=0).trajectory is not None


def test_saved_scenes_plans_and_pickles_give_the_same(shelf, tmp_path):
    plan = shelf.plan(smooth=False)
    shelf.scene.save(tmp_path / "copy.yaml")
    for planner in (
        gcsplan.Planner(gcsplan.load_scene(tmp_path / "copy.yaml")),
        pickle.loads(pickle.dumps(shelf)),
    ):
        assert planner.plan(smooth=False).cost == pytest.approx(plan.cost, rel=1e-3)
    plan.save(tmp_path / "plan.json")
    assert gcsplan.load_plan(tmp_path / "plan.json").waypoints == pytest.approx(plan.waypoints)


def test_from_the_example_to_a_ros_trajectory(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("example arm -o arm.yaml").code == 0
    report = run("check arm.yaml")
    assert report.code == 0
    for words in (
        "shoulder: revolute, -1.9 to 1.9, velocity 2",
        "grip at 0.035",
        "turret: cylinder 2",
        "wrist with hand (SRDF)",
    ):
        assert words in report.out
    assert run("solve arm.yaml --goal home -o plan.json").code == 0
    assert run("export plan.json --format ros-trajectory -o ros.yaml").code == 0
    assert yaml.safe_load((tmp_path / "ros.yaml").read_text())["joint_names"] == [
        "waist",
        "shoulder",
        "elbow",
        "twist",
        "bend",
        "spin",
    ]
    collides = run("check arm.yaml --start 0,1.9,1,0,0,0")
    assert (collides.code, "table" in collides.out) == (1, True)
    columns = [
        f"{end}_{name}"
        for end in ("start", "goal")
        for name in json.loads((tmp_path / "plan.json").read_text())["axes"]
    ]
    (tmp_path / "moves.csv").write_text(
        ",".join(columns) + "\n" + ",".join(map(str, [*HOME, -1, *HOME[1:]]))
    )
    assert json.loads(run("batch arm.yaml moves.csv").out)["cost"] == pytest.approx(0.2)
    assert run("decompose arm.yaml -o regions.yaml").code == 2
    shutil.rmtree(tmp_path / "data")
    assert "heron.urdf" in run("solve arm.yaml").err
