"""A robot's links and joints, whichever format they came in."""

from dataclasses import dataclass

from gcsplan.arrays import Floats
from gcsplan.errors import InputError

MOVING_TYPES = ("revolute", "continuous", "prismatic")


@dataclass(frozen=True, eq=False)
class Geometry:
    """`size` is a radius; a box's whole sides; a radius and a length along z; or a mesh's scale."""

    kind: str
    size: tuple[float, ...]
    origin: Floats  # 4 by 4, in the link's frame
    address: str
    line: int | None


@dataclass(frozen=True, eq=False)
class Joint:
    name: str
    kind: str
    parent: str
    child: str
    origin: Floats
    axis: Floats
    lower: float
    upper: float
    velocity: float | None
    mimic: tuple[str, float, float] | None  # the leader, a multiplier and an offset


@dataclass(frozen=True, eq=False)
class Description:
    """A joint comes after the one above it. Brothers keep the file's order."""

    name: str
    root: str
    collisions: dict[str, list[Geometry]]  # of every link
    joints: dict[str, Joint]
    file_order: tuple[str, ...]
    with_visuals: frozenset[str]

    def leader_of(self, name: str) -> tuple[str, float, float]:
        """The joint that this one follows in the end, with the whole multiplier and offset."""
        gain, offset, seen = 1.0, 0.0, [name]
        while (mimic := self.joints[seen[-1]].mimic) is not None:
            if mimic[0] in seen:
                raise InputError(f"the joints {', '.join(seen)} mimic each other in a circle")
            seen.append(mimic[0])
            gain, offset = gain * mimic[1], offset + gain * mimic[2]
        return seen[-1], gain, offset
