"""Proving that Bézier curves keep a distance from the pieces."""

import math

from gcsplan.arrays import Floats, Floats3, Ints
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.tables import Vector
from gcsplan.kernels.arm.vectors import along, dot, scaled
from gcsplan.kernels.space.pieces import closest, following, share_along
from gcsplan.kernels.space.trees import (
    FIRST,
    NODE,
    STOP,
    Forest,
    facing_gap,
    number_of,
    squared_gap,
)

CLEAR, DOUBTFUL, TOO_NEAR = range(3)
_MOST_PARTS = 4096  # of one curve


@helper
def _point(parts: Floats, part: int, k: int) -> Vector:
    return parts[part, k, 0], parts[part, k, 1], parts[part, k, 2]


@lean
def judge_curves(
    forest: Forest, stack: Ints, curves: Floats3, least: float, parts: Floats3, verdicts: Ints
) -> None:
    """Whether each of the curves (n, k, 3) keeps the distance `least` from every piece. One that
    is in doubt is halved, for as long as `parts` (depth, k, 3) has room."""
    size = curves.shape[1]
    for curve in range(len(curves)):
        for k in range(size):
            parts[0, k, 0], parts[0, k, 1], parts[0, k, 2] = _point(curves, curve, k)
        top, verdict = 0, CLEAR
        for _ in range(_MOST_PARTS):
            verdict = _verdict(forest, stack, parts, top, least)
            if verdict == CLEAR and top:
                top, verdict = top - 1, DOUBTFUL
            elif verdict == DOUBTFUL and top + 1 < len(parts):
                _halve(parts, top)
                top += 1
            else:
                break
        verdicts[curve] = verdict


@helper
def _halve(parts: Floats, top: int) -> None:
    """By de Casteljau's algorithm. The later half stays, and the earlier goes on top of it."""
    size = parts.shape[1]
    for axis in range(3):
        for level in range(size):
            parts[top + 1, level, axis] = parts[top, 0, axis]
            for k in range(size - 1 - level):
                parts[top, k, axis] = (parts[top, k, axis] + parts[top, k + 1, axis]) / 2


@helper
def _verdict(forest: Forest, stack: Ints, parts: Floats, part: int, least: float) -> int:
    """A curve lies in the hull of its control points. It is clear of a piece that lies `least`
    beyond them all, in the direction in which it is nearest to the chord."""
    size, start = parts.shape[1], _point(parts, part, 0)
    step, bulge = along(_point(parts, part, size - 1), -1.0, start), 0.0
    for k in range(1, size - 1):
        offset = along(_point(parts, part, k), -1.0, start)
        offset = along(offset, -share_along(offset, step), step)
        bulge = max(bulge, math.sqrt(dot(offset, offset)))
    reach, middle, half = least + bulge, along(start, 0.5, step), scaled(0.5, step)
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
                gap, share, way = closest(tree, at, start, step, 0.0, reach)
                if gap < reach and number_of(runs, which, tree[at]) >= 0:
                    if gap + bulge < least:
                        return TOO_NEAR
                    touched = along(along(start, share, step), 1.0, way)
                    for k in range(size):
                        if dot(along(touched, -1.0, _point(parts, part, k)), way) <= least * gap:
                            return DOUBTFUL
                at = following(tree, at)
    return CLEAR
