"""Inverse kinematics: every form of a pose, and solutions that have to leave an obstacle."""

import numpy as np
import pytest
from arm_jobs import BENT, DOWN, seven_joints, tool_poses
from arm_oracle import joint, link, sphere, urdf
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import gcsplan
from gcsplan import Ball, Box, Pose, Scene, World, solve
from gcsplan.kernels.arm.inverse import NORMAL, nearest_steps


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    return seven_joints(tmp_path_factory.mktemp("seven"))


@pytest.mark.parametrize("seed", range(6))
def test_a_step_is_the_optimum_of_its_quadratic_program(seed):
    random = np.random.default_rng(seed)
    normals, middle = random.normal(size=(9, 5)), random.normal(size=5)
    widths = np.append([0, 0], random.uniform(0.1, 1, 7))
    lower, upper = normals @ middle - widths, normals @ middle + widths
    wish, freedom, step = random.normal(0, 3, (1, 5)), random.uniform(0.2, 1, 5), np.zeros((1, 5))
    rows = np.column_stack([lower, upper, np.full(9, 1e-10), normals])[None]
    assert rows.shape[2] == NORMAL + 5
    nearest_steps(rows, wish, freedom, np.empty((12, 2), int), np.empty((13, 12)), step)
    rules = [
        {"type": "eq", "fun": lambda x: normals[:2] @ x - upper[:2]},
        {
            "type": "ineq",
            "fun": lambda x: np.append(upper - normals @ x, normals @ x - lower)[
                np.tile(widths > 0, 2)
            ],
        },
    ]
    best = minimize(
        lambda x: ((x - wish[0]) ** 2 / freedom).sum(), middle, constraints=rules, tol=1e-10
    )
    assert step[0] == pytest.approx(best.x, abs=1e-4)


def reached(robot, goal):
    plan = solve(Scene(robot=robot, start=BENT, goal=goal), smooth=False)
    assert plan.lower_bound <= plan.cost
    return plan.cost, tool_poses(robot, plan.waypoints[-1:])[0]


def test_a_free_axis_spares_the_turn_about_it(robot):
    turned = robot.pose(BENT + 1.5 * np.eye(7)[6], "tool")
    assert reached(robot, turned)[0] > 1
    assert (
        reached(robot, Pose(None, turned.position, turned.orientation, free_axis=[0, 0, 2]))[0] == 0
    )
    _, pose = reached(robot, Pose(None, [0.4, 0.3, 0.3], DOWN, free_axis=[0, 0, 1]))
    assert pose[:3, 2:] == pytest.approx(np.array([[0, 0.4], [0, 0.3], [-1, 0.3]]), abs=1e-6)


@pytest.mark.parametrize("region", [Box([0.2, 0.3, -5], [5, 5, 0.9]), Ball([0.5, 0.8, 0.3], 0.5)])
def test_a_region_is_entered_near_its_edge(robot, region):
    _, pose = reached(robot, Pose(region=region))
    assert -0.01 < region._violation(pose[:3, 3]) <= 1e-6


@pytest.mark.parametrize("parameterization", ["euler", "rotation_vector"])
def test_each_axis_has_its_own_tolerance(robot, parameterization):
    goal, tolerances = Rotation.from_euler("xyz", [2, 0.4, 1]), np.array([0.5, 0.01, 0.9])
    pose = Pose(
        None,
        None,
        goal.as_quat(),
        orientation_tolerance=tolerances,
        parameterization=parameterization,
    )
    cost, found = reached(robot, pose)
    turn = goal.inv() * Rotation.from_matrix(found[:3, :3])
    angles = turn.as_euler("XYZ") if parameterization == "euler" else turn.as_rotvec()
    assert (np.abs(angles) <= tolerances).all()
    assert cost < reached(robot, Pose(None, None, goal.as_quat()))[0] - 0.3


def test_a_solution_that_collides_swings_its_elbow_a_little(robot):
    goal = Pose(
        None,
        robot.pose(BENT, "tool").position + np.array([0.15, 0, 0]),
        robot.pose(BENT, "tool").orientation,
    )
    free = solve(Scene(robot=robot, start=BENT, goal=goal), smooth=False)
    elbow = robot.pose(free.waypoints[-1], "elbow").position
    world = World(obstacles=[Ball(elbow + np.array([0.02, 0.075, -0.02]), 0.04)])
    plan = solve(Scene(robot=robot, world=world, start=BENT, goal=goal), smooth=False)
    assert free.cost < plan.cost < 1.3 * free.cost
    assert robot.pose(plan.waypoints[-1], "elbow").position[1] < -0.015


def test_a_pose_is_reached_the_long_way_round(tmp_path):
    parts = [link("base"), link("boom"), link("tool", (sphere(0.05),))]
    parts.append(joint("slew", "continuous", "base", "boom"))
    parts.append(joint("roll", "revolute", "boom", "tool", [(0.6, 0, 0)], (1, 0, 0)))
    robot, world = gcsplan.Robot(urdf(tmp_path, *parts)), World(obstacles=[Ball([0.6, 0, 0], 0.1)])
    goal = Pose("tool", robot.pose([0.4, 0], "tool").position)
    plan = solve(Scene(robot=robot, world=world, start=[-0.4, 0], goal=goal), smooth=False)
    assert plan.cost == pytest.approx(2 * np.pi - 0.8, rel=1e-3)


def test_a_failed_pose_keeps_its_solutions_and_the_bodies_in_the_way(robot):
    world = World(obstacles=[Box([0.2, -1, 0.33], [1, 1, 0.39], name="board")])
    start = BENT * [1, -1, 1, -1, 1, -1, 1]
    plan = solve(Scene(robot=robot, world=world, start=start, goal=Pose(None, [0.5, 0, 0.3], DOWN)))
    assert (plan.status, "hand collides with board" in plan.message) == ("unknown", True)
    assert plan._rejected[0].bodies == ("hand", "board")
    poses = tool_poses(robot, [each.point for each in plan._rejected])
    assert np.abs(poses[:, :3, 3] - [0.5, 0, 0.3]).max() < 1e-4
