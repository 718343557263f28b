"""The bound that ignores every obstacle."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import Box, ConvexSet, nearest_points
from gcsplan.geometry.distance import box_gaps

_WIDER = 1.001  # a window, than it need be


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


def window_of(start: ConvexSet, goal: ConvexSet, metric: Metric, cost: float) -> Floats:
    """A box (2, d) that holds the ends, and every path between them of at most that `cost`."""
    lower, upper = np.minimum(start.lower, goal.lower), np.maximum(start.upper, goal.upper)
    reach = np.full(len(lower), float(cost))
    if metric.distance == "euclidean":  # the way along the other axes takes its share
        gaps = box_gaps(start.lower, start.upper, goal.lower, goal.upper) * metric.scale
        reach = np.sqrt(np.maximum(cost**2 - gaps @ gaps + gaps**2, 0))
    reach *= _WIDER / metric.scale
    least, most = (start.lower + goal.lower - reach) / 2, (start.upper + goal.upper + reach) / 2
    return np.array([np.minimum(lower, least), np.maximum(upper, most)])
