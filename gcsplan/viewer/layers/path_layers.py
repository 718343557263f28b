"""The layers that show the plan: waypoints, trajectory, control points, controls and its ends."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.viewer.layers.arrows import arrows
from gcsplan.viewer.model import style
from gcsplan.viewer.model.animation import Track
from gcsplan.viewer.model.drawing import (
    ColorBar,
    Dots,
    Entry,
    Layer,
    Mark,
    Pin,
    Symbol,
    bodies,
    polyline,
    segments,
)
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, faded, speed_colors

ENDS: tuple[tuple[Symbol, Color], ...] = (("start", style.GREEN), ("goal", style.VERMILION))


def track_of(situation: Situation, space: Space) -> Track | None:
    motion, begin = situation.motion, situation.asked.start_time
    if motion is not None:
        times = motion.sample_times()
        return Track(times, space.points(motion(times)), motion.unit, begin)
    if not situation.duration:
        return None
    return Track(np.array([0.0, situation.duration]), np.zeros((0, 3)), situation.time_unit, begin)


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
    assert situation.motion is not None
    times = situation.motion.sample_times()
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
