"""What a description holds beside its kinematics: inertias, efforts, looks and the tool."""

import numpy as np
import pinocchio as pin
import pytest
import trimesh
from arm_oracle import SCENES, joint, link, origin, sphere, urdf

import gcsplan
from gcsplan import InputError, Pose, Robot, Scene
from gcsplan.robot.visuals import link_visuals

HERON = SCENES / "data" / "heron.urdf"
BALL = (sphere(0.1), (1, 0, 0))


def two_links(folder, inside):
    moving = link("b", BALL).replace("</link>", f"{inside}</link>")
    return urdf(folder, link("a"), moving, joint("j", "revolute", "a", "b"))


def test_a_turned_inertia_is_pinocchios(tmp_path):
    tensor = '<inertia ixx="3" ixy="0.1" ixz="-0.2" iyy="4" iyz="0.3" izz="5"/>'
    place = origin((0.1, 0.2, 0.3), (0.4, -0.9, 2))
    file = two_links(tmp_path, f'<inertial>{place}<mass value="2.5"/>{tensor}</inertial>')
    robot, right = Robot(file), pin.buildModelFromUrdf(str(file)).inertias[1]
    found = robot._description.inertias
    assert found["a"] is None
    assert found["b"].mass == right.mass
    assert found["b"].center == pytest.approx(right.lever)
    assert found["b"].tensor == pytest.approx(right.inertia)
    assert robot._rate_limits("max_effort").tolist() == [1]


def test_a_broken_inertia_stops_no_plan_and_is_remembered(tmp_path):
    tree = Robot(two_links(tmp_path, '<inertial><mass value="heavy"/></inertial>'))._description
    assert tree.inertias["b"] is None
    assert "line 3: link 'b': value of <mass>" in tree.inertia_faults["b"]


def test_a_visual_mesh_is_read_only_when_it_is_asked_for(tmp_path):
    shape = '<geometry><mesh filename="skin.stl" scale="1 2 3"/></geometry>'
    paint = '<material name="red"><color rgba="1 0 0 1"/></material>'
    robot = Robot(two_links(tmp_path, f"<visual>{shape}{paint}</visual>"))
    assert link_visuals(robot, "b") == []
    trimesh.creation.box().export(tmp_path / "skin.stl")
    (skin,) = link_visuals(robot, "b")
    assert (np.ptp(skin.triangles, axis=(0, 1)).tolist(), skin.color) == ([1, 2, 3], (1, 0, 0, 1))


def test_the_tool_is_a_poses_default_link(tmp_path):
    (tmp_path / "scene.yaml").write_text(
        f"robot: {{urdf: {HERON}, tool: tool}}\ngoal: {{pose: {{position: [0.2, 0.5, 0.3]}}}}"
    )
    gcsplan.load_scene(tmp_path / "scene.yaml").save(tmp_path / "saved.yaml")
    scene = gcsplan.load_scene(tmp_path / "saved.yaml")
    assert scene.goal.link == scene.robot.tool == scene.robot.pose([0] * 7).link == "tool"
    with pytest.raises(InputError, match="needs the robot's tool"):
        Scene(robot=Robot(HERON), goal=Pose(position=[0, 0, 1]))
    with pytest.raises(InputError, match="did you mean 'tool'"):
        Robot(HERON, tool="tol")
