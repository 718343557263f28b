"""Past a stated limit a file is refused, within a cap on memory and processor time."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gcsplan import Ball, InputError, Point, Scene, limits
from gcsplan.scene import lookahead, syntax

resource = pytest.importorskip("resource")

DATA = Path(__file__).parents[1] / "release" / "version_1" / "data"
REGION = "regions: [{point: [0]}]\n"
LAUGHS = "definitions:\n- &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"- &a{level + 1} [{', '.join([f'*a{level}'] * 8)}]\n" for level in range(20)
)
CHAIN = "definitions:\n- &a0 [1]\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(5000))
CONTROL = (
    "control: {horizon: 1000000000, initial: [0], final: [0], Q: [[1]], R: [[1]], modes: "
    "[{A: [[1]], B: [[1]], domain: {box: {lower: [-1, -1], upper: [1, 1]}}}]}"
)
TOO_MUCH = {
    "nesting": (lambda: "regions: " + "[" * 1_000_000, limits.MAX_NESTING),
    "nesting by aliases": (lambda: CHAIN + REGION, limits.MAX_NESTING),
    "aliases": (lambda: LAUGHS + REGION, limits.MAX_ALIAS_VALUES),
    "values": (lambda: "weights: [" + "1," * 6_000_000 + "]", limits.MAX_VALUES),
    "dimension": (
        lambda: "regions: [{ball: {radius: 1, center: [" + "0," * 50_000 + "]}}]",
        limits.MAX_DIMENSION,
    ),
    "regions": (lambda: "regions:\n" + "- 0\n" * (limits.MAX_REGIONS + 1), limits.MAX_REGIONS),
    "edges": (lambda: "graph: {find: tour, vertices: [" + "[0]," * 1001 + "]}", limits.MAX_EDGES),
    "horizon": (lambda: CONTROL, limits.MAX_HORIZON),
}


# Runs each command in turn, and prints its exit code.
COMMANDS = """
import json, sys
from gcsplan.cli import main
for arguments in json.loads(sys.argv[1]):
    try:
        main(arguments)
    except SystemExit as ended:
        print(ended.code)
"""


def refusals(*commands):
    """The one line with which each is refused. They share a process, and so its caps."""

    def cap():
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    run = subprocess.run(
        [sys.executable, "-c", COMMANDS, json.dumps(commands, default=str)],
        capture_output=True,
        text=True,
        preexec_fn=cap,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    assert run.stdout.split() == ["2"] * len(commands), run.stderr
    assert run.stderr.count("\n") == len(commands)
    return run.stderr.splitlines()


def refusal(*arguments):
    return refusals(arguments)[0]


def test_scenes(tmp_path):
    for what, (text, _) in TOO_MUCH.items():
        (tmp_path / f"{what}.yaml").write_text(text())
    messages = refusals(*(["solve", tmp_path / f"{what}.yaml"] for what in TOO_MUCH))
    for message, (_, limit) in zip(messages, TOO_MUCH.values(), strict=True):
        assert f"{limit:,}" in message


LISTS_OF_THREE = [
    "regions:\n- a: [1, 2]\n  b:\n  - 3\n  - 4\n# - no\n\n-\n  c: 1\n- 5\naxes:\n- x\n",
    "graph:\n  edges:\n    - [a, b]\n    - - b\n      - c\n    - [c, d]\n  x-more:\n    - 1\n",
    '{"name": "é", "Regions": [{"name": "a,]\\""}, [1, 2], ",,,"], "axes": [1, 2, 3]}',
    "connections: [[it's, 'a,'',b'], # one, two ]\n  [c, d], [e, f], ]\naxes: [x, y]\n",
]


@pytest.mark.parametrize("text", LISTS_OF_THREE)
def test_a_long_list_is_refused_before_it_is_parsed(monkeypatch, text):
    for path in lookahead.LIST_LIMITS:
        monkeypatch.setitem(lookahead.LIST_LIMITS, path, 3)
    syntax.parse(text)
    for path in lookahead.LIST_LIMITS:
        monkeypatch.setitem(lookahead.LIST_LIMITS, path, 2)
    with pytest.raises(InputError, match="3 entries are more than the limit of 2"):
        syntax.parse(text + "\n}} never reached")


def test_file_size(tmp_path):
    with open(tmp_path / "scene.yaml", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert f"{limits.MAX_FILE_BYTES:,} bytes" in refusal("solve", tmp_path / "scene.yaml")


def test_map_pixels(tmp_path):
    (tmp_path / "wall.pgm").write_text("P5 11000 11000 255\n")
    shutil.copy(DATA / "wall.yaml", tmp_path)
    (tmp_path / "scene.yaml").write_text("world: {map: wall.yaml}")
    assert f"{limits.MAX_MAP_PIXELS:,}" in refusal("check", tmp_path / "scene.yaml")


def test_mesh_faces(tmp_path):
    faces = "f 1 2 3\n" * (limits.MAX_MESH_FACES + 1)
    (tmp_path / "heap.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\n" + faces)
    (tmp_path / "scene.yaml").write_text("world: {obstacles: [{mesh: {file: heap.obj}}]}")
    assert f"{limits.MAX_MESH_FACES:,}" in refusal("check", tmp_path / "scene.yaml")


def test_rows(tmp_path):
    (tmp_path / "scene.yaml").write_text(REGION)
    (tmp_path / "rows.csv").write_text("start_x,goal_x\n" + "0,0\n" * (limits.MAX_QUERIES + 1))
    message = refusal("batch", tmp_path / "scene.yaml", tmp_path / "rows.csv")
    assert f"{limits.MAX_QUERIES:,}" in message


def test_limits_hold_in_python_too():
    two = [Point([0]), Point([0])]
    with pytest.raises(InputError, match="connections are more than the limit"):
        Scene(two, connections=[(0, 1)] * (limits.MAX_EDGES + 1))
    with pytest.raises(InputError, match="dimensions are more than the limit"):
        Scene([Ball([0] * (limits.MAX_DIMENSION + 1), 1)])
    assert Scene([Ball([0] * limits.MAX_DIMENSION, 1)]).dimension == limits.MAX_DIMENSION
