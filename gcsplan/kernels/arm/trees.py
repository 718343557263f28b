"""RRT-Connect (Kuffner and LaValle, 2000) and shortcuts, on edges that are proved free."""

import math

from gcsplan.arrays import Floats, Floats2, Floats3, Ints, Ints2
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.arm.links import gradient
from gcsplan.kernels.arm.solids import gap_between
from gcsplan.kernels.arm.sweeps import FREE, required_gap, sweep
from gcsplan.kernels.arm.tables import FRAME, Cell
from gcsplan.kernels.arm.vectors import field

_SLIDING_GAP = 0.01  # metres
_LEAST_PROGRESS = 0.2  # the share of a blocked step that is worth a node
_LEAST_SQUARE = 1e-12  # of a gradient's length, in metres a radian


@small_helper
def _distance(one: Floats, other: Floats, weights: Floats) -> float:
    square = 0.0
    for axis in range(len(one)):
        square += (weights[axis] * (one[axis] - other[axis])) ** 2
    return math.sqrt(square)


@helper
def _nearest(points: Floats, count: int, target: Floats, weights: Floats) -> int:
    nearest, least = 0, math.inf
    for k in range(count):
        square = 0.0
        for axis in range(len(target)):
            square += (weights[axis] * (points[k, axis] - target[axis])) ** 2
        if square < least:
            nearest, least = k, square
    return nearest


@small_helper
def _between(one: Floats, other: Floats, share: float, into: Floats) -> None:
    for axis in range(len(one)):
        into[axis] = one[axis] + share * (other[axis] - one[axis])


@helper
def _deflect(cell: Cell, edge: Floats, fault: float, lower: Floats, upper: Floats) -> bool:
    """Turn a blocked edge about its start, so that it passes the obstacle's tangent plane."""
    first, second, slopes = cell.waiting[0, 0], cell.waiting[0, 1], cell.values[1]
    # The sweep has left the poses of the time at fault.
    gap, normal, point = gap_between(cell, cell.poses[1], first, second, 1)
    one, other = field(cell.nodes, first, FRAME), field(cell.nodes, second, FRAME)
    gradient(cell.joints, cell.mounts, cell.poses[1], one, other, normal, point, slopes)
    square, slope, length = _LEAST_SQUARE, 0.0, 0.0
    for axis in range(len(slopes)):
        step = edge[1, axis] - edge[0, axis]
        square, slope, length = (
            square + slopes[axis] ** 2,
            slope + slopes[axis] * step,
            length + step**2,
        )
    lacking = (_SLIDING_GAP + required_gap(cell, first, second) - gap) / fault
    push = max(lacking, min(-slope, 2 * lacking)) / square
    for axis in range(len(slopes)):
        edge[1, axis] = min(max(edge[1, axis] + push * slopes[axis], lower[axis]), upper[axis])
    return push * push * square < length


@lean
def connect_trees(
    cell: Cell,
    points: Floats3,
    parents: Ints2,
    counts: Ints,
    samples: Floats2,
    steps: Floats,
    box: Floats2,
    slides: int,
    edge: Floats2,
) -> bool:
    """Grow the smaller of two trees towards each sample, and the other towards the new node.

    `points` is (2, room, variables), with `counts` in use, and `box` holds the lower limits, the
    upper limits and the weights. A step that is blocked `slides` along the obstacles that often,
    which gets it out of a shelf. True once the last nodes of the two trees are one point.
    """
    lower, upper, weights = box[0], box[1], box[2]
    for k in range(len(samples)):
        side = 0 if counts[0] <= counts[1] else 1
        if k % 8 == 7:  # so that a tree which is stuck does not get all the work
            side = 1 - side
        target, step = samples[k], steps[k]
        for joining in range(2):
            tree, count = points[side], counts[side]
            if count == len(tree):
                return False
            node = _nearest(tree, count, target, weights)
            share = step / (_distance(tree[node], target, weights) + 1e-300)
            _between(tree[node], target, 0.0, edge[0])
            _between(tree[node], target, 1.0 if joining else min(1.0, share), edge[1])
            fault, proved = 0.0, 0.0
            for slide in range(1 if joining else slides + 1):
                if slide and (fault == FREE or not _deflect(cell, edge, fault, lower, upper)):
                    proved *= fault == FREE
                    break
                fault, proved = sweep(cell, edge, 0.0)
            is_joined = joining and fault == FREE
            if (
                proved * _distance(edge[0], edge[1], weights) < _LEAST_PROGRESS * step
                and not is_joined
            ):
                break
            _between(edge[0], edge[1], proved, tree[count])
            parents[side, count], counts[side] = node, count + 1
            if is_joined:
                return True
            target, side = tree[count], 1 - side
    return False


@lean
def shortcut(
    cell: Cell,
    line: Floats2,
    count: int,
    draws: Floats2,
    weights: Floats,
    margin: float,
    edge: Floats2,
) -> int:
    """Join pairs of points on the line's first `count` rows, at the shares of its length in
    `draws`, where that is free and shorter. Returns the new count."""
    for k in range(len(draws)):
        total = 0.0
        for leg in range(count - 1):
            total += _distance(line[leg], line[leg + 1], weights)
        first, last, walked = -1, -1, 0.0
        begin, end = total * draws[k, 0], total * draws[k, 1]
        for leg in range(count - 1):
            length = _distance(line[leg], line[leg + 1], weights)
            if first < 0 and begin < walked + length:
                first = leg
                _between(line[leg], line[leg + 1], (begin - walked) / length, edge[0])
            if last < 0 and end < walked + length:
                last = leg
                _between(line[leg], line[leg + 1], (end - walked) / length, edge[1])
            walked += length
        if last <= first or count == len(line):
            continue
        gain = end - begin - _distance(edge[0], edge[1], weights)
        if gain < 0.005 * total or sweep(cell, edge, margin)[0] != FREE:
            continue
        shift = first + 2 - last
        for moved in range(count - last - 1):
            row = count - 1 - moved if shift > 0 else last + 1 + moved
            _between(line[row], line[row], 0.0, line[row + shift])
        for side in range(2):
            _between(edge[side], edge[side], 0.0, line[first + 1 + side])
        count += shift
    return count
