"""MoveIt's requests. Constraints are judged as MoveIt decides them, with scipy's rotations."""

from contextlib import nullcontext

import numpy as np
import pytest
import trimesh
import yaml
from arm_oracle import box, cylinder, joint, link, sphere, urdf
from moveit_messages import (
    BALL,
    HERON,
    JOINTS,
    QUARTER,
    START,
    at,
    header,
    joint_goal,
    loader,
    request,
    state,
)
from scipy.spatial.transform import Rotation

import gcsplan
from gcsplan import InputError
from gcsplan.planning.arm.blocked_boxes import collision_throughout
from gcsplan.planning.arm.cell import Workcell

pytestmark = pytest.mark.filterwarnings("error")
ARM = gcsplan.Robot(**HERON, group="arm")
SPEEDS = gcsplan.Scene(robot=ARM).trajectory.max_velocity


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def in_region(*shapes, **keys):
    """Each shape is its type, its dimensions and its pose."""
    region = {
        "primitives": [{"type": kind, "dimensions": sizes} for kind, sizes, _ in shapes],
        "primitive_poses": [place for *_, place in shapes],
    }
    return {"position_constraints": [{"link_name": "tool", "constraint_region": region} | keys]}


def turned(quaternion, tolerances, **keys):
    angles = {f"absolute_{k}_axis_tolerance": v for k, v in zip("xyz", tolerances, strict=True)}
    fields = {"link_name": "tool", "orientation": list(map(float, quaternion))}
    return {"orientation_constraints": [fields | angles | keys]}


def errors(goal, turns, parameterization=0):
    """The three angles that MoveIt compares with the tolerances."""
    error = Rotation.from_quat(goal).inv() * turns
    return np.abs(error.as_rotvec() if parameterization else error.as_euler("XYZ"))


def end_of(scene):
    plan = gcsplan.solve(scene, smooth=False, time_limit=120)
    assert plan.cost is not None, plan.message
    return plan.waypoints[-1]


def test_a_request_gives_the_group_the_ends_by_name_and_the_held_joints(load, tmp_path):
    names = [*reversed(JOINTS), "grip", "grip_mirror", "other"]
    start = {"joint_state": {"name": names, "position": [*reversed(START), 0.02, 0.02, 7]}}
    scene = load(asked=request(start_state=start))
    assert (scene.axes, scene.robot.hold) == (tuple(JOINTS), {"grip": 0.02})
    assert (scene.start.center.tolist(), scene.goal.center.tolist()) == (START, [1, *START[1:]])
    robot = gcsplan.Robot(**HERON, group="arm", hold={"grip": 0})
    same = gcsplan.moveit_scene(robot, tmp_path / "world.yaml", tmp_path / "request.yaml")
    assert (same.start.center.tolist(), same.robot.hold) == (START, {"grip": 0})


@pytest.mark.parametrize("as_limits", [dict, gcsplan.Limits])
@pytest.mark.parametrize(
    ("own", "speed", "acceleration"),
    [
        ({"max_jerk": 9}, 0.1 * SPEEDS, [0.5] * 6),
        ({"max_velocity": [0.05, *[9] * 5], "max_acceleration": 4}, [0.05, *0.1 * SPEEDS[1:]], 2),
        ({"max_velocity": 9, "max_acceleration": [4] * 6}, 0.1 * SPEEDS, [2] * 6),
        ({"max_velocity": 0.01}, 0.01, [0.5] * 6),
    ],
)
def test_scaling_holds_beside_any_limits(load, tmp_path, as_limits, own, speed, acceleration):
    load(asked=request(max_velocity_scaling_factor=0.1, max_acceleration_scaling_factor=0.5))
    scene = gcsplan.moveit_scene(ARM, None, tmp_path / "request.yaml", trajectory=as_limits(**own))
    assert scene.trajectory.max_velocity == pytest.approx(speed)
    assert scene.trajectory.max_acceleration == pytest.approx(acceleration)
    assert scene.trajectory.max_jerk == own.get("max_jerk")


@pytest.mark.parametrize(("factor", "share"), [(0, 0.25), (0.5, 0.5), (1, 1)])
def test_a_factor_replaces_the_default_of_the_limits_file(load, tmp_path, factor, share):
    (tmp_path / "limits.yaml").write_text("default_velocity_scaling_factor: 0.25\njoint_limits: {}")
    ours = {"robot": HERON | {"limits": "limits.yaml"}}
    scene = load(asked=request(max_velocity_scaling_factor=factor), ours=ours)
    assert scene.trajectory.max_velocity == pytest.approx(share * SPEEDS)


def test_a_joint_goal_is_met_anywhere_within_its_tolerances(load):
    goal = joint_goal(0.3, waist=1, grip_mirror=0)
    goal["joint_constraints"] += joint_goal(0.5, waist=1.3)["joint_constraints"]
    post = BALL | {"id": "post", "pose": at(*ARM.pose([1.2, *START[1:]], "hand").position)}
    assert end_of(load(post, asked=request(goal))) == pytest.approx([0.8, *START[1:]], abs=1e-3)


