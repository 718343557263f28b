"""An SRDF's groups, named states, and the pairs of links that may touch.

Names that the URDF lacks are passed over, as MoveIt does, since one SRDF often serves variants.
"""

import itertools
from dataclasses import dataclass, field

from gcsplan.robot.formats.description import Description
from gcsplan.robot.formats.xml_files import Element

Pair = frozenset[str]


@dataclass(frozen=True, eq=False)
class Srdf:
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of joints
    # For each name, the states of the groups that have one of that name.
    states: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    exempt: frozenset[Pair] = frozenset()
    virtual_joints: dict[str, tuple[str, str]] = field(default_factory=dict)  # type, outer frame
    passive: frozenset[str] = frozenset()


def read_srdf(top: Element, tree: Description) -> Srdf:
    if top.children("link") and not top.children("group"):
        raise top.error("this is a URDF, where an SRDF was expected")
    elements = {group.text("name"): group for group in top.children("group")}
    states: dict[str, dict[str, dict[str, float]]] = {}
    for state in top.children("group_state"):
        states.setdefault(state.text("name"), {})[state.text("group", "")] = {
            joint.text("name"): joint.number("value")
            for joint in state.children("joint")
            if len(joint.text("value").split()) == 1  # a floating base has seven
        }

    def pairs(tag: str) -> set[Pair]:
        return {frozenset((each.text("link1"), each.text("link2"))) for each in top.children(tag)}

    loners = [each.text("link") for each in top.children("disable_default_collisions")]
    exempt = set(map(frozenset, itertools.product(loners, tree.collisions)))
    exempt = (exempt - pairs("enable_collisions")) | pairs("disable_collisions")
    return Srdf(
        {name: tuple(dict.fromkeys(_joints(name, elements, tree, ()))) for name in elements},
        states,
        frozenset(pair for pair in exempt if len(pair) == 2 and pair <= tree.collisions.keys()),
        {
            joint.text("name"): (joint.text("type", "fixed"), joint.text("parent_frame", ""))
            for joint in top.children("virtual_joint")
        },
        frozenset(each.text("name") for each in top.children("passive_joint")),
    )


def _joints(
    name: str, groups: dict[str, Element], tree: Description, outer: tuple[str, ...]
) -> list[str]:
    """A link stands for the joint above it."""
    above, found = {joint.child: joint for joint in tree.joints.values()}, []
    if name in outer:
        raise groups[name].error("this group is a part of itself")
    for part in groups[name].children():
        if part.tag == "joint":
            found.append(part.text("name"))
        elif part.tag == "link" and part.text("name") in above:
            found.append(above[part.text("name")].name)
        elif part.tag == "group" and part.text("name") in groups:
            found += _joints(part.text("name"), groups, tree, (*outer, name))
        elif part.tag == "chain":
            ways: list[list[str]] = []
            for link in (part.text("base_link"), part.text("tip_link")):
                ways.append([])
                while link in above:
                    ways[-1].append(above[link].name)
                    link = above[link].parent
            base, tip = ways
            if part.text("base_link") in tree.collisions:
                found += [
                    each for each in (*base, *reversed(tip)) if (each in base) != (each in tip)
                ]
    return found
