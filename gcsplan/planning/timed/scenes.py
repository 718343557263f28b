"""The scene that a kind is prepared for, if a query has movers."""

import copy

import numpy as np

from gcsplan.planning.metric import metric_of, time_metric
from gcsplan.scene.model import Scene


def without_movers(scene: Scene) -> Scene:
    """What stands still, with the time at full speed as a path's cost."""
    still = copy.copy(scene)
    vars(still).update(world=scene.world and scene.world._still, cost="time", weights=None)
    return still


def measures_time(scene: Scene) -> bool:
    """Whether the scene's cost of a path is a multiple of its time at full speed."""
    own, timed = metric_of(scene), time_metric(scene.trajectory, scene.dimension)
    ratios = own.scale / timed.scale
    return own.distance == timed.distance and bool(np.ptp(ratios) <= 1e-15 * ratios[0])
