"""The HTML page, in headless Chromium with no network."""

import html
import json
import re
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from viewer_kit import (
    AWKWARD,
    artist_of,
    corner,
    crossing,
    locator,
    pixels_of,
    program,
    tint,
    where,
)

import gcsplan
from gcsplan import Ball, Box, Scene
from gcsplan.viewer.model import style

TITLE = f"</script><!-- /* data */ {AWKWARD}"

# Works the page's controls, and leaves what it saw in the document for --dump-dom.
DRIVER = """<script>
const seen = {}, canvas = $("scene");
const look = () => (paint(), canvas.toDataURL());
const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
function pointer(type, x, y) {
  const box = canvas.getBoundingClientRect();
  canvas.dispatchEvent(new PointerEvent(type, { clientX: box.x + x, clientY: box.y + y }));
}
const first = look();
press("r");
seen.toggled = look() !== first;
press("r");
seen.restored = look() === first;
const corners = state.camera.see(data.regions[1].points);
const [x, y] = [0, 1].map((axis) => corners.reduce((sum, c) => sum + c[axis], 0) / corners.length);
pointer("pointerdown", x, y);
pointer("pointerup", x, y);
$("time").value = 1;
press("j");
look();
for (const id of ["title", "caption", "legend", "note", "clock"]) seen[id] = $(id).textContent;
seen.charts = !$("charts").hidden;
seen.markup = document.querySelectorAll("b").length;
seen.requests = performance.getEntriesByType("resource").length;
pointer("pointerdown", x, y);
pointer("pointermove", x + 50, y);
pointer("pointerup", x + 50, y);
seen.turned = state.camera.azimuth - data.view.azimuth;
document.body.append(element("pre", { id: "seen" }, JSON.stringify(seen)));
</script>"""


def browse(page, action):
    browser = program("chromium", "chromium-browser", "google-chrome")
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--window-size=1000,900",
        "--disable-background-networking",
        "--virtual-time-budget=2000",
        # A frame in a process of its own may be painted after the screenshot.
        "--disable-features=IsolateSandboxedIframes",
    ]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.parent}/profile"]
    command = [browser, *options, action, page.as_uri()]
    return subprocess.run(command, capture_output=True, timeout=180, check=True).stdout.decode()


def screenshot(page):
    browse(page, f"--screenshot={page.with_suffix('.png')}")
    return pixels_of(page.with_suffix(".png"))


def assert_corner_is_drawn(pixels):
    at = locator(pixels)
    found = [tint(pixels, at(point)) for point in [(3.92, 0.2), (0.92, 3.2), (1.1, 2.2)]]
    assert found == ["blue", "grey", "white"]
    assert len(where(pixels[: int(at((0, 0))[1])], style.SPEEDS[-1], 25)) > 100


def test_the_page_draws_the_scene(tmp_path):
    gcsplan.show(corner(), output=tmp_path / "page.html")
    assert not re.search("https?:", (tmp_path / "page.html").read_text("utf-8"))
    assert_corner_is_drawn(screenshot(tmp_path / "page.html"))


def test_the_controls_work_and_names_stay_text(tmp_path):
    regions = [Box([0, 0, 0], [3, 1, 1], name="hall"), Ball([3.5, 0.5, 0.5], 1, name=AWKWARD)]
    scene, page = Scene(regions, [0.5] * 3, [4, 0.5, 0.5], name=TITLE), tmp_path / "page.html"
    plan = gcsplan.solve(scene)
    gcsplan.show(scene, plan, output=page)
    page.write_text(page.read_text("utf-8").replace("</body>", DRIVER + "</body>"), "utf-8")
    report = re.search('<pre id="seen">(.*?)</pre>', browse(page, "--dump-dom"))
    seen = json.loads(html.unescape(report[1]))
    assert seen.pop("caption").startswith("optimal  ·  cost 3.5  ·  gap 0.00%")
    assert seen.pop("legend").startswith("on the pathwaypointstrajectorystartgoal")
    assert seen == {
        "toggled": True,
        "restored": True,
        "title": TITLE,
        "note": f"{AWKWARD}\nneighbours (1): hall",
        "clock": f"t = {plan.trajectory.duration:.2f} s",
        "charts": True,
        "markup": 0,
        "requests": 0,
        "turned": pytest.approx(-20),
    }


FLEET_DRIVER = """<script>
const pen = $("scene").getContext("2d"), seen = { first: $("clock").textContent, opacities: [] };
$("time").value = 0.8;
document.dispatchEvent(new KeyboardEvent("keydown", { key: "t" }));
paint();
for (const point of POINTS) {
  const [x, y] = state.camera.see(point)[0];
  seen.opacities.push(pen.getImageData(x, y, 1, 1).data[3] > 150);
}
seen.legend = $("legend").textContent;
seen.pace = $("pace").textContent;
seen.markup = document.querySelectorAll("b").length;
document.body.append(element("pre", { id: "seen" }, JSON.stringify(seen)));
</script>"""


def test_a_fleet_plays_at_its_true_size_from_its_closest_approach(tmp_path):
    (scene, plan), page = crossing(), tmp_path / "page.html"
    gcsplan.show(scene, plan, output=page, layers="no-axes")
    # At t = 8 the robots are at (8, 5) and (5, 6), with a radius of 0.5.
    points = np.array([[8.45, 5, 0], [8.56, 5, 0], [4.55, 6, 0], [4.44, 6, 0], [1, 5, 0]])
    points = artist_of(scene, plan=plan).space.frame.local(points).tolist()
    driver = FLEET_DRIVER.replace("POINTS", json.dumps(points))
    page.write_text(page.read_text("utf-8").replace("</body>", driver + "</body>"), "utf-8")
    report = re.search('<pre id="seen">(.*?)</pre>', browse(page, "--dump-dom"))
    seen = json.loads(html.unescape(report[1]))
    assert f"between east and {AWKWARD}" in seen.pop("legend")
    assert seen == {
        "first": "t = 6.00 s",
        "opacities": [True, False, True, False, False],
        "pace": "real time",
        "markup": 0,
    }


def test_a_notebook_gets_the_page_in_a_frame(tmp_path, monkeypatch):
    outputs, shell = [], SimpleNamespace(kernel=object())
    display = SimpleNamespace(display=lambda bundle, raw: outputs.append(bundle))
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    gcsplan.show(replace(corner(), name=TITLE))
    (output,) = outputs
    assert output["text/html"].count("<") == 2
    (tmp_path / "cell.html").write_text('<meta charset="utf-8">' + output["text/html"], "utf-8")
    assert_corner_is_drawn(screenshot(tmp_path / "cell.html"))
