"""A polygon from corners that are already in order, without the cost of a hull."""

import math
from typing import Any

import numpy as np

from gcsplan.arrays import LARGEST_NUMBER, Floats

_MOST_CORNERS = 64
_LEAST_DEPTH = 1e-9  # of a corner beyond its neighbours' line, relative to its coordinates


def plain_polygon(given: Any) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats] | None:
    """A polytope's vertices, A, b, center, lower and upper.

    None unless the points are plainly the corners of a convex polygon, listed once round it.
    """
    if type(given) is np.ndarray and given.ndim == 2 and len(given) <= _MOST_CORNERS:
        given = given.tolist()
    if type(given) is not list or not 3 <= (count := len(given)) <= _MOST_CORNERS:
        return None
    try:
        points = [(x + 0.0, y + 0.0) for x, y in given]
        xs, ys = zip(*points, strict=True)
        box = [min(xs), min(ys), max(xs), max(ys)]
    except (TypeError, ValueError, OverflowError):
        return None
    size = max(-box[0], -box[1], box[2], box[3])
    if type(sum(xs) + sum(ys)) is not float or not 1 / LARGEST_NUMBER < size <= LARGEST_NUMBER:
        return None
    first = points.index(min(points))
    (ax, ay), (bx, by), (x, y) = points[first - 1], points[first], points[first + 1 - count]
    if (bx - ax) * (y - by) < (by - ay) * (x - bx):
        points.reverse()
        first = count - 1 - first
    points = points[first:] + points[:first]
    corners: list[float] = []
    normals: list[float] = []
    offsets: list[float] = []
    turns_back = 0
    (ax, ay), (bx, by) = points[-1], points[0]
    for x, y in (*points[1:], points[0]):
        dx, dy = x - bx, y - by
        reach = abs(dx) + abs(dy) + abs(bx - ax) + abs(by - ay)
        turn = (bx - ax) * dy - (by - ay) * dx
        if turn == 0 < (bx - ax) * dx + (by - ay) * dy and offsets:  # the last side goes on
            offsets[-1] = max(offsets[-1], normals[-2] * x + normals[-1] * y)
            ax, ay, bx, by = bx, by, x, y
            continue
        if not turn > _LEAST_DEPTH * size * reach:
            return None
        turns_back += bx - ax > 0 >= dx
        length = math.hypot(dx, dy)
        a, b = dy / length + 0.0, -dx / length + 0.0
        corners += bx, by
        normals += a, b
        offsets.append(max(a * bx + b * by, a * x + b * y))
        ax, ay, bx, by = bx, by, x, y
    if turns_back != 1:  # a star, which goes round more than once
        return None
    count = len(offsets)
    center = sum(corners[::2]) / count, sum(corners[1::2]) / count
    rows = np.array([*corners, *normals, *center, *box]).reshape(-1, 2)
    return rows[:count], rows[count:-3], np.array(offsets), rows[-3], rows[-2], rows[-1]
