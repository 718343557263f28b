"""A wrong scene gives one message with the file, line, item and cause."""

import dataclasses
import pickle
from pathlib import Path

import pytest

from gcsplan import Ball, Box, InputError, Limits, Point, Scene, load_scene

HALL = "regions:\n- name: hall\n  box: {lower: [0, 0], upper: [3, 1]}\n"
STAIRS = HALL + "- name: stairs\n  "
GRAPH = (
    "graph:\n  source: s\n  target: t\n  vertices: [{name: s, point: [0]}, {name: t, point: [1]}]\n"
)

BAD = [
    ("", None, None, "empty"),
    ("# only a comment", None, None, "empty"),
    ("[1, 2]", 1, None, "found a list"),
    ("start: [0, 0]", 1, None, "exactly one of"),
    ("version: 2\nnovelty: 1", 1, "version", "upgrade"),
    ('{"status": "optimal", "lower_bound": 1}', 1, None, "a plan, not a scene"),
    (HALL.replace("regions", "regoins"), 1, None, "did you mean 'regions'"),
    (HALL.replace("box", "bx"), 3, "region 'hall'", "did you mean 'box'"),
    (HALL.replace("lower: ", "lower:"), 3, None, "valid YAML|space after"),
    (HALL.replace(", upper: [3, 1]", ""), 3, "region 'hall', box", "'upper' is missing"),
    (HALL.replace("3", ".inf"), 3, "region 'hall', box.upper[0]", "not a finite number"),
    (HALL.replace("3", "1e999"), 3, "region 'hall', box.upper[0]", "not a finite number"),
    (HALL.replace("3", "3m"), 3, "region 'hall', box.upper[0]", "'3m' is not a number"),
    (HALL.replace("3", "-3"), 3, "region 'hall', box.lower", "above upper"),
    (HALL.replace("1]}", "1}"), 3, None, "bracket"),
    (HALL + "  point: [0, 0]", 2, "region 'hall'", "dash missing"),
    (HALL + "- name: hall\n  point: [0, 0]", 4, "region 'hall'", "both named"),
    (HALL + "- point: [0, 0, 0]", 4, "region 1", "dimension 3"),
    (STAIRS, 4, "region 'stairs'", "shape is missing"),
    (STAIRS + "ball: {center: [0, 0], radius: -1}", 5, "region 'stairs', ball.radius", "negative"),
    (STAIRS + "polytope: {A: [[1, 0]], b: [1]}", 5, "region 'stairs', polytope", "unbounded"),
    (
        STAIRS + "polytope:\n    vertices:\n    - [0, 0]\n    - [1]",
        8,
        "region 'stairs', polytope.vertices[1]",
        "dimension 1",
    ),
    (HALL + "connections:\n- [hall, hal]", 5, "connection 0", "did you mean 'hall'"),
    (HALL + "connections:\n- [hall]", 5, "connection 0", "two different"),
    (HALL + "cost: euclidian", 4, "cost", "did you mean 'euclidean'"),
    (HALL + "cost: time\ntrajectory: {max_jerk: 1}", 4, "cost", "max_velocity"),
    (HALL + "start: [1]", 4, "start", "dimension 1"),
    (HALL + "weights: [1, 0]", 4, "weights", "above zero"),
    (HALL + "periodic: [2]", 4, "periodic[0]", "from 0 to 1"),
    (HALL + "axes: [x, x]", 4, "axes", "same name"),
    (HALL + "trajectory:\n  continuity: 2.5", 5, "trajectory.continuity", "whole number"),
    (HALL + "trajectory:\n  max_velocity: [1]", 5, "trajectory.max_velocity", "dimension"),
    (HALL + "goal: *there", 4, None, "no complete anchor"),
    (HALL + "name: \x07", 4, None, "control character"),
    (GRAPH + "  edges:\n  - [s, tt]", 6, "edge 0[1]", "did you mean 't'"),
    (GRAPH + "  edges: []\nperiodic: [0]", 6, "periodic", "no meaning in a graph scene"),
]


@pytest.mark.parametrize(("text", "line", "item", "cause"), BAD)
def test_message(tmp_path, text, line, item, cause):
    file = tmp_path / "scene.yaml"
    file.write_text(text)
    with pytest.raises(InputError, match=cause) as caught:
        load_scene(file)
    assert (caught.value.file, caught.value.line) == (str(file), line)
    assert item is None or caught.value.item == item


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "scene.yaml").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(300))
    with pytest.raises(InputError, match=r"no such file; did you mean .*scene\.yaml"):
        load_scene(tmp_path / "scene.yml")
    with pytest.raises(InputError, match="binary file"):
        load_scene(tmp_path / "scene.yaml")
    with pytest.raises(InputError, match="cannot be read"):
        load_scene(tmp_path)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("wall.yaml", "world: {map: wall.yaml}"),
        ("wall.map", "world: {map: wall.map}"),
        ("iris.yaml", "regions: iris.yaml"),
        ("cube.obj", "not a scene"),
    ],
)
def test_a_file_that_belongs_in_a_scene(name, advice):
    with pytest.raises(InputError, match=advice):
        load_scene(Path(__file__).parents[1] / "release" / "version_1" / "data" / name)


def test_a_file_cannot_run_code(tmp_path):
    made = tmp_path / "made"
    (tmp_path / "scene.yaml").write_text(HALL + f"name: !!python/object/apply:os.mkdir ['{made}']")
    with pytest.raises(InputError, match=r"tag .* is not allowed"):
        load_scene(tmp_path / "scene.yaml")
    assert not made.exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"regions": []}, "at least one"),
        ({"regions": Ball([0, 0], 1)}, "must hold a list"),
        ({"regions": [[0, 0]]}, "must be a set"),
        ({"regions": None, "graph": {"edges": []}}, "must be a gcsplan.Graph"),
        ({"start": "0,0"}, "list of numbers"),
        ({"connections": ["01"]}, "must hold a list"),
        ({"periodic": [True]}, "not an axis"),
        ({"trajectory": {"max_velocty": 1}}, "did you mean 'max_velocity'"),
        ({"trajectory": 1}, "Limits"),
    ],
)
def test_wrong_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Scene(**{"regions": [Ball([0, 0], 1), Point([0, 0])]} | arguments)


def test_scene_is_frozen_and_can_be_replaced_and_pickled():
    scene = Scene(
        [Box([0, 0], [1, 1]), Ball([1, 1], 1, name="disc")],
        start=[0, 0],
        connections=[(0, "disc")],
        axes=["reach", "turn"],
        periodic=["turn"],
        trajectory={"max_velocity": 2},
    )
    copy = pickle.loads(pickle.dumps(dataclasses.replace(scene, goal=(1, 2))))
    assert (copy.names, copy.connections, copy.periodic) == (("0", "disc"), (("0", "disc"),), (1,))
    assert (copy.goal.center.tolist(), scene.goal, copy.trajectory) == ([1, 2], None, Limits(2))
    with pytest.raises(dataclasses.FrozenInstanceError):
        scene.cost = "squared"
