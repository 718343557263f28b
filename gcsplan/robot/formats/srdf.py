"""An SRDF's groups, named states, and the pairs of links that may touch.

One SRDF often serves several variants of a robot, so a name that the URDF lacks is passed over, as
in MoveIt. Where that changes what moves or what is checked, a warning says so.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from gcsplan.errors import suggestion
from gcsplan.limits import MAX_NESTING, enforce
from gcsplan.robot.formats.description import Description
from gcsplan.robot.formats.sizes import MAX_GROUP_MEMBERS
from gcsplan.robot.formats.vocabulary import check_words, vocabulary
from gcsplan.robot.formats.xml_files import Element

Pair = frozenset[str]

_VOCABULARY = vocabulary(
    robot=(
        "| name",
        "group group_state virtual_joint passive_joint disable_collisions enable_collisions"
        " disable_default_collisions | end_effector joint_property link_sphere_approximation"
        " gripper rotor_params specificities",
    ),
    group=("name", "joint link chain group | passive_joint"),
    group_state=("name group", "joint"),
    disable_collisions=("link1 link2 | reason", ""),
    enable_collisions=("link1 link2 | reason", ""),
)


@dataclass(frozen=True, eq=False)
class Srdf:
    """What a robot's parts mean, beside its Description."""

    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of joints
    # For each name, the states of the groups that have one of that name.
    states: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    exempt: frozenset[Pair] = frozenset()
    touch_all: frozenset[str] = frozenset()  # links that may also touch every obstacle and load
    virtual_joints: dict[str, tuple[str, str]] = field(default_factory=dict)  # type, outer frame
    passive: frozenset[str] = frozenset()
    lacking: dict[str, tuple[str, ...]] = field(default_factory=dict)  # each group's unknown names
    notes: tuple[str, ...] = ()  # warnings about the file


def read_srdf(top: Element, tree: Description) -> Srdf:
    if top.children("link") and not top.children("group"):
        raise top.error("this is a URDF, where an SRDF was expected")
    notes, links = check_words(top, _VOCABULARY), tree.collisions.keys()
    virtual_joints = {}
    for joint in top.children("virtual_joint"):
        frame, child = joint.text("parent_frame", ""), joint.text("child_link", tree.root)
        if tree.root in (child, frame) or child not in links:
            virtual_joints[joint.text("name")] = joint.text("type", "fixed").lower(), frame
        else:
            notes.append(joint.note(f"{child!r} is not the root link, so this is passed over"))
    groups = _Groups(top, tree, {*tree.joints, *virtual_joints})
    states: dict[str, dict[str, dict[str, float]]] = {}
    for state in top.children("group_state"):
        states.setdefault(state.text("name"), {})[state.text("group", "")] = {
            joint.text("name"): joint.number("value")
            for joint in state.children("joint")
            if len(joint.text("value").split()) == 1  # a floating base has seven
        }
    disabled, enabled = _pairs(top, "disable_collisions"), _pairs(top, "enable_collisions")
    loners = {each.text("link") for each in top.children("disable_default_collisions")}
    shaped = [link for link in links if tree.collisions[link]]
    by_default = {frozenset((one, other)) for one in loners & {*shaped} for other in shaped}
    known = {pair for pair in disabled if pair <= links}
    passive = frozenset(each.text("name") for each in top.children("passive_joint"))

    joints = {*passive, *(name for each in states.values() for at in each.values() for name in at)}
    grouped = {name for each in groups.joints.values() for name in each}
    if not (known or loners & links or (joints | grouped) & tree.joints.keys()):
        lacking = {name for each in groups.lacking.values() for name in each}
        if strangers := joints.union(lacking, loners, *disabled) - {*links, *virtual_joints}:
            advice = suggestion(first := min(strangers), [*links, *tree.joints])
            cause = f"this SRDF is not for the robot {tree.name!r}, which has no {first!r}"
            raise top.error(f"{cause}; {advice}")
    elif disabled and not known:
        notes.append(top.note("no <disable_collisions> names two links of this robot"))
    for pair, element in enabled.items():
        if pair & loners & links and not pair <= links:
            stranger = min(pair - links)
            notes.append(element.note(f"there is no link {stranger!r}, so this is not checked"))
    return Srdf(
        groups.joints,
        states,
        frozenset(pair for pair in (by_default - enabled.keys()) | known if len(pair) == 2),
        frozenset(loners & links),
        virtual_joints,
        passive,
        groups.lacking,
        tuple(notes[:10]),
    )


def _pairs(top: Element, tag: str) -> dict[Pair, Element]:
    return {frozenset((each.text("link1"), each.text("link2"))): each for each in top.children(tag)}


class _Groups:
    """Each group's `joints`, in the order written, and the names in it that are `lacking`."""

    def __init__(self, top: Element, tree: Description, joints: set[str]) -> None:
        self._elements = {group.text("name"): group for group in top.children("group")}
        self._tree, self._known_joints = tree, joints
        self._above = {joint.child: joint for joint in tree.joints.values()}
        self._heights: dict[str, int] = {}
        self.joints: dict[str, tuple[str, ...]] = {}
        self.lacking: dict[str, tuple[str, ...]] = {}
        with top.locating():
            members = sum(1 + len(each.raw) for each in self._elements.values())
            enforce(members, MAX_GROUP_MEMBERS, "groups and members of groups")
        for name in self._elements:
            self._resolve(name, ())

    def _resolve(self, name: str, outer: tuple[str, ...]) -> None:
        element = self._elements[name]
        if name in outer:
            raise element.error("this group is a part of itself")
        if len(outer) + self._heights.get(name, 1) > MAX_NESTING:
            raise element.error(f"groups are nested deeper than the limit of {MAX_NESTING} levels")
        if name in self.joints:
            return
        joints: dict[str, None] = {}
        lacking: dict[str, None] = {}
        height = 1
        for part in element.children():
            if part.tag == "group" and (inner := part.text("name")) in self._elements:
                self._resolve(inner, (*outer, name))
                joints |= dict.fromkeys(self.joints[inner])
                lacking |= dict.fromkeys(self.lacking[inner][:10])
                height = max(height, self._heights[inner] + 1)
            elif strangers := self._strangers(part):
                lacking |= dict.fromkeys(strangers)
            else:
                joints |= dict.fromkeys(self._joints_of(part))
        self.joints[name], self.lacking[name] = tuple(joints), tuple(lacking)
        self._heights[name] = height

    def _strangers(self, part: Element) -> list[str]:
        if part.tag not in ("joint", "link", "chain", "group"):
            return []
        keys = ("base_link", "tip_link") if part.tag == "chain" else ("name",)
        known = {"joint": self._known_joints, "group": ()}.get(part.tag, self._tree.collisions)
        return [name for key in keys if (name := part.text(key)) not in known]

    def _joints_of(self, part: Element) -> list[str]:
        """A link stands for the joint above it, and a chain for those between its two links."""
        if part.tag == "joint":
            return [part.text("name")]
        if part.tag == "link":
            return [*self._up_from(part.text("name"))][:1]
        if part.tag == "chain":
            base, tip = ([*self._up_from(part.text(key))] for key in ("base_link", "tip_link"))
            shared = set(base) & set(tip)
            return [each for each in (*base, *reversed(tip)) if each not in shared]
        return []

    def _up_from(self, link: str) -> Iterator[str]:
        while joint := self._above.get(link):
            yield joint.name
            link = joint.parent
