"""Why an arm's plan failed: the postures that were tried as ghosts, and what is in their way."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.geometry import Point
from gcsplan.job.rejected import Rejected
from gcsplan.job.steps import Done
from gcsplan.robot.shapes import Part
from gcsplan.viewer.layers.obstacles import obstacles_layer
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model import style
from gcsplan.viewer.model.arm_shapes import solid_marks
from gcsplan.viewer.model.cell_history import CellHistory
from gcsplan.viewer.model.cell_space import CellSpace, motion_of
from gcsplan.viewer.model.drawing import Entry, Label, Layer, Mark, recolored
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.style import darker, faded

_MOST_GHOSTS = 5
_APART = 0.04  # of the frame: how far some joint of a ghost is from where it is in each other one


def rejections(situation: Situation) -> tuple[Rejected, ...]:
    """Those that the plan keeps. With none, and no motion, an end that collides."""
    if situation.rejected or situation.has_motion:
        return tuple(each for each in situation.rejected if len(each.point))
    history = situation.derived(CellHistory)
    for end in situation.ends:
        if isinstance(end, Point):
            arm = history.handling.arm(history.periods[0].state)
            if collision := examined(arm, end.center, Deadline())[1]:
                return (Rejected(end.center, tuple(map(arm.name_of, collision.owners))),)
    return ()


def red_at_the_start(situation: Situation) -> set[str]:
    """The bodies that collide where the arm itself is drawn, which needs no ghost."""
    found = situation.derived(rejections)
    return {name for each in found if _is_drawn(each, situation) for name in each.bodies}


def rejected_layer(situation: Situation, space: CellSpace) -> Layer:
    """The first ghost is the one that the message speaks of, and the clearest."""
    found, history = situation.derived(rejections), situation.derived(CellHistory)
    marks: list[Mark] = []
    anchors: dict[str, Floats] = {}
    ghosts = _distinct([each for each in found if not _is_drawn(each, situation)], space)
    obstacles, loads = _named(history), {each.name for each in history.objects}
    for rejected in found:
        placed, has_ghost = _placed(rejected, situation), any(each is rejected for each in ghosts)
        # A body that the message counts is marked, even if its ghost would be one too many.
        red = {name for name in rejected.bodies if has_ghost or name not in anchors}
        middles = {name: _middle(parts) for name, parts in placed if name in red}
        near = next(iter(middles.values()), space.points(rejected.point))
        middles |= {name: near.clip(o.lower, o.upper) for name, o in obstacles if name in red}
        anchors = middles | anchors
        strength = 1.0 if rejected is found[0] else 0.5
        for name, parts in () if _is_drawn(rejected, situation) else placed:
            if name in red:
                fill = faded(style.RED, strength)
                marks += solid_marks(parts, fill, darker(fill))
            elif has_ghost:
                color = style.ORANGE if name in loads else style.SLATE
                marks += solid_marks(parts, faded(color, 0.16 * strength), faded(color, strength))
    if hit_obstacles := [each for name, each in obstacles if name in anchors]:
        layer = obstacles_layer(space.holding(hit_obstacles), space.of_room)
        marks += [recolored(mark, faded(style.RED, 0.2), style.RED) for mark in layer.marks]
    legend = [Entry("patch", faded(style.SLATE, 0.3), "rejected")] * bool(ghosts)
    if names := " and ".join(map(printable, found[0].bodies)):
        legend.append(Entry("patch", style.RED, f"colliding: {names}"))
    labels = tuple(
        Label(printable(name), point[None], style.RED, 11.5, margin=14, boxed=True)
        for name, point in anchors.items()
    )
    return Layer(tuple(marks), tuple(legend), labels)


def _distinct(found: list[Rejected], space: CellSpace) -> list[Rejected]:
    """A few that look different, since ghosts in one place would add up to a solid arm."""
    kept, places = [], list[Floats]()
    for each in found:
        joints = space.robot._kinematics.frames(each.point)[:, :3, 3]
        if all(np.abs(joints - other).max() > _APART * space.frame.size for other in places):
            kept.append(each)
            places.append(joints)
    return kept[:_MOST_GHOSTS]


def _is_drawn(rejected: Rejected, situation: Situation) -> bool:
    return not rejected.done and np.allclose(rejected.point, motion_of(situation)[1][0], atol=1e-3)


def _named(history: CellHistory) -> list[tuple[str, Obstacle]]:
    """The obstacles that stand still, each with what a message calls it."""
    arm, still = history.handling.arm(history.periods[0].state), set(map(id, history.obstacles))
    owners = enumerate(arm.obstacles, len(arm.bodies))
    return [(arm.name_of(owner), each) for owner, each in owners if id(each) in still]


def _placed(rejected: Rejected, situation: Situation) -> list[tuple[str, list[Part]]]:
    """The links and the objects that move or collide, where they are in that posture."""
    history, steps = situation.derived(CellHistory), situation.steps
    done = [Done(steps[name], values) for name, values in rejected.done if name in steps]
    state, values = history.after(history.periods[0].state, done), rejected.point[None]
    robot = history.robot
    links = [n for n in robot._parts if robot._kinematics.links[n][0] or n in rejected.bodies]
    poses = history.link_poses(state, values, links)[0]
    found = [(link, robot._parts[link], pose) for link, pose in zip(links, poses, strict=True)]
    for each, pose in zip(history.objects, history.object_poses(state, values)[0], strict=True):
        if each.link or state.find(each.name) or each.name in rejected.bodies:
            found.append((each.name, each._parts, pose))
    return [(name, [part.moved(pose) for part in parts]) for name, parts, pose in found]


def _middle(parts: list[Part]) -> Floats:
    return np.asarray(np.concatenate([part.solids.centers for part in parts]).mean(axis=0))
