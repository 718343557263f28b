"""Planes between a segment and the pieces, and the corners of the polytope that they bound."""

import math

from gcsplan.arrays import Bools, Floats, Floats2, Floats3
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.vectors import along, cross, dot, entry, scaled
from gcsplan.kernels.space.heap import pop, push
from gcsplan.kernels.space.pieces import closest, following, least, triple
from gcsplan.kernels.space.trees import (
    FIRST,
    NODE,
    STOP,
    TREES,
    Forest,
    facing_gap,
    number_of,
    reach_along,
    squared_gap,
)

BLOCKED, NO_ROOM = -1, -2
LARGEST_LEAF = 16
_LIMIT, _LOWEST = 3, 4  # the columns of a plane, after its normal


@lean
def separate(
    forest: Forest,
    ends: Floats2,
    margin: float,
    touching: float,
    sinking: float,
    round_off: float,
    planes: Floats2,
    heap: Floats2,
) -> int:
    """Fill rows of `planes` until every piece lies `margin` beyond one, and return their number.

    The nearest piece that is not yet cut off gets the plane that faces the segment `ends` (2, 3).
    That may later sink by the share `sinking` of its room. BLOCKED if a piece is within `touching`.
    """
    start, end = entry(ends, 0, 0), entry(ends, 1, 0)
    step, count, size = along(end, -1.0, start), 0, 0
    middle, half = along(start, 0.5, step), scaled(0.5, step)
    # An item is a place in a tree, then a bit for a record as against a node, then the tree.
    trees, runs = forest
    for which in range(TREES):
        if len(trees[which]):
            size = push(heap, size, 0.0, which)
    while size:
        if size + LARGEST_LEAF > len(heap) or count == len(planes):
            return NO_ROOM
        item, size = pop(heap, size)
        which, is_record, place = item % TREES, item & TREES > 0, item // (2 * TREES)
        tree = trees[which]
        if _is_cut_off(tree, place, is_record, planes, count, margin):
            continue
        at, stop = place, place + 1
        if not is_record:
            at, stop = int(tree[place + FIRST]), int(tree[place + STOP])
        for child in range(at, 0 if stop else at + 2 * NODE, NODE):
            gap = math.sqrt(squared_gap(tree, child, middle, half))
            gap = max(gap, facing_gap(tree, child, start, step))
            size = push(heap, size, gap, 2 * child * TREES + which)
        while at < stop:
            if is_record or not (
                number_of(runs, which, tree[at]) < 0
                or _is_cut_off(tree, at, not is_record, planes, count, margin)
            ):
                gap, share, way = closest(tree, at, start, step, 0.0, math.inf)
                if gap <= touching:
                    return BLOCKED
                if is_record:
                    if 0 < share < 1:  # the least tilt would cut off an end of a long segment
                        way = along(way, -dot(way, step) / dot(step, step), step)
                    normal = scaled(1 / math.sqrt(dot(way, way)), way)
                    limit = least(tree, at, normal) - margin
                    room = max(0.0, limit - max(dot(normal, start), dot(normal, end)))
                    planes[count, 0], planes[count, 1], planes[count, 2] = normal
                    planes[count, _LIMIT] = limit
                    planes[count, _LOWEST] = limit - sinking * room - round_off / 4
                    count += 1
                else:
                    size = push(heap, size, gap, (2 * at + 1) * TREES + which)
            at = following(tree, at)
    return count


@helper
def _is_cut_off(
    tree: Floats, at: int, is_record: bool, planes: Floats, count: int, margin: float
) -> bool:
    """Whether a piece or a node lies the margin beyond a plane. For a piece, one may sink."""
    best, sunk, loss = -1, 0.0, math.inf
    for row in range(count):
        normal = entry(planes, row, 0)
        if is_record:
            limit = least(tree, at, normal) - margin
        else:
            limit = dot(triple(tree, at), normal) - reach_along(tree, at, normal) - margin
        if limit >= planes[row, _LIMIT]:
            return True
        if is_record and limit >= planes[row, _LOWEST] and planes[row, _LIMIT] - limit < loss:
            best, sunk, loss = row, limit, planes[row, _LIMIT] - limit
    if best >= 0:
        planes[best, _LIMIT] = sunk
    return best >= 0


@lean
def corners_of(
    A: Floats2,
    b: Floats,
    size: float,
    noise: float,
    faces: Floats3,
    needed: Bools,
    corners: Floats2,
) -> int:
    """The corners of A x ≤ b + noise, which has unit rows and lies within `size` of the origin.

    Each face is a large square, clipped by all other rows in `faces` (2, rows + 4, 3). A row is
    `needed` if anything of its face is left. Returns the number of corners, or NO_ROOM.
    """
    total = 0
    for row in range(len(b)):
        normal = entry(A, row, 0)
        u = cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0))
        u = scaled(2 * size / math.sqrt(dot(u, u)), u)
        old, new, count = faces[0], faces[1], 4
        for corner in range(4):
            old[corner, 0], old[corner, 1], old[corner, 2] = along(u, b[row], normal)
            u = cross(normal, u)
        for other in range(len(b)):
            if other == row or not count:
                continue
            kept, tail, outward = 0, entry(old, count - 1, 0), entry(A, other, 0)
            before = dot(outward, tail) - b[other] - noise
            for corner in range(count):
                if kept + 2 > len(new):
                    return NO_ROOM
                head = entry(old, corner, 0)
                after = dot(outward, head) - b[other] - noise
                if (before > 0) != (after > 0):
                    cut = along(tail, before / (before - after), along(head, -1.0, tail))
                    new[kept, 0], new[kept, 1], new[kept, 2] = cut
                    kept += 1
                if after <= 0:
                    new[kept, 0], new[kept, 1], new[kept, 2] = head
                    kept += 1
                tail, before = head, after
            old, new, count = new, old, kept
        needed[row] = count > 0
        for corner in range(count):
            point, is_new = entry(old, corner, 0), True
            for known in range(total):
                way = along(entry(corners, known, 0), -1.0, point)
                is_new &= dot(way, way) > (1e3 * noise) ** 2
            if is_new:
                if total == len(corners):
                    return NO_ROOM
                corners[total, 0], corners[total, 1], corners[total, 2] = point
                total += 1
    return total
