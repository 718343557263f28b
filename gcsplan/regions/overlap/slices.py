"""A bound for heavily overlapping regions, by branching on how a path gets round each obstacle.

A node is a list of convex patches that a path visits in order, and the shortest polyline through
them bounds its paths. Where a leg of that polyline leaves free space, a plane is laid across it.
Either an end of the leg moves to the other side, or the path crosses the plane in one of a few
patches that between them hold all regions there, and leave out the leg's own crossing.
Many sequences of regions give one polyline, but a polyline lies in only one node.
"""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.methods.best_first import Frontier
from gcsplan.gcs.methods.restriction import restriction_program
from gcsplan.gcs.terms import distance_term
from gcsplan.gcs.unit_scale import UnitScale
from gcsplan.geometry import Point
from gcsplan.regions.overlap.branching_planes import BranchingPlane, strongest_plane
from gcsplan.regions.query import RegionQuery
from gcsplan.regions.tracing import trace

Node = tuple[ConicForm, ...]  # from the start to the goal

_MARGIN = 1e-6  # in the solver's units; a polyline this near to free space is left alone


def slice_search(query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> SolverSteps:
    slices = _Slices(query, scaling, incumbent)
    for work in slices.frontier.explore(slices.expand, 1):
        # As at a crack narrower than the margin: no further plane can raise the bound.
        if slices.frontier.closed_bound <= incumbent.bound < incumbent.cutoff:
            return
        # Planes close in on a round obstacle slowly, so other sources are the better bet.
        yield work * (3 if query.graph.sets.any_round else 1)


class _Slices:
    def __init__(self, query: RegionQuery, scaling: UnitScale, incumbent: Incumbent) -> None:
        self.query, self.scaling, self.incumbent = query, scaling, incumbent
        self.sets = sets = query.graph.sets
        self.term = distance_term(query.distance, sets.dimension)
        self.margin = _MARGIN * scaling.unit + 8 * sets.tolerance
        self.detours = query.detours(sets.lower, sets.upper)
        self.detours[~query.graph.present] = np.inf
        self.frontier: Frontier[Node] = Frontier(incumbent, "slices", 2_000)
        ends = query.start, query.goal
        self.frontier.push(
            0.0, tuple(end._conic_form(scaling.origin, scaling.unit) for end in ends)
        )

    def expand(self, taken: list[tuple[float, Node]]) -> float:
        ((bound, node),), incumbent = taken, self.incumbent
        program, columns = restriction_program(node, [self.term] * (len(node) - 1))
        solution = program.solve(incumbent.deadline)
        bound = max(bound, solution.bound * self.scaling.unit)
        work = 0.2 + 0.005 * len(solution.duals)
        if not solution.solved or bound >= incumbent.cutoff:
            self.frontier.close(bound)
            return work
        corners = self.scaling.origin + self.scaling.unit * solution.x[np.array(columns)]
        regions = np.flatnonzero(self.detours < incumbent.to_beat)
        self.frontier.close(incumbent.to_beat)
        if branching := strongest_plane(self.sets, regions, corners, self.margin):
            for child in self._children(node, branching):
                self.frontier.push(bound, child, -len(child))
        else:
            if traced := trace(self.query, corners, 8 * self.margin):
                incumbent.offer(self.query.solve_restriction(traced[0], incumbent.deadline)[0])
            self.frontier.close(bound)
        return work + 0.6 + 0.004 * len(regions)

    def _children(self, node: Node, branching: BranchingPlane) -> list[Node]:
        leg, last = branching.leg, len(node) - 1
        point = (branching.point - self.scaling.origin) / self.scaling.unit
        plane = np.append(branching.normal, -branching.normal @ point)
        children = []
        for place, side, end in ((leg, 1, self.query.start), (leg + 1, -1, self.query.goal)):
            if place not in (0, last) or not isinstance(end, Point):
                children.append(
                    (*node[:place], _cut(node[place], side * plane), *node[place + 1 :])
                )
        patch = ConicForm(plane[None, :-1], plane[-1:], (("zero", 1),))
        for normal, excess in branching.walls(self.sets):
            wall = np.append(-normal, normal @ point - excess / self.scaling.unit)
            children.append((*node[: leg + 1], _cut(patch, wall), *node[leg + 1 :]))
            patch = _cut(patch, -wall)  # later patches leave out this one
        return children


def _cut(form: ConicForm, row: Floats) -> ConicForm:
    """The part of the set in which row · (x, 1) ≥ 0."""
    matrix, offset = np.vstack([form.matrix, row[:-1]]), np.append(form.offset, row[-1])
    *cones, (kind, count) = form.cones
    cones += [(kind, count + 1)] if kind == "nonneg" else [(kind, count), ("nonneg", 1)]
    return ConicForm(matrix, offset, tuple(cones))
