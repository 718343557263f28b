"""From a scene and a plan, which has to be one of that scene's, to their situation."""

from dataclasses import replace

import numpy as np

from gcsplan.errors import InputError
from gcsplan.freespace.world import checked_obstacles
from gcsplan.geometry import ConvexSet, Point
from gcsplan.job.steps import AnyOf
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.scene.job_rules import checked_goal, checked_steps
from gcsplan.scene.model import Scene
from gcsplan.tolerances import PILED_ROUND_OFF, SOLVER_NOISE
from gcsplan.viewer.model.situation import Situation, Subject, plan_points, unwrapped


def situation_of(source: Subject, plan: Plan | None) -> Situation:
    """A plan made for another query than the scene's is drawn with its own."""
    scene = source.scene
    if plan is not None:
        _check_match(scene, plan)
    if not scene._file_kind.takes_ends:
        return Situation(source, plan, source.ends)
    asked = _query_of(scene, plan)
    if scene.fleet is not None and (plan is None or plan.waypoints is None):
        return Situation(source, plan, (None, None), asked, is_fleet=True)
    goal = asked.goal
    if isinstance(goal, AnyOf) and plan and plan.choice in range(len(goal.places)):
        goal = goal.places[plan.choice or 0]
    ends = [asked.start, goal if isinstance(goal, ConvexSet) else None]
    if plan is not None and (points := plan_points(plan, scene.dimension)) is not None:
        tolerance = (
            SOLVER_NOISE * float(np.ptp(points, axis=0).max())
            + PILED_ROUND_OFF * np.abs(points).max()
        )
        has_goal = goal is not None or not plan.steps
        for side, point in enumerate(points[[0, -1] if has_goal else [0]]):
            end = ends[side]
            if end is None or not unwrapped(end, point, scene.periodic).contains(point, tolerance):
                ends[side] = Point(point)
    return Situation(source, plan, (ends[0], ends[1]), asked)


def _query_of(scene: Scene, plan: Plan | None) -> Query:
    """A file's query has no start, and has not been checked against a scene."""
    own = Query(scene.start, scene.goal, steps=scene.steps)
    if plan is None or (asked := plan._query) is None:
        return replace(own, start_time=plan.start_time if plan else 0.0)
    is_checked = asked.start is not None
    asked = replace(asked, start=asked.start or scene.start, start_time=plan.start_time)
    try:
        if bodies := (*asked.obstacles, *asked.movers):
            if scene.world is None and scene.robot is None:
                raise InputError("it has obstacles, and the scene has no world")
            checked_obstacles(bodies, scene.world.dimension if scene.world else 3)
        if is_checked:
            return asked
        steps = asked.steps
        if not plan._lost:  # or else the object of a step may be missing
            steps = checked_steps(scene, steps, asked.obstacles, asked.attached, asked.done)
        return replace(asked, goal=asked.goal and checked_goal(scene, asked.goal), steps=steps)
    except InputError as error:
        raise InputError(f"the plan is not for this scene: {error}") from None


def _check_match(scene: Scene, plan: Plan) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"the plan must be a Plan, not {type(plan).__name__}; see load_plan")
    points = plan.waypoints if plan.states is None else plan.states
    tried = [at for each in plan._rejected for at in (each.point, *dict(each.done).values())]
    if any(len(each) not in (0, scene.dimension) for each in tried):
        raise InputError("the plan is not for this scene: its postures have other joints")
    if plan.robots:
        names = [each.name for each in scene.fleet.robots] if scene.fleet else []
        if names != [each.name for each in plan.robots]:
            raise InputError("the plan is not for this scene: it is for another fleet")
        _check_match(scene, plan.robots[0])
    if points is None:
        return
    found = max(len(point) for point in points)
    known = scene.graph.names if scene.graph else scene.names
    if (plan.states is None) != (scene.control is None):
        cause = "only one of them is for a control problem"
    elif found > scene.dimension or (found < scene.dimension and not scene.graph):
        cause = f"it has dimension {found}, and the scene {scene.dimension}"
    elif known and (strangers := sorted(set(plan.path or ()) - set(known))):
        cause = f"it passes through {strangers[0]!r}, which the scene does not have"
    elif scene.control and max(plan.modes or (0,)) >= len(scene.control.modes):
        cause = "it uses a mode that the scene does not have"
    else:
        return
    raise InputError(f"the plan is not for this scene: {cause}")
