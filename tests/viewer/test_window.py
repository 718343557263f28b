"""A real window on a virtual X server, worked with real key and mouse events."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import ImageGrab
from viewer_kit import AWKWARD, COMMAND, corner, locator, pixels_of, program, shows, tint

from gcsplan.viewer.model import style

PATIENCE = 90


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, encoding="utf-8", **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def x_server(*options):
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", "900x700x24", "-nolisten", "tcp"]
    command += ["-noreset", *options]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield Desktop(":" + server.stdout.readline().strip())


class Desktop:
    def __init__(self, display):
        self.display = display
        self.environment = os.environ | {"DISPLAY": display, "LC_ALL": "C.UTF-8"}

    def do(self, *words):
        command = [program("xdotool"), *map(str, words)]
        done = subprocess.run(command, env=self.environment, capture_output=True, timeout=PATIENCE)
        return done.stdout.decode()

    def point(self, pixel):
        self.do("mousemove", *np.round(pixel).astype(int))

    def title(self):
        return self.do("search", "--name", "gcsplan", "getwindowname")

    def pixels(self):
        return pixels_of(ImageGrab.grab(xdisplay=self.display))

    def start(self, command):
        program("xdotool")
        return running(command, env=self.environment, stderr=subprocess.PIPE)


def until(condition, process):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < end, "the window never showed this"
        time.sleep(0.2)


@pytest.fixture
def scene_file(tmp_path):
    corner().save(tmp_path / "corner.yaml")
    return tmp_path / "corner.yaml"


def test_toggle_pick_drag_and_replan(scene_file):
    command = [*COMMAND, "view", scene_file, "--size", "900x700", "--layers", "no-names"]
    with x_server() as desktop, desktop.start(command) as viewer:
        until(lambda: "cost 5.099" in desktop.title(), viewer)
        until(lambda: (desktop.pixels() == style.GREEN[:3]).all(axis=2).any(), viewer)
        at = locator(desktop.pixels())

        def becomes(point, color):
            until(lambda: tint(desktop.pixels(), at(point)) == color, viewer)

        becomes((0.3, 2.2), "grey")
        desktop.point(at((2.2, 2.2)))
        desktop.do("key", "r")
        becomes((0.3, 2.2), "white")
        desktop.do("key", "r")
        becomes((0.3, 2.2), "grey")

        desktop.point(at((3.8, 2.2)))
        desktop.do("click", 1)
        until(lambda: desktop.title().strip().endswith(AWKWARD), viewer)
        becomes((3.1, 3.2), "purple")

        desktop.point(at((3.5, 3.5)))
        desktop.do("mousedown", 1)
        desktop.point(at((0.5, 2.5)))
        until(lambda: "cost 5.099" not in desktop.title(), viewer)
        cost = float(desktop.title().split("cost ")[1].split()[0])
        assert cost == pytest.approx(2, abs=0.03)
        becomes((0.2, 2.2), "blue")
        desktop.do("mouseup", 1)
        until(lambda: "duration" in desktop.title(), viewer)

        desktop.do("key", "space")
        until(lambda: shows(desktop.pixels(), at((0.5, 2.5)), style.WHITE, 12), viewer)
        desktop.do("key", "q")
        assert (viewer.wait(PATIENCE), viewer.stderr.read()) == (0, "")


UNPICKLABLE = """
import sys, gcsplan as g
half = g.OracleSet(lambda x: None if x[1] >= 1 else ([0, -1], -1), [0, 0], [2, 2])
graph = g.Graph([g.Point([0, 0]), half, g.Point([2, 0])], [(0, 1), (1, 2)], "0", "2")
try:
    g.show(g.Scene(graph=graph), size=600)
except KeyboardInterrupt:
    sys.exit(42)
"""


def test_a_scene_with_a_lambda_opens_and_ctrl_c_returns_to_python():
    with x_server() as desktop, desktop.start([sys.executable, "-c", UNPICKLABLE]) as viewer:
        until(lambda: "cost 2.828" in desktop.title(), viewer)
        viewer.send_signal(signal.SIGINT)
        assert viewer.wait(PATIENCE) == 42


def test_a_display_without_opengl_names_the_packages(scene_file):
    command = [*COMMAND, "view", scene_file]
    with x_server("-extension", "GLX") as desktop, desktop.start(command) as viewer:
        assert viewer.wait(PATIENCE) == 2
        assert "libgl1-mesa-dri" in viewer.stderr.read()


def test_a_display_that_has_gone_is_no_display(scene_file):
    with x_server() as desktop:
        pass
    with desktop.start([*COMMAND, "view", scene_file]) as viewer:
        assert viewer.wait(PATIENCE) == 2
        assert "no display" in viewer.stderr.read()
