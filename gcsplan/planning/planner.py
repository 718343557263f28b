"""The entry point: prepare a scene once, then answer queries on it."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from gcsplan.arrays import Floats
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.errors import InputError
from gcsplan.gcs.incumbent import Progress
from gcsplan.geometry import ConvexSet
from gcsplan.job.steps import AnyOf, AnyOrder, Step
from gcsplan.planning.kinds import prepared
from gcsplan.planning.mark import Mark
from gcsplan.planning.motion.handover import Handover, handed_over
from gcsplan.planning.outcome import noted
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import (
    Options,
    Query,
    checked_query,
    movers_of,
    special_keys,
)
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.scenes import measures_time, still_part, without_movers
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene

if TYPE_CHECKING:
    from gcsplan.freespace.contact import TooClose
    from gcsplan.planning.changes import Change
    from gcsplan.planning.verification.verdict import Verdict

Place = ConvexSet | AnyOf | ArrayLike | None
Steps = Iterable[Step | AnyOrder] | None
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
        self._mark, self._is_derived = Mark.first(scene), False
        self._timed: MotionSpace | None = None
        self._filtered: Planner | None = None  # the latest for a world less a robot's own points
        self._kind = prepared(still_part(scene), progress or (lambda _: None), Deadline(time_limit))
        self._space = self._kind if isinstance(self._kind, MotionSpace) else None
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
        steps: Steps = None,
        start_time: float = 0.0,
    ) -> Plan:
        """The shortest path from `start` through the `steps` to `goal`, which default to the
        scene's.

        It stops once (cost − lower bound) / cost ≤ `gap`. After `time_limit` seconds, or at Ctrl-C,
        it returns the best path so far. `progress(cost, bound)` is called as it works. The path
        keeps out of the regions named in `avoid`, or takes exactly those of `sequence`.

        The velocities and the acceleration replace those of the scene's `trajectory`. `obstacles`
        are added to a world, and `attached` bodies replace a robot's, for this query alone.
        Among moving obstacles the cost is the time until the arrival, from `start_time` on.
        """
        options = Options(gap, time_limit, method, solver, smooth, progress, world_gap)
        rates = start_velocity, start_acceleration, goal_velocity
        query = checked_query(
            self.scene, start, goal, avoid, sequence, obstacles, attached, rates, steps, start_time
        )
        return self._answer(query, options)[0]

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
        steps: Steps = None,
    ) -> Plan:
        """A plan whose time 0 is time `t` of the old one, with the same derivatives there.

        The goal, its velocity, the `steps` that are left and the `attached` bodies are the old
        plan's unless given; only the `obstacles` that are given count. While the goal stands and
        the rest of the old trajectory is free, the new one arrives no later. It is then that very
        rest, with no search, unless an obstacle has gone or a `gap` or `world_gap` is given. If
        time runs out with no way to the goal, the trajectory brakes to rest and `trajectory_status`
        is "unknown"; the search then goes on in the next replan from that plan.
        """
        if self.scene.fleet is not None:
            raise InputError("a fleet cannot be replanned in motion; plan it again from rest")
        if self._space is None:
            raise InputError(f"a {self.scene.kind} scene has no trajectory to replan")
        search = gap is not None or world_gap is not None
        gap = _USUAL_GAP if gap is None else gap
        options = Options(gap, time_limit, method, solver, smooth, progress, world_gap)
        rates = None, None, goal_velocity
        query = checked_query(
            self.scene, None, goal, avoid, sequence, obstacles, attached, rates, ()
        )
        query = replace(query, goal=None) if goal is None else query

        def hand_over(old: Plan, time: float) -> tuple[Query, Handover]:
            new_steps = steps if old is plan else None  # its successors have them already
            return handed_over(query, old, time, self.scene, self._mark, search, new_steps)

        from gcsplan.planning.motion.ticks import Replanner, replanned

        return self._with_warnings(
            [replanned(Replanner(hand_over, self._answered), plan, t, options)], 3
        )[0]

    def with_obstacles(self, add: Iterable[Any] = (), remove: Iterable[Any] = ()) -> Planner:
        """A planner for the scene with these obstacles added and removed. This one stays as it is.

        The two share their index, so the call costs what the change costs. `replan` takes over the
        plans of this planner, and of any other that `with_obstacles` links it to, by checking only
        what is new to them. `remove` takes obstacles of the scene, or their names.
        """
        from gcsplan.planning.changes import change_of

        return self._changed(change_of(self.scene, self._mark, add, remove))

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
        options = Options(gap, time_limit, method, solver, smooth, progress, world_gap, k)
        rates = start_velocity, start_acceleration, goal_velocity
        query = checked_query(self.scene, start, goal, avoid, None, obstacles, attached, rates)
        return [plan for plan in self._answer(query, options) if plan.cost is not None]

    def verify(
        self,
        motion: Any,
        *,
        obstacles: Iterable[Any] = (),
        attached: Iterable[Any] | None = None,
        start_time: float | None = None,
    ) -> Verdict:
        """Prove anyone's motion free and within the scene's limits, or find its first faults.

        `motion` is a Plan, a Trajectory, a ROS JointTrajectory or its dictionary, or the name of a
        file with a plan, a JointTrajectory or a CSV table. `obstacles` and `attached` are as in
        `plan`, and `start_time` defaults to a plan's own. The verdict is true only if the motion
        is proved sound.
        """
        from gcsplan.planning.verification.verify import verified

        asked = checked_query(self.scene, obstacles=obstacles, attached=attached)
        query = Query(obstacles=asked.obstacles, movers=asked.movers, attached=asked.attached)
        self._refuse_meaningless(query, Options())
        return verified(
            self.scene,
            self._kind,
            motion,
            query,
            start_time,
            lambda scene: self._planner_for(scene)._kind,
        )

    def ik(
        self,
        pose: Any,
        near: Any = None,
        *,
        obstacles: Iterable[Any] = (),
        attached: Iterable[Any] | None = None,
        time: float = 0.0,
    ) -> Floats:
        """Inverse kinematics: joint values (n, joints) that meet an arm's `pose` and are proved
        free, the nearest to `near` first. None found is no proof that there are none.

        `near` defaults to the scene's start. `obstacles` and `attached` are as in `plan`, and
        obstacles that move are taken where they are at this `time`.
        """
        from gcsplan.planning.arm.inspection import inverse_kinematics

        query = checked_query(self.scene, obstacles=obstacles, attached=attached)
        return inverse_kinematics(self.scene, self._kind, query, time, pose, near)

    def contacts(
        self,
        q: Any,
        *,
        obstacles: Iterable[Any] = (),
        attached: Iterable[Any] | None = None,
        time: float = 0.0,
    ) -> list[TooClose]:
        """Each pair of bodies that is too close at an arm's joint values `q`, the nearest first,
        with the names of its two `bodies` and their `distance`. The keywords are as in `ik`."""
        from gcsplan.planning.arm.inspection import contacts

        query = checked_query(self.scene, obstacles=obstacles, attached=attached)
        return contacts(self.scene, self._kind, query, time, q)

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

    def _space_in_time(self, deadline: Deadline) -> MotionSpace:
        """The still part of the scene, in which a path costs a multiple of its time."""
        from gcsplan.planning.changes import unchanged

        assert self._space is not None
        if measures_time(self._space.scene):
            return self._space
        if self._timed is None and self._is_derived:
            self._timed = self._space.changed(
                without_movers(self.scene), unchanged(self._space.scene)
            )
        if self._timed is None:
            self._timed = _motion_space(without_movers(self.scene), deadline)
        return self._timed

    def _changed(self, change: Change) -> Planner:
        assert self._space is not None
        began, other, scene = CLOCK.now(), copy.copy(self), change.scene
        other.scene, other._mark, other._is_derived, other._timed = scene, change.mark, True, None
        other._kind = other._space = self._space.changed(still_part(scene), change.kept)
        other._preprocessing = CLOCK.now() - began
        return other

    def _planner_for(self, scene: Scene) -> Planner:
        """For this scene with its clouds filtered."""
        from gcsplan.planning.changes import change_to
        from gcsplan.planning.own_points import have_one_world

        known = self._filtered or self
        if known._mark is not self._mark or not have_one_world(known.scene, scene):
            known = known._changed(change_to(known.scene, scene, self._mark))
            known._filtered, self._filtered = None, known
        return known

    def _ends_only(self, start: Place, goal: Place) -> Query:
        return checked_query(self.scene, start, goal) if self._space else Query()

    def _refuse_meaningless(self, query: Query, options: Options) -> None:
        for name in special_keys(query, options):
            if name not in self._kind.accepts:
                asked = "more than one route" if name == "count" else name
                raise InputError(f"{asked} has no meaning in a {self.scene.kind} scene")

    def _answer(self, query: Query, options: Options) -> list[Plan]:
        return self._with_warnings(
            self._answered(query, options, None, Deadline(options.time_limit)), 4
        )

    def _with_warnings(self, plans: list[Plan], stacklevel: int) -> list[Plan]:
        for plan in plans:
            if plan.trajectory_status in ("impossible", "unknown"):
                words = f"trajectory {plan.trajectory_status}: {plan.message}"
                warnings.warn(words, stacklevel=stacklevel)
            if self._space and self._space.unheeded_limits and plan.trajectory:
                from gcsplan.planning.limit_use import effort_warning

                if words := effort_warning(self._space, plan):
                    warnings.warn(words, stacklevel=stacklevel)
        return plans

    def _answered(
        self, query: Query, options: Options, handover: Handover | None, deadline: Deadline
    ) -> list[Plan]:
        self._refuse_meaningless(query, options)
        began, clouds, dropped = CLOCK.now(), tuple[Any, ...](), ""
        if self.scene.world is not None or self.scene.robot is not None:
            from gcsplan.planning.own_points import without_own_points

            earlier = handover.plan._clouds if handover else ()
            scene, query, clouds, dropped = without_own_points(self.scene, query, earlier)
            if scene is not self.scene:
                return self._planner_for(scene)._answered(query, options, handover, deadline)
        query, note = self._space.posed(query, handover is not None) if self._space else (query, "")
        with deadline.catching_interrupt():
            plans = self._plans(query, options, deadline, handover)
        if any(plan.trajectory for plan in plans):
            from gcsplan.planning.tasks.turning import with_heading

            plans = [with_heading(plan, handover) for plan in plans]
        smoothing = sum(plan.timing.get("smooth", 0.0) for plan in plans)
        timing = {
            "preprocess": self._preprocessing,
            "solve": CLOCK.now() - began - smoothing,
            "smooth": 0.0,
        }
        load = query.attached
        if load is None and self.scene.robot and self.scene.robot.attached:
            load = self.scene.robot.attached  # another planner has to know of it too
        return [
            replace(
                noted(plan, note, dropped),
                _clouds=clouds,
                _query=replace(plan._query or query, attached=load),
                _kind=self.scene.kind,
                axes=self.scene.axes,
                start_time=query.start_time,
                periodic=self.scene.periodic,
                timing=timing | plan.timing,
                _mark=self._mark,
                _search=None,
            )
            for plan in plans
        ]

    def _plans(
        self, query: Query, options: Options, deadline: Deadline, handover: Handover | None
    ) -> list[Plan]:
        if self.scene.fleet is not None:
            from gcsplan.planning.fleet.driver import fleet_plan

            space = self._space_in_time(deadline)
            return [fleet_plan(self.scene, space, _motion_space, query, options, deadline)]
        if movers_of(self.scene, query):
            from gcsplan.planning.timed.driver import timed_plan

            return [timed_plan(self._space_in_time(deadline), query, options, deadline, handover)]
        if self._space and (query.is_job or query.done or (handover and handover.plan.steps)):
            from gcsplan.planning.tasks.flight import job_plan

            return [job_plan(self._space, query, options, deadline, handover)]
        if self._space is None or not (options.smooth or self.scene.cost == "duration"):
            return [plan for plan, _ in self._kind.paths(query, options, deadline)]
        from gcsplan.planning.motion.motions import motions

        return motions(self._space, query, options, deadline, handover)


def _motion_space(scene: Scene, deadline: Deadline) -> MotionSpace:
    return cast(MotionSpace, prepared(scene, lambda _: None, deadline))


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
    steps: Steps = None,
    start_time: float = 0.0,
) -> Plan:
    """Preprocess the scene and answer one query, both within `time_limit`. See `Planner.plan`."""
    options = Options(gap, time_limit, method, solver, smooth, progress, world_gap)
    planner = Planner(scene, time_limit=time_limit)
    rates = start_velocity, start_acceleration, goal_velocity
    options = replace(options, time_limit=max(0.0, time_limit - planner._preprocessing))
    return planner._answer(
        checked_query(scene, start, goal, rates=rates, steps=steps, start_time=start_time), options
    )[0]
