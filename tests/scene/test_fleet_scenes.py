"""A fleet in a scene file, in tables, and on the command line."""

import json
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import yaml

import gcsplan
from gcsplan import Fleet, FleetRobot, InputError, limits
from gcsplan.scene.schema import scene_schema

WORLD = """\
world: {bounds: {lower: [0, 0], upper: [6, 4]}, clearance: 0.25}
trajectory: {max_velocity: 1, max_acceleration: 2}
"""
FLEET = """\
fleet:
  robots:
    - {name: a, start: [1, 2], goal: [5, 2]}
    - {name: b, start: [5, 2], goal: [1, 2], trajectory: {max_velocity: 0.5}}
"""
MAP = "type octile\nheight 2\nwidth 3\nmap\n...\n.@.\n"
ON_THE_MAP = "world: {map: yard.map, clearance: 0.3}\nfleet: {robots: yard.scen%s}\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yard.map").write_text(MAP)


def loaded(text, **files):
    for name, content in {"scene_yaml": text, **files}.items():
        with open(name.replace("_", "."), "w", encoding="utf-8") as file:
            file.write(content)
    return gcsplan.load_scene("scene.yaml")


def ends_of(scene):
    return [(each.name, *each.start, *each.goal) for each in scene.fleet.robots]


def test_a_fleet_is_saved_whole_and_fits_the_schema(tmp_path):
    text = WORLD + FLEET + "    - {start: [3, 1], steps: [{to: [3, 3], wait: 1}]}\n"
    scene = loaded(text + "  separation: [0.5, 0.7]\n")
    scene.save("again.yaml")
    again = gcsplan.load_scene("again.yaml")
    for each in (text, (tmp_path / "again.yaml").read_text()):
        jsonschema.Draft202012Validator(scene_schema()).validate(yaml.safe_load(each))
    assert again.fleet.separation.tolist() == [0.5, 0.7]
    assert [each.name for each in again.fleet.robots] == ["a", "b", "2"]
    assert again.fleet.robots[1].trajectory == {"max_velocity": 0.5}
    assert (again.fleet.robots[2].goal, again.fleet.robots[2].steps[0].wait) == (None, 1)
    assert loaded(WORLD + FLEET).fleet.separation.tolist() == [0.5, 0.5]
    assert len(replace(scene, name="copy").fleet.robots) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("name: b", "name: a", "line 6: robot 'a', name: robots 0 and 1 .* both named 'a'"),
        ("goal: [5, 2]", "goal: [5, 2, 1]", "line 5: robot 'a', goal: goal has dimension 3"),
        (", goal: [5, 2]", "", "line 5: robot 'a': it needs a goal, or steps"),
        ("0.5}", "-1}", "line 6: robot 'b', trajectory.max_velocity: .*positive"),
        ("max_velocity: 0.5", "duration: 5", "line 6: .*start and end at rest"),
        ("max_velocity: 1, ", "", "line 5: .*needs a max_velocity"),
        ("fleet:", "start: [1, 1]\nfleet:", "line 3: start: in a fleet each robot has its own"),
        ("fleet:", "fleet:\n  separation: [1, 1, 1]", "line 4: .*separation has dimension 3"),
        ("fleet:", "fleet:\n  separation: 0", "line 4: .*must be positive"),
        ("fleet:", "fleet:\n  count: 1", "line 4: .*read from a file"),
        (", clearance: 0.25", "", "needs a separation, or a world with a clearance"),
        (
            WORLD.split("\n")[0],
            "regions: [box: {lower: [0], upper: [1]}]",
            "no meaning in a regions",
        ),
    ],
)
def test_a_wrong_fleet_gets_its_line_and_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        loaded((WORLD + FLEET).replace(old, new, 1))


def test_the_number_of_robots_has_a_limit():
    robots = [FleetRobot([1, 1], [2, 2])] * (limits.MAX_ROBOTS + 1)
    with pytest.raises(InputError, match="5,001 robots are more than the limit of 5,000"):
        replace(loaded(WORLD), fleet=Fleet(robots))


def test_ends_come_from_a_table():
    text = WORLD + "fleet: {robots: ends.csv}\n"
    table = "Name;Start X;Start Y;Goal X;Goal Y\nzoë;1,5;2;5;2\n;5;2;1;2\n"
    assert ends_of(loaded(text, ends_csv=table)) == [("zoë", 1.5, 2, 5, 2), ("1", 5, 2, 1, 2)]
    with pytest.raises(InputError, match=r"ends.csv, line 3: .*'two' is not a number"):
        loaded(text, ends_csv=table.replace("5;2;1", "5;two;1"))
    with pytest.raises(InputError, match=r"ends.csv, line 3: the robot on line 2 is named 'zoë'"):
        loaded(text, ends_csv=table.replace("\n;", "\nzoë;"))


def test_ends_come_from_a_scenario():
    rows = "version 1\r\n0\tyard.map\t3\t2\t0\t1\t2\t0\t3\r\n0\tyard.map\t3\t2\t2\t1\t0\t0\t3\r\n"
    scene = loaded(ON_THE_MAP % "", yard_scen=rows)
    assert ends_of(scene) == [("0", 0.5, 1.5, 2.5, 0.5), ("1", 2.5, 1.5, 0.5, 0.5)]
    assert len(loaded(ON_THE_MAP % ", count: 1").fleet.robots) == 1
    with pytest.raises(InputError, match="it has 2 robots, and count asks for 3"):
        loaded(ON_THE_MAP % ", count: 3")
    with pytest.raises(InputError, match=r"yard.scen, line 2: this is for a map of 4 by 2"):
        loaded(ON_THE_MAP % "", yard_scen=rows.replace("\t3\t2\t0", "\t4\t2\t0"))


def test_check_and_solve_report_a_fleet(run, tmp_path):
    loaded(WORLD + FLEET)
    assert "2 robots (a, b), 1 with limits of their own" in run("check scene.yaml").out
    result = run("solve scene.yaml --no-smooth --gap 0.1 -o plan.json")
    assert result.code == 0
    assert "every pair proved 0.5 apart" in result.out
    assert "when 'b' arrives" in result.out
    document, plan = (
        json.loads((tmp_path / "plan.json").read_text()),
        gcsplan.load_plan("plan.json"),
    )
    assert plan.to_dict() == document
    assert np.isclose(document["makespan"], document["robots"][1]["times"][-1])
    (tmp_path / "queries.csv").write_text("start_x,start_y,goal_x,goal_y\n1,1,2,2\n")
    assert "takes no queries" in run("batch scene.yaml queries.csv").err
    loaded(WORLD + FLEET.replace("[1, 2], traj", "[5, 2.2], traj"))
    for command in ("check", "solve"):
        result = run(f"{command} scene.yaml")
        assert result.code == 1
        assert "the goals of robots 'a' and 'b'" in result.out
