"""Cutting an area into convex polygons: triangulate, then merge (Hertel and Mehlhorn)."""

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from gcsplan.arrays import Floats, Ints
from gcsplan.errors import SolverError
from gcsplan.freespace.plane.rings import cross, lengths
from gcsplan.tolerances import NEGLIGIBLE


def convex_parts(area: MultiPolygon, noise: float) -> tuple[list[Floats], Ints]:
    """The corners of each polygon, and the pairs that share an edge (not just a point)."""
    if area.is_empty:
        return [], np.zeros((0, 2), dtype=np.intp)
    triangles = np.concatenate([_triangles(polygon) for polygon in area.geoms])
    points, tails = np.unique(triangles.reshape(-1, 2).view(complex), return_inverse=True)
    points, tails = points.view(float).reshape(-1, 2), tails.ravel()
    # Side k of triangle t is the half-edge 3t + k.
    sides = np.arange(len(tails)).reshape(-1, 3)
    after, before = np.roll(sides, -1, axis=1).ravel(), np.roll(sides, 1, axis=1).ravel()
    heads = tails[after]
    keys = np.minimum(tails, heads) * len(points) + np.maximum(tails, heads)
    order = keys.argsort(kind="stable")
    shared = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    twins = np.column_stack([order[shared], order[shared + 1]])
    # Removing long diagonals first leaves short ones, across doors and corridors.
    spans = lengths(points[tails[twins[:, 0]]] - points[tails[twins[:, 1]]])
    twins = twins[np.argsort(-spans, kind="stable")]
    successors = after.tolist()
    removed = _merge(points[tails].tolist(), successors, before.tolist(), twins.tolist(), noise)
    owner = np.full(len(tails), -1)
    polygons: list[Floats] = []
    for side in np.setdiff1d(sides, twins[removed]).tolist():
        loop = []
        while owner[side] < 0:
            owner[side] = len(polygons)
            loop.append(side)
            side = successors[side]
        if loop:
            polygons.append(points[tails[loop]])
    return polygons, np.unique(np.sort(owner[np.delete(twins, removed, axis=0)], axis=1), axis=0)


def _merge(
    tails: list[list[float]],
    after: list[int],
    before: list[int],
    twins: list[list[int]],
    noise: float,
) -> list[int]:
    """Unlink each diagonal whose removal leaves both of its ends convex, and list those."""

    def convex(incoming: int, outgoing: int) -> bool:
        (ax, ay), (bx, by), (cx, cy) = tails[incoming], tails[outgoing], tails[after[outgoing]]
        ux, uy, vx, vy = bx - ax, by - ay, cx - bx, cy - by
        # Measured by the shorter edge, so that a long neighbour cannot magnify the tolerance.
        slack = noise / 64 * min(abs(ux) + abs(uy), abs(vx) + abs(vy))
        return ux * vy - uy * vx >= (-slack if ux * vx + uy * vy > 0 else slack)

    removed = []
    for index, (one, other) in enumerate(twins):
        joints = (before[one], after[other]), (before[other], after[one])
        if convex(*joints[0]) and convex(*joints[1]):
            for incoming, outgoing in joints:
                after[incoming], before[outgoing] = outgoing, incoming
            removed.append(index)
    return removed


def _triangles(polygon: Polygon) -> Floats:
    """Anticlockwise. GEOS can fail to join holes, which depends on the side it begins from."""
    for turn in ([[1, 0], [0, 1]], [[0, 1], [-1, 0]], [[-1, 0], [0, -1]], [[0, -1], [1, 0]]):
        matrix = np.array(turn, dtype=float)
        try:
            mesh = shapely.constrained_delaunay_triangles(
                shapely.transform(polygon, matrix.__rmatmul__)
            )
        except shapely.errors.GEOSException:
            continue
        corners = shapely.get_coordinates(mesh).reshape(-1, 4, 2)[:, :3] @ matrix.T
        areas = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        if abs(np.abs(areas).sum() - polygon.area) <= NEGLIGIBLE * polygon.length**2:
            # GEOS turns all triangles the same way, and flat ones cannot tell which.
            return np.asarray((corners if areas.sum() > 0 else corners[:, ::-1]) + 0.0)
    raise SolverError("the free space could not be triangulated; try a slightly other clearance")
