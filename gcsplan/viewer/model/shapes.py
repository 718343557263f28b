"""Triangles and outlines of convex bodies in up to three dimensions, flat ones included."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry.hull import planar_hull
from gcsplan.tolerances import LAST_DIGIT, NEGLIGIBLE

# A body with more edges than this reads better as a smooth one, with only its creases drawn.
_MOST_EDGES = 90
_CREASE = np.cos(np.radians(35))
_NO_TRIANGLES = np.zeros((0, 3), dtype=np.intp)
_NO_EDGES = np.zeros((0, 2), dtype=np.intp)
_COPLANAR = 1e-5  # the difference of two faces' equations, for a shape of unit size


@dataclass(frozen=True, eq=False)
class Shape:
    """Points in space, with the `triangles` to fill and the `edges` to outline.

    A `rounded` shape is shaded smoothly and outlined along its silhouette too.
    """

    points: Floats
    triangles: Ints
    edges: Ints
    rounded: bool = False

    @property
    def middle(self) -> Floats:
        return np.asarray(self.points.mean(axis=0))


def in_space(points: Floats) -> Floats:
    """The points with zeros for the coordinates that they lack, up to three."""
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded


def spanned_axes(points: Floats, flatness: float = 1e-9) -> tuple[Floats, Floats]:
    """Orthonormal rows along which the points spread, and the rest, along which they do not."""
    local = points - points.mean(axis=0)
    axes = np.linalg.svd(local, full_matrices=len(points) < points.shape[1])[2]
    noise = flatness * np.abs(local).max() + LAST_DIGIT * np.abs(points).max()
    spanned = np.abs(local @ axes.T).max(axis=0) > noise
    return axes[spanned], axes[~spanned]


def hull_shape(points: Floats, flatness: float = 1e-9) -> Shape:
    """The convex hull: a point, a segment, a polygon or a solid."""
    along, _ = spanned_axes(points, flatness)
    local = (points - points.mean(axis=0)) @ along.T
    points = in_space(points)
    if len(along) == 0:
        return Shape(points[:1], _NO_TRIANGLES, _NO_EDGES)
    if len(along) == 1:
        return Shape(points[[local.argmin(), local.argmax()]], _NO_TRIANGLES, np.array([[0, 1]]))
    if len(along) == 2:
        return polygon_shape(points[planar_hull(local)])
    return _solid_shape(points, local / np.abs(local).max(axis=0))


def polygon_shape(corners: Floats) -> Shape:
    """A convex polygon from its corners, in order."""
    return Shape(in_space(corners), *_fan(len(corners)))


def box_shape(lower: Floats, upper: Floats) -> Shape:
    unit = _unit_box(tuple((lower < upper).tolist()))
    return replace(unit, points=in_space(lower) + unit.points * in_space(upper - lower))


def ellipsoid_shape(center: Floats, stretch: Floats, detail: int) -> Shape:
    """The image of a unit ball of any dimension under x → center + stretch @ x."""
    axes, radii, _ = np.linalg.svd(stretch, full_matrices=False)
    rank = int((radii > NEGLIGIBLE * radii[0]).sum())
    if rank == 3 and radii[0] - radii[2] < NEGLIGIBLE * radii[0]:
        axes = np.eye(3)
    unit = _unit_ball(rank, detail)
    points = center + unit.points[:, :rank] @ (axes * radii)[:, :rank].T
    return replace(unit, points=in_space(points))


def _solid_shape(points: Floats, whitened: Floats) -> Shape:
    from scipy.spatial import ConvexHull

    solid = ConvexHull(whitened, qhull_options="Qt Q12")
    triangles = np.asarray(solid.simplices, dtype=np.intp)
    corners = points[triangles] - points.mean(axis=0)
    corners /= np.abs(corners).max()
    inward = np.linalg.det(corners) < 0
    # Neighbour k of a triangle lies across the side that is opposite its corner k.
    once = solid.neighbors > np.arange(len(triangles))[:, None]
    sides = triangles[:, [[1, 2], [0, 2], [0, 1]]][once]
    planes = solid.equations
    real = np.abs(planes[:, None] - planes[solid.neighbors]).max(axis=2)[once] > _COPLANAR
    rounded = bool(real.sum() > _MOST_EDGES)
    if rounded:
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        normals[inward] *= -1
        real &= (normals[:, None] * normals[solid.neighbors]).sum(axis=2)[once] < _CREASE
    triangles = np.where(inward[:, None], triangles[:, ::-1], triangles)
    used = np.flatnonzero(np.bincount(triangles.ravel()))
    return Shape(
        points[used], used.searchsorted(triangles), used.searchsorted(sides[real]), rounded
    )


@functools.cache
def _fan(count: int) -> tuple[Ints, Ints]:
    steps = np.arange(count)
    triangles = np.column_stack([np.zeros_like(steps), steps, steps + 1])[1:-1]
    return triangles, np.column_stack([steps, np.roll(steps, -1)])


@functools.cache
def _unit_box(wide: tuple[bool, ...]) -> Shape:
    return hull_shape(np.array(list(itertools.product(*([0.0, float(w)] for w in wide)))))


@functools.cache
def _unit_ball(rank: int, detail: int) -> Shape:
    """`detail` points go round the equator of a sphere, and twice as many round a circle."""
    if rank < 2:
        return hull_shape(np.array([[-1.0], [1.0]]) * rank)
    if rank == 2:
        turn = np.linspace(0, 2 * np.pi, 2 * detail, endpoint=False)
        return polygon_shape(np.column_stack([np.cos(turn), np.sin(turn)]))
    turn, tilt = np.meshgrid(
        np.linspace(0, 2 * np.pi, detail, endpoint=False),
        np.linspace(0, np.pi, detail // 2 + 1)[1:-1],
    )
    rings = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], -1)
    points = np.concatenate([rings.reshape(-1, 3), [[0, 0, 1.0], [0, 0, -1.0]]])
    solid = _solid_shape(points, points)
    equator = (detail // 4 - 1) * detail + _fan(detail)[1]
    return Shape(solid.points, solid.triangles, equator, rounded=True)
