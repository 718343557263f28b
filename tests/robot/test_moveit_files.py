"""MoveIt's scenes and requests, by the rules of their messages."""

import numpy as np
import pytest
import trimesh
import yaml
from arm_oracle import SCENES

import gcsplan
from gcsplan import InputError

JOINTS = ["waist", "shoulder", "elbow", "twist", "bend", "spin"]
QUARTER = [0, 0, 0.707, 0.707]  # about z, as it is typed
BALL = {"primitives": [{"type": "sphere", "dimensions": [0.05]}]}


def at(*position, orientation=(0, 0, 0, 1)):
    return {"position": list(position), "orientation": list(orientation)}


def request(**keys):
    state = {
        "name": [*reversed(JOINTS), "grip", "grip_mirror", "other"],
        "position": [0, 0.4, 0, 0.3, 0.2, 0.1, 0.02, 0.02, 7],
    }
    goal = [{"joint_name": "waist", "position": 1}, {"joint_name": "tool_point", "position": 0}]
    return {
        "group_name": "arm",
        "start_state": {"joint_state": state},
        "goal_constraints": [{"joint_constraints": goal}],
    } | keys


@pytest.fixture
def load(tmp_path):
    def read(*objects, asked=None, **keys):
        (tmp_path / "world.yaml").write_text(
            yaml.safe_dump({"world": {"collision_objects": list(objects)}} | keys)
        )
        (tmp_path / "request.yaml").write_text(yaml.safe_dump(asked or request()))
        robot = {kind: str(SCENES / "data" / f"heron.{kind}") for kind in ("urdf", "srdf")}
        scene = {"robot": robot, "world": {"moveit": "world.yaml"}, "request": "request.yaml"}
        (tmp_path / "scene.yaml").write_text(yaml.safe_dump(scene))
        return gcsplan.load_scene(tmp_path / "scene.yaml")

    return read


def extent(obstacle):
    return pytest.approx(np.array([obstacle.lower, obstacle.upper]), abs=1e-3)


def test_a_request_gives_the_group_the_ends_by_name_and_the_held_joints(load, tmp_path):
    scene = load(asked=request(max_velocity_scaling_factor=0.5, max_acceleration_scaling_factor=0))
    assert (scene.axes, scene.robot.hold) == (tuple(JOINTS), {"grip": 0.02})
    assert scene.start.center.tolist() == [0.1, 0.2, 0.3, 0, 0.4, 0]
    assert scene.goal.center.tolist() == [1, 0.2, 0.3, 0, 0.4, 0]
    assert scene.trajectory.max_velocity[:2].tolist() == [1, 1]
    robot = gcsplan.Robot(scene.robot.urdf, scene.robot.srdf, group="arm", hold={"grip": 0})
    same = gcsplan.moveit_scene(robot, tmp_path / "world.yaml", tmp_path / "request.yaml")
    assert (same.goal.center.tolist(), same.robot.hold) == (scene.goal.center.tolist(), {"grip": 0})


@pytest.mark.parametrize(
    ("shape", "halves"),
    [
        ({"type": "box", "dimensions": [0.2, 0.4, 0.6]}, [0.2, 0.1, 0.3]),
        ({"type": 2, "dimensions": [0.3]}, [0.3, 0.3, 0.3]),
        ({"type": "CYLINDER", "dimensions": [0.8, 0.1]}, [0.1, 0.1, 0.4]),
        ({"type": 4, "dimensions": [0.8, 0.1]}, [0.1, 0.1, 0.4]),
    ],
)
def test_a_shapes_pose_is_within_its_objects(load, shape, halves):
    place = {"position": {"x": 1, "z": 0.5}, "orientation": {"x": 0, "y": 0, "z": 0, "w": 0}}
    body = {
        "id": "it",
        "pose": at(0, 0, 1, orientation=QUARTER),
        "primitives": [shape],
        "primitive_poses": [place],
    }
    (obstacle,) = load(body).world.obstacles
    assert obstacle.name == "it"
    assert np.array([0, 1, 1.5]) + np.outer([-1, 1], halves) == extent(obstacle)


def test_meshes_and_planes(load, tmp_path):
    trimesh.creation.box([1, 1, 1]).export(tmp_path / "cube.stl")
    inline = {
        "vertices": [[0, 0, 0], [1, 0, 0], {"x": 0, "y": 2, "z": 0}],
        "triangles": [{"vertex_indices": [0, 1, 2]}],
    }
    meshes = [{"resource": f"file://{tmp_path}/cube.stl", "dimensions": [1, 2, 3]}, inline]
    body = {
        "id": "it",
        "meshes": meshes,
        "mesh_poses": [at(5, 0, 0), at(0, 0, 4)],
        "planes": [{"coef": [0, 0, 2, 1]}],
    }
    cube, triangle, plane = load(body).world.obstacles
    assert np.array([[4.5, -1, -1.5], [5.5, 1, 1.5]]) == extent(cube)
    assert np.array([[0, 0, 4], [1, 2, 4]]) == extent(triangle)
    assert (plane.lower[2], plane.upper[2], plane.upper[0] > 100) == (-0.5, -0.5, True)


