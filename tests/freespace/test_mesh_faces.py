"""A face is what its outline encloses, in every format that has faces of many corners."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_writers import dae_faces, dae_file, obj_file, ply_file, stl_file
from scipy.spatial.transform import Rotation

import gcsplan
from gcsplan import InputError, Mesh
from gcsplan.freespace.obstacles.topology import MeshTopology
from gcsplan.freespace.readers.faces import holed_triangles, polygon_triangles

pytestmark = pytest.mark.filterwarnings("error")

WRITERS = {
    "a.obj": obj_file,
    "a.stl": stl_file,
    "text.ply": ply_file,
    "little.ply": lambda *mesh: ply_file(*mesh, "<"),
    "big.ply": lambda *mesh: ply_file(*mesh, ">"),
    "list.dae": lambda points, faces: dae_file(points, dae_faces("polylist", faces)),
    "each.dae": lambda points, faces: dae_file(points, dae_faces("polygons", faces)),
}
ARCH = [[0, 0], [2, 0], [2, 2], [3, 2], [3, 0], [5, 0], [5, 3], [0, 3]]
SQUARE, WINDOW = [[0, 0], [4, 0], [4, 4], [0, 4]], [[1, 1], [1, 2], [3, 2], [3, 1]]


def flat(outline, height=0):
    return np.insert(np.array(outline, float), 2, height, axis=1)


def areas(triangles):
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def covers(triangles, points):
    """How many triangles hold each point of the plane."""
    here = triangles[None, ..., :2] - points[:, None, None]
    turns = np.cross(np.insert(here, 2, 0, -1), np.insert(np.roll(here, -1, 2), 2, 0, -1))[..., 2]
    return ((turns > 0).all(axis=2) | (turns < 0).all(axis=2)).sum(axis=1)


def loaded(folder, name, data):
    (folder / name).write_bytes(data)
    return Mesh(folder / name)


@pytest.mark.parametrize("name", WRITERS)
def test_mixed_faces_far_from_the_origin(tmp_path, name):
    dart, far = [[6, 0], [7, 1], [8, 0], [7, 3]], [4e5 + 0.01, 6e6 + 0.01, 0]
    points = flat([*ARCH, *dart, [9, 0], [11, 0], [9, 1]]) + far
    faces = [[12, 13, 14], [*range(8)], [8, 9, 10, 11]]
    triangles = loaded(tmp_path, name, WRITERS[name](points, faces)).triangles
    assert {*map(tuple, triangles.reshape(-1, 3))} == {*map(tuple, points)}
    assert areas(triangles)[:, 2].min() > 0
    assert areas(triangles)[:, 2].sum() == pytest.approx(13 + 2 + 1)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1))
def test_random_floor_plans_in_any_plane(seed):
    random = np.random.default_rng(seed)
    cells = np.argwhere(random.random((6, 6)) < 0.7)
    parts = shapely.get_parts(shapely.union_all(shapely.box(*cells.T, *cells.T + 1)))
    turn, shift = Rotation.random(random_state=seed), random.normal(size=3) * 100
    faces = [
        [
            turn.apply(flat(np.roll(ring.coords[:-1], random.integers(9), axis=0))) + shift
            for ring in (part.exterior, *part.interiors)
        ]
        for part in parts
    ]
    outlines = [face[0] for face in faces if len(face) == 1]
    counts = np.array([len(each) for each in outlines], dtype=np.intp)
    found = [polygon_triangles(np.concatenate([np.zeros((0, 3)), *outlines]), counts)]
    found += [holed_triangles([face]) for face in faces if len(face) > 1]
    back = turn.inv().apply(np.concatenate(found).reshape(-1, 3) - shift).reshape(-1, 3, 3)
    points = random.random((300, 2)) * 6
    inside = (np.floor(points)[:, None] == cells).all(axis=2).any(axis=1)
    assert (covers(back, points) == inside).all()
    assert np.abs(areas(back)[:, 2]).sum() == pytest.approx(len(cells))


@pytest.mark.parametrize(
    ("outline", "area", "free"),
    [
        ([*SQUARE, SQUARE[0], *WINDOW, WINDOW[0]], 14, [2, 1.6]),  # a hole on a slit
        ([[0, 0], [2, 2], [2, 0], [0, 2]], 2, [1.1, 0.3]),  # a figure of eight
        ([*ARCH, ARCH[0]], 13, [2.4, 1]),  # closed by its first corner again
        ([*ARCH[:6], [5, 3], [7, 3], [5, 3], [0, 3]], 13, [2.4, 1]),  # with a whisker
    ],
)
def test_outlines_that_touch_themselves(outline, area, free):
    for first in range(len(outline)):
        corners = flat(np.roll(outline, first, axis=0))
        triangles = polygon_triangles(corners, np.array([len(corners)]))
        assert np.abs(areas(triangles)[:, 2]).sum() == pytest.approx(area)
        assert covers(triangles, np.array([free])) == 0


def test_a_face_that_folds_over_itself_is_closed_with_a_warning(tmp_path):
    points = [[0, 0, 0], [4, 4, 1], [4, 0, 0], [0, 4, 0], [-3, 2, 0]]
    with pytest.warns(UserWarning, match=r"a\.obj: the face with a corner at \[0, 0, 0\] folds"):
        assert len(loaded(tmp_path, "a.obj", obj_file(points, [range(5)])).triangles) == 3


@pytest.mark.parametrize(("hole", "area"), [(WINDOW, 14), ([[1, 0], [1, 2], [2, 2], [2, 0]], 14)])
def test_collada_windows_and_doors(tmp_path, hole, area):
    data = dae_file(flat(SQUARE + hole), dae_faces("polygons", [[range(4), range(4, 8)]]))
    triangles = loaded(tmp_path, "a.dae", data).triangles
    assert areas(triangles)[:, 2].sum() == pytest.approx(area)
    assert covers(triangles, np.array([[1.4, 1.5], [3.3, 3.1]])).tolist() == [0, 1]


def test_a_solid_with_concave_faces_stays_solid():
    outline = [ARCH[0], [1, 0], *ARCH[1:]]
    points, size = np.concatenate([flat(outline), flat(outline, 1)]), len(outline)
    sides = [[k, (k + 1) % size, (k + 1) % size + size, k + size] for k in range(size)]
    faces = [[*range(size)][::-1], [*range(size, 2 * size)], *sides]
    solid = polygon_triangles(points[np.concatenate(faces)], np.array([*map(len, faces)]))
    assert MeshTopology(solid).encloses(flat([[1, 1], [2.5, 1]], 0.5)).tolist() == [True, False]


def test_a_path_takes_the_doorway(tmp_path):
    wall = loaded(tmp_path, "a.obj", obj_file(flat(ARCH), [range(8)]))
    world = gcsplan.World(gcsplan.Box([0, 0, -1], [5, 3, 1]), [wall], clearance=0.1)
    scene = gcsplan.Scene(world=world, start=[2.5, 1, -0.5], goal=[2.5, 1, 0.5])
    assert gcsplan.solve(scene, smooth=False).cost == pytest.approx(1, rel=1e-4)


ZIGZAG = flat([[0, 1], [0, 0], [1, 1], [1, 0], [2, 1], [2, 0]])


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.ply", ply_file(ZIGZAG, [[0, 1, 2, 3, -1, 2, 3, 4, 5, -1]], "<", "tristrips")),
        ("a.ply", ply_file(ZIGZAG, [[0, 1, 2, 3], [2, 3, 4, 5]], "", "tristrips")),
        ("a.dae", dae_file(ZIGZAG, dae_faces("tristrips", [[0, 1, 2], [2, 1, 3], [2, 3, 4, 5]]))),
        ("a.dae", dae_file(ZIGZAG, dae_faces("trifans", [[2, 0, 1, 3], [2, 3, 5, 4]]))),
    ],
)
def test_strips_and_fans_face_one_way(tmp_path, name, data):
    assert areas(loaded(tmp_path, name, data).triangles)[:, 2].tolist() == [0.5] * 4


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "a.stl"])
@pytest.mark.parametrize("face", [[0, 1, 6], [0, 1, -8], [0, 1]])
def test_faces_that_cannot_be(tmp_path, name, face):
    with pytest.raises(InputError, match="damaged"):
        loaded(tmp_path, name, WRITERS[name](ZIGZAG, [[0, 1, 2], face]))


@pytest.mark.parametrize("order", ["", "<", ">"])
@pytest.mark.parametrize("count", [b"1", b"3"])
def test_a_ply_header_that_miscounts_its_faces(tmp_path, order, count):
    data = ply_file(ZIGZAG, [[0, 1, 2], [2, 3, 5, 4]], order).replace(b"face 2", b"face " + count)
    with pytest.raises(InputError, match="header"):
        loaded(tmp_path, "a.ply", data)
