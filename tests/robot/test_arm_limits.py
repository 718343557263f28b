"""Plans under max_effort and max_tool_speed, judged by Pinocchio, closed forms and MuJoCo."""

import json
import re
from dataclasses import replace

import mujoco
import numpy as np
import pinocchio as pin
import pytest
from arm_oracle import SCENES
from dynamics_oracle import Oracle
from moveit_messages import JOINTS, loader, request

import gcsplan
from gcsplan import Attached, Ball, InputError, Limits, Planner, Robot, Scene
from gcsplan.cli.summary import summary
from gcsplan.planning.limit_use import use_of_limits

URDF, SRDF = ((SCENES / "data" / f"heron.{kind}").read_text() for kind in ("urdf", "srdf"))
EFFORTS = np.array([12, 45, 22, 5, 6, 1.0])
START, GOAL = [-1, 0.9, 0.9, 0, 0.5, 0], [1, 0.2, 1.2, 0.5, -0.5, 1]
BARE = Oracle(URDF, JOINTS)


def ball(mass):
    return [Attached("tool", Ball([0, 0, 0.05], 0.02, name="ball"), mass=mass)]


def oracle(mass):
    solid = pin.Inertia.FromSphere(mass, 0.02).inertia
    return BARE.carrying("tool", pin.Inertia(mass, np.array([0, 0, 0.05]), solid))


def shipped(**keys):
    files = (SCENES / "data" / f"heron.{kind}" for kind in ("urdf", "srdf"))
    return Robot(*files, group="arm", tool="tool", **keys)


def scene_with(urdf=URDF, start=START, goal=GOAL, world=None, **limits):
    robot = Robot.from_string(urdf, SRDF, group="arm", tool="tool", attached=ball(1.5))
    return Scene(robot=robot, world=world, start=start, goal=goal, trajectory=limits)


def times_of(trajectory):
    """Some in each segment, however short."""
    return np.linspace(trajectory.knots[:-1], trajectory.knots[1:], 24).T.ravel()


def shares(trajectory, mass=1.5, efforts=EFFORTS):
    return np.abs(oracle(mass).along(trajectory, times_of(trajectory)) / efforts).max(axis=1)


def tool_speeds(trajectory):
    times = np.linspace(0, trajectory.duration, 400)
    points = [BARE.pose(each, "tool").translation for each in trajectory(times)]
    return np.linalg.norm(np.diff(points, axis=0), axis=1) / times[1]


@pytest.fixture(scope="module")
def planner():
    return Planner(scene_with(max_effort=EFFORTS, max_acceleration=[60] * 6))


@pytest.fixture(scope="module")
def plan(planner):
    return planner.plan()


def test_a_lift_takes_the_least_time_that_its_force_allows():
    """10 kg rise by 1 m on 150 N: at 15 − g, and then at −15 − g."""
    inertia = '<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>'
    lift = Robot.from_string(
        f'<robot name="lift"><link name="a"/><link name="b"><inertial><mass value="10"/>{inertia}'
        '</inertial><collision><geometry><sphere radius="0.1"/></geometry></collision></link>'
        '<joint name="z" type="prismatic"><parent link="a"/><child link="b"/><axis xyz="0 0 1"/>'
        '<limit lower="-1" upper="2" velocity="10" effort="150"/></joint></robot>'
    )
    scene = Scene(robot=lift, start=[0], goal=[1], trajectory={"max_effort": "urdf"})
    least = np.sqrt(2 / (15 - 9.81) + 2 / (15 + 9.81))
    assert least < gcsplan.solve(scene).trajectory.duration < 1.03 * least
    weak = gcsplan.solve(replace(scene, trajectory={"max_effort": [90]}))
    assert weak.status == "infeasible"
    assert "z needs 98.1 N to hold against gravity, which is 8.1 more than the 90" in weak.message


def test_efforts_are_kept_and_used(planner, plan):
    assert 0.99 < shares(plan.trajectory).max() <= 1
    assert "max_effort" in dict(summary(plan, planner.scene))["at its limit"]


