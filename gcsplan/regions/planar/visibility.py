"""The shortest path among polygons in any norm: A* over the corners that see each other."""

import heapq
import itertools
import math

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.geometry import ConvexSet, Ellipsoid, Point, Polytope
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.distance import shares_along
from gcsplan.geometry.hull import planar_hull
from gcsplan.geometry.polygons import common_corners, is_polygon
from gcsplan.regions.planar.navmesh import TURN, Corner, NavMesh, Point2
from gcsplan.regions.planar.sight import Sight
from gcsplan.regions.query import RegionQuery
from gcsplan.regions.tracing import trace

_ROUND_END_SIDES = 512  # a polygon with this many is within 2e-5 radii of its circle


def applies(query: RegionQuery) -> bool:
    ends = query.start, query.goal
    if query.distance == "euclidean":
        return all(is_polygon(end) or isinstance(end, Ellipsoid) for end in ends)
    return query.distance == "max" and all(isinstance(end, Point) for end in ends)


def visibility_search(query: RegionQuery, mesh: NavMesh, incumbent: Incumbent) -> SolverSteps:
    """The search gives the bound. Its polyline counts as a path only once traced and checked."""
    search = _Search(query, mesh)
    while search.heap and search.heap[0][0] < search.cost:
        incumbent.raise_bound(search.heap[0][0], "visibility")
        yield 0.01 * sum(search.step() for _ in range(16))
    if not search.corners:
        return
    if traced := trace(query, np.array(search.corners)):
        incumbent.offer(query.confirm(*traced))
        if incumbent.cutoff > search.cost:
            incumbent.offer(query.solve_restriction(traced[0], incumbent.deadline)[0])
    incumbent.raise_bound(search.cost * (1 - 1e-12), "visibility")


class _Search:
    """Its heap holds corners to look onward from. If the start is a set, it also holds regions
    whose corners, and then corners that, have still to look for the start."""

    def __init__(self, query: RegionQuery, mesh: NavMesh) -> None:
        self.query, self.mesh = query, mesh
        self.euclidean = query.distance == "euclidean"
        self.cost = math.inf
        self.corners: list[Point2] = []
        self.heap: list[tuple[float, int, str, Corner | int]] = []
        self._order = itertools.count()
        self._cost_to: dict[Corner, float] = {}
        self._before: dict[Corner, Corner | None] = {}
        self._done: set[Corner] = set()
        self._asked: set[Corner] = set()
        self._goal_box = (*query.goal.lower.tolist(), *query.goal.upper.tolist())
        self._starts = _pieces(query, query.start, query.start_regions, query.start_points)
        self._goals = _pieces(query, query.goal, query.goal_regions, query.goal_points)
        self._closed = _dead_ends(query)
        for corner in self._vertices(self._starts):
            self._relax(corner, 0.0, None)
        if not isinstance(query.start, Point):
            sets = query.graph.sets
            for region, bound in enumerate(query.detours(sets.lower, sets.upper)):
                self._push(float(bound), "region", region)
            for corner in self._vertices(self._goals):
                self._ask(corner)

    def _vertices(self, pieces: dict[int, Floats]) -> list[Corner]:
        found: dict[tuple[float, float, int], Corner] = {}
        for region, polygon in pieces.items():
            for x, y in polygon.tolist():
                if (x, y, region) not in found:
                    corner = Corner(x, y, tuple(self.mesh.star(x, y, region)))
                    found.update(((x, y, each), corner) for each in corner.regions)
        return list(dict.fromkeys(found.values()))

    def _push(self, bound: float, kind: str, subject: Corner | int) -> None:
        heapq.heappush(self.heap, (bound, next(self._order), kind, subject))

    def _length(self, dx: float, dy: float) -> float:
        return math.hypot(dx, dy) if self.euclidean else max(abs(dx), abs(dy))

    def _to_goal(self, corner: Corner) -> float:
        left, bottom, right, top = self._goal_box
        x, y = corner.x, corner.y
        return self._length(max(left - x, x - right, 0.0), max(bottom - y, y - top, 0.0))

    def _relax(self, corner: Corner, cost: float, before: Corner | None) -> None:
        if cost < self._cost_to.get(corner, math.inf) and corner not in self._done:
            self._cost_to[corner], self._before[corner] = cost, before
            self._push(cost + self._to_goal(corner), "onward", corner)

    def _ask(self, corner: Corner) -> None:
        if corner not in self._asked:
            self._asked.add(corner)
            point = np.array([[corner.x, corner.y]])
            self._push(float(np.add(*self.query.straight_bounds(point, point))[0]), "back", corner)

    def step(self) -> int:
        """Take the best entry of the heap; returns how many regions that looked into."""
        if not self.heap or self.heap[0][0] >= self.cost:
            return 0
        _, _, kind, subject = heapq.heappop(self.heap)
        if isinstance(subject, int):
            for corner in self.mesh.corners(subject):
                self._ask(corner)
            return 1
        return self._look_back(subject) if kind == "back" else self._look_onward(subject)

    def _look_back(self, eye: Corner) -> int:
        work = 0
        for sight in Sight.covering(self.mesh, eye, 0.0, TURN):
            for region, fans, near in sight.regions(self._closed):
                work += 1
                if region in self._starts:
                    x, y = _nearest(self._starts[region], eye)
                    if sight.sees(x, y, fans, near):
                        self._relax(eye, math.hypot(x - eye.x, y - eye.y), Corner(x, y, ()))
        return work

    def _look_onward(self, eye: Corner) -> int:
        if eye in self._done:
            return 0
        self._done.add(eye)
        cost, before, work = self._cost_to[eye], self._before[eye], 1
        directions: tuple[float, float] | None = 0.0, TURN
        # Other norms have ties between a taut path and a slack one, and the slack one may have won.
        if self.euclidean and before is not None:
            apart = math.hypot(before.x - eye.x, before.y - eye.y) > 1e7 * self.mesh.tolerance
            directions = eye.onward(before.x, before.y) if apart else directions
        for sight in Sight.covering(self.mesh, eye, *directions) if directions else ():
            for region, fans, near in sight.regions(self._closed):
                work += 1
                for corner in self.mesh.corners(region):
                    through = cost + self._length(corner.x - eye.x, corner.y - eye.y)
                    better = through < self._cost_to.get(corner, math.inf)
                    if better and sight.sees(corner.x, corner.y, fans, near):
                        self._relax(corner, through, eye)
                if region in self._goals:
                    x, y = _nearest(self._goals[region], eye)
                    total = cost + self._length(x - eye.x, y - eye.y)
                    if total < self.cost and sight.sees(x, y, fans, near):
                        self.cost, self.corners = total, [*self._way_to(eye), (x, y)]
        return work

    def _way_to(self, corner: Corner | None) -> list[Point2]:
        way = []
        while corner is not None:
            way.append((corner.x, corner.y))
            corner = self._before.get(corner)
        return way[::-1]


