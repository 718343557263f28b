"""The scene that a kind is prepared for, if a query has movers."""

import copy

import numpy as np

from gcsplan.gcs.metric import Metric
from gcsplan.planning.metric import metric_of, time_metric
from gcsplan.scene.model import Scene


def without_movers(scene: Scene) -> Scene:
    """What stands still, with a cost that `measures_time`."""
    still = copy.copy(scene)
    vars(still)["world"] = scene.world and scene.world._still
    if scene.robot is None:
        vars(still).update(cost="time", weights=None)
    return still


def still_part(scene: Scene) -> Scene:
    """The scene itself, unless it has movers."""
    return without_movers(scene) if scene.world and scene.world._movers else scene


def measures_time(scene: Scene) -> bool:
    """Whether the scene's cheapest path is a good one to start from, for the earliest arrival.

    In a world its cost has to be a multiple of the time at full speed. An arm's time is that of its
    slowest joint, which leaves the others free to wander, so any other cost serves it better.
    """
    own, timed = metric_of(scene), time_metric(scene.trajectory, scene.dimension)
    ratios = own.scale / timed.scale
    is_multiple = own.distance == timed.distance and np.ptp(ratios) <= 1e-15 * ratios[0]
    return scene.robot is not None or bool(is_multiple)


def seconds_a_cost(own: Metric, timed: Metric) -> float:
    """The least time that a path takes at full speed, for each unit of its own cost."""
    ratios = own.scale / timed.scale
    if own.distance == "squared":
        return 0.0
    is_worst_askew = own.distance == "euclidean" and timed.distance == "max"
    return 1 / float(np.linalg.norm(ratios) if is_worst_askew else ratios.max())
