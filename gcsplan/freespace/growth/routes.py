"""The best few routes around the obstacles, each as a chain of regions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.growth.corridor import Corridor, CorridorProblem, refined
from gcsplan.freespace.growth.roadmap import LENIENCE, Roadmap
from gcsplan.geometry.distance import nearest_segments, shares_along
from gcsplan.shortest_paths import PathTree, path_trees

_MOST_ROUTES = 6
_MOST_DEAD_ENDS = 30  # passages found too narrow
_ROADMAP_ERROR = 1.12  # routes this much longer on the roadmap may yet be the shortest
_ROUGH_ERROR = 1.03  # and these after a round of refinement
_LINKS = 60  # tried from each end point into the roadmap


@dataclass(frozen=True, eq=False)
class _Trees:
    """The shortest ways from each point back to the start and on to the goal."""

    back: PathTree
    on: PathTree

    @cached_property
    def through(self) -> Floats:
        return self.back.distances + self.on.distances

    def path(self, via: int) -> list[int]:
        return [*reversed(self.back.walk(via)), *self.on.walk(via)[1:]]


def best_corridors(
    task: CorridorProblem, roadmap: Roadmap, starts: Floats, goals: Floats
) -> list[Corridor]:
    """Free corridors from one of the free points `starts` to one of `goals`, the shortest first."""
    points, edges = _with_ends(task, roadmap, starts, goals)
    sources = len(roadmap.points) + np.arange(len(starts))
    targets = sources[-1] + 1 + np.arange(len(goals))
    found: list[Corridor] = []
    tried: list[Floats] = []
    trees, dead_ends = _search(task, points, edges, sources, targets), 0
    while len(tried) < _MOST_ROUTES and dead_ends < _MOST_DEAD_ENDS and not task.deadline.expired:
        if (via := _next_via(task, points, trees, tried)) is None:
            break
        path = trees.path(via)
        guide = points[path * 2 if len(path) == 1 else path]
        corridor = refined(task, guide, 1)
        if corridor is not None and corridor.is_free:
            found.append(corridor)
            tried.append(guide)
        else:
            edges = edges[~_failing(task, points, edges, path, corridor)]
            trees, dead_ends = _search(task, points, edges, sources, targets), dead_ends + 1
    shortest = min((task.length(each.waypoints) for each in found), default=0.0)
    for index, corridor in enumerate(found):
        if task.length(corridor.waypoints) <= _ROUGH_ERROR * shortest and not task.deadline.expired:
            better = refined(task, corridor.waypoints, 12)
            found[index] = better if better is not None and better.is_free else corridor
    return _distinct(task, sorted(found, key=lambda each: task.length(each.waypoints)))


def _with_ends(
    task: CorridorProblem, roadmap: Roadmap, starts: Floats, goals: Floats
) -> tuple[Floats, Ints]:
    points, first = np.concatenate([roadmap.points, starts, goals]), len(roadmap.points)
    links = []
    for end in range(first, len(points)):
        order = norms(points - points[end]).argsort(kind="stable")
        # The nearest, and ever fewer of those farther off, in case all the nearest are hidden.
        ranks = np.append(np.arange(_LINKS), np.geomspace(_LINKS, 100 * _LINKS, _LINKS).astype(int))
        others = np.union1d(order[ranks[ranks < len(order)]], np.arange(first, end))
        links.append(np.column_stack([others[others < end], np.full((others < end).sum(), end)]))
    pairs, obstacles = np.concatenate(links), task.obstacles
    clear = obstacles.clear(points[pairs[:, 0]], points[pairs[:, 1]], LENIENCE * obstacles.margin)
    return points, np.concatenate([roadmap.edges, pairs[clear]])


def _search(
    task: CorridorProblem, points: Floats, edges: Ints, sources: Ints, targets: Ints
) -> _Trees:
    lengths = norms((points[edges[:, 0]] - points[edges[:, 1]]) * task.weights)
    tails, heads = edges.T
    return _Trees(
        *path_trees(len(points), tails, heads, lengths, [sources, targets], directed=False)
    )


def _next_via(
    task: CorridorProblem, points: Floats, trees: _Trees, tried: list[Floats]
) -> int | None:
    """A point on the shortest route that has an obstacle between it and each route so far."""
    best = int(trees.through.argmin())
    if not tried or trees.through[best] == np.inf:
        return best if trees.through[best] < np.inf else None
    # Where both trees take the same edges, a route does not just look into a corner and return.
    each, back, on = np.arange(len(points)), trees.back.previous, trees.on.previous
    passing = (on[back] == each) & (back[on] == each) & (back >= 0) & (on >= 0)
    vias = np.flatnonzero(passing & (trees.through <= _ROADMAP_ERROR * trees.through[best]))
    vias = vias[trees.through[vias].argsort(kind="stable")][:3000]
    for route in tried:
        feet = _nearest_on(route, points[vias])
        vias = vias[~task.obstacles.clear(points[vias], feet, task.obstacles.margin / 4)]
    return int(vias[0]) if len(vias) else None


def _nearest_on(route: Floats, points: Floats) -> Floats:
    legs = nearest_segments(points, route)
    starts, steps = route[legs], np.diff(route, axis=0)[legs]
    return np.asarray(starts + shares_along(points, starts, steps)[:, None] * steps)


def _failing(
    task: CorridorProblem, points: Floats, edges: Ints, path: list[int], corridor: Corridor | None
) -> Bools:
    """The edges to give up after a route could not be freed: the tight ones where it stuck."""
    obstacles, starts, ends = task.obstacles, points[edges[:, 0]], points[edges[:, 1]]
    on_path = np.isin(edges, path).all(axis=1)
    near, limit = np.zeros(len(edges), dtype=bool), obstacles.margin - obstacles.noise
    if corridor is not None:
        tails, steps = corridor.waypoints[:-1], np.diff(corridor.waypoints, axis=0)
        segment, share = obstacles.contacts(tails, tails + steps, limit)
        pinches = tails[segment] + share[:, None] * steps[segment]
        for pinch in pinches[np.unique(pinches // limit, axis=0, return_index=True)[1]]:
            feet = starts + shares_along(pinch, starts, ends - starts)[:, None] * (ends - starts)
            near |= norms(feet - pinch) < 3 * obstacles.margin
    for suspects in (near, near | on_path):
        failing = suspects.copy()
        failing[suspects] = ~obstacles.clear(starts[suspects], ends[suspects], limit)
        if (failing & on_path).any():
            return failing
    return np.asarray(on_path & (edges == path[len(path) // 2]).any(axis=1))


def _distinct(task: CorridorProblem, corridors: list[Corridor]) -> list[Corridor]:
    """Without those that refinement has drawn into the regions of a shorter one."""
    kept: list[Corridor] = []
    for corridor in corridors:
        marks = np.concatenate(
            [corridor.waypoints, corridor.waypoints[1:] / 2 + corridor.waypoints[:-1] / 2]
        )
        excess = [region.excess(marks) for other in kept for region in other.regions]
        if not kept or np.min(excess, axis=0).max() > task.obstacles.margin / 2:
            kept.append(corridor)
    return kept
