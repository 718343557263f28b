"""Intersections of convex polygons, in closed form and many at once."""

import numpy as np

from gcsplan.arrays import Floats, Ints, dots, ragged_ranges
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.polytope import Polytope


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


def overlap_inside(sets: SetCollection, pairs: Ints) -> bool:
    """Whether a polygon of any pair reaches into the other's interior, beyond the tolerance."""
    corners, starts, counts = _outlines(sets)
    normals, offsets, first_rows, row_counts = sets.rows
    margin = 4 * sets.tolerance
    for _ in range(2):
        # Most pairs are parted by the side of one that the other's centre is farthest beyond.
        own, other = pairs.T
        rows, owners = ragged_ranges(first_rows[own], row_counts[own])
        beyond = dots(normals.take(rows, axis=0), sets.centers.take(other[owners], axis=0))
        beyond -= offsets[rows]
        most = np.maximum.reduceat(beyond, row_counts[own].cumsum() - row_counts[own])
        sides, is_most = np.zeros(len(pairs), dtype=np.intp), beyond == most[owners]
        sides[owners[is_most]] = rows[is_most]
        held, owners = ragged_ranges(starts[other], counts[other])
        beyond = dots(normals.take(sides[owners], axis=0), corners.take(held, axis=0))
        crossing = owners[beyond - offsets[sides[owners]] < -margin]
        pairs = pairs[np.bincount(crossing, minlength=len(pairs)) > 0, ::-1]
    points, owners = common_corners(sets, pairs)
    met, firsts, sizes = np.unique(owners, return_index=True, return_counts=True)
    local = np.add.reduceat(points - points[firsts].repeat(sizes, axis=0), firsts)
    middles = points[firsts] + local / sizes[:, None]
    return bool((sets.excess(pairs[met].ravel(), middles.repeat(2, axis=0)) < -margin).any())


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
