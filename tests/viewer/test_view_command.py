"""`gcsplan view`, `solve --plot` and `solve --show`, and what they say when they cannot draw."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from viewer_kit import corner, locator, pixels_of, tint

import gcsplan
from gcsplan.cli import main
from gcsplan.viewer.model.style import LAYER_KEYS

ROOT = Path(__file__).parents[2]
only_linux = pytest.mark.skipif(sys.platform != "linux", reason="takes away X11, which is Linux's")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    corner().save("corner.yaml")

    def command(words):
        with pytest.raises(SystemExit) as ended:
            main(words.split())
        return ended.value.code, capsys.readouterr().err

    return command


def test_a_saved_plan_is_drawn_with_its_own_ends(run, first_picture):
    assert run("solve corner.yaml --goal 0.5,3.5 -o plan.json") == (0, "")
    assert run("view corner.yaml plan.json -o plan.PNG --size 800") == (0, "")
    pixels = pixels_of("plan.PNG")
    at = locator(pixels, goal=(0.5, 3.5))
    assert [tint(pixels, at(point)) for point in [(0.1, 3.8), (3.9, 3.8)]] == ["blue", "grey"]


@pytest.mark.parametrize(("flag", "caption"), [("", "cost 5.099"), ("--no-solve", "no plan")])
def test_the_scene_is_solved_unless_told_otherwise(run, flag, caption):
    assert run(f"view corner.yaml -o page.html {flag}") == (0, "")
    assert caption in Path("page.html").read_text("utf-8")


def test_a_query_with_no_path_is_still_plotted(run):
    assert run("solve corner.yaml --goal 2.5,3 --plot why.html")[0] == 1
    assert '"0.5 apart"' in Path("why.html").read_text("utf-8")


@only_linux
def test_without_opengl_the_plan_is_saved_and_the_package_named(run, monkeypatch):
    # Empty files stand in front of the real libraries, so VTK fails as it does on a bare server.
    for name in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        Path(f"lib{name}").touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", f"{Path.cwd()}:{os.environ.get('LD_LIBRARY_PATH', '')}")
    code, message = run("solve corner.yaml -o plan.json --plot plan.png")
    assert (code, message.count("\n")) == (2, 1)
    assert "libosmesa6" in message
    assert gcsplan.load_plan("plan.json").status == "optimal"
    assert not Path("plan.png").exists()


@only_linux
@pytest.mark.parametrize("words", ["view corner.yaml", "solve corner.yaml --show"])
def test_without_a_display_it_says_to_write_a_file(run, words):
    code, message = run(words)
    assert code == 2
    assert "no display" in message
    assert " -o " in message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-o a.pdf", ".png, .gif or .html"),
        ("-o nowhere/a.png", "folder does not exist"),
        ("-o a.png --axes 0,2", "from 0 to 1"),
        ("-o a.png --axes x,0", "different axes"),
        ("-o a.png --layers no-flow", "did you mean 'flows'?"),
        ("-o a.png --size 100000", "200 to 8000"),
        ("-o a.png --size wide", "1200x800"),
        ("-o a.png --camera 10,nan", "azimuth and an elevation"),
        ("-o a.png --time-limit -1", "time"),
        ("missing.json -o a.png", "missing.json"),
    ],
)
def test_bad_arguments_get_one_line(run, words, cause):
    code, message = run(f"view corner.yaml {words}")
    assert (code, message.count("\n")) == (2, 1)
    assert cause in message


@pytest.mark.parametrize(
    ("region", "cause"),
    [(gcsplan.Box([0], [1]), "dimension 1"), (gcsplan.Box([0, 0], [1, 1], name="attic"), "attic")],
)
def test_a_plan_for_another_scene_is_refused(run, region, cause):
    gcsplan.solve(gcsplan.Scene([region], region.lower, region.upper)).save("other.json")
    code, message = run("view corner.yaml other.json -o a.png")
    assert code == 2
    assert cause in message


@pytest.mark.parametrize("path", sorted((ROOT / "scenes").glob("*.yaml")), ids=lambda p: p.stem)
def test_every_layer_of_every_shipped_scene(path, tmp_path):
    planner = gcsplan.Planner(scene := gcsplan.load_scene(path))
    gcsplan.show(planner, planner.plan(gap=0.9), output=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    marks = {layer["name"]: layer["marks"] for layer in data["layers"]}
    own = ("obstacles", "trajectory") if scene.world else ("regions", "route", "waypoints")
    assert all(marks[name] for name in ("axes", *own, *["steps"] * bool(scene.steps)))
    # The frame has a diagonal of 1, around the origin.
    for name in marks.keys() - {"controls", "control-points"}:
        assert all(abs(x) <= 0.55 for mark in marks[name] for x in mark["points"]), name


def test_the_manual_lists_each_layer_with_its_key():
    manual = (ROOT / "docs/viewer.md").read_text("utf-8")
    assert [n for n, key in LAYER_KEYS.items() if f"| {key.upper()} | `{n}` |" not in manual] == []