def _pieces(query: RegionQuery, end: ConvexSet, regions: Ints, points: Floats) -> dict[int, Floats]:
    """The polygon of the start or goal within each of its regions. A round one is circumscribed."""
    pieces = dict(zip(regions.tolist(), points[:, None], strict=True))
    if isinstance(end, Point):
        return pieces
    if isinstance(end, Ellipsoid):
        angles = np.arange(_ROUND_END_SIDES) * TURN / _ROUND_END_SIDES
        circle = np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(angles[1] / 2)
        end = Polytope(vertices=end.center + circle * end.radii @ end.rotation.T)
    both = SetCollection([end, *(query.graph.sets.sets[region] for region in pieces)])
    both.tolerance = query.graph.sets.tolerance
    corners, owners = common_corners(both, np.outer(np.arange(1, len(both)), [0, 1]))
    for position, region in enumerate(pieces):
        polygon = np.concatenate([pieces[region], corners[owners == position]])
        pieces[region] = polygon[planar_hull(polygon - polygon[0])]
    return pieces


def _nearest(polygon: Floats, eye: Corner) -> Point2:
    """The point of an anticlockwise polygon that is nearest the eye."""
    if len(polygon) == 1:
        return float(polygon[0, 0]), float(polygon[0, 1])
    offsets, sides = polygon - [eye.x, eye.y], np.roll(polygon, -1, axis=0) - polygon
    if len(polygon) > 2 and (offsets[:, 0] * sides[:, 1] > offsets[:, 1] * sides[:, 0]).all():
        return eye.x, eye.y
    steps = shares_along(np.zeros(2), offsets, sides)[:, None] * sides
    side = ((offsets + steps) ** 2).sum(axis=1).argmin()
    x, y = (polygon[side] + steps[side]).tolist()
    return x, y


def _dead_ends(query: RegionQuery) -> set[int]:
    """Regions on branches that lead nowhere."""
    links, ends = query.graph.links, {*query.start_regions.tolist(), *query.goal_regions.tolist()}
    degrees = np.bincount(query.graph.pairs.ravel(), minlength=len(links))
    waiting, left, closed = np.flatnonzero(degrees == 1).tolist(), degrees.tolist(), set()
    while waiting:
        if (region := waiting.pop()) not in ends:
            closed.add(region)
            for other in links[region]:
                left[other] -= 1
                if left[other] == 1:
                    waiting.append(other)
    return closed
