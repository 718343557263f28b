"""The errors that gcsplan raises on purpose."""

from collections.abc import Iterable

Key = tuple[str | int, ...]


class GcsplanError(Exception):
    """Base of every error that gcsplan raises on purpose."""


class InputError(GcsplanError, ValueError):
    """A scene, file or argument is wrong.

    Constructors give the `cause` and the `key` of the offending field, such as ("lower", 1).
    Readers then add the `file`, the `line` and a readable name for the `item`.
    """

    def __init__(
        self,
        cause: str,
        key: Key = (),
        item: str | None = None,
        file: str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause, self.key, self.item, self.file, self.line = cause, key, item, file, line

    def __str__(self) -> str:
        place = [self.file, None if self.line is None else f"line {self.line}"]
        parts = [", ".join(filter(None, place)), self.item, self.cause]
        return ": ".join(filter(None, parts))


class SolverError(GcsplanError):
    """A numerical solver gave no usable answer."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else a few of them."""
    import difflib

    by_lower_case = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(word.casefold()[:200], by_lower_case, n=1):
        return f"did you mean {by_lower_case[near[0]]!r}?"
    listed = list(by_lower_case.values())
    return "choose from " + ", ".join(listed[:12]) + (", …" if len(listed) > 12 else "")
