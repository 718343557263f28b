"""The layers of an arm's cell: the robot, the obstacles, and the way of the tool."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Body
from gcsplan.freespace.collision.postures import examined
from gcsplan.geometry import Point
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import CYLINDER, ELLIPSOID, HULL
from gcsplan.planning.arm.cell import Workcell
from gcsplan.robot.pose import Pose
from gcsplan.viewer.layers.obstacles import obstacles_layer
from gcsplan.viewer.layers.path_layers import ENDS, sample_times, shadow
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model import style
from gcsplan.viewer.model.cell_space import CellSpace, motion_of
from gcsplan.viewer.model.drawing import (
    ColorBar,
    Dots,
    Entry,
    Figure,
    Layer,
    Lines,
    Mark,
    Pin,
    Surface,
    bodies,
    polyline,
)
from gcsplan.viewer.model.shapes import Shape, ellipsoid_shape, hull_shape
from gcsplan.viewer.model.situation import Situation, between_waypoints
from gcsplan.viewer.model.style import Color, faded

_LINK_COLORS = ((236, 239, 243, 255), (112, 168, 214, 255))
_MOST_TRIANGLES = 3000  # of a mesh that is drawn as it is, and not as its hull
_MOST_SOLIDS = 300  # of one part
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_BALL = ellipsoid_shape(np.zeros(3), np.eye(3), 20)
_TURN = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_RIMS = np.array([(np.cos(angle), np.sin(angle), z) for angle in _TURN for z in (-1.0, 1.0)])
_NUDGE = 1e-6  # seconds over which the tool's speed is measured


def robot_layer(situation: Situation, space: CellSpace) -> Layer:
    """Where an end collides, the arm stands there, with the two bodies in red."""
    values = motion_of(situation)
    marks: tuple[Mark, ...] = ()
    red: tuple[int, ...] = ()
    legend = [Entry("patch", _LINK_COLORS[1], "robot")]
    links = len(space.bodies) - len(space.robot.attached)
    legend += [Entry("patch", style.ORANGE, "carried")] * bool(space.robot.attached)
    for end in situation.ends if situation.waypoints is None else ():
        if not isinstance(end, Point) or red:
            continue
        arm = Workcell(space.robot, situation.scene.world).arm()
        if collision := examined(arm, end.center, Deadline())[1]:
            values, red = end.center[None], collision.owners
            names = " and ".join(printable(arm.name_of(owner)) for owner in red)
            legend.append(Entry("patch", style.RED, f"colliding: {names}"))
            hit = [
                arm.obstacles[owner - len(arm.bodies)] for owner in red if owner >= len(arm.bodies)
            ]
            marks = tuple(map(_reddened, obstacles_layer(space.holding(hit), space.of_room).marks))
    parts = []
    for owner, body in enumerate(space.bodies):
        color = (
            style.RED
            if owner in red
            else _LINK_COLORS[body.frame % 2]
            if owner < links
            else style.ORANGE
        )
        parts.append(bodies(_shapes(body), color, faded(style.INK, 0.55), 0.9))
    poses = space.robot._kinematics.frames(values)[:, [body.frame for body in space.bodies]]
    return Layer(marks, tuple(legend), figure=Figure(tuple(parts), poses))


def ends_layer(situation: Situation, space: CellSpace) -> Layer:
    """Pins at the tool, and a ghost of the arm at the goal."""
    places = [found[1] if (found := space.end(situation, side)) else None for side in (0, 1)]
    if places[1] is None and isinstance(goal := situation.scene.goal, Pose):
        places[1] = goal.position
    pins = tuple(
        Pin(symbol, at, color)
        for (symbol, color), at in zip(ENDS, places, strict=True)
        if at is not None
    )
    marks: tuple[Mark, ...] = ()
    if situation.waypoints is not None:
        poses = space.robot._kinematics.frames(situation.waypoints[-1])
        moved = [
            (shape, poses[body.frame])
            for body in space.bodies
            if body.frame > 1
            for shape in _shapes(body)
        ]
        shapes = [
            replace(shape, points=shape.points @ pose[:3, :3].T + pose[:3, 3])
            for shape, pose in moved
        ]
        marks = bodies(shapes, faded(style.VERMILION, 0.1), faded(style.VERMILION, 0.3), 0.8)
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
    times = sample_times(trajectory)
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
        "waypoints": (has_path, not smooth),
        "trajectory": (smooth, True),
        "ends": (any(situation.ends), True),
        "charts": (has_path, False),
    }


def _reddened(mark: Mark) -> Mark:
    if isinstance(mark, Lines):
        return replace(mark, colors=np.array([style.RED], dtype=np.uint8))
    color: Color = faded(style.RED, 0.45 if isinstance(mark, Surface) else 1.0)
    return replace(mark, color=color) if isinstance(mark, Surface | Dots) else mark


def _shapes(body: Body) -> list[Shape]:
    shapes = []
    for part in body.parts:
        if part.triangles is not None and len(part.triangles) <= _MOST_TRIANGLES:
            faces = np.arange(3 * len(part.triangles)).reshape(-1, 3)
            shapes.append(Shape(part.triangles.reshape(-1, 3), faces, faces[:0, :2]))
        else:
            count = len(part.solids)
            shapes += [
                _shape(part.solids.some(np.array([k])))
                for k in range(0, count, count // _MOST_SOLIDS + 1)
            ]
    return shapes


def _shape(solid: Solids) -> Shape:
    kind, halves, radius = solid.shapes[0], solid.halves[0], solid.radii[0]
    if kind == ELLIPSOID or not halves.any():
        shape = replace(_BALL, points=_BALL.points * (halves + radius), edges=_BALL.edges[:0])
    else:
        points: Floats = (
            solid.corners if kind == HULL else (_RIMS if kind == CYLINDER else _CORNERS) * halves
        )
        if radius:
            points = (np.unique(points, axis=0)[:, None] + radius * _BALL.points).reshape(-1, 3)
        shape = hull_shape(points)
    return replace(shape, points=shape.points @ solid.all_turns[0].T + solid.centers[0])
