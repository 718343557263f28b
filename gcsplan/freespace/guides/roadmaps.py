"""Distinct routes on a roadmap, as guides for corridors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.corridor import Corridor
from gcsplan.freespace.guides.sampled_roadmap import LENIENCE, Roadmap
from gcsplan.geometry.distance import nearest_segments, shares_along
from gcsplan.shortest_paths import PathTree, path_trees

_MOST_ROUTES = 6
_MOST_DEAD_ENDS = 30  # passages found too narrow
_ROADMAP_ERROR = 1.12  # routes this much longer on the roadmap may yet be the shortest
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


class RoadmapGuides:
    """From one of the free points `starts` to one of `goals`, the shortest first."""

    def __init__(
        self,
        obstacles: ObstacleIndex,
        roadmap: Roadmap,
        weights: Floats,
        starts: Floats,
        goals: Floats,
    ) -> None:
        self._obstacles, self._weights = obstacles, weights
        self._points, self._edges = _with_ends(obstacles, roadmap, starts, goals)
        sources = len(roadmap.points) + np.arange(len(starts))
        self._ends = [sources, sources[-1] + 1 + np.arange(len(goals))]
        self._trees, self._dead_ends = self._search(), 0
        self._tried: list[Floats] = []
        self._path: list[int] = []

    def next(self) -> Floats | None:
        if len(self._tried) == _MOST_ROUTES or self._dead_ends == _MOST_DEAD_ENDS:
            return None
        if (via := _next_via(self._obstacles, self._points, self._trees, self._tried)) is None:
            return None
        self._path = path = self._trees.path(via)
        self._tried.append(self._points[path * 2 if len(path) == 1 else path])
        return self._tried[-1]

    def failed(self, corridor: Corridor | None) -> None:
        self._tried.pop()
        failing = _failing(self._obstacles, self._points, self._edges, self._path, corridor)
        self._edges = self._edges[~failing]
        self._trees, self._dead_ends = self._search(), self._dead_ends + 1

    def _search(self) -> _Trees:
        points, (tails, heads) = self._points, self._edges.T
        lengths = norms((points[tails] - points[heads]) * self._weights)
        return _Trees(*path_trees(len(points), tails, heads, lengths, self._ends, directed=False))


def _with_ends(
    obstacles: ObstacleIndex, roadmap: Roadmap, starts: Floats, goals: Floats
) -> tuple[Floats, Ints]:
    points, first = np.concatenate([roadmap.points, starts, goals]), len(roadmap.points)
    links = []
    for end in range(first, len(points)):
        order = norms(points - points[end]).argsort(kind="stable")
        # The nearest, and ever fewer of those farther off, in case all the nearest are hidden.
        ranks = np.append(np.arange(_LINKS), np.geomspace(_LINKS, 100 * _LINKS, _LINKS).astype(int))
        others = np.union1d(order[ranks[ranks < len(order)]], np.arange(first, end))
        links.append(np.column_stack([others[others < end], np.full((others < end).sum(), end)]))
    pairs = np.concatenate(links)
    clear = obstacles.clear(points[pairs[:, 0]], points[pairs[:, 1]], LENIENCE * obstacles.margin)
    return points, np.concatenate([roadmap.edges, pairs[clear]])


def _next_via(
    obstacles: ObstacleIndex, points: Floats, trees: _Trees, tried: list[Floats]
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
        vias = vias[~obstacles.clear(points[vias], feet, obstacles.margin / 4)]
    return int(vias[0]) if len(vias) else None


def _nearest_on(route: Floats, points: Floats) -> Floats:
    legs = nearest_segments(points, route)
    starts, steps = route[legs], np.diff(route, axis=0)[legs]
    return np.asarray(starts + shares_along(points, starts, steps)[:, None] * steps)


def _failing(
    obstacles: ObstacleIndex,
    points: Floats,
    edges: Ints,
    path: list[int],
    corridor: Corridor | None,
) -> Bools:
    """The edges to give up after a route could not be freed: the tight ones where it stuck."""
    starts, ends = points[edges[:, 0]], points[edges[:, 1]]
    on_path = np.isin(edges, path).all(axis=1)
    near, limit = np.zeros(len(edges), dtype=bool), obstacles.margin - obstacles.round_off
    if corridor is not None:
        for pinch in obstacles.pinches(corridor.waypoints):
            feet = starts + shares_along(pinch, starts, ends - starts)[:, None] * (ends - starts)
            near |= norms(feet - pinch) < 3 * obstacles.margin
    for suspects in (near, near | on_path):
        failing = suspects.copy()
        failing[suspects] = ~obstacles.clear(starts[suspects], ends[suspects], limit)
        if (failing & on_path).any():
            return failing
    return np.asarray(on_path & (edges == path[len(path) // 2]).any(axis=1))
