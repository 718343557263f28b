"""Whether obstacles of one name are one object."""

from collections.abc import Sequence

import numpy as np

from gcsplan.freespace.obstacles.kind import Obstacle

_JOINED = 1e-6  # metres between two boxes that count as touching
_MOST_JOINED = 2000  # namesakes that are compared, each with each


def are_one_object(obstacles: Sequence[Obstacle]) -> bool:
    """Whether namesakes are the pieces of one thing, such as a table's top and legs: they were read
    as one object, or the boxes around them hang together."""
    wholes = {id(getattr(each, "_part_of", each)) for each in obstacles}
    if len(wholes) == 1 or len(obstacles) > _MOST_JOINED:
        return len(wholes) == 1
    lower, upper = (
        np.array([getattr(each, key) for each in obstacles]) for key in ("lower", "upper")
    )
    reaches = (lower[:, None] <= upper + _JOINED).all(axis=-1)
    meet, found = reaches & reaches.T, np.arange(len(obstacles)) == 0
    while (more := meet[found].any(axis=0)).sum() > found.sum():
        found = more
    return bool(found.all())
