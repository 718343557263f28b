"""A plan in a few readable lines."""

from gcsplan.cli.output import abridged, counted
from gcsplan.planning.plan import Plan
from gcsplan.scene.model import Scene

_COSTS = {"euclidean": "length", "squared": "sum of squared lengths", "time": "time at full speed"}
_MEANINGS = {
    "optimal": "no path costs less, to within the gap",
    "feasible": "a valid path, not proved the cheapest; no path costs less than the bound",
    "infeasible": "no path exists",
    "unknown": "no path was found, and none was ruled out",
}


def summary(plan: Plan, scene: Scene, rank: int = 1) -> list[tuple[str, str]]:
    """Rows of a label and a value. `rank` is the plan's place among the best routes."""
    meaning = _MEANINGS[plan.status]
    if rank > 1:
        meaning = meaning.replace("no path", "no further route")
    rows = [("status", f"{plan.status}: {meaning}")]
    if plan.message:
        rows.append(("note" if plan.cost is not None else "reason", plan.message))
    if plan.cost is not None:
        rows.append(("cost", f"{plan.cost:.7g} ({_cost_name(scene)})"))
    if plan.lower_bound is not None and plan.status != "infeasible":
        gap = "" if plan.gap is None else f" (gap {max(plan.gap, 0.0):.3%})"
        rows.append(("lower bound", f"{plan.lower_bound:.7g}{gap}"))
    if plan.modes is not None:
        modes = abridged([str(mode) for mode in plan.modes], " ", 30)
        rows.append(("modes", f"{modes} ({counted(len(plan.modes), 'step')})"))
    elif plan.path is not None:
        rows.append(("path", abridged(plan.path, " > ")))
    if plan.trajectory is not None:
        segments = counted(len(plan.trajectory.segments), "segment")
        duration = f"{plan.trajectory.duration:.4g} s in {segments}"
        rows.append(("trajectory", f"{duration} (the proof covers the path's cost, not this time)"))
    if plan.method:
        rows.append(("method", plan.method))
    stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in plan.timing.items())
    rows.append(("time", f"{sum(plan.timing.values()):.2f} s ({stages})"))
    return rows


def _cost_name(scene: Scene) -> str:
    if scene.control is not None:
        return "the control objective"
    if scene.graph is not None:
        return "the sum along the path"
    return f"the path's {'' if scene.weights is None else 'weighted '}{_COSTS[scene.cost]}"
