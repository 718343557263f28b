"""A fleet in a few readable lines: its scene for `gcsplan check`, and its plan."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.cli.output import abridged, counted
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import written
from gcsplan.planning.plan import Plan
from gcsplan.planning.planner import Planner, _motion_space

_MEANINGS = {
    "optimal": "no plan for the fleet costs less, to within the gap",
    "feasible": "a safe plan, not proved the cheapest; no plan costs less than the bound",
    "infeasible": "no plan for the fleet exists",
    "unknown": "no plan for the fleet was found, and none was ruled out",
}


def fleet_report(planner: Planner) -> tuple[list[tuple[str, str]], str]:
    """Rows of a label and a value, and what rules out every plan, if anything is seen to."""
    from gcsplan.planning.fleet.driver import why_blocked

    scene, space = planner.scene, planner._space_in_time(Deadline())
    assert scene.fleet is not None
    robots = scene.fleet.robots
    own = [
        f"{count:,} with {what}"
        for count, what in (
            (sum(bool(each.steps) for each in robots), "steps"),
            (sum(bool(each.trajectory) for each in robots), "limits of their own"),
        )
        if count
    ]
    names = abridged([each.name for each in robots])
    rows = [
        ("fleet", ", ".join([f"{counted(len(robots), 'robot')} ({names})", *own])),
        ("separation", _separation(scene.fleet.separation)),
    ]
    return rows, why_blocked(scene, space, _motion_space)


def fleet_summary(plan: Plan) -> list[tuple[str, str]]:
    """Rows of a label and a value, but for the method and the time."""
    rows = [("status", f"{plan.status}: {_MEANINGS[plan.status]}")]
    if plan.message:
        rows.append(("note" if plan.robots else "reason", plan.message))
    if plan.robots:
        rows.append(("cost", f"{plan.cost:.7g} (the sum of the seconds until each arrival)"))
    if plan.lower_bound is not None:
        gap = "" if plan.gap is None else f" (gap {plan.gap:.3%})"
        rows.append(("lower bound", f"{plan.lower_bound:.7g}{gap}: if each robot were alone"))
    if not plan.robots:
        return rows
    last = max(plan.robots, key=lambda each: each.cost or 0.0)
    apart = f", every pair proved {_separation(plan.separation)}" * (len(plan.robots) > 1)
    rows.append(("robots", f"{len(plan.robots):,}{apart}"))
    rows.append(("makespan", f"{plan.makespan:.4g} s, when {last.name!r} arrives"))
    if plan.trajectory_status == "unknown":
        rows.append(("trajectory", "unknown: none was found; do not move on this plan"))
    elif plan.trajectory_status is None:
        rows.append(("paths", "waypoints, each with its time"))
    return rows


def _separation(radii: Floats | None) -> str:
    assert radii is not None
    if np.ptp(radii) == 0:
        return f"{radii[0]:g} apart, between centres"
    return f"apart by an ellipsoid with the radii {written(radii)}"
