"""A robot as the planner takes it: what moves, within which limits, and with what shape."""

import copy
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits as stated
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError, Key, suggestion
from gcsplan.files import FilePath
from gcsplan.geometry.placement import quaternion_of
from gcsplan.robot.attached import Attached
from gcsplan.robot.files import read_files
from gcsplan.robot.formats.description import MOVING_TYPES
from gcsplan.robot.formats.sources import Text
from gcsplan.robot.groups import driven, moving_joints, surprises
from gcsplan.robot.kinematics import Kinematics
from gcsplan.robot.limits import ROUNDING
from gcsplan.robot.pose import Pose

# A joint's top speed or acceleration where no file states one; MoveIt assumes the same.
ASSUMED_RATE = 1.0
# How far an end may lie past a soft limit, in radians and in metres. Recorded postures often do.
_PAST_SOFT_TURN, _PAST_SOFT_SLIDE = 0.18, 0.01


class Robot:
    """An arm from a URDF, xacro or MJCF file. The arguments are the keys of `robot` (docs/arms.md).

    `joints` names what moves, with `lower` and `upper` limits that are infinite for a continuous
    joint. `links` names every link, and `tool` the one that works, if it was given.
    """

    def __init__(
        self,
        urdf: FilePath | Text | None = None,
        srdf: FilePath | Text | None = None,
        *,
        group: str | None = None,
        joints: Iterable[str] | None = None,
        hold: Mapping[str, float] | None = None,
        attached: Iterable[Attached] = (),
        allow: Iterable[Iterable[str]] = (),
        limits: FilePath | None = None,
        packages: Mapping[str, FilePath] | None = None,
        arguments: Mapping[str, object] | None = None,
        tool: str | None = None,
        forbid: Iterable[Iterable[str]] = (),
        mjcf: FilePath | None = None,
    ) -> None:
        if (urdf is None) == (mjcf is None):
            raise InputError("give either urdf or mjcf")
        given = {"urdf": urdf, "srdf": srdf, "limits": limits, "mjcf": mjcf}
        sources = {
            key: at if isinstance(at, Text) else _path(at, key)
            for key, at in given.items()
            if at is not None
        }
        paths = {key: at for key, at in sources.items() if isinstance(at, Path)}
        self.urdf, self.srdf, self.limits, self.mjcf = map(paths.get, given)
        self.packages = {
            name: _path(at, "packages") for name, at in _mapping(packages, "packages").items()
        }
        self.arguments = {
            name: str(value).lower() if isinstance(value, bool) else str(value)
            for name, value in _mapping(arguments, "arguments").items()
        }
        self._files = files = read_files(sources, self.arguments, self.packages)
        self._description, self._stated_srdf = files.description, files.srdf
        self._limits, self._default_scaling, self._parts = files.limits, files.scaling, files.parts
        self.links = tuple(self._description.collisions)
        self.tool = None if tool is None else self._known_link(tool, ("tool",))
        self._configure(group, joints, hold, attached, allow, forbid)
        notes = [*files.notes, *surprises(self._description, self._srdf, group, self.joints)]
        if bare := [link for link in self._bare_links if self._kinematics.links[link][0]]:
            risk = "these links have a <visual> but no <collision>, so they may hit anything"
            notes.append(f"{files.name}: {risk}: {', '.join(bare)}")
        for note in notes:
            warnings.warn(note, stacklevel=2)

    @classmethod
    def from_string(
        cls,
        urdf: str | bytes,
        srdf: str | bytes | None = None,
        *,
        folder: FilePath = ".",
        **keys: Any,
    ) -> "Robot":
        """From the XML itself, such as ROS's `robot_description` and `robot_description_semantic`.

        Meshes are looked for as if the text were a file in `folder`. Other keywords are `Robot`'s.
        """
        place = _path(folder, "folder")
        semantic = Text(_xml(srdf, "srdf"), place) if srdf else None
        return cls(Text(_xml(urdf, "urdf"), place), semantic, **keys)

    def _configure(
        self,
        group: Any,
        joints: Any,
        hold: Any,
        attached: Any,
        allow: Any,
        forbid: Any,
        sensed: Any = None,
    ) -> None:
        """`sensed` are the values of held joints as a MoveIt state has them."""
        self.allow, self.forbid = _pairs(allow, "allow"), _pairs(forbid, "forbid")
        exempt = self._stated_srdf.exempt - set(map(frozenset, self.forbid))
        self._srdf = replace(self._stated_srdf, exempt=exempt)
        self.group, self._is_chosen = group, group is not None or joints is not None
        listed = None if joints is None else _listed(joints, "joints")
        self.joints = moving_joints(self._description, self._srdf, group, listed)
        stated.enforce(len(self.joints), stated.MAX_DIMENSION, "moving joints")
        self.lower, self.upper = np.array(
            [self._limits.range(name) for name in self.joints]
        ).T.copy()
        self._given_hold = {
            name: self._held(name, at) for name, at in _mapping(hold, "hold").items()
        }
        self._sensed = dict(sensed or {})
        self.hold = self._sensed | self._given_hold
        self.attached = self._checked_attached(attached)
        self._resting = {
            name: self.hold.get(name, float(np.clip(0.0, *self._limits.range(name))))
            for name, joint in self._description.joints.items()
            if joint.kind in MOVING_TYPES and joint.mimic is None and name not in self.joints
        }
        self._kinematics = Kinematics(self._description, self.joints, self._resting, self._limits)

    def _with(self, **changes: Any) -> "Robot":
        """With another group, hold, attached, allow or forbid, and no file read again."""
        robot = object.__new__(Robot)
        vars(robot).update(vars(self))
        kept = {
            "group": self.group,
            "joints": None if self.group or not self._is_chosen else self.joints,
            "hold": self._given_hold,
            "sensed": self._sensed,
            "attached": self.attached,
            "allow": self.allow,
            "forbid": self.forbid,
        }
        robot._configure(**kept | changes)
        if robot.group != self.group:
            for note in surprises(self._description, self._srdf, robot.group, robot.joints):
                warnings.warn(note, stacklevel=2)
        return robot

    def _reaching(self, ends: Iterable[Floats]) -> "Robot":
        """With the soft limits drawn back just enough to take in these joint values."""
        lower, upper = np.array([self._limits.range(name) for name in self.joints]).T
        hard = np.array([self._range(name) for name in self.joints]).T
        for end in ends:
            inside = end.clip(lower, upper)
            end = np.where(np.abs(end - inside) > ROUNDING, end.clip(*hard), inside)
            lower, upper = np.minimum(lower, end), np.maximum(upper, end)
        if np.array_equal([lower, upper], [self.lower, self.upper]):
            return self
        robot = copy.copy(self)
        robot.lower, robot.upper = lower, upper
        return robot

    def pose(self, q: ArrayLike, link: str | None = None) -> Pose:
        """Where the link, by default the tool, is when the `joints` have the values `q`."""
        link = self._link_or_tool(link, ("link",))
        matrix = self._kinematics.link_pose(self._kinematics.frames(self._values(q, "q")), link)
        return Pose(link, matrix[:3, 3], quaternion_of(matrix[:3, :3]))

    def jacobian(self, q: ArrayLike, link: str | None = None) -> Floats:
        """(6, joints): how fast the origin of the link, by default the tool, moves, and below that
        how fast the link turns, for a unit of each joint's speed. Both are in the world's axes."""
        kinematics, link = self._kinematics, self._link_or_tool(link, ("link",))
        frames = kinematics.frames(self._values(q, "q"))
        return kinematics.jacobian(frames, link, kinematics.link_pose(frames, link)[:3, 3])

    def _values(self, given: ArrayLike, key: str) -> Floats:
        """A value for each joint that moves."""
        if len(values := finite_array(given, key, 1)) != len(self.joints):
            moving = f"{len(self.joints)} joints move"
            raise InputError(f"{key} has {len(values)} values, but {moving}", (key,))
        return values

    def __repr__(self) -> str:
        name = self._description.name
        return f"<Robot {name!r}: {len(self.joints)} joints, {len(self.links)} links>"

    @property
    def _bare_links(self) -> list[str]:
        visible = self._description.visuals
        return [link for link in self.links if link in visible and link not in self._parts]

    @property
    def _periodic(self) -> tuple[int, ...]:
        """The joints after a whole turn of which every link is where it was."""
        followers = [self._description.leader_of(name) for name in self._description.joints]
        geared = {leader for leader, gain, _ in followers if gain != round(gain)}
        endless = np.isinf(self.lower) & np.isinf(self.upper)
        return tuple(k for k, name in enumerate(self.joints) if endless[k] and name not in geared)

    @property
    def _sampled_range(self) -> tuple[Floats, Floats]:
        """The limits, with one turn for a joint that has none."""
        lower = np.where(
            np.isinf(self.lower), np.minimum(self.upper - 2 * np.pi, -np.pi), self.lower
        )
        return lower, np.where(np.isinf(self.upper), lower + 2 * np.pi, self.upper)

    def _rate_limits(self, key: str) -> Floats:
        """max_velocity, max_acceleration, max_jerk or max_effort of each joint; infinite where none
        is stated. A mimic joint's rates hold its leader back too.
        """
        return np.array([self._limits.value(name, key) for name in self.joints])

    def _rates_or_assumed(self, key: str) -> Floats:
        """A jerk that no file states gets the least that one does."""
        rates = self._rate_limits(key)
        return np.where(np.isinf(rates), rates.min() if key == "max_jerk" else ASSUMED_RATE, rates)

    def _default_rates(self, key: str) -> Floats:
        """Those of a trajectory that is given none: after joint_limits.yaml's default factor."""
        return self._default_scaling.get(key, 1.0) * self._rates_or_assumed(key)

    def _range(self, name: str) -> tuple[float, float]:
        """Of any joint that can move, without its soft limits."""
        return self._limits.range(name, soft=False)

    def _held(self, name: str, given: float) -> float:
        key = ("hold", name)
        if driven(self._description, name, key) in self.joints:
            raise InputError(
                f"{name!r} moves, so it cannot be held; choose what moves with group or joints", key
            )
        try:
            return self._within(name, float(finite_array(given, name, 0)), key, past_soft=True)
        except InputError as error:
            raise InputError(error.cause, key) from None

    def _within(self, name: str, value: float, key: Key, past_soft: bool = False) -> float:
        """The value, if it is within the joint's limits; with `past_soft`, a little beyond a soft
        one will do."""
        turns = self._description.joints[name].kind != "prismatic"
        if (
            name in self.joints
            and self.lower[at := self.joints.index(name)] <= value <= self.upper[at]
        ):
            return value
        margin = past_soft * (_PAST_SOFT_TURN if turns else _PAST_SOFT_SLIDE)
        for soft in (False, True):
            (lower, upper), slack = self._limits.range(name, soft), ROUNDING + soft * margin
            if lower - slack <= value <= upper + slack:
                continue
            cause = f"{name} is {value:.7g}, outside its limits of {lower:.7g} to {upper:.7g}"
            end = "min_position" if value < lower else "max_position"
            if (limit := self._limits.tightest(name, end, soft)) and limit.source != "<limit>":
                cause += f", set by {limit.source}"
            hint = " (angles are in radians)" if turns and abs(value) > 2 * math.pi else ""
            raise InputError(cause + hint, key)
        return value

    def _known_link(self, link: str, key: Key) -> str:
        if link not in self.links:
            raise InputError(
                f"there is no link named {link!r}; {suggestion(str(link), self.links)}", key
            )
        return link

    def _link_or_tool(self, link: str | None, key: Key) -> str:
        """The link if one is named, and else the tool."""
        if not (link := link or self.tool):
            raise InputError("this needs the robot's tool; name that link, as in tool: hand", key)
        return self._known_link(link, key)

    def _aimed(self, pose: Pose, key: Key) -> Pose:
        """The pose of a link that the robot has: its own, or else the tool."""
        if (link := self._link_or_tool(pose.link, (*key, "link"))) != pose.link:
            pose = copy.copy(pose)
            pose.link = link
        return pose

    def _checked_attached(self, given: Iterable[Attached]) -> tuple[Attached, ...]:
        attached = _listed(given, "attached")
        for index, each in enumerate(attached):
            if not isinstance(each, Attached):
                raise InputError(
                    "attached holds gcsplan.Attached(link, obstacle)", ("attached", index)
                )
            self._known_link(each.link, ("attached", index, "link"))
        return attached


def _xml(given: str | bytes, key: str) -> str:
    text = given.decode(errors="replace") if isinstance(given, bytes) else given
    if not isinstance(text, str) or "<" not in text:
        raise InputError(f"{key} must be XML text; for a file's name, use Robot(…)", (key,))
    return text


def _path(given: object, key: str) -> Path:
    if isinstance(given, str) and given.lstrip().startswith("<"):
        raise InputError(f"{key} must name a file; for XML text, use Robot.from_string", (key,))
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{key} must name a file or folder, not be a {type(given).__name__}", (key,)
        )
    return Path(os.path.abspath(given))


def _mapping(given: Mapping[str, Any] | None, key: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{key} must map names to values", (key,))
    return given or {}


def _listed(given: Any, key: str) -> tuple[Any, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key} must be a list", (key,))
    return tuple(given)


def _pairs(given: Any, key: str) -> tuple[tuple[str, str], ...]:
    pairs = []
    for index, each in enumerate(_listed(given, key)):
        if len(names := _listed(each, key)) != 2:
            raise InputError(f"{key} lists pairs of names, as in [finger, table]", (key, index))
        pairs.append((str(names[0]), str(names[1])))
    return tuple(pairs)
