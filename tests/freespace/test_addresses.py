import pytest

import gcsplan
from gcsplan import InputError
from gcsplan.freespace.readers.addresses import find_package, resolve_address


def made(file, text=""):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


@pytest.mark.parametrize("name", ["wall.stl", "my wäll.stl", "100%25.stl"])
def test_files(tmp_path, name):
    file = made(tmp_path / "parts" / name)
    for address in (f"parts\\{name}", file.as_uri(), f"FILE://{file}", f"file://parts/{name}"):
        assert resolve_address(address, tmp_path) == file


@pytest.mark.parametrize(
    ("package", "folder", "variable"),
    [
        ("cell", "cell/urdf/arms", None),
        ("cell-main", "cell-main/urdf", None),
        ("src/cell", "scenes", None),
        ("src/vendor/cell-2.1", "src/mine/urdf", None),
        ("install/cell/share/cell", "install/mine/share/mine", None),
        ("far/share/cell", "scenes", "AMENT_PREFIX_PATH"),
        ("far/stack/cell-main", "scenes", "ROS_PACKAGE_PATH"),
    ],
)
def test_packages(tmp_path, monkeypatch, package, folder, variable):
    file = made(tmp_path / package / "meshes" / "a.stl")
    made(tmp_path / package / "package.xml", "<!-- <name>old</name> --><name> cell </name>")
    (tmp_path / folder).mkdir(parents=True)
    if variable:
        with pytest.raises(InputError, match=r"no package 'cell' in .*scenes"):
            find_package("cell", tmp_path / folder)
        monkeypatch.setenv(variable, str(tmp_path / "far"))
    for scheme in ("package", "model"):
        assert resolve_address(f"{scheme}://cell/meshes/a.stl", tmp_path / folder) == file


def test_a_package_that_is_given_is_the_only_one(tmp_path):
    made(tmp_path / "cell" / "a.stl")
    with pytest.raises(InputError, match=r"there is no a\.stl in .*other"):
        resolve_address("package://cell/a.stl", tmp_path, {"cell": tmp_path / "other"})


def test_in_a_scene_and_in_python(tmp_path, monkeypatch):
    file = made(tmp_path / "cell" / "a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3")
    text = "world:\n  bounds: {lower: [0, 0, 0], upper: [1, 1, 1]}\n  obstacles: [mesh: {file: %s}]"
    monkeypatch.chdir(tmp_path)
    for address in ("package://cell/a.obj", file.as_uri()):
        scene = gcsplan.load_scene(made(tmp_path / "scene.yaml", text % f"'{address}'"))
        assert scene.world.obstacles[0].file == gcsplan.Mesh(address).file == file
    with pytest.raises(InputError, match=r"line 3: .*not a local file"):
        gcsplan.load_scene(made(tmp_path / "scene.yaml", text % "'ftp://localhost/a.obj'"))
