"""An arm's jobs: lines, approaches, grasps and contacts, judged by Pinocchio and Coal."""

import dataclasses
import itertools

import numpy as np
import pytest
from arm_jobs import (
    BENT,
    DOWN,
    assert_job_is_free,
    gantry,
    off_the_line,
    samples,
    seven_joints,
    tool_poses,
    turn_between,
)
from arm_oracle import SCENES
from scipy.spatial.transform import Rotation, Slerp

import gcsplan
from gcsplan import (
    AnyOf,
    AnyOrder,
    Attach,
    Ball,
    Box,
    Keep,
    Line,
    Planner,
    Pose,
    Release,
    Scene,
    To,
    World,
    solve,
)
from gcsplan.geometry import bezier
from gcsplan.planning.arm.straight_routes import Straight
from gcsplan.robot.course import Course
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.trajectory.limits.tool_speed import ToolSpeed

LIMITS = {"max_acceleration": 8}
TABLE = Box([-1, -1, -0.5], [1, 1, -0.3], name="table")
CUBE = Box([-0.55, -0.05, -0.3], [-0.45, 0.05, -0.2], name="cube")
OVER_THE_CUBE = [-0.5, 0, -0.15]


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    return seven_joints(tmp_path_factory.mktemp("seven"))


@pytest.fixture(scope="module")
def crane(tmp_path_factory):
    return gantry(tmp_path_factory.mktemp("gantry"))


@pytest.fixture(scope="module")
def shelf():
    planner = Planner(gcsplan.load_scene(SCENES / "pick-and-place.yaml"))
    return planner, planner.plan()


def job(robot, steps, *obstacles, start=BENT, clearance=0.0, **more):
    world = World(obstacles=obstacles, clearance=clearance)
    return Scene(robot=robot, world=world, start=start, steps=steps, trajectory=LIMITS, **more)


def flown(scene):
    plan = solve(scene)
    assert plan.trajectory_status == "found", plan.message
    assert "stops at" not in plan.message
    assert plan.lower_bound <= plan.cost
    return plan


def picking(*later):
    return [To(OVER_THE_CUBE, approach=[0, 0, 0.1], contact=["cube"]), Attach("cube"), *later]


def test_the_shipped_can_is_lifted_carried_upright_and_set_down(shelf):
    planner, plan = shelf
    can, robot = assert_job_is_free(planner.scene, plan)["can"], planner.scene.robot
    assert can.center == pytest.approx([0.62, [0.24, -0.2][plan.steps[3].choice], 0.56], abs=1e-4)
    carried = tool_poses(robot, samples(plan, plan.steps[2].time, plan.steps[3].time))
    assert np.arccos(-carried[:, 2, 0].clip(-1, 1)).max() <= 0.15 + 1e-6
    assert np.abs(plan.waypoints[:, 3]).max() < 1.5  # the wrist has no need to flip
    grasp = plan.steps[0]
    poses = tool_poses(robot, samples(plan, grasp.straight_time, grasp.time, 0.005))
    end = poses[-1]
    assert max(off_the_line(poses[:, :3, 3], [end[:3, 3] - 0.1 * end[:3, 2], end[:3, 3]])) <= 1e-3
    assert np.linalg.norm(plan.trajectory.velocity(grasp.straight_time)) > 0.05


@pytest.mark.parametrize("step", [0, 2, 3, 5])
def test_a_job_is_carried_on_from_its_file_in_the_middle_of_a_line(shelf, step, tmp_path):
    planner, plan = shelf
    plan.save(tmp_path / "plan.json")
    t = (plan.steps[step].straight_time + plan.steps[step].time) / 2
    in_the_way = Ball(
        tool_poses(planner.scene.robot, [plan.trajectory(plan.trajectory.duration - 0.7)])[
            0, :3, 3
        ],
        0.01,
    )
    again = planner.replan(
        gcsplan.load_plan(tmp_path / "plan.json"), t, obstacles=[in_the_way] * (step == 5)
    )
    assert [each.name for each in again.steps] == [each.name for each in plan.steps[step:]]
    assert again.trajectory.velocity(0) == pytest.approx(plan.trajectory.velocity(t), abs=1e-6)
    assert planner.verify(again).faults == ()


