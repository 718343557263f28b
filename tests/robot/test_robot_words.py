"""No word of a URDF, SRDF or xacro file is lost in silence, and none can make reading hang."""

import pickle
import warnings

import pytest
from arm_oracle import SCENES, joint, link, sphere, urdf

import gcsplan
from gcsplan import InputError, Robot, Scene
from gcsplan.robot.formats import sizes

HERON = SCENES / "data" / "heron.urdf"
BALL = (sphere(0.1), (1, 0, 0))
CRANK = link("a") + link("b", BALL) + joint("j", "revolute", "a", "b")
HAND = link("hand", BALL) + joint("wrist", "fixed", "b", "hand")
SPACE = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'


def written(file, content, space=""):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f'<robot name="trial" {space}>\n{content}</robot>')
    return file


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("collision>", "colision>"),
        ("collision>", "Collision>"),
        ("<origin ", "<orgin "),
        (" rpy=", " ryp="),
        (" velocity=", " velocty="),
        (" upper=", " Upper="),
        ("<axis ", "<axes "),
    ],
)
def test_a_misspelt_word_that_matters_is_refused(right, wrong, tmp_path):
    with pytest.raises(InputError, match=f"line [34]: .*did you mean '{right.strip('<>= ')}'"):
        Robot(urdf(tmp_path, CRANK.replace(right, wrong)))


def test_another_programs_words_are_named_unless_known_to_be_harmless(tmp_path):
    harmless = "<gazebo><sensor:camera/></gazebo><transmission><joint name='j'/></transmission>"
    with warnings.catch_warnings(action="error"):
        Robot(urdf(tmp_path, CRANK, harmless))
    with pytest.warns(UserWarning, match="line 5: <loop_closure> in <robot> is not read"):
        Robot(urdf(tmp_path, CRANK, "<loop_closure/>"))
    with pytest.raises(InputError, match="<include> was not expanded"):
        Robot(urdf(tmp_path, CRANK, '<include filename="hand.urdf"/>'))
    command = '<command_interface name="position"><param name="min">-1</param></command_interface>'
    with pytest.warns(UserWarning, match="<ros2_control> allows less than <limit> for j"):
        Robot(
            urdf(tmp_path, CRANK, f'<ros2_control><joint name="j">{command}</joint></ros2_control>')
        )


def test_xacro_is_known_by_its_prefix_and_finds_a_package_in_its_namesake(tmp_path):
    for name in ("kit", "kit_cell"):
        written(tmp_path / "kit" / name / "hand.xacro", HAND * (name == "kit"), SPACE)
        (tmp_path / "kit" / name / "package.xml").write_text(f"<p><name>{name}</name></p>")
    include = '<xacro:include filename="$(find kit)/hand.xacro"/>'
    file = written(tmp_path / "kit/kit_cell/cell.urdf", CRANK + include, 'xmlns:xacro="urn:x"')
    assert Robot(file).links == ("a", "b", "hand")


@pytest.mark.parametrize("space", [SPACE, ""])
def test_a_leftover_macro_call_is_named_and_passed_over(space, tmp_path):
    file = written(tmp_path / "old.urdf", CRANK + '<xacro:link name="${x}"/>', space)
    with pytest.warns(UserWarning, match="line 5: no macro is defined for <xacro:link>"):
        assert Robot(file).links == ("a", "b")


def doubling(first, step, times=60):
    lines = (
        f'<xacro:property name="p{k + 1}" value="{step}"/>'.replace("#", f"p{k}")
        for k in range(times)
    )
    return f'<xacro:property name="p0" value="{first}"/>{"".join(lines)}<a b="${{p{times}}}"/>'


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("<xacro:hand/>", "unknown macro"),
        ('<xacro:include filename="big.xacro"/>', "limit of nesting"),
        (doubling("ab", "${#}${#}"), "bytes of text"),
        ("<a b=\"${'a' * 10**10}\"/>", "bytes of memory"),
        ('<a b="$(eval 7**7**77)"/>', "s for one expression"),
        (
            '<xacro:macro name="m" params="n"><xacro:if value="${n}">'
            + '<xacro:m n="${n-1}"/>' * 2
            + '</xacro:if></xacro:macro><xacro:m n="50"/>',
            "macro calls",
        ),
    ],
    ids=["unknown", "recursion", "text", "memory", "power", "calls"],
)
def test_xacro_that_cannot_end_is_refused_by_its_limit(content, words, tmp_path):
    pytest.importorskip("resource")
    with pytest.raises(InputError, match=f"big.xacro: .*{words}"):
        Robot(written(tmp_path / "big.xacro", CRANK + content, SPACE))


