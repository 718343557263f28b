"""From the paths of a scene to plans with trajectories."""

from __future__ import annotations

from dataclasses import replace

from gcsplan.deadline import CLOCK
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.motion.space import MotionSpace
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request

# Of the time limit, kept from the search for the trajectory. A control loop's limit is short.
_SHARE_FOR_SMOOTHING, _SHARE_IF_SHORT, _SHORT_SECONDS, _MOST_SECONDS = 0.1, 0.4, 0.1, 3.0


def motions(space: MotionSpace, request: Request, incumbent: Incumbent) -> list[Plan]:
    """`SceneKind.plans` for a kind in which a vehicle moves."""
    if not request.smooth and space.scene.cost != "duration":
        return [plan for plan, _ in space.paths(request, incumbent)]
    from gcsplan.planning.motion.plans import Flight

    deadline = incumbent.deadline
    flight, left = Flight(space, request, deadline), deadline.remaining
    if kept := flight.kept():
        return [kept]
    spare = max(_SHARE_FOR_SMOOTHING * left, min(_SHARE_IF_SHORT * left, _SHORT_SECONDS))
    incumbent.deadline = deadline.sooner(min(spare, _MOST_SECONDS))
    found = space.paths(request, incumbent)
    began = CLOCK.now()
    plans = flight.plans(found)
    timing = {"smooth": (CLOCK.now() - began) / len(plans)}
    return [replace(plan, timing=plan.timing | timing) for plan in plans]
