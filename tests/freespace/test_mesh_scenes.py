"""glTF and COLLADA: where their nodes put faces, and what is refused by name."""

import numpy as np
import pytest
from mesh_writers import GltfWriter, dae_faces, dae_file, listed
from scipy.spatial.transform import Rotation

from gcsplan import InputError, Mesh

pytestmark = pytest.mark.filterwarnings("error")

CORNERS = np.array([[1.0, 0, 0], [0, 2, 0], [0, 0, 4]])
TURN = Rotation.from_rotvec([0.3, -0.5, 0.9])


@pytest.fixture
def read(tmp_path):
    def read(data, name="a.dae"):
        if isinstance(data, GltfWriter):
            data, name = data.glb(), "a.glb"
        (tmp_path / name).write_bytes(data)
        return Mesh(tmp_path / name).triangles

    return read


def one_triangle(primitive=(), top=(), **node):
    file = GltfWriter(**dict(top))
    file.add("nodes", mesh=file.mesh(file.accessor(CORNERS), **dict(primitive)), **node)
    return file


def test_nodes_pass_on_their_poses_whatever_else_they_hold(read):
    pose = {"translation": [1, 2, 3], "rotation": TURN.as_quat().tolist(), "scale": [2, 3, 4]}
    file = one_triangle(camera=0, **pose)
    matrix = [0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 7, 0, 0, 1]
    file.add("nodes", camera=0, children=[0], matrix=matrix)
    x, y, z = (TURN.apply(CORNERS * [2, 3, 4]) + np.array([1, 2, 3])).T
    assert read(file)[0] == pytest.approx(np.column_stack([7 - y, x, z]))


def test_a_mirrored_part_still_faces_outwards(read):
    assert read(one_triangle(scale=[-1, 1, 1]))[0].tolist() == (CORNERS * [-1, 1, 1])[::-1].tolist()


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2"])
@pytest.mark.parametrize("normalized", [True, False])
def test_quantised_positions(read, kind, normalized):
    file, most = GltfWriter(extensionsRequired=["KHR_mesh_quantization"]), np.iinfo(kind).max
    least = np.iinfo(kind).min
    positions = file.accessor(np.diag([most, least, 100]), kind, normalized=normalized)
    file.add("nodes", mesh=file.mesh(positions))
    right = [1, -1 if least else 0, 100 / most] if normalized else [most, least, 100]
    assert read(file)[0] == pytest.approx(np.diag(right))


@pytest.mark.parametrize(("own", "shift"), [({}, [0.5, 0, 2]), ({"weights": [0, 1]}, [0, 0, 1])])
def test_morph_weights_of_the_mesh_or_else_of_the_node(read, own, shift):
    file = GltfWriter()
    lifted = file.sparse([1], [[0, 0, 1]])
    targets = [
        {"POSITION": file.accessor([[0, 0, 0], [1, 0, 0], [0, 0, 0]])},
        {"POSITION": file.accessor(CORNERS, stored=False, sparse=lifted)},
    ]
    file.add("nodes", mesh=file.mesh(file.accessor(CORNERS), targets=targets), **own)
    file.top["meshes"][0]["weights"] = [0.5, 2]
    assert read(file)[0] == pytest.approx(CORNERS + np.outer([0, 1, 0], shift))


def test_sparse_positions_and_indices(read):
    file = GltfWriter()
    positions = file.accessor(CORNERS, sparse=file.sparse([2], [[5, 5, 5]]))
    indices = file.accessor([0] * 3, "u4", False, sparse=file.sparse([0, 2], [2, 1], "u4"))
    file.add("nodes", mesh=file.mesh(positions, indices=indices))
    assert read(file).tolist() == [[[5, 5, 5], [1, 0, 0], [0, 2, 0]]]


@pytest.mark.parametrize(("mode", "second"), [(5, [2, 1, 3]), (6, [0, 2, 3])])
def test_strips_and_fans(read, mode, second):
    file, points = GltfWriter(), np.vstack([CORNERS, [8, 8, 8]])
    file.add("nodes", mesh=file.mesh(file.accessor(points), mode=mode))
    assert read(file).tolist() == points[[[0, 1, 2], second]].tolist()