@pytest.mark.parametrize("frame", ["world", "tool"])
def test_a_line_by_an_offset_keeps_its_tolerance_orientation_and_speed(robot, frame):
    by = np.array([0.05, 0.2, 0.08])
    plan = flown(job(robot, [Line(by=by, frame=frame, tolerance=2e-4, speed=0.1)]))
    times = np.linspace(0, plan.trajectory.duration, 400)
    poses = tool_poses(robot, plan.trajectory(times))
    end = poses[0, :3, 3] + (poses[0, :3, :3] @ by if frame == "tool" else by)
    assert max(off_the_line(poses[:, :3, 3], [poses[0, :3, 3], end])) <= 2e-4
    assert turn_between(poses, poses[0]).max() <= 0.01
    assert (np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1) / times[1]).max() <= 0.1
    assert plan.trajectory.duration < 1.05 * np.linalg.norm(by) / 0.1


@pytest.mark.parametrize("length", [0.15, 0.0])
def test_a_line_turns_the_tool_evenly_even_on_the_spot(robot, length):
    here = robot.pose(BENT, "tool")
    turns = Rotation.from_quat([here.orientation] * 2) * Rotation.from_rotvec(
        [[0, 0, 0], [0.5, 0.3, 0.4]]
    )
    plan = flown(
        job(robot, [Line(Pose(None, here.position + np.array([0, length, 0]), turns[1].as_quat()))])
    )
    poses = tool_poses(robot, samples(plan))
    shares = (poses[:, 1, 3] / length) if length else turn_between(poses, poses[0]) / np.sqrt(0.5)
    assert turn_between(poses, Slerp([0, 1], turns)(shares.clip(0, 1)).as_matrix()).max() <= 0.01
    assert np.abs(poses[:, [0, 2], 3] - here.position[[0, 2]]).max() <= 1e-3


def test_a_list_of_poses_passes_every_corner_even_where_it_turns_back(robot):
    ways = [[0, 0, 0], [0.05, 0, 0], [0.1, 0.01, 0], [0.1, 0.08, 0], [0.1, 0.02, 0]]
    corners = robot.pose(BENT, "tool").position + np.array(ways)
    plan = flown(
        job(robot, [Line([Pose(None, each, DOWN, free_axis=[0, 0, 1]) for each in corners[1:]])])
    )
    poses = tool_poses(robot, samples(plan, step=0.001))
    strays, misses = off_the_line(poses[:, :3, 3], corners)
    assert (strays <= 1e-3, misses <= 1.5e-3) == (True, True)
    assert np.arccos(-poses[:, 2, 2].clip(-1, 1)).max() <= 0.01


def test_a_line_to_joint_values_ends_in_that_posture(robot):
    end = BENT + np.array([0.5, 0.1, -0.5, -0.2, 0.3, 0.1, 0.2])
    plan = flown(job(robot, [Line(end)]))
    positions = tool_poses(robot, samples(plan))[:, :3, 3]
    assert off_the_line(positions, positions[[0, -1]])[0] <= 1e-3
    assert plan.waypoints[-1] == pytest.approx(end)


