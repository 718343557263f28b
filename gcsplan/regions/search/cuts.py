"""Branch and bound on cuts of the region graph, for a norm.

A branch lists portals that a path takes in order, and the shortest polyline through them bounds
its paths. Where a leg of that polyline leaves free space, a cut parts the regions at its two ends
and the leg meets none of the cut's portals. A path must take one of them first, so each gives a
branch with a higher bound. The cut is the lightest, when a portal weighs the more the less it
would lengthen the leg. Many sequences of regions give one polyline, and none is listed. A plan's
`method` calls this search "slices".
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.methods.best_first import Frontier
from gcsplan.gcs.methods.restriction import restriction_program
from gcsplan.gcs.terms import distance_term, distances
from gcsplan.gcs.unit_scale import UnitScale
from gcsplan.geometry import Point
from gcsplan.kernels import compiled, tiered
from gcsplan.kernels.detours import lines_through
from gcsplan.kernels.min_cut import min_cut
from gcsplan.regions.query import GOAL, START, RegionQuery
from gcsplan.regions.search.guides import nearest_to_legs
from gcsplan.regions.tracing import trace

_MARGIN = 1e-6  # in the solver's units; a polyline this near to a portal passes through it
_SECONDS_A_SOLVE = 0.75e-3  # by the conic solver
# A portal that takes the share s of a branch's slack weighs (1 − s / reach) ** growth + least.
_REACH, _GROWTH, _LEAST_WEIGHT = 1.5, 4, 1e-4
_MOST_SLACK = 0.1  # of the bound, for as long as no good path is known
_UNCUT = 1e9  # the weight of a portal on the leg


class _Branch(NamedTuple):
    """Leg k of the `line` goes from region `stops[2k]` to `stops[2k + 1]`, by `usable[k]`."""

    portals: tuple[int, ...]
    stops: tuple[int, ...]
    usable: tuple[Ints, ...]
    line: Floats


class _Cut(NamedTuple):
    """Which regions are `near` the leg's beginning, of those that the `portals` join."""

    weight: float
    leg: int
    portals: Ints
    near: Bools


