"""URDF, xacro, SRDF and joint limits, as their formats' rules read them."""

import codecs

import numpy as np
import pytest
import trimesh
from arm_oracle import SCENES, box, joint, link, sphere, urdf

import gcsplan
from gcsplan import InputError, Robot, Scene
from gcsplan.freespace.collision.exemptions import default_exemptions

HERON = SCENES / "data" / "heron.urdf"
BALL = (sphere(0.1), (1, 0, 0))
PAIR = link("a", BALL), link("b", BALL)


def bare_joint(kind, inner=""):
    return f'<joint name="j" type="{kind}"><parent link="a"/><child link="b"/>{inner}</joint>'


def test_urdfs_defaults(tmp_path):
    """The axis is x and need not be a unit; limits are zero; a continuous joint ignores them."""
    robot = Robot(urdf(tmp_path, *PAIR, bare_joint("prismatic", '<limit upper="2" velocity="1"/>')))
    assert (robot.lower, robot.upper, robot.pose([2], "b").position.tolist()) == (0, 2, [2, 0, 0])
    robot = Robot(
        urdf(tmp_path, *PAIR, bare_joint("continuous", '<axis xyz="0 0 -5"/><limit velocity="1"/>'))
    )
    assert robot.pose([np.pi / 2], "b").matrix[:3, 0] == pytest.approx([0, -1, 0])
    assert Scene(robot=robot).periodic == (0,)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ((*PAIR, bare_joint("floating")), "'j' is floating, which is not supported"),
        ((*PAIR, bare_joint("planar")), "'j' is planar"),
        ((*PAIR, bare_joint("revolute")), r"line 4: joint 'j': <joint> has no <limit>"),
        ((*PAIR, bare_joint("revolut")), "did you mean 'revolute'"),
        ((*PAIR, bare_joint("fixed")), "no joint moves"),
        ((*PAIR, bare_joint("continuous", '<origin xyz="0,5 0 0"/>')), "must be 3 numbers"),
        ((*PAIR, bare_joint("continuous", '<axis xyz="0 0 0"/>')), "the axis is zero"),
        ((*PAIR, bare_joint("continuous", '<mimic joint="j"/>')), "in a circle"),
        (PAIR, "exactly one link must have no parent"),
        ((link("a"), link("b"), bare_joint("continuous")), "no link has a <collision>"),
        ((link("a", ("<cone/>",)),), "line 2: link 'a': the shape <cone> is not known"),
        ((link("a", ("",)),), "holds no shape"),
        ((link("a", BALL), link("a")), "another link has this name"),
        (("<link name='a'>",), "not valid XML"),
        (
            (link("a", ('<mesh filename="package://gone/a.stl"/>',)),),
            r"line 2: link 'a': .*gone.*TMP",
        ),
        ((link("a", ('<mesh filename="b.stl"/>',)),), r"line 2: link 'a': .*TMP/b\.stl"),
    ],
)
def test_a_wrong_urdf_is_refused_by_name(parts, words, tmp_path):
    with pytest.raises(InputError, match=words.replace("TMP", str(tmp_path))):
        Robot(urdf(tmp_path, *parts))


def test_a_floating_joint_that_is_left_out_stands_at_its_origin(tmp_path):
    parts = (
        *PAIR,
        link("c", BALL),
        bare_joint("floating", '<origin xyz="0 0 3"/>'),
        joint("k", "revolute", "b", "c"),
    )
    assert Robot(urdf(tmp_path, *parts), joints=["k"]).pose([0], "c").position.tolist() == [0, 0, 3]


