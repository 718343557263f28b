"""`gcsplan export`, and the table of samples."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_corridors import corner_plan

import gcsplan
from gcsplan import Box, Limits, Plan, Scene
from gcsplan.cli import main

PLAN = corner_plan(Limits(2, 1))


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """Returns the exit code and what was said."""
    monkeypatch.chdir(tmp_path)

    def run(plan, options):
        plan.save("plan.json")
        with pytest.raises(SystemExit) as ended:
            main(["export", "plan.json", "-o", "out", *options.split()])
        return ended.value.code, capsys.readouterr().err

    return run


def table():
    with Path("out").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_samples(export):
    assert export(PLAN, "--format csv --dt 0.1") == (0, "")
    header, *rows = table()
    assert ",".join(header) == "time,x,y,x_velocity,y_velocity,x_acceleration,y_acceleration,region"
    numbers = np.array([row[:-1] for row in rows], dtype=float)
    times, curve = numbers[:, 0], PLAN.trajectory.to_bpoly()
    assert [rows[3][0], times[-1]] == ["0.3", pytest.approx(PLAN.trajectory.duration)]
    expected = np.hstack([curve(times[:-1], order) for order in range(3)])
    assert numbers[:-1, 1:] == pytest.approx(expected, abs=1e-9)
    for row, point in zip(rows, numbers[:, 1:3], strict=True):
        assert PLAN.regions[row[-1]].contains(point, 1e-7)


def test_names_stay_text_in_a_spreadsheet(export):
    scene = Scene([Box([0], [1], name='=1+1,"é"\n')], [0], [1], axes=["@x"])
    assert export(gcsplan.solve(scene), "--format CSV")[0] == 0
    header, first, *_ = table()
    assert (header[1], first[-1]) == ("'@x", '\'=1+1,"é"\n')


@pytest.mark.parametrize(
    ("plan", "options", "words"),
    [
        (PLAN, "--format crazyfly", "--format: there is no format 'crazyfly'; did you mean"),
        (PLAN, "--format csv --dt 0", "--dt: dt must be positive"),
        (PLAN, "--format csv --dt nan", "--dt: dt must be finite"),
        (PLAN, "--format ros-path --dt 1e-6", "more than the limit"),
        (PLAN, "--format csv --height 1", "--height: csv takes no height"),
        (PLAN, "--format csv --names a,a", "--names: there must be 2 different names"),
        (PLAN, "--format crazyflie --height 1e60", "--height: 1e+60 m is too high"),
        (PLAN, "--format csv -o plan.json", "this is the input file"),
        (PLAN, "--format csv -o missing/out", "its folder does not exist"),
        (replace(PLAN, trajectory=None), "--format csv", "plan.json: the plan has no trajectory"),
        (
            replace(PLAN, trajectory=None, trajectory_status="impossible", message="too fast"),
            "--format csv",
            "the plan has no trajectory: too fast",
        ),
        (Plan(status="infeasible"), "--format ros-path", "the plan's status is infeasible"),
        (
            Plan(status="optimal", cost=1, path=("s", "t"), waypoints=np.eye(2)),
            "--format ros-path",
            "only plans through regions",
        ),
    ],
)
def test_refusals(export, plan, options, words):
    code, said = export(plan, options)
    assert (code, said.count("\n")) == (2, 1)
    assert words in said
    assert not Path("out").exists()
