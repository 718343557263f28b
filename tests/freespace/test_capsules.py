"""A type of obstacle is one file and one line; the format, planning and the viewer follow."""

import math

import jsonschema
import numpy as np
import pytest
import yaml

import gcsplan
from gcsplan.scene.schema import scene_schema
from gcsplan.viewer.layers.obstacles import obstacles_layer
from gcsplan.viewer.model.matching import situation_of
from gcsplan.viewer.model.situation import Subject
from gcsplan.viewer.model.space import Space


@pytest.fixture(params=[2, 3])
def file(request, tmp_path):
    """A wall of radius 0.3 up to (5, 4). In space it is a post that stands at (5, 4)."""
    n = request.param
    ends = [[5, -1], [5, 4]] if n == 2 else [[5, 4, -1], [5, 4, 3]]
    height = 1 if n == 2 else 4
    world = {
        "bounds": {"lower": [0] * n, "upper": [10, 8, 2][:n]},
        "clearance": 0.2,
        "obstacles": [{"name": "pipe", "capsule": {"ends": ends, "radius": 0.3}}],
    }
    document = {"start": [1, height, 1][:n], "goal": [9, height, 1][:n], "world": world}
    jsonschema.validate(document, scene_schema())
    (tmp_path / "scene.yaml").write_text(yaml.safe_dump(document))
    return tmp_path / "scene.yaml"


def test_the_path_is_two_tangents_and_an_arc(file):
    gcsplan.load_scene(file).save(file)
    scene = gcsplan.load_scene(file)
    rise = 4 - scene.start.center[1]
    far = math.hypot(4, rise)
    turn = math.atan2(rise, 4) + math.asin(0.5 / far)
    shortest = 2 * (math.sqrt(far**2 - 0.25) + 0.5 * turn)
    assert shortest - 1e-9 <= gcsplan.solve(scene, smooth=False).cost <= 1.003 * shortest


def test_a_start_too_near_names_it(file):
    scene = gcsplan.load_scene(file)
    plan = gcsplan.solve(scene, start=[5.4, 4, 1][: scene.dimension])
    assert plan.status == "infeasible"
    assert "is 0.1 from obstacle 'pipe'" in plan.message


def test_it_is_drawn_where_it_stands(file):
    situation = situation_of(Subject(gcsplan.load_scene(file)), None)
    marks = obstacles_layer(situation, Space(situation, None, None)).marks
    points = np.concatenate([mark.points for mark in marks])
    assert [points[:, 0].min(), *points[:, :2].max(axis=0)] == pytest.approx([4.7, 5.3, 4.3], 1e-3)


def test_ends_are_two_points():
    with pytest.raises(gcsplan.InputError, match="two points"):
        gcsplan.Capsule([[0, 0, 0]], 1)
