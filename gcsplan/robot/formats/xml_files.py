"""A robot's XML, with errors that name the file, line, element and cause."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gcsplan.errors import InputError
from gcsplan.limits import enforce
from gcsplan.robot.formats.sizes import MAX_TAGS


def local_name(name: str) -> str:
    """A tag or an attribute without its namespace or prefix."""
    return name.rpartition("}")[2].rpartition(":")[2]


@dataclass(frozen=True)
class Element:
    """`item` is the named element that it is part of, such as "link 'hand'"."""

    raw: Any
    file: str
    has_lines: bool
    item: str = ""

    @property
    def tag(self) -> str:
        return local_name(self.raw.tag)

    def error(self, cause: str) -> InputError:
        line = self.raw.sourceline if self.has_lines else None
        return InputError(cause, (), self.item or None, self.file, line)

    def note(self, cause: str) -> str:
        """A warning about this element."""
        return str(self.error(cause))

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """An InputError that names no file gets this one's name."""
        try:
            yield
        except InputError as error:
            error.file = error.file or self.file
            raise

    def children(self, tag: str = "*") -> list["Element"]:
        found = []
        for raw in self.raw.iterchildren("{*}" + tag):
            name = raw.get("name")
            item = self.item or (f"{local_name(raw.tag)} {name!r}" if name else "")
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
            if abs(value := float(self.text(key, default).replace("−", "-"))) >= 1e100:
                return math.copysign(math.inf, value)
        return self.number(key, default)


def parsed(source: bytes, name: str, has_lines: bool = True) -> Element:
    """The <robot> element. Entities are not expanded, and nothing is fetched."""
    from lxml import etree

    with Element(None, name, False).locating():
        enforce(source.count(b"<"), MAX_TAGS, "XML tags")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, recover=True)
    try:
        root = etree.fromstring(source, parser)
    except etree.XMLSyntaxError:
        root = None
    for fault in parser.error_log:
        # Gazebo's tags often use prefixes that they never declare.
        if fault.level_name != "WARNING" and fault.domain_name != "NAMESPACE":
            cause = f"this is not valid XML ({fault.message.strip()})"
            raise InputError(cause, file=name, line=fault.line if has_lines else None)
    if root is None:
        raise InputError("this is not XML", file=name)
    top = Element(root, name, has_lines)
    if (entity := next(root.iter(etree.Entity), None)) is not None:
        raise top.error(f"the XML entity {entity.text} is not read; write out what it stands for")
    if top.tag != "robot":
        advice = "; name a MuJoCo model with mjcf" * (top.tag == "mujoco")
        raise top.error(f"its top element is <{top.tag}>; a URDF or an SRDF has <robot>{advice}")
    return top
