"""Distances and shortest paths, found without the code under test."""

import numpy as np
import shapely
from scipy.optimize import minimize
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull

import gcsplan
from gcsplan.deadline import Deadline
from gcsplan.freespace.cover import silent
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.planning.kinds.world import decomposition_of


def decomposed(world):
    return decomposition_of(gcsplan.Scene(world=world), silent, Deadline())


def cover_of(world, start=None, goal=None):
    scene = gcsplan.Scene(world=world, start=start, goal=goal)
    return decomposed(world).cover(scene.start, scene.goal, Deadline())


def plan_in(world, start, goal, **options):
    scene = gcsplan.Scene(world=world, start=start, goal=goal)
    return gcsplan.solve(scene, **{"smooth": False, **options})


def planar_obstacles(world):
    """Everything in the way, the outside included. Curves are inscribed, to 5e-6 of a radius."""
    ground = shapely.box(*world.lower, *world.upper)
    shapes = []
    if world.map is not None:
        ground &= shapely.Polygon(world.map._corners)
        y, x = world.map.blocked.nonzero()
        cells = shapely.union_all(shapely.box(x, y, x + 1, y + 1))
        shapes.append(shapely.transform(cells, world.map._to_world))
    for each in world.obstacles:
        if isinstance(each, gcsplan.Polygon):
            is_wall = len(each.vertices) == 2
            solid = None if is_wall else shapely.Polygon(each.vertices, each.holes)
            shapes.append(solid or shapely.LineString(each.vertices))
        else:
            shapes.append(shapely.MultiPoint(inner_points(each, 1000)).convex_hull)
    return [*shapes, ground.buffer(20, join_style="mitre") - ground]


def inner_points(obstacle, count=300):
    """Points of a convex obstacle whose hull is it, or nearly."""
    if isinstance(obstacle, gcsplan.Cylinder):
        return kind_of(obstacle).facets(obstacle).reshape(-1, 3)
    if isinstance(obstacle, gcsplan.Polytope):
        return obstacle.vertices
    if isinstance(obstacle, gcsplan.Box):
        sides = np.meshgrid(*np.column_stack([obstacle.lower, obstacle.upper]))
        return np.reshape(sides, (obstacle.dimension, -1)).T
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    return obstacle.center + ring * obstacle.radii @ obstacle.rotation.T


def planar_shortest(world, start, goal, clearance=None):
    """Over a visibility graph among obstacles grown by a hair less than the clearance."""
    clearance = world.clearance if clearance is None else clearance
    grown = shapely.union_all(shapely.buffer(planar_obstacles(world), clearance, quad_segs=12))
    free = shapely.box(*world.lower, *world.upper) - grown.simplify(1e-4)
    parts = [
        part for part in shapely.get_parts(free) if part.covers(shapely.MultiPoint([start, goal]))
    ]
    if not parts:
        return np.inf
    points, sides = [[start, goal]], [np.zeros((2, 2, 2))]
    for ring in shapely.get_rings(shapely.orient_polygons(parts[0])):
        corners = np.array(ring.coords)[:-1]
        spokes = np.stack([np.roll(corners, 1, 0), np.roll(corners, -1, 0)], 1) - corners[:, None]
        reflex = np.linalg.det(spokes) > 0
        points, sides = [*points, corners[reflex]], [*sides, spokes[reflex]]
    points, sides = np.concatenate(points), np.concatenate(sides)
    # A shortest path only grazes the corners that it bends at.
    steps = points - points[:, None]
    turns = np.einsum("ijk,isk->ijs", steps[..., ::-1] * [1, -1], sides)
    grazing = turns.prod(axis=2) >= -1e-14
    i, j = np.triu(grazing & grazing.T, 1).nonzero()
    room = parts[0].buffer(1e-8, join_style="mitre")
    shapely.prepare(room)
    seen = shapely.covers(room, shapely.linestrings(np.stack([points[i], points[j]], axis=1)))
    lengths = np.zeros(grazing.shape)
    lengths[i[seen], j[seen]] = np.linalg.norm(steps[i[seen], j[seen]], axis=1) + 1e-7
    return dijkstra(lengths, directed=False, indices=0)[1]


def distance_between(region, obstacle):
    """From a polytope to a convex obstacle or to the hull of points, by a general optimiser."""
    n = region.dimension
    if isinstance(obstacle, gcsplan.Ellipsoid):
        matrix, shift, first = obstacle.rotation * obstacle.radii, obstacle.center, np.zeros(n)
        inside = {"type": "ineq", "fun": lambda z: 1 - z[n:] @ z[n:]}
    else:
        points = obstacle if isinstance(obstacle, np.ndarray) else inner_points(obstacle)
        if len(points) > 16:
            points = points[ConvexHull(points).vertices]
        return _distance_to_hull(region, points)

    def squared(z):
        gap = z[:n] - shift - matrix @ z[n:]
        return gap @ gap, np.concatenate([2 * gap, -2 * gap @ matrix])

    within = {"type": "ineq", "fun": lambda z: region.b - region.A @ z[:n]}
    options = {"ftol": 1e-14, "maxiter": 300}
    begin = np.concatenate([region.center, first])
    found = minimize(squared, begin, jac=True, constraints=[inside, within], options=options)
    return np.sqrt(found.fun)


def _distance_to_hull(region, points):
    from scipy.optimize import nnls
    from scipy.spatial import HalfspaceIntersection

    corners = region.vertices
    if corners is None:
        rows = np.column_stack([region.A, -region.b])
        corners = HalfspaceIntersection(rows, region.center).intersections
    # The least convex combination of the differences.
    differences = (corners[:, None] - points).reshape(-1, region.dimension).T
    matrix = np.vstack([differences, np.ones(differences.shape[1])])
    weights = nnls(matrix, np.eye(len(matrix))[-1])[0]
    return np.linalg.norm(differences @ weights) / weights.sum()


def around_disc(start, goal, radius):
    """The length of the way around a disc at the origin that the straight line cuts."""
    a, b = np.linalg.norm(start), np.linalg.norm(goal)
    arc = (
        np.arccos(np.dot(start, goal) / (a * b))
        - np.arccos(min(1, radius / a))
        - np.arccos(min(1, radius / b))
    )
    return np.sqrt(max(0, a**2 - radius**2)) + np.sqrt(max(0, b**2 - radius**2)) + radius * arc
