"""The graph of convex sets whose paths are the motions through some cells of space and time.

A vertex is a face between two cells, crossed in one direction, and an edge is a straight leg
through a cell, which keeps the speed limit and costs the time that passes. No path needs to enter a
cell twice, since the straight leg between the two visits is no faster than what it replaces.

Coordinates are such that the speed limit is 1, the start is at time 0, and no cell lasts beyond 1.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.conic import ConicForm
from gcsplan.freespace.growth.ends import directions
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.terms import Distance, EdgeLength, distance_term
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.base import halfspace_form
from gcsplan.geometry.box import box_normals
from gcsplan.planning.timed.cells import Cell

Portal = tuple[int, int, Cell]  # two cells by their indices, and the face that they share

_ROOM = 2e-9  # round each set, so that the solver has an inside to work in
_NO_LEG = EdgeLength()


class _Vertex(NamedTuple):
    """The points of `where`, and of `end` if there is one, at which a path leaves the cell `out_of`
    for the cell `into`. −1 is no cell."""

    out_of: int
    into: int
    where: Cell
    end: ConicForm | None = None


class CellGraph:
    """From `start` to `goal`, not to arrive before `goal_free`. A step takes its `distance`."""

    def __init__(
        self, start: ConvexSet, goal: ConvexSet, goal_free: float, distance: Distance
    ) -> None:
        self._start, self._goal, self._distance = start, goal, distance
        self._goal_free, size = goal_free, start.dimension
        self._fan = self._duals(np.concatenate([box_normals(size), directions(4 * 3**size, size)]))
        self._leg = _leg_term(distance, size)

    def least_through(self, corners: Floats) -> float:
        """At most the arrival of any motion through the hull of these points (m, d + 1)."""
        places, times = corners[:, :-1], corners[:, -1:]
        middle = places.mean(axis=0)
        own = self._duals(np.array([middle - self._start.center, self._goal.center - middle]))
        fan = np.concatenate([own, self._fan])
        before = places @ fan.T - self._start._support(fan)
        after = -self._goal._support(-fan) - places @ fan.T
        if ((before - times).min(axis=0) > 2 * _ROOM).any():
            return math.inf
        by_length = (before[:, :1] + after).min(axis=0).max()
        return float(max((times + after).min(axis=0).max(), by_length, times.min())) - 4 * _ROOM

    def to_goal(self, cells: Sequence[Cell], portals: Sequence[Portal]) -> ConicGraph:
        arrival = _timed(self._goal, self._goal_free, math.inf)
        last = [
            _Vertex(at, -1, cell, arrival)
            for at, cell in enumerate(cells)
            if _may_meet(cell, self._goal) and cell.box[1, -1] >= self._goal_free - _ROOM
        ]
        return self._network(cells, portals, last, arrival)

    def to_horizon(self, cells: Sequence[Cell], portals: Sequence[Portal]) -> ConicGraph:
        """For a world that no longer changes at time 1: paths that end at that time, in a place
        from which there is a way to the goal. Their candidates go on that way, until time 2."""
        onward = self._onward(cells, portals)
        clock = np.eye(1, self._start.dimension + 1, self._start.dimension)
        late = halfspace_form(-clock, np.array([_ROOM - 1]))
        last = [_Vertex(at, -1, cells[at], late) for at in onward]
        return self._network(cells, portals, last, None, onward)

    def _onward(self, cells: Sequence[Cell], portals: Sequence[Portal]) -> dict[int, list[Floats]]:
        """For the cells that are joined to the goal at time 1, the places along that way."""
        links: dict[int, list[tuple[int, Floats]]] = {}
        for one, other, portal in portals:
            if len(top := portal.corners[portal.corners[:, -1] >= 1 - _ROOM, :-1]):
                links.setdefault(one, []).append((other, top.mean(axis=0)))
                links.setdefault(other, []).append((one, top.mean(axis=0)))
        tops = (at for at, cell in enumerate(cells) if cell.box[1, -1] >= 1 - _ROOM)
        ways = {at: [self._goal.center] for at in tops if _may_meet(cells[at], self._goal, 1.0)}
        for here in (waiting := list(ways)):
            for there, place in links.get(here, ()):
                if there not in ways:
                    ways[there] = [place, *ways[here]]
                    waiting.append(there)
        return ways

    def _network(
        self,
        cells: Sequence[Cell],
        portals: Sequence[Portal],
        last: Sequence[_Vertex],
        arrival: ConicForm | None,
        onward: dict[int, list[Floats]] | None = None,
    ) -> ConicGraph:
        """The source and the target follow the other vertices, and no leg leads from or to them."""
        departure = _timed(self._start, 0.0, 0.0)
        vertices = [
            _Vertex(-1, at, cell, departure)
            for at, cell in enumerate(cells)
            if cell.box[0, -1] <= _ROOM and _may_meet(cell, self._start, 0.0)
        ]
        for one, other, portal in portals:
            vertices += [_Vertex(one, other, portal), _Vertex(other, one, portal)]
        vertices += last
        source, target = len(vertices), len(vertices) + 1
        leaving: dict[int, list[int]] = {}
        for number, vertex in enumerate(vertices):
            leaving.setdefault(vertex.out_of, []).append(number)
        edges = [(source, head, 0) for head in leaving.get(-1, ())]
        for tail, (before, cell, where, _) in enumerate(vertices):
            edges += [(tail, target, 0)] * (cell < 0)
            edges += [
                (tail, head, 1)
                for head in (leaving.get(cell, ()) if cell >= 0 else ())
                if not 0 <= before == vertices[head].into
                and vertices[head].where.box[1, -1] >= where.box[0, -1] - _ROOM
            ]
        tails, heads, kinds = np.array(edges, dtype=np.intp).reshape(-1, 3).T

        @functools.cache
        def form(number: int) -> ConicForm:
            if number >= source:
                return departure if number == source or arrival is None else arrival
            _, _, where, end = vertices[number]
            rows = halfspace_form(where.A, where.b + _ROOM)
            return rows if end is None else ConicForm.intersection([rows, end])

        def confirm(path: Sequence[int], points: list[Floats]) -> Candidate:
            found = np.array(points[1:-1])
            if onward is not None:
                places = onward[vertices[tails[path[-1]]].out_of]
                times = np.linspace(1, 2, len(places) + 1)[1:]
                found = np.concatenate([found, np.column_stack([places, times])])
            return Candidate(float(points[-2][-1]), tuple(path), found)

        groups = np.array([each.into for each in vertices] + [-1, -1])
        groups[groups < 0] = len(cells) + np.arange(np.count_nonzero(groups < 0))
        through = None
        if arrival is not None:
            least = functools.cache(lambda where: self.least_through(where.corners))
            through = np.array([least(each.where) for each in vertices] + [0.0, 0.0])
        network = ConicGraph(
            dimensions=np.full(len(groups), self._start.dimension + 1),
            form=form,
            tails=tails,
            heads=heads,
            kinds=kinds,
            term=(_NO_LEG, self._leg).__getitem__,
            source=source,
            target=target,
            groups=np.unique(groups, return_inverse=True)[1],
            confirm=confirm,
            least_through=through,
            guess=np.ones(len(tails)),
            shortcut=None if arrival is None else self._leg,
        )
        if through is None:
            return network
        # A path is no better than the worst of its vertices, such as the one at a closed door.
        onwards = network.distances(np.zeros(len(tails)), forward=False, lower=through)
        return replace(network, least_through=np.maximum(through, onwards))

    def _duals(self, vectors: Floats) -> Floats:
        """Each u scaled so that u · step is at most the time that the step takes."""
        sizes = np.abs(vectors).sum(axis=1) if self._distance == "max" else norms(vectors)
        return np.asarray(vectors / np.maximum(sizes, 1e-300)[:, None])


def _leg_term(distance: Distance, size: int) -> EdgeLength:
    """From (x, t) to (y, s): it costs s − t, which is at least the distance from x to y."""
    length = distance_term(distance, size).form
    assert length is not None
    tail, head, bound = np.split(length.matrix, [size, 2 * size], axis=1)
    form = ConicForm(np.hstack([tail, -bound, head, bound]), length.offset, length.cones)
    linear = np.zeros(2 * size + 3)
    linear[[size, 2 * size + 1]] = -1.0, 1.0
    return EdgeLength(form=form, linear=linear)


def _timed(place: ConvexSet, first: float, last: float) -> ConicForm:
    """The points (x, t) with x in the set and t = `first`, or if `last` is later, t ≥ `first`."""
    size = place.dimension
    spatial = place._conic_form(np.zeros(size), 1.0)
    spatial = spatial.substituted(np.eye(size, size + 1), np.zeros(size))
    clock = np.eye(1, size + 1, size)
    timing = ConicForm(clock, np.array([-first]), (("nonneg" if last > first else "zero", 1),))
    return ConicForm.intersection([spatial, timing])


def _may_meet(cell: Cell, place: ConvexSet, time: float | None = None) -> bool:
    """False only if the set is outside the cell at that time, or at all times."""
    clock = cell.A[:, -1:] * (cell.box[:, -1] if time is None else time)
    least = clock.min(axis=1) - place._support(-cell.A[:, :-1])
    is_near = (place.lower <= cell.box[1, :-1] + _ROOM) & (place.upper >= cell.box[0, :-1] - _ROOM)
    return bool(is_near.all() and (least <= cell.b + _ROOM).all())
