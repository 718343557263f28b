"""xacro's macros, expanded without ROS and within stated limits."""

import contextlib
import io
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gcsplan.errors import InputError
from gcsplan.freespace.readers.addresses import find_package
from gcsplan.robot.formats import sizes
from gcsplan.robot.formats.child_process import in_child, limit_resources, timed

_TOO_LONG = (
    f"xacro passed the limit of {sizes.MAX_EXPRESSION_SECONDS} s for one expression, "
    f"or of {sizes.MAX_READING_SECONDS} s in all"
)
_COPYING_TAGS = ("xacro:include", "xacro:insert_block")


class _PastLimit(BaseException):
    """Not an Exception, since xacro catches those and sometimes goes on."""


def expanded(
    source: bytes, name: str, file: Path, arguments: Mapping[str, str], packages: Mapping[str, Path]
) -> bytes:
    """The plain XML. Includes are looked for beside `file`, and messages call it `name`."""
    result = in_child(_expand, source, name, file, dict(arguments), dict(packages))
    if result is None:
        raise InputError(_TOO_LONG, file=name)
    xml, said = result
    if said:
        warnings.warn(f"{name}: xacro says: {said}", stacklevel=2)
    return xml


def _expand(
    source: bytes, name: str, file: Path, arguments: dict[str, str], packages: dict[str, Path]
) -> tuple[bytes, str]:
    """In the child process, where xacro's module may be changed freely."""
    import xacro
    from xacro import substitution_args

    def find(package: str) -> str:
        """Left alone, xacro asks ROS for $(find …)."""
        return os.fspath(find_package(package, file.parent, packages))

    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    _count_expansions(xacro)
    limit_resources()
    xacro.safe_eval = timed(xacro.safe_eval, sizes.MAX_EXPRESSION_SECONDS)
    substitution_args._eval = timed(substitution_args._eval, sizes.MAX_EXPRESSION_SECONDS)
    told = io.StringIO()
    try:
        with contextlib.redirect_stderr(told):
            xacro.init_stacks(os.fspath(file))
            xacro.substitution_args_context["filename"] = os.fspath(file)
            document = xacro.parse(source.decode())
            xacro.process_doc(document, mappings=arguments)
            xml = document.documentElement.toxml().encode()
    except (Exception, _PastLimit) as error:
        inner = next((each for each in reversed(xacro.filestack) if each), None)
        place = name if inner in (None, os.fspath(file)) else inner
        raise InputError(_cause(error), file=place) from None
    if len(xml) > sizes.MAX_BYTES:
        raise InputError(f"it expands past the limit of {sizes.MAX_BYTES:,} bytes", file=name)
    return xml, " ".join(told.getvalue()[:2000].split())[:300]


def _cause(error: BaseException) -> str:
    innermost = error
    while isinstance(inner := getattr(innermost, "exc", None), BaseException):
        innermost = inner
    if isinstance(error, _PastLimit):
        return f"xacro passed the limit of {error}"
    if isinstance(innermost, MemoryError):
        return f"xacro passed the limit of {sizes.MAX_READING_MEMORY:,} bytes of memory"
    if isinstance(innermost, RecursionError):
        return "xacro passed the limit of nesting; does a macro call itself, or a file include it?"
    cause = " ".join(re.sub(r"<class '[\w.]+'>: ", "", str(error)).split())[:1000]
    if "substitution argument" in cause:
        cause += "; give it in arguments"
    elif "unbound prefix" in cause:
        cause += '; declare it in <robot>, as in xmlns:xacro="http://www.ros.org/wiki/xacro"'
    return f"xacro failed: {cause}"


def _count_expansions(xacro: Any) -> None:
    """Counts, unlike times, refuse the same files on every machine."""
    from xml.dom import minidom

    evaluate, calls, elements, letters = xacro.eval_all, 0, 0, 0
    evaluate_text, copy, copies = xacro.eval_text, minidom.Element.cloneNode, 0

    def counted(node: Any, macros: Any, symbols: Any) -> None:
        nonlocal calls, elements
        elements += 1
        calls += node.tagName == "xacro:macro"  # the body of a macro that is called
        calls += sum(each.nodeName in _COPYING_TAGS for each in node.childNodes)
        if calls > sizes.MAX_XACRO_CALLS:
            raise _PastLimit(f"{sizes.MAX_XACRO_CALLS:,} macro calls, blocks and includes")
        if elements > sizes.MAX_XACRO_ELEMENTS:
            raise _PastLimit(f"{sizes.MAX_XACRO_ELEMENTS:,} elements")
        evaluate(node, macros, symbols)

    def measured(text: str, symbols: Any) -> Any:
        nonlocal letters
        value = evaluate_text(text, symbols)
        letters += len(value) if isinstance(value, str) else 0
        if letters > sizes.MAX_BYTES:
            raise _PastLimit(f"{sizes.MAX_BYTES:,} bytes of text")
        return value

    def copied(element: Any, deep: bool) -> Any:
        nonlocal copies
        copies += len(element.getElementsByTagName("*"))
        if copies > sizes.MAX_XACRO_ELEMENTS:
            raise _PastLimit(f"{sizes.MAX_XACRO_ELEMENTS:,} elements")
        return copy(element, deep)

    xacro.eval_all, xacro.eval_text = counted, measured
    minidom.Element.cloneNode = copied  # type: ignore[method-assign, assignment]
