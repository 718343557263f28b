"""What the steps of a job have changed in an arm's cell, as a plain value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.robot.keep import Keep


@dataclass(frozen=True)
class Moved:
    """An object that a `link` holds, or with no link, one that has been put down.

    Its `name` means exactly one object of the query. `numbers` are the first three rows of `pose`.
    `center_of_mass` is in the coordinates in which the object was given.
    """

    name: str
    link: str | None
    numbers: tuple[float, ...]
    touch: tuple[str, ...] = ()
    mass: float = 0.0
    center_of_mass: tuple[float, ...] | None = None

    @property
    def pose(self) -> Floats:
        """4 by 4: from the coordinates in which it was given to the link's, or else the root's."""
        return np.array([*self.numbers, 0.0, 0.0, 0.0, 1.0]).reshape(4, 4)


@dataclass(frozen=True)
class CellState:
    """It can be compared, hashed and pickled, and `Workcell.arm` makes an `Arm` of it.

    `moved` and `hold`, the values of joints that are not planned for, last from step to step.
    `contact`, the names of objects that may be touched, and `keep` are those of one step. The
    objects that are `absent` are left out, wherever they are.
    """

    moved: tuple[Moved, ...] = ()
    hold: tuple[tuple[str, float], ...] = ()
    contact: frozenset[str] = frozenset()
    keep: tuple[Keep, ...] = ()
    absent: frozenset[str] = frozenset()

    def during(self, contact: Iterable[str] = (), keep: Iterable[Keep] = ()) -> "CellState":
        """For a step with these, in place of the last one's."""
        return CellState(self.moved, self.hold, frozenset(contact), tuple(keep), self.absent)

    def with_moved(self, moved: Moved) -> "CellState":
        others = (each for each in self.moved if each.name != moved.name)
        return replace(self, moved=tuple(sorted((*others, moved), key=lambda each: each.name)))

    def holding(self, values: Mapping[str, float]) -> "CellState":
        return replace(self, hold=tuple(sorted((dict(self.hold) | dict(values)).items())))

    def find(self, name: str) -> Moved | None:
        return next((each for each in self.moved if each.name == name), None)


def numbers_of(pose: Floats) -> tuple[float, ...]:
    """`Moved.numbers`, from a 4 by 4 matrix."""
    return tuple(pose[:3].ravel().tolist())