def test_a_broken_visual_loses_no_collision_and_a_link_without_one_is_named(tmp_path):
    broken = link("a", BALL).replace("<collision>", "<visual><origin xyz='?'/></visual><collision>")
    with pytest.warns(UserWarning, match="no <collision>, so they may hit anything: b"):
        robot = Robot(
            urdf(tmp_path, broken, '<link name="b"><visual/></link>', bare_joint("continuous"))
        )
    assert list(robot._parts) == ["a"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_a_urdf_in_any_encoding(encoding, tmp_path):
    text = (
        HERON.read_text()
        .replace('"?>', f'" encoding="{encoding.removesuffix("-sig")}"?>')
        .replace("waist", "hüfte")
    )
    (tmp_path / "robot.urdf").write_bytes(codecs.encode(text.replace("\n", "\r\n"), encoding))
    assert Robot(tmp_path / "robot.urdf").joints[0] == "hüfte"


def test_entities_fetch_nothing(tmp_path):
    (tmp_path / "part.xml").write_text(link("b", BALL))
    text = f'<!DOCTYPE robot [<!ENTITY b SYSTEM "part.xml">]><robot>{link("a", BALL)}&b;</robot>'
    (tmp_path / "robot.urdf").write_text(text)
    with pytest.raises(InputError, match="entity &b; is not read"):
        Robot(tmp_path / "robot.urdf")


@pytest.fixture
def xacro_file(tmp_path):
    package = tmp_path / "src" / "rod_description"
    (package / "urdf").mkdir(parents=True)
    trimesh.creation.box([100, 100, 100]).export(package / "cube.stl")
    head = '<robot name="rod" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    mesh = '<mesh filename="package://rod_description/cube.stl" scale="0.001 0.001 0.002"/>'
    (package / "urdf" / "parts.xacro").write_text(
        f'{head}<xacro:macro name="part" params="name">'
        f"{link('${name}', (mesh,))}</xacro:macro></robot>"
    )
    (package / "urdf" / "rod.urdf.xacro").write_text(
        f"""{head}<xacro:include filename="$(find rod_description)/urdf/parts.xacro"/>
        <xacro:part name="a"/><xacro:part name="b"/>
        {bare_joint("continuous", '<origin xyz="0 0 ${2 * $(arg length)}"/>')}</robot>"""
    )
    return package / "urdf" / "rod.urdf.xacro"


def test_xacro_finds_its_package_without_ros(xacro_file):
    robot = Robot(xacro_file, arguments={"length": 0.4})
    assert robot.pose([0], "b").position.tolist() == [0, 0, 0.8]
    assert robot._parts["b"][0].solids.extents[0] == pytest.approx([0.05, 0.05, 0.1])
    with pytest.raises(
        InputError, match=r"rod.urdf.xacro: xacro failed: .*length.*; give it in arguments"
    ):
        Robot(xacro_file)


def test_a_changed_mesh_is_read_again(xacro_file):
    Robot(xacro_file, arguments={"length": 1})
    trimesh.creation.box([300, 100, 100]).export(xacro_file.parents[1] / "cube.stl")
    assert Robot(xacro_file, arguments={"length": 1})._parts["a"][0].solids.extents[
        0, 0
    ] == pytest.approx(0.15)


def test_srdf_groups_of_chains_links_joints_and_groups(tmp_path):
    (srdf := tmp_path / "heron.srdf").write_text(
        """<robot><group name="wrist"><chain base_link="forearm" tip_link="tool"/></group>
        <group name="body"><link name="turret"/><joint name="elbow"/><joint name="gone"/></group>
        <group name="all"><group name="body"/><group name="wrist"/>
          <joint name="grip_mirror"/></group>
        <group name="drive"><joint name="wheels"/><joint name="waist"/></group>
        <virtual_joint name="wheels" type="planar" parent_frame="odom" child_link="base"/>
        <disable_collisions link1="hand" link2="gone"/></robot>"""
    )
    assert Robot(HERON, srdf, group="all").joints == ("waist", "elbow", "twist", "bend", "spin")
    for group, words in (("drive", "'wheels' is planar"), ("wirst", "did you mean 'wrist'")):
        with pytest.raises(InputError, match=words):
            Robot(HERON, srdf, group=group)


def test_without_an_srdf_neighbours_and_lasting_overlaps_may_touch(tmp_path):
    parts = [
        link("a", (box(1, 1, 1),)),
        link("b", (sphere(0.1),)),
        link("c", (sphere(0.1),)),
        link("d", BALL),
    ]
    parts += [
        joint(f"j{k}", "revolute", *pair, axis=(0, k, 1))
        for k, pair in enumerate(("ab", "bc", "cd"))
    ]
    robot = Robot(urdf(tmp_path, *parts))
    reasons = {"".join(sorted(pair)): why for pair, why in default_exemptions(robot).items()}
    assert reasons == dict.fromkeys(("ab", "bc"), "adjacent") | {"ac": "always overlapping"}
    assert (
        "may touch: a and b, b and c, a and c"
        in gcsplan.solve(Scene(robot=robot), start=[0] * 3, goal=[1] * 3).message
    )


def test_moveits_joint_limits(tmp_path):
    (file := tmp_path / "joint_limits.yaml").write_text(
        """joint_limits:
  waist: {has_velocity_limits: true, max_velocity: 0.5,
          has_acceleration_limits: true, max_acceleration: 3,
          has_jerk_limits: true, max_jerk: 40,
          has_position_limits: true, min_position: -1, max_position: 9}
  shoulder: {has_velocity_limits: false, max_velocity: 0,
             has_acceleration_limits: false, max_acceleration: 0}
"""
    )
    robot = Robot(HERON, joints=["waist", "shoulder"], limits=file)
    assert (robot.lower.tolist(), robot.upper.tolist()) == ([-1, -1.9], [3.1, 1.9])
    assert Scene(robot=robot).trajectory == gcsplan.Limits([0.5, 2], [3, 1], [40, 40])
    assert Scene(robot=robot, trajectory={"max_velocity": 0.1}).trajectory.max_velocity == 0.1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("hold: {grip: 0.01}", "line 1: robot.hold.grip: 'grip' moves"),
        ("joints: [waist], hold: {grip: 1}", "outside its limits of 0 to 0.04"),
        ("joints: [grip_mirror]", r"joints\[0\]: 'grip_mirror' is a mimic joint; name 'grip'"),
        ("joints: [tool_point]", "is fixed"),
        ("group: arm", "groups come from an srdf"),
        ("attached: [{link: hnad, ball: {center: [0, 0, 0], radius: 1}}]", "did you mean 'hand'"),
        ("attached: [{ball: {center: [0, 0, 0], radius: 1}}]", "'link' is missing"),
        ("attached: [{link: hand, ball: {center: [0, 0], radius: 1}}]", "dimension 3"),
    ],
)
def test_a_wrong_robot_section_is_located(keys, words, tmp_path):
    (tmp_path / "scene.yaml").write_text(f"robot: {{urdf: {HERON}, {keys}}}")
    with pytest.raises(InputError, match=words):
        gcsplan.load_scene(tmp_path / "scene.yaml")
