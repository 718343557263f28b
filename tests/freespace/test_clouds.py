"""Point clouds: every format against the points that were written, mostly by other libraries."""

import io
import struct

import laspy
import numpy as np
import pypcd4
import pytest

import gcsplan
from gcsplan import Box, InputError, PointCloud, Scene, World
from tools.generators.sensed import pcd_bytes

POINTS = np.array([[1.5, -2.25, 3.0], [0.125, 5.0, -6.5], [7.0, 8.0, 9.75]])
UTM = POINTS + np.array([500_000.001, 5_400_000.002, 300.003])


def read(folder, data, name="scan.txt"):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return PointCloud(folder / name).points


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def ply(form, body, more=""):
    fields = "".join(f"property double {name}\n" for name in "izyx")
    return f"ply\nformat {form} 1.0\nelement vertex 3\n{fields}{more}end_header\n".encode() + body


def las(points, compress=False):
    data = laspy.create(point_format=3)
    data.header.offsets, data.header.scales = points[0].round(), [0.001] * 3
    data.x, data.y, data.z = points.T
    data.write(stream := io.BytesIO(), do_compress=compress)
    return stream.getvalue()


def pcd(points, encoding):
    table = np.column_stack([np.arange(len(points)) % 7, points[:, ::-1]])
    types = (np.uint16, np.float64, np.float64, np.float64)
    cloud = pypcd4.PointCloud.from_points(table, ("ring", "z", "y", "x"), types)
    cloud.save(stream := io.BytesIO(), pypcd4.Encoding(encoding))
    return stream.getvalue()


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
@pytest.mark.parametrize("copies", [40, 3000])
def test_pcd_from_another_library(tmp_path, encoding, copies):
    data = pcd(np.tile([*UTM, [np.nan] * 3], (copies, 1)), encoding)
    assert f"DATA {encoding}\n".encode() in data
    assert np.abs(read(tmp_path, data) - np.tile(UTM, (copies, 1))).max() < 1e-8


def test_pcd_as_powershell_writes_it(tmp_path):
    text = pcd(POINTS, "ascii").decode().replace("\n", "\r\n")
    assert np.array_equal(read(tmp_path, text.encode("utf-16"), "scan.pcd"), POINTS)


@pytest.mark.parametrize("form", ["ascii", "binary", "binary_compressed"])
def test_pcd_padding_and_counts(tmp_path, form):
    header = (
        "COLUMNS normal _ x y z\nSIZE 4 1 4 4 4\nTYPE F U F F F\nCOUNT 2 3 1 1 1\nWIDTH 2\n"
        f"VIEWPOINT 9 9 9 0 1 0 0\nPOINTS 2\nDATA {form}\n"
    )
    by_field = struct.pack("<10f", 0, 0, 0, 0, 1, 4, 2, 5, 3, 6)
    body = {
        "ascii": b"0 0 1 2 3\n0 0 4 5 6\n",
        "binary": struct.pack("<2f3x3f2f3x3f", 0, 0, 1, 2, 3, 0, 0, 4, 5, 6) + bytes(100),
        "binary_compressed": struct.pack("<IIB", 42, 40, 19)
        + by_field[:20]
        + b"\x13"
        + by_field[20:],
    }
    assert read(tmp_path, header.encode() + body[form]).tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("form", ["ascii", "binary_compressed"])
def test_pcd_data_that_keeps_its_padding(tmp_path, form):
    header = (
        f"FIELDS x _ y z _\nSIZE 4 1 4 4 1\nTYPE F U F F U\nCOUNT 1 2 1 1 1\nWIDTH 2\nDATA {form}\n"
    )
    body = b"\n1 9 9 2 3 9\n4 9 9 5 6 9\n"
    if form != "ascii":
        body = struct.pack("<IIB2f4x4f2x", 31, 30, 29, 1, 4, 2, 5, 3, 6)
    assert read(tmp_path, header.encode() + body).tolist() == [[1, 2, 3], [4, 5, 6]]


TABLE = np.column_stack([[1, 2, 3], UTM[:, ::-1]])
BINARIES = {
    "ply text": ply(
        "ascii", "\n".join(" ".join(map(repr, row)) for row in TABLE.tolist()).encode()
    ),
    "ply little": ply("binary_little_endian", TABLE.astype("<f8").tobytes()),
    "ply big": ply("binary_big_endian", TABLE.astype(">f8").tobytes()),
    "npy": npy(UTM),
    "npy by columns": npy(np.asfortranarray(np.column_stack([UTM, [1, 2, 3]]))),
    "npy image": npy(np.array([*UTM, [np.nan, 0, 0]]).reshape(2, 2, 3)),
    "npy fields": npy(np.rec.fromarrays(TABLE.T, names="i,z,y,x")),
    "las": las(UTM),
    "laz": las(UTM, compress=True),
}


@pytest.mark.parametrize("name", BINARIES)
def test_double_precision_is_kept(tmp_path, name):
    assert np.abs(read(tmp_path, BINARIES[name]) - UTM).max() < 1e-8


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2.25 3\n0.125 5 -6.5\n7 8 9.75",
        "3\n1.5 -2.25 3 255\n\n0.125 5 -6.5 255\n7 8 9.75 255\n",
        "# by a scanner\n  1.5\t\t-2.25\t3\r\n.125\t\t5\t-6.5\r\nnan nan nan\r\n7\t8\t9.75e0\r\n",
        "//X,Y,Z,R\n1.5,-2.25,3,1\n0.125,5,-6.5,2\n7,8,9.75,3\n",
        'Survey of 2024\n\n"id","Z [m]","X [m]","Y [m]"\n'
        '"a, b",3,1.5,-2.25\nc,-6.5,.125,5\n,9.75,7,8',
        ",x,y,z,nx,ny,nz\n0,1.5,-2.25,3,0,0,1\n1,0.125,5,-6.5,0,0,1\n2,,,,0,0,1\n3,7,8,9.75,0,0,1\n",
        "x;y;z\n1,5;−2,25;3\n0,125;5;-6,5\n;;\n7;8;9,75\n",
        "1,5 -2,25 3\n0,125 5 -6,5\n7 8 9,75\n",
        "1.5, -2.25, 3\n0.125, 5, -6.5\n7, 8, 9.75\n",
        "Northing\tEasting\tElevation\n-2.25\t1.5\t3\n5\t0.125\t-6.5\n8\t7\t9.75\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_people_save_it(tmp_path, text, encoding):
    assert np.array_equal(read(tmp_path, text.encode(encoding)), POINTS)


