"""From YAML or JSON text to a tree of untyped words, each with its line.

The tree is built from libyaml's events, so no tag can construct anything, and no scalar has a type
before the reader asks for one: `no`, `007` and `1.10` stay as they were typed.
"""

import gc
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import yaml

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.scene.lookahead import LIST_LIMITS, entries_ahead

# A value (str, Null, list[Tree] or dict[str, Tree]) and its line.
Tree = tuple[Any, int]

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_KINDS = ("str", "int", "float", "bool", "null", "seq", "map", "merge")
_TAGS = frozenset((None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in _KINDS)))
_CURLY_QUOTES = "“”„‘’‚«»"
_ESCAPED_HALVES = r"(?ai)\\\\|\\u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})"
_JSON_WORD = re.compile(r'[][{}]|"[^"]*"|[^][{}",:\s]+')
_LEAST_LIST_LIMIT = min(LIST_LIMITS.values())
_TOO_DEEP = f"nested deeper than the limit of {limits.MAX_NESTING} levels"
DECIMAL_COMMA = "write decimals with a point, as in 0.5"


class Null(str):
    """An unquoted blank, `~` or `null`."""

    __slots__ = ()


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not come yet."""

    entries: list[Tree]
    line: int
    is_mapping: bool
    anchor: str | None
    values_before: int
    height: int = 1
    # In a list: where the last scalar ended, and how the scalars were parted.
    end: Any = None
    spaced: bool = False
    tight: str = ""


@contextmanager
def collector_paused() -> Iterator[None]:
    """A tree has no cycles, and looking for some takes a third of a large file's time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@collector_paused()
def parse(text: str) -> Tree:
    """The file's one document. Raises InputError with the line."""
    # A value follows each of these marks, so a file far too large is refused without parsing it.
    limits.enforce(sum(map(text.count, (",", "- ", ": "))), limits.MAX_VALUES, "values")
    if not text.isascii():
        # Web pages and word processors put these where a space was typed.
        text = re.sub(r"(?<!\w)[\xa0\u202f\u3000]|[\xa0\u202f\u3000](?!\w)", " ", text)
    try:
        return _plain_json(text) or _build(text)
    except yaml.YAMLError as error:
        repaired = re.sub(_ESCAPED_HALVES, _joined_halves, text)
        if (repaired != text or "\t" in text) and (tree := _with_tabs_expanded(repaired)):
            return tree
        raise _syntax_error(error, text) from None


def _plain_json(text: str) -> Tree | None:
    """What `_build` gives, five times as fast. None unless it is JSON with nothing to remark on."""
    may_hold_decimal_commas = (", " in text or " ," in text) and re.search(r"\d,\d", text)
    if may_hold_decimal_commas or not text.isascii() or re.search(r"[\\\r\x7f]", text):
        return None
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return None
    entries: list[Tree] = []
    stack: list[tuple[list[Tree], int]] = []
    for line, words in enumerate(map(_JSON_WORD.findall, text.split("\n")), 1):
        for word in words:
            if word in "[{":
                stack.append((entries, line))
                entries = []
                _check_nesting(len(stack), line)
            elif word in "]}":
                value = entries if word == "]" else _mapping(entries)
                entries, began = stack.pop()
                entries.append((value, began))
                if len(value) > _LEAST_LIST_LIMIT:
                    return None
            elif word[0] == '"':
                entries.append((word[1:-1], line))
            else:
                entries.append((Null(word) if word == "null" else word, line))
    return _only_document(entries)


def _joined_halves(match: re.Match[str]) -> str:
    """JSON escapes rare characters as two halves, which libyaml refuses."""
    return bytes.fromhex(match[1] + match[2]).decode("utf-16-be") if match[1] else match[0]