@pytest.mark.parametrize("shape", ["sphere", "box", "cylinder", "mesh"])
def test_a_goal_with_a_small_tolerance_is_infeasible_only_if_all_of_it_collides(tmp_path, shape):
    """The body reaches 0.1 along a slide, towards a wall at 1."""
    trimesh.creation.box([0.2] * 3).export(tmp_path / "cube.stl")
    shapes = {"sphere": sphere(0.1), "box": box(0.2, 0.2, 0.2), "cylinder": cylinder(0.1, 0.2)}
    car = link("car", (shapes.get(shape, '<mesh filename="cube.stl"/>'),))
    slide = joint("x", "prismatic", "rail", "car", axis=(1, 0, 0))
    robot = gcsplan.Robot(urdf(tmp_path, link("rail"), car, slide))
    wall = gcsplan.Box([1, -1, -1], [2, 1, 1], name="wall")
    for goal, is_blocked in ((0.9012, True), (0.9008, False)):
        asked = {"goal_constraints": [joint_goal(0.001, x=goal)]}
        (tmp_path / "request.yaml").write_text(yaml.safe_dump(asked))
        scene = gcsplan.moveit_scene(
            robot, None, tmp_path / "request.yaml", obstacles=[wall], start=[0]
        )
        plan = gcsplan.solve(scene, smooth=False, time_limit=120)
        assert (plan.status == "infeasible") == is_blocked
        assert ("car collides with wall" in plan.message) == is_blocked
        middle = gcsplan.Box([goal - 0.001], [goal + 0.001])
        assert bool(collision_throughout(Workcell(robot, scene.world).arm(), middle)) == is_blocked


def test_a_joint_that_the_goal_does_not_name_may_move(load):
    post = BALL | {"id": "post", "pose": at(*ARM.pose([1.5, *START[1:]], "hand").position)}
    end = end_of(load(post, asked=request(joint_goal(waist=1.5))))
    assert end[0] == pytest.approx(1.5)
    assert np.abs(end[1:] - START[1:]).max() > 0.01


def test_any_goal_will_do_and_the_nearest_free_one_is_taken(load):
    goals = [dict(zip(JOINTS, [waist, *START[1:]], strict=True)) for waist in (1.1, 2.5, -1.3)]
    post = BALL | {"id": "post", "pose": at(*ARM.pose(list(goals[0].values()), "hand").position)}
    asked = request(joint_goal(waist=0, grip=0.03), *(joint_goal(**each) for each in goals))
    with pytest.warns(UserWarning, match=r"grip must be 0\.03, but it is held at 0.*passed over"):
        scene = load(post, asked=asked)
    assert end_of(scene) == pytest.approx([-1.3, *START[1:]])


@pytest.mark.parametrize(
    "shape",
    [
        ("box", [0.1, 6, 0.1], at(3.4, 0, 0.5, orientation=QUARTER)),
        ("cylinder", [6, 0.05], at(3.4, 0, 0.5, orientation=[0, 1, 0, 1])),
    ],
)
def test_a_region_is_reached_though_its_centre_is_out_of_reach(load, shape):
    goal = in_region(("sphere", [0.1], at(9, 0, 0)), shape, target_point_offset=[0, 0, 0.1])
    x, y, z = ARM.pose(end_of(load(asked=request(goal))), "tool").matrix[:3] @ [0, 0, 0.1, 1]
    assert x >= 0.4 - 1e-5
    assert np.linalg.norm([y, z - 0.5], np.inf if shape[0] == "box" else 2) <= 0.05 + 1e-5


@pytest.mark.parametrize("parameterization", [0, 1])
def test_each_orientation_tolerance_counts_alone(load, parameterization):
    goal = Rotation.from_quat(ARM.pose(START, "tool").orientation)
    goal = (goal * Rotation.from_euler("XYZ", [0.5, 0.1, 2])).as_quat()
    tolerances = [0.01, 0.2, 3.14]
    asked = request(turned(goal, tolerances, parameterization=parameterization))
    end = end_of(load(asked=asked))
    angles = errors(goal, Rotation.from_quat(ARM.pose(end, "tool").orientation), parameterization)
    assert (angles <= tolerances).all()
    assert angles[2] > 1, "the free angle was turned for nothing"


def test_a_goal_for_a_subframe_of_a_load_in_a_fixed_frame(load):
    tip = {"subframe_names": ["tip"], "subframe_poses": [at(0, 0, 0.1)], "pose": at(0, 0, 0.1)}
    holding = {
        "attached_collision_objects": [{"link_name": "tool", "object": BALL | {"id": "pen"} | tip}]
    }
    desk = header("desk") | {"child_frame_id": "base", "transform": {"translation": [0.5, 0, 0]}}
    goal = in_region(("sphere", [0.002], at(0, 0.1, 0.4)), link_name="pen/tip", **header("desk"))
    pose = load(asked=request(goal), robot_state=holding, fixed_frame_transforms=[desk]).goal
    assert (pose.link, pose.position_tolerance) == ("tool", 0.002)
    assert [*pose.offset, *pose.position] == pytest.approx([0, 0, 0.2, 0.5, 0.1, 0.4])


