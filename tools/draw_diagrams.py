"""Redraws the diagrams in docs/images that explain a method.

python -m tools.draw_diagrams
"""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from gcsplan import Ball, Box, Point, World
from gcsplan.deadline import Deadline
from gcsplan.freespace.bounds.sweeps import SweptBound
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.gcs.metric import Metric

IMAGES = Path(__file__).parents[1] / "docs" / "images"
BLUE, GREEN, ORANGE, RED, GREY = "#4c78a8", "#54a24b", "#f58518", "#c62828", "#555555"


def panels(lower, upper, start, goal):
    """Three side by side, each with the start and the goal."""
    width, height = np.subtract(upper, lower)
    figure = Figure(figsize=(12, 4 * height / width + 0.8), layout="constrained")
    for axes in (row := figure.subplots(1, 3)):
        axes.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]), aspect="equal")
        axes.set_axis_off()
        for name, point in (("start", start), ("goal", goal)):
            axes.plot(*point, "ko", zorder=5)
            axes.annotate(name, point, (0, -15), textcoords="offset points", ha="center")
    return figure, row


def draw_boxes(axes, lower, upper, color, alpha=0.25, width=0.8):
    corners = [[a, (b[0], a[1]), b, (a[0], b[1])] for a, b in zip(lower, upper, strict=True)]
    style = {"facecolor": (color, alpha), "edgecolor": color, "linewidth": width}
    axes.add_collection(PolyCollection(corners, **style))


def slices():
    """The first branching, among six boxes round a hole."""
    start, goal = np.array([0.7, 2.2]), np.array([7.3, 2.2])
    near = np.array([[[0, 0], [2.4, 4.2]], [[1.6, 3.0], [4.4, 4.4]], [[1.6, -0.4], [4.6, 0.8]]])
    far = np.array([[[5.6, 0], [8, 4.2]], [[3.6, 3.2], [6.4, 4.6]], [[3.8, -0.6], [6.4, 0.6]]])
    lower, upper = np.maximum(near[1:, 0], far[1:, 0]), np.minimum(near[1:, 1], far[1:, 1])
    figure, (first, second, third) = panels((-0.2, -0.8), (8.2, 4.8), start, goal)
    for axes in (first, second, third):
        draw_boxes(axes, *near.swapaxes(0, 1), BLUE)
        draw_boxes(axes, *far.swapaxes(0, 1), GREEN if axes is second else BLUE)
    first.plot(*np.transpose([start, goal]), "k")
    first.plot([near[0, 1, 0], far[0, 0, 0]], [start[1]] * 2, color=RED, linewidth=3)
    straight = np.linalg.norm(goal - start)
    first.set_title(
        f"1. The straight line, {straight:.2f} long, is a bound,\nbut leaves the regions"
    )
    second.set_title("2. A cut parts blue from green:\nevery path takes an orange portal")
    third.set_title("3. Each portal is a branch,\nwith a higher bound")
    for axes in (second, third):
        draw_boxes(axes, lower, upper, ORANGE, 0.9)
    # The ends are level, and each portal spans their middle, so this is where its line bends.
    for bend in ((start + goal) / 2).clip(lower, upper):
        third.plot(*np.transpose([start, bend, goal]), "k")
        offset, length = (0, 14 if bend[1] < start[1] else -22), 2 * np.linalg.norm(bend - start)
        third.annotate(f"{length:.2f}", bend, offset, textcoords="offset points", ha="center")
    return figure


def box_cover():
    """Rounds of the real method, run in a plane so that it can be seen."""
    start, goal, center, radius = (0.6, 2.5), (7.4, 2.5), (4.0, 2.1), 1.3
    bounds = Box([0, 0], [8, 5])
    index = ObstacleIndex(World(bounds, [Ball(center, radius)]))
    away = np.linalg.norm(offset := np.subtract(center, start))
    arc = 2 * (np.arcsin(radius / away) + np.arctan2(offset[1], offset[0]))
    shortest = 2 * np.sqrt(away**2 - radius**2) + radius * arc
    window, metric = np.array([bounds.lower, bounds.upper]), Metric("euclidean", np.ones(2))
    sweeps = SweptBound(index, window, Point(start), Point(goal), metric)
    figure, row = panels((-0.1, -0.1), (8.1, 5.1), start, goal)
    for axes, most in zip(row, (25, 120, 400), strict=True):
        while len(sweeps.cover) < most and sweeps.improve(shortest, Deadline()):
            pass
        axes.add_patch(Circle(center, radius, color=GREY))
        draw_boxes(axes, [bounds.lower], [bounds.upper], GREY, 0)
        draw_boxes(axes, *sweeps.cover.boxes[:2], BLUE, 0.3, 0.4)
        title = f"{len(sweeps.cover)} boxes: bound {sweeps.bound:.3f}"
        axes.set_title(f"{title}\n(the best path is {shortest:.3f})")
    return figure


if __name__ == "__main__":
    for name, draw in {"slices": slices, "box-cover": box_cover}.items():
        draw().savefig(IMAGES / f"{name}.png", dpi=90)
