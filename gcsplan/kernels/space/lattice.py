"""Lazy Theta* (Nash, Koenig and Tovey, 2010) on an octree that is built as the search reaches it.

A cell is split while it may hold a point that is not free, down to one step of a lattice. Its node
is its centre, pushed out of the margin; so nodes line the obstacles and gather in narrow gaps.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats2, Ints
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.tables import Rows, Vector
from gcsplan.kernels.arm.vectors import along, dot, entry, field, scaled
from gcsplan.kernels.space.heap import pop, push
from gcsplan.kernels.space.pieces import share_along
from gcsplan.kernels.space.queries import approaches, nearest
from gcsplan.kernels.space.trees import Forest

# The rows of `Search.frame`, and the entries of `Search.counts`.
LOWER, UPPER, STEP, WEIGHTS = range(4)
NODES, WAITING, STARTS, ENDS, LARGEST, EXPANDED = range(6)
# The columns of `Search.cells` after a cell's eight children, and of `Search.points` after a point.
CORNER, SIDE, STATE, PARENT, BEFORE, CELL_COLUMNS = 8, 11, 12, 13, 14, 15
COST = 3
OPEN, CLOSED, SPLIT, BLOCKED = range(4)
PAUSED, EXHAUSTED, NO_ROOM = -1, -2, -3
ROOM_TO_EXPAND = 1024  # nodes, and places in the heap

_PUSHES = 6
_BEYOND = 1.03  # in margins: where a node is pushed at first
_PINCH_REACH = 2.0  # in margins


class Search(NamedTuple):
    """Node 0 is the octree's root. The starts follow, and then the goals up to ENDS."""

    frame: Floats2  # (4, 3): the box, the lattice's steps, and the axes' weights in a length
    shape: Ints  # the number of steps along each axis
    margin: float
    lenient: float  # the distance that a line keeps, except near the `pinches` (n, 3)
    pinches: Floats2
    cells: Rows
    points: Floats2
    heap: Floats2
    counts: Ints
    stack: Ints
    around: Ints  # room for 27 nodes and the goals
    nothing: Floats2  # (0, 4)


@lean
def advance(forest: Forest, search: Search, expansions: int) -> int:
    """The goal that was reached, or why the search stopped."""
    cells, points, counts, around = search.cells, search.points, search.counts, search.around
    for _ in range(expansions):
        if not counts[WAITING]:
            return EXHAUSTED
        if max(counts[NODES] - len(cells), counts[WAITING] - len(search.heap)) > -ROOM_TO_EXPAND:
            return NO_ROOM
        node, counts[WAITING] = pop(search.heap, counts[WAITING])
        if cells[node, STATE] == CLOSED or points[node, COST] == math.inf:
            continue
        counts[EXPANDED] += 1
        count = _neighbours(forest, search, node)
        if not _link(forest, search, node, count):
            continue
        if counts[STARTS] <= node < counts[ENDS]:
            return node
        cells[node, STATE], parent = CLOSED, field(cells, node, PARENT)
        for other in around[:count]:
            cost = points[parent, COST] + _length(search, parent, other)
            if cells[other, STATE] == OPEN and cost < points[other, COST]:
                points[other, COST], cells[other, PARENT], cells[other, BEFORE] = cost, parent, node
                key = cost + _remaining(search, other)
                counts[WAITING] = push(search.heap, counts[WAITING], key, other)
    return PAUSED


@helper
def _length(search: Search, one: int, other: int) -> float:
    x, y, z = along(entry(search.points, one, 0), -1.0, entry(search.points, other, 0))
    a, b, c = entry(search.frame, WEIGHTS, 0)
    return math.sqrt(dot((a * x, b * y, c * z), (a * x, b * y, c * z)))


@helper
def _remaining(search: Search, node: int) -> float:
    least = math.inf
    for goal in range(search.counts[STARTS], search.counts[ENDS]):
        least = min(least, _length(search, node, goal))
    return least


@helper
def _link(forest: Forest, search: Search, node: int, count: int) -> bool:
    """Keep the node's parent if it is in sight, or else take the best closed neighbour that is."""
    cells, points = search.cells, search.points
    parent, before = field(cells, node, PARENT), field(cells, node, BEFORE)
    cost, passed = points[node, COST], -math.inf
    while parent >= 0:
        start, end = entry(points, parent, 0), entry(points, node, 0)
        distance = search.margin if _is_pinched(search, start, end) else search.lenient
        if not approaches(forest, search.stack, start, end, distance, search.nothing):
            break
        parent, cost = -1, math.inf
        for at in range(count + 1):
            other = search.around[at] if at < count else before
            through = points[other, COST] + _length(search, other, node)
            if cells[other, STATE] == CLOSED and passed < through < cost:
                parent, cost = other, through
        passed = cost
    points[node, COST], cells[node, PARENT] = cost, parent
    return parent >= 0


