"""Steps in scene files, in plan files, on the command line and in exports."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import polynomial

import gcsplan
from gcsplan import AnyOf, AnyOrder, Ball, Box, InputError, Line, Planner, Scene, To, Wait, World
from gcsplan.scene.writer import scene_document

ROOM = "start: [1, 1]\nregions: [{box: {lower: [0, 0], upper: [9, 9]}}]\n"
JOB = f"""{ROOM}\
trajectory: {{max_velocity: 2, max_acceleration: 3}}
steps:
  - {{name: gate, to: {{ball: {{center: [3, 2], radius: 0.3}}}}}}
  - {{to: {{any: [[8, 1], [12, 1], [4, 5]]}}, wait: 0.5}}
  - any_order:
      - [{{to: [2, 8], approach: [0, -1]}}, {{line: {{by: [2, 0]}}, speed: 0.5, tolerance: 0.02}}]
      - {{name: last, to: [7, 7]}}
  - {{line: [[8, 8], [8, 6]], tolerance: 0.05}}
  - wait: 1
"""
CELL = f"""\
robot: {{urdf: {Path(__file__).parents[1] / "release/version_1/data/gantry.urdf"}}}
world:
  obstacles:
    - {{name: can, ball: {{center: [5, 5, 0], radius: 0.1}}}}
    - {{name: twin, ball: {{center: [6, 5, 0], radius: 0.1}}}}
    - {{name: twin, ball: {{center: [7, 5, 0], radius: 0.1}}}}