def cut_search(query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> SolverSteps:
    search = _CutSearch(query, scaling, incumbent)
    for work in search.frontier.explore(lambda taken: search.expand(*taken[0]), 1):
        # As behind a thin wall, or at a crack narrower than the margin: the bound can rise no more.
        if search.frontier.closed_bound <= incumbent.bound < incumbent.cutoff:
            return
        yield work


class _CutSearch:
    def __init__(self, query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> None:
        self.query, self.scaling, self.incumbent = query, scaling, incumbent
        sets, portals, ends = query.graph.sets, query.portals, (query.start, query.goal)
        self.margin = _MARGIN * scaling.unit + 8 * sets.tolerance
        self.form = functools.cache(lambda portal: query.form(portal, scaling))
        self.ends = [end._conic_form(scaling.origin, scaling.unit) for end in ends]
        self.boxes = (np.stack([portals.lower, portals.upper], 1) - scaling.origin) / scaling.unit
        self.fits_kernel = query.distance == "euclidean" and all(isinstance(e, Point) for e in ends)
        self.solves, self.by_kernel = 0, False
        self.frontier: Frontier[_Branch] = Frontier(incumbent, "slices", 2_000)
        if (solved := self._solved(()))[0] > -math.inf:
            everything = np.arange(len(portals.sides))
            self.frontier.push(solved[0], _Branch((), (START, GOAL), (everything,), solved[1]))
        else:
            self.frontier.close(0.0)

    def expand(self, bound: float, branch: _Branch) -> float:
        query, incumbent, frontier = self.query, self.incumbent, self.frontier
        frontier.close(incumbent.to_beat)  # for the portals that cannot beat it
        slack = min(incumbent.cutoff - bound, _MOST_SLACK * max(bound, self.scaling.unit))
        solves, (cut, work) = self.solves, self._lightest_cut(branch, slack)
        if cut is None:
            if traced := trace(query, branch.line, 8 * self.margin):
                incumbent.offer(query.solve_restriction(traced[0], incumbent.deadline)[0])
            frontier.close(bound)
            return work + 2.0
        leg, sides = cut.leg, cut.near[query.portals.sides[cut.portals]]
        crossing = np.flatnonzero(sides[:, 0] != sides[:, 1])
        bounds, lines = self._through_each(branch, leg, cut.portals[crossing])
        kept = np.ones(len(sides), dtype=bool)
        kept[crossing] = is_open = bounds < incumbent.cutoff
        frontier.close(float(bounds[~is_open].min(initial=math.inf)))
        halves = cut.portals[sides.all(axis=1)], cut.portals[kept]
        usable = (*branch.usable[:leg], *halves, *branch.usable[leg + 1 :])
        for k in np.flatnonzero(is_open).tolist():
            portal, stop = int(cut.portals[crossing[k]]), 2 * leg + 1
            pair = query.portals.sides[portal].tolist()[:: 1 if sides[crossing[k], 0] else -1]
            if bounds[k] == -math.inf:
                frontier.close(bound)
                continue
            portals = (*branch.portals[:leg], portal, *branch.portals[leg:])
            stops = (*branch.stops[:stop], *pair, *branch.stops[stop:])
            child = _Branch(portals, stops, usable, lines[k].copy())
            frontier.push(max(bound, float(bounds[k])), child, -len(portals))
        return work + 0.02 * len(bounds) + (0.5 + 0.1 * len(usable)) * (self.solves - solves)

    def _lightest_cut(self, branch: _Branch, slack: float) -> tuple[_Cut | None, float]:
        """None if the regions cover every leg. Also returns the work done."""
        query, stops = self.query, np.reshape(branch.stops, (-1, 2))
        count, legs = len(query.sets), np.flatnonzero(stops[:, 0] != stops[:, 1]).tolist()
        is_free, usable = np.ones(count, dtype=bool), []
        for leg in legs:
            # A path enters no region twice.
            is_free[stops], is_free[stops[leg]] = False, True
            portals = branch.usable[leg]
            portals = portals[query.portal_detours[portals] < self.incumbent.to_beat]
            usable.append(portals[is_free[query.portals.sides[portals]].all(axis=1)])
        if not legs:
            return None, 0.0
        sizes, best = [len(portals) for portals in usable], None
        weights = self._weights(branch.line, np.repeat(legs, sizes), np.concatenate(usable), slack)
        by_leg = np.split(weights, np.cumsum(sizes)[:-1])
        for leg, portals, own in zip(legs, usable, by_leg, strict=True):
            tails = np.append(query.portals.sides[portals], stops[leg])
            regions, tails = np.unique(tails, return_inverse=True)
            ends, tails = tails[-2:], tails[:-2]
            arcs, work = tails.argsort(kind="stable"), np.empty((3, len(regions)), dtype=np.intp)
            cuts = tails[arcs].searchsorted(np.arange(len(regions) + 1))
            heads, enough = tails.reshape(-1, 2)[:, ::-1].ravel(), best.weight if best else _UNCUT
            weight = tiered.run(min_cut, cuts, arcs, heads, own.repeat(2), ends, enough, work)
            if weight < enough:
                near = np.zeros(count, dtype=bool)
                near[regions] = work[0] >= 0
                best = _Cut(weight, leg, portals, near)
        work_per_portal = 0.001 if query.graph.sets.all_boxes else 0.005
        return best, 0.5 + 0.2 * len(legs) + work_per_portal * sum(sizes)

    def _weights(self, line: Floats, legs: Ints, portals: Ints, slack: float) -> Floats:
        """For each portal and leg, the likely size of that branch's tree, against its parent's."""
        query, sets, distance = self.query, self.query.graph.sets, self.query.distance
        origins, steps = line[legs], np.diff(line, axis=0)[legs]
        points = nearest_to_legs(query, portals, origins, steps)[0]
        rises = distances(distance, points - origins) - distances(distance, steps)
        rises += distances(distance, origins + steps - points)
        weights = np.maximum(1 - rises / (_REACH * slack), 0.0) ** _GROWTH + _LEAST_WEIGHT
        sides, count = query.portals.sides[portals], len(query.sets)
        keys, places = np.unique(count * legs[:, None] + sides % count, return_inverse=True)
        own, regions = np.divmod(keys, count)
        # The start holds only the beginning of its leg, and the goal the end of its own.
        first = (regions == count + GOAL) * 1.0
        last, inner = first.copy(), regions < len(sets)
        first[inner], last[inner] = sets.chords(
            regions[inner], line[own[inner]], np.diff(line, axis=0)[own[inner]], self.margin
        )
        places = places.reshape(-1, 2)
        return np.where(first[places].max(axis=1) <= last[places].min(axis=1), _UNCUT, weights)

    def _through_each(self, branch: _Branch, leg: int, portals: Ints) -> tuple[Floats, Floats]:
        """The bound and the line with each of the portals added to the leg."""
        origin, unit, cutoff = self.scaling.origin, self.scaling.unit, self.incumbent.cutoff
        bounds = np.zeros(len(portals))
        lines = np.zeros((len(portals), len(branch.line) + 1, len(origin)))
        self.by_kernel |= tiered.repays_loading(_SECONDS_A_SOLVE * (self.solves + len(portals)))
        if self.fits_kernel and self.by_kernel:
            boxes, added = self.boxes[list(branch.portals)], self.boxes[portals]
            line = (branch.line - origin) / unit
            bounds, lines = compiled(lines_through)(line, boxes, leg, added, cutoff / unit)
            bounds, lines = bounds * unit, origin + unit * lines
        lengths = distances(self.query.distance, np.diff(lines, axis=1)).sum(axis=1)
        is_exact = (np.abs(lengths - bounds) < _MARGIN * lengths) & self.query.graph.sets.all_boxes
        for k in np.flatnonzero((bounds < cutoff) & ~is_exact).tolist():
            through = (*branch.portals[:leg], int(portals[k]), *branch.portals[leg:])
            bounds[k], lines[k] = self._solved(through)
        return bounds, lines

    def _solved(self, portals: tuple[int, ...]) -> tuple[float, Floats]:
        """The convex restriction's bound, which is −∞ if the solver fails, and its line."""
        query, scaling, self.solves = self.query, self.scaling, self.solves + 1
        terms = [distance_term(query.distance, len(scaling.origin))] * (len(portals) + 1)
        forms = [self.ends[0], *map(self.form, portals), self.ends[1]]
        program, columns = restriction_program(forms, terms)
        solution = program.solve(self.incumbent.deadline)
        line = scaling.origin + scaling.unit * solution.x[np.array(columns)]
        return (solution.bound * scaling.unit if solution.solved else -math.inf), line
