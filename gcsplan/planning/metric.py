"""A scene's cost, as the solvers measure it."""

import numpy as np

from gcsplan.gcs.metric import Metric
from gcsplan.scene.model import Scene


def metric_of(scene: Scene) -> Metric:
    """‖W d‖ or its square; for `time` and `duration`, the step d in units of `max_velocity`."""
    ones = np.ones(scene.dimension)
    if scene.cost in ("time", "duration"):
        speed = scene.trajectory.max_velocity if scene.trajectory else None
        speed = 1.0 if speed is None else speed
        return Metric("max" if np.ndim(speed) else "euclidean", ones / speed)
    scale = ones if scene.weights is None else scene.weights
    return Metric("squared" if scene.cost == "squared" else "euclidean", scale)
