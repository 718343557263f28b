"""The entry point: prepare a scene once, then answer queries on it."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.gcs.incumbent import Incumbent, Progress
from gcsplan.gcs.methods.engines import engine_for
from gcsplan.geometry import ConvexSet
from gcsplan.planning.kinds.graph import GraphSpace
from gcsplan.planning.kinds.regions import RegionScene
from gcsplan.planning.metric import metric_of
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request, name_list
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene, endpoint

Place = ConvexSet | ArrayLike | None
Names = Iterable[str | int]


class Planner:
    """A scene, preprocessed for many queries. Threads may share one, and it can be pickled.

    `progress` hears what share of a world's decomposition is done, from 0 to 1. What is not done
    within `time_limit` seconds is left to the first query.
    """

    def __init__(
        self,
        scene: Scene,
        progress: Callable[[float], None] | None = None,
        *,
        time_limit: float = math.inf,
    ) -> None:
        if not isinstance(scene, Scene):
            raise InputError(
                f"a Planner takes a Scene, not a {type(scene).__name__}; load_scene reads a file"
            )
        began = time.perf_counter()
        self.scene = scene
        self._graph = None if scene.graph is None else GraphSpace(scene.graph, metric_of(scene))
        self._regions = None
        if scene.kind in ("regions", "world"):
            self._regions = RegionScene(scene, progress, Deadline(time_limit))
        self._preprocessing = time.perf_counter() - began

    def plan(
        self,
        start: Place = None,
        goal: Place = None,
        *,
        gap: float = 1e-4,
        time_limit: float = 30.0,
        method: str = "auto",
        solver: str | None = None,
        smooth: bool = True,
        progress: Progress | None = None,
        avoid: Names = (),
        sequence: Names | None = None,
    ) -> Plan:
        """The shortest path from `start` to `goal`, which default to the scene's.

        It stops once (cost − lower bound) / cost ≤ `gap`. After `time_limit` seconds, or at Ctrl-C,
        it returns the best path so far. `progress(cost, bound)` is called as it works. The path
        keeps out of the regions named in `avoid`, or takes exactly those of `sequence`.
        """
        fixed = None if sequence is None else name_list(sequence)
        request = Request(gap, time_limit, method, solver, name_list(avoid), fixed)
        return self._answer(start, goal, request, smooth, progress)[0]

    def routes(
        self,
        k: int,
        start: Place = None,
        goal: Place = None,
        *,
        gap: float = 1e-4,
        time_limit: float = 30.0,
        method: str = "auto",
        solver: str | None = None,
        smooth: bool = True,
        progress: Progress | None = None,
        avoid: Names = (),
    ) -> list[Plan]:
        """Up to `k` distinct routes, cheapest first; none if no path was found.

        Sequences of regions that trace the same line count as one. A route is `optimal` when no
        route outside the list can be cheaper.
        """
        request = Request(gap, time_limit, method, solver, name_list(avoid), count=k)
        plans = self._answer(start, goal, request, smooth, progress)
        return [plan for plan in plans if plan.cost is not None]

    def survey(self, start: Place = None, goal: Place = None) -> Survey:
        """Which regions meet, their components, where the ends lie, and why there is no path."""
        if self._regions:
            return self._regions.survey(self._end(start, "start"), self._end(goal, "goal"))
        if self._graph:
            return self._graph.survey()
        raise InputError("a control scene has no regions to survey")

    def flows(
        self, start: Place = None, goal: Place = None, time_limit: float = 5.0
    ) -> dict[tuple[str, str], float]:
        """The convex relaxation's flow from each region or vertex to the next, by their names.

        Empty if there is no path, or if the relaxation takes longer than `time_limit` seconds.
        """
        deadline = Deadline(time_limit)
        if self._regions:
            return self._regions.flows(*self._ends(start, goal), deadline)
        return self._graph.flows(deadline) if self._graph else {}

    def _end(self, given: Place, word: str) -> ConvexSet | None:
        default: ConvexSet | None = getattr(self.scene, word)
        return default if given is None else endpoint(given, word, self.scene.dimension)

    def _ends(self, start: Place, goal: Place) -> tuple[ConvexSet, ConvexSet]:
        first, last = self._end(start, "start"), self._end(goal, "goal")
        if first is None or last is None:
            word = "start" if first is None else "goal"
            raise InputError(f"there is no {word}; give one in the scene, or with the query")
        return first, last

    def _answer(
        self, start: Place, goal: Place, request: Request, smooth: bool, progress: Progress | None
    ) -> list[Plan]:
        began, deadline = time.perf_counter(), Deadline(request.time_limit)
        incumbent = Incumbent(request.gap, deadline, progress, request.count)
        with deadline.catching_interrupt():
            if self._regions:
                plans = self._regions.plans(*self._ends(start, goal), request, incumbent, smooth)
            elif start is not None or goal is not None:
                raise InputError(
                    f"a {self.scene.kind} scene has its own ends; give no start or goal"
                )
            elif self._graph:
                plans = self._graph.plans(request, incumbent)
            else:
                plans = [self._control_plan(request, incumbent)]
        smoothing = sum(plan.timing.get("smooth", 0.0) for plan in plans)
        timing = {
            "preprocess": self._preprocessing,
            "solve": time.perf_counter() - began - smoothing,
            "smooth": 0.0,
        }
        return [replace(plan, axes=self.scene.axes, timing=timing | plan.timing) for plan in plans]

    def _control_plan(self, request: Request, incumbent: Incumbent) -> Plan:
        from gcsplan.planning.kinds.control import plan_control

        if request.avoid or request.sequence or request.count > 1:
            raise InputError("a control scene has no regions to avoid or follow, and one best plan")
        assert self.scene.control is not None
        return plan_control(
            self.scene.control, incumbent, engine_for(request.method, request.solver)
        )


def solve(
    scene: Scene,
    *,
    start: Place = None,
    goal: Place = None,
    gap: float = 1e-4,
    time_limit: float = 30.0,
    method: str = "auto",
    solver: str | None = None,
    smooth: bool = True,
    progress: Progress | None = None,
) -> Plan:
    """Preprocess the scene and answer one query, both within `time_limit`. See `Planner.plan`."""
    request = Request(gap, time_limit, method, solver)
    planner = Planner(scene, time_limit=time_limit)
    request = replace(request, time_limit=max(0.0, time_limit - planner._preprocessing))
    return planner._answer(start, goal, request, smooth, progress)[0]
