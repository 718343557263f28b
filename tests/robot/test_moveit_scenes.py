"""MoveIt's planning scenes, by the rules of their messages."""

import re
from pathlib import Path

import numpy as np
import pytest
import trimesh
from moveit_messages import BALL, HERON, QUARTER, START, at, header, loader, request, state

import gcsplan
from gcsplan import InputError
from gcsplan.scene.moveit.messages import FIELDS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def centers(scene):
    return pytest.approx(np.array([each.center for each in scene.world.obstacles]), abs=1e-3)


def carried(scene):
    """Where the loads' centres are at the start, in the root link's frame."""
    robot, start = scene.robot, scene.start.center
    poses = [robot.pose(start, each.link).matrix for each in robot.attached]
    found = [
        pose[:3] @ [*each.obstacle.center, 1]
        for pose, each in zip(poses, robot.attached, strict=True)
    ]
    return pytest.approx(np.array(found))


def held(name="cup", link="tool", **keys):
    return {"link_name": link, "object": BALL | {"id": name} | keys}


def fixed(name, child, *position):
    return header(name) | {"child_frame_id": child, "transform": {"translation": list(position)}}


def mounted(*position, rotation=(0, 0, 0, 1), frame=""):
    place = {"translation": list(position), "rotation": list(rotation)}
    return {
        "multi_dof_joint_state": header(frame) | {"joint_names": ["mount"], "transforms": [place]}
    }


def extent(obstacle):
    return pytest.approx(np.array([obstacle.lower, obstacle.upper]), abs=1e-3)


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
                {"enabled": [True, False, True]},
                [True, True, False],
            ],
        },
        {"default_entry_names": ["curtain"], "default_entry_values": [True]},
    ):
        assert gcsplan.solve(load(in_the_way, allowed_collision_matrix=matrix)).status == "optimal"
    orange = {"link_name": "tool", "object": BALL | {"id": "orange", "pose": at(0, 0, -0.1)}}
    assert (
        "orange collides with wrist"
        in gcsplan.solve(load(robot_state={"attached_collision_objects": [orange]})).message
    )
    holding = {"attached_collision_objects": [orange | {"touch_links": ["wrist", "sleeve"]}]}
    with pytest.warns(UserWarning, match="'orange' is attached, so .* has left the world"):
        scene = load(in_the_way | {"id": "orange"}, robot_state=holding)
    assert gcsplan.solve(scene).status == "optimal"


def test_world_is_a_frame_like_any_other_where_the_scene_places_it(load):
    frames = [fixed("bench", "world", 0, 1, 0), fixed("world", "base", 0, 0, -2)]
    bodies = [
        BALL | {"id": name + "1", "pose": at(1, 0, 0)} | header(name)
        for name in ("world", "bench", "")
    ]
    assert centers(load(*bodies, fixed_frame_transforms=frames)) == [
        [1, 0, -2],
        [1, 1, -2],
        [1, 0, 0],
    ]


def test_an_object_and_its_subframes_are_frames(load):
    tip = {"subframe_names": ["tip"], "subframe_poses": [at(1, 0, 0)]}
    lone = BALL | {"id": "a", "primitive_poses": [at(2, 0, 0, orientation=QUARTER)]} | tip
    others = [
        BALL | {"id": name + "1", "pose": at(0, 0, 1)} | header(name) for name in ("a", "a/tip")
    ]
    assert centers(load(lone, *others)) == [[2, 0, 0], [2, 0, 1], [2, 1, 1]]


def test_objects_stay_in_the_world_when_the_request_moves_the_robot(load):
    bodies = [
        BALL | {"id": name + "1", "pose": at(1, 0, 0)} | header(name) for name in ("odom", "turret")
    ]
    scene = load(
        *bodies,
        robot_state=state([np.pi / 2, 0, 0, 0, 0, 0]) | mounted(0, 1, 0, frame="odom"),
        asked=request(
            start_state=state(is_diff=True) | mounted(3, 0, 0, rotation=QUARTER, frame="odom")
        ),
    )
    assert centers(scene) == [[0, 2, 0], [2, 3, 0.065]]


def test_a_load_is_attached_at_the_state_of_its_own_message(load):
    cup, turned = held(pose=at(0.5, 0, 0.5)), [START[0] + np.pi / 2, *START[1:]]
    cup["object"] |= header("base")
    holding = state(attached_collision_objects=[cup])
    later = request(start_state=state(turned, is_diff=True))
    assert carried(load(robot_state=holding, asked=later)) == [[0, 0.5, 0.5]]
    assert carried(load(robot_state=state(turned), asked=request(start_state=holding))) == [
        [0.5, 0, 0.5]
    ]