def test_only_the_slow_parts_of_a_tool_speed_are_slow():
    scene = scene_with(max_effort=EFFORTS, max_acceleration=20, max_tool_speed=0.25)
    trajectory = gcsplan.solve(scene).trajectory
    speeds = tool_speeds(trajectory)
    assert speeds.max() <= 0.25
    assert speeds.mean() > 0.96 * 0.25
    assert shares(trajectory).max() <= 1


def test_the_path_avoids_postures_that_cannot_be_held():
    """The elbow bends from one side to the other, and half way the arm would be stretched out."""
    ends, efforts = np.array([[0, 0.7, 1.9, 0, 0, 0], [0, 1.8, -1.9, 0, 0, 0]]), EFFORTS.copy()
    efforts[1] = 33

    def static(points):
        states = np.stack([points, 0 * points, 0 * points], axis=1)
        return np.abs(oracle(1.5).efforts(states) / efforts).max()

    assert static(ends) < 1 < static(np.linspace(*ends, 20))
    found = gcsplan.solve(scene_with(URDF, *ends, max_effort=efforts, max_acceleration=10))
    assert static(np.vstack(np.linspace(found.waypoints[:-1], found.waypoints[1:], 20))) <= 1
    assert shares(found.trajectory, efforts=efforts).max() <= 1
    assert found.lower_bound == pytest.approx(np.linalg.norm(ends[1] - ends[0]))


@pytest.mark.filterwarnings("ignore:trajectory unknown")
@pytest.mark.parametrize("share", [0.07, 0.5, 0.93])
def test_a_replan_brakes_within_the_efforts(planner, plan, share):
    t, far = share * plan.trajectory.duration, [-2, -0.5, -1, 0, 0, 0]
    for seconds in (0, 30):
        new = planner.replan(plan, t, goal=far, time_limit=seconds).trajectory
        assert new.derivative(0, 1) == pytest.approx(plan.trajectory.derivative(t, 1))
        assert new.derivative(new.duration, 1) == pytest.approx(0, abs=1e-9)
        assert shares(new).max() <= 1 + 1e-5
    assert new(new.duration) == pytest.approx(far)


def test_a_replan_with_a_heavier_load_does_not_keep_the_old_trajectory(planner, plan):
    assert shares(plan.trajectory, 2.2).max() > 1.05
    assert shares(planner.replan(plan, 0, attached=ball(2.2)).trajectory, 2.2).max() <= 1


def test_efforts_hold_among_movers(plan):
    middle = BARE.pose(plan.trajectory(plan.trajectory.duration / 2), "tool").translation
    world = gcsplan.World(obstacles=[gcsplan.MovingObstacle(Ball(middle, 0.1), during=[0, 1])])
    among = Planner(scene_with(world=world, max_effort=EFFORTS, max_acceleration=[60] * 6))
    assert among.verify(plan).faults  # so the mover is in the way
    assert 0.99 < shares(among.plan().trajectory).max() <= 1


def test_a_job_counts_each_load_while_it_is_held(tmp_path):
    there = BARE.pose(np.array(GOAL), "tool").act(np.array([0, 0, 0.05]))
    steps = [gcsplan.To(GOAL), gcsplan.Attach("ball", mass=1.5), gcsplan.To(START)]
    steps += [gcsplan.Release("ball"), gcsplan.To(GOAL)]
    scene = Scene(
        robot=shipped(),
        world=gcsplan.World(obstacles=[Ball(there, 0.02, name="ball")]),
        start=START,
        steps=steps,
        trajectory={"max_effort": EFFORTS},
    )
    found = gcsplan.solve(scene)
    times, visits = times_of(found.trajectory), [each.time for each in found.steps]
    stages = np.searchsorted(visits[1:4:2], times)
    bare, laden = shares(found.trajectory, 1e-12), shares(found.trajectory)
    used = np.where(stages == 1, laden, bare)
    is_clear = np.abs(times[:, None] - visits).min(axis=1) > 1e-9
    assert all(0.99 < used[is_clear & (stages == k)].max() <= 1 for k in range(3))
    assert min(laden[stages == 0].max(), laden[stages == 2].max()) > 1.05  # so it is quicker there

    found.save(file := tmp_path / "plan.json")
    *_, charted = use_of_limits(scene, gcsplan.load_plan(file), times)
    assert charted.shares[is_clear] == pytest.approx(used[is_clear], abs=1e-6)
    assert not Planner(scene).verify(file).faults
    document = json.loads(file.read_text())
    document["query"]["steps"][1]["mass"] = 1.8
    file.write_text(json.dumps(document))
    (fault,) = Planner(scene).verify(file).faults
    assert fault.limit == "max_effort"
    assert visits[1] <= fault.time < visits[2]


