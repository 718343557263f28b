"""Constraints on postures: their proofs, and plans that keep them."""

import dataclasses

import numpy as np
import pytest
import yaml
from arm_jobs import BENT, gantry, samples, seven_joints, tool_poses
from arm_oracle import SCENES, Oracle, assert_free, random_robot

import gcsplan
from gcsplan import Ball, Box, InputError, Keep, Scene, World, solve
from gcsplan.geometry import bezier
from gcsplan.robot.constraints.keeps import constraint_of
from gcsplan.robot.link_frame import LinkFrame

LEVEL = Keep(axis=[0, 0, 1], along=[0, 0, -1], within=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_links_pose_and_derivatives_are_pinocchios_and_within_their_bounds(seed, tmp_path):
    robot, random = random_robot(seed, tmp_path), np.random.default_rng(seed)
    oracle, offset = Oracle(robot), random.normal(0, 0.1, 3)
    frame = LinkFrame(robot, "l6", offset)
    for q in random.uniform(*robot._sampled_range, (20, len(robot.joints))):
        way, step = random.normal(size=len(q)), 1e-4
        poses = np.array([oracle.pose(q + k * step * way, "l6").copy() for k in (-1, 0, 1)])
        points, axes = poses[:, :3, :3] @ offset + poses[:, :3, 3], poses[:, :3, 0]
        (rotation,), (position,), (jacobian,) = frame.states(q[None])
        assert np.allclose(rotation, poses[1, :3, :3]) and np.allclose(position, points[1])  # noqa: PT018
        assert np.allclose(jacobian[:3] @ way, (points[2] - points[0]) / (2 * step), atol=1e-5)
        assert np.allclose(
            np.cross(jacobian[3:] @ way, axes[1]), (axes[2] - axes[0]) / (2 * step), atol=1e-5
        )
        bounds = frame.rates(np.abs(way)[None], 0 * way[None])[1][0]
        assert (
            np.linalg.norm(np.diff([points, axes], 2, axis=1)[:, 0], axis=1) / step**2
            <= bounds + 1e-5
        ).all()


@pytest.mark.parametrize("within", [0.3, 1.2, 2.0])
def test_a_proof_agrees_with_dense_samples(within, tmp_path):
    robot, random = seven_joints(tmp_path), np.random.default_rng(1)
    curves = BENT + random.normal(0, within / 3, (150, 4, 7))
    points = (bezier.basis(3, np.linspace(0, 1, 201)) @ curves).reshape(-1, 7)
    poses = robot._kinematics.link_pose(robot._kinematics.frames(points), "tool").reshape(
        150, -1, 4, 4
    )
    center = robot.pose(BENT, "tool").position
    used = {
        Keep(axis=[0, 0, 1], along=[0, 0, -1], within=within): np.arccos(-poses[..., 2, 2])
        / within,
        Keep(inside=Ball(center, within / 2)): np.linalg.norm(poses[..., :3, 3] - center, axis=-1)
        * 2
        / within,
    }
    for keep, shares in used.items():
        proved, worst = constraint_of(robot, keep).faults(curves) < 0, shares.max(axis=1)
        assert 5 < proved.sum() < 145
        assert (proved == (worst < 1))[np.abs(worst - 1) > 1e-3].all()


def test_a_spike_between_samples_is_found(tmp_path):
    """The waist turns through 5 rad, and the tool is outside the box for 0.002 of them."""
    robot = seven_joints(tmp_path)
    reach = robot.pose(BENT, "tool").position[0]
    curve = np.array([[BENT - np.eye(7)[0] * 2.137, BENT + np.eye(7)[0] * 2.863]])

    def fault(edge):
        return constraint_of(robot, Keep(inside=Box([-2] * 3, [edge, 2, 2]))).faults(curve)[0]

    assert fault(reach * np.cos(0.001) - 2e-7) == pytest.approx(2.137 / 5, abs=3e-4)
    assert fault(reach + 1e-6) < 0


def test_the_shipped_cup_is_never_tilted():
    scene = gcsplan.load_scene(SCENES / "cup.yaml")
    plan, robot = solve(scene), scene.robot
    tilts = np.arccos(-tool_poses(robot, samples(plan, step=0.005))[:, 2, 0].clip(-1, 1))
    assert tilts.max() <= 0.05 + 1e-6
    assert_free(
        plan, Oracle(robot, scene.world.obstacles, robot._srdf.exempt, 0.01, robot.attached), 0.03
    )
    free = solve(dataclasses.replace(scene, keep=()), smooth=True)
    assert np.arccos(-tool_poses(robot, samples(free))[:, 2, 0].clip(-1, 1)).max() > 0.1


def test_a_level_tool_slides_round_a_post_in_a_thin_slab(tmp_path):
    robot, turn = seven_joints(tmp_path), 0.7 * np.eye(7)[0]
    x, _, z = robot.pose(BENT, "tool").position
    keep = [LEVEL, Keep(inside=Box([-2, -2, z - 0.002], [2, 2, z + 0.002]))]
    world = World(obstacles=[gcsplan.Cylinder([x + 0.03, 0, z], 0.06, 0.6, name="post")])
    plan = solve(Scene(robot=robot, world=world, keep=keep, start=BENT - turn, goal=BENT + turn))
    poses = tool_poses(robot, samples(plan, step=0.005))
    assert np.abs(poses[:, 2, 3] - z).max() <= 0.002 + 1e-6
    assert np.arccos(-poses[:, 2, 2].clip(-1, 1)).max() <= 0.03 + 1e-6
    assert "stops" not in plan.message
    assert_free(plan, Oracle(robot, world.obstacles, [("wrist", "hand")]), 0.03)


def test_a_range_of_a_joint_decides_the_side_of_an_obstacle(tmp_path):
    world = World(obstacles=[gcsplan.Cylinder([0, 0.1, 0], 0.2, 4)])
    scene = Scene(robot=gantry(tmp_path), world=world, start=[-0.8, 0, 0], goal=[0.8, 0, 0])
    assert solve(scene).waypoints[:, 1].min() < -0.14
    points = samples(solve(dataclasses.replace(scene, keep=[Keep(joints={"y": [0, 1]})])))
    assert points[:, 1].min() > -1e-6
    assert points[:, 1].max() > 0.34


def test_an_end_that_breaks_a_keep_is_told_with_the_excess(tmp_path):
    robot = seven_joints(tmp_path)
    scene = Scene(robot=robot, keep=[LEVEL], start=BENT, goal=BENT + 0.1 * np.eye(7)[5])
    plan = solve(scene)
    assert plan.status == "infeasible"
    assert plan.message.startswith(
        "at the goal, the axis [0, 0, 1] of tool is 0.1 rad from [0, 0, -1], which is 0.07 more"
    )
    above = Keep("elbow", inside=Box([-1, -1, 0.9], [1, 1, 2]))
    plan = solve(dataclasses.replace(scene, keep=[above]))
    assert plan.message.startswith(f"at the start, elbow is {0.6 - 0.4 * np.cos(0.5):.3g} outside")


def test_keeps_are_saved_and_read_back(tmp_path):
    keep = [
        LEVEL,
        Keep("elbow", inside=Ball([0, 0, 0], 2), offset=[0, 0, 1]),
        Keep(joints={"j1": [-1, 1]}),
    ]
    Scene(robot=seven_joints(tmp_path), keep=keep).save(tmp_path / "scene.yaml")
    read = gcsplan.load_scene(tmp_path / "scene.yaml").keep
    assert (read[0], read[2], read[1].offset, read[1].inside.radius) == (
        keep[0],
        keep[2],
        (0, 0, 1),
        2,
    )


@pytest.mark.parametrize(
    ("keep", "cause"),
    [
        ("{axis: [0, 0, 1], within: 0.1}", "a keep has axis, along and within"),
        ("{axis: [0, 0, 1], along: [0, 0, 1], within: 5}", "not degrees"),
        ("{axis: [0, 0, 0], along: [0, 0, 1], within: 1}", "axis must not be zero"),
        ("{inside: {box: {lower: [0, 0, 1], upper: [1, 1, 1]}}}", "too thin"),
        ("{inside: {box: {lower: [0, 0], upper: [1, 1]}}}", "dimension 3"),
        ("{link: carts, inside: {ball: {center: [0, 0, 0], radius: 1}}}", "did you mean 'cart'"),
        ("{joints: {w: [0, 1]}}", "no joint named 'w' moves"),
    ],
)
def test_a_wrong_keep_is_refused_at_its_line(keep, cause, tmp_path):
    robot = yaml.safe_dump({"robot": {"urdf": str(gantry(tmp_path).urdf), "tool": "cart"}})
    (tmp_path / "scene.yaml").write_text(f"keep:\n  - {keep}\n{robot}")
    with pytest.raises(InputError, match=cause) as caught:
        gcsplan.load_scene(tmp_path / "scene.yaml")
    assert caught.value.line == 2
