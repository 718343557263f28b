"""Refining regions along a route.

A region is grown around each segment, and one convex program finds the shortest path through that
chain. The new path seeds the next chain, whose planes fit the obstacles where it now bends.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.conic import Program
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.free_space import FreeSpace, Region
from gcsplan.gcs.terms import Distance, distances
from gcsplan.geometry import ConvexSet, Point
from gcsplan.geometry.base import halfspace_form
from gcsplan.geometry.box import box_normals
from gcsplan.kernels import compiled
from gcsplan.kernels.chain import shortest_chain
from gcsplan.shortest_paths import path_trees
from gcsplan.tolerances import FINE_SOLVE

_SKIPS = (2, 3, 4, 6, 9, 13, 20, 30, 45, 70, 100, 150)


@dataclass(frozen=True)
class Effort:
    """How a path is refined. The defaults suit regions that are exactly free."""

    worthwhile: float = 2e-4  # the share of a path's length for which a bend or a round is added
    repairs: int = 8  # rounds that may end blocked
    price: float = 300.0  # of leaving a region by a unit, in units of length
    first_rounds: int = 1  # for each guide, before the best are refined in full
    # A guide is given up once this many rounds like its last would not make it the shortest.
    patience: float = math.inf


@dataclass(frozen=True, eq=False)
class CorridorProblem:
    """What is asked for: a path between two sets, short after each axis is given its weight."""

    space: FreeSpace
    weights: Floats
    start: ConvexSet
    goal: ConvexSet
    deadline: Deadline
    distance: Distance = "euclidean"  # or "max"
    effort: Effort = Effort()

    def length(self, waypoints: Floats) -> float:
        return float(distances(self.distance, np.diff(waypoints, axis=0) * self.weights).sum())


@dataclass(frozen=True, eq=False)
class Corridor:
    """Segment k of the path lies in region k, and is proved free, unless it is `blocked[k]`."""

    waypoints: Floats
    regions: list[Region]
    blocked: Bools

    @property
    def is_free(self) -> bool:
        return not self.blocked.any()


def refined(
    task: CorridorProblem, waypoints: Floats, rounds: int, to_beat: float = math.inf
) -> Corridor | None:
    """The chain after up to `rounds` of shortening, and as many as it takes to free the path.

    It is not free if a passage is too narrow, and None if the solver fails or time is up.
    """
    effort, best, repairs = task.effort, None, 0
    seeds = task.space.with_bends(_shortcut(task, waypoints), math.inf, False)
    before = math.inf
    while (solved := _solved(task, seeds)) is not None:
        latest, line, length = solved, solved.waypoints, task.length(solved.waypoints)
        if not solved.is_free:
            line, space = task.space.after_collision(seeds, line)
            task = replace(task, space=space)
            if line is not solved.waypoints and len(line) == len(seeds):
                latest = Corridor(line, solved.regions, space.blocked(line, solved.regions))
        if (
            best is None
            or not best.is_free
            or (latest.is_free and task.length(line) <= task.length(best.waypoints))
        ):
            best = latest
        repairs, rounds = repairs + (not solved.is_free), rounds - solved.is_free
        gain, least = abs(before - length), effort.worthwhile * length
        if rounds < 0 or repairs > effort.repairs or (solved.is_free and gain < 2 * least):
            break
        if length - effort.patience * (gain + least) > to_beat or task.deadline.expired:
            return best
        before = length
        seeds = task.space.with_bends(_shortcut(task, line), effort.worthwhile, not latest.is_free)
    if best is None or not best.is_free:
        return best
    fewer = task.space.with_bends(_shortcut(task, best.waypoints), math.inf, False)
    final = _solved(task, fewer) if len(fewer) < len(best.waypoints) else None
    return final if final is not None and final.is_free else best


def _shortcut(task: CorridorProblem, waypoints: Floats) -> Floats:
    """The shortest way through some of the waypoints, in order, whose new segments are free."""
    count, space = len(waypoints), task.space
    skips = sorted({skip for skip in (*_SKIPS, count - 1) if 1 < skip < count})
    if not skips:
        return waypoints
    tails = np.concatenate([np.arange(count - skip) for skip in skips])
    heads = tails + np.repeat(skips, [count - skip for skip in skips])
    free = space.clear(waypoints[tails], waypoints[heads])
    tails = np.append(tails[free], np.arange(count - 1))
    heads = np.append(heads[free], np.arange(1, count))
    costs = (
        distances(task.distance, (waypoints[heads] - waypoints[tails]) * task.weights) + space.inset
    )
    (tree,) = path_trees(count, tails, heads, costs, [[0]], by_scipy=False)
    return waypoints[tree.walk(count - 1)[::-1]]


def _solved(task: CorridorProblem, seeds: Floats) -> Corridor | None:
    """The shortest path through regions around the seeds, kept just inside them."""
    space = task.space
    if (regions := space.grow(seeds, task.deadline)) is None:
        return None
    are_points = isinstance(task.start, Point) and isinstance(task.goal, Point)
    line = None
    if are_points and task.distance == "euclidean" and space.is_compiled:
        line = _by_kernel(task, seeds, regions)
    if line is None and (line := _by_conic_solver(task, seeds, regions)) is None:
        return None
    return Corridor(line, regions, space.blocked(line, regions))


def _by_kernel(task: CorridorProblem, seeds: Floats, regions: list[Region]) -> Floats | None:
    space, (count, size) = task.space, seeds.shape
    if count == 2:
        return seeds
    units = _unit(task, seeds) * task.weights.max() / task.weights
    normals, limits = (np.concatenate([getattr(each, key) for each in regions]) for key in "Ab")
    legs, inner = (
        np.repeat(np.arange(count - 1), [len(each.b) for each in regions]),
        np.arange(1, count - 1),
    )
    # A flat axis gets a little width, since the method needs an inside.
    sides = np.concatenate([space.upper, -space.lower]) + space.round_off * np.tile(
        space.upper <= space.lower, 2
    )
    normals = np.concatenate([normals, normals, np.tile(box_normals(size), (count - 2, 1))])
    limits = np.concatenate([limits - space.inset, limits - space.inset, np.tile(sides, count - 2)])
    points = np.concatenate([legs, legs + 1, inner.repeat(2 * size)])
    kept = (points > 0) & (points < count - 1)
    normals, limits, points = normals[kept], limits[kept] - normals[kept] @ seeds[0], points[kept]
    lengths = norms(normals := normals * units)
    line, tolerance = (seeds - seeds[0]) / units, space.inset / units.max() / 100
    if not compiled(shortest_chain)(
        line, normals / lengths[:, None], limits / lengths, points, task.effort.price, tolerance
    ):
        return None
    return np.concatenate(
        [seeds[:1], (seeds[0] + units * line[1:-1]).clip(space.lower, space.upper), seeds[-1:]]
    )


def _unit(task: CorridorProblem, seeds: Floats) -> float:
    return max(float(np.ptp(seeds, axis=0).max()), 1e3 * task.space.inset)


def _by_conic_solver(task: CorridorProblem, seeds: Floats, regions: list[Region]) -> Floats | None:
    """For any ends and any distance, and for a space that does not need numba itself."""
    space, origin, unit = task.space, seeds[0], _unit(task, seeds)
    count, dimension = len(regions), len(origin)
    program = Program()
    points = program.variables(count + 1, dimension)
    lengths, intrusions = program.variables(count), program.variables(count)
    pinned = [at for at, end in ((0, task.start), (count, task.goal)) if isinstance(end, Point)]
    for at, end in ((0, task.start), (count, task.goal)):
        place = Point(seeds[at]) if at in pinned else end
        program.contain(place._conic_form(origin, unit), points[at])
    bounds = Region(np.zeros((0, dimension)), np.zeros(0)).bounded(space.lower, space.upper)
    if len(loose := np.delete(points, pinned, axis=0)):
        program.contain(halfspace_form(bounds.A, (bounds.b - bounds.A @ origin) / unit), loose)
    for index, region in enumerate(regions):
        room = (region.b - region.A @ origin - space.inset) / unit
        rows = np.column_stack([-region.A, np.ones(len(room))])
        for at in {index, index + 1}.difference(pinned) if len(room) else ():
            program.require("nonneg", rows, np.append(points[at], intrusions[index]), room)
    most = space.max_intrusion / unit
    program.require("nonneg", np.array([[1.0], [-1.0]]), intrusions[:, None], [0, most])
    scales = np.diag(task.weights / task.weights.max())
    steps = np.hstack([np.zeros((dimension, 1)), scales, -scales])
    bound, columns = (
        np.eye(1, 2 * dimension + 1),
        np.column_stack([lengths, points[1:], points[:-1]]),
    )
    if task.distance == "max":
        program.require("nonneg", np.concatenate([bound - steps, bound + steps]), columns, 0.0)
    else:
        program.require("soc", np.concatenate([bound, steps]), columns, 0.0)
    program.minimize(lengths)
    program.minimize(intrusions, task.effort.price)
    solution = program.solve(tolerance=FINE_SOLVE)
    if not solution.solved:
        return None
    waypoints = (origin + unit * solution.x[points]).clip(space.lower, space.upper)
    waypoints[pinned] = seeds[pinned]
    return np.asarray(waypoints)