@pytest.mark.parametrize(
    ("tolerances", "parameterization", "is_exact"),
    [
        ((0.3, 0.5, 0.7), 0, True),
        ((0.4, 0.2, 3.14), 0, True),
        ((6.3, 0.4, 1.57), 0, True),
        ((0.6, 3.15, 0.2), 0, True),
        ((2.0, 0.5, 0.5), 0, False),
        ((0.5, 0.7, 0.9), 1, False),
        ((0.5, 6.3, 0.9), 1, False),
    ],
)
def test_an_orientation_along_the_path_is_never_loosened(
    load, tolerances, parameterization, is_exact
):
    goal = ARM.pose(START, "tool").orientation
    path = turned(goal, tolerances, parameterization=parameterization)
    with nullcontext() if is_exact else pytest.warns(UserWarning, match="stricter"):
        keeps = load(asked=request(joint_goal(0.1, waist=0.1), path_constraints=path)).keep
    random = np.random.default_rng(1)
    turns = Rotation.from_quat(goal) * Rotation.concatenate(
        [Rotation.from_rotvec(random.normal(0, 0.4, (3000, 3))), Rotation.random(9000, random)]
    )
    kept = np.all([turns.apply(k.axis) @ k.along >= np.cos(k.within) for k in keeps], axis=0)
    limits = np.where(np.array(tolerances) >= 3.14, 4, tolerances)
    met = (errors(goal, turns, parameterization) <= limits).all(axis=1)
    assert kept.sum() > 100
    assert not (kept & ~met).any()
    assert (kept == met).all() == is_exact


def test_a_motion_keeps_to_its_path_constraints(load):
    first, last = [-0.9, 0.3, 1.3, 0, 1.2, 0], [0.9, 0.3, 1.3, 0, 1.2, 0]
    middle = ARM.pose([0, *first[1:]], "tool")
    far = float(ARM.pose(first, "tool").position[0]) + 0.1  # the straight move swings beyond this
    assert middle.position[0] > far + 0.02
    path = (
        turned(middle.orientation, [0.5, 0.5, 3.14])
        | in_region(("box", [2, 4, 4], at(far - 1, 0, 0)))
        | joint_goal(1.0, spin=0)
    )
    goal = joint_goal(**dict(zip(JOINTS, last, strict=True)))
    scene = load(asked=request(goal, start_state=state(first), path_constraints=path))
    plan = gcsplan.solve(scene, time_limit=120)
    values = plan.trajectory.sample(0.01)[1]
    poses = [ARM.pose(each, "tool") for each in values]
    turns = Rotation.from_quat([pose.orientation for pose in poses])
    assert errors(middle.orientation, turns)[:, :2].max() <= 0.5
    assert max(pose.position[0] for pose in poses) <= far
    assert np.abs(values[:, 5]).max() <= 1


HERE = in_region(("sphere", [0.01], at(0.5, 0, 0.5)))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (request(goal_constraints=[]), "no goal_constraints"),
        (request(group_name="leg"), "no group named 'leg'"),
        (request(path_constraint={}), "did you mean 'path_constraints'"),
        (request(max_velocity_scaling=0.1), "did you mean 'max_velocity_scaling_factor'"),
        (request(planner_id="LIN"), "LIN prescribes the tool's path"),
        (request(trajectory_constraints={"constraints": [{}]}), "would not be kept"),
        (request({"visibility_constraints": [{}]}), "would not be kept"),
        (request(joint_goal(wasit=1)), "did you mean 'waist'"),
        (request(joint_goal(-0.1, waist=1)), "must not be negative"),
        (request(joint_goal(0.1, elbow=30)), "outside its limits"),
        (request(joint_goal(waist=1, grip=0.03)), "choose a group in which it moves"),
        (request(joint_goal(waist=1) | HERE), "either joints or a link"),
        (request(HERE | turned(QUARTER, [1] * 3, link_name="wrist")), "of the same link"),
        (request(in_region(("cone", [1, 1], at(0, 0, 0)))), "not a cone"),
        (request(path_constraints=turned(QUARTER, [0, 1, 1])), "at least 0.0002"),
        (request(path_constraints=turned(QUARTER, [1] * 3, **header("wrist"))), "stands still"),
        (request(path_constraints=turned(QUARTER, [1] * 3, parameterization=1)), "a goal passes"),
    ],
)
def test_what_would_be_lost_is_refused(load, asked, words):
    with pytest.raises(InputError, match=rf"request\.yaml, line \d+: .*{words}"):
        load(asked=asked)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (request(max_velocity_scaling_factor=50), "50 is not between 0 and 1"),
        (request(in_region(("sphere", [0.01], at(0, 0, 0.1)), **header("tool"))), "moves with"),
        (
            request(start_state={"joint_state": state()["joint_state"] | {"velocity": [0.2] * 6}}),
            "waist is moving",
        ),
    ],
)
def test_where_moveit_may_do_otherwise_there_is_a_warning(load, asked, words):
    with pytest.warns(UserWarning, match=rf"request\.yaml, line \d+: .*{words}"):
        load(asked=asked)