def _with_tabs_expanded(text: str) -> Tree | None:
    """YAML forbids tabs as indentation, but mostly their width makes no difference."""
    readings = []
    for width in (2, 4, 8) if "\t" in text else (2,):
        try:
            readings.append(_build(text.expandtabs(width)))
        except yaml.YAMLError:
            continue
    if readings and all(_same_words(readings[0], other) for other in readings[1:]):
        return readings[0]
    return None


def _same_words(first: Tree, second: Tree) -> bool:
    here, there = first[0], second[0]
    if type(here) is not type(there):
        return False
    if isinstance(here, str):
        return bool(here.split() == there.split())
    if isinstance(here, dict):
        return list(here) == list(there) and all(map(_same_words, here.values(), there.values()))
    return len(here) == len(there) and all(map(_same_words, here, there))


def _build(text: str) -> Tree:
    next_event = _Parser(text).get_event
    documents = top = _Open([], 1, False, None, 0)
    stack: list[_Open] = []
    anchors: dict[str, tuple[Tree, int, int]] = {}
    values = repeated = line = 0
    while (event := next_event()) is not None:
        kind, mark = type(event), event.start_mark
        if mark.line >= line:
            line = mark.line + 1
        if kind is yaml.ScalarEvent:
            word = event.value
            if event.tag is not None:
                _check_tag(event.tag, line)
            elif not event.style:
                if word in _NULLS:
                    word = Null(word)
                elif word[0] in _CURLY_QUOTES:
                    word = _unquoted(word, line)
                elif not top.is_mapping:
                    _note_spacing(top, word, event)
            tree, values = (word, line), values + 1
            if event.anchor is not None:
                anchors[event.anchor] = tree, 1, 0
        elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
            _check_tag(event.tag, line)
            stack.append(top)
            top = _Open([], line, kind is yaml.MappingStartEvent, event.anchor, values)
            values += 1
            _check_nesting(len(stack), line)
            if len(stack) <= 3 and not top.is_mapping:
                _check_length(stack[1:], text, mark)
            continue
        elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
            closed, top = top, stack.pop()
            tree = _mapping(closed.entries) if closed.is_mapping else _list(closed), closed.line
            top.height = max(top.height, closed.height + 1)
            if closed.anchor is not None:
                anchors[closed.anchor] = tree, values - closed.values_before, closed.height
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                cause = f"the alias *{event.anchor} has no complete anchor &{event.anchor} above it"
                raise InputError(cause, line=line)
            (value, _), size, height = anchors[event.anchor]
            tree, values, repeated = (value, line), values + size, repeated + size
            top.height = max(top.height, height + 1)
            _check_nesting(len(stack) + height, line)
            if repeated > limits.MAX_ALIAS_VALUES:
                cause = f"aliases repeat more than the limit of {limits.MAX_ALIAS_VALUES:,} values"
                raise InputError(cause, line=line)
        else:
            continue
        top.entries.append(tree)
        if values > limits.MAX_VALUES:
            cause = f"the file holds more than the limit of {limits.MAX_VALUES:,} values"
            raise InputError(cause, line=line)
    return _only_document(documents.entries)


def _only_document(documents: list[Tree]) -> Tree:
    filled = [tree for tree in documents if not isinstance(tree[0], Null)]
    if not filled:
        raise InputError("the file is empty")
    if len(filled) > 1:
        raise InputError("a second document begins after ---; keep one a file", line=filled[1][1])
    return filled[0]


def _check_tag(tag: str | None, line: int) -> None:
    if tag not in _TAGS:
        cause = f"the tag {tag!r} is not allowed; a file holds only numbers, text, lists and keys"
        raise InputError(cause, line=line)


def _check_nesting(depth: int, line: int) -> None:
    if depth > limits.MAX_NESTING:
        raise InputError(_TOO_DEEP, line=line)