def test_a_load_that_is_taken_up_again_keeps_its_mass():
    steps = [gcsplan.Release("ball"), gcsplan.Attach("ball")]
    scene = replace(scene_with(max_effort=EFFORTS), robot=shipped(attached=ball(1.5)), steps=steps)
    assert 0.99 < shares(gcsplan.solve(scene).trajectory).max() <= 1


def test_verify_holds_a_motion_to_both_limits(planner, plan):
    assert not planner.verify(plan).faults
    (fault,) = planner.verify(plan, attached=ball(2)).faults
    assert (fault.limit, fault.certain) == ("max_effort", True)
    fastest = tool_speeds(plan.trajectory).max()
    for factor, faults in ((1.01, []), (0.99, ["max_tool_speed"])):
        verdict = Planner(scene_with(max_tool_speed=factor * fastest)).verify(plan)
        assert [each.limit for each in verdict.faults] == faults


@pytest.mark.filterwarnings("error")
def test_passing_the_files_efforts_gets_a_warning():
    with pytest.warns(UserWarning, match=r"needs \d+% of the effort.*max_effort: urdf"):
        hasty = gcsplan.solve(scene_with(max_acceleration=100))
    assert shares(hasty.trajectory, efforts=50).max() > 1
    assert shares(gcsplan.solve(scene_with(max_acceleration=4)).trajectory, efforts=50).max() < 1
    gcsplan.solve(
        scene_with(re.sub(r"(?s)<inertial>.*?</inertial>", "", URDF), max_acceleration=100)
    )


@pytest.mark.parametrize(
    ("edit", "limits", "words"),
    [
        ((r'(?s)("forearm">)\s*<inertial>.*?</inertial>', r"\1"), {}, "'forearm' moves and has no"),
        (('<mass value="1.2"', '<mass value="heavy"'), {}, "link 'forearm' cannot be read"),
        (('velocity="2.5" effort="50"', 'velocity="2.5" effort="0"'), {}, "an effort for elbow"),
        (("", ""), {"max_effort": 50}, "urdf, or a list"),
        (("", ""), {"max_effort": "URDF"}, "urdf, or a list"),
        (("", ""), {"max_effort": [50] * 5}, "dimension 5"),
        (("", ""), {"max_effort": [50] * 5 + [0]}, "must be positive"),
        (("", ""), {"max_tool_speed": -1}, "must be positive"),
    ],
)
def test_bad_limits_are_refused(edit, limits, words):
    with pytest.raises(InputError, match=words):
        scene_with(re.sub(*edit, URDF), **{"max_effort": "urdf"} | limits)


def test_the_keys_need_an_arm_and_a_tool():
    for key, value in (("max_effort", [1, 1]), ("max_tool_speed", 1)):
        with pytest.raises(InputError, match=f"{key} needs a robot arm"):
            Scene(regions=[gcsplan.Box([0, 0], [1, 1])], trajectory={key: value})
    with pytest.raises(InputError, match="needs the robot's tool"):
        Scene(robot=Robot.from_string(URDF), trajectory=Limits(max_tool_speed=1))


