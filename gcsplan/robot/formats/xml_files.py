"""XML and xacro files, with errors that name the file, line, element and cause."""

import contextlib
import io
import math
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gcsplan.errors import InputError
from gcsplan.files import read_bytes, read_text
from gcsplan.freespace.readers.addresses import find_package

_XACRO_LOCK = threading.Lock()  # xacro keeps its state in its module


@dataclass(frozen=True)
class Element:
    """`item` is the named element that it is part of, such as "link 'hand'"."""

    raw: Any
    file: str
    has_lines: bool
    item: str = ""

    @property
    def tag(self) -> str:
        return str(self.raw.tag).rpartition("}")[2]

    def error(self, cause: str) -> InputError:
        line = self.raw.sourceline if self.has_lines else None
        return InputError(cause, (), self.item or None, self.file, line)

    def children(self, tag: str = "*") -> list["Element"]:
        found = []
        for raw in self.raw.iterchildren("{*}" + tag):
            item = self.item or (f"{tag} {raw.get('name')!r}" if raw.get("name") else "")
            found.append(Element(raw, self.file, self.has_lines, item))
        return found

    def child(self, tag: str) -> "Element | None":
        found = self.children(tag)
        if len(found) > 1:
            raise found[1].error(f"<{self.tag}> has more than one <{tag}>")
        return found[0] if found else None

    def needed(self, tag: str) -> "Element":
        if (found := self.child(tag)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>")
        return found

    def text(self, key: str, default: str | None = None) -> str:
        value: str | None = self.raw.get(key, default)
        if value is None:
            raise self.error(f"<{self.tag}> has no {key}")
        return value.strip()

    def numbers(self, key: str, count: int, default: str | None = None) -> list[float]:
        text = self.text(key, default)
        with contextlib.suppress(ValueError):
            numbers = [float(word) for word in text.replace("−", "-").split()]
            if len(numbers) == count and all(abs(each) < 1e100 for each in numbers):
                return numbers
        wanted = "a number" if count == 1 else f"{count} numbers with spaces between"
        raise self.error(f"{key} of <{self.tag}> is {text!r}; it must be {wanted}")

    def number(self, key: str, default: str | None = None) -> float:
        return self.numbers(key, 1, default)[0]

    def bound(self, key: str, default: str) -> float:
        """A number that may be infinite."""
        with contextlib.suppress(ValueError):
            if abs(value := float(self.text(key, default))) >= 1e100:
                return math.copysign(math.inf, value)
        return self.number(key, default)


def robot_source(
    path: Path, arguments: Mapping[str, str], packages: Mapping[str, Path]
) -> tuple[bytes, bool]:
    """The file as UTF-8 XML, after xacro if it needs that; and whether its lines are the file's."""
    data = read_bytes(path)
    declared = data[:100].partition(b"encoding=")[2][1:].lower()
    if declared.startswith((b"iso-8859-1", b"latin")):
        text = data.decode("latin-1")
    else:
        text = data.decode() if data.isascii() and b"\0" not in data else read_text(path)
    # The declaration would now name the wrong encoding.
    head, mark, rest = text.partition("?>")
    if mark and head.lstrip().startswith("<?xml "):
        text = "\n" * head.count("\n") + rest
    source = text.encode()
    if b"<xacro:" not in source and b"${" not in source and b"$(" not in source:
        return source, True
    root = parsed(source, path, True).raw
    needs_xacro = any(
        "xacro}" in each.tag or any("${" in value or "$(" in value for value in each.values())
        for part in root.iterchildren("{*}*")
        if part.tag not in ("gazebo", "ros2_control")
        or next(part.iter("{*}include"), None) is not None
        for each in part.iter("{*}*")
    )
    return (_expanded(source, path, arguments, packages), False) if needs_xacro else (source, True)


def parsed(source: bytes, path: Path, has_lines: bool) -> Element:
    """The <robot> element. Entities are not expanded, and nothing is fetched."""
    from lxml import etree

    name = os.fspath(path)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, recover=True)
    try:
        root = etree.fromstring(source, parser)
    except etree.XMLSyntaxError:
        root = None
    for fault in parser.error_log:
        # Gazebo's tags often use prefixes that they never declare.
        if fault.level_name != "WARNING" and (
            fault.domain_name != "NAMESPACE" or "xacro" in fault.message
        ):
            cause = f"this is not valid XML ({fault.message.strip()})"
            raise InputError(cause, file=name, line=fault.line if has_lines else None)
    if root is None:
        raise InputError("this is not XML", file=name)
    top = Element(root, name, has_lines)
    if (entity := next(root.iter(etree.Entity), None)) is not None:
        raise top.error(f"the XML entity {entity.text} is not read; write out what it stands for")
    if top.tag != "robot":
        raise top.error(f"its top element is <{top.tag}>; a URDF or an SRDF has <robot>")
    return top


def _expanded(
    source: bytes, path: Path, arguments: Mapping[str, str], packages: Mapping[str, Path]
) -> bytes:
    import xacro

    told = io.StringIO()
    with _XACRO_LOCK, _finding_packages(path.parent, packages), contextlib.redirect_stderr(told):
        try:
            xacro.init_stacks(os.fspath(path))
            document = xacro.parse(source.decode())
            xacro.process_doc(document, mappings=dict(arguments))
        except Exception as error:
            inner = next((each for each in reversed(xacro.filestack) if each), os.fspath(path))
            cause = " ".join(
                str(error).replace("<class 'gcsplan.errors.InputError'>: ", "").split()
            )
            advice = "; give it in arguments" if "substitution argument" in cause else ""
            raise InputError(f"xacro failed: {cause}{advice}", file=inner) from None
    if words := told.getvalue().split():
        warnings.warn(f"{path}: xacro says: {' '.join(words)[:300]}", stacklevel=2)
    return bytes(document.documentElement.toxml().encode())


@contextlib.contextmanager
def _finding_packages(folder: Path, packages: Mapping[str, Path]) -> Iterator[None]:
    """Left alone, xacro asks ROS for $(find …)."""
    from xacro import substitution_args as words

    def find(name: str) -> str:
        return os.fspath(find_package(name, folder, packages))

    before = words._eval_find
    words._eval_find = words._eval_dict["find"] = find
    try:
        yield
    finally:
        words._eval_find = words._eval_dict["find"] = before
