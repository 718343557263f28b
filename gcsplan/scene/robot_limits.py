"""How a robot's own limits and a scene's meet."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.geometry import ConvexSet
from gcsplan.robot.formats.description import POSITION_KEYS, RATE_KEYS
from gcsplan.robot.model import Robot
from gcsplan.trajectory.limits import AT_THE_LIMIT, Limits


def with_robots_rates(limits: Limits, robot: Robot) -> Limits:
    """The trajectory's limits, with the robot's for those that it leaves out."""
    filled: dict[str, Any] = {}
    for key in RATE_KEYS:
        given, stated = getattr(limits, key), robot._rate_limits(key)
        is_scaled = key in robot._default_scaling and limits.duration is None
        if given is None and (key == "max_velocity" or is_scaled or np.isfinite(stated).any()):
            filled[key] = robot._default_rates(key)
        elif given is not None and (looser := given > stated * (1 + AT_THE_LIMIT)).any():
            joint = robot.joints[looser.argmax()]
            limit = robot._limits.tightest(joint, key)
            assert limit is not None
            cause = f"the trajectory's {key} lets {joint} pass {limit.value:g}"
            warnings.warn(f"{cause}, the limit in {limit.source}", stacklevel=2)
    return replace(limits, **filled)


def reaching(robot: Robot, ends: Iterable[object]) -> Robot:
    """The robot, with its soft limits drawn back to any of these ends that lie past them."""
    bare = robot._reaching(())
    places = [end for end in ends if isinstance(end, ConvexSet)]
    nearest = [
        each.center.clip(bare.lower, bare.upper).clip(each.lower, each.upper) for each in places
    ]
    widened = robot._reaching(nearest)
    if widened is robot:
        return robot
    sides = (widened.lower, bare.lower), (widened.upper, bare.upper)
    for key, (now, before) in zip(POSITION_KEYS, sides, strict=True):
        for at in np.flatnonzero(now != before):
            limit = robot._limits.tightest(robot.joints[at], key)
            assert limit is not None
            warnings.warn(
                f"an end has {limit.joint} at {now[at]:g}, past the soft limit of {limit.value:g} "
                f"in {limit.source}; in this scene the joint may go that far",
                stacklevel=2,
            )
    return widened