def test_frames_are_brought_into_the_roots(load):
    root = {
        "joint_names": ["mount"],
        "transforms": [{"translation": [1, 0, 0], "rotation": QUARTER}],
    }
    camera = {
        "header": {"frame_id": "camera"},
        "child_frame_id": "world",
        "transform": {"translation": [0, 0, 2]},
    }
    bodies = [
        BALL | {"id": frame, "header": {"frame_id": frame}, "pose": at(1, 3, 0)}
        for frame in ("world", "camera", "/base", "turret")
    ]
    scene = load(
        *bodies, robot_state={"multi_dof_joint_state": root}, fixed_frame_transforms=[camera]
    )
    centers = np.array([each.center for each in scene.world.obstacles])
    assert centers == pytest.approx(np.array([[3, 0, 0], [3, 0, 2], [1, 3, 0], [1, 3, 0.065]]))


def test_allowed_collisions_and_attached_objects_decide_the_answer(load):
    in_the_way = BALL | {"id": "curtain", "pose": at(0, 0, 0.3)}
    assert "upper_arm collides with curtain" in gcsplan.solve(load(in_the_way)).message
    for matrix in (
        {
            "entry_names": ["curtain", "upper_arm", "turret"],
            "entry_values": [
                [False, True, True],
                {"enabled": [True, False, False]},
                [True, False, False],
            ],
        },
        {"default_entry_names": ["curtain"], "default_entry_values": [True]},
    ):
        assert gcsplan.solve(load(in_the_way, allowed_collision_matrix=matrix)).status == "optimal"
    held = {"link_name": "tool", "object": BALL | {"id": "orange", "pose": at(0, 0, -0.1)}}
    assert (
        "orange collides with wrist"
        in gcsplan.solve(load(robot_state={"attached_collision_objects": [held]})).message
    )
    state = {"attached_collision_objects": [held | {"touch_links": ["wrist", "sleeve"]}]}
    assert gcsplan.solve(load(in_the_way | {"id": "orange"}, robot_state=state)).status == "optimal"


def test_a_goal_of_position_and_orientation_constraints(load):
    region = {
        "primitives": [{"type": "box", "dimensions": [0.02, 0.01, 0.03]}],
        "primitive_poses": [at(0.5, 0, 0.5)],
    }
    tolerances = {
        f"absolute_{axis}_axis_tolerance": value
        for axis, value in zip("xyz", (0.1, 0.05, 3), strict=True)
    }
    goal = {
        "position_constraints": [{"link_name": "tool", "constraint_region": region}],
        "orientation_constraints": [
            {"link_name": "tool", "orientation": [0, 1, 0, 1]} | tolerances
        ],
        "joint_constraints": [],
    }
    pose = load(asked=request(goal_constraints=[goal])).goal
    assert (pose.position.tolist(), pose.position_tolerance, pose.orientation_tolerance) == (
        [0.5, 0, 0.5],
        0.005,
        0.05,
    )
    assert pose.matrix[:3, 2] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"world": {"collision_objects": [{"id": "a", "primitves": []}]}},
            "did you mean 'primitives'",
        ),
        ({"world": {"colision_objects": []}}, "did you mean 'collision_objects'"),
        (
            {"world": {"collision_objects": [BALL | {"id": "a", "primitive_poses": [{}, {}]}]}},
            "1 primitives, but 2 poses",
        ),
        (
            {"world": {"collision_objects": [BALL | {"id": "a", "header": {"frame_id": "map"}}]}},
            "the frame 'map' is not known",
        ),
        ({"world": {"collision_objects": [{"id": "a", "operation": 1}]}}, "not a diff"),
        (
            {"world": {"octomap": {"octomap": {"data": [1, 2]}}}},
            "OctoMap inside a message is not read",
        ),
        ({"link_padding": [{"link_name": "hand", "padding": 0.01}]}, "padding is not applied"),
        (
            {"asked": request(path_constraints={"orientation_constraints": [{}]})},
            "would not be kept",
        ),
        ({"asked": request(goal_constraints=[])}, "no goal_constraints"),
        ({"asked": request(group_name="leg")}, "no group named 'leg'"),
    ],
)
def test_what_would_be_lost_is_refused(load, keys, words):
    with pytest.raises(InputError, match=rf"(world|request)\.yaml, line \d+: .*{words}"):
        load(**keys)