def test_the_proof_of_a_line_agrees_with_dense_samples(robot):
    random, frame = np.random.default_rng(0), LinkFrame(robot, "tool")
    ends = np.array([BENT, BENT + 0.1 * random.normal(size=7)])
    course = Course.through(Pose("tool", [0, 0, 0], DOWN), [frame.pose(q) for q in ends], 4e-3)
    curves = np.linspace(*ends, 6) + random.normal(0, 0.003, (100, 6, 7)) * [
        [0],
        [1],
        [1],
        [1],
        [1],
        [0],
    ]
    points = (bezier.basis(5, np.linspace(0, 1, 101)) @ curves).reshape(-1, 7)
    poses = robot._kinematics.link_pose(robot._kinematics.frames(points), "tool")
    step, offsets = np.diff(course.positions, axis=0)[0], poses[:, :3, 3] - course.positions[0]
    shares = (offsets @ step / (step @ step)).clip(0, 1)
    wanted = Slerp([0, 1], Rotation.from_matrix(course.rotations))(shares).as_matrix()
    used = np.maximum(
        np.linalg.norm(offsets - shares[:, None] * step, axis=1) / 4e-3,
        turn_between(poses, wanted) / 0.01,
    )
    worst, proved = (
        used.reshape(100, -1).max(axis=1),
        Straight(robot, course).lines[0].faults(curves) < 0,
    )
    assert 5 < proved.sum() < 95
    assert (proved == (worst < 1))[np.abs(worst - 1) > 1e-2].all()


def test_the_bound_on_a_tools_speed_holds_and_closes_in(robot):
    curves, limit = (
        BENT + np.random.default_rng(0).normal(0, 0.5, (20, 6, 7)),
        ToolSpeed(LinkFrame(robot, "tool"), 1.0),
    )
    for halvings in range(10):
        points = (bezier.basis(5, np.linspace(0, 1, 101)) @ curves).reshape(-1, 7)
        positions = robot._kinematics.link_pose(robot._kinematics.frames(points), "tool")[:, :3, 3]
        fastest = 100 * np.linalg.norm(np.diff(positions.reshape(20, -1, 3), axis=1), axis=2).max(
            axis=1
        )
        bounds = limit.upper_shares(
            [bezier.derivative(curves, 1.0, k) for k in range(6)], np.ones(20)
        )
        assert (bounds >= fastest).all(), halvings
        curves = bezier.split(curves)[0]
    assert (bounds < 1.01 * fastest).all()


def test_the_elbow_swings_round_an_obstacle_while_the_tool_goes_straight(robot):
    steps = [Line(by=[-0.2, 0, 0])]
    plain = flown(job(robot, steps))
    elbow = robot.pose(plain.waypoints[-1], "elbow").position
    scene = job(robot, steps, Ball(elbow + np.array([-0.05, 0, 0.02]), 0.01, name="lamp"))
    plan = flown(scene)
    assert_job_is_free(scene, plan)
    positions = tool_poses(robot, samples(plan))[:, :3, 3]
    assert off_the_line(positions, positions[[0, -1]])[0] <= 1e-3
    assert abs(robot.pose(plan.waypoints[-1], "elbow").position[1]) > 0.02


def test_a_line_that_cannot_be_followed_says_where_and_why(robot, crane):
    plan = solve(job(robot, [Line(by=[0.8, 0, 0], name="out")]))
    assert plan.status == "unknown"
    assert plan.message.startswith("step 'out': 2")
    assert "end of its reach" in plan.message
    plan = solve(
        job(crane, [Line(by=[1, 0, 0])], Ball([0.65, 0, 0], 0.1, name="post"), start=[0, 0, 0])
    )
    assert "% of the way along its line, cart collides with post" in plan.message
    assert plan._rejected[0].point == pytest.approx([0.5, 0, 0], abs=0.026)
    assert (
        "x reaches its limit" in solve(job(crane, [Line(by=[1.5, 0, 0])], start=[0, 0, 0])).message
    )


def test_a_part_is_lifted_from_its_table_and_slid_on_it_but_not_pushed_into_it(crane):
    def scene(by, contact):
        steps = picking(Line(by=by, contact=contact, name="move"))
        return job(crane, steps, TABLE, CUBE, start=[0, 0, 0.3], clearance=0.01)

    for by in ([0, 0, 0.1], [0.4, 0.2, 0], [0.4, 0, -5e-5]):
        assert_job_is_free(scene(by, ["table"]), flown(scene(by, ["table"])))
    assert "cube collides with table" in solve(scene([0.4, 0, -3e-4], ["table"])).message
    message = solve(scene([0, 0, 0.1], [])).message
    assert "step 'move': where it begins, cube collides with table (if it may touch" in message


