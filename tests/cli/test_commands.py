"""solve, check, example and schema, as a user calls them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import gcsplan
from gcsplan.cli.commands import COMMANDS
from gcsplan.scene.examples import examples

SOUTH, NORTH = 1 + 2**0.5, 1 + 10**0.5


def test_json_and_file_are_one_document(ring, run):
    result = run("solve --json -o plan.json", ring)
    assert (result.code, result.err) == (0, "")
    assert result.out == Path("plan.json").read_text()
    document = json.loads(result.out)
    assert (document["status"], document["path"]) == ("optimal", ["west", "south", "east"])
    assert document["cost"] == pytest.approx(SOUTH, rel=1e-4)
    assert {"load", "preprocess", "solve", "smooth"} <= document["timing"].keys()
    plan = gcsplan.load_plan("plan.json")
    assert plan.to_dict() == document
    assert plan.trajectory(plan.trajectory.duration) == pytest.approx([2.5, 1.5])


def test_summary_says_what_is_proved_and_assumed(ring, run):
    rows = {line[:14].strip(): line[14:] for line in run("solve", ring).out.splitlines()}
    assert rows["cost"].startswith("2.4142")
    assert rows["path"] == "west > south > east"
    assert "the proof covers the path's cost" in rows["trajectory"]
    assert "speed and acceleration to 1" in rows["note"]
    assert rows["method"]
    ring.write_bytes(ring.read_bytes() + b"trajectory: {max_velocity: 1, max_acceleration: 1}")
    assert "acceleration to 1" not in run("solve", ring).out


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ("--avoid south", NORTH),
        ("--avoid island,south", NORTH),
        ("--sequence west,nörth,east", NORTH),
        ("--start 0,0 --goal [3,1]", 10**0.5),
        ("--method SEARCH", SOUTH),
        ("--sequence west,no\u0308rth --sequence east", NORTH),
        ("--gap 0.001% --time-limit inf", SOUTH),
    ],
)
def test_query_options(ring, run, options, cost):
    document = json.loads(run(f"solve ring.yaml --json --no-smooth {options}").out)
    assert (document["cost"], document["trajectory"]) == (pytest.approx(cost, rel=1e-4), None)


def test_best_routes(ring, run):
    lines = run("solve ring.yaml --no-smooth --routes 2 --json -o plan.json").out.splitlines()
    assert [json.loads(line)["cost"] for line in lines] == pytest.approx([SOUTH, NORTH], rel=1e-4)
    assert gcsplan.load_plan("plan-2.json").path == ("west", "nörth", "east")


@pytest.mark.parametrize("options", ["", "--routes 2"])
def test_no_path(ring, run, options):
    result = run(f"solve ring.yaml --goal 5.5,0.5 --json {options}")
    document = json.loads(result.out, parse_constant=pytest.fail)
    assert (result.code, document["status"], document["cost"]) == (1, "infeasible", None)
    assert "island" in document["message"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--start 0,5,1,5", "--start: start has dimension 4"),
        ("--goal 0,5;1,5", "--goal: '0,5;1,5' is not a point"),
        ("--gap 5", "--gap"),
        ("--time-limit nan", "--time-limit"),
        ("--gap 0,01", "--gap: '0,01' is not a number; write decimals with a point"),
        ("--method serach", "did you mean 'search'"),
        ("--solver scpi", "did you mean 'SCIP'"),
        ("--axes 0,1", "needs --plot"),
        ("--avoid suoth", "did you mean 'south'"),
        ("--routes 2 --sequence west", "--routes"),
        ("-o ring.yaml", "this is the input file"),
        ("--plot picture.doc", "png"),
    ],
)
def test_bad_options(ring, run, options, words):
    result = run(f"solve ring.yaml {options}")
    assert (result.code, result.out) == (2, "")
    assert words in result.err
    assert result.err.count("\n") == 1


def test_a_dash_is_standard_output(ring, run):
    assert json.loads(run("solve ring.yaml --no-smooth -o -").out)["status"] == "optimal"
    assert run("example first -o -").out == run("example first").out
    assert not Path("-").exists()


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("graph-tour", "status        optimal: no tour costs less"),
        ("graph-tree", "tree          0 - "),
        ("control-time", "modes         upstream x4 (4 steps)"),
        ("world-grid", "no path through the computed regions costs less"),
    ],
)
def test_every_kind_of_scene_is_checked_and_summarised(run, name, row):
    file = Path(__file__).parents[1] / "release" / "version_1" / f"{name}.yaml"
    assert row in run("solve --no-smooth", file).out
    assert run("check", file).out.startswith(f"scene         valid: {name.split('-')[0]} ")


def test_time_limit_covers_the_decomposition(run):
    result = run("solve --time-limit 0 --json", examples()["warehouse"])
    assert (result.code, json.loads(result.out)["status"]) == (3, "unknown")


def test_missing_start(ring, run):
    ring.write_text("regions: [{point: [0]}]")
    assert "pass --start" in run("solve ring.yaml").err
    assert run("check ring.yaml").code == 0


def test_names_cannot_steer_the_terminal(ring, run):
    ring.write_bytes(ring.read_bytes().replace(b"south", b'"\\e[2J[red]\\n"'))
    assert "west > \\x1b[2J[red]\\n > east" in run("solve ring.yaml --no-smooth").out


def test_check(ring, run):
    result = run("check ring.yaml")
    rows = dict(line.split(maxsplit=1) for line in result.out.splitlines())
    assert (result.code, rows["regions"], rows["intersections"]) == (0, "5 (box 5)", "4")
    assert rows["components"] == "2 (west and 3 more; island alone)"
    assert (rows["start"], rows["goal"]) == ("in west", "in east")
    assert run("check ring.yaml --goal 5.5,0.5").code == 1


def test_check_finds_connections_that_do_not_meet(ring, run):
    ring.write_bytes(ring.read_bytes() + b"connections: [[west, east]]")
    assert "connected but not meeting: west and east" in run("check ring.yaml").out


def test_help_version_and_schema(run):
    assert all(f"\n  {name} " in run("--help").out for name in COMMANDS)
    assert run("--version").out == f"gcsplan {gcsplan.__version__}\n"
    assert "regions" in json.loads(run("schema").out)["properties"]


@pytest.mark.parametrize("name", examples())
def test_example_opens_where_it_was_written(ring, run, name):
    assert run(f"example {name} -o mine.yaml").code == 0
    assert gcsplan.load_scene("mine.yaml").dimension >= 1


def test_example_lists_prints_and_spares_files(ring, run):
    assert "\nfirst " in "\n" + run("example").out
    assert run("example first").out == examples()["first"].read_text(encoding="utf-8")
    assert "did you mean 'first'" in run("example frist").err
    assert "run: gcsplan example first -o first.yaml" in run("solve scenes/first.yaml").err
    assert run("example first -o ring.yaml").code == 2
    assert b"island" in ring.read_bytes()


def test_a_small_solve_imports_nothing_heavy(ring):
    command = [sys.executable, "-X", "importtime", "-m", "gcsplan", "solve", ring]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.split("|")[-1].strip() for line in lines}
    heavy = {"cvxpy", "pyvista", "trimesh", "shapely", "PIL", "rich", "matplotlib", "distributed"}
    assert "clarabel" in imported
    assert not imported & (heavy | {"numba", "scipy.optimize", "scipy.spatial"})
    others = "robot freespace.obstacles freespace.collision planning.fleet planning.tasks.search"
    assert not imported & {f"gcsplan.{name}" for name in others.split()}


def test_every_public_name_loads_and_has_a_type():
    source = Path(gcsplan.__file__).read_text(encoding="utf-8")
    for name in gcsplan.__all__:
        assert getattr(gcsplan, name).__doc__
        assert f"import {name} as {name}\n" in source