def _check_length(around: list[_Open], text: str, mark: Any) -> None:
    """Refuse the list that begins at the mark, if it has a limit and is past it."""
    keys = [each.entries[-1] for each in around if each.is_mapping and len(each.entries) % 2]
    path = tuple(key.casefold() for key, _ in keys if isinstance(key, str))
    limit = LIST_LIMITS.get(path) if len(path) == len(around) else None
    if limit is not None and len(text) - mark.index > 2 * limit:
        try:
            limits.enforce(entries_ahead(text, mark.index, mark.column), limit, "entries")
        except InputError as error:
            raise InputError(error.cause, item=".".join(path), line=keys[-1][1]) from None


def _unquoted(word: str, line: int) -> str:
    closing = [place for place, letter in enumerate(word) if place and letter in _CURLY_QUOTES]
    if not closing:
        cause = f'the curly quote in {word[:40]!r} is not closed; use straight quotes (")'
        raise InputError(cause, line=line)
    return word[1:-1] if closing[-1] == len(word) - 1 else word


def _note_spacing(top: _Open, word: str, event: Any) -> None:
    """[0,5, 1,5] is valid YAML for four numbers; only its spacing shows that two were meant."""
    mark, end, top.end = event.start_mark, top.end, event.end_mark
    if end is None or end.line != mark.line:
        return
    if mark.column > end.column + 1:
        top.spaced = True
    elif re.fullmatch(r"[-+−]?\d+,\d+([eE][-+]?\d+)?", pair := f"{top.entries[-1][0]},{word}"):
        top.tight = top.tight or pair


def _list(closed: _Open) -> list[Tree]:
    if closed.tight and closed.spaced:
        raise InputError(
            f"{closed.tight!r} could be two numbers, or one with a decimal comma; "
            f"{DECIMAL_COMMA}, and put a space after each comma between numbers",
            line=closed.line,
        )
    return closed.entries


def _mapping(entries: list[Tree]) -> dict[str, Tree]:
    own: dict[str, Tree] = {}
    merged: dict[str, Tree] = {}
    for (key, line), (value, _) in zip(entries[::2], entries[1::2], strict=True):
        if not isinstance(key, str):
            raise InputError("a key must be a word, not a list or a mapping", line=line)
        if key == "<<":
            for source, _ in value if isinstance(value, list) else [(value, line)]:
                if not isinstance(source, dict):
                    raise InputError("<< merges only mappings, as in <<: *name", line=line)
                merged = source | merged
        elif key in own:
            cause = f"the key {key!r} is repeated; it is also on line {own[key][1]}"
            advice = f"; if it follows a decimal comma, {DECIMAL_COMMA}" if key.isdecimal() else ""
            raise InputError(cause + advice, line=line)
        else:
            own[key] = value, line
    return merged | own if merged else own


def _syntax_error(error: yaml.YAMLError, text: str) -> InputError:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else None
        return InputError("the text holds a control character; remove it", line=line)
    lines = text.split("\n")
    line = min(error.problem_mark.line + 1, len(text.rstrip().split("\n")))
    began = min(error.context_mark.line + 1, line) if error.context_mark else line
    problem, context, near = str(error.problem), str(error.context), lines[line - 1]
    if "nesting depth" in problem:  # newer libyaml looks far enough ahead to meet its own limit
        return InputError(_TOO_DEEP, line=line)
    if any(each.lstrip().startswith(("//", "/*", "```")) for each in lines[:line]):
        advice = "remove the lines that begin with //, /* or ```; a comment begins with #"
    elif "<document start>" in problem:
        advice = "a file holds one scene or plan, with nothing after its end"
    elif "\t" in near:
        advice = "what the tabs mean depends on their width; indent with spaces"
    elif any(quote in near for quote in _CURLY_QUOTES):
        advice = 'use straight quotes (") in place of curly ones'
    elif "flow" in context or "quoted" in context:
        advice = f"check the commas, and that the bracket or quote opened on line {began} is closed"
    elif "simple key" in context:
        line, advice = began, "write key: value, with a space after the colon"
    else:
        advice = "check the indentation, put a space after each colon, and quote text with a colon"
    return InputError(f"this is not valid YAML or JSON ({problem}); {advice}", line=line)
