"""Queries on worlds, whose regions are computed."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import written
from gcsplan.freespace.collision.curves import SOLVER_TOLERANCE, first_contact, stacked, unproved
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.contact import Contact
from gcsplan.freespace.cover import Cover, Progress, silent
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.lines import regions_along, shortfall, ways_out
from gcsplan.freespace.growth.protocol import Decomposition
from gcsplan.freespace.growth.regions import polytope_of
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.timing import OutOfTimeError
from gcsplan.freespace.world import checked_obstacles
from gcsplan.geometry import Point
from gcsplan.planning.metric import metric_of
from gcsplan.planning.near_misses import ends_within_bounds
from gcsplan.planning.outcome import graded, joined
from gcsplan.planning.paths import Found, paths_in, with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import MOTION_KEYS, Options, Query
from gcsplan.planning.scene_kind import Flows, MotionSpace
from gcsplan.planning.world_gap import bounded
from gcsplan.regions.region_space import RegionSpace, RouteOptions, check_plain
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Segment

_REMEMBERED_COVERS = 4
_SURVEY_SECONDS = 30.0
# A start exactly at the clearance can be this share of the world's size outside the regions.
_ROUND_OFF = 1e-10
_SHARE_FOR_REGIONS = 0.9  # of a query's time; the search needs the rest
_ESCAPE = "escape"
_NO_WAY_OUT = Cover(
    (),
    note="the start is nearer to an obstacle than the clearance, and no straight way out was found "
    "that gets no nearer and leads on to the goal",
)
_NO_TIME = Cover(
    (),
    note="the regions were not computed in time; raise the time limit, "
    "or compute them once with 'gcsplan decompose'",
)


def decomposition_of(scene: Scene, progress: Progress, deadline: Deadline) -> Decomposition:
    assert scene.world is not None
    if scene.world.dimension == 2 and not scene.world._flat.any():
        from gcsplan.freespace.plane.decomposition import PlaneDecomposition

        return PlaneDecomposition(scene.world, scene.weights, progress, deadline)
    from gcsplan.freespace.growth.decomposition import SpaceDecomposition

    return SpaceDecomposition(scene.world, scene.weights, progress, deadline)


class WorldScene(MotionSpace):
    """If the decomposition is not ready by one deadline, the next query tries."""

    accepts = MOTION_KEYS | {"avoid", "sequence", "obstacles", "world_gap"}

    def __init__(self, scene: Scene, progress: Progress, deadline: Deadline) -> None:
        assert scene.world is not None
        self.scene, self.world, self._metric = scene, scene.world, metric_of(scene)
        self._decomposition: Decomposition | None = None
        self._crowded: tuple[tuple[Obstacle, ...], Decomposition] | None = None
        self._covers: tuple[tuple[Cover, RegionSpace], ...] = ()
        with contextlib.suppress(OutOfTimeError):
            self._decomposition = decomposition_of(scene, progress, deadline)

    def changed(self, scene: Scene, kept: Bools) -> WorldScene:
        assert scene.world is not None
        other, old = copy.copy(self), self._decomposition
        other.scene, other.world, other._crowded, other._covers = scene, scene.world, None, ()
        other._metric = metric_of(scene)
        other._decomposition = old and old.changed(scene.world, scene.weights, kept, lasts=True)
        return other

    def posed(self, query: Query, is_replan: bool) -> tuple[Query, str]:
        checked_obstacles(query.obstacles, self.world.dimension)
        return ends_within_bounds(self.world, self.scene.axes, query, keep_start=is_replan)

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        check_plain(query.ends)
        if self.world.escape and self.shortfall(query, deadline) is not None:
            found = self._escaping(query, options, deadline)
        else:
            cover = self._cover(query, deadline, options.count)
            found = self.paths_in(cover, query, options, deadline)
        return bounded(self, query, options, deadline, found)

    def regions(self, query: Query, deadline: Deadline) -> RegionSpace | None:
        """What `paths` searches for this query. None if an end is blocked."""
        cover = self._cover(query, deadline)
        return None if cover.blocked else self._space(cover)

    def along(self, line: Floats, query: Query, deadline: Deadline) -> Route | None:
        """Regions that hold the polyline (n, d), whose points are the waypoints, if it is free."""
        line = line.repeat(2, axis=0) if len(line) == 1 else line
        obstacles = self._index(query, deadline)
        if obstacles is None or (regions := regions_along(obstacles, line)) is None:
            return None
        return self._route(line, regions, "line")

    def _route(self, line: Floats, regions: list[Region], stem: str) -> Route:
        names = tuple(f"{stem}-{at}" for at in range(len(regions)))
        sets = (polytope_of(each, name) for each, name in zip(regions, names, strict=True))
        return Route(names, tuple(sets), line, self._metric.cost(line))

    def first_contact(self, segments: Sequence[Segment], query: Query) -> Contact | None:
        curves = [each.control_points for each in segments]
        obstacles = self.decomposition(query, Deadline()).index()
        return first_contact(obstacles, curves, SOLVER_TOLERANCE)

    def blocked(self, curves: Sequence[Floats], query: Query, known: int) -> Bools:
        added = self.decomposition(query, Deadline()).index().since(known)
        return unproved(added, stacked(curves))

    def bypass(self, lines: Floats, query: Query, deadline: Deadline) -> Route | None:
        from gcsplan.freespace.growth.bypass import bypass

        obstacles = self._index(query, deadline)
        found = obstacles and bypass(obstacles, self._metric.scale, lines, deadline)
        return self._route(*found, "detour") if found else None

    def survey(self, query: Query) -> Survey:
        query = ends_within_bounds(self.world, self.scene.axes, query)[0]
        cover = self._cover(query, Deadline(_SURVEY_SECONDS))
        if (space := self._space(cover)) is not None:
            survey = space.survey(query.start, query.goal_set, RouteOptions())
            return replace(survey, reason=cover.blocked or survey.reason)
        return Survey.of_nothing(cover.blocked or cover.note)

    def flows(self, query: Query, deadline: Deadline) -> Flows:
        ends, space = query.ends, self._space(self._cover(query, deadline))
        return space.flows(*ends, deadline) if space else {}

    def decomposition(self, query: Query, deadline: Deadline) -> Decomposition:
        """Of the world with the query's obstacles. Raises OutOfTimeError."""
        if self._decomposition is None:
            self._decomposition = decomposition_of(self.scene, silent, deadline)
        added, latest = query.obstacles, self._crowded
        if not added:
            return self._decomposition
        if latest is None or [*map(id, latest[0])] != [*map(id, added)]:
            world, kept = (
                self.world._with_obstacles(added),
                np.ones(len(self.world.obstacles), bool),
            )
            changed = self._decomposition.changed(world, self.scene.weights, kept, lasts=False)
            self._crowded = latest = added, changed
        return latest[1]

    def paths_in(
        self, cover: Cover, query: Query, options: Options, deadline: Deadline
    ) -> list[Found]:
        found: list[Found]
        if cover.blocked or (space := self._space(cover)) is None:
            reason = cover.blocked or cover.note or "no path is feasible"
            found = [(Plan(status="infeasible", message=reason, method="components"), None)]
        else:
            found = paths_in(space, query, options, deadline, cover.note)
        if found[0][1] is None and not (cover.blocked or cover.complete):
            return [(replace(found[0][0], status="unknown"), None)]
        return found

    def _escaping(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        """Paths that first leave, by the nearest way that leads on to the goal."""
        start = query.ends[0].center
        obstacles = self._index(query, deadline)
        for end, region in ways_out(obstacles, start) if obstacles else ():
            onward = replace(query, start=Point(end))
            if query.sequence and query.sequence[0] == _ESCAPE:
                onward = replace(onward, sequence=query.sequence[1:])
            cover = self._cover(onward, deadline, options.count)
            if cover.blocked or cover.joins_ends:
                line = np.array([start, end])
                leg = Route(
                    (_ESCAPE,), (polytope_of(region, _ESCAPE),), line, self._metric.cost(line)
                )
                found = self.paths_in(cover, onward, options, deadline)
                return [_after(leg, *each, options.gap) for each in found]
        return self.paths_in(_NO_WAY_OUT if obstacles else _NO_TIME, query, options, deadline)

    def shortfall(self, query: Query, deadline: Deadline) -> float | None:
        """The start's distance from the obstacles, if it is a point outside them but too near."""
        if not isinstance(start := query.start, Point):
            return None
        obstacles = self._index(query, deadline)
        return None if obstacles is None else shortfall(obstacles, start.center)

    def _index(self, query: Query, deadline: Deadline) -> ObstacleIndex | None:
        """None if time is up."""
        try:
            return self.decomposition(query, deadline).index()
        except OutOfTimeError:
            return None

    def _cover(self, query: Query, deadline: Deadline, count: int = 1) -> Cover:
        start, goal = query.start, query.goal_set
        check_plain([end for end in (start, goal) if end is not None])
        deadline = deadline.within(_SHARE_FOR_REGIONS * deadline.remaining)
        several = bool(count > 1 or query.avoid or query.sequence)
        several |= self.scene.cost == "duration"
        try:
            return self.decomposition(query, deadline).cover(start, goal, deadline, several)
        except OutOfTimeError:
            return _NO_TIME

    def _space(self, cover: Cover) -> RegionSpace | None:
        space = next((space for known, space in self._covers if known is cover), None)
        if space is None and cover.sets:
            tolerance = _ROUND_OFF * float(np.max(self.world.upper - self.world.lower))
            space = RegionSpace(
                cover.sets, cover.names, cover.connections, self._metric, (), tolerance
            )
            self._covers = ((cover, space), *self._covers[: _REMEMBERED_COVERS - 1])
        return space


def _after(leg: Route, plan: Plan, route: Route | None, gap: float) -> Found:
    """The plan and the route from the end of a way out, with that way before them."""
    if route is None:
        return plan, None
    waypoints = np.concatenate([leg.waypoints[:-1], route.waypoints])
    route = Route(leg.names + route.names, leg.sets + route.sets, waypoints, leg.cost + route.cost)
    bound = leg.cost + (plan.lower_bound or 0.0)
    note = (
        "the start is nearer to an obstacle than the clearance, so the path first leaves for "
        f"{written(leg.waypoints[-1].round(4))}, and is chosen from there"
    )
    plan = graded(plan, route.cost, bound, gap)
    return with_route(replace(plan, message=joined(note, plan.message)), route), route


prepare = WorldScene
