"""Writing scenes, and their JSON Schema."""

from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from gcsplan import Point, Scene, load_scene
from gcsplan.scene.examples import examples
from gcsplan.scene.schema import scene_schema
from gcsplan.scene.writer import scene_document

VERSION_1 = Path(__file__).parents[1] / "release" / "version_1"
FIXTURES = [*sorted(VERSION_1.glob("*.yaml")), VERSION_1 / "graph.json"]
SCENES = {f"version 1: {file.name}": file for file in FIXTURES} | examples()
VALIDATOR = jsonschema.Draft202012Validator(scene_schema())


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_saved_scene_holds_the_same_sets(tmp_path, suffix):
    scene = load_scene(VERSION_1 / "regions.yaml")
    scene.save(tmp_path / f"copy{suffix}")
    copy = load_scene(tmp_path / f"copy{suffix}")
    assert copy.names == ("hall", "stairs", "Küche", "3", "007", "no", "peg")
    for key in ("name", "description", "axes", "periodic", "connections", "trajectory"):
        assert getattr(copy, key) == getattr(scene, key)
    assert copy.weights.tolist() == [2, 2]
    points = np.random.default_rng(0).uniform(-1, 4, (200, 2))
    for before, after in zip((*scene.regions, scene.goal), (*copy.regions, copy.goal), strict=True):
        assert after._violation(points) == pytest.approx(before._violation(points), abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(
    name=st.text() | st.text("“”'\"\xa0 \t\n\ufeff\x85~#:,1e<") | st.sampled_from(["null", "<<"]),
    number=st.floats(-1e100, 1e100),
    suffix=st.sampled_from([".yaml", ".json"]),
)
def test_any_name_and_number_survive_saving(tmp_path_factory, name, number, suffix):
    file = tmp_path_factory.getbasetemp() / f"named{suffix}"
    Scene([Point([number], name=name)], axes=[name]).save(file)
    copy = load_scene(file)
    assert (copy.names, copy.axes, copy.regions[0].center[0]) == ((name,), (name,), number)


@pytest.mark.parametrize("name", SCENES)
def test_schema_accepts_what_is_shipped_and_what_is_written(tmp_path, name):
    VALIDATOR.validate(yaml.safe_load(SCENES[name].read_text(encoding="utf-8")))
    scene = load_scene(SCENES[name])
    VALIDATOR.validate(scene_document(scene, tmp_path))
    scene.save(tmp_path / "copy.yaml")
    copy = load_scene(tmp_path / "copy.yaml")
    assert (copy.kind, copy.dimension, copy.names) == (scene.kind, scene.dimension, scene.names)


@pytest.mark.parametrize(
    "text",
    [
        "start: [0]",
        "regoins: [{point: [0]}]",
        "regions: [{box: {lower: [0]}}]",
        "regions: [{point: [0], ball: {center: [0], radius: 1}}]",
        "regions: [{polytope: {A: [[1]]}}]",
        "regions: [{point: [0]}]\ncost: shortest",
        "regions: [{point: [0]}]\nworld: {map: a.yaml}",
    ],
)
def test_schema_refuses(text):
    assert not VALIDATOR.is_valid(yaml.safe_load(text))
