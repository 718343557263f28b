"""From what a search established to the status, cost and gap of a plan."""

import math
from typing import Any

from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.plan import Plan


def plan_from(incumbent: Incumbent, rank: int = 0, **fields: Any) -> Plan:
    """The plan for the incumbent's candidate of that rank, or for its having none.

    A `message` among the other `fields` of the plan follows the reason for stopping early.
    """
    stop = "the search could not close the gap"
    if incumbent.deadline.expired:
        stop = "interrupted" if incumbent.deadline.interrupted else "the time limit was reached"
    elif incumbent.method == "round":
        stop = "rounding does not close the relaxation's gap"
    message, bound = fields.pop("message", ""), max(incumbent.bound, 0.0)
    fields["method"] = incumbent.method
    if not incumbent.candidates:
        if bound == math.inf:
            return Plan(status="infeasible", message=message or "no path is feasible", **fields)
        reason = f"{stop}, with neither a path nor a proof that there is none"
        return Plan(status="unknown", message=joined(reason, message), lower_bound=bound, **fields)
    cost = fields.pop("cost", incumbent.candidates[rank].cost)
    bound = min(bound, cost)
    gap = (cost - bound) / cost if cost > incumbent.noise else 0.0
    proved = gap <= incumbent.gap
    return Plan(
        status="optimal" if proved else "feasible",
        message=joined("" if proved else stop, message),
        cost=cost,
        lower_bound=bound,
        gap=gap,
        **fields,
    )


def joined(*messages: str) -> str:
    return "; ".join(filter(None, messages))
