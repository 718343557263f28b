"""A bound for heavily overlapping regions, by branching on how a path gets round each obstacle.

Every path crosses each plane that separates the start from the goal, and crosses a row of parallel
ones in order. A node fixes, on a few such planes, a convex patch that holds the crossing; the
shortest polyline through the patches bounds its paths. Where that polyline leaves free space, the
plane there is split into patches that between them hold all regions, and exclude that point.
Many sequences of regions give one polyline, but a polyline lies in only one node.
"""

import bisect
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.gcs.best_first import Frontier
from gcsplan.gcs.chain import chain_program
from gcsplan.gcs.incumbent import Incumbent, Source
from gcsplan.gcs.terms import distance_term
from gcsplan.planning.frame import Frame
from gcsplan.planning.query import Query
from gcsplan.planning.tracing import stretches, traced_path


class Patch(NamedTuple):
    """Part of the plane at `level`. Row 0 of `form` is the plane; the others are halfspaces."""

    level: float
    form: ConicForm


Node = tuple[Patch, ...]


def slice_search(query: Query, frame: Frame, incumbent: Incumbent) -> Source:
    step = query.goal.center - query.start.center
    if step.any():
        yield from _Slices(query, frame, incumbent, step / np.linalg.norm(step)).run()


class _Slices:
    def __init__(self, query: Query, frame: Frame, incumbent: Incumbent, axis: Floats) -> None:
        self.query, self.frame, self.incumbent, self.axis = query, frame, incumbent, axis
        self.frontier: Frontier[Node] = Frontier(incumbent, "slices")
        self.sets = sets = query.graph.sets
        self.ends = [end._conic_form(frame.origin, frame.unit) for end in (query.start, query.goal)]
        self.term = distance_term(query.distance, len(axis))
        self.slab = float(query.start._support(axis)), -float(query.goal._support(-axis))
        self.frontier.close(incumbent.to_beat)
        useful = np.add(*query.straight_bounds(sets.lower, sets.upper)) < incumbent.to_beat
        self.regions = np.flatnonzero(useful & query.graph.present)
        self.lowest = -sets.support(self.regions, -axis) - sets.tolerance
        self.highest = sets.support(self.regions, axis) + sets.tolerance

    def run(self) -> Source:
        self.frontier.push(0.0, ())
        for work in self.frontier.explore(self._expand, 1):
            # Such as where the path must turn back: no further plane can raise the bound.
            if self.frontier.floor <= self.incumbent.bound < self.incumbent.cutoff:
                return
            yield work

    def _expand(self, taken: list[tuple[float, Node]]) -> float:
        ((bound, node),) = taken
        forms = [self.ends[0], *(patch.form for patch in node), self.ends[1]]
        program, columns = chain_program(forms, [self.term] * (len(forms) - 1))
        solution = program.solve(self.incumbent.deadline)
        bound = max(bound, solution.bound * self.frame.unit)
        corners = self.frame.origin + self.frame.unit * solution.x[np.array(columns)]
        if not solution.solved or bound >= self.incumbent.cutoff:
            self.frontier.close(bound)
        elif (point := self._deepest_stray(corners, node)) is None:
            self.incumbent.offer(traced_path(self.query, corners))
            self.frontier.close(bound)
        else:
            for child in self._children(node, point):
                self.frontier.push(bound, child, -len(child))
        return 0.6 + 0.005 * len(solution.duals)

    def _deepest_stray(self, corners: Floats, node: Node) -> Floats | None:
        """A point of the polyline that is far from every region on its plane."""
        legs, _, first, last = stretches(self.sets, self.regions, corners)
        order = (legs + first).argsort()
        begins = np.append((legs + first)[order], len(corners) - 1)
        covered = np.maximum.accumulate(np.append(0.0, (legs + last)[order]))
        gaps = np.flatnonzero(begins > covered)
        places = covered[gaps, None] + (begins - covered)[gaps, None] * [0.25, 0.5, 0.75]
        points = np.column_stack(
            [np.interp(places.ravel(), np.arange(len(corners)), along) for along in corners.T]
        )
        levels = points @ self.axis
        points = points[(levels > self.slab[0]) & (levels < self.slab[1])]
        if not len(points):
            return None
        owners, depths, _, _ = self._walls(points)
        nearest = np.full(len(points), np.inf)
        np.minimum.at(nearest, owners, depths)
        return points[nearest.argmax()] if nearest.max() > 1e-7 * self.frame.unit else None

    def _walls(self, points: Floats) -> tuple:
        """For each point and each region on its plane: the point, a lower bound on their distance
        within the plane, and a halfspace (normal, offset) with the region and not the point."""
        levels = (points @ self.axis)[:, None]
        owners, positions = np.nonzero((self.lowest <= levels) & (levels <= self.highest))
        regions = self.regions[positions]
        excess, normals = self.sets.worst(regions, points[owners])
        within = np.sqrt(np.maximum(1 - (normals @ self.axis) ** 2, 1e-12))
        return owners, excess / within, regions, (normals, excess)

    def _children(self, node: Node, point: Floats) -> list[Node]:
        frame, level = self.frame, float(point @ self.axis)
        _, depths, regions, (normals, excess) = self._walls(point[None])
        local = (point - frame.origin) / frame.unit
        position = bisect.bisect_left(node, level, key=lambda patch: patch.level)
        matrix, offset = self.axis[None], np.array([-(local @ self.axis)])
        left, children = depths.argsort(), []
        while len(left):
            normal, beyond = normals[left[0]], excess[left[0]] - self.sets.tolerance
            left = left[1:][self.sets.support(regions[left[1:]], normal) > normal @ point - beyond]
            room = normal @ local - beyond / frame.unit
            cones = ("zero", 1), ("nonneg", len(offset))
            form = ConicForm(np.vstack([matrix, -normal]), np.append(offset, room), cones)
            children.append((*node[:position], Patch(level, form), *node[position:]))
            # Later patches leave out this one.
            matrix, offset = np.vstack([matrix, normal]), np.append(offset, -room)
        return children