"""


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("job.yaml").write_text(JOB)
    return gcsplan.load_scene("job.yaml")


def test_a_job_is_saved_as_it_was_read(job):
    for name in ("again.yaml", "again.json"):
        job.save(name)
        assert scene_document(gcsplan.load_scene(name), Path()) == scene_document(job, Path())
    assert job.steps[2].items[0][1].name == "2.0.1"
    assert pickle.loads(pickle.dumps(Planner(job))).plan(smooth=False).status == "optimal"


def test_the_schema_takes_a_job_and_refuses_a_muddled_step(run):
    jsonschema, yaml = pytest.importorskip("jsonschema"), pytest.importorskip("yaml")
    validator = jsonschema.Draft202012Validator(json.loads(run("schema").out))
    assert validator.is_valid(yaml.safe_load(JOB))
    for step in ("{to: [1, 1], line: [2, 2]}", "{name: a}", "{wait: 1, speed: 1}", "{attach: a}"):
        assert not validator.is_valid(yaml.safe_load(f"{ROOM}steps: [{step}]")), step


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("{to: [1, 1], line: [2, 2]}", "step 1: to and line are given together"),
        ("{name: idle}", "step 'idle': a step needs one of to, line, any_order and wait"),
        ("{name: a, to: [1, 2, 3]}", "step 'a', to: the place has dimension 3"),
        ("{to: {any: [[1, 1], [2]]}}", "step 1, to.any[1]: the place has dimension 1"),
        ("{to: {any: []}}", "any is empty"),
        ("{to: [1, 1], wait: -1}", "step 1, wait: wait is -1; it must be at least 0"),
        ("{to: [1, 1], speed: 1}", "speed is for a straight move"),
        ("{line: [1, 1], approach: [0, 1]}", "approach does not go with line"),
        ("{line: [1, 1], tolerance: 0}", "tolerance must be a number above zero"),
        ("{line: {by: [1, 0, 0]}}", "step 1, line.by: by has 3 numbers, but needs 2"),
        ("{line: {by: [1, 0], frame: tool}}", "frame is for an arm"),
        ("{name: '0', wait: 1}", "another step is named '0' too"),
        ("{attach: can}", "attach is for an arm, and this scene has no robot"),
        ("{any_order: [{name: deep, to: [1]}]}", "step 'deep', to: the place has dimension 1"),
        ("{any_order: [{any_order: [{wait: 1}]}]}", "needs a step before or after it"),
        ("{to: [1, 1], yaw: 1, face: [2, 2]}", "yaw and face both give the heading"),
    ],
)
def test_a_wrong_step_is_named_with_its_line(tmp_path, step, words):
    (file := tmp_path / "bad.yaml").write_text(f"{ROOM}steps:\n  - to: [2, 2]\n  - {step}\n")
    with pytest.raises(InputError, match=r"bad\.yaml, line 5: ") as caught:
        gcsplan.load_scene(file)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("{name: drop, release: can}", "step 'drop', release: 'can' is not held at this step"),
        ("{release: cann}", "no obstacle is named 'cann'; did you mean 'can'?"),
        ("{wait: 1, contact: [twin]}", "2 obstacles are named 'twin'"),
        ("{attach: can}", "name its link as the robot's tool"),
        ("{to: [1, 1], yaw: 1}", "unknown key 'yaw'"),
    ],
)
def test_an_arm_handles_only_what_is_there(tmp_path, steps, words):
    (file := tmp_path / "bad.yaml").write_text(f"{CELL}steps: [{steps}]\n")
    with pytest.raises(InputError) as caught:
        gcsplan.load_scene(file)
    assert words in str(caught.value)


def test_wrong_arguments_are_refused(job):
    planner = Planner(job)
    for call, words in (
        (lambda: planner.plan(steps=[[1, 1]]), "a step is a gcsplan.To"),
        (lambda: planner.plan(steps=To([1, 1])), "steps must be a list"),
        (lambda: planner.routes(2), "more than one route has no meaning with steps"),
        (lambda: planner.plan(steps=[Wait(0)] * 5001), "more than the limit of 5,000"),
        (lambda: AnyOf([[0, 0]] * 1001), "more than the limit of 1,000"),
        (lambda: Line(), "one or more places"),
        (lambda: AnyOrder([]), "empty"),
    ):
        with pytest.raises(InputError, match=words):
            call()


def test_the_commands_know_of_steps(job, run):
    checked = run("check job.yaml")
    assert checked.code == 0
    assert "3 choices, of which 1 cannot be reached" in checked.out
    solved = run("solve job.yaml -o plan.json")
    assert "gate > 1 (choice 2) > 2.0.0 > 2.0.1 > last > 3 > 4" in solved.out
    saved = json.loads(Path("plan.json").read_text())
    assert gcsplan.load_plan("plan.json").to_dict() | {"regions": None} == saved | {"regions": None}
    assert saved["waypoints"][saved["steps"][1]["waypoint"]] == [4, 5]
    Path("starts.csv").write_text("start_x,start_y\n1,1\n8,2\n")
    rows = map(json.loads, run("batch job.yaml starts.csv --no-smooth").out.splitlines())
    assert [(each["status"], each["steps"][0]["time"]) for each in rows] == [("optimal", None)] * 2
    Path("far.yaml").write_text(f"{ROOM}steps: [{{name: far, to: [20, 1]}}]")
    for command in ("check", "solve"):
        failed = run(f"{command} far.yaml")
        assert failed.code == 1
        assert "step 'far': its place is 11.0 outside the nearest region" in failed.out


def test_a_crazyflie_still_does_each_step(job):
    plan = gcsplan.solve(job)
    assert len(plan.trajectory.segments) > 31
    with pytest.warns(UserWarning, match="to keep its limits"):
        gcsplan.export_plan(plan, "flight.csv", "crazyflie", height=1)
    table = np.loadtxt("flight.csv", delimiter=",", skiprows=1)
    assert len(table) <= 31
    times = [np.arange(0, row[0], 1e-3) for row in table]
    pieces = (
        polynomial.polyval(t, row[1:17].reshape(2, 8).T)
        for t, row in zip(times, table, strict=True)
    )
    flown = np.hstack(list(pieces)).T
    speeds = np.linalg.norm(np.diff(flown, axis=0), axis=1) / 1e-3
    apart = [np.linalg.norm(flown - plan.trajectory(each.time), axis=1) for each in plan.steps]
    assert max(each.min() for each in apart) < 2e-3
    assert np.count_nonzero(apart[1] < 1e-5) >= 500  # its wait
    scan = slice(apart[2].argmin() + 1, apart[3].argmin())
    assert np.abs(flown[scan, 1] - 8).max() <= 0.0201
    assert speeds[scan].max() <= 0.501


def test_a_plan_file_keeps_the_obstacles_of_its_query(tmp_path):
    planner = Planner(Scene(world=World(Box([0, 0], [9, 9]))))
    cat = Ball([4, 4], 1, name="cat")
    planner.plan([1, 1], Ball([8, 8], 0.5), obstacles=[cat]).save(tmp_path / "plan.json")
    plan = gcsplan.load_plan(tmp_path / "plan.json")
    (saved,) = plan._query.obstacles
    assert (saved.name, saved.radius, saved.center.tolist()) == ("cat", 1, [4, 4])
    # Only the end of the old trajectory is blocked, and not all of the goal.
    dog = Ball(plan.trajectory(plan.trajectory.duration), 0.2)
    again = Planner(planner.scene).replan(plan, 1.0, obstacles=[cat, dog])
    assert np.linalg.norm(again.trajectory(again.trajectory.duration) - [8, 8]) <= 0.5 + 1e-6
