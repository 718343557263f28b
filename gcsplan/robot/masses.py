"""The mass, centre and inertia tensor of what an arm carries, and of bodies joined rigidly."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import CYLINDER, ELLIPSOID, HULL
from gcsplan.robot.attached import Attached
from gcsplan.robot.formats.description import Inertia

# Of the unit ball in 0 to 3 dimensions: its volume, and the mean size of a coordinate.
_BALL_VOLUMES, _BALL_MEANS = (1, 2, math.pi, 4 * math.pi / 3), (0, 1 / 2, 4 / (3 * math.pi), 3 / 8)
_CLOSED = 1e-6  # what is left of the sum of a surface's normals, as a share of its area


class Shape(NamedTuple):
    """A uniform solid's volume, its centroid (3,), and the covariance (3, 3) of its points."""

    volume: float
    center: Floats
    spread: Floats


def moved(inertia: Inertia, pose: Floats) -> Inertia:
    """By a 4 by 4 matrix."""
    turn = pose[:3, :3]
    return Inertia(
        inertia.mass, turn @ inertia.center + pose[:3, 3], turn @ inertia.tensor @ turn.T
    )


def combined(bodies: Sequence[Inertia]) -> Inertia:
    """Of bodies that are given in one frame, by the parallel axis theorem."""
    masses = np.array([each.mass for each in bodies])
    centers = np.reshape([each.center for each in bodies], (-1, 3))
    center = masses @ centers / (masses.sum() or 1.0)
    apart = _tensor((masses * (centers - center).T) @ (centers - center))
    return Inertia(float(masses.sum()), center, apart + sum(each.tensor for each in bodies))


def inertia_of(load: Attached) -> Inertia:
    """In its link's frame. A `center_of_mass` moves the centre, and leaves the tensor about it."""
    _, center, spread = shape_of(load)
    if load.center_of_mass is not None:
        center = load._pose[:3, :3] @ load.center_of_mass + load._pose[:3, 3]
    return Inertia(load.mass, center, load.mass * _tensor(spread))


def shape_of(load: Attached) -> Shape:
    """In its link's frame. A mesh that encloses nothing counts as its convex hull."""
    if not isinstance(load.obstacle, Mesh):
        return together([each for part in load._parts for each in _shapes(part.solids)])
    triangles = load.obstacle.triangles @ load._pose[:3, :3].T + load._pose[:3, 3]
    return _enclosed(triangles) or _hull(triangles.reshape(-1, 3))


def together(shapes: Sequence[Shape]) -> Shape:
    """Where they overlap, both count."""
    volumes, centers, spreads = map(np.array, zip(*shapes, strict=True))
    shares = shares_of(volumes)
    offsets = centers - shares @ centers
    spread = np.tensordot(shares, spreads, 1) + (shares * offsets.T) @ offsets
    return Shape(float(volumes.sum()), shares @ centers, spread)


def shares_of(volumes: Floats) -> Floats:
    """Of the mass of the whole. Sheets and points share it alike."""
    return volumes / volumes.sum() if volumes.any() else np.full(len(volumes), 1 / len(volumes))


def _tensor(spread: Floats) -> Floats:
    return np.asarray(np.trace(spread) * np.eye(3) - spread)


def _shapes(solids: Solids) -> list[Shape]:
    found, corners = [], np.split(solids.corners, solids.counts.cumsum()[:-1])
    for k, (kind, turn) in enumerate(zip(solids.shapes, solids.all_turns, strict=True)):
        halves, radius = solids.halves[k], float(solids.radii[k])
        grown = halves + radius
        if kind == HULL:
            own = _hull(corners[k])
        elif kind == CYLINDER:
            own = _centred(2 * math.pi * grown.prod(), grown**2 / [4, 4, 3])
        elif kind == ELLIPSOID:
            own = _centred(_BALL_VOLUMES[3] * grown.prod(), grown**2 / 5)
        else:
            own = _rounded_box(halves, radius)
        center = solids.centers[k] + turn @ own.center
        found.append(Shape(own.volume, center, turn @ own.spread @ turn.T))
    return found


def _centred(volume: float, variances: Floats) -> Shape:
    return Shape(float(volume), np.zeros(3), np.diag(variances))


def _rounded_box(halves: Floats, radius: float) -> Shape:
    """Also a ball or a capsule. It is the box, slabs on its faces, quarters of cylinders on its
    edges, and eighths of a ball on its corners: a part for each set of axes that it passes."""
    volume, squares = 0.0, np.zeros(3)
    for is_past in itertools.product((False, True), repeat=3) if radius else [(False,) * 3]:
        count = sum(is_past)
        part = np.where(is_past, radius, 2 * halves).prod() * _BALL_VOLUMES[count]
        past = halves**2 + 2 * halves * radius * _BALL_MEANS[count] + radius**2 / (count + 2)
        volume, squares = volume + part, squares + part * np.where(is_past, past, halves**2 / 3)
    return _centred(volume, squares / volume if volume else halves**2 / 3)


def _hull(points: Floats) -> Shape:
    from scipy.spatial import ConvexHull, QhullError

    middle = points.mean(axis=0)
    try:
        corners = (points - middle)[ConvexHull(points - middle).simplices]
    except QhullError:  # it is flat
        return Shape(0.0, middle, (points - middle).T @ (points - middle) / len(points))
    return _of_tetrahedra(middle, corners, np.abs(np.linalg.det(corners)) / 6)


def _enclosed(triangles: Floats) -> Shape | None:
    """None if the surface is open, or its faces do not agree which side is out."""
    middle = triangles.mean(axis=(0, 1))
    corners = triangles - middle
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    volumes = np.linalg.det(corners) / 6
    is_open = norms(normals.sum(axis=0)) > _CLOSED * norms(normals).sum()
    if is_open or abs(volumes.sum()) <= _CLOSED * np.abs(volumes).sum():
        return None
    found = _of_tetrahedra(middle, corners, volumes * np.sign(volumes.sum()))
    return found if np.linalg.eigvalsh(found.spread).min() > 0 else None


def _of_tetrahedra(apex: Floats, corners: Floats, volumes: Floats) -> Shape:
    """Each has the `apex`, and three `corners` (n, 3, 3) that are measured from it."""
    shares, sums = volumes / volumes.sum(), corners.sum(axis=1)
    squares = np.einsum("n,nki,nkj->ij", shares, corners, corners) + (shares * sums.T) @ sums
    center = shares @ sums / 4
    return Shape(float(volumes.sum()), apex + center, squares / 20 - np.outer(center, center))
