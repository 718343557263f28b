"""One start and goal on a region graph, and the cheapest path along a given sequence of regions."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic import ConicForm
from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.methods.restriction import restriction_program
from gcsplan.gcs.terms import Distance, distance_term, distances
from gcsplan.gcs.unit_scale import UnitScale
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Point
from gcsplan.geometry.box import box_form
from gcsplan.geometry.distance import box_gaps, least_detours
from gcsplan.regions.region_graph import RegionGraph
from gcsplan.tolerances import PILED_ROUND_OFF, SOLVER_NOISE

START, GOAL = -2, -1


@dataclass(frozen=True, eq=False)
class Portals:
    """Everywhere that a waypoint can be: the portals, then the start's and the goal's regions.

    Portal g lies between `sides[g]`, (START, region) and (region, GOAL) at the ends. It holds
    `points[g]`, and lies in the box from `lower[g]` to `upper[g]`.
    """

    sides: Ints
    points: Floats
    lower: Floats
    upper: Floats


class RegionQuery:
    def __init__(
        self, graph: RegionGraph, start: ConvexSet, goal: ConvexSet, distance: Distance
    ) -> None:
        self.graph, self.start, self.goal = graph, _simplest(start), _simplest(goal)
        self.distance: Distance = distance
        first, last = graph.fixed_ends or (None, None)
        self.start_regions, self.start_points = graph.meeting(self.start, first)
        self.goal_regions, self.goal_points = graph.meeting(self.goal, last)
        ends = [*((START, r) for r in self.start_regions.tolist())]
        ends += [(r, GOAL) for r in self.goal_regions.tolist()]
        self._end_portals = {sides: len(graph.pairs) + place for place, sides in enumerate(ends)}

    @cached_property
    def sets(self) -> tuple[ConvexSet, ...]:
        """The regions, then the start and the goal, so that START and GOAL index it too."""
        return (*self.graph.sets.sets, self.start, self.goal)

    @property
    def connected(self) -> bool:
        labels = self.graph.components
        return bool(
            set(labels[self.start_regions].tolist()) & set(labels[self.goal_regions].tolist())
        )

    @cached_property
    def portals(self) -> Portals:
        graph = self.graph
        sides = np.concatenate(
            [graph.pairs, np.array([*self._end_portals], np.intp).reshape(-1, 2)]
        )
        points = np.concatenate([graph.points, self.start_points, self.goal_points])
        lower = np.concatenate([graph.sets.lower, [self.start.lower, self.goal.lower]])[sides]
        upper = np.concatenate([graph.sets.upper, [self.start.upper, self.goal.upper]])[sides]
        return Portals(
            sides,
            points,
            np.minimum(lower.max(axis=1), points),
            np.maximum(upper.min(axis=1), points),
        )

    def straight_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Lower bounds on the cost from the start to each box, and from there to the goal."""
        if self.distance == "squared":
            return np.zeros(len(lower)), np.zeros(len(lower))
        before, after = (
            distances(self.distance, box_gaps(lower, upper, end.lower, end.upper))
            for end in (self.start, self.goal)
        )
        return before, after

    def detours(self, lower: Floats, upper: Floats) -> Floats:
        """For each box, a lower bound on the cost of a path that visits it."""
        least = np.asarray(np.add(*self.straight_bounds(lower, upper)))
        if self.distance != "euclidean":
            return least
        return np.asarray(np.maximum(least, least_detours(self.start, self.goal, lower, upper)))

    @cached_property
    def portal_detours(self) -> Floats:
        return self.detours(self.portals.lower, self.portals.upper)

    def fewest_regions(self) -> list[int]:
        """A sequence from the start to the goal, which must be connected."""
        before = dict.fromkeys(self.start_regions.tolist(), START)
        queue, goals = list(before), set(self.goal_regions.tolist())
        for region in queue:
            if region in goals:
                break
            fresh = [other for other in self.graph.links[region] if other not in before]
            before.update(dict.fromkeys(fresh, region))
            queue += fresh
        regions = [region]
        while before[regions[-1]] != START:
            regions.append(before[regions[-1]])
        return regions[::-1]

    def scaling(self) -> UnitScale:
        """Fitted to some path, since start and goal may be far closer than any path is long."""
        return UnitScale.around(self.portals.points[self.portals_along(self.fewest_regions())])

    def portals_along(self, regions: Sequence[int]) -> list[int] | None:
        """The portals of a sequence of regions, or None if it has a break."""
        links = self.graph.links
        portals = [self._end_portals.get((START, regions[0]), -1)]
        portals += [links[here].get(there, -1) for here, there in itertools.pairwise(regions)]
        portals.append(self._end_portals.get((regions[-1], GOAL), -1))
        return None if -1 in portals else portals

    def form(self, portal: int, scaling: UnitScale) -> ConicForm:
        portals, origin, unit = self.portals, scaling.origin, scaling.unit
        both = [self.sets[side] for side in portals.sides[portal].tolist()]
        lower, upper = (
            (portals.lower[portal] - origin) / unit,
            (portals.upper[portal] - origin) / unit,
        )
        if all(isinstance(each, Box) for each in both):
            return box_form(lower, np.where(upper - lower > PILED_ROUND_OFF, upper, lower))
        point = (portals.points[portal] - origin) / unit
        if any(self._pins(each, portals.points[portal]) for each in both):
            return box_form(point, point)
        common = ConicForm.intersection([each._conic_form(origin, unit) for each in both])
        return common.holding(point).without_slack_rows(lower, upper)

    def _pins(self, region: ConvexSet, point: Floats) -> bool:
        """Whether a portal of this set is only `point`. At a tangency the solver's error would grow
        to its square root."""
        if isinstance(region, Ellipsoid) and region.radii.all():
            return bool(region._violation(point) > -self.graph.sets.tolerance)
        return isinstance(region, Point)

    def confirm(self, regions: Sequence[int], points: Floats) -> Candidate | None:
        """The path through `regions` with these waypoints, if it is one."""
        ends = {(START, regions[0]), (regions[-1], GOAL)}
        if not ends <= self._end_portals.keys() or len(set(regions)) < len(regions):
            return None
        graph = self.graph
        waypoints = graph.settled(regions, points, (self.start, self.goal), graph.sets.tolerance)
        if waypoints is None:
            return None
        cost = float(distances(self.distance, np.diff(waypoints, axis=0)).sum())
        return Candidate(cost, tuple(regions), waypoints)

    def solve_restriction(
        self, regions: Sequence[int], deadline: Deadline
    ) -> tuple[Candidate | None, float]:
        """The cheapest path along a sequence without breaks, and a lower bound on its cost."""
        portals = self.portals_along(regions)
        assert portals is not None
        points, bound = self.portals.points[portals], 0.0
        best = self.confirm(regions, points)
        terms = [distance_term(self.distance, points.shape[1])] * len(regions)
        for _ in range(4):
            scaling = UnitScale.around(points)
            program, columns = restriction_program(
                [self.form(portal, scaling) for portal in portals], terms
            )
            solution = program.solve(deadline)
            points = scaling.origin + scaling.unit * solution.x[np.array(columns)]
            if solution.solved:
                bound = max(bound, solution.bound * scaling.cost_unit(self.distance))
            found = None
            if (
                np.ptp(points, axis=0).max() < SOLVER_NOISE * scaling.unit
            ):  # the start may meet the goal
                found = self.confirm(regions, points[:1].repeat(len(points), axis=0))
            found = found or self.confirm(regions, points)
            if found and found.cost < (best.cost if best else math.inf):
                best = found
            if not solution.solved or scaling.suits(points) or (found and not found.cost):
                break
        return best, bound


def without_loops(regions: Sequence[int]) -> list[int]:
    """The positions to keep so that no region comes twice: each one's first visit runs on to the
    end of its last."""
    last = {region: position for position, region in enumerate(regions)}
    kept, position = [], 0
    while position < len(regions):
        kept.append(position)
        position = last[regions[position]] + 1
    return kept


def _simplest(place: ConvexSet) -> ConvexSet:
    return Point(place.lower) if (place.lower == place.upper).all() else place
