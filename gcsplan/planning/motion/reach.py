"""The proof that no trajectory exists: at some moment, nowhere that it can be is on a path."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.blockage import written
from gcsplan.geometry import Ball, Box, ConvexSet
from gcsplan.geometry.distance import box_gaps
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.query import Options
from gcsplan.trajectory.limits import Bound, Limits, gauge
from gcsplan.trajectory.limits.thrust import GRAVITY, thrust_vectors

# Of the time to brake. The part of the velocity that heads for a wall is gone sooner than that.
_SHARES = (1.0, 0.85, 0.7, 0.55, 0.4, 0.28, 0.18, 0.1)
_ANY_PATH = 0.99  # as a gap
_SECONDS_A_PROOF = 0.5


def why_impossible(pilot: Pilot) -> str:
    """The reason, or "" if none was proved."""
    scene, limits, query = pilot.space.scene, pilot.limits, pilot.query
    # An arm's ends cannot be sets, and a start that escapes may be where no path is.
    if scene.kind not in ("regions", "world") or (scene.world and scene.world.escape):
        return ""
    start, goal = query.ends
    rest = np.zeros(scene.dimension)
    first, acceleration, last = (
        rest if each is None else each
        for each in (limits.start_velocity, limits.start_acceleration, limits.goal_velocity)
    )
    ends = (
        ("start", start, first, acceleration, goal, last),
        ("goal", goal, -last, rest, start, first),
    )
    for role, place, velocity, own, other, other_velocity in ends:
        own = own if limits._continuity > 1 else rest
        for seconds, reach, farthest in _reaches(place, velocity, own, limits):
            # If the other end is not at rest, the trajectory might be over by then.
            may_end = np.any(other_velocity) or (role == "goal" and np.any(acceleration))
            apart = norms(box_gaps(place.lower, place.upper, other.lower, other.upper))
            if pilot.deadline.expired or (may_end and (scene.periodic or apart <= farthest)):
                continue
            ends_there = {"start": reach} if role == "start" else {"goal": reach}
            asked = replace(query, sequence=None, **ends_there)  # type: ignore[arg-type]
            deadline = pilot.deadline.within(_SECONDS_A_PROOF)
            if pilot.space.paths(asked, Options(_ANY_PATH), deadline)[0][0].status == "infeasible":
                when = "after the start" if role == "start" else "before the goal"
                return (
                    f"no trajectory exists: within the limits, {seconds:.3g} s {when} it must be "
                    f"{_where(reach)}, and no path passes there; lower {role}_velocity, "
                    "or allow more acceleration"
                )
    return ""


def _reaches(
    place: ConvexSet, velocity: Floats, acceleration: Floats, limits: Limits
) -> Iterator[tuple[float, ConvexSet, float]]:
    """Times, with a set that holds every position at each, and how far it can have come by then.

    By Taylor's theorem, derivative k ≤ its bound b leaves b · t^k / k! to choose.
    """
    middle, half = (place.lower + place.upper) / 2, (place.upper - place.lower) / 2
    for order, bound, known in _freedoms(acceleration, limits) if velocity.any() else ():
        braking = float((order - 1) * gauge(velocity, bound)) ** (1 / (order - 1))
        if order == 2 and known.any():  # gravity helps the thrust to brake, or hinders it
            braking /= 1 - float(known @ velocity / (norms(velocity) * np.max(bound)))
        for t in braking * np.array(_SHARES):
            center = middle + t * (velocity + t * known / 2)
            free = bound * t**order / (2 if order == 2 else 6)
            reach: ConvexSet
            if isinstance(free, np.ndarray):
                reach, radius = Box(center - free - half, center + free + half), norms(free)
            else:
                reach, radius = Ball(center, free + float(norms(half))), free
            yield float(t), reach, float(t * norms(velocity) + t * t * norms(known) / 2 + radius)


def _freedoms(acceleration: Floats, limits: Limits) -> Iterator[tuple[int, Bound, Floats]]:
    """Derivatives with their bounds, and the part of the acceleration that each leaves fixed."""
    if (most := limits.max_acceleration) is not None:
        yield 2, most * max(1.0, float(gauge(acceleration, most))), 0 * acceleration
    if limits.thrust is not None and len(acceleration) == 3:
        own = float(norms(thrust_vectors(acceleration)))
        yield 2, max(limits.thrust[1], own), np.array([0.0, 0.0, -GRAVITY])
    if limits.max_jerk is not None:
        yield 3, limits.max_jerk, acceleration


def _where(reach: ConvexSet) -> str:
    if isinstance(reach, Ball):
        return f"within {reach.radius:.4g} of {written(reach.center.round(4))}"
    return f"between {written(reach.lower.round(4))} and {written(reach.upper.round(4))}"
