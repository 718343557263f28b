"""The scenes that ship with the package."""

from pathlib import Path

from gcsplan.errors import InputError, suggestion
from gcsplan.scene.node import Node, read_document

# A wheel carries them inside the package, and a checkout beside it.
_PACKAGE = Path(__file__).parent.parent
_FOLDER = _PACKAGE / "scenes" if (_PACKAGE / "scenes").is_dir() else _PACKAGE.parent / "scenes"
# The keys whose value may name a file: in scenes, and in the maps that they name.
_FILE_KEYS = ("map", "file", "image", "drake", "urdf", "srdf", "limits", "moveit", "request")


def examples() -> dict[str, Path]:
    """Each scene's file, by name. A map's own YAML file is no scene."""
    files = sorted(_FOLDER.glob("*.yaml"))
    named = {companion for file in files for companion in companions(file)}
    return {file.stem: file for file in files if file not in named}


def is_example(name: str) -> bool:
    """Whether a shipped scene has this name, without its suffix."""
    return any(file.stem == name for file in _FOLDER.glob("*.yaml"))


def example_file(name: str) -> Path:
    """The shipped scene of this name, or an InputError that suggests one."""
    files = examples()
    if (file := files.get(name.casefold().removesuffix(".yaml"))) is None:
        raise InputError(f"there is no example named {name!r}; {suggestion(name, files)}")
    return file


def headline(file: Path) -> str:
    """The first sentence of the scene's description, or else of its opening comment."""
    described = read_document(file).entries().get("description")
    opening = file.read_text(encoding="utf-8").split("\n")[0]
    text = described.text() if described else opening.lstrip("# ")
    return " ".join(text.split()).split(". ")[0].removesuffix(".")


def companions(file: Path) -> list[Path]:
    """The maps, images and meshes that a scene needs beside it."""
    named = _named_files(read_document(file))
    return named + [more for each in named if each.suffix == ".yaml" for more in companions(each)]


def _named_files(node: Node) -> list[Path]:
    if node.is_list:
        return [file for item in node.items() for file in _named_files(item)]
    if not node.is_mapping:
        return []
    return [
        file
        for key, value in node.entries().items()
        for file in (
            [value.path()] if key in _FILE_KEYS and not value.is_mapping else _named_files(value)
        )
    ]
