"""The JSON Schema and the reader judge the shape of a document alike."""

import copy
import json
import re
import shutil
import warnings
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from gcsplan import InputError, load_scene
from gcsplan.scene.schema import scene_schema

VALIDATOR = jsonschema.Draft202012Validator(scene_schema())
SQUARE = "box: {lower: [0, 0], upper: [2, 2]}"
DOCUMENTS = [
    yaml.safe_load(text)
    for text in (
        """
        version: 1
        name: rooms
        start: [1, 1]
        goal: {ball: {center: [1, 1], radius: 0.5}}
        cost: squared
        weights: [1, 2]
        axes: [x, y]
        periodic: [0]
        regions:
          - {name: a, polytope: {A: [[1, 0], [0, 1], [-1, -1]], b: [2, 2, 0]}}
          - {name: b, polytope: {vertices: [[0, 0], [1, 0], [0, 1]]}}
          - ellipsoid: {center: [0, 0], radii: [1, 2], rotation: [[0, 1], [1, 0]]}
          - ellipsoid: {center: [0, 0], matrix: [[1, 0], [0, 1]]}
        connections: [[a, b]]
        trajectory: {max_velocity: 1, max_acceleration: [1, 2], continuity: 3,
                     start_velocity: [0, 0]}
        """,
        """
        world:
          bounds: {lower: [0, 0], upper: [9, 9]}
          clearance: 0.1
          obstacles:
            - {name: l, polygon: {vertices: [[0, 0], [4, 0], [0, 4]],
                                  holes: [[[1, 1], [2, 1], [1, 2]]]}}
            - box: {center: [5, 5], size: [1, 1]}
            - capsule: {ends: [[1, 7], [2, 7]], radius: 0.2}
        """,
        """
        world:
          bounds: {lower: [0, 0, 0], upper: [9, 9, 9]}
          escape: true
          obstacles:
            - cylinder: {center: [5, 5, 5], radius: 1, height: 2, axis: [0, 0, 1]}
            - mesh: {file: cube.obj, scale: 2, position: [1, 1, 1], rotation: [0, 0, 1]}
            - cloud: {file: points.xyz, radius: 0.1}
        """,
        "world: {map: wall.map}",
        """
        robot:
          urdf: heron.urdf
          srdf: heron.srdf
          group: arm
          hold: {grip: 0.01}
          allow: [[tool, table]]
          attached: [{link: tool, touch: [table], ball: {center: [0, 0, 0], radius: 0.01}}]
        world: {clearance: 0.01, obstacles: [{point: [1, 1, 1]}]}
        start: home
        goal: {pose: {link: tool, position: [0.5, 0, 0.5], orientation: [0, 0, 0, 1]}}
        """,
        f"""
        graph:
          vertices: [{{name: s, point: [0, 0]}}, {{name: t, {SQUARE}}}]
          edges: [[s, t]]
          source: s
          target: t
        cost: squared
        """,
        f"""
        control:
          horizon: 2
          initial: [0]
          final: [1]
          Q: [[1]]
          R: [[1]]
          modes: [{{name: m, A: [[1]], B: [[1]], c: [0], domain: {{{SQUARE}}}}}]
        """,
    )
]
TOP_KEYS = [(key, value) for document in DOCUMENTS for key, value in document.items()]
# What a schema cannot know: names, sizes that depend on each other, and what is in other files.
MEANING = re.compile("named|dimension|joints move|cannot be held|continuous joints|robot's tool")


def places(value, path=()):
    """The path of every key of every mapping."""
    entries = value.items() if isinstance(value, dict) else ()
    for key, inner in enumerate(value) if isinstance(value, list) else entries:
        if isinstance(key, str):
            yield (*path, key)
        yield from places(inner, (*path, key))


def edits(document):
    for path in places(document):
        for value in (..., None, {"unheard_of": 1}, [[[[1]]]]):
            yield path, value
        yield (*path[:-1], "unheard_of"), 1
    for key, value in TOP_KEYS:
        yield (key,), value


def edited(document, changes):
    """An ellipsis removes the key. A change within what is gone has no effect."""
    document = copy.deepcopy(document)
    for path, value in changes:
        if path[:-1] == () or any(each[:-1] == path[:-1] for each in places(document)):
            holder = document
            for key in path[:-1]:
                holder = holder[key]
            holder[path[-1]] = copy.deepcopy(value)
            if value is ...:
                del holder[path[-1]]
    return document


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, root = tmp_path_factory.mktemp("scenes"), Path(__file__).parents[2]
    for source in (root / "scenes/data", root / "tests/release/version_1/data"):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    (folder / "points.xyz").write_text("1 2 3\n4 5 6\n")
    return folder


def disagreement(folder, document):
    (folder / "scene.json").write_text(json.dumps(document))
    is_valid = VALIDATOR.is_valid(document)
    try:
        with warnings.catch_warnings(action="ignore"):
            load_scene(folder / "scene.json")
    except InputError as error:
        return is_valid and not MEANING.search(error.cause) and f"only the reader: {error.cause}"
    return not is_valid and "only the schema refuses it"


@pytest.mark.parametrize("document", DOCUMENTS, ids=range(len(DOCUMENTS)))
def test_after_each_single_edit(folder, document):
    assert VALIDATOR.is_valid(document)
    assert not disagreement(folder, document)
    found = {str(edit): disagreement(folder, edited(document, [edit])) for edit in edits(document)}
    assert {edit: why for edit, why in found.items() if why} == {}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(DOCUMENTS), st.data())
def test_after_several_edits(folder, document, data):
    changes = data.draw(st.lists(st.sampled_from([*edits(document)]), min_size=2, max_size=3))
    assert not disagreement(folder, edited(document, changes))
