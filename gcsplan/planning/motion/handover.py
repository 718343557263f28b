"""Where a new plan takes over from an old one, and what it can keep of it."""

from __future__ import annotations

import math
import pickle
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.geometry import ConvexSet, Point
from gcsplan.job.progress import progress_at
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.mark import Difference, Mark
from gcsplan.planning.origin import Origin
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.scene.job_rules import checked_goal, checked_steps
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Trajectory
from gcsplan.trajectory.problem import JUMP_TOLERANCE

# A time may lie this share of the duration past an end, as a sum of steps does.
_SAME_TIME = 1e-9
_AT_THE_GOAL = 1e-6  # in the units of the scene
_AT_REST = 1e-8  # a velocity or acceleration, as a share of the trajectory's largest


@dataclass(frozen=True, eq=False)
class Handover:
    """Time `t` of an old plan, where it has `state` (continuity + 1, d), the position first.

    `origin` is None for a plan that came from a file or another planner, of which nothing is
    taken on trust. Unless it must `search`, a replan may keep what is left of the old plan.
    `difference` is that of the scene's obstacles, if the plan is from a planner of this family.
    If it `waits` for a search that is under way, it makes none of its own. `needless_stop` is a
    time after `t` at which the old trajectory rests only because it had to wait.
    """

    plan: Plan
    t: float
    state: Floats
    origin: Origin | None
    same_goal: bool
    same_load: bool
    search: bool
    difference: Difference
    waits: bool = False
    needless_stop: float = 0.0

    @property
    def trajectory(self) -> Trajectory:
        assert self.plan.trajectory is not None
        return self.plan.trajectory

    @property
    def old_query(self) -> Query:
        return self.plan._query or Query()

    def is_unchanged(self, query: Query) -> bool:
        """Whether nothing that stands still has come, in the scene, the query or the load."""
        if self.difference.has_more or not self.same_load:
            return False
        return not _missing(query.obstacles, self.old_query.obstacles)

    def gone(self, query: Query) -> list[Floats | None]:
        """A box (2, d) round each obstacle that the old plan had to avoid and the new one need not;
        None for one that may have been anywhere."""
        from gcsplan.planning.changes import box_of

        old = self.old_query
        missing = _missing((*old.obstacles, *old.movers), (*query.obstacles, *query.movers))
        return [*self.difference.gone, *map(box_of, missing)]


def handed_over(
    query: Query, plan: Plan, t: float, scene: Scene, mark: Mark, search: bool, steps: Any = None
) -> tuple[Query, Handover]:
    """The query from the plan's state at `t`. What it leaves open of the goal, the steps and the
    load is taken from the plan. `mark` is this planner's."""
    t = _checked_time(plan, t, scene.dimension)
    old, origin = plan.trajectory, plan._origin
    assert old is not None
    made = plan._mark if plan._mark and plan._mark.family == mark.family else None
    if origin and not (made and _is_same(origin.motion, old)):
        origin = None
    orders = (scene.trajectory._continuity if scene.trajectory else 2) + 1
    state = _state_at(old, t, orders)
    end, last = (
        old.segments[-1].control_points[-1],
        old.limits.goal_velocity if old.limits else None,
    )
    last = np.zeros(len(end)) if last is None else last
    asked = plan._query or Query()
    arrives = plan.trajectory_status != "unknown"
    goal = asked.goal if origin else _foreign_goal(plan, end, arrives, scene)
    same_goal = query.goal is None and bool(origin or arrives)
    if query.goal is None:
        query = replace(query, goal=goal)
    elif origin:
        same_goal = are_among((query.goal,), (goal,))
    if query.goal_velocity is not None:
        same_goal = same_goal and np.array_equal(query.goal_velocity, last)
    elif same_goal:
        query = replace(query, goal_velocity=last)
    load = None if scene.robot and asked.attached is scene.robot.attached else asked.attached
    if query.attached is None and "attached" in plan._lost:
        cause = "the plan's file has lost what the robot carries; give that as attached"
        raise InputError(cause, ("attached",))
    if query.attached is None:
        query = replace(query, attached=load)
    now = query.attached
    same_load = now is load or bool(
        now is not None and load is not None and are_among(now, load) and are_among(load, now)
    )
    left, done = progress_at(asked.steps, plan.steps or (), plan.waypoints, t)
    if (left := left if steps is None else steps) and not (origin and steps is None):
        left = checked_steps(scene, left, query.obstacles, query.attached, asked.done + done)
    same_goal = same_goal and steps is None
    if query.goal is None and not left:  # the job is over, so it stays where that ends
        query = replace(query, goal=Point(end))
    query = replace(
        query,
        steps=tuple(left),
        done=asked.done + done,
        start=Point(_settled(state[0], origin, old, t) if origin and scene.regions else state[0]),
        start_time=plan.start_time + t,
        start_velocity=state[1],
        start_acceleration=state[2] if orders > 2 else 0 * end,
    )
    difference = mark.since(made) if made else Difference()
    return query, Handover(plan, t, state, origin, same_goal, same_load, search, difference)