def followers(count, leader):
    return "".join(
        link(f"l{k}")
        + joint(f"m{k}", "revolute", "b", f"l{k}", more=f'<mimic joint="{leader(k)}"/>')
        for k in range(count)
    )


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda: followers(40, lambda k: f"m{k - 1}" if k else "j"), 32),
        (lambda: followers(sizes.MAX_JOINTS, lambda k: "j"), sizes.MAX_JOINTS),
        (lambda: followers(sizes.MAX_LINKS, lambda k: "j"), sizes.MAX_LINKS),
        (lambda: "<a/>" * sizes.MAX_TAGS, sizes.MAX_TAGS),
        (lambda: " " * sizes.MAX_BYTES, sizes.MAX_BYTES),
    ],
)
def test_a_urdf_past_a_limit_is_refused_by_it(content, limit, tmp_path):
    with pytest.raises(InputError, match=f"robot.urdf.*limit.* {limit:,}"):
        Robot(urdf(tmp_path, CRANK, content()))


def test_nested_groups_are_worked_out_once_and_only_so_deep(tmp_path):
    def nested(depth, order):
        groups = [
            f'<group name="g{k}">' + f'<group name="g{k + 1}"/>' * 3 + "</group>"
            for k in range(depth)
        ]
        groups.append(f'<group name="g{depth}"><joint name="elbow"/></group>')
        return written(tmp_path / "heron.srdf", "".join(groups[::order]))

    assert Robot(HERON, nested(30, 1), group="g0").joints == ("elbow",)
    for order in (1, -1):
        with pytest.raises(InputError, match="deeper than the limit of 32"):
            Robot(HERON, nested(1000, order))


@pytest.mark.parametrize(
    ("members", "more", "words"),
    [
        ('<joint name="elbow"/><joint name="waist"/>', "", "MoveIt's order is waist, elbow"),
        ('<joint name="elbow"/><chain base_link="hand" tip_link="tol"/>', "", "names tol, which"),
        ('<joint name="elbow"/><group name="rest"/>', "", "names rest, which the robot lacks"),
        ('<joint name="elbow"/>', '<disable_collisions link1="r_hand" link2="r_arm"/>', "no <dis"),
        (
            '<joint name="elbow"/>',
            '<disable_default_collisions link="hand"/>'
            '<enable_collisions link1="hand" link2="bas"/>',
            "no link 'bas', so this is not checked",
        ),
    ],
)
def test_an_srdf_warns_of_what_would_surprise(members, more, words, tmp_path):
    file = written(tmp_path / "heron.srdf", f'<group name="arm">{members}</group>{more}')
    with pytest.warns(UserWarning, match=words):
        assert Robot(HERON, file, group="arm").joints[0] == "elbow"


def test_the_srdf_of_another_robot_is_refused(tmp_path):
    content = '<group name="arm"><joint name="r_elbow"/></group><passive_joint name="r_grip"/>'
    with pytest.raises(InputError, match=r"heron.srdf.*has no 'r_elbow'; did you mean 'elbow'"):
        Robot(HERON, written(tmp_path / "heron.srdf", content))


def test_a_robot_from_text_is_saved_and_pickled_whole(tmp_path):
    srdf = HERON.with_suffix(".srdf")
    robot = Robot.from_string(
        HERON.read_text(), srdf.read_bytes(), folder=HERON.parent, group="arm"
    )
    right = Robot(HERON, srdf, group="arm")
    for name in ("scene.yaml", "scene.json"):
        Scene(robot=pickle.loads(pickle.dumps(robot)), start="home").save(tmp_path / name)
        again = gcsplan.load_scene(tmp_path / name).robot
        assert again._files.sources["urdf"].text == HERON.read_text()
        assert (again.joints, again._srdf.exempt) == (right.joints, right._srdf.exempt)
        assert again.urdf is None
    with pytest.raises(InputError, match="the URDF text, line 2: link 'a'"):
        Robot.from_string("<robot>\n<link name='a'><collision/></link></robot>")
    with pytest.raises(InputError, match=r"use Robot.from_string"):
        Robot(HERON.read_text())
    with pytest.raises(InputError, match="must be XML text"):
        Robot.from_string(str(HERON))
