"""MuJoCo's models, with MuJoCo as the judge."""

import pickle

import numpy as np
import pytest
from arm_oracle import words

import gcsplan
from gcsplan import InputError, Robot, Scene
from gcsplan.freespace.collision.postures import are_free
from gcsplan.planning.arm.cell import Workcell

mujoco = pytest.importorskip("mujoco")

WEDGE = '<asset><mesh name="wedge" vertex="0 0 0 .2 0 0 0 .1 0 0 0 .1 .1 .1 .1"/></asset>'


def model_file(folder, bodies, more=""):
    (folder / "arm.xml").write_text(f"<mujoco>{more}<worldbody>{bodies}</worldbody></mujoco>")
    return folder / "arm.xml"


def random_model(seed, folder):
    """Each body has two joints away from its origin and their `ref`, and the last follows."""
    random = np.random.default_rng(seed)

    def place(reach):
        return (
            f'pos="{words(random.uniform(-reach, reach, 3))}" quat="{words(random.normal(size=4))}"'
        )

    def geom(index, reach):
        kind = ["sphere", "box", "capsule", "cylinder", "ellipsoid", "mesh"][index % 6]
        size = 'mesh="wedge"' if kind == "mesh" else f'size="{words(random.uniform(0.03, 0.1, 3))}"'
        return f'<geom type="{kind}" {size} {place(reach)}/>'

    def joint(name, kind):
        at = f'pos="{words(random.uniform(-0.1, 0.1, 3))}" axis="{words(random.normal(size=3))}"'
        ends = 'range="-0.1 0.2" ref="0.05"' if kind == "slide" else 'range="-170 150" ref="20"'
        return f'<joint name="{name}" type="{kind}" {at} {ends}/>'

    bodies = f'<site name="tip" {place(0.1)}/>'
    for k in reversed(range(3)):
        joints = joint(f"a{k}", "hinge") + joint(f"b{k}", "slide" if k == 1 else "hinge")
        geoms = geom(2 * k, 0.1) + geom(2 * k + 1, 0.1)
        bodies = f'<body name="l{k}" {place(0.2)}>{joints}{geoms}{bodies}</body>'
    world = (
        "".join(geom(k, 0.45) for k in range(6))
        + '<geom type="plane" size="1 1 1" pos="0 0 -0.5"/>'
    )
    world += f'<body name="can" {place(0.4)}><freejoint/>{geom(3, 0.05)}</body>'
    equality = '<equality><joint joint1="b2" joint2="a0" polycoef="0.1 -0.5 0 0 0"/></equality>'
    return model_file(folder, bodies + world, WEDGE + equality)


def test_poses_jacobians_inertias_and_contacts_are_mujocos(tmp_path):
    file = random_model(0, tmp_path)
    scene, model = (
        Scene(robot=Robot(mjcf=file, tool="tip")),
        mujoco.MjModel.from_xml_path(str(file)),
    )
    robot, data, arm = scene.robot, mujoco.MjData(model), Workcell(scene.robot, scene.world).arm()
    assert robot.joints == ("a0", "b0", "a1", "b1", "a2")
    assert robot.upper[:4] == pytest.approx(model.jnt_range[:4, 1])
    verdicts, both = [], np.zeros((2, 3, model.nv))
    for q in np.random.default_rng(0).uniform(robot.lower, robot.upper, (150, 5)):
        data.qpos[:6] = *q, model.qpos0[5] + 0.1 - 0.5 * (q[0] - model.qpos0[0])
        mujoco.mj_forward(model, data)
        pose, site = robot.pose(q).matrix, data.site("tip")
        assert [*pose[:3, 3], *pose[:3, :3].ravel()] == pytest.approx([*site.xpos, *site.xmat])
        mujoco.mj_jacSite(model, data, *both, site.id)
        right = np.vstack(both)[:, :6] @ np.vstack([np.eye(5), [-0.5, 0, 0, 0, 0]])
        assert robot.jacobian(q) == pytest.approx(right, abs=1e-12)
        own = [each.dist for each in data.contact if {*model.geom_bodyid[each.geom]} & {1, 2, 3}]
        if not own or min(own) < -1e-4:
            verdicts.append((not own, are_free(arm, q[None])[0]))
    assert {*verdicts} == {(True, True), (False, False)}
    inertia, turn = robot._description.inertias["l2"], robot.pose(q, "l2").matrix[:3, :3]
    axes = data.body("l2").ximat.reshape(3, 3)
    assert turn @ inertia.tensor @ turn.T == pytest.approx(axes * model.body("l2").inertia @ axes.T)


