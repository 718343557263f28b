"""The shortest path among polygons in any norm: A* over the corners that see each other."""

import math

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.geometry import ConvexSet, Ellipsoid, Point, Polytope
from gcsplan.geometry.collection import SetCollection, is_polygon
from gcsplan.geometry.hull import planar_hull
from gcsplan.geometry.polygons import common_corners
from gcsplan.kernels import tiered
from gcsplan.kernels.corners import TURN
from gcsplan.kernels.sight import FROM_START, NOBODY, End, Search, advance
from gcsplan.regions.planar.navmesh import NavMesh
from gcsplan.regions.query import RegionQuery
from gcsplan.regions.tracing import trace

_LOOKS_PER_STEP = 3_000, 100_000  # into regions: at first, and at most
_WORK_PER_LOOK = 5e-4
_ROUNDING = 1e-12  # of a sum of lengths
_ROUND_END_SIDES = 512  # a polygon with this many is within 2e-5 radii of its circle


def applies(query: RegionQuery) -> bool:
    ends = query.start, query.goal
    if query.distance == "euclidean":
        return all(is_polygon(end) or isinstance(end, Ellipsoid) for end in ends)
    return query.distance == "max" and all(isinstance(end, Point) for end in ends)


def visibility_search(query: RegionQuery, mesh: NavMesh, incumbent: Incumbent) -> SolverSteps:
    """The search gives the bound. Its polyline counts as a path only once traced and checked."""
    search, frontier = _search(query, mesh)
    costs, looked, looks = search.costs, 0, 0
    while True:
        budget = min(_LOOKS_PER_STEP[0] + looks // 4, _LOOKS_PER_STEP[1])
        with mesh.lock:
            bound, looked, work = tiered.run(advance, mesh.arrays, search, frontier, looked, budget)
        if bound >= costs[-1]:
            break
        incumbent.raise_bound(bound * (1 - _ROUNDING), "visibility")
        yield _WORK_PER_LOOK * work
        frontier, looks = np.flatnonzero((costs[:-1] < np.inf) & ~search.done[:-1]), looks + work
    if (cost := float(costs[-1])) == math.inf:
        return
    if traced := trace(query, _polyline(search, mesh.arrays.points)):
        incumbent.offer(query.confirm(*traced))
        if incumbent.cutoff > cost:
            incumbent.offer(query.solve_restriction(traced[0], incumbent.deadline)[0])
    incumbent.raise_bound(cost * (1 - _ROUNDING), "visibility")


def _search(query: RegionQuery, mesh: NavMesh) -> tuple[Search, Ints]:
    """The search before its first step, and the nodes that it begins at."""
    start, start_homes = _end(query, query.start, query.start_regions, query.start_points)
    goal, goal_homes = _end(query, query.goal, query.goal_regions, query.goal_points)
    is_open = mesh.open_regions(np.append(query.start_regions, query.goal_regions))
    places = np.concatenate([start.corners, goal.corners, goal.corners[:1]])
    first = len(mesh.point_regions)
    count = first + len(places)
    sources = np.arange(first, first + len(start_homes))
    candidates, bounds = np.zeros(0, dtype=np.intp), np.zeros(0)
    if not isinstance(query.start, Point):
        inner = np.flatnonzero(is_open[mesh.point_regions].all(axis=1))
        candidates = np.append(inner, np.arange(sources[-1] + 1, count - 1))
        points = np.concatenate([mesh.arrays.points, places])[candidates]
        bounds = np.add(*query.straight_bounds(points, points))
    order, costs = bounds.argsort(kind="stable"), np.full(count, np.inf)
    before = np.empty(count, dtype=np.intp)
    costs[sources], before[sources] = 0.0, NOBODY
    search = Search(
        places,
        np.append(start_homes, goal_homes),
        is_open,
        start,
        goal,
        np.append(query.goal.lower, query.goal.upper),
        query.distance == "euclidean",
        candidates[order],
        bounds[order],
        costs,
        before,
        np.empty((count, 2)),
        np.zeros(count, dtype=bool),
        np.full(len(is_open), -1),
        np.full(len(is_open), -1),
    )
    return search, sources


def _polyline(search: Search, points: Floats) -> Floats:
    nodes = [int(search.before[-1])]
    while (earlier := int(search.before[nodes[-1]])) >= 0:
        nodes.append(earlier)
    first = search.end_points[nodes[-1:] if earlier == FROM_START else []]
    bends = [points[k] if k < len(points) else search.places[k - len(points)] for k in nodes[::-1]]
    return np.concatenate([first, bends, search.end_points[-1:]])


def _end(query: RegionQuery, end: ConvexSet, regions: Ints, points: Floats) -> tuple[End, Ints]:
    """The start or goal, and the region of each of its corners."""
    polygons = list(_pieces(query, end, regions, points).values())
    piece, counts = np.full(len(query.graph.sets), -1), [len(each) for each in polygons]
    piece[regions] = np.arange(len(regions))
    return End(piece, np.cumsum([0, *counts]), np.concatenate(polygons)), regions.repeat(counts)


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
