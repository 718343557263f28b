"""A tree of boxes over pieces in Morton order (Lauterbach and others, 2009), in one flat array.

The array begins with the root. A node is the centre and the half sides of its box, and two places
in the array: those of its first child and 0, or where a leaf's records begin and end.
"""

import math

from gcsplan.arrays import Floats, Floats2, Ints, Ints2
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, cross, dot, entry, scaled
from gcsplan.kernels.space.pieces import (
    BALL,
    CENTER,
    HALVES,
    KINDS,
    LENGTHS,
    NORMAL,
    RADIUS,
    TRIANGLE,
    TURN,
    share_along,
    triple,
)

FIRST, STOP, NODE = 6, 7, 8
DEEPEST = 128  # levels: one for each bit of a key, and those that halve equal keys
TREES = 8
# The trees, of which some may be empty, and the runs (n, 3) of pieces that are present in them. A
# run is its first place, the place after its last, and the number of its first piece in the forest.
# A piece's place is its tree's index times PLACES, plus its number in that tree.
Forest = tuple[tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats], Ints2]
PLACES = 1 << 40

_SLIVER = 1e-24  # a triangle's squared area, relative to that of a square on its sides


@lean
def morton_keys(lower: Floats2, upper: Floats2, frame: Floats, bits: int, keys: Ints) -> None:
    """From the top: a class of size, the centre's place with so many `bits` to an axis, and the
    piece's number. `frame` is the lower corner of all centres, and the side of a cube on it."""
    side, cells = frame[3], (1 << bits) - 1
    for piece in range(len(keys)):
        low, high = entry(lower, piece, 0), entry(upper, piece, 0)
        x, y, z = along(high, -1.0, low)
        size = max(x, max(y, z)) / side
        # Large pieces get branches of their own, or they would swell the boxes of small ones.
        key = int(size > 1 / 64) + int(size > 1 / 16) + int(size > 1 / 4)
        x, y, z = along(scaled(0.5, along(low, 1.0, high)), -1.0, triple(frame, 0))
        i, j, k = int(x / side * cells), int(y / side * cells), int(z / side * cells)
        for bit in range(bits - 1, -1, -1):
            key = key << 3 | (i >> bit & 1) << 2 | (j >> bit & 1) << 1 | k >> bit & 1
        keys[piece] = key << (61 - 3 * bits) | piece


@lean
def split(keys: Ints, bits: int, leaf: int, ranges: Ints2) -> int:
    """Fill a row for each node: its range of the sorted keys, and its first child or 0. Returns
    the number of nodes."""
    ranges[0, 0], ranges[0, 1] = 0, len(keys)
    count, node, shift = 1, 0, 61 - 3 * bits
    while node < count:
        first, stop = ranges[node, 0], ranges[node, 1]
        ranges[node, 2] = 0
        if stop - first > leaf:
            middle = (first + stop) // 2
            differing = (keys[first] ^ keys[stop - 1]) >> shift
            if differing:
                low, middle = first, stop - 1
                while middle - low > 1:
                    half = (low + middle) // 2
                    # Whether it differs from the first in the highest bit in which any does.
                    own = (keys[first] ^ keys[half]) >> shift
                    if own ^ differing < own:
                        middle = half
                    else:
                        low = half
            ranges[node, 2] = count
            ranges[count, 0], ranges[count, 1] = first, middle
            ranges[count + 1, 0], ranges[count + 1, 1] = middle, stop
            count += 2
        node += 1
    return count


