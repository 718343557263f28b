"""From anything that `verify` is given to its verdict."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from gcsplan.errors import InputError
from gcsplan.freespace.moving.clock import checked_time
from gcsplan.geometry import Point
from gcsplan.planning.judge import Fault
from gcsplan.planning.own_points import without_own_points
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query, movers_of
from gcsplan.planning.scene_kind import MotionSpace, SceneKind
from gcsplan.planning.verification.discrete import control_faults, graph_faults
from gcsplan.planning.verification.faults import body_faults, limit_faults, stated_limits
from gcsplan.planning.verification.jobs import job_faults, steps_passed_over
from gcsplan.planning.verification.samples import Motion, Samples
from gcsplan.planning.verification.sources import read_motion
from gcsplan.planning.verification.verdict import Verdict
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits

_ONE_OF_A_FLEET = (
    "this is one robot's motion, so neither the separation nor a robot's own limits are checked; "
    "the fleet's plan has them all"
)
_AT_REST = 1e-6  # of the largest speed


def verified(
    scene: Scene,
    kind: SceneKind,
    given: Any,
    query: Query,
    start_time: float | None,
    kind_for: Callable[[Scene], SceneKind],
) -> Verdict:
    """`query` has the obstacles and the loads that the caller adds. `kind_for` prepares the scene
    again if a `self_filter` changes its world. Raises InputError."""
    read = read_motion(given, scene)
    if start_time is None:
        start_time = read.start_time if isinstance(read, Plan) else 0.0
    query = replace(query, start_time=checked_time(start_time, "start_time"))
    try:
        if isinstance(kind, MotionSpace):
            if isinstance(read, Plan) and read.robots:
                return _of_fleet(scene, kind, read, query, kind_for)
            verdict = _in_space(scene, kind, read, query, stated_limits(scene), kind_for)
            return replace(verdict, notes=(*verdict.notes, *[_ONE_OF_A_FLEET] * bool(scene.fleet)))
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


def _of_fleet(
    scene: Scene,
    space: MotionSpace,
    plan: Plan,
    query: Query,
    kind_for: Callable[[Scene], SceneKind],
) -> Verdict:
    """Each robot in the world and within its own limits, and the first two that come too near."""
    from gcsplan.planning.fleet.verdicts import pair_faults, track_of
    from gcsplan.scene.fleet_rules import limits_of_robot

    if scene.fleet is None:
        raise InputError("this is a fleet's plan, and the scene has no fleet")
    robots, plans = {each.name: each for each in scene.fleet.robots}, plan.robots or ()
    names = [str(each.name) for each in plans]
    if sorted(names) != sorted(robots):
        odd = min(set(names) ^ robots.keys(), default="")
        raise InputError("the plan's robots are not the scene's" + f", such as {odd!r}" * bool(odd))
    query, notes = _with_plans_bodies(scene, plan, query)
    faults = []
    for name, own in zip(names, plans, strict=True):
        limits = limits_of_robot(scene.trajectory, robots[name])
        # The obstacles that were added are the whole fleet's.
        asked = replace(own._query or Query(), obstacles=(), movers=())
        verdict = _in_space(
            scene, space, replace(own, _query=asked, _lost=()), query, limits, kind_for
        )
        notes += verdict.notes
        faults += [
            replace(each, message=f"robot {name!r}: {each.message}", bodies=(name, *each.bodies))
            for each in verdict.faults
        ]
    faults += pair_faults(names, [*map(track_of, plans)], scene.fleet.separation)
    return _verdict(faults, dict.fromkeys(notes))


def _in_space(
    scene: Scene,
    space: MotionSpace,
    read: Plan | Motion,
    query: Query,
    limits: Limits,
    kind_for: Callable[[Scene], SceneKind],
) -> Verdict:
    notes = list[str]()
    if isinstance(read, Plan):
        query, notes = _with_plans_bodies(scene, read, query)
        motion = _motion_of(read, scene)
        if read.trajectory is None:
            limits = Limits(None if read.times is None else limits.max_velocity)
            if read.times is None and movers_of(scene, query):
                raise InputError("the plan's path has no times, and the scene has moving obstacles")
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
    if movers_of(scene, query):
        query = replace(query, start_time=checked_time(query.start_time + motion.begin, "the time"))
    earlier = read._clouds if isinstance(read, Plan) else ()
    seen = without_own_points(scene, replace(query, start=Point(trajectory(0.0))), earlier)
    if seen.scene is not scene:
        space = cast(MotionSpace, kind_for(seen.scene))
    notes += [seen.note] * bool(seen.note)
    query = space.posed(replace(query, obstacles=seen.query.obstacles), True)[0]
    is_job = isinstance(read, Plan) and bool(read.steps or (read._query and read._query.done))
    faults, of_limits = limit_faults(space, query, motion, limits, is_job)
    if isinstance(read, Plan) and is_job:
        faults += job_faults(space, query, read, trajectory, limits)
        notes.append("the steps that are checked are those of the plan's own query")
    else:
        notes += steps_passed_over(scene, read)
        faults += body_faults(space, query, trajectory)
    shifted = (replace(each, time=each.time + motion.begin) for each in faults)
    return _verdict(shifted, [*motion.notes, *notes, *of_limits])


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
    points, note = plan.waypoints, "the plan has no trajectory, so its straight legs are checked, "
    if plan.times is None:
        times = np.arange(float(len(points)))
        note += "with no limits on their speed; a time is the index of a waypoint"
    else:
        is_new = np.append(True, (np.diff(plan.times) != 0) | np.diff(points, axis=0).any(axis=1))
        times, points = plan.times[is_new], points[is_new]
        note += "at its times, and against no limit but max_velocity"
    states = np.stack([points, 0 * points, 0 * points], axis=1)
    return replace(Samples(times, states, [0] * len(times)).motion(), notes=(note,))


def _with_plans_bodies(scene: Scene, plan: Plan, query: Query) -> tuple[Query, list[str]]:
    """The obstacles of the plan's own query count too, and so does what it carries."""
    own, notes = plan._query or Query(), []
    supplied = {"obstacles": query.obstacles or query.movers, "attached": query.attached}
    for key in plan._lost:
        if not supplied.get(key):
            raise InputError(
                f"the plan's file does not hold its query's {key}; give them to planner.verify"
            )
    if count := len(own.obstacles) + len(own.movers):
        if scene.world is None and scene.robot is None:
            raise InputError("the plan was made among obstacles, and a scene of regions takes none")
        obstacles, movers = (*query.obstacles, *own.obstacles), (*query.movers, *own.movers)
        query = replace(query, obstacles=obstacles, movers=movers)
        notes.append(f"the obstacles of the plan's query count too: {count:,}")
    if scene.robot is not None and query.attached is None and own.attached is not None:
        # Where both have a load of one name, the scene says what it is like.
        carried = scene.robot.attached if own.attached else ()
        names = {load.name for load in carried}
        loads = (*carried, *(load for load in own.attached if load.name not in names))
        masses = {(load.name, load.mass) for load in loads}
        if other := [load.name for load in own.attached if (load.name, load.mass) not in masses]:
            notes.append(
                f"{other[0]} has the mass that the scene gives it, which is not the plan's"
            )
        if loads != scene.robot.attached:
            listed = ", ".join(dict.fromkeys(load.name for load in loads)) or "nothing"
            notes.append(f"by the plan's query, the robot carries {listed}")
        query = replace(query, attached=loads)
    return query, notes


def _verdict(faults: Iterable[Fault], notes: Iterable[str]) -> Verdict:
    """Of several faults against one limit, only the first is kept."""
    first: dict[object, Fault] = {}
    for fault in sorted(faults, key=lambda each: each.time):
        first.setdefault((fault.limit, fault.bodies), fault)
    return Verdict(tuple(first.values()), tuple(notes))
