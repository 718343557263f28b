"""The layers that show the plan: waypoints, trajectory, control points, controls and its ends."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.trajectory import Trajectory
from gcsplan.viewer.layers.arrows import arrows
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import (
    ColorBar,
    Dots,
    Entry,
    Layer,
    Mark,
    Pin,
    Symbol,
    Track,
    bodies,
    polyline,
    segments,
)
from gcsplan.viewer.model.situation import Situation, between_waypoints
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, faded, speed_colors

ENDS: tuple[tuple[Symbol, Color], ...] = (("start", style.GREEN), ("goal", style.VERMILION))


def sample_times(trajectory: Trajectory) -> Floats:
    """Even steps, and more where the segments are short."""
    joints = trajectory.knots
    fine = np.interp(np.arange(0, len(joints) - 1, 1 / 12), np.arange(len(joints)), joints)
    times = np.concatenate([fine, np.linspace(0, trajectory.duration, 500)])
    return np.sort(np.minimum(times, trajectory.duration))


def track_of(situation: Situation, space: Space) -> Track | None:
    if situation.plan is None or situation.waypoints is None:
        return None
    if trajectory := situation.plan.trajectory:
        times = sample_times(trajectory)
        return Track(times, space.points(trajectory(times)), "s")
    corners = situation.waypoints
    steps = np.arange(len(corners))
    times = np.linspace(0, steps[-1], steps[-1] * max(1, 500 // len(steps)) + 1)
    return Track(times, space.points(between_waypoints(corners, times)), "steps")


def waypoints_layer(situation: Situation, space: Space) -> Layer:
    assert situation.plan is not None
    assert situation.waypoints is not None
    points, alone = space.points(situation.waypoints), situation.plan.trajectory is None
    size = 7.5 if len(points) < (40 if alone else 16) else 4.5
    marks = (polyline(points, style.INK, 2.2 if alone else 1.0), Dots(points, style.INK, size))
    text = "states" if situation.scene.control else "waypoints"
    return Layer((*shadow(points, space) * alone, *marks), (Entry("dot", style.INK, text),))


def trajectory_layer(situation: Situation, space: Space) -> Layer:
    assert situation.plan is not None
    trajectory = situation.plan.trajectory
    assert trajectory is not None
    times = sample_times(trajectory)
    points = space.points(trajectory(times))
    speeds = np.linalg.norm(trajectory.velocity(times), axis=1)
    top = float(speeds.max())
    curve = polyline(points, speed_colors(speeds / (top or 1.0)), 4.0 if space.frame.flat else 5.5)
    red, green, blue = style.SPEEDS[3].tolist()
    legend = (Entry("line", (red, green, blue, 255), "trajectory"),)
    return Layer((*shadow(points, space), curve), legend, color_bar=ColorBar("speed", top))


def control_points_layer(situation: Situation, space: Space) -> Layer:
    assert situation.plan is not None
    assert situation.plan.trajectory is not None
    pieces = [segment.control_points for segment in situation.plan.trajectory.segments]
    points, color = space.points(np.concatenate(pieces)), style.darker(style.GREEN)
    marks = (polyline(points, color, 0.9), Dots(points, color, 5.0))
    return Layer(marks, (Entry("dot", color, "control points"),))


def controls_layer(situation: Situation, space: Space) -> Layer:
    """An arrow from each state, as in the paper, for a control with a component an axis."""
    assert situation.plan is not None
    assert situation.waypoints is not None
    controls = np.array(situation.plan.controls)
    pushes = space.points(controls) * space.frame.size / 16 / (np.abs(controls).max() or 1.0)
    tails = space.points(situation.waypoints[: len(pushes)])
    marks = arrows(np.stack([tails, tails + pushes], axis=1), style.VERMILION, 1.4, space.frame)
    return Layer(marks, (Entry("arrow", style.VERMILION, "controls"),))


def ends_layer(situation: Situation, space: Space) -> Layer:
    marks: list[Mark] = []
    pins = []
    for side, (symbol, color) in enumerate(ENDS):
        if found := space.end(situation, side):
            shape = space.shape(found[0])
            if len(shape.points) > 1:
                marks += bodies([shape], faded(color, 0.15), color, 1.2)
            pins.append(Pin(symbol, found[1], color))
    legend = tuple(Entry(pin.symbol, pin.color, pin.symbol) for pin in pins)
    return Layer(tuple(marks), legend, pins=tuple(pins))


def shadow(points: Floats, space: Space) -> tuple[Mark, ...]:
    """The curve's trace on the floor, with plumb lines at its ends: a still has no other depth."""
    if space.frame.flat:
        return ()
    below, shade = points.copy(), faded(style.SLATE, 0.5)
    below[:, 2] = space.frame.lower[2]
    plumb = np.stack([points[[0, -1]], below[[0, -1]]], axis=1)
    return polyline(below, shade, 1.5), segments(plumb, shade, 1.0)
