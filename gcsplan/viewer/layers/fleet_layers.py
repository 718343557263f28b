"""The layers of a fleet that differ from a lone robot's: the paths and the ends, in its colours."""

from collections.abc import Callable, Iterator

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.viewer.layers.moving import color_of, has_heading, way_of
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Dots, Entry, Label, Layer, Mark, Pin, polylines, segments
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, faded

_FEW, _MANY = 12, 150  # robots


def paths_layer(situation: Situation, space: Space) -> Layer:
    """The more there are, the fainter."""
    count = len(situation.robots)
    opacity, width = float(np.clip(3 / np.sqrt(count), 0.15, 0.9)), 2.0 if count <= _FEW else 1.2
    marks = tuple(
        polylines([way_of(each, situation, space)[1] for each in own], faded(color, opacity), width)
        for color, own in _by_color(situation)
    )
    return Layer(marks, (Entry("line", style.ROBOTS[0], "paths"),))


def ends_layer(situation: Situation, space: Space) -> Layer:
    """With no plan, a line joins each start to its goal. Robots that were stuck are red."""
    marks: list[Mark] = []
    pins, labels, is_few = [], [], len(situation.robots) <= _FEW
    stuck = set(situation.plan.stuck or ()) if situation.plan else set()
    for color, robots in _by_color(situation):
        goals = np.reshape([_ends(each, space)[1] for each in robots if each.ends[1]], (-1, 3))
        if is_few:
            pins += [Pin("goal", goal, color) for goal in goals]
        else:
            marks.append(Dots(goals, color, 5.0 if len(situation.robots) <= _MANY else 3.0))
        if not situation.has_motion:
            ends = np.array([_ends(each, space) for each in robots])
            marks.append(segments(ends, faded(color, 0.5 if is_few else 0.2), 1.0))
    legend = [Entry("goal" if is_few else "dot", style.ROBOTS[0], "goals")]
    if failed := [each for each in situation.robots if each.name in stuck]:
        ends = np.array([_ends(each, space) for each in failed])
        marks.append(segments(ends, style.RED, 2.0))
        legend.append(Entry("line", style.RED, "stuck"))
        for robot, (start, _) in zip(failed[: 2 * _FEW], ends, strict=False):
            labels.append(Label(printable(robot.name), start[None], style.RED, 11, boxed=True))
    return Layer(tuple(marks), tuple(legend), tuple(labels), tuple(pins))


BUILDERS: dict[str, Callable[[Situation, Space], Layer]] = {
    "trajectory": paths_layer,
    "ends": ends_layer,
}


def layer_defaults(situation: Situation, space: Space) -> dict[str, tuple[bool, bool]]:
    """For each layer: whether it exists, and whether it is shown at first."""
    is_legible = len(situation.robots) <= _MANY
    return {
        "axes": (True, True),
        "obstacles": (True, True),
        "robot": (True, True),
        "trajectory": (situation.has_motion, is_legible),
        "heading": (has_heading(situation) and space.axes[:2] == (0, 1), True),
        "ends": (True, is_legible or not situation.has_motion),
    }


def _by_color(situation: Situation) -> Iterator[tuple[Color, tuple[Situation, ...]]]:
    count = len(style.ROBOTS)
    for first in range(min(count, len(situation.robots))):
        yield color_of(first, situation), situation.robots[first::count]


def _ends(robot: Situation, space: Space) -> Floats:
    """(2, 3). A robot with no goal has its start twice."""
    start, goal = robot.ends
    assert start is not None
    return space.points(np.array([start.center, (goal or start).center]))
