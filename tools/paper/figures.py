"""The drawing for tools/paper/reproduce.py: one function for each of the paper's figures."""

from pathlib import Path

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gcsplan import ControlProblem, ConvexSet, Ellipsoid, Graph, Plan, Point, Polytope, Relaxation

BLUE, ORANGE, GREEN, PALE, RED = "#1f66b0", "#e8790c", "#2b8a3e", "#dcecf5", "#f6cfcb"


def _draw_set(axes: Axes, region: ConvexSet, color: str = PALE, alpha: float = 1.0) -> None:
    """The set, or the shadow of a box on its first two axes."""
    style = {"facecolor": color, "edgecolor": "0.25", "linewidth": 0.8, "alpha": alpha}
    if isinstance(region, Point):
        axes.plot(*region.center[:2], "o", color="k", markersize=4, zorder=3)
    elif isinstance(region, Ellipsoid):
        angles = np.linspace(0, 2 * np.pi, 100)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        outline = region.center + circle * region.radii @ region.rotation.T
        axes.add_patch(patches.Polygon(outline, **style))
    elif isinstance(region, Polytope):
        axes.add_patch(patches.Polygon(region.vertices, **style))
    else:
        size = (region.upper - region.lower)[:2]
        axes.add_patch(patches.Rectangle(region.lower[:2], *size, **style))
    axes.set_aspect("equal")
    axes.autoscale_view()


def _draw_graph(axes: Axes, graph: Graph, alpha: float = 1.0) -> None:
    centers = {
        name: each.center[:2] for name, each in zip(graph.names, graph.vertices, strict=True)
    }
    for region in graph.vertices:
        _draw_set(axes, region, alpha=alpha)
    for edge in graph.edges:
        arrow = {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkA": 4, "shrinkB": 4}
        ends = centers[edge.tail], centers[edge.head]
        axes.add_patch(patches.FancyArrowPatch(*ends, color="0.55", lw=0.6, zorder=2, **arrow))
    for end in (graph.source, graph.target):
        axes.annotate(end, centers[end], xytext=(-9, 5), textcoords="offset points")


def _draw_path(axes: Axes, points: np.ndarray, color: str, label: str | None = None) -> None:
    axes.plot(*np.transpose(points), "o-", color=color, mfc="white", label=label, zorder=4)


def two_dimensional(
    graph: Graph, plans: dict[str, Plan], sizes: np.ndarray, curves: dict, file: Path
) -> None:
    figure = Figure((11, 4.8), layout="constrained")
    panels = figure.subplot_mosaic([["graph", "euclidean"], ["graph", "squared"]])
    _draw_graph(panels["graph"], graph)
    styles = ({"color": "k"}, {"color": ORANGE, "ls": "--"}, {"color": GREEN, "ls": ":"})
    for (cost, plan), color in zip(plans.items(), (ORANGE, BLUE), strict=True):
        _draw_path(panels["graph"], plan.waypoints, color, f"{cost}: {plan.cost:.2f}")
        for (name, values), style in zip(curves[cost].items(), styles, strict=True):
            panels[cost].semilogx(sizes, values, label=name, lw=2, **style)
        panels[cost].set(ylabel=f"cost, {cost}")
        panels[cost].grid(alpha=0.3)
    panels["graph"].set(title="Shortest paths at size 1")
    panels["graph"].legend(loc="lower left", fontsize="small")
    panels["euclidean"].set(title="The optimum and two bounds")
    panels["squared"].set(xlabel="size of the sets, σ")
    panels["squared"].legend()
    figure.savefig(file, dpi=100)


def random_instances(graph: Graph, results: dict, file: Path) -> None:
    """`results` holds the relaxation gaps and the times for each length and batch."""
    figure = Figure((13, 4.2), layout="constrained")
    panels = figure.subplot_mosaic([["graph", "euclidean", "squared"]])
    _draw_graph(panels["graph"], graph, alpha=0.35)
    panels["graph"].set(title="A nominal instance, on two of its four axes")
    for place, ((cost, name), (gaps, times)) in enumerate(results.items()):
        axes = panels[cost]
        axes.scatter(
            100 * np.array(gaps), times, 22, marker="osD^v"[place % 5], label=name, alpha=0.7
        )
        axes.set(title=f"{cost.capitalize()} length", yscale="log")
        axes.set(xlabel="relaxation gap, %", ylabel="time, s")
        axes.grid(alpha=0.3)
    panels["squared"].legend()
    figure.savefig(file, dpi=100)


def stepping_stones(
    problem: ControlProblem, plan: Plan, baseline: Relaxation, ours: Relaxation, file: Path
) -> None:
    figure = Figure((10, 6.2), layout="compressed")
    panels = figure.subplots(1, 3, sharey=True)
    for axes in panels:
        for mode in problem.modes:
            _draw_set(axes, mode.domain, PALE if mode.B.max() == 1 else RED)
        axes.plot(*problem.initial[:2], "P", color=GREEN, markersize=10, zorder=6)
        axes.plot(*problem.final.center[:2], "X", color=GREEN, markersize=10, zorder=6)
    _draw_steps(panels[0], np.hstack([plan.states[:-1], plan.controls]), plan.states[-1])
    panels[0].set(title=f"Optimum: {plan.cost:.2f}")
    for axes, name, found in ((panels[1], "Per-mode", baseline), (panels[2], "Graph", ours)):
        steps = np.zeros((problem.horizon, problem.modes[0].domain.dimension))
        for vertex, point in found.points.items():
            if ":" in vertex:
                weight = min(found.visits[vertex], 1.0)
                steps[int(vertex.split(":")[0])] += weight * point
                axes.plot(*point[:2], "^", color="k", alpha=weight, mew=0, markersize=8)
        _draw_steps(axes, steps, problem.final.center)
        axes.set(title=f"{name} relaxation: {found.value:.2f}")
    figure.supxlabel(
        "Circles are positions, arrows are forces, and a triangle is as dark as its mode's weight.",
        fontsize="medium",
    )
    figure.savefig(file, dpi=100)


def _draw_steps(axes: Axes, steps: np.ndarray, last: np.ndarray) -> None:
    """Each row of `steps` is a position, a velocity and a force."""
    positions = np.vstack([steps[:, :2], last[:2]])
    axes.plot(*positions.T, "o-", color="k", mfc="white", lw=0.7, markersize=4, zorder=4)
    arrows = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.008, "zorder": 5}
    axes.quiver(*steps[:, :2].T, *steps[:, 4:].T, color=BLUE, minlength=0, **arrows)


def symmetry(graph: Graph, plan: Plan, relaxation: Relaxation, file: Path) -> None:
    figure = Figure((9, 4), layout="constrained")
    exact, relaxed = figure.subplots(1, 2, sharey=True)
    _draw_graph(exact, graph)
    _draw_path(exact, plan.waypoints, ORANGE)
    exact.set(title=f"Optimum: {plan.cost:.2f}")
    for region in graph.vertices:
        _draw_set(relaxed, region)
    for flow, ends in zip(relaxation.flows, relaxation.ends, strict=True):
        _draw_path(relaxed, np.array(ends), ORANGE)
        place = {"xytext": (4, -13), "textcoords": "offset points"}
        relaxed.annotate(f"{flow:.2g}", np.mean(ends, axis=0), color=BLUE, **place)
    relaxed.set(title=f"Relaxation, with its flows: {relaxation.value:.2f}")
    figure.savefig(file, dpi=100)