def test_instances_are_placed_within_their_node_and_move_no_child(read):
    file = one_triangle()
    rows = {"TRANSLATION": [[0, 0, 0], [0, 1, 0]], "ROTATION": [[0, 0, 0, 1], TURN.as_quat()]}
    copies = {"attributes": {key: file.accessor(value) for key, value in rows.items()}}
    extensions = {"EXT_mesh_gpu_instancing": copies}
    file.add("nodes", mesh=0, scale=[2, 2, 2], children=[0], extensions=extensions)
    right = 2 * np.array([CORNERS, TURN.apply(CORNERS) + np.array([0, 1, 0]), CORNERS])
    found = read(file)
    assert np.sort(found, axis=0) == pytest.approx(np.sort(right, axis=0), abs=1e-6)


def test_a_skin_follows_its_joints_and_not_its_node(read):
    file = GltfWriter()
    shares = file.accessor([[1, 0, 0, 0], [0.5, 0.5, 0, 0], [0, 1, 0, 0]])
    attributes = {"JOINTS_0": file.accessor([[0, 1, 0, 0]] * 3, "u1"), "WEIGHTS_0": shares}
    mesh = file.mesh(file.accessor(CORNERS), attributes)
    file.add("nodes", mesh=mesh, skin=0, translation=[99, 0, 0])
    file.add("nodes", translation=[1, 0, 0], children=[2])
    file.add("nodes", translation=[0, 6, 0])
    binds = [np.eye(4).ravel(), [*np.eye(4).ravel()[:12], 0, -2, 0, 1]]
    file.add("skins", joints=[1, 2], inverseBindMatrices=file.accessor(binds))
    assert read(file)[0] == pytest.approx(CORNERS + np.array([[1, 0, 0], [1, 2, 0], [1, 4, 0]]))


def test_buffers_in_the_text_and_beside_it(read, tmp_path):
    file = one_triangle(top={"extensionsRequired": ["KHR_texture_basisu", "KHR_materials_unlit"]})
    assert read(file.gltf(), "a.gltf")[0].tolist() == CORNERS.tolist()
    with pytest.raises(InputError, match=r"a\.gltf: its buffer .*my data\.bin: there is no such"):
        read(file.gltf("my%20data.bin"), "a.gltf")
    (tmp_path / "my data.bin").write_bytes(file.buffer)
    assert read(file.gltf("my%20data.bin"), "a.gltf")[0].tolist() == CORNERS.tolist()
    (tmp_path / "my data.bin").write_bytes(file.buffer[:-4])
    with pytest.raises(InputError, match="cut off"):
        read(file.gltf("my%20data.bin"), "a.gltf")


def test_meshes_outside_the_default_scene_are_named(read):
    file = one_triangle(top={"scene": 1, "scenes": [{"nodes": [0]}, {"nodes": [1]}]})
    file.add("nodes", mesh=file.mesh(file.accessor(2 * CORNERS)))
    file.top["meshes"][0]["name"] = "spare wall"
    with pytest.warns(UserWarning, match="no obstacles: 'spare wall'"):
        assert read(file).tolist() == [(2 * CORNERS).tolist()]


def changed(file, kind, **fields):
    entry = file.top[kind][0] | fields
    file.top[kind][0] = {key: value for key, value in entry.items() if value is not None}
    return file


DRACO = {"extensionsUsed": ["KHR_draco_mesh_compression"]}


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (one_triangle(top={"extensionsRequired": ["EXT_new_solids"]}), "EXT_new_solids"),
        (one_triangle(top={"extensionsRequired": ["EXT_meshopt_compression"]}), "meshopt"),
        (one_triangle(top={"extensionsUsed": ["CESIUM_RTC"]}), "CESIUM_RTC"),
        (changed(one_triangle(top=DRACO), "accessors", bufferView=None), "draco"),
        (one_triangle(top={"asset": {"version": "1.0"}}), "version 1.0"),
        (one_triangle({"mode": 7}), "mode 7"),
        (one_triangle(children=[0], top={"scenes": [{"nodes": [0]}]}), "contains itself"),
        (one_triangle(children=[-1]), r"nodes\[-1\]"),
        (one_triangle(rotation=[0, 0, 0, 0]), "quaternion"),
        (one_triangle(matrix=[1, 0, 0, 5, *np.eye(4).ravel()[4:]]), "last row"),
        (changed(one_triangle(), "accessors", count=6), "too short"),
        (changed(one_triangle(), "accessors", count=2), "2 corners"),
        (changed(one_triangle(), "bufferViews", byteOffset=8), "does not fit"),
    ],
)
def test_gltf_that_is_refused(read, file, words):
    with pytest.raises(InputError, match=words):
        read(file)