@helper
def _is_pinched(search: Search, start: Vector, end: Vector) -> bool:
    step = along(end, -1.0, start)
    for row in range(len(search.pinches)):
        offset = along(entry(search.pinches, row, 0), -1.0, start)
        way = along(offset, -share_along(offset, step), step)
        if dot(way, way) < (_PINCH_REACH * search.margin) ** 2:
            return True
    return False


@helper
def _neighbours(forest: Forest, search: Search, node: int) -> int:
    """List the cells at the faces, edges and corners of a node's cell, and the goals near it."""
    cells, shape, count = search.cells, search.shape, 0
    side = field(cells, node, SIDE)
    for direction in range(27):
        i = _beside(field(cells, node, CORNER), side, shape[0], direction % 3)
        j = _beside(field(cells, node, CORNER + 1), side, shape[1], direction // 3 % 3)
        k = _beside(field(cells, node, CORNER + 2), side, shape[2], direction // 9)
        if 0 <= i < shape[0] and 0 <= j < shape[1] and 0 <= k < shape[2]:
            other = _leaf(forest, search, i, j, k)
            if cells[other, STATE] != BLOCKED:
                search.around[count] = other
                count += 1
    step = entry(search.frame, STEP, 0)
    for goal in range(search.counts[STARTS], search.counts[ENDS]):
        way = along(entry(search.points, goal, 0), -1.0, entry(search.points, node, 0))
        if dot(way, way) <= (side + 1) ** 2 * dot(step, step):
            search.around[count] = goal
            count += 1
    return count


@helper
def _beside(first: int, side: int, steps: int, direction: int) -> int:
    """On one axis: the step before a cell, in its middle, or after it."""
    stop = min(first + side, steps)
    return first - 1 if direction == 0 else (first + stop) // 2 if direction == 1 else stop


@helper
def _leaf(forest: Forest, search: Search, i: int, j: int, k: int) -> int:
    """The cell that holds a step of the lattice. Those on the way to it are made if need be."""
    cells, node, side = search.cells, search.counts[NODES] * 0, field(search.cells, 0, SIDE)
    while cells[node, STATE] == SPLIT:
        side >>= 1
        child = (i & side > 0) + 2 * (j & side > 0) + 4 * (k & side > 0)
        if not cells[node, child]:
            cells[node, child] = new = search.counts[NODES]
            search.counts[NODES] += 1
            cells[new, CORNER], cells[new, CORNER + 1] = i & -side, j & -side
            cells[new, CORNER + 2], cells[new, SIDE] = k & -side, side
            is_large = side > search.counts[LARGEST]
            cells[new, STATE] = SPLIT if is_large else _settle(forest, search, new)
        node = field(cells, node, child)
    return int(node)


@helper
def _settle(forest: Forest, search: Search, node: int) -> int:
    """Place a new cell's node, and return its state."""
    cells, points, frame, margin = search.cells, search.points, search.frame, search.margin
    side, square = cells[node, SIDE], 0.0
    for axis in range(3):
        first = cells[node, CORNER + axis]
        half = (min(first + side, search.shape[axis]) - first) / 2
        points[node, axis] = frame[LOWER, axis] + (first + half) * frame[STEP, axis]
        square += (half * frame[STEP, axis]) ** 2
    points[node, COST] = math.inf
    for attempt in range(_PUSHES + 1):
        reach = margin * (_BEYOND if attempt < 2 else 1.0)
        reach = margin + math.sqrt(square) if side > 1 else reach
        gap, piece, way = nearest(forest, search.stack, entry(points, node, 0), reach)
        if piece < 0 or (attempt and gap > 0.999 * margin):
            return OPEN
        if side > 1:
            return SPLIT
        if not gap or attempt == _PUSHES:
            return OPEN if gap > (margin + search.lenient) / 2 else BLOCKED
        way = scaled(1 - reach / gap, way)
        for axis in range(3):
            moved = points[node, axis] + way[axis]
            points[node, axis] = min(frame[UPPER, axis], max(frame[LOWER, axis], moved))
    return BLOCKED
