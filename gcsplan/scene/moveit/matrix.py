"""A scene's allowed collision matrix, as the `allow` and `forbid` of a Robot."""

from collections.abc import Sequence

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.robot.model import Robot
from gcsplan.scene.moveit.frames import Situation
from gcsplan.scene.moveit.messages import fields_of, paired, warn
from gcsplan.scene.node import Node

Pair = tuple[str, str]


def read_matrix(
    node: Node | None, situation: Situation, ends: Sequence[Floats]
) -> tuple[list[Pair], list[Pair]]:
    """The pairs that it lets touch beyond the SRDF's, and those that it has checked all the same.

    `ends` are joint values at which the request has the robot stand.
    """
    robot = situation.robot
    if node is None or not (verdicts := _verdicts(node, situation)):
        return [], []
    exempt = set(robot._srdf.exempt)
    allowed = [pair for pair, may in verdicts.items() if may and frozenset(pair) not in exempt]
    if "srdf" not in robot._files.sources:
        from gcsplan.freespace.collision.exemptions import default_exemptions

        exempt |= default_exemptions(robot).keys()
    refused = [pair for pair, may in verdicts.items() if not may]
    overruled = [pair for pair in refused if frozenset(pair) in exempt]
    # MoveIt found its own ends free, so there it had other shapes for these links than we have.
    if touching := [pair for pair in overruled if _touch(robot, pair, ends)]:
        listed = ", ".join(" and ".join(pair) for pair in touching)
        warn(
            node,
            f"the matrix forbids {listed} to touch, but they do at the start or the goal, and the "
            "robot's own files let them; they are not checked unless the robot's forbid lists them",
        )
    # A link whose collisions the SRDF disables by default is exempt from objects too.
    overruled += [
        (link, other)
        for link, other in refused
        if link in robot._srdf.touch_all and other not in robot.links
    ]
    return allowed, [pair for pair in overruled if pair not in touching]


def _verdicts(node: Node, situation: Situation) -> dict[Pair, bool]:
    """Whether each pair may touch, of those that hold a link or a load and that it speaks of."""
    fields = fields_of(node, "AllowedCollisionMatrix")
    rows, stated = paired(fields, "entry_names", "entry_values"), {}
    for name, row in rows.items():
        cells = (row.fields(("enabled",))["enabled"] if row.is_mapping else row).booleans()
        if len(cells) != len(rows):
            raise row.error(f"this row has {len(cells)} entries, but there are {len(rows)} names")
        stated[name] = dict(zip(rows, cells, strict=True))
    listed = paired(fields, "default_entry_names", "default_entry_values")
    defaults = {name: value.boolean() for name, value in listed.items()}
    own = list(dict.fromkeys([*situation.robot._parts, *situation.loads]))
    names, verdicts = list(dict.fromkeys([*own, *situation.world])), {}
    for index, one in enumerate(own):
        for other in names[index + 1 :]:
            if one in stated and other in stated:
                verdicts[one, other] = stated[one][other] and stated[other][one]
            elif one in defaults or other in defaults:
                verdicts[one, other] = defaults.get(one, True) and defaults.get(other, True)
    return verdicts


def _touch(robot: Robot, links: Pair, postures: Sequence[Floats]) -> bool:
    """Whether two links collide at any of these joint values."""
    from gcsplan.freespace.collision.arm import Arm, bodies_of
    from gcsplan.freespace.collision.postures import examined

    bodies = [body for body in bodies_of(robot, ()) if body.name in links]
    arm = Arm(robot, bodies, (), 0.0)
    return any(examined(arm, values, Deadline())[1] for values in postures)
