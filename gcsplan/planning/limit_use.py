"""How much of its limits a plan uses, with the load that an arm has at each moment."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.job.steps import Attach, Release, single_steps
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits
from gcsplan.trajectory.compliance import LimitUse, limit_use

_SHARES = np.array([0.1, 0.5, 0.9])  # of each segment, at which efforts are looked at for a warning
_NOTABLE = 1.005  # of an effort


def use_of_limits(scene: Scene, plan: Plan, times: Floats) -> list[LimitUse]:
    """`limit_use` for a plan that has a trajectory, which may have come from a file."""
    assert plan.trajectory is not None
    limits = plan.trajectory.limits or scene.trajectory or Limits()
    if scene.robot is None or not limits._needs_arm:
        return limit_use(plan.trajectory, times, limits)
    from gcsplan.planning.arm.cell import Workcell
    from gcsplan.planning.arm.machine import with_machine

    # Of the world, only what gets picked up matters.
    names, world = _handled(plan), scene.world and scene.world._still
    world = world and world._with_only([each for each in world.obstacles if each.name in names])
    if "attached" in plan._lost or (plan._lost and names):  # its file does not have the load
        limits, plan = replace(limits, max_effort=None), replace(plan, _query=None)
    return _uses(plan, times, partial(with_machine, Workcell(scene.robot, world), limits))


def effort_warning(space: MotionSpace, plan: Plan) -> str:
    """Words for a trajectory that was planned without `max_effort`, if samples of it need more than
    the robot's files allow. "" if they do not give the efforts and the inertias."""
    robot, trajectory = space.scene.robot, plan.trajectory
    if robot is None or trajectory is None or (limits := space.unheeded_limits) is None:
        return ""
    times = (trajectory.knots[:-1, None] + trajectory._durations[:, None] * _SHARES).ravel()
    (use,) = _uses(plan, times, partial(space.with_machine, limits))
    if not use.shares.max() > _NOTABLE:
        return ""
    at = int(use.shares.argmax())
    joint = int(np.abs(use.values[at] / use.bound).argmax())
    return (
        f"{robot.joints[joint]} needs {use.shares[at]:.0%} of the effort that the robot's files "
        "allow; set max_effort: urdf in trajectory to keep within it"
    )


def _uses(plan: Plan, times: Floats, limits_for: Callable[[Query], Limits]) -> list[LimitUse]:
    assert plan.trajectory is not None
    query = plan._query or Query()
    found = limit_use(plan.trajectory, times, limits_for(query))
    for begin, loaded in _changes_of_load(plan, query):
        if (later := times >= begin).any():
            uses = limit_use(plan.trajectory, times[later], limits_for(loaded))
            for old, new in zip(found, uses, strict=True):
                old.values[later], old.shares[later] = new.values, new.shares
    return found


def _changes_of_load(plan: Plan, query: Query) -> Iterator[tuple[float, Query]]:
    """Each time at which the load changes, and a query that has the new one."""
    if plan.trajectory is None or not _handled(plan):
        return
    from gcsplan.planning.tasks.parts import parts_of

    for part in parts_of(plan):
        if part.segments and len(part.query.done) > len(query.done):
            yield float(plan.trajectory.knots[part.segments.start]), (query := part.query)


def _handled(plan: Plan) -> set[str]:
    query = plan._query or Query()
    steps = (*(each.step for each in query.done), *single_steps(query.steps))
    return {each.obstacle for each in steps if isinstance(each, Attach | Release)}
