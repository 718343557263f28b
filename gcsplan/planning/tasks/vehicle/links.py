"""Shortest paths between two of a job's places, and through several that are sets."""

import itertools
import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.geometry import ConvexSet, Point
from gcsplan.planning.certified import retraced
from gcsplan.planning.metric import metric_of
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.job_space import NEVER, Costs
from gcsplan.planning.tasks.vehicle.hops import is_point
from gcsplan.regions.layered import layered_routes, regions_within
from gcsplan.regions.route import Route

_SHARE_OF_TIME = 1 / 3  # for one search, so that one which cannot finish leaves time for the rest
_ROUNDING = 1e-9  # of a cost


@dataclass(frozen=True, eq=False)
class Link:
    """A route for each leg, or None with the `reason` and the number of the leg that `failed`."""

    routes: Sequence[Route] | None
    costs: Costs
    reason: str = ""
    failed: int = 0


class Links:
    """For one query. Each pair of places is searched once.

    If the job `has_choices`, one search gets only a share of the time, so that others can be tried,
    and only half of the gap.
    """

    def __init__(
        self, space: MotionSpace, query: Query, options: Options, has_choices: bool
    ) -> None:
        self.space, self.metric = space, metric_of(space.scene)
        self.query = Query(avoid=query.avoid, obstacles=query.obstacles)
        self.options = replace(options, gap=options.gap / (1 + has_choices), progress=None)
        self._known: dict[Hashable, tuple[Link, tuple[ConvexSet, ConvexSet]]] = {}
        self._has_choices = has_choices
        walls = space.scene.connections
        self._doors = None if walls is None else set(map(frozenset, walls))
        # In space each leg has regions of its own, so its cost says nothing of another's.
        self.are_regions_fixed = space.scene.world is None or space.scene.dimension == 2
        self.are_regions_fixed &= not (space.scene.world and space.scene.world.escape)
        self.are_regions_fixed &= walls is None
        self._is_reversible = not (space.scene.world and space.scene.world.escape)

    def between(self, start: ConvexSet, goal: ConvexSet, deadline: Deadline) -> Link:
        key = _key(start), _key(goal)
        if key not in self._known:
            back = self._known.get(key[::-1], (None,))[0] if self._is_reversible else None
            if back and back.routes:
                link = replace(back, routes=[retraced(back.routes[0])])
            else:
                link = self._searched(start, goal, deadline)
            self._known[key] = link, (start, goal)  # the sets are kept, as their ids are the key
        return self._known[key][0]

    def _searched(self, start: ConvexSet, goal: ConvexSet, deadline: Deadline) -> Link:
        query = replace(self.query, start=start, goal=goal)
        plan, route = self.space.paths(query, self.options, _share_of(deadline))[0]
        reason = re.sub(r"\b(the )?goal\b", "its place", plan.message)
        if plan.status == "infeasible":
            return Link(None, NEVER, reason)
        bound = plan.lower_bound or 0.0
        world_bound = bound if self.space.scene.world is None else plan.world_bound or 0.0
        costs = Costs(route.cost if route else math.inf, bound, world_bound)
        return Link([route] if route else None, costs, reason)

    def through(
        self, places: Sequence[ConvexSet], points: Floats | None, least: float, deadline: Deadline
    ) -> Link:
        """From the first place through each in turn. `points` are a guess of where they are met,
        and no path costs less than `least`."""
        if len(places) == 2:
            return self.between(places[0], places[1], deadline)
        found = self._by_points(places, points, deadline)
        cost = found.costs.cost
        if least >= cost * (1 - self.options.gap) or self.metric.distance == "squared":
            return found
        apart = [self.between(*ends, deadline).costs for ends in itertools.pairwise(places)]
        _, bound, world_bound = map(math.fsum, zip(*apart, strict=True))
        found = replace(found, costs=Costs(cost, min(bound, cost), world_bound))
        if bound >= cost * (1 - self.options.gap):
            return found
        ends = [each.waypoints[[0, -1]] for each in found.routes or ()]
        queries = [replace(self.query, start=Point(a), goal=Point(b)) for a, b in ends]
        queries = queries or [self.query] * (len(places) - 1) * (self.space.scene.world is None)
        spaces = [each for query in queries if (each := self.space.regions(query, deadline))]
        if len(spaces) < len(places) - 1 or spaces[0].torus:
            return found
        incumbent = self.options.incumbent(_share_of(deadline) if self._has_choices else deadline)
        incumbent.raise_bound(bound, "legs")
        spare = max(cost - bound, 0.0) + _ROUNDING * cost  # that any one leg can be longer by
        useful = [
            regions_within(space, places[k : k + 2], own.bound + spare)
            & ~np.isin(space.names, self.query.avoid)
            for k, (space, own) in enumerate(zip(spaces, apart, strict=True))
        ]
        rules = replace(self.query.numbered(spaces[0].names), method=self.options.method)
        routes = layered_routes(spaces, useful, places, rules, incumbent)
        costs = found.costs._replace(bound=min(max(incumbent.bound, bound), cost))
        if routes and (shorter := math.fsum(each.cost for each in routes)) < cost:
            return Link(routes, costs._replace(cost=shorter))
        return replace(found, costs=costs)

    def are_joined(self, routes: Sequence[Route]) -> bool:
        """Whether no wall stands between where one route ends and the next begins."""
        return all(self._meet(a.names[-1], b.names[0]) for a, b in itertools.pairwise(routes))

    def is_one_place(self, place: ConvexSet) -> bool:
        """Whether it is a point, and not one that lies at both sides of a wall between regions."""
        if not is_point(place) or self._doors is None:
            return is_point(place)
        space = self.space.regions(self.query, Deadline())
        assert space is not None
        names = [space.names[each] for each in space.holders(space.graph, place)]
        return all(itertools.starmap(self._meet, itertools.combinations(names, 2)))

    def _meet(self, one: str, other: str) -> bool:
        return self._doors is None or one == other or frozenset((one, other)) in self._doors

    def _by_points(
        self, places: Sequence[ConvexSet], points: Floats | None, deadline: Deadline
    ) -> Link:
        """Leg by leg: to the guessed point, or where that is not free to the nearest of its set."""
        guesses = [[]] * len(places) if points is None else [[Point(each)] for each in points]
        routes, starts = list[Route](), [*guesses[0], places[0]]
        for place, guess in zip(places[1:], guesses[1:], strict=True):
            for start, goal in itertools.product(starts, [*guess, place]):
                if (link := self.between(start, goal, deadline)).routes:
                    break
            if not link.routes:
                return Link(None, Costs(math.inf), link.reason, len(routes))
            routes += link.routes
            starts = [Point(routes[-1].waypoints[-1])]
        if not self.are_joined(routes):
            return Link(None, Costs(math.inf), "it could only be left at the other side of a wall")
        return Link(routes, Costs(math.fsum(each.cost for each in routes)))


def _key(place: ConvexSet) -> Hashable:
    return place.lower.tobytes() if is_point(place) else id(place)


def _share_of(deadline: Deadline) -> Deadline:
    return deadline.within(_SHARE_OF_TIME * deadline.remaining)
