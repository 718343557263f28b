"""Every limit that a robot's files state holds, and is told with its source."""

import math
import warnings

import numpy as np
import pytest
from arm_oracle import joint, link, sphere, urdf
from hypothesis import given, settings
from hypothesis import strategies as st

import gcsplan
from gcsplan import InputError, Robot, Scene
from gcsplan.cli.robot_report import robot_rows

BALL = (sphere(0.1), (1, 0, 0))


def soft(lower, upper):
    ends = f'soft_lower_limit="{lower}" soft_upper_limit="{upper}"'
    return f'<safety_controller k_velocity="9" {ends}/>'


def crank(folder, *more, inside="", rates="", limits=None, kind="revolute", **keys):
    """One joint j, from -3 to 3 at up to 2 rad/s."""
    own = joint("j", kind, "a", "b", more=inside).replace('effort="1"', f'effort="50" {rates}')
    if limits is not None:
        keys["limits"] = folder / "limits.yaml"
        keys["limits"].write_text(limits)
    return Robot(urdf(folder, link("a"), link("b", BALL), own, *more), **keys)


def follower(gain, offset, limits, kind="revolute", name="f", leader="j"):
    mimic = f'<mimic joint="{leader}" multiplier="{gain}" offset="{offset}"/>'
    return link(f"{name}_tip") + joint(name, kind, "b", f"{name}_tip", limits=limits, more=mimic)


def rates(robot):
    keys = "max_velocity", "max_acceleration", "max_jerk", "max_effort"
    return [robot._rate_limits(key)[0] for key in keys]


@pytest.mark.parametrize(
    ("inside", "right"),
    [
        (soft(-1, 2), (-1, 2)),
        (soft(-9, 2), (-3, 2)),
        ('<safety_controller k_velocity="9"/>', (-3, 3)),
        ('<safety_controller k_velocity="9" soft_upper_limit="0.5"/>', (-3, 0.5)),
    ],
)
def test_soft_limits_narrow_the_range(inside, right, tmp_path):
    robot = crank(tmp_path, inside=inside)
    assert (robot.lower[0], robot.upper[0]) == right


def test_only_a_scenes_own_end_may_lie_a_little_past_a_soft_limit(tmp_path):
    robot = crank(tmp_path, inside=soft(-1, 2))
    with pytest.warns(UserWarning, match="j at 2.05, past the soft limit of 2 in <safety_contr"):
        scene = Scene(robot=robot, start=[0], goal=[2.05])
    assert (scene.robot.lower, scene.robot.upper, robot.upper) == (-1, 2.05, 2)
    assert gcsplan.solve(scene, smooth=False).waypoints[-1] == 2.05
    assert Scene(robot=scene.robot, goal=[1]).robot.upper == 2
    with pytest.raises(InputError, match="-1 to 2, set by <safety_controller>"):
        gcsplan.solve(scene, start=[-1.05])
    with pytest.raises(InputError, match="set by <safety_controller>"):
        Scene(robot=robot, goal=[2.2])


@pytest.mark.parametrize(
    ("stated", "right"),
    [
        ('acceleration="4" jerk="30"', [2, 4, 30, 50]),
        ('acceleration="4" deceleration="3"', [2, 3, math.inf, 50]),
        ('xmlns:drake="urn:drake" drake:acceleration="5"', [2, 5, math.inf, 50]),
        ('acceleration="0" jerk="inf"', [2, math.inf, math.inf, 50]),
    ],
)
def test_the_rates_of_urdf_1_2(stated, right, tmp_path):
    with warnings.catch_warnings(action="error"):
        assert rates(crank(tmp_path, rates=stated)) == right


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from([-3, -0.5, 0.7, 2]), st.floats(-0.1, 0.1)), min_size=1, max_size=2
    )
)
def test_a_leaders_range_is_where_all_its_followers_are_within_theirs(tmp_path_factory, gears):
    names = ["j", *(f"f{k}" for k in range(len(gears)))]
    chain = [
        follower(gain, offset, (-1, 1.5), name=name, leader=leader)
        for (gain, offset), name, leader in zip(gears, names[1:], names, strict=False)
    ]
    robot = crank(tmp_path_factory.mktemp("mimic"), *chain)
    grid = values = np.linspace(-3, 3, 60_001)
    allowed = np.ones(len(grid), dtype=bool)
    for gain, offset in gears:
        values = gain * values + offset
        allowed &= (values >= -1) & (values <= 1.5)
    assert [*robot.lower, *robot.upper] == pytest.approx(grid[allowed][[0, -1]], abs=2e-4)


def test_a_lead_screw_ends_the_turns_of_its_motor(tmp_path):
    robot = crank(tmp_path, follower(0.01, 0, (0, 0.2), "prismatic"), kind="continuous")
    assert (robot.lower, robot.upper, Scene(robot=robot).periodic) == (0, 20, ())
    with pytest.raises(InputError, match="set by the mimic joint f"):
        Scene(robot=robot, goal=[20.01])


@pytest.mark.parametrize(
    ("parts", "keys", "words"),
    [
        ([follower(-1, -3, (0, 3))], {}, "the mimic joint f would leave j no room"),
        ([], {"inside": soft(0, 0)}, "the soft limits of j leave it no room"),
    ],
)
def test_a_limit_that_contradicts_its_joint_is_passed_over_aloud(parts, keys, words, tmp_path):
    with pytest.warns(UserWarning, match=words):
        robot = crank(tmp_path, *parts, **keys)
    assert (robot.lower, robot.upper) == (-3, 3)