CHAIN = """<geom name="floor" type="plane" size="1 1 1"/>
<body name="foot"><geom type="box" size=".1 .1 .1"/>
  <body name="a" pos="0 0 0.3"><joint name="p" range="-90 90" actuatorfrcrange="-7 9"/>
    <geom size="0.1"/><geom type="mesh" mesh="lost" contype="0" conaffinity="0"/>
    <body name="b" pos="0.4 0 0"><joint name="q"/><geom size="0.1"/>
      <body name="c" pos="0.4 0 0"><joint name="r"/><geom size="0.1" {}/>
        <body name="d" pos="0.4 0 0"><joint name="s"/><geom size="0.1" {}/>
</body></body></body></body></body>"""
LOST = '<asset><mesh name="lost" file="lost.stl"/></asset>'


def test_what_a_model_states_beside_its_shapes_survives_files_and_pickles(tmp_path):
    more = """<contact><exclude body1="a" body2="c"/></contact>
    <actuator><motor joint="q" gear="5" ctrlrange="-2 2"/><position joint="r" kp="9"
      ctrlrange="-1 1" forcerange="-3 3"/></actuator>
    <tendon><fixed range="-1 2"><joint joint="s" coef="-2"/></fixed></tendon>
    <keyframe><key name="home" qpos="0.1 0.2 0.3 0.4"/></keyframe>"""
    bodies = CHAIN.format("", 'contype="2" conaffinity="0"')
    world = gcsplan.World(obstacles=[gcsplan.Ball([5, 0, 1], 0.1, name="moon")])
    robot = Robot(mjcf=model_file(tmp_path, bodies, LOST + more))
    pickle.loads(pickle.dumps(Scene(robot=robot, world=world, start="home"))).save(
        tmp_path / "s.yaml"
    )
    scene = gcsplan.load_scene(tmp_path / "s.yaml")
    robot = scene.robot
    assert [each.name for each in scene.world.obstacles] == ["moon", "floor"]
    assert robot._rate_limits("max_effort").tolist() == [7, 10, 3, np.inf]
    assert (robot.lower[3], robot.upper[3], scene.periodic) == (-1, 0.5, (1, 2))
    # A mask that spares the simulator all self-collision exempts nothing.
    assert {"".join(sorted(pair)) for pair in robot._srdf.exempt} == {"ab", "bc", "cd", "ac"}
    plan = gcsplan.solve(scene, goal=[0, 0, 0, 0], smooth=False)  # its foot is sunk in the floor
    assert plan.waypoints[0].tolist() == [0.1, 0.2, 0.3, 0.4]


def test_links_on_separate_layers_may_touch_with_a_warning(tmp_path):
    bodies = CHAIN.format('contype="2" conaffinity="2"', "")
    with pytest.warns(UserWarning, match="contype and conaffinity let c and foot pass"):
        robot = Robot(mjcf=model_file(tmp_path, bodies, LOST))
    assert frozenset("ac") in robot._srdf.exempt


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (
            '<equality><connect body1="d" body2="b" anchor="0 0 0"/></equality>',
            "'r' is bound by <co",
        ),
        ('<equality><joint joint1="q" joint2="p" polycoef="0 1 1 0 0"/></equality>', "not linear"),
        (
            '<worldbody><replicate count="999"><replicate count="999"/></replicate></worldbody>',
            "copies by <replicate> are more than the limit of 20,000",
        ),
        ("<option wind='strong'/>", r"arm.xml: MuJoCo cannot read it: .*line 1"),
    ],
)
def test_what_cannot_be_planned_for_is_refused_by_name(more, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        Robot(mjcf=model_file(tmp_path, CHAIN.format("", ""), LOST + more))
