"""A plan in a few readable lines."""

import itertools
from functools import partial

from gcsplan.cli.fleet_report import fleet_summary
from gcsplan.cli.output import abridged, counted
from gcsplan.planning.limit_use import use_of_limits
from gcsplan.planning.plan import Plan
from gcsplan.scene.model import Scene
from gcsplan.trajectory.compliance import binding_limits

_MEANINGS = {
    "optimal": "no {rival} costs less, to within the gap",
    "feasible": "a valid {answer}, not proved the cheapest; no {rival} costs less than the bound",
    "infeasible": "no {answer} exists",
    "unknown": "no {answer} was found, and none was ruled out",
}
_WORTH_NARROWING = 0.02  # a world gap
_NO_TRAJECTORY = {
    "impossible": "impossible: no motion within the limits can start and end as asked",
    "unknown": "unknown: none was found, and none was ruled out; do not move on this plan",
}


def summary(plan: Plan, scene: Scene, rank: int = 1) -> list[tuple[str, str]]:
    """Rows of a label and a value. `rank` is the plan's place among the best routes."""
    rows = fleet_summary(plan) if scene.fleet else _rows(plan, scene, rank)
    if plan.method:
        rows.append(("method", plan.method))
    stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in plan.timing.items())
    rows.append(("time", f"{sum(plan.timing.values()):.2f} s ({stages})"))
    return rows


def _rows(plan: Plan, scene: Scene, rank: int) -> list[tuple[str, str]]:
    is_timed = bool(scene.world and scene.world._movers)
    answer, by_duration = scene._file_kind.answer(scene), is_timed or scene.cost == "duration"
    rated = "trajectory" if by_duration and plan.status != "infeasible" else answer
    rated = "motion" if is_timed else rated
    # Among movers the bound is the one over all free space, unless nothing is in the way.
    is_everywhere = is_timed and plan.lower_bound == plan.world_bound
    scope = "" if is_everywhere else scene._file_kind.proof_scope
    rival = ("further route" if rank > 1 else rated) + scope
    meaning = _MEANINGS[plan.status].format(answer=rated, rival=rival)
    rows = [("status", f"{plan.status}: {meaning}")]
    if plan.message:
        rows.append(("note" if plan.cost is not None else "reason", plan.message))
    if plan.cost is not None:
        name = "seconds until the arrival" if is_timed else scene._file_kind.cost_name(scene)
        rows.append(("cost", f"{plan.cost:.7g} ({name})"))
    if plan.lower_bound is not None and plan.status != "infeasible":
        gap = "" if plan.gap is None else f" (gap {max(plan.gap, 0.0):.3%})"
        meaning = f": no {rival} costs less" if scope else ""
        rows.append(("lower bound", f"{plan.lower_bound:.7g}{gap}{meaning}"))
    if plan.world_bound is not None and plan.cost and scope:
        share = max(1 - plan.world_bound / plan.cost, 0.0)
        meaning = f"no {rated} anywhere in free space costs less"
        is_length = scene.cost in ("euclidean", "time")
        if is_length and share > _WORTH_NARROWING and "world gap" not in plan.message:
            meaning += f"; --world-gap {_WORTH_NARROWING} narrows this"
        rows.append(("world bound", f"{plan.world_bound:.7g} (gap {share:.3%}): {meaning}"))
    if plan.modes is not None and scene.control is not None:
        names = [scene.control.modes[mode].name or str(mode) for mode in plan.modes]
        rows.append(("modes", f"{_runs(names)} ({counted(len(names), 'step')})"))
    elif plan.path is not None:
        rows.append((answer, _links(plan.path) if answer == "tree" else abridged(plan.path, " > ")))
    if plan.times is not None:
        rows.append(("path", f"{counted(len(plan.times), 'waypoint')}, each with its time"))
    if plan.steps:
        done = [each.name + _chosen(each.choice) for each in plan.steps]
        rows.append(("steps", abridged(done, " > ")))
    if plan.choice is not None:
        rows.append(("goal", f"choice {plan.choice}"))
    if plan.trajectory is not None:
        segments = counted(len(plan.trajectory.segments), "segment")
        scope = "" if by_duration else " (the proof covers the path's cost, not this time)"
        rows.append(("trajectory", f"{plan.trajectory.duration:.4g} s in {segments}{scope}"))
        if binding := binding_limits(plan.trajectory, partial(use_of_limits, scene, plan)):
            shares = (f"{name} {max(share, 0.01):.0%}" for name, share in binding.items())
            rows.append(("at its limit", f"{', '.join(shares)} of the time"))
    elif plan.trajectory_status is not None:
        rows.append(("trajectory", _NO_TRAJECTORY[plan.trajectory_status]))
    return rows


def _chosen(choice: int | None) -> str:
    return "" if choice is None else f" (choice {choice})"


def _runs(names: list[str]) -> str:
    runs = [(name, len(list(run))) for name, run in itertools.groupby(names)]
    return abridged([name if count == 1 else f"{name} x{count}" for name, count in runs], " > ")


def _links(walk: tuple[str, ...]) -> str:
    """A tree's walk goes out and back along each of its edges."""
    links: dict[frozenset[str], str] = {}
    for pair in itertools.pairwise(walk):
        links.setdefault(frozenset(pair), " - ".join(pair))
    return abridged(list(links.values()))
