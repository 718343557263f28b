"""The shortest lines through a sequence of boxes and each of many further ones."""

import numpy as np

from gcsplan.arrays import Floats, Floats2, Floats3
from gcsplan.kernels import kernel
from gcsplan.kernels.chain import solve_chain

_PRICE = 10.0  # of leaving a box; no two tensions of one can pull harder
_TOLERANCE = 1e-10


@kernel
def lines_through(
    line: Floats2, boxes: Floats3, leg: int, added: Floats3, cutoff: float
) -> tuple[Floats, Floats]:
    """For each of the `added` boxes (k, 2, d) on that leg: a proved bound, and the line.

    The inner points of `line` (n, d), of about unit size, keep to `boxes` (n − 2, 2, d). A line
    whose bound reaches the `cutoff` is left unfinished.
    """
    count, size = len(line) + 1, line.shape[1]
    height = 2 * size * (count - 2)
    normals, limits = np.zeros((height, size)), np.empty(height)
    points = np.empty(height, np.intp)
    bounds, lines = np.empty(len(added)), np.empty((len(added), count, size))
    for k in range(len(added)):
        for point in range(count):
            old = point - (point > leg)
            for i in range(size):
                lines[k, point, i] = line[old, i]
                if 0 < point < count - 1:
                    box = added[k] if point == leg + 1 else boxes[old - 1]
                    row = 2 * (size * (point - 1) + i)
                    points[row], normals[row, i], limits[row] = point, -1.0, -box[0, i]
                    points[row + 1], normals[row + 1, i], limits[row + 1] = point, 1.0, box[1, i]
                    if point == leg + 1:
                        lines[k, point, i] = (box[0, i] + box[1, i]) / 2
        bounds[k] = solve_chain(lines[k], normals, limits, points, _PRICE, _TOLERANCE, cutoff)[1]
    return bounds, lines
