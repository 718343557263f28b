import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import gcsplan
from gcsplan import Ball, Box, InputError, World, load_scene
from gcsplan.cli.app import main
from tools.generators.worlds import write_boxes

SCENES = Path(__file__).parents[2] / "scenes"
# As Drake writes them: names unquoted, and small numbers without a digit after the point.
IRIS = """\
7:
  ambient_dimension: 2
  A:
    - [2.0, 0.0]
    - [0.0, 1.0]
    - [-1.0, -0.0]
    - [-0.0, -1.0]
  b: [6.0, 1.0, 1.e-07, 1e-7]
true:
  ambient_dimension: 2
  A: [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]
  b: [3.0, 3.0, -2.0, -0.0]
"""


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(each) for each in arguments])
        return end.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def scene(tmp_path):
    def scene(text, **files):
        for name, content in {"scene": text, **files}.items():
            (tmp_path / f"{name}.yaml").write_text(content, encoding="utf-8")
        return tmp_path / "scene.yaml"

    return scene


@pytest.mark.parametrize("name", ["warehouse", "house"])
def test_a_decomposed_scene_has_the_same_shortest_path(run, tmp_path, name):
    code, printed, _ = run("decompose", SCENES / f"{name}.yaml", "-o", tmp_path / "regions.yaml")
    assert code == 0
    assert float(printed.split("covered")[1].split("%")[0]) > 95
    regions, original = load_scene(tmp_path / "regions.yaml"), load_scene(SCENES / f"{name}.yaml")
    assert regions.trajectory.max_velocity == original.trajectory.max_velocity
    found = gcsplan.solve(regions, smooth=False, gap=0.5)
    assert (
        found.lower_bound <= 1.001 * gcsplan.solve(original, smooth=False).cost <= 1.02 * found.cost
    )


def test_regions_without_a_query_lead_through_every_door(run, tmp_path):
    house = load_scene(SCENES / "house.yaml")
    gcsplan.Scene(world=house.world).save(tmp_path / "house.yaml")
    assert run("decompose", tmp_path / "house.yaml", "-o", tmp_path / "regions.yaml")[0] == 0
    survey = gcsplan.Planner(load_scene(tmp_path / "regions.yaml")).survey()
    rooms = [[9, 5, 1], [2, 4.5, 1.2], [5, 2, 1.2], [5, 2, 3.6], [2, 2, 3.6]]
    holders = [next(k for k, each in enumerate(survey.sets) if each.contains(at)) for at in rooms]
    assert len(set(survey.components[holders])) == 1


def test_a_decomposed_pinch_stays_closed(run, scene, tmp_path):
    (tmp_path / "a.map").write_text("type octile\nheight 2\nwidth 2\nmap\n.@\n@.\n")
    file = scene("start: [0.5, 0.5]\ngoal: [1.5, 1.5]\nworld: {map: a.map}")
    assert "separate the start" in run("decompose", file, "-o", tmp_path / "regions.yaml")[2]
    assert run("solve", tmp_path / "regions.yaml")[0] == 1


def test_decompose_warns_if_it_finds_no_way(run, scene, tmp_path):
    world = "{bounds: {lower: [0], upper: [9]}, obstacles: [box: {lower: [4], upper: [5]}]}"
    file = scene(f"start: [1]\ngoal: [8]\nworld: {world}")
    assert "no way between" in run("decompose", file, "-o", tmp_path / "regions.yaml")[2]


def test_decompose_keeps_its_inputs(run, tmp_path):
    shutil.copytree(SCENES / "data", tmp_path / "data")
    file = shutil.copy(SCENES / "warehouse.yaml", tmp_path)
    for output in (file, tmp_path / "data" / "warehouse-map.yaml"):
        code, _, told = run("decompose", file, "-o", output)
        assert (code, "input file" in told) == (2, True)


def test_a_saved_world_reads_back_from_another_folder(tmp_path):
    file = write_boxes(tmp_path / "a b.obj", [([0, 0, 0], [1, 2, 3])])
    mesh = gcsplan.Mesh(file, 2, [1, 1, 1], [0, 0, 1], name="shed")
    post = gcsplan.Cylinder([5, 5, 5], 1, 2, [0, 2, 0])
    (tmp_path / "out").mkdir()
    world = World(Box([0, 0, 0], [9, 9, 9]), [mesh, post, Ball([1, 1, 1], 1)], clearance=0.1)
    gcsplan.Scene(world=world).save(tmp_path / "out" / "scene.yaml")
    again = load_scene(tmp_path / "out" / "scene.yaml").world
    assert "../a b.obj" in (tmp_path / "out" / "scene.yaml").read_text()
    assert (again.clearance, again.obstacles[0].name) == (0.1, "shed")
    assert np.array_equal(again.obstacles[0].triangles, mesh.triangles)
    assert again.obstacles[1].upper.tolist() == [6, 6, 6]


