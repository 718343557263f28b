"""The layers of an arm's cell: the robot, the obstacles, and the way of the tool."""

from collections.abc import Callable

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.job.steps import choices_of
from gcsplan.viewer.layers.obstacles import obstacles_layer
from gcsplan.viewer.layers.path_layers import ENDS, shadow
from gcsplan.viewer.layers.rejections import red_at_the_start, rejected_layer, rejections
from gcsplan.viewer.layers.steps import axes_marks
from gcsplan.viewer.model import style
from gcsplan.viewer.model.arm_shapes import (
    LINK_COLORS,
    OUTLINE,
    Looks,
    drawn_links,
    solid_marks,
    visual_marks,
)
from gcsplan.viewer.model.cell_history import CellHistory
from gcsplan.viewer.model.cell_space import CellSpace, motion_of
from gcsplan.viewer.model.drawing import (
    ColorBar,
    Dots,
    Entry,
    Figure,
    Layer,
    Mark,
    Pin,
    Surface,
    polyline,
    recolored,
)
from gcsplan.viewer.model.situation import Situation, between_waypoints
from gcsplan.viewer.model.style import faded

_NUDGE = 1e-6  # seconds over which the tool's speed is measured


def robot_layer(situation: Situation, space: CellSpace) -> Layer:
    """The links as they look, and the objects that they move. What collides at the start is red."""
    history, red = situation.derived(CellHistory), red_at_the_start(situation)
    looks = drawn_links(space.robot, _visuals(situation))
    looks |= {
        name: solid_marks(space.robot._parts[name], style.RED)
        for name in red
        if name in space.robot._parts and name not in looks
    }
    parts = [*looks.values(), *(solid_marks(each._parts, style.ORANGE) for each in history.objects)]
    for at, name in enumerate([*looks, *(each.name for each in history.objects)]):
        if name in red:
            parts[at] = tuple(recolored(mark, style.RED, OUTLINE) for mark in parts[at])
    colors = [mark.color for marks in looks.values() for mark in marks if isinstance(mark, Surface)]
    legend = [Entry("patch", LINK_COLORS[LINK_COLORS[1] in colors], "robot")]
    legend += [Entry("patch", style.ORANGE, "carried")] * bool(history.objects)
    figure = Figure(tuple(parts), _poses(situation, list(looks), with_objects=True))
    return Layer(legend=tuple(legend), figure=figure)


def collision_layer(situation: Situation, space: CellSpace) -> Layer:
    """The shapes that are planned with, over those that the robot is drawn with."""
    fill, outline, links = faded(style.GREEN, 0.22), faded(style.GREEN, 0.7), space.robot._parts
    parts = tuple(solid_marks(each, fill, outline) for each in links.values())
    legend = (Entry("patch", faded(style.GREEN, 0.35), "collision shapes"),)
    return Layer(legend=legend, figure=Figure(parts, _poses(situation, list(links))))


def ends_layer(situation: Situation, space: CellSpace) -> Layer:
    """Pins at the tool, a pose goal's axes, and after a single move a ghost of the arm there."""
    places = [found[1] if (found := space.end(situation, side)) else None for side in (0, 1)]
    goals = choices_of(situation.asked.goal)
    goal = goals[0] if len(goals) == 1 else None  # the steps' layer has the choices
    places[1] = space.spot(goal) if places[1] is None else places[1]
    pins = tuple(
        Pin(symbol, at, color)
        for (symbol, color), at in zip(ENDS, places, strict=True)
        if at is not None
    )
    marks = axes_marks([goal], space, large=not situation.has_motion)
    if situation.waypoints is not None and not situation.steps:
        history, links = situation.derived(CellHistory), space.robot._kinematics.links
        far = [link for link in space.robot._parts if links[link][0] > 1]
        state, end = history.periods[-1].state, situation.waypoints[-1:]
        poses = [*history.link_poses(state, end, far)[0], *history.object_poses(state, end)[0]]
        shapes = [*(space.robot._parts[link] for link in far), *(o._parts for o in history.objects)]
        parts = [part.moved(pose) for own, pose in zip(shapes, poses, strict=True) for part in own]
        marks += solid_marks(parts, faded(style.VERMILION, 0.1), faded(style.VERMILION, 0.3))
    return Layer(marks, tuple(Entry(pin.symbol, pin.color, pin.symbol) for pin in pins), pins=pins)


