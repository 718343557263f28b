import re
import struct

import numpy as np
import pytest
import trimesh

from gcsplan import Box, InputError, Mesh, World, limits
from tools.fuzz.world_files import fuzz

BOX = trimesh.creation.box(bounds=[[0, 0, 0], [1, 2, 3]])
TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


def exported(name):
    data = {
        "text.stl": lambda: BOX.export(file_type="stl_ascii"),
        "text.ply": lambda: BOX.export(file_type="ply", encoding="ascii"),
        "box.dae": lambda: trimesh.exchange.dae.export_collada(BOX),
    }.get(name, lambda: BOX.export(file_type=name[-3:]))()
    return data if isinstance(data, bytes) else data.encode()


def collada(
    nodes, library="", unit="1", primitive='<triangles count="1">%s<p>0 1 2</p></triangles>'
):
    primitive %= '<input semantic="VERTEX" source="#v" offset="0"/>'
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
    <asset><unit meter="{unit}"/></asset>
    <library_materials><material id="m"><instance_effect url="#no"/></material></library_materials>
    <library_geometries><geometry id="g"><mesh><source id="s">
      <float_array id="a" count="12">0 0 0 1 0 0 0 1 0 1 1 0</float_array>
      <technique_common><accessor source="#a" count="4" stride="3"><param name="X" type="float"/>
      <param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common>
      </source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{primitive}
    </mesh></geometry></library_geometries>
    <library_nodes><node id="n0"><instance_geometry url="#g"/></node>{library}</library_nodes>
    <library_visual_scenes><visual_scene id="top">{nodes}</visual_scene></library_visual_scenes>
    <scene><instance_visual_scene url="#top"/></scene></COLLADA>""".encode()


@pytest.fixture
def read(tmp_path):
    def read(name, data):
        (tmp_path / name).write_bytes(data)
        return Mesh(tmp_path / name).triangles

    return read


KINDS = ["box.stl", "text.stl", "box.obj", "box.ply", "text.ply", "box.glb", "box.dae"]
ONE = '<node><instance_node url="#n0"/></node>'


@pytest.mark.parametrize("name", KINDS)
def test_each_format(read, name):
    assert read(name.upper(), exported(name)) == pytest.approx(BOX.triangles)


@pytest.mark.parametrize("name", [kind for kind in KINDS if kind != "box.obj"])
@pytest.mark.parametrize("share", [0, 0.3, 0.6, 0.8, 0.9, 0.97])
def test_a_file_that_is_cut_off_is_refused(read, name, share):
    data = exported(name)
    with pytest.raises(InputError, match=r"cut off|no faces") as error:
        read(name, data[: int(share * len(data))])
    assert error.value.file.endswith(name)


@pytest.mark.parametrize("name", ["text.stl", "box.obj", "text.ply"])
@pytest.mark.parametrize(
    "change",
    [
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: re.sub(rb"(\d) ", rb"\1\t", data).rstrip(),
    ],
)
def test_text_as_editors_save_it(read, name, change):
    assert read(name, change(exported(name))) == pytest.approx(BOX.triangles)


def test_stl_variants(read):
    assert len(read("a.stl", b"solid" + exported("box.stl")[5:] + b"\0\0")) == 12
    named = exported("text.stl").replace(b"solid", b"solid vertex caf\xe9")
    assert len(read("a.stl", (named + b"\n" + named).upper())) == 24
    assert len(read("a.stl", exported("text.stl").decode().encode("utf-16"))) == 12


def test_obj_parts_with_relative_indices_quads_and_lost_materials(read):
    text = b"mtllib lost.mtl\no a\nv 0 0 0\nv 1 0 0\nv 0 1 0 1 0 0\nusemtl m\nf -3 -2 -1\nl 1 2\n"
    text += b"o b\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1\nf -4/1/1 -3//2 \\\n -2 -1 # a quad\n"
    triangles = read("a.obj", text)
    assert triangles[0].tolist() == TRIANGLE
    assert triangles[1:, :, 2].tolist() == [[1, 1, 1]] * 2


def test_glb_parts_are_placed_by_their_nodes(read):
    scene = trimesh.Scene()
    scene.add_geometry(BOX, transform=trimesh.transformations.translation_matrix([5, 0, 0]))
    scene.add_geometry(BOX.copy())
    triangles = read("a.glb", scene.export(file_type="glb"))
    assert (len(triangles), triangles[..., 0].max()) == (24, 6)


@pytest.mark.parametrize("unit", ["0.0254", "0,0254"])
def test_collada_units_and_instances_with_broken_materials(read, unit):
    moved = '<node><translate>0 0 100</translate><instance_node url="#n0"/></node>'
    expected = 0.0254 * np.array([TRIANGLE, np.add(TRIANGLE, [0, 0, 100])])
    assert read("a.dae", collada(ONE + moved, unit=unit)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "primitive",
    [
        '<polylist count="1">%s<vcount>4</vcount><p>0 1 3 2</p></polylist>',
        '<polygons count="1">%s<p>0 1 3 2</p></polygons>',
        '<tristrips count="1">%s<p>0 1 2 3</p></tristrips>',
    ],
)
def test_collada_polygons(read, primitive):
    assert trimesh.triangles.area(read("a.dae", collada(ONE, primitive=primitive))).sum() == 1


DOUBLING = "".join(
    f'<node id="n{k + 1}">' + 2 * f'<instance_node url="#n{k}"/>' + "</node>" for k in range(40)
)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.fbx", b"x", "must end in"),
        ("a.stl", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a.stl", bytes(80) + struct.pack("<I", 2**32 - 1), "cut off"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2", "line 4: .*cut off"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nf 1 2 3", "cut off"),
        ("a.obj", b"v 0 0 0\nv 1,5 0 0\nv 0 1 0\nf 1 2 3", "line 2: .*decimal comma"),
        ("a.obj", b"v 0 0 0\nv nan 0 0\nv 0 1 0\nf 1 2 3", "finite"),
        ("a.obj", b"v 0 0 0\n", "no faces"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement face 3000000\nend_header\n", "limit"),
        ("a.dae", collada(ONE).replace(b"1 1 0<", b"1 NaN 0<"), "finite"),
        ("a.dae", collada(ONE + '<node><instance_geometry url="#lost"/></node>'), "damaged"),
        ("a.dae", b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    ],
)
def test_bad_meshes(read, name, data, words):
    with pytest.raises(InputError, match=words):
        read(name, data)


def test_instances_count_towards_the_limit(read):
    with pytest.raises(InputError, match="more than the limit"):
        read("a.dae", collada(ONE.replace("n0", "n40"), DOUBLING))


@pytest.mark.parametrize("name", KINDS)
def test_the_limit_on_faces(read, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_MESH_FACES", 11)
    with pytest.raises(InputError, match=r"(12 mesh faces|36 mesh vertices) are more than"):
        read(name, exported(name))


def test_damaged_files_raise_only_input_errors():
    refused, faults = fuzz(450, seed=1)
    assert faults == []
    assert refused > 200


@pytest.mark.parametrize(
    "text",
    [
        "v 0 0 0\n\ufeffv 1 0 0\nv 0 1 0\nf 1 2 3",
        "V 0 0 0\nv\xa01 0 0\n  v 0 1 0\nfo 1 2 3\n\x1a",
        "mtllib C:\\parts\\\nv 0 0 0\nv 1 \\\n0 \\\n0\nv 0 1 0\nf 1 2 3",
    ],
)
def test_obj_lines_that_would_be_easy_to_lose(read, text):
    assert read("a.obj", text.encode()).tolist() == [TRIANGLE]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("call more.obj", "line 5: 'call' includes another file"),
        ("bzp 1 2 3", "line 5: free-form"),
        ("f1 2 3", "line 5: .*damaged"),
        ("f 1 2 0", "line 5: .*does not exist"),
        ("f 1 2 x", "line 5: .*'x' is not a whole number"),
    ],
)
def test_obj_faces_that_are_not_read(read, line, words):
    with pytest.raises(InputError, match=words):
        read("a.obj", f"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n{line}\n".encode())


@pytest.mark.parametrize("word", [b"vertex", b"endloop", b"endfacet", b"outer loop"])
def test_a_text_stl_with_a_line_missing(read, word):
    with pytest.raises(InputError, match="damaged"):
        read("a.stl", re.sub(word + rb".*\n", b"", exported("text.stl"), count=1))


@pytest.mark.filterwarnings("error")
def test_a_forgotten_scale_is_warned_of(tmp_path):
    (file := tmp_path / "shelf.stl").write_bytes(exported("box.stl"))
    bounds = Box([0, 0, 0], [4, 4, 3])
    World(bounds, [Mesh(file), Mesh(file, 20, [-9, -9, -9]), Mesh(file, position=[0, 0, -3])])
    with pytest.warns(UserWarning, match="'shelf.stl' is 750 times the size of the bounds.*0.001"):
        World(bounds, [Mesh(file, 1000)])
    with pytest.warns(UserWarning, match="'top' lies wholly outside the bounds"):
        World(bounds, [Mesh(file, position=[0, 0, 5], name="top")])


@pytest.mark.parametrize("kind", ["stl", "ply", "glb"])
def test_a_binary_file_that_was_copied_as_text(read, kind):
    data = trimesh.creation.box(bounds=[[0, 0, 0], [1, 2, 4.3125]]).export(file_type=kind)
    wide = np.frombuffer(b"\n\0\x80@", "<f4")[0]
    data = data.replace(struct.pack("<f", 4.3125), struct.pack("<f", wide))
    assert read(f"a.{kind}", data).max() == wide
    with pytest.raises(InputError, match="damaged"):
        read(f"a.{kind}", data.replace(b"\n", b"\r\n"))
