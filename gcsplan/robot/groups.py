"""Which of a robot's joints move: those listed, an SRDF's group, or else all that can."""

from collections.abc import Iterator, Sequence

from gcsplan.errors import InputError, Key, suggestion
from gcsplan.robot.formats.description import MOVING_TYPES, Description
from gcsplan.robot.formats.srdf import Srdf


def moving_joints(
    tree: Description, srdf: Srdf, group: str | None, joints: Sequence[object] | None
) -> tuple[str, ...]:
    known, key = tree.joints, "group" if joints is None else "joints"
    if group is not None and joints is not None:
        raise InputError("give either group or joints", ("joints",))
    if joints is not None:
        names = [driven(tree, name, ("joints", at)) for at, name in enumerate(joints)]
        if len(set(names)) < len(names):
            raise InputError("a joint is named twice", (key,))
    elif group is None:
        names = list(tree.file_order)
    elif group in srdf.groups:
        names = [name for name in srdf.groups[group] if name not in srdf.passive]
    else:
        advice = suggestion(str(group), srdf.groups) if srdf.groups else "groups come from an srdf"
        raise InputError(f"there is no group named {group!r}; {advice}", (key,))
    for name in names:
        kind = known[name].kind if name in known else srdf.virtual_joints[name][0]
        if kind in ("planar", "floating", "ball"):
            raise InputError(
                f"the joint {name!r} is {kind}, which is not supported; leave it out with "
                "group or joints, or write it as prismatic and revolute joints",
                (key,),
            )
    moving = [name for name in names if name in known and known[name].kind in MOVING_TYPES]
    if not (moving := [name for name in moving if known[name].mimic is None]):
        lacking = ", ".join(srdf.lacking.get(group or "", ())[:12])
        raise InputError("no joint moves" + f"; the robot has no {lacking}" * bool(lacking), (key,))
    for name, cause in tree.bound.items():
        if name in known and tree.leader_of(name)[0] in moving:
            cause = f"the joint {name!r} is bound by {cause}; that is not supported"
            raise InputError(f"{cause}, so leave it out with joints", (key,))
    return tuple(moving)


def driven(tree: Description, name: object, key: Key) -> str:
    """The name, if it is of a joint that takes a value of its own."""
    if (joint := tree.joints.get(str(name))) is None:
        advice = suggestion(str(name), tree.joints)
        raise InputError(f"there is no joint named {name!r}; {advice}", key)
    if joint.mimic is not None:
        raise InputError(f"{name!r} is a mimic joint; name {tree.leader_of(joint.name)[0]!r}", key)
    if joint.kind not in MOVING_TYPES:
        raise InputError(f"the joint {name!r} is {joint.kind}, so it takes no value", key)
    return joint.name


def surprises(
    tree: Description, srdf: Srdf, group: str | None, moving: Sequence[str]
) -> Iterator[str]:
    """Warnings where these joints are not what the SRDF's author or a user of MoveIt expects."""
    if passive := [name for name in moving if name in srdf.passive]:
        yield f"the passive joints {', '.join(passive)} move; leave them out with group or joints"
    if group is None:
        return
    if lacking := srdf.lacking[group]:
        yield f"the group {group!r} names {', '.join(lacking[:12])}, which the robot lacks"
    if (theirs := [name for name in _depth_first(tree) if name in moving]) != list(moving):
        yield (
            f"a list of values for the group {group!r} is in the order {', '.join(moving)}, "
            f"whereas MoveIt's order is {', '.join(theirs)}"
        )


def _depth_first(tree: Description) -> Iterator[str]:
    """MoveIt numbers joints from the root outwards, and urdfdom sorts branches by name."""
    below: dict[str, list[str]] = {link: [] for link in tree.collisions}
    for name in sorted(tree.joints, reverse=True):
        below[tree.joints[name].parent].append(name)
    waiting = below[tree.root]
    while waiting:
        yield (name := waiting.pop())
        waiting += below[tree.joints[name].child]
