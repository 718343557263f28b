"""From a Plan to its file: one JSON document."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.geometry import ConvexSet
from gcsplan.job.rejected import Rejected
from gcsplan.planning.query_file import query_document
from gcsplan.scene.sets import set_document

PLAN_VERSION = 1


def plan_document(plan: Any, folder: Path | None = None) -> dict[str, Any]:
    """Of a Plan. Every key is always there; what does not exist is None, never NaN or infinity.

    Other files are named relative to `folder`, or in full.
    """
    return {
        "version": PLAN_VERSION,
        "status": plan.status,
        "message": plan.message,
        "cost": _finite(plan.cost),
        "lower_bound": _finite(plan.lower_bound),
        "gap": _finite(plan.gap),
        "world_bound": _finite(plan.world_bound),
        "method": plan.method,
        "axes": _listed(plan.axes, str),
        "periodic": list(plan.periodic),
        "path": _listed(plan.path, str),
        "waypoints": _listed(plan.waypoints, _row),
        "times": _listed(plan.times, float),
        "start_time": plan.start_time,
        "steps": _listed(plan.steps, lambda each: dict(vars(each))),
        "choice": plan.choice,
        "states": _listed(plan.states, _row),
        "controls": _listed(plan.controls, _row),
        "modes": _listed(plan.modes, int),
        "trajectory": None if plan.trajectory is None else plan.trajectory.to_dict(),
        "trajectory_status": plan.trajectory_status,
        "regions": _regions_document(plan.regions),
        "name": plan.name,
        "makespan": _finite(plan.makespan),
        "separation": _listed(plan.separation, float),
        "stuck": _listed(plan.stuck, str),
        "robots": _listed(plan.robots, lambda each: plan_document(each, folder)),
        "query": _query_document(plan, folder),
        "rejected": _listed(plan._rejected or None, _rejected_document),
        "timing": {stage: round(float(seconds), 6) for stage, seconds in plan.timing.items()},
    }


def _query_document(plan: Any, folder: Path | None) -> dict[str, Any] | None:
    if plan._query is None or plan._kind in ("graph", "control"):
        return None
    return query_document(plan._query, plan._kind, plan._lost, folder)


def _rejected_document(rejected: Rejected) -> dict[str, Any]:
    return {
        "point": _row(rejected.point),
        "bodies": list(rejected.bodies),
        "step": rejected.step,
        "done": [{"step": name, "point": _row(point)} for name, point in rejected.done],
    }


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _row(numbers: Floats) -> Any:
    return np.asarray(numbers, dtype=float).tolist()


def _listed(values: Any, convert: Callable[[Any], Any]) -> list[Any] | None:
    return None if values is None else [convert(value) for value in values]


def _regions_document(regions: dict[str, ConvexSet] | None) -> list[dict[str, Any]] | None:
    if regions is None:
        return None
    try:
        return [{"name": name} | set_document(each, named=False) for name, each in regions.items()]
    except InputError:  # sets written as expressions have no form in a file
        return None
