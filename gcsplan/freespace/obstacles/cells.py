"""Many cells of a lattice as few boxes with the same union."""

import numpy as np

from gcsplan.freespace.readers.octomap_files import Cells


def merged(lower: Cells, upper: Cells) -> tuple[Cells, Cells]:
    """Joins boxes (n, 3) that share a whole face, along z, then y, then x.

    They must not overlap, and must lie within 2¹⁶ cells on each axis.
    """
    if not len(lower):
        return lower, upper
    least = lower.min(axis=0)
    # One row for each side, so that every step reads whole rows.
    sides = np.concatenate([(lower - least).T, (upper - least - 1).T]).astype(np.uint16)
    for axis in (2, 1, 0):
        across = np.delete(sides, [axis, axis + 3], axis=0)
        section = np.ascontiguousarray(across.T).view(np.uint64).ravel()
        order = np.lexsort((sides[axis], section))
        sides, section = sides.take(order, axis=1), section[order]
        is_apart = (section[1:] != section[:-1]) | (sides[axis, 1:] - sides[axis + 3, :-1] != 1)
        ends = sides[axis + 3, np.append(is_apart, True)]
        sides = sides.compress(np.append(True, is_apart), axis=1)
        sides[axis + 3] = ends
    return sides[:3].T + least, sides[3:].T + least + 1
