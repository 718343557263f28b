"""The entry point: prepare a scene once, then answer queries on it."""

import math
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.errors import InputError
from gcsplan.gcs.incumbent import Incumbent, Progress
from gcsplan.geometry import ConvexSet
from gcsplan.planning.kinds import prepared
from gcsplan.planning.motion.handover import handed_over
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request, checked_rates, name_list, object_list
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene

Place = ConvexSet | ArrayLike | None
Names = Iterable[str | int]
_USUAL_GAP = 1e-4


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
        began = CLOCK.now()
        self.scene = scene
        self._mark = os.urandom(16).hex()  # on its plans, and on those of its pickled copies
        self._kind = prepared(scene, progress or (lambda _: None), Deadline(time_limit))
        self._preprocessing = CLOCK.now() - began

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
        obstacles: Iterable[Any] = (),
        attached: Iterable[Any] | None = None,
        world_gap: float | None = None,
        start_velocity: ArrayLike | None = None,
        start_acceleration: ArrayLike | None = None,
        goal_velocity: ArrayLike | None = None,
    ) -> Plan:
        """The shortest path from `start` to `goal`, which default to the scene's.

        It stops once (cost − lower bound) / cost ≤ `gap`. After `time_limit` seconds, or at Ctrl-C,
        it returns the best path so far. `progress(cost, bound)` is called as it works. The path
        keeps out of the regions named in `avoid`, or takes exactly those of `sequence`.

        The velocities and the acceleration replace those of the scene's `trajectory`. `obstacles`
        are added to a world, and `attached` bodies replace a robot's, for this query alone.
        """
        request = Request(gap, time_limit, method, solver, smooth, world_gap=world_gap)
        request = self._with(
            request,
            avoid,
            sequence,
            obstacles,
            attached,
            start_velocity,
            start_acceleration,
            goal_velocity,
        )
        return self._answer(self._posed(request, start, goal), progress)[0]

    def replan(
        self,
        plan: Plan,
        t: float,
        goal: Place = None,
        obstacles: Iterable[Any] = (),
        *,
        gap: float | None = None,
        time_limit: float = 30.0,
        method: str = "auto",
        solver: str | None = None,
        smooth: bool = True,
        progress: Progress | None = None,
        avoid: Names = (),
        sequence: Names | None = None,
        attached: Iterable[Any] | None = None,
        world_gap: float | None = None,
        goal_velocity: ArrayLike | None = None,
    ) -> Plan:
        """A plan whose time 0 is time `t` of the old one, with the same derivatives there.

        The goal, its velocity and the `attached` bodies are the old plan's unless given; only the
        `obstacles` that are given count. While the goal stands and the rest of the old trajectory
        is free, the new one arrives no later. It is then that very rest, with no search, unless an
        obstacle has gone or a `gap` or `world_gap` is given. If time runs out with no way to the
        goal, the trajectory brakes to rest and `trajectory_status` is "unknown".
        """
        if "handover" not in self._kind.accepts:
            raise InputError(f"a {self.scene.kind} scene has no trajectory to replan")
        search = gap is not None or world_gap is not None
        gap = _USUAL_GAP if gap is None else gap
        request = Request(gap, time_limit, method, solver, smooth, world_gap=world_gap)
        request = self._with(
            request, avoid, sequence, obstacles, attached, None, None, goal_velocity
        )
        if goal is not None:
            request = self._posed(request, None, goal)
        return self._answer(
            handed_over(request, plan, t, self.scene, self._mark, search), progress
        )[0]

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
        obstacles: Iterable[Any] = (),
        attached: Iterable[Any] | None = None,
        world_gap: float | None = None,
        start_velocity: ArrayLike | None = None,
        start_acceleration: ArrayLike | None = None,
        goal_velocity: ArrayLike | None = None,
    ) -> list[Plan]:
        """Up to `k` distinct routes, cheapest first; none if no path was found.

        Sequences of regions that trace the same line count as one. A route is `optimal` when no
        route outside the list can be cheaper.
        """
        request = Request(gap, time_limit, method, solver, smooth, count=k, world_gap=world_gap)
        request = self._with(
            request,
            avoid,
            None,
            obstacles,
            attached,
            start_velocity,
            start_acceleration,
            goal_velocity,
        )
        plans = self._answer(self._posed(request, start, goal), progress)
        return [plan for plan in plans if plan.cost is not None]

    def survey(self, start: Place = None, goal: Place = None) -> Survey:
        """Which regions meet, their components, where the ends lie, and why there is no path."""
        return self._kind.survey(self._ends_only(start, goal))

    def flows(
        self, start: Place = None, goal: Place = None, time_limit: float = 5.0
    ) -> dict[tuple[str, str], float]:
        """The convex relaxation's flow from each region or vertex to the next, by their names.

        Empty if there is no path, or if the relaxation takes longer than `time_limit` seconds.
        """
        return self._kind.flows(self._ends_only(start, goal), Deadline(time_limit))

    def _with(
        self,
        request: Request,
        avoid: Names,
        sequence: Names | None,
        obstacles: Iterable[Any],
        attached: Iterable[Any] | None,
        *rates: ArrayLike | None,
    ) -> Request:
        return replace(
            request,
            avoid=name_list(avoid),
            sequence=None if sequence is None else name_list(sequence),
            obstacles=object_list(obstacles, "obstacles"),
            attached=None if attached is None else object_list(attached, "attached"),
            **checked_rates(self.scene, *rates),
        )

    def _ends_only(self, start: Place, goal: Place) -> Request:
        ends = (start, goal) if self.scene._file_kind.takes_ends else (None, None)
        return self._posed(Request(0.0, math.inf, "auto", None), *ends)

    def _posed(self, request: Request, start: Place, goal: Place) -> Request:
        """The request with these ends, or else the scene's."""
        for word, given in (("start", start), ("goal", goal)):
            if given is not None and word not in self._kind.accepts:
                raise InputError(
                    f"a {self.scene.kind} scene has its own ends; give no start or goal"
                )
        scene, kind = self.scene, self.scene._file_kind
        first = scene.start if start is None else kind.place(scene, start, "start")
        last = scene.goal if goal is None else kind.place(scene, goal, "goal")
        if last is None or isinstance(last, ConvexSet):
            return replace(request, start=first, goal=last)
        return replace(request, start=first, pose=last)

    def _answer(self, request: Request, progress: Progress | None) -> list[Plan]:
        for name in request.asked:
            if name not in self._kind.accepts:
                asked = "more than one route" if name == "count" else name
                raise InputError(f"{asked} has no meaning in a {self.scene.kind} scene")
        began, deadline = CLOCK.now(), Deadline(request.time_limit)
        incumbent = Incumbent(request.gap, deadline, progress, request.count)
        with deadline.catching_interrupt():
            plans = self._kind.plans(request, incumbent)
        smoothing = sum(plan.timing.get("smooth", 0.0) for plan in plans)
        timing = {
            "preprocess": self._preprocessing,
            "solve": CLOCK.now() - began - smoothing,
            "smooth": 0.0,
        }
        for plan in plans:
            if plan.trajectory_status in ("impossible", "unknown"):
                warnings.warn(f"trajectory {plan.trajectory_status}: {plan.message}", stacklevel=3)
        return [
            replace(
                plan,
                axes=self.scene.axes,
                timing=timing | plan.timing,
                _origin=plan._origin and replace(plan._origin, planner=self._mark),
            )
            for plan in plans
        ]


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
    world_gap: float | None = None,
    start_velocity: ArrayLike | None = None,
    start_acceleration: ArrayLike | None = None,
    goal_velocity: ArrayLike | None = None,
) -> Plan:
    """Preprocess the scene and answer one query, both within `time_limit`. See `Planner.plan`."""
    request = Request(gap, time_limit, method, solver, smooth, world_gap=world_gap)
    planner = Planner(scene, time_limit=time_limit)
    rates = checked_rates(scene, start_velocity, start_acceleration, goal_velocity)
    request = replace(request, time_limit=max(0.0, time_limit - planner._preprocessing), **rates)
    return planner._answer(planner._posed(request, start, goal), progress)[0]