def waypoints_layer(situation: Situation, space: CellSpace) -> Layer:
    """A leg that is straight in joint space is a curve here."""
    assert situation.waypoints is not None
    steps = np.linspace(0, len(situation.waypoints) - 1, 16 * len(situation.waypoints) - 15)
    marks: list[Mark] = []
    for trace in space.traces(between_waypoints(situation.waypoints, steps)):
        marks += [polyline(trace, style.INK, 1.2), Dots(trace[::16], style.INK, 4.5)]
    return Layer(tuple(marks), (Entry("dot", style.INK, "waypoints"),))


def trajectory_layer(situation: Situation, space: CellSpace) -> Layer:
    assert situation.plan is not None
    trajectory = situation.plan.trajectory
    assert trajectory is not None
    assert situation.motion is not None
    times = situation.motion.sample_times()
    values, nudge = trajectory(times), _NUDGE
    traces, later = space.traces(values), space.traces(values + nudge * trajectory.velocity(times))
    speeds = norms(np.subtract(later, traces)) / nudge
    top = float(speeds.max())
    marks: list[Mark] = []
    for trace, speed in zip(traces, speeds, strict=True):
        marks += [
            *shadow(trace, space),
            polyline(trace, style.speed_colors(speed / (top or 1.0)), 4.5),
        ]
    red, green, blue = style.SPEEDS[3].tolist()
    legend = (Entry("line", (red, green, blue, 255), "the tool's trace"),)
    return Layer(tuple(marks), legend, color_bar=ColorBar("m/s", top))


BUILDERS: dict[str, Callable[[Situation, CellSpace], Layer]] = {
    "obstacles": lambda _, space: obstacles_layer(space.room, space.of_room),
    "robot": robot_layer,
    "collision": collision_layer,
    "rejected": rejected_layer,
    "waypoints": waypoints_layer,
    "trajectory": trajectory_layer,
    "ends": ends_layer,
}


def layer_defaults(situation: Situation, space: CellSpace) -> dict[str, tuple[bool, bool]]:
    """For each layer: whether it exists, and whether it is shown at first."""
    has_path, world = situation.waypoints is not None, space.room.scene.world
    smooth = situation.plan is not None and situation.plan.trajectory is not None
    return {
        "axes": (True, True),
        "obstacles": (bool(world and world.obstacles), True),
        "robot": (True, True),
        "collision": (bool(space.robot._description.visuals), False),
        "rejected": (bool(situation.derived(rejections)), True),
        "waypoints": (has_path, not smooth),
        "trajectory": (smooth, True),
        "ends": (any(situation.ends) or situation.asked.goal is not None, True),
        "charts": (has_path, False),
    }


def _visuals(situation: Situation) -> Looks:
    """Read once for a scene, however often it is planned again."""
    source = situation.source
    if source.looks is None and source.scene.robot is not None:
        source.looks = visual_marks(source.scene.robot)
    return source.looks or {}


def _poses(situation: Situation, links: list[str], with_objects: bool = False) -> Floats:
    """(times, links and then objects, 4, 4)."""
    history, (times, values) = situation.derived(CellHistory), motion_of(situation)
    found = []
    for period, rows in history.split(times):
        poses = [history.link_poses(period.state, values[rows], links)]
        poses += [history.object_poses(period.state, values[rows])] * with_objects
        found.append(np.concatenate(poses, axis=1))
    return np.concatenate(found)
