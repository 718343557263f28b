"""`cost: duration`: the route whose trajectory is quickest, and a bound on all the others."""

from __future__ import annotations

import math
from dataclasses import replace

from gcsplan.gcs.incumbent import LEAST_GAP
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion.duration_bounds import MOST_DIMENSIONS, DurationBounds
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.outcome import graded, noted, why_stopped
from gcsplan.planning.paths import Found, with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route
from gcsplan.trajectory.least_time import least_time_over

Timed = tuple[Plan, Route, CertifiedMotion | None]


# The work is counted, so that the result does not depend on the machine.
_MOST_PREFIXES, _MOST_BOUNDED_ROUTES = 1500, 32
_SHORTEST_ROUTES = (8, 32, 128)  # each count is tried only if the one before it gained
_GAIN = 2e-3  # as a share of the duration
_ROUTE_GAP = 1e-3  # of the paths that only carry a trajectory
_OPEN_GAP = "no route that was tried is quicker, but the bound does not rule one out"


def quickest(pilot: Pilot, first: Timed) -> list[Timed]:
    """The quickest routes that are found, given the shortest with its trajectory."""
    shortest, route, _ = first
    race, space = _Race(pilot, first), pilot.space.regions(pilot.query, pilot.deadline)
    if space is None:  # as from a start that escapes, whose path is the shortest only from there on
        shortest = replace(shortest, lower_bound=shortest.world_bound)
    bound, is_complete = race.by_bounds(space, route, shortest.lower_bound or 0.0)
    if not is_complete:
        race.by_length()
    entries = race.ranked() or [first]
    plans = [
        timed_plan(pilot, with_route(shortest, route), motion, bound)
        for _, route, motion in entries
    ]
    return [(plan, route, motion) for plan, (_, route, motion) in zip(plans, entries, strict=True)]


class _Race:
    def __init__(self, pilot: Pilot, first: Timed) -> None:
        self._pilot, self._entries = pilot, {first[1].names: first}
        self._count = pilot.options.count

    def ranked(self) -> list[Timed]:
        """The quickest, as many as were asked for. Routes that share a trajectory count once."""
        timed = [(each[2].duration, each) for each in self._entries.values() if each[2]]
        kept: list[tuple[float, Timed]] = []
        for duration, entry in sorted(timed, key=lambda each: each[0]):
            if not kept or duration > kept[-1][0] * (1 + LEAST_GAP):
                kept.append((duration, entry))
        return [entry for _, entry in kept[: self._count]]

    @property
    def _to_beat(self) -> float:
        ranked = self.ranked()
        if len(ranked) < self._count or (last := ranked[-1][2]) is None:
            return math.inf
        return last.duration * (1 - self._pilot.options.gap)

    def by_bounds(
        self, space: RegionSpace | None, shortest: Route, least_length: float
    ) -> tuple[float, bool]:
        """Try routes in the order of their bounds. Returns a bound on all trajectories, and whether
        every route that could be quicker has been tried."""
        pilot, query = self._pilot, self._pilot.query
        if query.sequence is not None:
            return 0.0, True
        if space is None or space.torus or shortest.waypoints.shape[1] > MOST_DIMENSIONS:
            return 0.0, False
        bounds = DurationBounds(space, query.ends, pilot.limits, shortest, least_length)
        avoid, to_beat = set(query.numbered(space.names).avoid), self._to_beat
        deadline, least, found = pilot.deadline.within(pilot.deadline.remaining / 2), 0.0, 0
        for step, (bound, regions) in enumerate(bounds.routes(avoid)):
            least = least if found else bound
            if bound >= to_beat:
                break
            if step == _MOST_PREFIXES or found == _MOST_BOUNDED_ROUTES or deadline.expired:
                return least, False
            if regions is not None:
                found += 1
                if (names := tuple(space.names[k] for k in regions)) not in self._entries:
                    self._enter(self._paths(replace(query, sequence=names), 1))
                    to_beat = self._to_beat
        return least, True

    def by_length(self) -> None:
        """Try the shortest routes, which in a large graph are the likeliest."""
        for count in _SHORTEST_ROUTES:
            before, count = self._to_beat, max(count, 2 * self._count)
            found = self._paths(self._pilot.query, count)
            is_last = self._enter(found) or len(found) < count
            if is_last or (count > _SHORTEST_ROUTES[0] and self._to_beat > before * (1 - _GAIN)):
                return

    def _paths(self, query: Query, count: int) -> list[Found]:
        if (deadline := self._pilot.deadline).expired:
            return []
        deadline = deadline.within(deadline.remaining / 3)
        return self._pilot.space.paths(query, Options(_ROUTE_GAP, count=count), deadline)

    def _enter(self, found: list[Found]) -> bool:
        """Smooth these routes, shortest first. Returns whether longer ones are of no use."""
        pilot = self._pilot
        for plan, route in found:
            if (
                route is None
                or pilot.deadline.expired
                or _least(pilot, route.cost) >= self._to_beat
            ):
                return True
            if route.names not in self._entries:
                self._entries[route.names] = plan, route, pilot.direct(route)
        return False


def _least(pilot: Pilot, length: float) -> float:
    metric = metric_of(pilot.space.scene)
    return least_time_over(length, pilot.limits, metric.scale, metric.distance)


def timed_plan(
    pilot: Pilot, plan: Plan, motion: CertifiedMotion | None, bound: float = 0.0
) -> Plan:
    """The plan of a path, with its cost and bounds as durations."""
    if plan.status == "infeasible":
        return plan
    bound = max(bound, _least(pilot, plan.lower_bound or 0.0))
    world_bound = None if plan.world_bound is None else _least(pilot, plan.world_bound)
    cost = motion.duration if motion else None
    plan = graded(plan, cost, bound, pilot.options.gap)
    reason = why_stopped(pilot.deadline) or _OPEN_GAP
    if plan.status == "feasible" and reason not in plan.message:
        plan = noted(plan, reason)
    return replace(plan, world_bound=world_bound and min(world_bound, cost or math.inf))
