"""The earliest timed path of one robot: by waiting, hurrying or going round."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.bounds.straight import window_of
from gcsplan.freespace.growth.free_space import FreeSpace
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.track import Track
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import Box, Point
from gcsplan.planning.timed.arena import Arena, point_movers
from gcsplan.planning.timed.departures import Visit, delayed, earliest_moves
from gcsplan.planning.timed.lattice import lattice_path
from gcsplan.planning.timed.polish import within_speed
from gcsplan.planning.timed.samples import LeastTime, Straight, sampled_moves

_VERTICES = 3000  # of the first lattice, for each axis beyond the first
_FINER = (4, 16)  # times as many, if no way is found
_EXITS = 24  # points on each leg at which a way out may end
_NEAR = 0.3  # of a path's extent: how far round it the first lattice reaches


class Leg(NamedTuple):
    """From the first point of `line` (n, d) to any of the `goals` (k, d). The line is a shortest
    path among the still obstacles, and ends at one of them."""

    line: Floats
    goals: Floats
    visit: Visit

    @property
    def ends(self) -> Floats:
        return np.concatenate([self.line[:1], self.goals])


@dataclass(frozen=True)
class PathSearch:
    """By the `metric`, a step costs its time at full speed. Each result is proved clear of the
    `forecast`, and lies in the `space` or on the leg's own line."""

    arena: Arena
    space: FreeSpace
    forecast: Forecast
    metric: Metric
    deadline: Deadline

    def earliest(
        self, leg: Leg, enough: float = -math.inf, is_thorough: bool = True
    ) -> Track | None:
        """Straight legs and waits. The search ends once it has an arrival by the time `enough`.
        Unless it `is_thorough`, it gives up where its first graphs have no way."""
        direct = within_speed(np.full(len(leg.line), leg.visit.start_time), leg.line, self.metric)
        if self.is_clear(direct, leg.visit):
            return direct
        best = delayed(direct, leg.visit, self.forecast, self.deadline)
        if best and best.ends[-1] <= enough:
            return best
        if (way_out := self.way_out(leg.line)) is not None:
            return self._after(way_out, leg, best, enough, is_thorough)
        index = self.arena.index
        if index is not None and index.is_compiled:
            best = self._on_lattices(leg, best, is_thorough)
            if best or not is_thorough:
                return best
        return self.by_samples(leg, [leg.line], self._straight, self.least_time, best)

    def by_samples(
        self,
        leg: Leg,
        lines: list[Floats],
        straight: Straight,
        least_time: LeastTime,
        best: Track | None = None,
    ) -> Track | None:
        """The `best` so far, or an earlier motion that goes `straight` from point to point."""
        goals = (leg.ends[:, None] == leg.ends).all(axis=2).argmax(axis=1)[1:].tolist()
        for number, moves in enumerate(
            sampled_moves(self.space, leg.ends, lines, straight, least_time)
        ):
            visit = leg.visit._replace(latest=best.ends[-1]) if best else leg.visit
            best = earliest_moves(moves, goals, visit, self.forecast, self.deadline) or best
            if (best and number > 0) or self.deadline.expired:
                break
        return best

    def way_out(self, line: Floats) -> tuple[Floats, Floats] | None:
        """For a start that touches an obstacle or escapes from one: the line up to where it is
        first free, and from there on. None for any other."""
        if self.space.clear(line[:1], line[:1])[0]:
            return None
        places = (np.arange(len(line) - 1)[:, None] + np.geomspace(1e-4, 1, _EXITS)).ravel()
        points = np.column_stack([np.interp(places, np.arange(len(line)), x) for x in line.T])
        if not len(free := np.flatnonzero(self.space.clear(points, points))):
            return None
        before, after = np.split(line, [free[0] // _EXITS + 1])
        return np.vstack([before, points[free[0]]]), np.vstack([points[free[0]], after])

    def _after(
        self,
        way_out: tuple[Floats, Floats],
        leg: Leg,
        best: Track | None,
        enough: float,
        is_thorough: bool,
    ) -> Track | None:
        lead = within_speed(np.full(len(way_out[0]), leg.visit.start_time), way_out[0], self.metric)
        onward = Leg(way_out[1], leg.goals, leg.visit._replace(start_time=float(lead.ends[-1])))
        if self.forecast.touches(lead).any() or not (
            rest := self.earliest(onward, enough, is_thorough)
        ):
            return best
        return best if best and best.ends[-1] <= rest.ends[-1] else Track.joined([lead, rest])

    def is_clear(self, track: Track, visit: Visit) -> bool:
        """Of the movers, also while the robot stays at its end."""
        whole = track.with_rests(track.begins[0], track.ends[-1] + visit.stay)
        return not self.forecast.touches(whole).any()

    def least_time(self, steps: Floats) -> Floats:
        return distances(self.metric.distance, steps * self.metric.scale)

    def _straight(self, start: Floats, end: Floats) -> Track:
        return within_speed(np.zeros(2), np.array([start, end]), self.metric)

    def _on_lattices(self, leg: Leg, best: Track | None, is_thorough: bool) -> Track | None:
        """Near the line first; then wherever an earlier path could be, or ever finer for any."""
        index, movers = self.arena.index, point_movers(self.forecast)
        assert index is not None
        metric, vertices = self.metric, _VERTICES * (index.world.dimension - 1) ** 2
        speed = 1 / (metric.scale if metric.distance == "max" else float(metric.scale[0]))
        everywhere, points = index.world._free_box, np.concatenate([leg.line, leg.goals])
        sizes = [float(np.median(each.sizes)) for each in movers]
        room = _NEAR * float(np.ptp(points, axis=0).max()) + 2 * max(sizes, default=0.0)
        near = np.array([points.min(axis=0) - room, points.max(axis=0) + room]).clip(*everywhere)

        def lattices() -> Iterator[tuple[Floats, int]]:
            yield near, vertices
            wider = everywhere
            if best is not None:
                goals = Box(leg.goals.min(axis=0), leg.goals.max(axis=0))
                seconds = float(best.ends[-1]) - leg.visit.start_time
                wider = window_of(Point(leg.line[0]), goals, metric, seconds).clip(*everywhere)
            if (wider[0] < near[0]).any() or (wider[1] > near[1]).any():
                yield wider, vertices
            for factor in _FINER * is_thorough:
                if best is None:
                    yield from ((each, factor * vertices) for each in (near, everywhere))

        for window, count in lattices():
            if self.deadline.expired:
                break
            visit = leg.visit._replace(latest=best.ends[-1]) if best else leg.visit
            found = lattice_path(
                index, movers, leg.ends, [leg.line], window, count, speed, visit, self.deadline
            )
            if found is not None:
                found = within_speed(found.times, found.corners, metric)
                if self.is_clear(found, visit) and (not best or found.ends[-1] < best.ends[-1]):
                    best = found
        return best