def _foreign_goal(plan: Plan, end: Floats, arrives: bool, scene: Scene) -> Any:
    """The goal that the plan was asked for, unless it does not say, or has been given a trajectory
    that leads elsewhere."""
    if plan._query is None:
        return Point(end)
    if (goal := plan._query.goal) is None:
        return None
    goal = checked_goal(scene, goal)
    is_missed = isinstance(goal, ConvexSet) and not goal.contains(end, _AT_THE_GOAL)
    return Point(end) if arrives and is_missed else goal


def _state_at(trajectory: Trajectory, t: float, orders: int) -> Floats:
    """At rest, the control points' rounding shows in the high derivatives. It is taken off."""
    state = trajectory._state(t, orders)
    sizes = (np.abs(trajectory._control_points(order)).max() for order in range(1, orders))
    shares = (_AT_REST, _AT_REST, *[JUMP_TOLERANCE] * orders)
    is_noise = (
        np.abs(rate).max() <= share * size
        for rate, share, size in zip(state[1:], shares, sizes, strict=False)
    )
    if all(is_noise):
        state[1:] = 0.0
    return state


def _settled(point: Floats, origin: Origin, trajectory: Trajectory, t: float) -> Floats:
    """A trajectory may stray from its region by more than a start may, which would then miss it."""
    motion, segment = origin.motion, int(trajectory._segment_at(t))
    return motion.route.sets[motion.places[segment]]._nudged(point)


def _is_same(motion: CertifiedMotion, trajectory: Trajectory) -> bool:
    """A plan can be copied with another trajectory, of which nothing has been proved."""
    return len(motion.segments) == len(trajectory.segments) and all(
        own.control_points is given.control_points and own.duration == given.duration
        for own, given in zip(motion.segments, trajectory.segments, strict=True)
    )


def _checked_time(plan: Any, t: Any, dimension: int) -> float:
    """`t`, once it is known to be a time of the plan's trajectory."""
    if not isinstance(plan, Plan):
        raise InputError(f"replan takes a Plan, not a {type(plan).__name__}", ("plan",))
    if (trajectory := plan.trajectory) is None:
        cause = "the plan has no trajectory to take over from; use plan, with start_velocity"
        raise InputError(cause, ("plan",))
    if trajectory.dimension != dimension:
        cause = f"the plan has dimension {trajectory.dimension}, but the scene has {dimension}"
        raise InputError(cause, ("plan",))
    slack = _SAME_TIME * trajectory.duration
    if isinstance(t, np.ndarray) and t.ndim == 0:
        t = t.item()
    if isinstance(t, bool) or not isinstance(t, Real) or math.isnan(t):
        raise InputError(f"t is {t!r}; it must be a number of seconds", ("t",))
    if not -slack <= float(t) <= trajectory.duration + slack:
        raise InputError(
            f"t is {float(t):.9g}, but the plan's trajectory runs from 0 to "
            f"{trajectory.duration:.9g} s",
            ("t",),
        )
    return min(max(float(t), 0.0), trajectory.duration)


def are_among(some: tuple[Any, ...], others: tuple[Any, ...]) -> bool:
    """Whether each of these obstacles is one of the others, or an exact copy."""
    return not _missing(some, others)


def _missing(some: tuple[Any, ...], others: tuple[Any, ...]) -> list[Any]:
    known = set(map(id, others))
    if not (missing := [each for each in some if id(each) not in known]) or not others:
        return missing
    copies = set(map(pickle.dumps, others))
    return [each for each in missing if pickle.dumps(each) not in copies]
