"""The check that no element or attribute of a robot's XML is passed over unseen."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from gcsplan.robot.formats.xml_files import Element, local_name

# Whatever their prefix, these stand for content that is not there.
_UNEXPANDED = ("include", "macro", "if", "unless", "insert_block")
_MOST_NOTES = 5


class Words(NamedTuple):
    read: frozenset[str]
    harmless: frozenset[str]


Vocabulary = Mapping[str, tuple[Words, Words]]  # the attributes and the children of each element


def vocabulary(**elements: tuple[str, str]) -> Vocabulary:
    """From two texts for each element, its attributes and its children, as "read | harmless"."""

    def words(text: str) -> Words:
        read, _, harmless = text.partition("|")
        return Words(frozenset(read.split()), frozenset(harmless.split()))

    return {tag: (words(texts[0]), words(texts[1])) for tag, texts in elements.items()}


def misspelt(word: str, known: Iterable[str], likeness: float = 0.8) -> str | None:
    """The known word that this one is but for its case or a slip of the finger, if there is one."""
    folded, choices = word.casefold()[:100], sorted(known)
    swapped = [each for each in choices if sorted(each) == sorted(folded)]
    return next(iter(swapped or difflib.get_close_matches(folded, choices, 1, likeness)), None)


def check_words(top: Element, known: Vocabulary) -> list[str]:
    """Warnings that name the words which are not known. The formats are open to other programs'
    additions, so only a misspelling of a word that is read raises an InputError."""
    notes: dict[tuple[str, str], str] = {}
    for element, word, shown, meant in _strangers(top, known):
        if (element.tag, shown) in notes and not meant:
            continue
        # Other programs add their words to the top levels, and seldom below.
        is_open = word == element.tag and shown.endswith(("<robot>", "<link>"))
        if right := misspelt(word, meant, 0.8 if is_open else 0.65):
            raise element.error(f"{shown} is not known; did you mean {right!r}?")
        if len(notes) < _MOST_NOTES:
            notes.setdefault((element.tag, shown), element.note(f"{shown} is not read"))
    return list(notes.values())


def _strangers(
    element: Element, known: Vocabulary
) -> Iterator[tuple[Element, str, str, Collection[str]]]:
    """Each unknown word with its element, as a message shows it, and what it might have been."""
    attributes, children = known[element.tag]
    for name in (given := element.raw.keys()):
        word = local_name(name)
        if name not in attributes.read and word not in attributes.harmless:
            if word == "acceleration" and word in attributes.read:  # as Drake writes it
                continue
            yield element, word, f"{word} of <{element.tag}>", attributes.read - set(given)
    for child in element.children():
        if child.tag in _UNEXPANDED:
            raise child.error(f"<{child.tag}> was not expanded; xacro's tags begin with xacro:")
        if child.tag in children.harmless:
            continue
        if child.tag not in children.read or ":" in child.raw.tag.rpartition("}")[2]:
            if element.tag != "geometry":  # whose reader refuses any shape that it does not know
                yield child, child.tag, f"<{child.tag}> in <{element.tag}>", children.read
        elif child.tag in known:
            yield from _strangers(child, known)