def test_a_load_without_shapes_is_picked_up_where_it_lies(load):
    grasp = {"link_name": "tool", "object": {"id": "cup"}, "weight": 0.4}
    asked = request(start_state=state(is_diff=True, attached_collision_objects=[grasp]))
    scene = load(BALL | {"id": "cup", "pose": at(0.3, 0.1, 0.9)}, asked=asked)
    assert carried(scene) == [[0.3, 0.1, 0.9]]
    assert (len(scene.world.obstacles), scene.robot.attached[0].mass) == (0, 0.4)


@pytest.mark.parametrize("append", [2, "\2", "APPEND"])
def test_append_adds_shapes_and_add_replaces_them(load, append):
    def part(z, **keys):
        return BALL | {"id": "a", "pose": at(0, 0, 1), "primitive_poses": [at(0, 0, z)]} | keys

    assert centers(load(part(1), part(2, operation=append))) == [[0, 0, 2], [0, 0, 3]]
    with pytest.warns(UserWarning, match="'a' is added again, which replaces"):
        assert centers(load(part(1), part(2))) == [[0, 0, 3]]
    with pytest.warns(UserWarning, match="give both messages the same pose"):
        assert centers(load(part(1), part(2, operation=append, pose=at(0, 0, 5)))) == [
            [0, 0, 2],
            [0, 0, 7],
        ]
    parts = [
        {"link_name": "tool", "object": part(1), "touch_links": ["wrist"]},
        {"link_name": "tool", "object": part(2, operation=append), "touch_links": ["sleeve"]},
    ]
    loads = load(robot_state={"attached_collision_objects": parts}).robot.attached
    assert [(each.obstacle.center[2], each.touch) for each in loads] == [
        (z, ("wrist", "sleeve")) for z in (2, 3)
    ]


def test_a_request_keeps_the_scenes_loads_unless_it_removes_them(load):
    holding = {"attached_collision_objects": [held("cup"), held("lamp", "wrist")]}

    def names(start):
        scene = load(robot_state=holding, asked=request(start_state=start))
        return [each.name for each in scene.robot.attached]

    with pytest.warns(UserWarning, match="would forget the scene's attached cup, lamp"):
        assert names(state()) == ["cup", "lamp"]
    for link, name, left in (("", "cup", ["lamp"]), ("wrist", "", ["cup"]), ("", "", [])):
        removal = {"link_name": link, "object": {"id": name, "operation": 1}}
        assert names(state(is_diff=True, attached_collision_objects=[removal])) == left


def test_a_step_picks_up_every_shape_of_an_object(load):
    """A dumbbell's two balls do not touch, and the post is in the way of the far one alone."""
    hand = gcsplan.Robot(**HERON, group="arm").pose(START, "tool")
    balls = {
        "primitives": BALL["primitives"] * 2,
        "primitive_poses": [at(0, 0, 0.1), at(0.4, 0, 0.1)],
    }
    dumbbell = balls | {"id": "dumbbell", "pose": at(*hand.position, orientation=hand.orientation)}
    far = hand.matrix[:3] @ [0.4, 0, 0.1, 1]
    turned = np.hypot(*far[:2]) * np.array([np.cos(1), np.sin(1)])
    post = BALL | {"id": "post", "pose": at(*turned, far[2])}
    ours = {"robot": HERON | {"tool": "tool"}, "steps": [{"attach": "dumbbell"}]}
    plan = gcsplan.solve(load(dumbbell, post, ours=ours), smooth=False)
    assert "dumbbell collides with post" in plan.message


def test_the_matrix_overrules_the_srdf(load, tmp_path):
    def forbidding(*links):
        return {"entry_names": list(links), "entry_values": [[False, False]] * 2}

    srdf = Path(HERON["srdf"]).read_text(encoding="utf-8")
    never = '<disable_collisions link1="base" link2="hand" reason="Never"/></robot>'
    (tmp_path / "lax.srdf").write_text(srdf.replace("</robot>", never))
    ours = {"robot": HERON | {"srdf": "lax.srdf"}}
    scene = load(ours=ours, allowed_collision_matrix=forbidding("hand", "base"))
    assert scene.robot.forbid == (("base", "hand"),)
    assert frozenset(("base", "hand")) not in scene.robot._srdf.exempt
    with pytest.warns(UserWarning, match="forbids turret and upper_arm to touch, but they do"):
        scene = load(allowed_collision_matrix=forbidding("turret", "upper_arm"))
    assert gcsplan.solve(scene, smooth=False).status == "optimal"


def test_padding_is_accepted_within_the_clearance(load):
    padding = [{"link_name": "hand", "padding": 0.01}, {"link_name": "wrist", "padding": 0.02}]
    with pytest.raises(InputError, match=r"set the world's clearance to 0\.02"):
        load(link_padding=padding)
    ours = {"world": {"moveit": "world.yaml", "clearance": 0.02}}
    assert load(link_padding=padding, ours=ours).world.clearance == 0.02


def test_a_misspelt_joint_of_a_state_gets_a_warning(load):
    with pytest.warns(UserWarning, match="no joint 'gripp', and no value for 'grip'"):
        load(robot_state={"joint_state": {"name": ["gripp", "wheel"], "position": [0.02, 1]}})


