"""Where a URDF or an SRDF comes from, a file or a string, and its XML once xacro has run."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gcsplan.errors import InputError
from gcsplan.files import read_bytes, read_text
from gcsplan.robot.formats.sizes import MAX_BYTES
from gcsplan.robot.formats.xml_files import Element, local_name, parsed

# xacro's own tags. Any other with its prefix calls a macro.
_DIRECTIVES = (
    *("include", "macro", "property", "arg", "if", "unless"),
    *("insert_block", "call", "element", "attribute"),
)
_FOR_SIMULATORS = ("gazebo", "ros2_control")


@dataclass(frozen=True)
class Text:
    """A file's content. The files that it names are looked for from `folder`."""

    text: str
    folder: Path


class Xml(NamedTuple):
    """UTF-8 `source` that needs no xacro. If it `has_lines`, they are those of the file."""

    source: bytes
    name: str
    has_lines: bool

    def top(self) -> Element:
        top = parsed(*self)
        if b"<xacro:" in self.source:
            _drop_leftovers(top.raw)
        return top


def folder_of(given: Path | Text) -> Path:
    return given.folder if isinstance(given, Text) else given.parent


def name_of(given: Path | Text, key: str) -> str:
    """For messages."""
    return f"the {key.upper()} text" if isinstance(given, Text) else os.fspath(given)


def xml_of(
    given: Path | Text, key: str, arguments: Mapping[str, str], packages: Mapping[str, Path]
) -> Xml:
    """`key` is "urdf" or "srdf"."""
    name = name_of(given, key)
    text = given.text.lstrip("\ufeff") if isinstance(given, Text) else _decoded(given)
    # The declaration would now name the wrong encoding.
    head, mark, rest = text.partition("?>")
    if mark and head.lstrip().startswith("<?xml "):
        text = "\n" * head.count("\n") + rest
    if len(source := text.encode(errors="replace")) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes", file=name)
    if b"<xacro:" not in source and b"${" not in source and b"$(" not in source:
        return Xml(source, name, True)
    root = parsed(source, name).raw
    if _needs_xacro(root, name.casefold().endswith(".xacro")):
        from gcsplan.robot.formats.xacro_files import expanded

        file = folder_of(given) / name
        return Xml(expanded(source, name, file, arguments, packages), name, False)
    if leftovers := _drop_leftovers(root):
        calls = ", ".join(dict.fromkeys(f"<xacro:{local_name(each.tag)}>" for each in leftovers))
        cause = f"no macro is defined for {calls[:300]}, so any link or shape in it is missing"
        warnings.warn(f"{name}, line {leftovers[0].sourceline}: {cause}", stacklevel=2)
    return Xml(source, name, True)


def _decoded(path: Path) -> str:
    data = read_bytes(path, MAX_BYTES)
    declared = data[:100].partition(b"encoding=")[2][1:].lower()
    if declared.startswith((b"iso-8859-1", b"latin")):
        return data.decode("latin-1")
    is_plain = data.isascii() and b"\0" not in data
    return data.decode().rstrip("\x1a") if is_plain else read_text(path)


def _is_xacro(element: Any) -> bool:
    """xacro knows its tags by their prefix, whatever namespace that stands for, or none."""
    return bool(element.prefix == "xacro" or element.tag.rpartition("}")[2].startswith("xacro:"))


def _needs_xacro(root: Any, is_named_xacro: bool) -> bool:
    """Not for what only a simulator reads, nor for calls of macros that nothing defines."""
    if any(_is_xacro(each) and local_name(each.tag) == "include" for each in root.iter("{*}*")):
        return True
    waiting = [each for each in root.iterchildren("{*}*") if each.tag not in _FOR_SIMULATORS]
    while waiting:
        element = waiting.pop()
        if _is_xacro(element):
            if is_named_xacro or local_name(element.tag) in _DIRECTIVES:
                return True
        elif any("${" in value or "$(" in value for value in element.values()):
            return True
        else:
            waiting += element.iterchildren("{*}*")
    return False


def _drop_leftovers(root: Any) -> list[Any]:
    """An old xacro wrote out the calls of macros that it did not know. urdfdom passes over them."""
    calls = [
        each
        for part in root.iterchildren("{*}*")
        if part.tag not in _FOR_SIMULATORS
        for each in part.iter("{*}*")
        if _is_xacro(each)
    ]
    for each in calls:
        each.getparent().remove(each)
    return calls
