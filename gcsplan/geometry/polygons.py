"""Intersections of convex polygons, in closed form and many at once."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.polytope import Polytope


def is_polygon(region: ConvexSet) -> bool:
    """Whether the set is a box or a polytope in the plane, with known corners."""
    if isinstance(region, Polytope):
        return region.dimension == 2 and region.vertices is not None
    return region.dimension == 2 and hasattr(region, "_halfspaces")


def common_corners(sets: SetCollection, pairs: Ints) -> tuple[Floats, Ints]:
    """The corners of each pair's intersection, some repeated, and the pair that each belongs to.

    They are where the sides of one polygon, taken anticlockwise, begin to lie in the other.
    """
    corners, starts, counts = _outlines(sets)
    own, other = pairs.ravel(), pairs[:, ::-1].ravel()
    points, owners = [np.zeros((0, 2))], [np.zeros(0, dtype=np.intp)]
    for part in sets.batches(counts[own] * sets.row_counts[other]):
        first, count = starts[own[part], None], counts[own[part], None]
        steps = np.arange(int(count.max(initial=1)) + 1)
        outline = corners[first + steps % count]
        A, b = sets.halfspaces(other[part])
        beyond = outline @ A.transpose(0, 2, 1) - b[:, None]
        outside = beyond > sets.tolerance
        item, side = np.nonzero(
            ~(outside[:, :-1] & outside[:, 1:]).any(axis=2) & (steps[:-1] < count)
        )
        here, there = beyond[item, side], beyond[item, side + 1]
        entry = np.divide(here, here - there, out=np.zeros(here.shape), where=outside[item, side])
        share = np.minimum(entry.max(axis=1, keepdims=True), 1.0)
        inside = (here + share * (there - here)).max(axis=1) <= 2 * sets.tolerance
        begin, end = outline[item, side], outline[item, side + 1]
        points.append(np.where(share == 1, end, begin + share * (end - begin))[inside])
        owners.append(part[item[inside]] // 2)
    owner = np.concatenate(owners)
    order = owner.argsort(kind="stable")
    return np.concatenate(points)[order], owner[order]


def _outlines(sets: SetCollection) -> tuple[Floats, Ints, Ints]:
    """Corners of all polygons, anticlockwise, with where each one's begin and how many they are."""
    (left, bottom), (right, top) = sets.lower.T, sets.upper.T
    parts = [np.column_stack([left, bottom, right, bottom, right, top, left, top]).reshape(-1, 2)]
    starts, counts = 4 * np.arange(len(sets)), np.full(len(sets), 4)
    total = 4 * len(sets)
    for index in np.flatnonzero(~sets.is_box).tolist():
        region = sets.sets[index]
        if isinstance(region, Polytope) and region.vertices is not None:
            parts.append(region.vertices)
            starts[index], counts[index] = total, len(region.vertices)
            total += len(region.vertices)
    return np.concatenate(parts), starts, counts
