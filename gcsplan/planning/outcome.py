"""From what a search established to the status, cost and gap of a plan."""

import math
from dataclasses import replace
from typing import Any

from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import LEAST_GAP, Incumbent
from gcsplan.planning.plan import Plan


def graded(
    plan: Plan, cost: float | None, bound: float, wanted: float = 0.0, noise: float = 0.0
) -> Plan:
    """The plan with this cost and lower bound, and the gap and status that follow from them.

    The gap is (cost − bound) / cost, and the plan is optimal if that is at most `wanted`. A cost
    below `noise` counts as zero. With no cost, an infinite bound is the proof that none exists.
    """
    bound = max(float(bound), 0.0)
    if cost is None:
        status, least = ("infeasible", None) if bound == math.inf else ("unknown", bound)
        return replace(plan, status=status, cost=None, lower_bound=least, gap=None)
    bound = min(bound, cost)
    gap = (cost - bound) / cost if cost > noise else 0.0
    status = "optimal" if gap <= max(wanted, LEAST_GAP) else "feasible"
    return replace(plan, status=status, cost=cost, lower_bound=bound, gap=gap)


def plan_from(incumbent: Incumbent, rank: int = 0, **fields: Any) -> Plan:
    """The plan for the incumbent's candidate of that rank, or for its having none.

    A `message` among the other `fields` of the plan follows the reason for stopping early.
    """
    cost = fields.pop("cost", incumbent.candidates[rank].cost if incumbent.candidates else None)
    plan = Plan(status="unknown", method=incumbent.method, **fields)
    plan = graded(plan, cost, incumbent.bound, incumbent.gap, incumbent.noise)
    if plan.status in ("optimal", "infeasible"):
        return replace(plan, message=plan.message or "no path is feasible" * (cost is None))
    stop = why_stopped(incumbent.deadline) or (
        "rounding does not close the relaxation's gap"
        if incumbent.method == "round"
        else "the search could not close the gap"
    )
    return replace(plan, message=joined(stop + NO_VERDICT * (cost is None), plan.message))


NO_VERDICT = ", with neither a path nor a proof that there is none"


def why_stopped(deadline: Deadline) -> str:
    """For a message; "" while there is time left."""
    if deadline.interrupted:
        return "interrupted"
    return "the time limit was reached" if deadline.expired else ""


def duration_of(plan: Plan) -> float:
    """Infinite if it has no trajectory."""
    return plan.trajectory.duration if plan.trajectory else math.inf


def noted(plan: Plan, *notes: str) -> Plan:
    return replace(plan, message=joined(plan.message, *notes)) if any(notes) else plan


def joined(*messages: str) -> str:
    return "; ".join(filter(None, messages))
