"""The pieces near points and segments. A `stack` is room for `trees.DEEPEST` integers."""

import math

from gcsplan.arrays import Floats, Floats2, Ints
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, entry, scaled
from gcsplan.kernels.space.pieces import closest, following
from gcsplan.kernels.space.trees import (
    FIRST,
    NODE,
    STOP,
    Forest,
    facing_gap,
    number_of,
    squared_gap,
)


@helper
def nearest(forest: Forest, stack: Ints, point: Vector, reach: float) -> tuple[float, int, Vector]:
    """The distance up to `reach`, the nearest piece or −1, and the way to it."""
    none = 0.0, 0.0, 0.0
    piece, best = -1, none
    trees, runs = forest
    for which in range(len(trees)):
        tree = trees[which]
        stack[0], depth = 0, int(len(tree) > 0)
        while depth:
            depth -= 1
            node = stack[depth]
            if squared_gap(tree, node, point, none) >= reach * reach:
                continue
            at, stop = int(tree[node + FIRST]), int(tree[node + STOP])
            if not stop:
                left = squared_gap(tree, at, point, none)
                swap = NODE * (left < squared_gap(tree, at + NODE, point, none))
                stack[depth], stack[depth + 1] = at + swap, at + NODE - swap
                depth += 2
            while at < stop:
                gap, _, way = closest(tree, at, point, none, math.inf, 0.0)
                number = number_of(runs, which, tree[at]) if gap < reach else -1
                if number >= 0:
                    reach, piece, best = gap, number, way
                at = following(tree, at)
    return reach, piece, best


@helper
def approaches(
    forest: Forest, stack: Ints, start: Vector, end: Vector, reach: float, found: Floats
) -> int:
    """How many pieces are nearer to a segment than `reach`. While `found` has rows, each gets how
    far along the segment one is nearest, and the way to it. With no rows, one piece is enough."""
    step, count = along(end, -1.0, start), 0
    middle, half = along(start, 0.5, step), scaled(0.5, step)
    within = 0.0 if len(found) else reach
    trees, runs = forest
    for which in range(len(trees)):
        tree = trees[which]
        stack[0], depth = 0, int(len(tree) > 0)
        while depth:
            depth -= 1
            node = stack[depth]
            if squared_gap(tree, node, middle, half) >= reach * reach:
                continue
            if facing_gap(tree, node, start, step) >= reach:
                continue
            at, stop = int(tree[node + FIRST]), int(tree[node + STOP])
            if not stop:
                stack[depth], stack[depth + 1] = at, at + NODE
                depth += 2
            while at < stop:
                gap, share, way = closest(tree, at, start, step, within, reach)
                if gap < reach and number_of(runs, which, tree[at]) >= 0:
                    if not len(found):
                        return 1
                    if count < len(found):
                        found[count, 0] = share
                        found[count, 1], found[count, 2], found[count, 3] = way
                    count += 1
                at = following(tree, at)
    return count


@lean
def all_nearest(
    forest: Forest, stack: Ints, points: Floats2, distances: Floats, pieces: Ints, ways: Floats2
) -> None:
    """`nearest` for each point, whose entry of `distances` is its reach at first."""
    for row in range(len(points)):
        found = nearest(forest, stack, entry(points, row, 0), distances[row])
        distances[row], pieces[row], (ways[row, 0], ways[row, 1], ways[row, 2]) = found


@lean
def all_approaches(
    forest: Forest,
    stack: Ints,
    starts: Floats2,
    ends: Floats2,
    reaches: Floats,
    counts: Ints,
    found: Floats2,
) -> None:
    """`approaches` for each segment, into `counts` and the next rows of `found`, if there are any
    rows. Its last is spare: if the counts reach it, it was too short."""
    total = 0
    for row in range(len(starts)):
        start, end = entry(starts, row, 0), entry(ends, row, 0)
        rest = found[max(0, min(total, len(found) - 1)) :]
        counts[row] = approaches(forest, stack, start, end, reaches[row], rest)
        total += counts[row]
