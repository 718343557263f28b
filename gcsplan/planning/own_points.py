"""When a cloud's `self_filter` is applied, if its scene has no start to apply it at.

It is applied at the start of the first query that meets the cloud. A replan keeps that result: the
arm has moved on, but its image has not, and the points around it now are real.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.cloud import PointCloud, awaits_filter
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.world import shape_of
from gcsplan.planning.query import Query
from gcsplan.scene.model import Scene


class Filtered(NamedTuple):
    """A scene and a query without the robot's own points, and the `clouds` that are now in them."""

    scene: Scene
    query: Query
    clouds: tuple[PointCloud, ...] = ()
    note: str = ""


def without_own_points(scene: Scene, query: Query, earlier: Sequence[PointCloud]) -> Filtered:
    """`earlier` are the clouds of the plan that is replanned. The scene is the same object unless
    its world changes."""
    fixed = scene.world.obstacles if scene.world else ()
    given = (*fixed, *query.obstacles, *query.movers)
    asking = [each for each in given if getattr(shape_of(each), "self_filter", None) is not None]
    if not asking:
        return Filtered(scene, query)
    if (robot := scene.robot) is None or not all(isinstance(each, PointCloud) for each in asking):
        raise InputError("self_filter is for a cloud that stands still around a robot arm")
    if query.start is None:
        return Filtered(scene, query)
    from gcsplan.freespace.collision.own_points import dropped, filtered

    known = {id(each._unfiltered): each for each in earlier}
    start, loads = query.start.center, robot.attached if query.attached is None else query.attached

    def clean(obstacle: Obstacle) -> Obstacle:
        if not awaits_filter(obstacle):
            return obstacle
        return known.get(id(obstacle)) or filtered(
            obstacle, robot, start, robot._checked_attached(loads)
        )

    if scene.world is not None and any(map(awaits_filter, fixed)):
        fixed, world, scene = tuple(map(clean, fixed)), scene.world, copy.copy(scene)
        vars(scene)["world"] = world._with_only(fixed)
    query = replace(query, obstacles=tuple(map(clean, query.obstacles)))
    clouds = tuple(
        each
        for each in (*fixed, *query.obstacles)
        if isinstance(each, PointCloud) and each._unfiltered
    )
    return Filtered(scene, query, clouds, dropped(clouds))


def have_one_world(first: Scene, second: Scene) -> bool:
    """Whether they hold the very same obstacles."""
    ids = [[*map(id, each.world.obstacles if each.world else ())] for each in (first, second)]
    return ids[0] == ids[1]
