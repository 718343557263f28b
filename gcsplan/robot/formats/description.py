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
    address: str = ""  # of a mesh's file
    line: int | None = None
    color: tuple[float, ...] | None = None  # red, green, blue and opacity, from 0 to 1
    triangles: Floats | None = None  # (n, 3, 3) of a mesh that has no file


@dataclass(frozen=True, eq=False)
class Inertia:
    """A link's `mass` in kg, the `center` (3,) of that mass in the link's frame, and the inertia
    `tensor` (3, 3) about that centre, along the link's axes, in kg m²."""

    mass: float
    center: Floats
    tensor: Floats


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
    effort: float | None  # N m or N
    mimic: tuple[str, float, float] | None  # the leader, a multiplier and an offset


@dataclass(frozen=True, eq=False)
class Description:
    """A tree of links and joints. `joints` lists a parent before its children.

    A link's inertia is None if the file gives none. Where it gives one that cannot be read,
    `inertia_faults` also holds the error, for whoever needs the dynamics to raise.
    """

    name: str
    root: str
    collisions: dict[str, list[Geometry]]  # of every link
    joints: dict[str, Joint]
    file_order: tuple[str, ...]
    visuals: dict[str, list[Geometry]]  # of the links that have any, less what cannot be read
    inertias: dict[str, Inertia | None]  # of every link
    inertia_faults: dict[str, str]

    def leader_of(self, name: str) -> tuple[str, float, float]:
        """The joint that this one follows in the end, with the whole multiplier and offset."""
        gain, offset, seen = 1.0, 0.0, [name]
        while (mimic := self.joints[seen[-1]].mimic) is not None:
            if mimic[0] in seen:
                raise InputError(f"the joints {', '.join(seen)} mimic each other in a circle")
            seen.append(mimic[0])
            gain, offset = gain * mimic[1], offset + gain * mimic[2]
        return seen[-1], gain, offset