COMPRESSED = pcd(np.tile(POINTS, (40, 1)), "binary_compressed")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("1 2 3\n4 5 6\n7 8", "line 3: this row has 2"),
        ("1,2,3\n4,5,6\n7,8,", "line 3: a coordinate is missing"),
        ("1 2 3\n4 5 6 7 8 9\n", "line 2: this row has 6"),
        ("x,y,z\n1,2,3\n4,five,6\n", "line 3: 'five' is not a number"),
        ("x,y,z\n1,5,2,5,3,5\n", "decimal comma"),
        ("1,5,2,25,-3,5\n", "mark decimals"),
        ("1,5;2;3\n1.234,5;2;3\n", "line 2: .*both points and commas"),
        ("l,2,3\n4,5,6\n", "line 1: .*neither a header nor a point"),
        ("id a b c\n1 2 3 4\n", "must name the columns"),
        ("lat,lon,alt\n48.1,11.5,520\n", "degrees"),
        ("4\n1 2 3\n4 5 6\n", "announces 4 points"),
        ("1,2,3\n#DIV/0!,5,6\n", "line 2: .*spreadsheet"),
        ("nothing here\n", "no points"),
        (b"", "empty"),
        (pcd_bytes(POINTS)[:-1], "cut off"),
        (pcd_bytes(POINTS) + b"\1" * 12, "cut off"),
        (pcd_bytes(POINTS).replace(b"POINTS 3", b"POINTS 2"), "line 10: POINTS is 2"),
        (pcd_bytes(POINTS).replace(b" 3\n", b" 3000000000\n"), "limit"),
        (pcd_bytes(POINTS).replace(b"SIZE 4 4 4", b"SIZE 4 4"), "SIZE has 2"),
        (pcd(POINTS, "ascii").rsplit(b"\n", 2)[0], "it has 2 points"),
        (COMPRESSED[:-1], "cut off"),
        (COMPRESSED[:-3] + b"\xff" * 3, "cannot be unpacked"),
        (BINARIES["ply big"][:-1], "cut off"),
        (BINARIES["ply big"].replace(b"vertex 3", b"vertex 3000000000"), "limit"),
        (BINARIES["npy"][:-1], "cut off"),
        (BINARIES["npy"].replace(b"(3, 3), }" + b" " * 9, b"(3000000000, 3), }"), "limit"),
        (npy(np.array([None, 1])), "not Python objects"),
        (npy(np.zeros((3, 100))), "transpose"),
        (BINARIES["las"][:-1], "cut off"),
        (BINARIES["laz"][:-40], "cut off"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_bad_files_are_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=r"scan\.txt.*" + words):
        read(tmp_path, data)


def test_a_mesh_as_a_cloud_is_warned_of(tmp_path):
    faces = "element face 1\nproperty list uchar int vertex_indices\n"
    with pytest.warns(UserWarning, match="give it as a mesh"):
        read(tmp_path, ply("ascii", b"0 0 0 0\n0 0 0 1\n0 0 1 0\n3 0 1 2\n", faces))


def test_placement_and_a_saved_scene(tmp_path):
    (tmp_path / "scan.pcd").write_bytes(pcd_bytes(POINTS))
    place = {"radius": 0.5, "scale": 2, "rotation": [0, 0, np.pi / 2], "position": [10, 0, 0]}
    given = POINTS.copy()
    clouds = [PointCloud(given, **place), PointCloud(file=tmp_path / "scan.pcd", **place)]
    Scene(world=World(Box([-30] * 3, [30] * 3), clouds)).save(tmp_path / "scene.yaml")
    for cloud in gcsplan.load_scene(tmp_path / "scene.yaml").world.obstacles:
        assert cloud.points == pytest.approx(2 * POINTS[:, [1, 0, 2]] * [-1, 1, 1] + [10, 0, 0])
        assert cloud.upper == pytest.approx([15, 14.5, 20])
    assert np.array_equal(given, POINTS)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(("radius", "clearance"), [(0, 1), (0.6, 0.4), (1, 0)])
def test_the_way_round_one_point(size, radius, clearance):
    origin = UTM[0, :size]
    cloud = PointCloud([origin, [np.nan] * size, origin + 100], radius)
    world = World(Box(origin - 5, origin + 5), [cloud], clearance=clearance)
    step = 2 * np.eye(size)[0]
    plan = gcsplan.solve(Scene(world=world, start=origin - step, goal=origin + step), smooth=False)
    shortest = 2 * 3**0.5 + np.pi / 3
    assert shortest - 1e-7 <= plan.cost <= 1.01 * shortest


def test_a_sensor_that_saw_nothing():
    world = World(Box([0] * 3, [5] * 3), [PointCloud(np.full((4, 3), np.nan)), PointCloud([])])
    scene = Scene(world=world, start=[0, 0, 0], goal=[3, 4, 0])
    assert gcsplan.solve(scene, smooth=False).cost == pytest.approx(5)
