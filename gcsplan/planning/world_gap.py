"""A world's plans, with a bound over all of free space, or the proof that there is no path."""

from __future__ import annotations

import contextlib
import functools
from dataclasses import replace
from typing import Protocol

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError
from gcsplan.freespace.blockage import written
from gcsplan.freespace.bounds.straight import straight_bound, window_of
from gcsplan.freespace.cover import Cover
from gcsplan.freespace.growth.protocol import Decomposition
from gcsplan.freespace.timing import OutOfTimeError
from gcsplan.freespace.world import World
from gcsplan.gcs.incumbent import LEAST_GAP
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import joined, noted
from gcsplan.planning.paths import Found
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.scene.model import Scene

_MOST_AXES = 6  # that are not flat; a box has 2ᵈ corners and 3ᵈ neighbours
_INSIDE_THE_GAP = 0.999  # so that rounding cannot leave it open


class WorldPlanner(Protocol):
    scene: Scene
    world: World

    def decomposition(self, query: Query, deadline: Deadline) -> Decomposition: ...

    def paths_in(
        self, cover: Cover, query: Query, options: Options, deadline: Deadline
    ) -> list[Found]: ...

    def shortfall(self, query: Query, deadline: Deadline) -> float | None: ...


class Bound(Protocol):
    """`bound` is at most the cost of every path within a window."""

    bound: float

    def improve(self, cutoff: float, deadline: Deadline) -> bool:
        """One round of work. The cutoff never rises. False if more rounds would gain nothing."""

    def new_line(self) -> Floats | None:
        """The bound's own path (n, d), which may cut into obstacles, if it is worth a new try."""


def bounded(
    planner: WorldPlanner, query: Query, options: Options, deadline: Deadline, found: list[Found]
) -> list[Found]:
    """The paths that were `found`, or better ones, each with its `world_bound`.

    Where there is none, the time that is left goes to finding one or proving that none exists.
    """
    if found[0][0].status == "infeasible":
        return found
    work = _WorldBound(planner, query, options, deadline, found)
    with contextlib.suppress(OutOfTimeError):
        if work.cost is None and work.may_reroute and not (work.is_planar or work.hindrance):
            work.separate()
        if work.is_open and not work.hindrance:
            work.close_gap()
    return work.results()


class _WorldBound:
    def __init__(
        self,
        planner: WorldPlanner,
        query: Query,
        options: Options,
        deadline: Deadline,
        found: list[Found],
    ) -> None:
        self.planner, self.query, self.options, self.found = planner, query, options, found
        self.deadline, self.metric = deadline, metric_of(planner.scene)
        self.bound = straight_bound(*query.ends, self.metric)
        self.is_planar = planner.world.dimension == 2 and not planner.world._flat.any()
        # Names of regions mean nothing in other regions.
        self.may_reroute = not query.avoid and query.sequence is None

    @property
    def cost(self) -> float | None:
        return self.found[0][0].cost

    @property
    def cutoff(self) -> float:
        assert self.cost is not None
        return self.cost * (1 - _INSIDE_THE_GAP * max(self.options.world_gap or 0.0, LEAST_GAP))

    @property
    def is_open(self) -> bool:
        is_asked = self.options.world_gap is not None and self.cost is not None
        return is_asked and self.bound < self.cutoff

    @functools.cached_property
    def hindrance(self) -> str:
        """Why no cover of this world's free space would hold every path, if that is so."""
        world = self.planner.world
        if np.count_nonzero(~world._flat) > _MOST_AXES:
            return f"with more than {_MOST_AXES} axes"
        if world.escape and self.planner.shortfall(self.query, self.deadline) is not None:
            return "for a start that escapes"
        return ""

    def separate(self) -> None:
        if self.deadline.expired:
            return
        from gcsplan.freespace.bounds.separation import Separation

        obstacles = self.planner.decomposition(self.query, self.deadline).index()
        separation = Separation(obstacles, *self.query.ends)
        for line in separation.lines(self.deadline):
            self._try(line)
            if self.cost is not None:
                return
        plan = self.found[0][0]
        if separation.is_proved:
            plan = Plan(status="infeasible", message=separation.reason(), method="cover")
        elif separation.tightest is not None:
            where = f"the likeliest way is in doubt near {written(separation.tightest.round(3))}"
            plan = noted(plan, where)
        self.found = [(plan, None)]

    def close_gap(self) -> None:
        if self.metric.distance == "squared":
            return
        assert self.cost is not None
        ceiling, goes_on = self.cost, True
        method = self._method(window_of(*self.query.ends, self.metric, ceiling))
        while goes_on and self.is_open and not self.deadline.expired:
            goes_on = method.improve(self.cutoff, self.deadline)
            # A path outside the window costs more than the first that was found.
            self.bound = max(self.bound, min(method.bound, ceiling))
            if self.is_open and self.may_reroute and (line := method.new_line()) is not None:
                self._try(line)
            if self.options.progress:
                self.options.progress(self.cost, self.bound)

    def results(self) -> list[Found]:
        if self.found[0][0].status == "infeasible":
            return self.found
        bound = min([self.bound, *(route.cost for _, route in self.found if route)])
        note = f"the world gap is still open, {self._why_open()}" if self.is_open else ""
        if self.options.world_gap is not None and self.planner.scene.cost == "duration":
            note = joined(note, "the world gap applies to the time at full speed, not the duration")
        return [
            (replace(plan, world_bound=bound, message=joined(plan.message, note)), route)
            for plan, route in self.found
        ]

    def _why_open(self) -> str:
        if self.metric.distance == "squared":
            return "since shorter steps lower any sum of squares: only 0 bounds every path"
        if self.hindrance:
            return f"since the world bound is only the straight line {self.hindrance}"
        if self.deadline.expired:
            return "at the interruption" if self.deadline.interrupted else "at the time limit"
        return "and the bound can be made no finer"

    def _method(self, window: Floats) -> Bound:
        world, ends = self.planner.world, self.query.ends
        decomposition = self.planner.decomposition(self.query, self.deadline)
        if self.is_planar:
            from gcsplan.freespace.bounds.outlines import OutlineBound

            outer = functools.partial(decomposition.outer, window)  # type: ignore[attr-defined]
            return OutlineBound(outer, world._noise, *ends, self.metric)
        from gcsplan.freespace.bounds.sweeps import SweptBound

        return SweptBound(decomposition.index(window), window, *ends, self.metric)

    def _try(self, line: Floats) -> None:
        """Takes the path that the line is refined into, if that is the best so far."""
        decomposition = self.planner.decomposition(self.query, self.deadline)
        cover = decomposition.cover_along(*self.query.ends, line, self.deadline)
        if not cover.sets:
            return
        options = replace(self.options, count=1, progress=None)
        with contextlib.suppress(SolverError):
            plan, route = self.planner.paths_in(cover, self.query, options, self.deadline)[0]
            if route and (self.cost is None or route.cost < self.cost * (1 - LEAST_GAP)):
                others = [each for each in self.found if each[1]]
                self.found = [(plan, route), *others][: self.options.count]
