"""The first place at which Bézier curves leave a convex set."""

from collections.abc import Callable

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import bezier

_MOST_HALVINGS = 30
_MOST_PARTS = 100_000


def first_excess(
    points: Floats, excess: Callable[[Floats, Ints], Floats]
) -> tuple[int, float, bool] | None:
    """For curves (n, degree + 1, d): the first that is not proved to stay where a convex function
    is at most 0, the share of it up to which it does, and whether it certainly leaves there.

    `excess` takes the control points (m, degree + 1, d) of some parts and the number of each part's
    curve, and gives (m, degree + 1). A part lies in the hull of its control points, so it is inside
    if they all are. Others are halved, up to the first that has an end outside.
    """
    curves, shares, most = np.arange(len(points)), np.zeros(len(points)), _MOST_PARTS + len(points)
    for depth in range(_MOST_HALVINGS + 1):
        is_outside = ~(excess(points, curves) <= 0)
        is_open, has_left = np.asarray(is_outside.any(axis=1)), is_outside[:, [0, -1]].any(axis=1)
        if not is_open.any():
            return None
        first = int(is_open.argmax())
        if is_outside[first, 0] or depth == _MOST_HALVINGS or np.count_nonzero(is_open) > most:
            break
        if has_left.any():
            is_open[has_left.argmax() + 1 :] = False
        points = np.stack(bezier.split(points[is_open]), axis=1).reshape(-1, *points.shape[1:])
        shares = (shares[is_open, None] + [0, 0.5 ** (depth + 1)]).ravel()
        curves = curves[is_open].repeat(2)
    return int(curves[first]), float(shares[first]), bool(has_left.any())
