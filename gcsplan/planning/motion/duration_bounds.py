"""Lower bounds on the duration of all trajectories whose route begins in a given way.

Whatever regions a trajectory wanders through, erasing its loops leaves a route of distinct regions
whose portals it visits in order. Two things follow from those visits alone: a least length, and,
along each of many directions, the turns at which the velocity along it has to pass through zero.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.polygons import common_corners
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route
from gcsplan.trajectory import Limits
from gcsplan.trajectory.least_time import (
    along_directions,
    least_time_over,
    least_times_along,
)

MOST_DIMENSIONS = 6  # beyond these, a box around a portal has too many corners and says too little
_PLANAR_DIRECTIONS, _MOST_LEG_DIRECTIONS = 48, 12
_ROUNDING = 1e-7  # of a bound, as a share


@dataclass(frozen=True, eq=False)
class Prefix:
    """What is known at a route's last portal, with an entry for each direction e.

    A path that gets to the point x has a length of at least `lengths` + y · x, for the dual vectors
    y = ±e of unit norm. The laziest motion along e is now anywhere from `low` to `high`. It has
    `spent` some time up to its last turn at `anchor`, and has been forced on in the sense `trend`.
    """

    regions: tuple[int, ...]
    lengths: Floats
    low: Floats
    high: Floats
    anchor: Floats
    trend: Floats
    spent: Floats
    speed: Floats  # along e at the anchor, which is zero but at the start


class DurationBounds:
    """`shortest` is the best path, and no path is shorter than `least_length`."""

    def __init__(
        self,
        space: RegionSpace,
        ends: tuple[ConvexSet, ConvexSet],
        limits: Limits,
        shortest: Route,
        least_length: float,
    ) -> None:
        self._space, self._ends, self._limits = space, ends, limits
        self._least_length, metric = least_length, space.metric
        self._directions = directions = _directions(shortest)
        order = 1 if metric.distance == "max" else 2
        duals = directions / np.linalg.norm(directions / metric.scale, order, axis=1)[:, None]
        self._duals = np.concatenate([duals, -duals])
        first, last = (
            np.zeros(len(directions)) if each is None else directions @ each
            for each in (limits.start_velocity, limits.goal_velocity)
        )
        self._first, self._last = np.abs(first), np.abs(last)
        push = limits.start_acceleration if limits._continuity > 1 else None
        self._acceleration = along_directions(limits, 2, push, directions)
        # With a bound on jerk, a start can overshoot the speed limit by an amount of its own.
        has_jerk = any(limit.order == 3 for limit in limits._bounds)
        self._speed = along_directions(limits, 1, limits.start_velocity, directions)
        if has_jerk and push is not None and push.any():
            self._speed[:] = np.inf
        self._goal = -ends[1]._support(-directions), ends[1]._support(directions)
        self._to_goal = ends[1]._support(-self._duals)
        self._least = self._braking_first(first)
        self._portals: dict[int, tuple[Floats, Floats, Floats]] = {}

    def routes(self, avoid: set[int]) -> Iterator[tuple[float, tuple[int, ...] | None]]:
        """Best first. After each step: a bound on all routes that have not yet been given, this
        one included, and a whole route if the step has found one."""
        graph, ties = self._space.graph, itertools.count()
        starts, goals = (set(graph.meeting(end)[0].tolist()) - avoid for end in self._ends)
        firsts = map(self._begun, sorted(starts))
        waiting = sorted((self._bound(each), next(ties), each) for each in firsts)
        while waiting:
            bound, _, prefix = heapq.heappop(waiting)
            here = prefix.regions[-1]
            # A prefix is bounded by going straight on to the goal, so this is its route's bound.
            yield bound, prefix.regions if here in goals else None
            for there, portal in graph.links[here].items():
                if there not in avoid and there not in prefix.regions:
                    longer = self._extended(prefix, there, portal)
                    heapq.heappush(waiting, (max(bound, self._bound(longer)), next(ties), longer))

    def _braking_first(self, velocity: Floats) -> float:
        """The least time on any route, by the directions in which the start's velocity has to be
        braked to zero: those in which the goal is at rest, or lies behind."""
        start, (low, high) = self._ends[0], self._goal
        ahead = np.where(
            velocity > 0,
            high + start._support(-self._directions),
            start._support(self._directions) - low,
        )
        seconds = self._first / self._acceleration
        back = np.maximum(self._first * seconds / 2 - ahead, 0.0)
        times = seconds + self._time(back, 0 * back, self._last)
        return float(times[(ahead < 0) | (self._last == 0)].max(initial=0.0))

    def _begun(self, region: int) -> Prefix:
        start, directions = self._ends[0], self._directions
        low, high, zeros = -start._support(-directions), start._support(directions), 0 * self._first
        return Prefix(
            (region,), -start._support(self._duals), low, high, low, zeros, zeros, self._first
        )

    def _extended(self, prefix: Prefix, region: int, portal: int) -> Prefix:
        if portal not in self._portals:
            corners = self._corners(portal)
            heights, spans = corners @ self._duals.T, corners @ self._directions.T
            self._portals[portal] = heights, spans.min(axis=0), spans.max(axis=0)
        heights, low, high = self._portals[portal]
        # For each new dual vector, the best old one against the portal's worst corner.
        reached = prefix.lengths + heights
        lengths = (reached[:, :, None] - heights[:, None, :]).min(axis=0).max(axis=0)
        return Prefix((*prefix.regions, region), lengths, *self._visited(prefix, low, high))

    def _visited(self, prefix: Prefix, low: Floats, high: Floats) -> tuple[Floats, ...]:
        """The fields of `Prefix` from `low` on, after a visit to these intervals."""
        forced = (low > prefix.high).astype(float) - (high < prefix.low)
        turns = forced * prefix.trend < 0
        place = np.where(forced > 0, prefix.high, prefix.low)
        leg = self._time(np.abs(place - prefix.anchor), prefix.speed, 0.0)
        return (
            np.clip(prefix.low, low, high),
            np.clip(prefix.high, low, high),
            np.where((forced != 0) & (forced != prefix.trend), place, prefix.anchor),
            np.where(forced != 0, forced, prefix.trend),
            prefix.spent + np.where(turns, leg, 0.0),
            np.where(turns, 0.0, prefix.speed),
        )

    def _bound(self, prefix: Prefix) -> float:
        low, high, anchor, trend, spent, speed = self._visited(prefix, *self._goal)
        distance = np.where(trend > 0, low - anchor, anchor - high) * (trend != 0)
        turning = float((spent + self._time(distance, speed, self._last)).max())
        length = max(self._least_length, float((prefix.lengths - self._to_goal).max()))
        metric = self._space.metric
        straight = least_time_over(length, self._limits, metric.scale, metric.distance)
        return max(turning, straight, self._least) * (1 - _ROUNDING)

    def _time(self, distance: Floats, first: Floats, last: Floats | float) -> Floats:
        return least_times_along(distance, first, last, self._speed, self._acceleration)

    def _corners(self, portal: int) -> Floats:
        """Points whose hull holds the portal."""
        sets, pair = self._space.graph.sets, self._space.graph.pairs[portal]
        if sets.is_polygon[pair].all() and len(corners := common_corners(sets, pair[None])[0]):
            return np.unique(corners, axis=0)
        sides = zip(sets.lower[pair].max(axis=0), sets.upper[pair].min(axis=0), strict=True)
        return np.array(list(itertools.product(*map(set, sides))))


def _directions(shortest: Route) -> Floats:
    """Unit vectors, of which no two are opposite."""
    dimension = shortest.waypoints.shape[1]
    if dimension == 2:
        angles = np.pi * np.arange(_PLANAR_DIRECTIONS) / _PLANAR_DIRECTIONS
        return np.column_stack([np.cos(angles), np.sin(angles)])
    axes, legs = np.eye(dimension), np.diff(shortest.waypoints, axis=0)
    diagonals = [a + sign * b for a, b in itertools.combinations(axes, 2) for sign in (1, -1)]
    longest = legs[np.argsort(-norms(legs))[:_MOST_LEG_DIRECTIONS]]
    found = np.vstack([axes, *diagonals, longest[norms(longest) > 0]])
    return np.asarray(found / norms(found)[:, None])
