"""Scenes with known answers, and ways to look at pictures of them."""

import io
import os
import shutil
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from PIL import Image

import gcsplan
from gcsplan import Box, Scene
from gcsplan.viewer.layers.artist import Artist, layer_choices, space_for
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Drawing
from gcsplan.viewer.model.matching import situation_of
from gcsplan.viewer.model.situation import Subject
from gcsplan.viewer.render import picture
from gcsplan.viewer.render.camera import Camera

AWKWARD = '<b>&"[red]'
COMMAND = [sys.executable, "-m", "gcsplan"]


def corner(**changes):
    """An L with a spare room. The shortest path bends at (3, 1), and is 2 √6.5 long."""
    regions = [
        Box([0, 0], [4, 1], name="hall"),
        Box([3, 0], [4, 4], name=AWKWARD),
        Box([0, 1], [1, 4], name="spare"),
    ]
    limits = {"max_velocity": 2, "max_acceleration": 1}
    given = {"start": [0.5, 0.5], "goal": [3.5, 3.5], "trajectory": limits}
    return Scene(regions, **given | changes)


def missing(reason):
    """CI installs every tool, so there a missing one is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or missing(f"needs {names[0]}")


def artist_of(scene, axes=None, solve=True, plan=None):
    planner = gcsplan.Planner(scene)
    situation = situation_of(Subject(planner), plan or (planner.plan() if solve else None))
    return Artist(situation, space_for(situation, axes, None))


def layer_of(artist, name):
    return artist.drawing({name: True}).layers[name]


def reloaded(plan, folder):
    plan.save(folder / "plan.json")
    return gcsplan.load_plan(folder / "plan.json")


def timed(points, times, **more):
    """A plan of straight legs, made by hand."""
    points, times = np.array(points, dtype=float), np.array(times, dtype=float)
    return gcsplan.Plan(status="feasible", waypoints=points, times=times, **more)


def crossing(names=("east", AWKWARD)):
    """Two robots at right angles, at (t, 5) and (5, t − 2): √2 apart at t = 6, and never nearer."""
    plans = (
        timed([[1, 5], [1, 5], [9, 5]], [0, 1, 9], name=names[0]),
        timed([[5, 1], [5, 1], [5, 8]], [0, 3, 10], name=names[1]),
    )
    robots = [gcsplan.FleetRobot(*each.waypoints[[0, -1]], name=each.name) for each in plans]
    world = gcsplan.World(Box([0, 0], [10, 10]), clearance=0.5)
    scene = Scene(world=world, fleet=gcsplan.Fleet(robots), trajectory={"max_velocity": 1})
    return scene, gcsplan.Plan(status="feasible", robots=plans, separation=np.ones(2))


def pixels_of(image):
    opened = image if isinstance(image, Image.Image) else Image.open(image)
    return np.asarray(opened.convert("RGB")).astype(int)


def where(pixels, color, within=6):
    """The (x, y) of each pixel of this colour."""
    return np.argwhere(np.abs(pixels - color[:3]).max(axis=2) <= within)[:, ::-1]


def pin(pixels, color):
    """The middle of the largest solid patch of a colour, which passes over lines and the legend."""
    from scipy import ndimage

    solid = ndimage.binary_erosion(np.abs(pixels - color[:3]).max(axis=2) <= 12, iterations=2)
    labels, count = ndimage.label(solid)
    assert count, f"nothing has the colour {color}"
    largest = 1 + np.bincount(labels.ravel())[1:].argmax()
    return np.argwhere(labels == largest).mean(axis=0)[::-1] + 0.5


def locator(pixels, start=(0.5, 0.5), goal=(3.5, 3.5)):
    """From the plane to pixels, worked out from where the picture shows the start and the goal."""
    first, last = pin(pixels, style.GREEN), pin(pixels, style.VERMILION)
    scale = np.linalg.norm(last - first) / np.linalg.norm(np.subtract(goal, start))
    return lambda point: first + scale * np.subtract(point, start) * [1, -1]


def patch(pixels, spot, reach=2):
    x, y = np.asarray(spot).astype(int)
    return pixels[y - reach : y + reach + 1, x - reach : x + reach + 1].reshape(-1, 3)


def tint(pixels, spot):
    """A word for the colour around a pixel, as a viewer would name it."""
    red, green, blue = np.median(patch(pixels, spot), axis=0)
    if min(red, green, blue) > 251:
        return "white"
    if max(red, green, blue) < 120:
        return "dark"
    if min(red, blue) > green + 8:
        return "purple"
    if red > blue + 20:
        return "orange"
    if green > red + 20 and green > blue + 3:
        return "green"
    return "blue" if blue > red + 25 else "grey"


def shows(pixels, spot, color, within=30):
    return np.abs(patch(pixels, spot) - color[:3]).max(axis=1).min() <= within


@dataclass
class Shot:
    pixels: np.ndarray
    camera: Camera
    drawing: Drawing

    def spot(self, point):
        return self.camera.pixels(np.append(point, np.zeros(3 - len(point))))

    def tint(self, *point):
        return tint(self.pixels, self.spot(point))

    def shows(self, point, color, within=30):
        return shows(self.pixels, self.spot(point), color, within)

    @property
    def legend(self):
        return [entry.text for layer in self.drawing.shown.values() for entry in layer.legend]


def photograph(artist, layers="no-names", size=(800, 600)):
    """Rendered in this process, which is quicker than `show`."""
    drawing = artist.drawing(layer_choices(layers))
    pixels = pixels_of(io.BytesIO(picture.png(drawing, size)))
    return Shot(pixels, picture.arranged(drawing, size)[1], drawing)