@lean
def fill(
    tree: Floats,
    ranges: Ints2,
    order: Ints,
    lower: Floats2,
    upper: Floats2,
    kinds: Ints,
    rows: Ints,
    centers: Floats2,
    halves: Floats2,
    radii: Floats,
    turns: Floats2,
    corners: Floats2,
) -> None:
    """Write the nodes and the records of the pieces. One that has corners or a rotation has the
    row of those that `rows` gives."""
    at = NODE * len(ranges)
    for index in range(len(ranges) - 1, -1, -1):
        node, child = NODE * index, NODE * ranges[index, 2]
        low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
        tree[node + FIRST] = child or at
        for part in range(2 if child else 0):
            center, half = triple(tree, child + NODE * part), triple(tree, child + NODE * part + 3)
            low, high = _united(low, high, along(center, -1.0, half), along(center, 1.0, half))
        for place in range(ranges[index, 0], 0 if child else ranges[index, 1]):
            piece = order[place]
            low, high = _united(low, high, entry(lower, piece, 0), entry(upper, piece, 0))
            kind, center = kinds[piece], entry(centers, piece, 0)
            tree[at], tree[at + RADIUS] = piece * KINDS + kind, radii[piece]
            _put(tree, at + CENTER, center)
            if kind == TRIANGLE:
                _put_triangle(tree, at, center, corners, rows[piece])
            elif kind != BALL:
                _put(tree, at + HALVES, entry(halves, piece, 0))
                for column in range(LENGTHS[kind] - TURN):
                    tree[at + TURN + column] = turns[rows[piece], column]
            at += LENGTHS[kind]
        tree[node + STOP] = 0 if child else at
        _put(tree, node, scaled(0.5, along(high, 1.0, low)))
        _put(tree, node + 3, scaled(0.5, along(high, -1.0, low)))


@helper
def _put(table: Floats, at: int, v: Vector) -> None:
    table[at], table[at + 1], table[at + 2] = v


@helper
def _put_triangle(table: Floats, at: int, center: Vector, corners: Floats, row: int) -> None:
    """One without area gets no normal, which leaves only its sides."""
    for corner in range(3):
        _put(table, at + CENTER + 3 * corner, along(center, 1.0, entry(corners, row + corner, 0)))
    u = along(entry(corners, row + 1, 0), -1.0, entry(corners, row, 0))
    v = along(entry(corners, row + 2, 0), -1.0, entry(corners, row, 0))
    normal = cross(u, v)
    square = dot(normal, normal)
    is_solid = square > _SLIVER * dot(u, u) * dot(v, v)
    _put(table, at + NORMAL, scaled(1 / math.sqrt(square) if is_solid else 0.0, normal))


@helper
def _united(low: Vector, high: Vector, other: Vector, top: Vector) -> tuple[Vector, Vector]:
    return (
        (min(low[0], other[0]), min(low[1], other[1]), min(low[2], other[2])),
        (max(high[0], top[0]), max(high[1], top[1]), max(high[2], top[2])),
    )


@helper
def number_of(runs: Ints, which: int, tag: float) -> int:
    """The number in the forest of the piece with this tag in that tree, or −1 if it is absent."""
    place, low, high = which * PLACES + int(tag) // KINDS, 0, len(runs)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if runs[middle, 0] <= place else (low, middle)
    return int(runs[low, 2] + place - runs[low, 0]) if runs[low, 0] <= place < runs[low, 1] else -1


@helper
def squared_gap(tree: Floats, node: int, middle: Vector, half: Vector) -> float:
    """Between a node's box and another, which is given by its middle and half its diagonal."""
    x = max(0.0, abs(tree[node] - middle[0]) - tree[node + 3] - abs(half[0]))
    y = max(0.0, abs(tree[node + 1] - middle[1]) - tree[node + 4] - abs(half[1]))
    z = max(0.0, abs(tree[node + 2] - middle[2]) - tree[node + 5] - abs(half[2]))
    return float(x * x + y * y + z * z)


@helper
def reach_along(tree: Floats, node: int, way: Vector) -> float:
    """The largest value of way · x on a node's box, with x measured from its centre."""
    return dot(triple(tree, node + 3), (abs(way[0]), abs(way[1]), abs(way[2])))


@helper
def facing_gap(tree: Floats, node: int, start: Vector, step: Vector) -> float:
    """At most the distance of a node's box from a segment: that in the direction of its centre."""
    offset = along(triple(tree, node), -1.0, start)
    way = along(offset, -share_along(offset, step), step)
    square = dot(way, way)
    return (square - reach_along(tree, node, way)) / math.sqrt(square) if square else 0.0