def test_what_is_put_down_is_in_the_way_there_and_no_longer_where_it_was(crane):
    on_table = {"contact": ["table"]}
    steps = picking(
        To([0, 0, -0.15], approach=[0, 0, 0.05], **on_table),
        Release("cube"),
        Line(by=[0, 0, 0.02], contact=["cube"]),
        To([0.5, 0, -0.23]),
    )
    scene = job(crane, steps, TABLE, CUBE, start=[0, 0, 0.3], clearance=0.01, goal=[-0.5, 0, -0.23])
    plan = flown(scene)
    assert assert_job_is_free(scene, plan)["cube"].center == pytest.approx([0, 0, -0.25])
    assert len(plan.waypoints) - plan.steps[-1].waypoint > 2


def test_a_grasp_that_cannot_be_set_down_is_not_taken(crane):
    """From above is nearer, but under the shelf there is room only beside the cube."""
    grasps, shelf = AnyOf([OVER_THE_CUBE, [-0.6, 0, -0.24]]), Box([0.3, -1, -0.17], [1, 1, -0.1])
    steps = [To(grasps, contact=["cube"]), Attach("cube"), To([0.6, 0, -0.235], contact=["table"])]
    scene = job(crane, steps, TABLE, CUBE, shelf, start=[-0.4, 0, 0.3])
    plan = flown(scene)
    assert plan.steps[0].choice == 1
    assert_job_is_free(scene, plan)
    assert flown(dataclasses.replace(scene, steps=steps[:2])).steps[0].choice == 0


def test_things_are_tidied_in_the_best_order(crane):
    spots = {"a": (0.6, 0.5), "b": (-0.6, -0.2), "c": (0.1, 0.2)}
    balls = [Ball([x, 0, -0.1], 0.03, name=name) for name, (x, _) in spots.items()]
    items = [
        [To([x, 0, 0], name=name), Attach(name), To([to, 0.3, 0]), Release(name)]
        for name, (x, to) in spots.items()
    ]
    plan = flown(scene := job(crane, [AnyOrder(items)], *balls, start=[-0.9, 0, 0]))
    assert_job_is_free(scene, plan)

    def length(order):
        points = [[-0.9, 0], *(point for x, to in order for point in ([x, 0], [to, 0.3]))]
        return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()

    assert plan.cost == pytest.approx(min(map(length, itertools.permutations(spots.values()))))
    assert plan.status == "optimal"


def test_a_job_with_no_choice_left_counts_the_causes(robot):
    crate = Box([0.2, 0.2, 0], [0.6, 0.6, 0.5], name="crate")
    places = [[0.4, 0.4, 0.3], [0.35, 0.4, 0.2], [3, 0, 0]]
    plan = solve(
        job(robot, [To(AnyOf([Pose(None, at, DOWN) for at in places]), name="grasp")], crate)
    )
    assert plan.status == "unknown"
    assert plan.message.startswith(
        "step 'grasp': none of its 3 choices works, with 1 out of reach, "
        "2 in collision (hand with crate: 2)"
    )
    assert {(each.step, each.bodies) for each in plan._rejected} == {("grasp", ("hand", "crate"))}
    assert solve(job(robot, [To(Pose(None, places[2]))])).status == "infeasible"


def test_fingers_that_would_open_into_something_are_told(shelf):
    scene = shelf[0].scene
    post = Box([0.63, -0.245, 0.2], [0.635, -0.243, 0.3], name="post")
    robot = gcsplan.Robot(
        scene.robot.urdf, scene.robot.srdf, group="arm", tool="tool", hold={"grip": 0.026}
    )
    grasp = To(Pose(None, [0.64, -0.2, 0.26], [0, 1, 0, 1]), approach=[0, 0, -0.1], contact=["can"])
    steps = [grasp, Attach("can"), Release("can", hold={"grip": 0.04}, name="open")]
    world = World(obstacles=[*scene.world.obstacles, post])
    plan = solve(Scene(robot=robot, world=world, start="home", steps=steps))
    assert "step 'open'" in plan.message
    assert "finger runs into post" in plan.message


