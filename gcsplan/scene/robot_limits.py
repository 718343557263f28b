"""How a robot's own limits and a scene's meet."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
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
            _warn_of_looser(robot, key, int(looser.argmax()))
    if limits.max_effort is not None:
        filled["max_effort"] = _efforts(robot, limits.max_effort)
    if limits.max_tool_speed is not None:
        robot._link_or_tool(None, ("trajectory", "max_tool_speed"))
    return replace(limits, **filled)


def _efforts(robot: Robot, given: Floats | str) -> Floats:
    """`max_effort` as numbers, for a robot whose dynamics are known."""
    from gcsplan.robot.dynamics import missing_inertia

    key, stated = ("trajectory", "max_effort"), robot._rate_limits("max_effort")
    if cause := missing_inertia(robot):
        raise InputError(f"max_effort needs the robot's inertias, but {cause}", key)
    if not isinstance(given, str):
        if (looser := given > stated * (1 + AT_THE_LIMIT)).any():
            _warn_of_looser(robot, "max_effort", int(looser.argmax()))
        return given
    if unstated := [robot.joints[at] for at in np.flatnonzero(np.isinf(stated))]:
        cause = f"no file gives an effort for {', '.join(unstated)}"
        raise InputError(f"{cause}; give max_effort a number for each joint", key)
    return stated


def _warn_of_looser(robot: Robot, key: str, joint: int) -> None:
    limit = robot._limits.tightest(robot.joints[joint], key)
    assert limit is not None
    cause = f"the trajectory's {key} lets {robot.joints[joint]} pass {limit.value:g}"
    warnings.warn(f"{cause}, the limit in {limit.source}", stacklevel=3)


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
