"""Proving that Bézier curves keep the clearance."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.geometry import bezier
from gcsplan.geometry.distance import shares_along

_MOST_HALVINGS = 24
_MOST_PARTS = 4096
_TOLERANCE = 1e-3  # of the least margin: by this much a curve may stand outside its regions


def are_free(obstacles: ObstacleIndex, curves: Sequence[Floats]) -> bool:
    """Whether curves, each given by its control points (n, d), are proved to keep the clearance
    from the pieces. The bounds are not looked at.

    A curve lies in the hull of its control points. Each piece near it must lie the clearance
    beyond them all, in the direction in which it is nearest to the chord; or else it is halved.
    """
    sizes = {len(curve) for curve in curves}
    alike = (np.array([curve for curve in curves if len(curve) == size]) for size in sizes)
    return all(_are_free(obstacles, each) for each in alike)


def _are_free(obstacles: ObstacleIndex, parts: Floats) -> bool:
    least = obstacles.world.clearance - _TOLERANCE * obstacles.least_margin
    least = max(least, obstacles.round_off / 4)
    if (obstacles.enclosing(parts[:, 0]) >= 0).any():
        return False
    for _ in range(_MOST_HALVINGS):
        starts, steps = parts[:, :1], parts[:, -1:] - parts[:, :1]
        bulges = norms(starts + shares_along(parts, starts, steps)[..., None] * steps - parts)
        bulges = bulges.max(axis=1)
        part, shares, ways = obstacles.approaches(parts[:, 0], parts[:, -1], least + bulges)
        gaps = norms(ways)
        if (gaps + bulges[part] < least).any():
            return False
        touched = starts[part] + shares[:, None, None] * steps[part] + ways[:, None]
        heights = dots(touched - parts[part], ways[:, None]).min(axis=1)
        doubtful = np.unique(part[heights <= least * gaps])
        if not 0 < len(doubtful) <= _MOST_PARTS:
            return not len(doubtful)
        parts = np.concatenate(bezier.split(parts[doubtful]))
    return False