def test_a_keep_in_a_step_holds_in_that_step_alone(crane):
    post, above = gcsplan.Cylinder([0, 0.1, 0], 0.2, 4, name="post"), Keep(joints={"y": [-0.01, 1]})
    plan = flown(
        job(crane, [To([0.8, 0, 0], keep=[above]), To([-0.8, 0, 0])], post, start=[-0.8, 0, 0])
    )
    assert samples(plan, 0, plan.steps[0].time)[:, 1].min() >= -0.01 - 1e-6
    assert samples(plan, plan.steps[0].time)[:, 1].min() < -0.14


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_below_any_motion_that_does_the_job(robot, seed):
    """The job is written round a straight move through three postures."""
    random = np.random.default_rng(seed)
    way = 0.15 * random.normal(size=7) * (random.random(7) < 0.5)
    poses = [robot.pose(BENT + k * way, "tool") for k in (1, 2, 3)]
    spun = Rotation.from_quat(poses[1].orientation) * Rotation.from_rotvec([0, 0, 2])
    places = [
        poses[0],
        Pose(None, poses[1].position, spun.as_quat(), free_axis=[0, 0, 1]),
        BENT + 3 * way,
    ]
    for steps in ([*map(To, places)], [AnyOrder(map(To, places[::-1]))]):
        assert (
            0 < solve(job(robot, steps), smooth=False).lower_bound <= 3 * np.linalg.norm(way) + 1e-9
        )


def test_a_loose_place_is_passed_where_the_whole_job_is_shortest(crane):
    """By reflection, the best point of the floor is halfway."""
    for floor in (Box([-1, -1, -1], [1, 1, 0]), Pose(region=Box([-2, -2, -2], [2, 2, 0]))):
        scene = job(crane, [To(floor)], start=[-0.8, 0, 0.3], goal=[0.8, 0, 0.3])
        assert solve(scene, smooth=False).cost == pytest.approx(2 * np.hypot(0.8, 0.3), rel=1e-3)


def test_a_load_that_came_with_the_robot_is_put_down_and_pieces_are_taken_together(tmp_path):
    robot = gantry(
        tmp_path, attached=[gcsplan.Attached("cart", Ball([0, 0, -0.2], 0.1, name="ball"))]
    )
    fork = [Box([0.5, y, -0.2], [0.6, y + 0.2, -0.1], name="fork") for y in (-0.2, 0)]
    steps = [Release("ball"), To([0.55, 0, 0]), Attach("fork"), Line(by=[-1, 0, 0], name="back")]
    plan = solve(job(robot, steps, *fork, start=[0, 0.25, 0]))
    assert "along its line, fork collides with ball" in plan.message
    assert flown(job(robot, steps, *fork, start=[0, 0.35, 0])).cost == pytest.approx(
        1 + np.hypot(0.55, 0.35)
    )


def test_with_escape_a_step_may_begin_within_the_clearance(crane):
    world = World(obstacles=[TABLE, CUBE], clearance=0.03, escape=True)
    steps = [To([-0.5, 0, -0.14], contact=["cube"]), To([0.5, 0, -0.2])]
    plan = flown(Scene(robot=crane, world=world, start=[0, 0, 0.3], steps=steps))
    points = samples(plan, plan.steps[0].time, step=0.002)
    gaps = np.linalg.norm(points - points.clip(CUBE.lower, CUBE.upper), axis=1) - 0.05
    assert gaps.min() >= 0.01 - 2e-6
    assert gaps[points[:, 0] > -0.3].min() >= 0.03
