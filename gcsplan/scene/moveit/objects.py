"""Collision objects, as they enter the world or are attached to a link."""

from dataclasses import replace

import numpy as np

from gcsplan.scene.moveit.frames import Frame, Load, Situation
from gcsplan.scene.moveit.messages import (
    Fields,
    entries,
    fields_of,
    frame_of,
    is_same_pose,
    number_of,
    paired,
    pose,
    text_of,
    warn,
)
from gcsplan.scene.moveit.shapes import Thing, shapes_in
from gcsplan.scene.node import Node

_OPERATIONS = ("add", "remove", "append", "move")  # in the order of their numbers
_NO_DIFF = "only objects that are added can be read; save the whole scene, not a diff"


def add_to_world(situation: Situation, node: Node) -> None:
    """Apply a CollisionObject."""
    fields = fields_of(node, "CollisionObject")
    name, operation = fields["id"].text(), _operation(fields)
    if operation not in ("add", "append"):
        raise fields["operation"].error(_NO_DIFF)
    thing = _thing(situation, fields)
    if not thing.shapes:
        raise node.error(f"the object {name!r} has no shapes; save the scene with its geometry")
    thing = replace(thing, pose=situation.pose_of(situation.header_frame(fields)) @ thing.pose)
    if (old := situation.world.get(name)) and operation == "append":
        thing = _appended(old, thing, fields)
    elif old:
        warn(fields["id"], f"{name!r} is added again, which replaces the earlier object of that id")
    situation.world[name] = thing


def attach(situation: Situation, node: Node, *, may_remove: bool) -> str:
    """Apply an AttachedCollisionObject, at the situation's joint values. Returns its id."""
    outer = fields_of(node, "AttachedCollisionObject")
    fields = fields_of(outer["object"], "CollisionObject")
    name, link, operation = fields["id"].text(), text_of(outer, "link_name"), _operation(fields)
    if operation == "remove" and may_remove:
        for key, load in list(situation.loads.items()):
            if key == name or (not name and link in ("", load.link)):
                del situation.loads[key]
        return name
    if operation not in ("add", "append"):
        raise fields["operation"].error(_NO_DIFF)
    outer.get("link_name", node).build(situation.robot._known_link, link, ())
    hand = situation.pose_of(Frame(link, np.eye(4)))
    thing, lying = _thing(situation, fields), situation.world.get(name)
    if not thing.shapes:
        if lying is None:
            raise outer["object"].error(
                f"this attached object has no shapes, and the world has no object {name!r}"
            )
        thing = lying.seen_from(hand)
    elif frame_of(fields) not in ("", link):
        frame = situation.pose_of(situation.header_frame(fields))
        thing = replace(thing, pose=frame @ thing.pose).seen_from(hand)
    if lying and not is_same_pose(lying.seen_from(hand).pose, thing.pose):
        warn(fields["id"], f"{name!r} is attached, so the object of that id has left the world")
    situation.world.pop(name, None)
    touch = tuple(each.text() for each in entries(outer, "touch_links"))
    mass = number_of(outer, "weight")
    if mass < 0:
        raise outer["weight"].error("the weight must not be negative")
    if (old := situation.loads.get(name)) and operation == "append":
        if old.link != link:
            raise outer["link_name"].error(f"{name!r} is attached to {old.link!r} already")
        thing, touch = _appended(old.thing, thing, fields), (*old.touch, *touch)
        mass = max(mass, old.mass)
    situation.loads[name] = Load(link, thing, touch, mass, node)
    return name


def _thing(situation: Situation, fields: Fields) -> Thing:
    """With its pose in the frame of its header."""
    shapes, place = shapes_in(fields, situation.robot.packages), pose(fields.get("pose"))
    listed = paired(fields, "subframe_names", "subframe_poses")
    subframes = {name: pose(node) for name, node in listed.items()}
    if len(shapes) == 1 and is_same_pose(place):
        # MoveIt makes a lone shape's pose the object's, which decides where its frames lie.
        ((shape, own),) = shapes
        return Thing(place @ own, [(shape, np.eye(4))], subframes)
    return Thing(place, shapes, subframes)


def _appended(old: Thing, new: Thing, fields: Fields) -> Thing:
    if not is_same_pose(old.pose, new.pose):
        warn(
            fields["operation"],
            "the appended shapes stand where this message puts them, but MoveIt gives the old "
            "shapes and the new one pose; give both messages the same pose",
        )
    return old.joined(new)


def _operation(fields: Fields) -> str:
    """It is a byte, which is printed as a number, as a character, or by its name."""
    if "operation" not in fields:
        return "add"
    word = fields["operation"].text()
    for number, operation in enumerate(_OPERATIONS):
        if word in (str(number), chr(number), repr(bytes([number]))):
            return operation
    return fields["operation"].choice(_OPERATIONS)
