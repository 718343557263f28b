"""A spline's constraints as tables, a few rows for each piece, for `kernels/riccati.py`."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.geometry.box import box_normals
from gcsplan.trajectory.limits import Bound
from gcsplan.trajectory.model import Model
from gcsplan.trajectory.spline import Spline

_EARLY_FREEDOM = 10.0

Faces = tuple[Floats, Floats, bool]  # normals, offsets, and whether they form a cone


@dataclass(frozen=True, eq=False)
class Stages:
    """The arguments of the same names in `kernels/riccati.py`."""

    weights: Floats
    powers: Ints
    groups: Ints
    normals: Floats
    offsets: Floats


def stages_of(model: Model, spline: Spline) -> Stages:
    """Control points lie in their sets, and those of the derivatives within their bounds.

    A knot lies between the points beside it, so it matters only where the set changes. Points that
    the goal fixes are left out: on a boundary, their multipliers would grow without end.
    """
    weights, powers, number = _formulas(spline.continuity)
    top, regions, dimension = spline.degree, spline.regions, spline.values.shape[1]
    faces = [
        _set_faces(each, model.task.waypoints[0], model.length, pad)
        for each, pad in zip(model.task.sets, model.padding, strict=True)
    ]
    pieces, straight = np.arange(len(regions)), model.straight[regions]
    steps = np.diff(regions)
    shared, before = ragged_ranges(regions[:-1], steps + (steps > 0))
    wanted: list[tuple[Ints, int, Ints | int]] = [(before + 1, number[0, 0], shared)]
    free = slice(None if model.task.end_velocities[1].any() else -1)
    wanted += [(pieces[free], number[0, point], regions[free]) for point in range(1, top)]
    for order, bound in (model.implied_bounds | model.bounds).items():
        chosen = pieces[: -1 if order < top else None]
        if order == top and order not in model.bounds and model.task.start[1:].any():
            # An implied bound must not keep a start from undoing its acceleration in time.
            early, chosen = chosen[:top], chosen[top:]
            wanted.append((early, number[top, 0], len(faces)))
            faces.append(_bound_faces(_EARLY_FREEDOM * bound, dimension))
        points = range(1, top - order) if order < top - 1 else [top - order]
        wanted += [(chosen, number[order, point], len(faces)) for point in points]
        faces.append(_bound_faces(bound, dimension))
    if straight.any():
        wanted += [(pieces[straight], number[2, k], len(faces)) for k in range(top - 1)]
        faces.append((box_normals(dimension), np.zeros(2 * dimension), False))

    sizes = np.array([len(offsets) for _, offsets, _ in faces])
    groups = np.empty((sum(len(chosen) for chosen, _, _ in wanted), 6), dtype=np.intp)
    done = 0
    for chosen, formula, owner in wanted:
        part, done = groups[done : done + len(chosen)], done + len(chosen)
        part[:, 0], part[:, 1], part[:, 2] = chosen, formula, owner
    groups = groups[groups[:, 0].argsort(kind="stable")]
    owners = groups[:, 2].copy()
    groups[:, 2], groups[:, 3] = (sizes.cumsum() - sizes)[owners], sizes[owners]
    groups[:, 4] = groups[:, 3].cumsum() - groups[:, 3]
    normals, offsets, cones = zip(*faces, strict=True)
    groups[:, 5] = np.array(cones)[owners]
    return Stages(weights, powers, groups, np.concatenate(normals), np.concatenate(offsets))


def _set_faces(region: ConvexSet, origin: Floats, unit: float, pad: float) -> Faces:
    if isinstance(region, Box | Polytope):
        A, b = region._halfspaces()
        return A, (b - A @ origin + pad) / unit, False
    assert isinstance(region, Ellipsoid)
    radii = (region.radii + pad) / unit
    rows = region.rotation.T * (radii.min() / radii[:, None])
    offsets = np.append(radii.min(), rows @ (region.center - origin) / unit)
    return np.vstack([np.zeros(len(origin)), rows]), offsets, True


def _bound_faces(bound: Bound, dimension: int) -> Faces:
    if isinstance(bound, np.ndarray):
        return box_normals(dimension) / bound, np.ones(2 * dimension), False
    return np.eye(dimension + 1, dimension, -1) / bound, np.eye(1, dimension + 1)[0], True


@functools.cache
def _formulas(continuity: int) -> tuple[Floats, Ints, dict[tuple[int, int], int]]:
    """Taylor's formula for each control point of each derivative, and its row by (order, point)."""
    top = continuity + 1
    ends = [(order, top - order) for order in range(top)]
    others = [(order, point) for order in range(top) for point in range(top - order)]
    keys = [*ends, *others, (top, 0)]
    weights, powers = np.zeros((len(keys), top + 1)), np.zeros((len(keys), top + 1), dtype=np.intp)
    for row, (order, point) in enumerate(keys):
        for k in range(point + 1):
            weights[row, order + k] = math.comb(point, k) / math.perm(top - order, k)
            powers[row, order + k] = min(order + k, continuity) - order
    return weights, powers, {key: row for row, key in enumerate(keys)}
