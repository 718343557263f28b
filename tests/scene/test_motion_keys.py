"""`motion` and `during`, in files and in Python."""

import jsonschema
import numpy as np
import pytest
import yaml

import gcsplan
from gcsplan import Ball, Box, InputError, Scene, Trajectory, World
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.scene.schema import scene_schema

SCENE = """\
start: [1, 1]
goal: [9, 1]
world:
  bounds: {lower: [0, 0], upper: [10, 10]}
  obstacles:
    - name: cart
      ball: {center: [5, 5], radius: 1}
      %s
"""
ARC = Trajectory.from_dict(
    {"segments": [{"region": "a", "duration": 4, "control_points": [[0, 0], [2, 0], [2, 2]]}]}
)


def loaded(folder, keys):
    (folder / "scene.yaml").write_text(SCENE % keys)
    return gcsplan.load_scene(folder / "scene.yaml")


@pytest.mark.parametrize(
    ("motion", "during", "offset"),
    [
        ({"times": [0, 4], "offsets": [[0, 0], [2, 4]]}, None, [1.5, 3]),
        ({"times": [5], "offsets": [[1, 2]]}, (2, None), [1, 2]),
        ({"velocity": [1, -1], "start_time": 1}, (-np.inf, 9), [2, -2]),
        ({"file": "track.csv"}, None, [3, 6]),
        ({"trajectory": ARC, "start_time": 1}, None, [1.5, 0.5]),
        (ARC, (0, 8), [1.875, 1.125]),
        (None, (1, 2), [0, 0]),
    ],
)
def test_each_motion_is_saved_and_read_back(tmp_path, monkeypatch, motion, during, offset):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "track.csv").write_text("0,0,0\n4,4,8\n")
    mover = MovingObstacle(Ball([5, 5], 1), motion, during, name="cart")
    Scene(world=World(Box([0, 0], [9, 9]), [mover])).save("saved.yaml")
    jsonschema.validate(yaml.safe_load((tmp_path / "saved.yaml").read_text()), scene_schema())
    (read,) = gcsplan.load_scene("saved.yaml").world.obstacles
    assert (read.name, read.during) == ("cart", mover.during)
    assert read.offset(3) == pytest.approx(offset)


@pytest.mark.parametrize(
    "table",
    [
        "time,x,y\r\n0,0,0\r\n2.5,1,-2\r\n",
        "\ufeffY [m];X [m];Time (s);note\n0;0;0;a\n-2;1;2,5;\n;;;\n",
        "Walk 3, time in seconds\n\nt,x,y\n0,0,0\n2.5,1,-2",
        "# a log\n0 0  0\n2.5 1 -2",
        't\tnorth\teast\tnorth_velocity\n0\t0\t0\t9\n"2.5"\t1\t-2\t9\n',
    ],
)
def test_a_table_is_read_as_programs_save_it(tmp_path, table):
    (tmp_path / "track.csv").write_bytes(table.encode())
    (mover,) = loaded(tmp_path, "motion: {file: track.csv}").world.obstacles
    assert mover.offset([1.25, 9]).tolist() == [[0.5, -1], [1, -2]]


@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        ("motion: {times: [0, 2, 2], offsets: [[0, 0], [1, 1], [2, 2]]}", "", "but 2 follows 2"),
        ("motion: {times: [0, 2], offsets: [[0, 0]]}", "", "2 times and 1 offsets"),
        ("motion: {times: [0], offsets: [[0, 0, 0]]}", "", "dimension 3, but the obstacle"),
        ("motion: {times: [1.7e9], offsets: [[0, 0]]}", "", "not from 1970"),
        ("motion: {times: [0], velocity: [1, 0]}", "", "times and offsets, a velocity"),
        ("motion: {speed: 1}", "", "'speed'"),
        ("during: [3, 1]", "", "runs from 3 to 1"),
        ("during: [3]", "", "two times"),
        ("motion: {file: a.csv}", "t,x,y\n1,0,0\n0,1,1", "a.csv, line 3: times must increase"),
        ("motion: {file: a.csv}", "0,0,0\n1,5,1,1", "line 2: this row has 4 cells"),
        ("motion: {file: a.csv}", "t,x,y\n#N/A,0,0\n1,1,1", "line 2: '#N/A' is not a number"),
        ("motion: {file: a.csv}", "t,x\n0,0", "each of the obstacle's 2 axes"),
        ("motion: {file: a.csv}", "0,0,0\n" * 100_002, "limit of 100,000"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_motion_is_located(tmp_path, keys, table, words):
    (tmp_path / "a.csv").write_text(table)
    with pytest.raises(InputError, match=f"line [68]: obstacle 'cart'.*{words}"):
        loaded(tmp_path, keys)


def test_an_infinity_is_an_open_end(tmp_path):
    assert loaded(tmp_path, "during: [2, .inf]").world.obstacles[0].during == (2, np.inf)


def test_a_world_that_wraps_refuses_movers():
    world = World(Box([-4, -4], [4, 4]), [MovingObstacle(Ball([0, 0], 1), during=(0, 1))])
    with pytest.raises(InputError, match="periodic axes cannot have obstacles with a motion"):
        Scene(world=world, periodic=[0])