BOUNDS = "world:\n  bounds: {lower: [0, 0], upper: [4, 4]}\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("world: {clearance: 1}", "needs bounds"),
        (BOUNDS + "  clearance: -1", "line 3: world.clearance: .* negative"),
        (BOUNDS + "  clearance: 2", "line 3: .*no room"),
        (BOUNDS + "  map: lost.yaml", "line 3: world.map: .*lost.yaml: there is no such file"),
        (BOUNDS + "  obstacles:\n  - mesh: {file: lost.stl}", "line 4: obstacle 0.*lost.stl"),
        (BOUNDS + "  obstacles:\n  - point: [1, 1]\n  - point: [1, 1, 1]", "line 5: .*dimension 3"),
        (BOUNDS + "  obstacles:\n  - polygon: {vertices: [[1, 1]]}", "line 4: .*at least 2"),
        (BOUNDS + "  obstacles:\n  - polygone: {}", "did you mean 'polygon'"),
        (BOUNDS + "  obstacles:\n  - mesh: {file: a.stl, rotation: [0, 0, 90]}", "not degrees"),
    ],
)
def test_bad_worlds(scene, text, words):
    with pytest.raises(InputError, match=words):
        load_scene(scene(text))


def nested(key):
    return f"{key}:\n" + "".join(f"  {line}\n" for line in IRIS.splitlines())


@pytest.mark.parametrize(
    ("named", "iris"),
    [
        ("iris.yaml", IRIS),
        ("{drake: iris.yaml}", nested("arm")),
        ("{drake: iris.yaml, child: arm}", nested("arm") + "leg: {}\n"),
    ],
)
def test_drake_regions_in_a_scene(run, scene, named, iris):
    file = scene(f"start: [0.5, 0.5]\ngoal: [2.5, 2.5]\nregions: {named}", iris=iris)
    plan = json.loads(run("solve", file, "--json", "--no-smooth")[1])
    assert (plan["path"], plan["cost"]) == (["7", "true"], pytest.approx(np.sqrt(10)))


@pytest.mark.parametrize(
    ("iris", "words"),
    [
        ("{}", "no regions"),
        (nested("arm") + nested("leg"), "several sets of regions.*arm, leg"),
        (IRIS.replace("[0.0, -1.0]]", "[0.0, 1.0]]"), "iris.yaml, line 9: true: .*unbounded"),
        (IRIS.replace("dimension: 2", "dimension: 3"), "line 2: .*2 columns"),
        (IRIS + "c: {A: [[1], [-1]], b: [1, 1]}", "line 13: .*dimension 1"),
    ],
)
def test_bad_drake_files(scene, iris, words):
    with pytest.raises(InputError, match=words):
        load_scene(scene("regions: iris.yaml", iris=iris))


@pytest.fixture
def written_back(run, scene, tmp_path):
    file = scene("regions: iris.yaml", iris=IRIS)
    assert run("decompose", file, "--format", "drake", "-o", tmp_path / "back.yaml")[0] == 0
    return tmp_path / "back.yaml"


def test_drake_regions_are_written_back(written_back):
    regions = yaml.safe_load(written_back.read_text())
    assert list(regions) == ["7", "true"]
    rows = [[1, 0], [0, 1], [-1, 0], [0, -1]]
    assert regions["7"] == {"ambient_dimension": 2, "A": rows, "b": [3, 1, 1e-7, 1e-7]}


def test_a_file_that_drake_wrote_is_read_and_written_alike(run, scene, tmp_path):
    """The file is from Drake 1.51.1's SaveIrisRegionsYamlFile."""
    original = Path(__file__).with_name("drake-regions.yaml").read_text()
    file, back = scene("regions: iris.yaml", iris=original), tmp_path / "back.yaml"
    assert [each.contains([2.5, 2.5]) for each in load_scene(file).regions] == [False, True]
    assert run("decompose", file, "--format", "drake", "-o", back)[0] == 0
    ours, drakes = (yaml.load(text, yaml.BaseLoader) for text in (back.read_text(), original))
    assert list(ours) == list(drakes["arm"])
    for name, region in drakes["arm"].items():
        assert list(ours[name]) == list(region)
        for key, numbers in region.items():
            assert np.array(ours[name][key], float) == pytest.approx(np.array(numbers, float))


def test_drake_files_cannot_hold_balls(run, scene, tmp_path):
    file = scene("regions: [ball: {center: [0, 0], radius: 1}]")
    code, _, told = run("decompose", file, "--format", "drake", "-o", tmp_path / "back.yaml")
    assert (code, "the ball '0' cannot be written" in told) == (2, True)


def test_planar_obstacles_without_bounds_are_told_to_have_some():
    with pytest.raises(gcsplan.InputError, match=r"dimension 2.*needs bounds \(lower and upper\)"):
        gcsplan.World(obstacles=[gcsplan.Ball([0, 0], 1)])
