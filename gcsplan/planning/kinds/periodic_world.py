"""Queries on worlds with periodic axes: over several turns, to each copy of the goal."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.freespace.bounds.separation import Separation
from gcsplan.freespace.bounds.straight import straight_bound
from gcsplan.freespace.collision.curves import SOLVER_TOLERANCE, first_contact, stacked, unproved
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.contact import Contact
from gcsplan.freespace.cover import Progress, silent
from gcsplan.freespace.obstacles.table import moved
from gcsplan.freespace.turns import (
    repeated,
    shifts_into,
    unrolled,
    unrolled_change,
    unrolled_with_sources,
)
from gcsplan.freespace.world import World, checked_obstacles
from gcsplan.gcs.incumbent import LEAST_GAP
from gcsplan.gcs.terms import distances
from gcsplan.geometry.distance import box_gaps
from gcsplan.planning.changes import with_world
from gcsplan.planning.kinds.world import WorldScene
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import graded, noted
from gcsplan.planning.paths import Found
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.regions.region_space import check_plain
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Segment

_TURNS_AROUND = (1, 2, 4, 8)  # on each side of the start's own; the next is tried if these fail
_MOST_TURNS = 130  # over all axes
_REMEMBERED = 3
_SURVEY_SECONDS = 30.0
_SECONDS_TO_SEPARATE = 1.0  # beyond what a failed search took, before more turns are tried
_NO_PATH = "no path was found within {} turns of the start, and none was ruled out"
_OPEN_GAP = "the world gap is still open"


class PeriodicWorldScene(MotionSpace):
    """Regions are computed for each query's own turns, so their names mean nothing in another."""

    accepts = WorldScene.accepts - {"avoid", "sequence"}

    def __init__(self, scene: Scene, progress: Progress, deadline: Deadline) -> None:
        assert scene.world is not None
        self.scene, self.world, self._metric = scene, scene.world, metric_of(scene)
        self._wraps = np.isin(np.arange(scene.dimension), scene.periodic)
        # Unrolled worlds, each with the index in this one of each of its obstacles.
        self._plain: dict[bytes, tuple[WorldScene, Ints]] = {}
        start = self.world.lower if scene.start is None else scene.start.center
        self._around(start, _TURNS_AROUND[0], deadline, progress)

    def changed(self, scene: Scene, kept: Bools) -> PeriodicWorldScene:
        assert scene.world is not None
        other = copy.copy(self)
        other.scene, other.world, other._plain = scene, scene.world, {}
        other._metric = metric_of(scene)
        for key, (plain, sources) in self._plain.items():
            world, new = unrolled_change(plain.world, sources, scene.world, kept, scene.periodic)
            unrolled_scene = with_world(scene, world)
            vars(unrolled_scene)["periodic"] = ()
            other._plain[key] = plain.changed(unrolled_scene, kept[sources]), new
        return other

    def posed(self, query: Query, is_replan: bool) -> tuple[Query, str]:
        checked_obstacles(query.obstacles, self.world.dimension)
        return query, ""

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        check_plain(query.ends)
        work = _TurnSearch(self, query, options, deadline)
        for turns in _TURNS_AROUND:
            if (2 * turns + 1) ** len(self.scene.periodic) <= _MOST_TURNS and work.needs_room:
                work.search(self._around(query.ends[0].center, turns, deadline), turns)
        return work.results()

    def along(self, line: Floats, query: Query, deadline: Deadline) -> Route | None:
        if (plain := self._holding(line, deadline)) is None:
            return None
        return plain.along(line, self.within(plain.world, query), deadline)

    def first_contact(self, segments: Sequence[Segment], query: Query) -> Contact | None:
        curves = [each.control_points for each in segments]
        box = self._box_around(curves)
        for plain, _ in self._plain.values():  # whose obstacles may be indexed already
            if ((plain.world.lower <= box[0]) & (box[1] <= plain.world.upper))[self._wraps].all():
                return plain.first_contact(segments, self.within(plain.world, query))
        world = unrolled(self.world._with_obstacles(query.obstacles), self.scene.periodic, box)
        return first_contact(ObstacleIndex(world), curves, SOLVER_TOLERANCE)

    def blocked(self, curves: Sequence[Floats], query: Query, known: int) -> Bools:
        added = self.world._with_only([*self.world.obstacles[known:], *query.obstacles])
        world = unrolled(added, self.scene.periodic, self._box_around(curves))
        return unproved(ObstacleIndex(world), stacked(curves))

    def bypass(self, lines: Floats, query: Query, deadline: Deadline) -> Route | None:
        if (plain := self._holding(lines[-1], deadline)) is None:
            return None
        return plain.bypass(lines, self.within(plain.world, query), deadline)

    def _holding(self, line: Floats, deadline: Deadline) -> WorldScene | None:
        turns = int(np.abs(line - line[0])[:, self._wraps].max() / math.tau) + 1
        return None if turns > _TURNS_AROUND[-1] else self._around(line[0], turns, deadline)

    def _box_around(self, curves: Sequence[Floats]) -> Floats:
        points, room = np.concatenate(curves), math.pi + self.world.clearance
        return np.array([points.min(axis=0) - room, points.max(axis=0) + room])

    def survey(self, query: Query) -> Survey:
        """Of one turn, cut open at its seams."""
        plain, query = self._one_turn(query)
        survey = plain.survey(query)
        is_blocked = survey.reason and plain._cover(query, Deadline(_SURVEY_SECONDS)).blocked
        return survey if is_blocked else replace(survey, reason="", nearest_gap=None)

    def within(self, world: World, query: Query) -> Query:
        """With a copy of its obstacles in each turn of an unrolled world."""
        copies = repeated(world, query.obstacles, self.scene.periodic)
        return replace(query, obstacles=tuple(copies))

    def turn_of(self, point: Floats) -> Floats:
        """The box (2, d) of one turn that holds the point, on the periodic axes."""
        first = self.world.lower + math.tau * ((point - self.world.lower) // math.tau)
        return np.array([first, first + math.tau]) * self._wraps

    def _one_turn(self, query: Query) -> tuple[WorldScene, Query]:
        first = self.turn_of(self.world.lower)
        start, goal = (
            end and moved(end, first[0] - self.turn_of(end.center)[0])
            for end in (query.start, query.goal_set)
        )
        return self._around(self.world.lower, 0, Deadline()), replace(query, start=start, goal=goal)

    def _around(
        self, point: Floats, turns: int, deadline: Deadline, progress: Progress = silent
    ) -> WorldScene:
        box = self.turn_of(point) + math.tau * turns * np.array([[-1], [1]])
        if (found := self._plain.get(key := box.tobytes())) is None:
            world, sources = unrolled_with_sources(self.world, self.scene.periodic, box)
            plain = WorldScene(replace(self.scene, world=world, periodic=()), progress, deadline)
            found = plain, sources
            self._plain = dict([*self._plain.items(), (key, found)][-_REMEMBERED:])
        return found[0]


class _TurnSearch:
    """One query's paths to the copies of its goal, over more and more turns."""

    def __init__(
        self, space: PeriodicWorldScene, query: Query, options: Options, deadline: Deadline
    ) -> None:
        self.space, self.query, self.options, self.deadline = space, query, options, deadline
        self.metric, self.axes = space._metric, space.scene.periodic
        self.found: list[Found] = []
        self.verdict: Plan | None = None  # that there is no path
        self.turns = 0
        # On paths to the goal's copies: anywhere, and in the regions if no path was found there.
        self.world_bound = self.undecided = straight_bound(*query.ends, self.metric, self.axes)
        self.outside = 0.0  # on paths that leave the turns searched
        self._separation: Separation | None = None
        self._escapes = False  # whether the start is not free, and has to leave an obstacle

    @property
    def cutoff(self) -> float:
        """What a bound must reach for the world gap to close."""
        return self._cost(0) * (1 - max(self.options.world_gap or 0.0, LEAST_GAP))

    @property
    def needs_room(self) -> bool:
        if self.verdict or (self.turns and self.deadline.expired):
            return False
        is_asked = self.options.world_gap is not None and self.metric.distance != "squared"
        return not self.found or (is_asked and self.outside < self.cutoff)

    def search(self, plain: WorldScene, turns: int) -> None:
        (start, goal), box = self.query.ends, plain.world._free_box
        query = self.space.within(plain.world, self.query)
        began = CLOCK.now()
        self._escapes = plain.world.escape and plain.shortfall(query, self.deadline) is not None
        goals = [moved(goal, shift) for shift in shifts_into(goal, self.axes, box)]
        ranked = sorted(
            (straight_bound(start, each, self.metric), k) for k, each in enumerate(goals)
        )
        earlier, self.found, self.turns = self.found, [], turns
        bounds, self.undecided = [self._leaving(box)], math.inf
        self.outside = bounds[0]
        for place, (least, k) in enumerate(ranked):
            if self.verdict or least >= self._cost(self.options.count - 1):
                bounds.append(least)
                break
            is_last = place == len(ranked) - 1
            bounds.append(self._to(plain, replace(query, goal=goals[k]), least, is_last))
        self.world_bound = max(self.world_bound, min(bounds))
        if earlier and (earlier[0][0].cost or 0.0) < self._cost(0):
            self.found = earlier
        if not self.found:
            self._separate(self.deadline.within(CLOCK.now() - began + _SECONDS_TO_SEPARATE))

    def results(self) -> list[Found]:
        if not self.found:
            self._separate(self.deadline)
            stop = "the time limit was reached; " if self.deadline.expired else ""
            message = stop + _NO_PATH.format(self.turns)
            unknown = Plan(status="unknown", message=message, world_bound=self.world_bound)
            return [(self.verdict or unknown, None)]
        world_bound, results = min(self.world_bound, self._cost(0)), []
        is_open = self.options.world_gap is not None and world_bound < self.cutoff
        for rank, (plan, route) in enumerate(self.found[: self.options.count]):
            bound = min(self.undecided, *(p.lower_bound or 0.0 for p, _ in self.found[rank:]))
            was_proved = plan.status == "optimal"
            plan = graded(plan, plan.cost, bound, self.options.gap)
            if was_proved and plan.status != "optimal":
                plan = noted(plan, "a way round the other side may be shorter")
            if is_open and _OPEN_GAP not in plan.message:
                plan = noted(plan, _OPEN_GAP)
            results.append((replace(plan, world_bound=world_bound), route))
        return results

    def _cost(self, rank: int) -> float:
        return (self.found[rank][0].cost or 0.0) if rank < len(self.found) else math.inf

    def _to(self, plain: WorldScene, query: Query, least: float, is_last: bool) -> float:
        """Searches for one copy of the goal. Returns a bound on the paths there."""
        began, whole = CLOCK.now(), self.deadline
        deadline = whole if is_last else whole.within(whole.remaining / 2)
        found = plain.paths(query, replace(self.options, progress=None), deadline)
        if (plan := found[0][0]).cost is not None:
            self.found = sorted(self.found + found, key=lambda each: each[0].cost or 0.0)
            return max(least, plan.world_bound or 0.0)
        if plan.status != "infeasible":
            self.undecided = min(self.undecided, least)
        elif self._is_blocked(plain, query):
            self.verdict = plan  # an end that is blocked in one turn is so in all
        if not (self.found or self.verdict or plain.world.dimension == 2):
            self._separate(whole.within(CLOCK.now() - began))
        return math.inf if plan.status == "infeasible" else least

    def _is_blocked(self, plain: WorldScene, query: Query) -> bool:
        """Whether an end has no free point, and not for the borders that unrolling has made."""
        lower, upper = plain.world._free_box + np.array([[1], [-1]])
        inside = [((lower < e.lower) & (e.upper < upper))[self.space._wraps] for e in query.ends]
        if self._escapes or not np.all(inside):
            return False
        return bool(plain._cover(query, self.deadline).blocked)

    def _leaving(self, box: Floats) -> float:
        """At most the cost of a path that goes outside the box on a periodic axis."""
        if self.metric.distance == "squared":
            return 0.0
        start, goal = self.query.ends
        gaps = box_gaps(start.lower, start.upper, goal.lower, goal.upper) * ~self.space._wraps
        room = np.minimum(start.lower - box[0], box[1] - start.upper).clip(0)
        steps = (gaps + np.diag(room))[list(self.axes)]
        return float(distances(self.metric.distance, steps * self.metric.scale).min())

    def _separate(self, deadline: Deadline) -> None:
        """Goes on with the proof, on one turn whose seams are joined."""
        world, (start, goal) = self.space.world, self.query.ends
        if self.verdict or deadline.expired or self._escapes:
            return
        if self._separation is None:
            turn = self.space.turn_of(world.lower)
            wider = unrolled(world._with_obstacles(self.query.obstacles), self.axes, turn)
            self._separation = Separation(ObstacleIndex(wider), start, goal, self.axes)
        for _ in self._separation.lines(deadline):
            pass
        if self._separation.is_proved:
            self.verdict = Plan(
                status="infeasible", message=self._separation.reason(), method="cover"
            )


prepare = PeriodicWorldScene
