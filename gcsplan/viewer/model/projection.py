"""Exact projections of convex sets onto one, two or three of their axes.

A projection is the whole shadow of the set, never a slice. It is exact for boxes, ellipsoids and
polytopes; any other set is followed to a fraction of a pixel.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.geometry.base import halfspace_form
from gcsplan.geometry.box import box_normals
from gcsplan.viewer.model.extremes import conic_extremes, polytope_extremes
from gcsplan.viewer.model.shapes import (
    Shape,
    box_shape,
    ellipsoid_shape,
    hull_shape,
    polygon_shape,
    spanned_axes,
)

# As shares of the set's size: thinner than this is flat, and a face this near the truth is kept.
_FLATNESS = 1e-5
_POLYTOPE_TOLERANCE = 1e-7
_CURVE_TOLERANCE = {1: 1e-4, 2: 1e-4, 3: 2e-3}
_MOST_CORNERS = 20_000
_MOST_ROUNDS_OF_CUTS = 40


def picked(points: Floats, axes: Sequence[int]) -> Floats:
    """The coordinates along `axes`; zero along one that the points do not have."""
    missing = max(0, max(axes) + 1 - points.shape[-1])
    if missing:
        points = np.concatenate([points, np.zeros((*points.shape[:-1], missing))], axis=-1)
    return points[..., list(axes)]


def project(region: ConvexSet, axes: Sequence[int], detail: int = 48) -> Shape:
    """The shadow of `region` on `axes`. `detail`, a multiple of 4, is how round ellipsoids are."""
    if isinstance(region, Box):
        return box_shape(picked(region.lower, axes), picked(region.upper, axes))
    if isinstance(region, Ellipsoid):
        stretch = picked((region.rotation * region.radii).T, axes).T
        return ellipsoid_shape(picked(region.center, axes), stretch, detail)
    if isinstance(region, Polytope) and region.vertices is not None:
        corners = picked(region.vertices, axes)
        is_polygon = region.dimension == 2 and sorted(axes) == [0, 1] and len(corners) > 2
        return polygon_shape(corners) if is_polygon else hull_shape(corners)
    shape = project_intersection([region], axes)
    return shape or hull_shape(picked(region.center, axes)[None])


def project_intersection(regions: Sequence[ConvexSet], axes: Sequence[int]) -> Shape | None:
    """The shadow of what the regions share, or None if the solver finds no point of it."""
    lower = np.max([region.lower for region in regions], axis=0)
    upper = np.maximum(lower, np.min([region.upper for region in regions], axis=0))
    origin, unit = (lower + upper) / 2, float((upper - lower).max())
    if unit == 0 or all(isinstance(region, Box) for region in regions):
        return box_shape(picked(lower, axes), picked(upper, axes))
    form = ConicForm.intersection([region._conic_form(origin, unit) for region in regions])
    selection = picked(np.eye(len(origin)), axes)
    linear = all(kind == "nonneg" for kind, _ in form.cones) and not form.auxiliary

    oracles = [region for region in regions if not region._is_exact]
    tolerance = _POLYTOPE_TOLERANCE if linear and not oracles else _CURVE_TOLERANCE[len(axes)]

    def extremes(directions: Floats) -> Floats:
        nonlocal form
        lifted = directions @ selection.T
        points, unsure = np.zeros(lifted.shape), np.ones(len(lifted), dtype=bool)
        # The form only encloses a set that is known by an oracle, whose cuts close in on it.
        for _ in range(_MOST_ROUNDS_OF_CUTS):
            if linear:
                points[unsure] = polytope_extremes(-form.matrix, form.offset, lifted[unsure])
            else:
                points[unsure] = conic_extremes(form, lifted[unsure])
            cuts = []
            for index in np.flatnonzero(unsure):
                found = _deep_cuts(oracles, origin + unit * points[index], unit * tolerance)
                unsure[index] = bool(found)
                cuts += found
            if not cuts:
                break
            normals, offsets = np.array(cuts)[:, :-1], np.array(cuts)[:, -1]
            slack = -(normals @ origin + offsets) / unit
            form = ConicForm.intersection([form, halfspace_form(normals, slack)])
        return points @ selection

    corners = _boundary_points(extremes, len(axes), tolerance)
    if not len(corners):
        return None
    return hull_shape(picked(origin, axes) + unit * corners, _FLATNESS)


def _deep_cuts(oracles: list[ConvexSet], point: Floats, depth: float) -> list[Floats]:
    cuts = [cut for each in oracles if np.isfinite(point).all() for cut in each._cuts(point)]
    return [cut for cut in cuts if cut[:-1] @ point + cut[-1] > depth * np.linalg.norm(cut[:-1])]


def _boundary_points(
    extremes: Callable[[Floats], Floats], dimension: int, tolerance: float
) -> Floats:
    """Push each face of the hull found so far outwards, until none moves."""
    directions = np.array(list(itertools.product([-1.0, 1.0], repeat=dimension)))
    directions = np.concatenate([directions, box_normals(dimension)])
    points = extremes(directions)
    points = points[~np.isnan(points[:, 0])]
    tried: set[tuple[float, ...]] = set()
    while 0 < len(points) < _MOST_CORNERS:
        fresh = {tuple(normal.round(9)): normal for normal in _face_normals(points)}
        directions = np.array([normal for key, normal in fresh.items() if key not in tried])
        if not len(directions):
            break
        tried.update(fresh)
        found = extremes(directions)
        gain = (found * directions).sum(axis=1) - (directions @ points.T).max(axis=1)
        found = found[gain > tolerance]
        distinct = np.unique((found / tolerance).round(), axis=0, return_index=True)[1]
        points = np.concatenate([points, found[distinct]])
    return points


def _face_normals(points: Floats) -> Floats:
    """Outward unit normals of the hull, with both senses of each direction in which it is flat."""
    from scipy.spatial import ConvexHull

    along, across = spanned_axes(points, _FLATNESS)
    if len(along) < 2:
        return np.concatenate([along, -along, across, -across])
    faces = ConvexHull(points @ along.T, qhull_options="Qt Q12").equations[:, :-1]
    return np.concatenate([faces @ along, across, -across])
