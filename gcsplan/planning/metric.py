"""A scene's cost, as the solvers measure it."""

import numpy as np

from gcsplan.gcs.metric import Metric
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits


def metric_of(scene: Scene) -> Metric:
    """‖W d‖ or its square; for `time` and `duration`, the step d in units of `max_velocity`."""
    ones = np.ones(scene.dimension)
    if scene.cost in ("time", "duration"):
        return time_metric(scene.trajectory, scene.dimension)
    scale = ones if scene.weights is None else scene.weights
    return Metric("squared" if scene.cost == "squared" else "euclidean", scale)


def time_metric(limits: Limits | None, dimension: int) -> Metric:
    """A step costs the time that it takes at full speed, which is 1 unless the limits have one."""
    speed = 1.0 if limits is None or limits.max_velocity is None else limits.max_velocity
    return Metric("max" if np.ndim(speed) else "euclidean", np.ones(dimension) / speed)
