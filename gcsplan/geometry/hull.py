"""From points to the halfspaces of their convex hull, which may be flat."""

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats, Ints
from gcsplan.errors import InputError
from gcsplan.tolerances import EPSILON

_FLAT = 1e-12  # of the points' spread: a thickness that counts as none
_STRAIGHT = 1e-13  # of the points' spread: how far a point in the plane may stand out, as no corner
_NORMAL_DIGITS = 12  # unit normals that agree to so many are one


def hull(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The hull's vertices (anticlockwise in the plane), unit normals A and offsets b."""
    middle = points.mean(axis=0)
    local = points - middle
    noise = _FLAT * np.abs(local).max() + 4 * EPSILON * np.abs(points).max()
    axes = np.linalg.svd(local, full_matrices=len(points) < points.shape[1])[2]
    spanned = np.abs(local @ axes.T).max(axis=0) > noise
    if spanned.all():
        corners, normals = _solid_hull(local)
    else:
        corners, normals = _solid_hull(local @ axes[spanned].T)
        normals = np.concatenate([normals @ axes[spanned], axes[~spanned], -axes[~spanned]])
    vertices = points[corners]
    offsets = np.concatenate(
        [
            (part @ vertices.T).max(axis=1)
            for part in np.split(normals, range(4096, len(normals), 4096))
        ]
    )
    return vertices, normals + 0.0, offsets


def _solid_hull(points: Floats) -> tuple[Ints, Floats]:
    dimension = points.shape[1]
    if dimension == 0:
        return np.array([0]), np.zeros((0, 0))
    if dimension == 1:
        return np.array([points.argmin(), points.argmax()]), np.array([[-1.0], [1.0]])
    if dimension == 2:
        corners = planar_hull(points)
        sides = points[np.roll(corners, -1)] - points[corners]
        return corners, sides[:, ::-1] * [1, -1] / np.linalg.norm(sides, axis=1, keepdims=True)
    from scipy.spatial import ConvexHull, QhullError

    _refuse_huge_hull(*points.shape)
    try:
        solid = ConvexHull(points / np.abs(points).max())
    except QhullError as error:
        raise InputError(
            "the vertices are too nearly flat for their hull to be found; give A and b instead",
            ("vertices",),
        ) from error
    normals = solid.equations[:, :-1]
    # Qhull splits each face into simplices, which repeat its normal.
    _, distinct = np.unique(normals.round(_NORMAL_DIGITS) + 0.0, axis=0, return_index=True)
    return np.asarray(solid.vertices, dtype=np.intp), normals[np.sort(distinct)]


def _refuse_huge_hull(count: int, dimension: int) -> None:
    """Qhull cannot be interrupted, and the upper bound theorem allows this many faces."""
    from math import comb

    faces = comb(count - (dimension + 1) // 2, dimension // 2)
    if dimension > 3 and faces > limits.MAX_HULL_FACES:
        raise InputError(
            f"the hull of {count} vertices in dimension {dimension} can have millions of faces, "
            f"past the limit of {limits.MAX_HULL_FACES:,}; give A and b instead",
            ("vertices",),
        )


def planar_hull(points: Floats) -> Ints:
    """Which points are corners, anticlockwise (Andrew's chain; scipy.spatial is slow to import)."""
    coordinates = points.tolist()
    order = sorted(range(len(points)), key=coordinates.__getitem__)
    # Points this close count as one, and corners this shallow as none: their normals are noise.
    noise = _STRAIGHT * float(np.ptp(points, axis=0).max())
    corners: list[int] = []
    for sweep in (order, order[::-1]):
        chain: list[int] = []
        for index in sweep:
            x, y = coordinates[index]
            while len(chain) > 1:
                (ax, ay), (bx, by) = coordinates[chain[-2]], coordinates[chain[-1]]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append(index)
        corners += chain[:-1]
    position = 0
    while position < len(corners) and len(corners) > 2:
        (ax, ay), (bx, by), (x, y) = (coordinates[corners[position - k]] for k in (2, 1, 0))
        shallow = (bx - ax) * (y - ay) - (by - ay) * (x - ax) <= noise * (abs(x - ax) + abs(y - ay))
        between = (bx - ax) * (x - bx) + (by - ay) * (y - by) >= 0
        repeated = abs(x - bx) + abs(y - by) <= noise
        if repeated or (shallow and between):
            del corners[position - 1]
        else:
            position += 1
    return np.array(corners or [0])
