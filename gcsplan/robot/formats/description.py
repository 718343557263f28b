"""A robot's links and joints, whichever format they came in."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.limits import MAX_NESTING, enforce
from gcsplan.robot.formats import sizes

MOVING_TYPES = ("revolute", "continuous", "prismatic")
POSITION_KEYS = ("min_position", "max_position")
RATE_KEYS = ("max_velocity", "max_acceleration", "max_jerk")
LIMIT_KEYS = (*POSITION_KEYS, *RATE_KEYS, "max_effort")


@dataclass(frozen=True, eq=False)
class Geometry:
    """One shape of a link. `size` is a sphere's radius, a box's whole sides, the radius and the
    length along z of a cylinder or a capsule, an ellipsoid's radii, or a mesh's scale."""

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
    """The child's frame is at `origin` (4, 4) in the parent's, and then turns about the unit `axis`
    or slides along it."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Floats
    axis: Floats
    mimic: tuple[str, float, float] | None = None  # the leader, a multiplier and an offset


class Fixture(NamedTuple):
    """An obstacle that the robot's own file puts around it, and the links that may touch it."""

    obstacle: Obstacle
    touching: frozenset[str]


class StatedLimit(NamedTuple):
    """One limit of a joint as a file gives it, in radians or metres, seconds and newtons.

    A soft limit is a margin that a controller keeps from the end of a joint's travel.
    """

    joint: str
    key: str  # one of LIMIT_KEYS
    value: float
    source: str  # for messages, such as "<limit>" or "joint_limits.yaml"
    is_soft: bool = False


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
    limits: tuple[StatedLimit, ...]
    visuals: dict[str, list[Geometry]]  # of the links that have any, less what cannot be read
    inertias: dict[str, Inertia | None]  # of every link
    inertia_faults: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # warnings about the file
    bound: dict[str, str] = field(default_factory=dict)  # joints that cannot move, and what by
    fixtures: tuple[Fixture, ...] = ()

    def __post_init__(self) -> None:
        moving = [name for name, joint in self.joints.items() if joint.kind in MOVING_TYPES]
        enforce(len(self.collisions), sizes.MAX_LINKS, "links")
        enforce(sum(map(len, self.collisions.values())), sizes.MAX_SHAPES, "collision shapes")
        enforce(len(moving), sizes.MAX_JOINTS, "joints that can move")
        for name in moving:
            self.leader_of(name)

    def leader_of(self, name: str) -> tuple[str, float, float]:
        """The joint that this one follows in the end, with the whole multiplier and offset."""
        gain, offset, seen = 1.0, 0.0, [name]
        while (mimic := self.joints[seen[-1]].mimic) is not None:
            if mimic[0] in seen:
                raise InputError(f"the joints {', '.join(seen)} mimic each other in a circle")
            enforce(len(seen), MAX_NESTING, f"mimic joints in a chain from {name!r}")
            seen.append(mimic[0])
            gain, offset = gain * mimic[1], offset + gain * mimic[2]
            if max(abs(gain), abs(offset)) > sizes.MAX_GEARING:
                cause = f"the mimic joint {name!r} has a multiplier or an offset above the limit"
                raise InputError(f"{cause} of {sizes.MAX_GEARING:,}")
        return seen[-1], gain, offset
