"""The answer to one query."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan.arrays import Floats
from gcsplan.files import FilePath, write_atomically
from gcsplan.job.rejected import Rejected
from gcsplan.job.visit import Visit

if TYPE_CHECKING:
    from gcsplan.geometry import ConvexSet
    from gcsplan.planning.mark import Mark
    from gcsplan.planning.origin import LongSearch, Origin
    from gcsplan.planning.query import Query
    from gcsplan.trajectory import Trajectory

STATUSES = ("optimal", "feasible", "infeasible", "unknown")
TRAJECTORY_STATUSES = ("found", "impossible", "unknown")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """A path, what is proved about its cost, and the trajectory along it.

    `status` is "optimal" (the gap is within the one asked for), "feasible" (a valid path and a true
    `lower_bound`), "infeasible" (proved to have no path) or "unknown". What does not exist is None.

    A plan over regions has one waypoint more than `path` has names. A graph plan has one a vertex,
    as a tuple of arrays if they differ in dimension. A control plan has `states`, `controls` and
    `modes`. `regions` holds the sets that the path and the trajectory use, so that a plan can be
    checked and drawn alone.

    Among moving obstacles the cost is the seconds until the arrival, and a plan without a
    trajectory passes its waypoints at `times`. Its time 0 is `start_time` on their clock.

    `trajectory_status` is "found", "impossible" (proved), "unknown", or None if no trajectory was
    asked for or there is no path.

    A job's `steps` are listed in the order done, and `choice` is the index within the goal's `any`.

    A fleet's cost is the sum of its arrivals, of which `makespan` is the last. `robots` has a plan
    for each, with its `name`, and they stay `separation` apart (a radius for each axis). With no
    plan for all there is none for any, and `stuck` names those that were the cause.
    """

    status: str
    message: str = ""
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    world_bound: float | None = None
    path: tuple[str, ...] | None = None
    waypoints: Floats | tuple[Floats, ...] | None = None
    times: Floats | None = None
    start_time: float = 0.0
    trajectory: Trajectory | None = None
    trajectory_status: str | None = None
    states: Floats | None = None
    controls: Floats | None = None
    modes: tuple[int, ...] | None = None
    method: str = ""
    axes: tuple[str, ...] | None = None
    periodic: tuple[int, ...] = ()
    regions: dict[str, ConvexSet] | None = None
    timing: dict[str, float] = field(default_factory=dict)
    steps: tuple[Visit, ...] | None = None
    choice: int | None = None
    name: str | None = None
    robots: tuple[Plan, ...] | None = None
    makespan: float | None = None
    separation: Floats | None = None
    stuck: tuple[str, ...] | None = None
    # The query, the kind of scene that it was put to, and the keys of it that a file has lost.
    _query: Query | None = None
    _kind: str = ""
    _lost: tuple[str, ...] = ()
    _clouds: tuple[Any, ...] = ()  # as `self_filter` left them, for a replan
    _origin: Origin | None = None
    _mark: Mark | None = None
    _search: LongSearch | None = None
    _rejected: tuple[Rejected, ...] = ()  # the one that the message speaks of comes first

    def to_dict(self) -> dict[str, Any]:
        """The plan file's document, as plain lists and dicts."""
        from gcsplan.planning.plan_writer import plan_document

        return plan_document(self)

    def save(self, path: FilePath) -> None:
        """Write the plan as JSON, which `load_plan` reads."""
        from gcsplan.planning.plan_writer import plan_document
        from gcsplan.scene.writer import to_json

        write_atomically(path, to_json(plan_document(self, Path(path).parent)) + "\n")

    def __repr__(self) -> str:
        if self.cost is None:
            return f"<Plan {self.status}: {self.message}>"
        return f"<Plan {self.status}: cost {self.cost:.6g}, lower bound {self.lower_bound}>"