@pytest.mark.parametrize(
    "text",
    [
        "joint_limits: {j: {has_velocity_limits: true, max_velocity: 0.5}}",
        "joint_limits: {j: {max_velocity: 0.5, max_acceleration: 0, max_jerk: .nan}}",
        "joint_limits:\n  j:\n    max_velocity: !degrees  90/pi # !degrees x\n  # k: !degrees",
        "joint_limits: {j: {max_velocity: !millimeters 500, has_jerk_limits: no, max_jerk: 1}}",
        "/**: {ros__parameters: {x: [1], description_planning.joint_limits.j.max_velocity: .5}}",
        "a: {joint_limits: {j: {max_velocity: 0.5}}}\nb: {joint_limits: {j: {max_velocity: 0.7}}}",
        "joint_limits: {j: {max_velocity: 0.5}, finger_of_a_variant: {max_velocity: 0.1}}",
        "joint_limits: {j: {max_velocity: 0.5, has_position_limits: false, max_position: 0}}",
    ],
)
def test_a_limits_file_as_its_many_writers_leave_it(text, tmp_path):
    with warnings.catch_warnings(action="error"):
        robot = crank(tmp_path, limits=text)
    assert (*rates(robot), *robot.upper) == pytest.approx([0.5, math.inf, math.inf, 50, 3])


def test_the_keys_of_pilz_and_ros2_control(tmp_path):
    robot = crank(
        tmp_path,
        limits="""joint_limits:
  j: {has_acceleration_limits: true, max_acceleration: 5, has_deceleration_limits: true,
      max_deceleration: -4, has_effort_limits: true, max_effort: 20, angle_wraparound: false,
      has_soft_limits: true, soft_lower_limit: -2, soft_upper_limit: 1, k_position: 10}""",
    )
    assert (*rates(robot), *robot.lower, *robot.upper) == (2, 4, math.inf, 20, -2, 1)


@pytest.mark.parametrize(
    ("entry", "words", "right"),
    [
        ("max_velocity: 7", "higher max_velocity", (2, 3)),
        ("has_velocity_limits: true, max_velocity: 7", "the lower one holds", (2, 3)),
        ("has_position_limits: false, max_position: 1", "holds though has_position_limits", (2, 1)),
        ("has_jerk_limits: true", "has_jerk_limits: this is true, but no value", (2, 3)),
    ],
)
def test_a_doubtful_entry_loosens_nothing_and_is_named(entry, words, right, tmp_path):
    with pytest.warns(UserWarning, match=words):
        robot = crank(tmp_path, limits=f"joint_limits: {{j: {{{entry}}}}}")
    assert (rates(robot)[0], robot.upper[0]) == right


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("joint_limits:\n  j:\n    max_acceleraton: 1", "line 3: .*mean 'max_acceleration'"),
        ("joint_limits: {J: {max_velocity: 1}}", "none of these joints.*did you mean 'j'"),
        ("joint_limits:\n  j:\n  max_velocity: 1", "line 3: .*expected joints by name"),
        ("joint_limits:\nj:\n  max_velocity: 1", "check the indentation"),
        ("joint_limts: {j: {max_velocity: 1}}", "'joint_limits' is missing"),
        ("joint_limits: {j: {max_velocity: !degrees fast}}", "the tag '!degrees'"),
        ("joint_limits: {j: {has_velocity_limits: true, max_velocity: 0}}", "above zero"),
        ("joint_limits: {j: {min_position: 4}}", "leave 'j' no position"),
        ("joint_limits:\n  j:\n    max_position:", "line 3: .*expected a number"),
        ("joint_limits: {}\ndefault_velocity_scale_factor: 0.1", "did you mean 'default_velocity"),
        ("joint_limits: {}\ndefault_velocity_scaling_factor: 0", "must be above 0"),
        ("joint_limits: {}\ndefault_robot_padding: 0.02", "padding is not applied"),
    ],
)
def test_a_limit_that_would_be_lost_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        crank(tmp_path, limits=text)


def test_default_factors_slow_a_motion_and_check_gives_each_source(tmp_path):
    text = """default_velocity_scaling_factor: 0.25
default_acceleration_scaling_factor: 0.5
joint_limits: {j: {has_acceleration_limits: true, max_acceleration: 8}}"""
    robot = crank(tmp_path, follower(2, 0, (-9, 4)), inside=soft(-1, 3), limits=text)
    assert Scene(robot=robot).trajectory == gcsplan.Limits([0.25], [4])
    plan = gcsplan.solve(Scene(robot=robot, start=[0], goal=[1]))
    assert plan.trajectory.duration > 4
    assert "default scaling takes 0.25 of max_velocity" in plan.message
    rows = dict(robot_rows(Scene(robot=robot))[::-1])
    assert rows["joints"] == (
        "j: revolute, from -1 (<safety_controller>), to 2, velocity 1 (the mimic joint f), "
        "acceleration 8 (limits.yaml), effort 50 (<limit>)"
    )
    assert rows["limits"].startswith("max_velocity is scaled by 0.25")
    with pytest.warns(
        UserWarning, match="max_acceleration lets j pass 8, the limit in limits.yaml"
    ):
        Scene(robot=robot, trajectory={"max_acceleration": 9})
