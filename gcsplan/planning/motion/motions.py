"""From a query to plans with trajectories: its paths, the motion along each, and the proof."""

from dataclasses import replace

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.planning.motion.flight import Flight
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.outcome import NO_VERDICT
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace

# Of the time limit, kept from the search for the trajectory. A control loop's limit is short.
_SHARE_FOR_SMOOTHING, _SHARE_IF_SHORT, _SHORT_SECONDS, _MOST_SECONDS = 0.1, 0.4, 0.1, 3.0
_WAITS = "the time limit was reached" + NO_VERDICT


def motions(
    space: MotionSpace,
    query: Query,
    options: Options,
    deadline: Deadline,
    handover: Handover | None,
) -> list[Plan]:
    """A plan for each route asked for, or a single one that says why there is none."""
    flight = Flight(space, query, options, deadline, handover)
    if kept := flight.kept():
        return [kept]
    if handover and handover.waits:
        return flight.plans([(Plan(status="unknown", message=_WAITS), None)])
    found = space.paths(query, options, search_deadline(deadline))
    began = CLOCK.now()
    plans = flight.plans(found)
    timing = {"smooth": (CLOCK.now() - began) / len(plans)}
    return [replace(plan, timing=plan.timing | timing) for plan in plans]


def search_deadline(deadline: Deadline) -> Deadline:
    """For the paths, which leaves time for the trajectory."""
    left = deadline.remaining
    spare = max(_SHARE_FOR_SMOOTHING * left, min(_SHARE_IF_SHORT * left, _SHORT_SECONDS))
    return deadline.sooner(min(spare, _MOST_SECONDS))
