"""What the format, the viewer and the command line need to know of a kind of scene."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan.arrays import finite_array
from gcsplan.errors import InputError
from gcsplan.geometry import Box, ConvexSet, Point
from gcsplan.scene.steps_section import JobFormat
from gcsplan.scene.values import (
    Schema,
    Value,
)

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene

Ends = tuple[ConvexSet | None, ConvexSet | None]

COSTS = {
    "euclidean": "length",
    "squared": "sum of squared lengths",
    "time": "time at full speed",
    "duration": "duration",
}


class FileKind(ABC):
    """A kind has a key of its own in a scene, and an attribute of that name in a Scene."""

    section: Value  # what stands under that key
    holder: type = object  # of the attribute
    keys: tuple[str, ...]  # the other keys that mean something in this kind
    values: Mapping[str, Value] = {}  # those of them that it reads in its own way
    rules: tuple[Schema, ...] = ()  # that tie its section to those keys
    job_format: JobFormat | None = None  # of `goal` and `steps`, if it has those
    nouns = "region", "regions"  # for its sets
    proof_scope = ""  # what narrows the paths that `lower_bound` holds for

    @property
    def takes_ends(self) -> bool:
        """Whether a query can give the start and goal."""
        return "start" in self.keys

    @abstractmethod
    def document(self, scene: Scene, folder: Path) -> Any:
        """What `section` reads back as the same, from a file in `folder`."""

    @abstractmethod
    def dimension(self, scene: Scene) -> int: ...

    def other_documents(self, scene: Scene, folder: Path) -> dict[str, Any]:
        """What to write for the keys in `values`. None leaves a key out."""
        return {}

    def arguments(self, values: dict[str, Any]) -> dict[str, Any]:
        """A Scene's arguments, from what was read for each key."""
        return values

    def implied(self, scene: Scene) -> dict[str, Any]:
        """The attributes of a checked scene that its section settles or adds to."""
        return {}

    def sets(self, scene: Scene) -> dict[str, ConvexSet] | None:
        """The scene's sets by name, or None if they are computed for each query."""
        return None

    def bounds(self, scene: Scene) -> Box | None:
        """The box that every point is kept in, if the scene states one."""
        return None

    def ends(self, scene: Scene) -> Ends:
        return scene.start, scene.goal if isinstance(scene.goal, ConvexSet) else None

    def place(self, scene: Scene, given: Any, key: str) -> Any:
        """The start or goal (`key`) as a set of the scene's dimension."""
        place = given if isinstance(given, ConvexSet) else Point(finite_array(given, key, 1))
        if place.dimension != scene.dimension:
            mismatch = dimension_mismatch(place.dimension, scene.dimension, "the scene")
            raise InputError(f"{key} {mismatch}", (key,))
        return place

    def with_end(self, scene: Scene, side: int, end: ConvexSet) -> Scene:
        """For a kind that holds its own ends: with another first (0) or last (1) one."""
        return scene

    def answer(self, scene: Scene) -> str:
        """What a plan finds."""
        return "path"

    def cost_name(self, scene: Scene) -> str:
        if scene.cost == "duration":
            return "the trajectory's duration"
        return f"the path's {'' if scene.weights is None else 'weighted '}{COSTS[scene.cost]}"

    def facts(self, scene: Scene) -> list[tuple[str, str]]:
        """Labels and values for `gcsplan check`, beyond what a survey gives."""
        movers = scene.world._movers if scene.world else ()
        if not movers:
            return []
        last = max(each._settled for each in movers)
        until = "some for ever" if last == math.inf else f"until time {last:g}"
        return [
            ("moving", f"{len(movers):,} of the obstacles, {until}; the rows below ignore them")
        ]


def dimension_mismatch(found: int, expected: int, other: str) -> str:
    hint = " (a decimal comma would split a number in two)" if found > expected else ""
    return f"has dimension {found}, but {other} has dimension {expected}{hint}"
