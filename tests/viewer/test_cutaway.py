"""What the cutaway takes from a building, and what it leaves."""

import numpy as np
import pytest
from viewer_kit import artist_of, layer_of, timed

from gcsplan import Box, PointCloud, Scene, World
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Surface


def flight(obstacles, *points):
    world = World(Box([0, 0, 0], [8, 4, 3]), obstacles)
    scene = Scene(start=points[0], goal=points[-1], world=world)
    return artist_of(scene, plan=timed(points, range(len(points))))


def scanned_room(roofed=True):
    cells = np.array(list(np.ndindex(81, 41, 31)))
    on_a_side = ((cells == 0) | (cells == [80, 40, 30 if roofed else -1])).any(axis=1)
    return PointCloud(cells[on_a_side] / 10)


def test_a_roofed_scan_is_opened_at_first_and_nothing_is_left_over_the_path(shoot):
    corners = np.array([[1, 1, 0.5], [4, 3, 2], [7, 1, 1]])
    artist = flight([scanned_room()], *corners)
    way = np.concatenate([np.linspace(*corners[:2], 20), np.linspace(*corners[1:], 20)])
    opened, closed = shoot(artist, "no-axes", (400, 300)), artist.drawing({"cutaway": False})
    assert sum(opened.shows(point, style.INK, 60) for point in way) >= 36
    dots = np.concatenate([mark.points for mark in opened.drawing.shown["cutaway"].marks])
    sights = dots[:, None] - way
    elevations = np.arctan2(sights[..., 2], np.hypot(sights[..., 0], sights[..., 1]))
    assert np.degrees(elevations.max()) < 16
    whole = np.concatenate([mark.points for mark in closed.shown["obstacles"].marks])
    assert (dots[:, 2] <= 0.5).sum() == (whole[:, 2] <= 0.5).sum() > 1000
    assert not {"obstacles", "cutaway"} & set(artist.drawing({"obstacles": False}).shown)


def test_a_scan_with_no_roof_is_left_whole():
    artist = flight([scanned_room(roofed=False)], [1, 1, 1], [7, 3, 1])
    assert "obstacles" in artist.drawing({}).shown


def test_a_wall_is_cut_at_the_height_of_a_level_path():
    artist = flight([Box([1, 3, 0], [7, 3.5, 3])], [1, 1, 1], [7, 1, 1])
    surface = next(each for each in layer_of(artist, "cutaway").marks if isinstance(each, Surface))
    height, corners = surface.points[:, 2].max(), surface.points[surface.triangles]
    assert 1 < height < 1.2
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    assert np.linalg.norm(normals, axis=1).sum() / 2 == pytest.approx(6 * 0.5 + 13 * height)