def test_files_and_requests_carry_the_limits(tmp_path):
    asked = request(max_cartesian_speed=0.3, cartesian_speed_limited_link="hand")
    load, keys = loader(tmp_path), {"max_effort": "urdf", "max_tool_speed": 0.4}
    load(asked=asked, ours={"trajectory": keys}).save(tmp_path / "saved.yaml")
    scene = gcsplan.load_scene(tmp_path / "saved.yaml")
    assert (scene.robot.tool, scene.trajectory.max_tool_speed) == ("hand", 0.3)
    assert scene.trajectory.max_effort.tolist() == [50] * 6
    slower = load(asked=asked, ours={"trajectory": {"max_tool_speed": 0.1}})
    assert slower.trajectory.max_tool_speed == 0.1
    with pytest.raises(InputError, match="name its link"):
        load(asked=request(max_cartesian_speed=0.3))


def strays_in_mujoco(trajectory):
    """The farthest that the tool gets from its plan, under computed torques that are clipped."""
    spec = mujoco.MjSpec.from_string(re.sub(r'"prismatic"(?=>)', '"fixed"', URDF))
    spec.compiler.fusestatic = False
    load = spec.body("tool").add_body(name="load", pos=[0, 0, 0.05])
    load.add_geom(size=[0.02, 0, 0], mass=1.5)
    model = spec.compile()
    model.opt.timestep, model.jnt_actfrclimited[:] = 2.5e-4, False
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data, wanted, worst = mujoco.MjData(model), mujoco.MjData(model), 0.0
    times = np.arange(0, trajectory.duration, model.opt.timestep)
    data.qpos[:] = trajectory(0)
    for q, v, a in zip(*(trajectory.derivative(times, k) for k in range(3)), strict=True):
        data.qacc[:] = a + 400 * (q - data.qpos) + 40 * (v - data.qvel)
        mujoco.mj_inverse(model, data)
        wanted.qpos[:] = q
        mujoco.mj_kinematics(model, wanted)
        worst = max(worst, np.linalg.norm(data.body("load").xpos - wanted.body("load").xpos))
        data.qfrc_applied[:] = data.qfrc_inverse.clip(-EFFORTS, EFFORTS)
        mujoco.mj_step(model, data)
    return worst


@pytest.mark.filterwarnings("ignore:.*set max_effort")
def test_in_mujoco_the_arm_follows_with_its_torques_clipped(plan):
    assert strays_in_mujoco(plan.trajectory) < 1e-3
    assert strays_in_mujoco(gcsplan.solve(scene_with(max_acceleration=[60] * 6)).trajectory) > 1e-2


# A lever that turns about y. Its own kilogram is 1 m above the pivot, and its tool 1 m below.
LEVER = """<robot name="lever"><link name="base"/>
<link name="bar"><inertial><origin xyz="0 0 1"/><mass value="1"/>
  <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
  <collision><geometry><sphere radius="0.01"/></geometry></collision></link>
<link name="tool"/>
<joint name="pivot" type="revolute"><parent link="base"/><child link="bar"/><axis xyz="0 1 0"/>
  <limit lower="-2" upper="2" velocity="1" effort="5"/></joint>
<joint name="end" type="fixed"><parent link="bar"/><child link="tool"/>
  <origin xyz="0 0 -1"/></joint>
</robot>"""


def lever_job(mass):
    return Scene(
        robot=Robot.from_string(LEVER, tool="tool"),
        world=gcsplan.World(obstacles=[Ball([0, 0, -1.1], 0.05, name="weight")]),
        start=[0],
        steps=[gcsplan.Attach("weight", mass=mass), gcsplan.To([1.5]), gcsplan.To([0])],
        trajectory={"max_effort": "urdf"},
    )


def test_a_load_may_be_the_counterweight_that_a_posture_needs():
    assert gcsplan.solve(lever_job(1.0)).trajectory_status == "found"
    with pytest.warns(UserWarning, match="step '0' gives 'weight' no mass"):
        weightless = lever_job(None)
    assert gcsplan.solve(weightless, time_limit=1).cost is None
