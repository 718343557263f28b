"""The bound that ignores every obstacle."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import norms
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import Box, ConvexSet, nearest_points
from gcsplan.geometry.distance import box_gaps


def straight_bound(
    start: ConvexSet, goal: ConvexSet, metric: Metric, periodic: Sequence[int] = ()
) -> float:
    """At most the cost of any path from `start` to `goal`, with `periodic` axes wrapping at 2π.

    A sum of squared steps has no bound above 0, since halving every step halves it.
    """
    if metric.distance == "squared":
        return 0.0
    gaps = box_gaps(start.lower, start.upper, goal.lower, goal.upper)
    for axis in periodic:
        apart = goal.lower[axis] + goal.upper[axis] - start.lower[axis] - start.upper[axis]
        widths = goal.upper[axis] - goal.lower[axis] + start.upper[axis] - start.lower[axis]
        gaps[axis] = max(abs((apart / 2 + np.pi) % (2 * np.pi) - np.pi) - widths / 2, 0.0)
    bound = float(distances(metric.distance, gaps[None] * metric.scale)[0])
    if periodic or (isinstance(start, Box) and isinstance(goal, Box)):
        return bound
    # A step is no shorter than its part along a vector of unit dual norm, whichever that is.
    start, goal = metric.stretched(start), metric.stretched(goal)
    here, there = nearest_points(start, goal)
    step = there - here
    if size := float(np.abs(step).sum() if metric.distance == "max" else norms(step)):
        bound = max(bound, -float(goal._support(-step / size) + start._support(step / size)))
    return bound
