"""How an object is written in a file: what its reader, writer and schema all come from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

# What a key holds. A tuple lists the words to choose from.
Field = (
    Literal["number", "length", "numbers", "vector", "matrix", "matrices", "scale", "turn", "file"]
    | tuple[str, ...]
)


@dataclass(frozen=True)
class Form:
    """Under `key` stand the arguments of `type`, which keeps them as attributes and has a `name`.

    `one_of` lists groups of optional keys, of which exactly one is given: "A b", or with a key
    that may be left out, "radii rotation?". A `bare` form holds its one argument with no key.
    `arguments` gives what to write, where that is not every attribute, and `make` stands in for
    the type's constructor.
    """

    key: str
    type: type
    about: str
    required: Mapping[str, Field] = field(default_factory=dict)
    optional: Mapping[str, Field] = field(default_factory=dict)
    one_of: tuple[str, ...] = ()
    bare: bool = False
    arguments: Callable[[Any], dict[str, Any]] | None = None
    make: Callable[..., Any] | None = None
