"""From anything that `verify` is given to its verdict."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.errors import InputError
from gcsplan.planning.judge import Fault
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace, SceneKind
from gcsplan.planning.verification.discrete import control_faults, graph_faults
from gcsplan.planning.verification.faults import stated_limits, traced_faults
from gcsplan.planning.verification.samples import Motion, Samples
from gcsplan.planning.verification.sources import read_motion
from gcsplan.planning.verification.verdict import Verdict
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits

_AT_REST = 1e-6  # of the largest speed


def verified(scene: Scene, kind: SceneKind, given: Any, query: Query) -> Verdict:
    """`query` has the obstacles and the loads that the caller adds. Raises InputError."""
    read = read_motion(given, scene)
    try:
        if isinstance(kind, MotionSpace):
            return _in_space(scene, kind, read, query)
        return _discrete(scene, read)
    except InputError as error:
        if error.file is None and isinstance(given, str | os.PathLike):
            error.file = os.fspath(given)
        raise


def _discrete(scene: Scene, read: Plan | Motion) -> Verdict:
    if not isinstance(read, Plan):
        raise InputError(f"nothing moves in time in a {scene.kind} scene; give one of its plans")
    if scene.control is not None:
        return _verdict(control_faults(scene.control, read), ["a time is the number of a step"])
    assert scene.graph is not None
    return _verdict(graph_faults(scene.graph, read), ["a time is the index of a waypoint"])


def _in_space(scene: Scene, space: MotionSpace, read: Plan | Motion, query: Query) -> Verdict:
    limits, notes = stated_limits(scene), list[str]()
    if isinstance(read, Plan):
        query, notes = _with_plans_bodies(scene, read, query)
        motion = _motion_of(read, scene)
        limits = limits if read.trajectory else Limits()
    else:
        motion = read
    trajectory = motion.trajectory
    if trajectory.dimension != scene.dimension:
        raise InputError(
            f"the motion has dimension {trajectory.dimension}, but the scene has {scene.dimension}"
        )
    speeds = np.abs(trajectory._control_points(1))
    if speeds.shape[1] > 1 and speeds[-1, -1].max() > _AT_REST * speeds.max():
        notes.append("it does not end at rest, and what follows its end is not checked")
    query = space.posed(query, True)[0]
    faults = traced_faults(space, query, trajectory, limits)
    shifted = (replace(each, time=each.time + motion.begin) for each in faults)
    return _verdict(shifted, [*motion.notes, *notes])


def _motion_of(plan: Plan, scene: Scene) -> Motion:
    if None not in (plan.axes, scene.axes) and plan.axes != scene.axes:
        raise InputError(
            f"the plan's axes are {', '.join(plan.axes or ())}, "
            f"but the scene's are {', '.join(scene.axes or ())}"
        )
    if plan.trajectory is not None:
        return Motion(plan.trajectory)
    if not isinstance(plan.waypoints, np.ndarray):
        raise InputError(f"the plan has no motion to verify; its status is {plan.status}")
    count = len(plan.waypoints)
    states = np.stack([plan.waypoints, 0 * plan.waypoints, 0 * plan.waypoints], axis=1)
    path = Samples(np.arange(float(count)), states, [0] * count).motion()
    note = (
        "the plan has no trajectory, so the straight lines between its waypoints are checked, "
        "with no limits on their speed; a time is the index of a waypoint"
    )
    return replace(path, notes=(note,))


def _with_plans_bodies(scene: Scene, plan: Plan, query: Query) -> tuple[Query, list[str]]:
    """The obstacles of the plan's own query count too, and so does what it carries."""
    own, notes = plan._query or Query(), []
    for key in ("obstacles", "attached"):
        if key in plan._lost and not getattr(query, key):
            raise InputError(
                f"the plan's file could not hold its query's {key}; give them to planner.verify"
            )
    if own.obstacles and scene.world is None and scene.robot is None:
        raise InputError("the plan was made among obstacles, and a scene of regions takes none")
    if own.obstacles:
        query = replace(query, obstacles=(*query.obstacles, *own.obstacles))
        notes.append(f"the obstacles of the plan's query count too: {len(own.obstacles):,}")
    if scene.robot is not None and query.attached is None and own.attached is not None:
        # Where both have a load of one name, the scene says what it is like.
        carried = scene.robot.attached if own.attached else ()
        names = {load.name for load in carried}
        loads = (*carried, *(load for load in own.attached if load.name not in names))
        if loads != scene.robot.attached:
            listed = ", ".join(dict.fromkeys(load.name for load in loads)) or "nothing"
            notes.append(f"by the plan's query, the robot carries {listed}")
        query = replace(query, attached=loads)
    return query, notes


def _verdict(faults: Iterable[Fault], notes: Iterable[str]) -> Verdict:
    """Of several faults against one limit, only the first is kept."""
    first: dict[object, Fault] = {}
    for fault in sorted(faults, key=lambda each: each.time):
        first.setdefault(fault.limit, fault)
    return Verdict(tuple(first.values()), tuple(notes))
