"""Where the robot stands, and where each frame that a header may name lies."""

import difflib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import suggestion
from gcsplan.robot.formats.description import MOVING_TYPES
from gcsplan.robot.kinematics import Kinematics
from gcsplan.robot.model import Robot
from gcsplan.scene.moveit.messages import (
    Fields,
    fields_of,
    frame_of,
    is_same_pose,
    paired,
    pose,
    text_of,
    warn,
)
from gcsplan.scene.moveit.shapes import Thing
from gcsplan.scene.node import Node

_MISSPELT = 0.85  # difflib's likeness of two names


@dataclass(frozen=True, eq=False)
class Load:
    """An attached object, with its pose in the frame of its `link`, and the message it came in."""

    link: str
    thing: Thing
    touch: tuple[str, ...]
    mass: float
    node: Node


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame at the 4 by 4 `offset` in that of a `link`, or with none in the planning frame."""

    link: str | None
    offset: Floats


@dataclass(eq=False)
class Situation:
    """MoveIt's planning scene as the messages so far have left it.

    Poses are 4 by 4, in the planning frame: that of the root link, unless a planar or floating
    virtual joint puts the root at `base`. `joints` holds each value's node, for errors.
    """

    robot: Robot
    joints: dict[str, Node] = field(default_factory=dict)
    base: Floats = field(default_factory=lambda: np.eye(4))
    fixed: dict[str, Floats] = field(default_factory=dict)
    world: dict[str, Thing] = field(default_factory=dict)
    loads: dict[str, Load] = field(default_factory=dict)

    def __post_init__(self) -> None:
        mounts = self.robot._srdf.virtual_joints.values()
        mobile = [frame.lstrip("/") for kind, frame in mounts if kind != "fixed"]
        self._planning_names = {"", *mobile}
        # MoveIt has these from TF. Unless the scene places them, they are the planning frame.
        self._assumed_names = set() if mobile else {"world", *(f.lstrip("/") for _, f in mounts)}

    def add_fixed_frames(self, transforms: list[Node]) -> None:
        """MoveIt names the frame in the header, and the planning frame as the child."""
        named = []
        for node in transforms:
            fields = fields_of(node, "TransformStamped")
            name, child = frame_of(fields), text_of(fields, "child_frame_id").lstrip("/")
            named.append((name, child, fields["transform"]))
            if name in ("", child) and child not in self.robot.links:
                self._planning_names.add(child)
        # `world` may be placed by one entry, and be the child of another.
        named.sort(key=lambda entry: entry[0] not in self._assumed_names)
        for name, child, node in named:
            outer = self.find(child)
            if outer is None or self.moves(outer):
                raise node.error(
                    f"child_frame_id is {child!r}, but MoveIt wants the planning frame there, "
                    "and the frame that is placed in the header"
                )
            place = self.pose_of(outer) @ pose(node)
            if name in self._planning_names or name in self.robot.links:
                if not is_same_pose(place, self.pose_of(self.known(name, node))):
                    raise node.error(f"the robot's frame {name or child!r} cannot be moved")
            else:
                self.fixed[name] = place

    def set_joints(self, state: Fields) -> None:
        """Take over the joint values of a RobotState, those of the virtual joint too."""
        tree = self.robot._description
        values = paired(fields_of(state.get("joint_state"), "JointState"), "name", "position")
        unnamed = [name for name in self._driven if name not in values]
        for name, node in values.items():
            if name in tree.joints:
                self.joints[name] = node
            elif name.rpartition("/")[0] in (*tree.joints, *self.robot._srdf.virtual_joints):
                if node.number() != name.endswith("/rot_w"):
                    raise node.error(f"{name} is not read; give it in multi_dof_joint_state")
            elif near := difflib.get_close_matches(name, unnamed, 1, _MISSPELT):
                warn(node, f"there is no joint {name!r}, and no value for {near[0]!r}")
        many = fields_of(state.get("multi_dof_joint_state"), "MultiDOFJointState")
        mounts = self.robot._srdf.virtual_joints
        transforms = paired(many, "joint_names", "transforms")
        outer = [name for name in transforms if name not in tree.joints]
        mount = next((name for name in outer if name in mounts or not mounts), None)
        for name, node in transforms.items():
            if name == mount:
                self._set_base(pose(node), frame_of(many), node)
            elif not is_same_pose(pose(node)):
                raise node.error(
                    f"the joint {name!r} can be held only at its origin; only the SRDF's virtual "
                    "joint places the robot"
                )

    def _set_base(self, place: Floats, frame_name: str, node: Node) -> None:
        if frame_name in self.fixed and not is_same_pose(self.fixed[frame_name]):
            raise node.error(f"give the base's pose in the planning frame, not in {frame_name!r}")
        if self.find(frame_name) is None and not self.robot._srdf.virtual_joints:
            self._planning_names.add(frame_name)  # with no SRDF, only this header names it
        self.known(frame_name, node)
        self.base = place

    def find(self, name: str) -> Frame | None:
        """In MoveIt's order: a link, a load, an object, each with subframes, or a fixed frame."""
        if name in self.robot.links:
            return Frame(name, np.eye(4))
        owner, _, subframe = name.rpartition("/")
        for key, part in ((name, None), (owner, subframe)):
            load = self.loads.get(key)
            thing = load.thing if load else self.world.get(key)
            if key and thing and (part is None or part in thing.subframes):
                offset = thing.pose if part is None else thing.pose @ thing.subframes[part]
                return Frame(load.link if load else None, offset)
        if name in self.fixed:
            return Frame(None, self.fixed[name])
        is_planning_frame = name in self._planning_names or name in self._assumed_names
        return Frame(None, np.eye(4)) if is_planning_frame else None

    def known(self, name: str, node: Node) -> Frame:
        """As `find`, or else an error at the node."""
        if (frame := self.find(name)) is None:
            names = {*self._planning_names, *self._assumed_names, *self.fixed, *self.world}
            advice = suggestion(name, [*sorted(filter(None, names)), *self.robot.links])
            raise node.error(f"the frame {name!r} is not known; {advice}")
        return frame

    def header_frame(self, fields: Fields) -> Frame:
        if "header" not in fields:
            return Frame(None, np.eye(4))
        return self.known(frame_of(fields), fields["header"])

    def moves(self, frame: Frame) -> bool:
        """Whether the joints that are planned for move it."""
        return frame.link is not None and self.robot._kinematics.links[frame.link][0] != 0

    def pose_of(self, frame: Frame) -> Floats:
        """In the planning frame, at the present joint values."""
        if frame.link is None:
            return frame.offset
        if frame.link == self.robot._description.root:
            return self.base @ frame.offset
        poses = self._kinematics.frames(np.array([self.value(name) for name in self._driven]))
        return self.base @ self._kinematics.link_pose(poses, frame.link) @ frame.offset

    def value(self, joint: str) -> float:
        """A joint that no state gave is where it is held, or at 0, or else mid-range."""
        if joint in self.joints:
            return self.joints[joint].number()
        lower, upper = self.robot._range(joint)
        return self.robot._resting.get(joint, 0.0 if lower <= 0 <= upper else (lower + upper) / 2)

    def held_values(self) -> dict[str, float]:
        """What the states say of the joints that do not move."""
        still = (name for name in self._driven if name not in self.robot.joints)
        return {name: self.value(name) for name in still if name in self.joints}

    @cached_property
    def _driven(self) -> list[str]:
        joints = self.robot._description.joints.values()
        return [each.name for each in joints if each.kind in MOVING_TYPES and not each.mimic]

    @cached_property
    def _kinematics(self) -> Kinematics:
        return Kinematics(self.robot._description, self._driven, {})
