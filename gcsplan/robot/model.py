"""A robot as the planner takes it: what moves, within which limits, and with what shape."""

import copy
import functools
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
from gcsplan.robot.formats.description import MOVING_TYPES, Description
from gcsplan.robot.formats.joint_limits import read_joint_limits
from gcsplan.robot.formats.srdf import Srdf, read_srdf
from gcsplan.robot.formats.urdf import read_urdf
from gcsplan.robot.formats.xml_files import parsed, robot_source
from gcsplan.robot.kinematics import Kinematics
from gcsplan.robot.pose import Pose
from gcsplan.robot.shapes import link_parts

# Radians or metres by which a sensor's reading, or π typed short, may pass a joint's limit.
ROUNDING = 2e-5
# A joint's top speed or acceleration where no file states one; MoveIt assumes the same.
ASSUMED_RATE = 1.0


class Robot:
    """An arm from a URDF or xacro file. The arguments are the keys of `robot` (docs/arms.md).

    `joints` names what moves, with `lower` and `upper` limits that are infinite for a continuous
    joint. `links` names every link, and `tool` the one that works, if it was given.
    """

    def __init__(
        self,
        urdf: FilePath,
        srdf: FilePath | None = None,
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
    ) -> None:
        self.urdf = _path(urdf, "urdf")
        self.srdf = None if srdf is None else _path(srdf, "srdf")
        self.limits = None if limits is None else _path(limits, "limits")
        self.packages = {
            name: _path(at, "packages") for name, at in _mapping(packages, "packages").items()
        }
        self.arguments = {
            name: str(value).lower() if isinstance(value, bool) else str(value)
            for name, value in _mapping(arguments, "arguments").items()
        }
        self._description, self._stated_srdf = _described(
            *(
                (at, *robot_source(at, self.arguments, self.packages))
                for at in (self.urdf, self.srdf)
                if at is not None
            )
        )
        self.links = tuple(self._description.collisions)
        self.tool = None if tool is None else self._known_link(tool, ("tool",))
        self._parts = {
            link: link_parts(link, geometries, self.urdf, self.packages)
            for link, geometries in self._description.collisions.items()
            if geometries
        }
        if not self._parts:
            cause = "no link has a <collision>, so nothing could be kept clear"
            raise InputError(cause, file=str(self.urdf))
        self._narrowed, self._default_scaling = (
            read_joint_limits(self.limits) if self.limits else ({}, {})
        )
        self._configure(group, joints, hold, attached, allow, forbid)
        if bare := [link for link in self._bare_links if self._kinematics.links[link][0]]:
            risk = "these links have a <visual> but no <collision>, so they may hit anything"
            warnings.warn(f"{self.urdf}: {risk}: {', '.join(bare)}", stacklevel=2)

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
        self.joints = self._moving(group, joints)
        stated.enforce(len(self.joints), stated.MAX_DIMENSION, "moving joints")
        self.lower, self.upper = np.array([self._range(name) for name in self.joints]).T.copy()
        self._given_hold = {
            name: self._held(name, at) for name, at in _mapping(hold, "hold").items()
        }
        self._sensed = dict(sensed or {})
        self.hold = self._sensed | self._given_hold
        self.attached = self._checked_attached(attached)
        self._resting = {
            name: self.hold.get(name, float(np.clip(0.0, *self._range(name))))
            for name, joint in self._description.joints.items()
            if joint.kind in MOVING_TYPES and joint.mimic is None and name not in self.joints
        }
        self._kinematics = Kinematics(self._description, self.joints, self._resting)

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
        return robot

    def pose(self, q: ArrayLike, link: str | None = None) -> Pose:
        """Where the link, by default the tool, is when the `joints` have the values `q`."""
        values = finite_array(q, "q", 1)
        if len(values) != len(self.joints):
            raise InputError(
                f"q has {len(values)} values, but {len(self.joints)} joints move", ("q",)
            )
        kinematics, link = self._kinematics, self._link_or_tool(link, ("link",))
        matrix = kinematics.link_pose(kinematics.frames(values), link)
        return Pose(link, matrix[:3, 3], quaternion_of(matrix[:3, :3]))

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
        if key == "max_effort":
            known = self._description.joints
            return np.array([known[name].effort or math.inf for name in self.joints])
        rates = dict.fromkeys(self.joints, math.inf)
        for name, joint in self._description.joints.items():
            leader, gain, _ = self._description.leader_of(name)
            own = self._narrowed.get(name, {}).get(
                key, joint.velocity if key == "max_velocity" else None
            )
            if leader in rates and own and gain and joint.kind in MOVING_TYPES:
                rates[leader] = min(rates[leader], own / abs(gain))
        return np.array(list(rates.values()))

    def _rates_or_assumed(self, key: str) -> Floats:
        rates = self._rate_limits(key)
        return np.where(np.isinf(rates), ASSUMED_RATE, rates)

    def _range(self, name: str) -> tuple[float, float]:
        joint, narrowed = self._description.joints[name], self._narrowed.get(name, {})
        lower = max(joint.lower, narrowed.get("min_position", -math.inf))
        upper = min(joint.upper, narrowed.get("max_position", math.inf))
        if lower > upper:
            raise InputError(f"these limits leave {name!r} no position", file=str(self.limits))
        return lower, upper

    def _moving(self, group: str | None, joints: Iterable[str] | None) -> tuple[str, ...]:
        known, key = self._description.joints, "group" if joints is None else "joints"
        if group is not None and joints is not None:
            raise InputError("give either group or joints", ("joints",))
        if joints is not None:
            names = [
                self._driven(name, ("joints", at)) for at, name in enumerate(_listed(joints, key))
            ]
            if len(set(names)) < len(names):
                raise InputError("a joint is named twice", (key,))
        elif group is None:
            names = list(self._description.file_order)
        elif group in self._srdf.groups:
            names = [name for name in self._srdf.groups[group] if name not in self._srdf.passive]
        else:
            advice = (
                suggestion(str(group), self._srdf.groups)
                if self._srdf.groups
                else "groups come from an srdf"
            )
            raise InputError(f"there is no group named {group!r}; {advice}", (key,))
        for name in names:
            kind = (
                known[name].kind if name in known else self._srdf.virtual_joints.get(name, ("",))[0]
            )
            if kind in ("planar", "floating"):
                raise InputError(
                    f"the joint {name!r} is {kind}, which is not supported; leave it out with "
                    "group or joints, or write it as prismatic and revolute joints",
                    (key,),
                )
        moving = [name for name in names if name in known and known[name].kind in MOVING_TYPES]
        if not (moving := [name for name in moving if known[name].mimic is None]):
            raise InputError("no joint moves", (key,))
        return tuple(moving)

    def _driven(self, name: object, key: Key) -> str:
        """The name, if it is of a joint that takes a value of its own."""
        tree = self._description
        if (joint := tree.joints.get(str(name))) is None:
            advice = suggestion(str(name), tree.joints)
            raise InputError(f"there is no joint named {name!r}; {advice}", key)
        if joint.mimic is not None:
            leader = tree.leader_of(joint.name)[0]
            raise InputError(f"{name!r} is a mimic joint; name {leader!r}", key)
        if joint.kind not in MOVING_TYPES:
            raise InputError(f"the joint {name!r} is {joint.kind}, so it takes no value", key)
        return joint.name

    def _held(self, name: str, given: float) -> float:
        key = ("hold", name)
        if self._driven(name, key) in self.joints:
            raise InputError(
                f"{name!r} moves, so it cannot be held; choose what moves with group or joints", key
            )
        try:
            return self._within(name, float(finite_array(given, name, 0)), key)
        except InputError as error:
            raise InputError(error.cause, key) from None

    def _within(self, name: str, value: float, key: Key) -> float:
        lower, upper = self._range(name)
        if not lower - ROUNDING <= value <= upper + ROUNDING:
            turns = self._description.joints[name].kind != "prismatic"
            hint = " (angles are in radians)" if turns and abs(value) > 2 * math.pi else ""
            raise InputError(
                f"{name} is {value:.7g}, outside its limits of {lower:.7g} to {upper:.7g}{hint}",
                key,
            )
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


@functools.lru_cache(maxsize=8)
def _described(*files: tuple[Path, bytes, bool]) -> tuple[Description, Srdf]:
    """From the text of a URDF, and of its SRDF if it has one."""
    tops = [parsed(source, path, has_lines) for path, source, has_lines in files]
    urdf = read_urdf(tops[0])
    return urdf, read_srdf(tops[1], urdf) if tops[1:] else Srdf()


def _path(given: FilePath, key: str) -> Path:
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