def objects(**keys):
    return {"world": {"collision_objects": [BALL | {"id": "a"} | keys]}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"is_diff": True}, "this is a diff"),
        ({"fixed_frames_transform": []}, "did you mean 'fixed_frame_transforms'"),
        ({"robot_state": {"atached_collision_objects": []}}, "did you mean 'attached_coll"),
        ({"world": {"colision_objects": []}}, "did you mean 'collision_objects'"),
        (objects(primitves=[]), "did you mean 'primitives'"),
        (objects(header={"frame": "map"}), "did you mean 'frame_id'"),
        (objects(primitive_poses=[{}, {}]), "1 primitives, but 2 poses"),
        (objects(primitives=[]), "'a' has no shapes"),
        (objects(primitives=[{"type": 5, "dimensions": [1]}]), "a prism is not read"),
        (objects(**header("map")), "the frame 'map' is not known"),
        (objects(operation=1), "not a diff"),
        (objects(operation="\3"), "not a diff"),
        ({"world": {"collision_objects": [BALL | {"id": "a"}, "..."]}}, "--full-length"),
        ({"world": {"octomap": {"octomap": {"data": [1, 2]}}}}, "OctoMap inside a message"),
        ({"link_scale": [{"link_name": "hand", "scale": 1.1}]}, "scale is not applied"),
        ({"fixed_frame_transforms": [fixed("world", "camera", 0, 0, 1)]}, "wants the planning"),
        ({"fixed_frame_transforms": [fixed("camera", "tool", 0, 0, 1)]}, "wants the planning"),
        ({"fixed_frame_transforms": [fixed("base", "world", 0, 0, 1)]}, "'base' cannot be moved"),
        (
            {
                "fixed_frame_transforms": [fixed("dock", "world", 0, 0, 1)],
                "robot_state": mounted(1, 0, 0, frame="dock"),
            },
            "not in 'dock'",
        ),
        ({"robot_state": {"attached_collision_objects": [held(primitives=[])]}}, "no object 'cup'"),
        ({"robot_state": {"attached_collision_objects": [held(link="toool")]}}, "no link named"),
        ({"robot_state": {"joint_state": {"name": ["grip"] * 2, "position": [0, 1]}}}, "twice"),
    ],
)
def test_what_would_be_lost_is_refused(load, keys, words):
    with pytest.raises(InputError, match=rf"world\.yaml, line \d+: .*{words}"):
        load(**keys)


def test_the_manual_says_what_becomes_of_every_field():
    page = (Path(__file__).parents[2] / "docs" / "moveit.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+)`", page))
    assert {*FIELDS, *" ".join(FIELDS.values()).replace("!", "").split()} - named == set()


RVIZ = """my cell+
* work bench
1 0 0
0 0 0.707107 0.707107
2
box
0.2 0.4 0.6
1 0 0
0 0 0 1
0.5 0.5 0.5 1
cylinder
0.1 0.8
0 0 2
0 0 0 1
0 0 0 0
1
corner
0 0 1
0 0 0 1
* sail
0 0 1
0 0 0 1
1
mesh
3 1
0 0 0
1 0 0
0 2 0
0 1 2
0 0 0
0 0 0 1
0 0 0 0
0
.
"""
OLD_RVIZ = "(noname)\r\n* cone\r\n1\r\ncone\r\n0.1 0.8\r\n0 0 2\r\n0 0 0 1\r\n0 0 0 0\r\n.\r\n"


def from_text(folder, text):
    (folder / "cell.scene").write_bytes(text.encode())
    return gcsplan.moveit_scene(gcsplan.Robot(**HERON), folder / "cell.scene").world.obstacles


def test_the_text_that_rviz_exports(tmp_path):
    box, cylinder, sail = from_text(tmp_path, RVIZ)
    assert (box.name, cylinder.name, sail.name) == ("work bench", "work bench", "sail")
    assert np.array([[0.8, 0.9, -0.3], [1.2, 1.1, 0.3]]) == extent(box)
    assert np.array([[0.9, -0.1, 1.6], [1.1, 0.1, 2.4]]) == extent(cylinder)
    assert np.array([[0, 0, 1], [1, 2, 1]]) == extent(sail)
    (cone,) = from_text(tmp_path, OLD_RVIZ)
    assert np.array([[-0.1, -0.1, 1.6], [0.1, 0.1, 2.4]]) == extent(cone)


def test_that_text_is_refused_wherever_it_is_cut_or_a_line_is_lost(tmp_path):
    lines = RVIZ.splitlines()
    for index in range(1, len(lines)):
        for damaged in (lines[:index], lines[:index] + lines[index + 1 :]):
            with pytest.raises(InputError, match=r"cell\.scene, line \d+: "):
                from_text(tmp_path, "\n".join(damaged))
