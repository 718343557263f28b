"""OctoMaps: both formats against the cells that were written, and unknown space."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gcsplan
from gcsplan import Box, InputError, OctoMap, Scene, World
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.readers.octomap_files import load_octree
from gcsplan.geometry.placement import from_angles
from tools.generators.sensed import FREE, OCCUPIED, UNKNOWN, octomap_bytes

BINARY = b"# Octomap OcTree binary file\n"


def written(folder, data, name="map.bt"):
    (folder / name).write_bytes(data)
    return folder / name


def random_cells(random):
    """Blocks of several sizes, so that leaves of several depths arise."""
    states = random.integers(3, size=(3, 2, 2)).repeat(4, 0).repeat(4, 1).repeat(4, 2)
    noisy = random.random(states.shape) < 0.03
    return np.where(noisy, random.integers(3, size=states.shape), states)


def test_bytes_as_the_format_defines_them(tmp_path):
    """Child 7 of the root, 14 times child 0, and then child 1 occupied and child 2 free."""
    body = struct.pack("<16H", 3 << 14, *[3] * 14, 2 << 2 | 1 << 4)
    path = written(tmp_path, BINARY + b"res 0.5\n# a note\nsize 18\nid OcTree\ndata\n" + body)
    tree = load_octree(path)
    assert np.array_equal(tree.leaves(OCCUPIED), [[[1, 0, 0]], [[2, 1, 1]]])
    assert np.array_equal(tree.leaves(FREE), [[[0, 1, 0]], [[1, 2, 1]]])
    octomap = OctoMap(path, "free")
    assert np.array_equal([octomap.lower, octomap.upper], [[0, 0, 0], [1, 1, 0.5]])


@pytest.mark.parametrize("kind", ["bt", "OcTree", "ColorOcTree"])
@pytest.mark.parametrize("seed", range(3))
def test_leaves_are_the_cells_that_were_written(tmp_path, kind, seed):
    states, first = random_cells(np.random.default_rng(seed)), np.array([-4, -8, 4])
    # The name says nothing: the first line does.
    tree = load_octree(written(tmp_path, octomap_bytes(states, first, 0.1, kind), "map.dat"))
    found = np.zeros_like(states)
    for state in (FREE, OCCUPIED):
        for lower, upper in zip(*tree.leaves(state), strict=True):
            found[tuple(map(slice, lower - first, upper - first))] += state
    assert np.array_equal(found, states)


@pytest.mark.parametrize("unknown", ["free", "blocked"])
@pytest.mark.parametrize("angles", [(0, 0, 0), (np.pi / 2, 0, np.pi), (0.3, -0.4, 1)])
def test_distances_are_those_to_the_cubes(tmp_path, unknown, angles):
    random = np.random.default_rng(1)
    states, first, scale, position = random_cells(random), (-6, -4, -4), [2, -1, 1.5], [5, 6, 7]
    path = written(tmp_path, octomap_bytes(states, first, 0.25))
    octomap = OctoMap(path, unknown, scale, position, angles)
    index = ObstacleIndex(World(Box([0, 1, 2], [10, 11, 12]), [octomap], clearance=0.1))
    local = random.uniform(-1, 1, (300, 3)) * [3.3, 1.3, 1.8]
    padded = np.pad(states, 2, constant_values=UNKNOWN)
    is_solid = padded == OCCUPIED if unknown == "free" else padded != FREE
    cell = 0.25 * np.array(scale)
    offsets = np.abs(local[:, None] - (np.argwhere(is_solid) - 1.5 + first) * cell)
    expected = np.linalg.norm(np.maximum(offsets - np.abs(cell) / 2, 0), axis=2).min(axis=1)
    points = local @ from_angles(*angles).T + position
    assert index.nearest(points, 10.0)[0] == pytest.approx(expected, abs=1e-9)
    assert (expected > 0).sum() > 20
    corners = np.array([index.free_lower, index.free_upper])
    assert list(index.free(corners, 0.1)) == [unknown == "free"] * 2


def test_unknown_space_is_blocked_and_the_message_names_the_key(tmp_path):
    states = np.full((8, 4, 4), FREE)
    states[4:6, :3], states[1, 3, 3] = UNKNOWN, OCCUPIED
    written(tmp_path, octomap_bytes(states, (0, 0, 0), 1.0))

    def plan(start, keys=""):
        (tmp_path / "scene.yaml").write_text(
            f"start: {start}\ngoal: [7, 1, 1]\nworld:\n  clearance: 0.1\n"
            "  bounds: {lower: [-3, 0, 0], upper: [8, 4, 4]}\n"
            f"  obstacles: [octomap: {{file: map.bt{keys}}}]"
        )
        return gcsplan.solve(gcsplan.load_scene(tmp_path / "scene.yaml"), smooth=False)

    assert plan([3, 1, 1], ", unknown: free").cost == pytest.approx(4)
    assert plan([3, 1, 1]).cost > 2 + 2 * 5**0.5
    for start in ([5, 1, 1], [-2, 1, 1], [3.95, 1, 1]):
        assert plan(start).status == "infeasible"
        assert "unknown: free" in plan(start).message
    assert "unknown" not in plan([1.5, 3.5, 3.5]).message


def test_a_saved_scene_keeps_its_map(tmp_path):
    path = written(tmp_path, octomap_bytes(np.full((1, 1, 1), OCCUPIED), (2, 2, 2), 1.0))
    world = World(Box([0] * 3, [9] * 3), [OctoMap(path, "free", 2, [1, 0, 0], name="scan")])
    Scene(world=world).save(tmp_path / "scene.yaml")
    (again,) = gcsplan.load_scene(tmp_path / "scene.yaml").world.obstacles
    assert (again.name, again.unknown, again.lower.tolist()) == ("scan", "free", [5, 4, 4])


def test_an_empty_map_knows_nothing(tmp_path):
    path = written(tmp_path, BINARY + b"id OcTree\nsize 0\nres 0.1\ndata\n")
    for unknown, status in (("free", "optimal"), ("blocked", "infeasible")):
        world = World(Box([-1] * 3, [1] * 3), [OctoMap(path, unknown)])
        scene = Scene(world=world, start=[-0.5, 0, 0], goal=[0.5, 0, 0])
        assert gcsplan.solve(scene, smooth=False).status == status


SAMPLES = {
    kind: octomap_bytes(random_cells(np.random.default_rng(0)), (0, 0, 0), 0.1, kind)
    for kind in ("bt", "OcTree")
}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (SAMPLES["bt"][:-2], "cut off"),
        (SAMPLES["OcTree"][:-1], "cut off"),
        (SAMPLES["bt"] + b"\1\1", "follow the end"),
        (SAMPLES["bt"].replace(b"size ", b"size 1"), "header says"),
        (SAMPLES["bt"].replace(b"size ", b"size 99999999"), "limit"),
        (SAMPLES["bt"].replace(b"res 0.1", b"res 0,1"), "line 4: res"),
        (SAMPLES["bt"].replace(b"res 0.1", b"res -1"), "side of a cell"),
        (SAMPLES["OcTree"].replace(b"id OcTree", b"id CountingOcTree"), "CountingOcTree"),
        (BINARY + b"id OcTree\nsize 18\nres 1\ndata\n" + b"\3\0" * 16 + b"\2\0", "deep"),
        (b"1 2 3\n", "not an OctoMap"),
        (b"version https://git-lfs.github.com/spec/v1\n", "LFS"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_files_are_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=r"map\.bt.*" + words):
        OctoMap(written(tmp_path, data))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(SAMPLES)), st.floats(0, 1, exclude_max=True))
def test_every_cut_is_refused(tmp_path_factory, kind, share):
    data = SAMPLES[kind][: int(share * len(SAMPLES[kind]))]
    with pytest.raises(InputError):
        OctoMap(written(tmp_path_factory.getbasetemp(), data))
