"""File names as ROS and Gazebo write them: plain, `file://`, `package://` and `model://`."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

from gcsplan.errors import InputError
from gcsplan.files import FilePath

# Each lists folders that hold packages, directly or under share/.
_SEARCH_PATHS = (
    "ROS_PACKAGE_PATH",
    "AMENT_PREFIX_PATH",
    "COLCON_PREFIX_PATH",
    "CMAKE_PREFIX_PATH",
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "GAZEBO_MODEL_PATH",
)
_DEEPEST_PACKAGE = 4  # folders below an entry of ROS_PACKAGE_PATH, which ROS searches in depth


def resolve_address(address: str, folder: Path, packages: Mapping[str, Path] | None = None) -> Path:
    """The file that `address` means, when it is written in a file that lies in `folder`.

    `packages` gives the folders of packages by name; others are looked for as in `find_package`,
    and the first that holds the file is taken. Whether a plain name exists is left to its reader.
    """
    address = address.replace("\\", "/")
    parts = re.fullmatch(r"(?is)\s*(file(?=:/)|[a-z][a-z\d+.-]+(?=://)):(?://)?(.*?)\s*", address)
    if parts is None:
        return folder / address
    scheme, rest = parts[1].lower(), parts[2]
    if scheme == "file":
        rest = re.sub(r"(?i)^localhost(?=/)|^/(?=[a-z]:/)", "", rest)
        return _spelled(folder, rest)
    if scheme not in ("package", "model"):
        raise InputError(f"{address!r} is not a local file; download it, and give its name")
    name, _, inside = rest.lstrip("/").partition("/")
    if not name or not inside:
        raise InputError(f"{address!r} names no file; write {scheme}://PACKAGE/FOLDER/FILE")
    lacking: list[Path] = []
    for package in _package_folders(name, folder, packages):
        if (file := _spelled(package, inside.lstrip("/"))).exists():
            return file
        lacking.append(package)
    if lacking:
        places = ", ".join(map(str, dict.fromkeys(lacking)))
        raise InputError(f"{address!r} was not found: there is no {inside} in {places}")
    raise InputError(f"{address!r} was not found: {_no_package(name, folder)}")


def local_file(given: FilePath) -> Path:
    """The file that a Python caller names, by its path or by an address."""
    is_address = isinstance(given, str) and "://" in given
    return resolve_address(str(given), Path()) if is_address else Path(given)


def find_package(name: str, folder: Path, packages: Mapping[str, Path] | None = None) -> Path:
    """The folder of a ROS package, as `$(find NAME)` gives it.

    It is taken from `packages`, or else looked for in and around `folder` and its parents, then
    along ROS's and Gazebo's search paths, then among what is installed beside Python. A folder
    whose package.xml declares the name goes before one that is only called so.
    """
    namesake = None
    for package in _package_folders(name, folder, packages):
        if not package.is_dir():
            raise InputError(f"the folder given for the package {name!r} does not exist: {package}")
        if _declared_name(package) == name:
            return package
        # A repository often has the name of one of the packages in it.
        if not (packages and name in packages):
            for inner in _declaring(name, package, _DEEPEST_PACKAGE):
                return inner
        namesake = namesake or package
    if namesake is None:
        raise InputError(_no_package(name, folder))
    return namesake


def _spelled(folder: Path, name: str) -> Path:
    """An address should be percent-encoded, but most are written by hand."""
    literal = folder / name
    return literal if os.path.exists(literal) else folder / unquote(name)


def _package_folders(
    name: str, folder: Path, packages: Mapping[str, Path] | None
) -> Iterator[Path]:
    if packages and name in packages:
        yield Path(packages[name])
        return
    folder = Path(os.path.abspath(folder))
    around = [folder, *folder.parents]
    for each in around + _installed():
        if name in (each.name, _declared_name(each)):
            yield each
        yield from _called(name, each)
    for each in _listed("ROS_PACKAGE_PATH"):
        yield from _declaring(name, each, _DEEPEST_PACKAGE)
    # A download's folder is seldom called after its package, and a repository may hold several.
    for each in around:
        if each.name == "src":
            yield from _declaring(name, each, _DEEPEST_PACKAGE)
        elif each == folder or os.path.isfile(each / "package.xml"):
            yield from _declaring(name, each, 1)
            yield from _declaring(name, each.parent, 1)


def _called(name: str, folder: Path) -> Iterator[Path]:
    for place in (name, f"share/{name}", f"{name}/share/{name}", f"src/{name}"):
        if os.path.isdir(folder / place):
            yield folder / place


def _declaring(name: str, folder: Path, depth: int) -> Iterator[Path]:
    """The packages of this name at most `depth` folders down."""
    try:
        children = sorted(each for each in folder.iterdir() if not each.name.startswith("."))
    except OSError:
        return
    for child in children:
        declared = _declared_name(child)
        if declared == name:
            yield child
        elif declared is None and depth > 1:
            yield from _declaring(name, child, depth - 1)


def _declared_name(folder: Path) -> str | None:
    try:
        manifest = (folder / "package.xml").read_text(encoding="utf-8", errors="replace")
    except (OSError, ValueError):
        return None
    found = re.search(r"<name>\s*(.*?)\s*</name>", re.sub(r"(?s)<!--.*?-->", "", manifest))
    return found[1] if found else None


def _listed(variable: str) -> list[Path]:
    return [Path(each) for each in os.environ.get(variable, "").split(os.pathsep) if each]


def _installed() -> list[Path]:
    wheels = (Path(each, "cmeel.prefix") for each in sys.path)  # where robotics wheels keep data
    listed = (each for variable in _SEARCH_PATHS for each in _listed(variable))
    return [*dict.fromkeys(listed), Path(sys.prefix), *filter(os.path.isdir, wheels)]


def _no_package(name: str, folder: Path) -> str:
    others = ", ".join(map(str, _installed()))
    return (
        f"there is no package {name!r} in {os.path.abspath(folder)}, the folders above it, or "
        f"{others}; add the folder that holds it to ROS_PACKAGE_PATH, or for a robot, "
        "give its folder under packages"
    )