FACE = dae_faces("triangles", [[0, 1, 2]])
PLAIN = dae_file(CORNERS, FACE)


@pytest.mark.parametrize(
    ("steps", "right"),
    [
        (
            f"<rotate>{listed(7 * TURN.as_rotvec())} {np.degrees(TURN.magnitude())}</rotate>",
            TURN.apply(CORNERS),
        ),
        (
            "<translate>5400000.01 0 0</translate><rotate>0 0 0 0</rotate><scale>2 1 1</scale>",
            CORNERS * [2, 1, 1] + [5400000.01, 0, 0],
        ),
        ("<matrix>0 -1 0 7 1 0 0 0 0 0 1 0 0 0 0 1</matrix>", [[7, 1, 0], [5, 0, 0], [7, 0, 4]]),
        ("<lookat>3 0 0 0 0 0 0 0 5</lookat>", [[3, 1, 0], [3, 0, 2], [7, 0, 0]]),
        ('<node><skew>9 1 0 0 0 1 0</skew><instance_camera url="#lost"/></node>', CORNERS),
    ],
)
def test_collada_transforms(read, steps, right):
    assert read(dae_file(CORNERS, FACE, steps))[0] == pytest.approx(
        np.array(right), abs=1e-8, rel=0
    )


def test_collada_faces_past_the_count_are_obstacles_too(read):
    assert len(read(dae_file(CORNERS, dae_faces("triangles", [[0, 1, 2]] * 3, count=2)))) == 3


@pytest.mark.parametrize("kind", ["triangles", "polylist", "polygons", "tristrips", "trifans"])
@pytest.mark.parametrize("faces", [[], [[0, 1, 2]]])
def test_collada_lists_shorter_than_their_count(read, kind, faces):
    with pytest.raises(InputError, match=f"<{kind}> lists only {len(faces)} of its 2"):
        read(dae_file(CORNERS, FACE + dae_faces(kind, faces, count=2)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (PLAIN.replace(b'count="14"', b'count="18"'), "lists 14 of its 18 numbers"),
        (PLAIN.replace(b'count="3"', b'count="4"'), "lists 14 of its 18 numbers"),
        (PLAIN.replace(b"0 2</p>", b"0 2 0 1</p>"), "4 corners"),
        (PLAIN.replace(b"0 2</p>", b"0</p>"), "2 numbers for each corner"),
        (PLAIN.replace(b"mesh>", b"brep>"), "<brep> is not read"),
        (PLAIN.replace(b"mesh>", b"convex_mesh>"), "<convex_mesh> is not read"),
        (dae_file(CORNERS, FACE, "<skew>9 1 0 0 0 1 0</skew>"), "<skew> is not read"),
        (dae_file(CORNERS, FACE, "<rotate>0 0 0 90</rotate>"), "length zero"),
        (dae_file(CORNERS, FACE, "<translate>1 2</translate>"), "2 numbers, not 3"),
        (dae_file(CORNERS, FACE, '<instance_node url="more.dae#wall"/>'), "another file"),
        (dae_file(CORNERS, FACE, '<instance_node url="#g"/>'), "contains itself"),
        (dae_file(CORNERS, FACE, '<instance_controller url="#c"/>'), "skinned"),
        (dae_file(CORNERS, FACE, '<asset><unit meter="0.01"/></asset>'), "its own <unit>"),
        (PLAIN.replace(b"</geometry>", b'</geometry><geometry id="g"/>'), "several of <geometry>"),
    ],
)
def test_collada_that_is_refused(read, data, words):
    with pytest.raises(InputError, match=words):
        read(data)
