"""The graph of problem (2.1) as the solvers take it: numbered, conic, and of unit size."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.conic import ConicForm, Solution
from gcsplan.gcs.box_restrictions import VertexBoxes
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.terms import EdgeLength
from gcsplan.shortest_paths import dijkstra, edges_by_vertex


class SolvedPath(NamedTuple):
    """The solve of a whole path, and the candidate if it gave one."""

    solution: Solution
    found: Candidate | None


@dataclass(frozen=True, eq=False, kw_only=True)
class ConicGraph:
    """Vertex v holds a point of `form(v)`; edge e has length `term(kinds[e])`. Both are cached.

    A path visits at most one vertex of each of the `groups`, which are numbered from zero.
    Lengths here times `cost_unit` are the user's costs. `confirm` turns a path's edges and its
    points into a checked candidate, or None.
    """

    dimensions: Ints
    form: Callable[[int], ConicForm]
    tails: Ints
    heads: Ints
    kinds: Ints
    term: Callable[[int], EdgeLength]
    source: int
    target: int
    groups: Ints
    confirm: Callable[[Sequence[int], list[Floats]], Candidate | None]
    cost_unit: float = 1.0
    # Lower bounds, if any are known: on each edge's length, and on the way to, from and through
    # each vertex.
    least: Floats | None = None
    least_before: Floats | None = None
    least_after: Floats | None = None
    least_through: Floats | None = None
    # A guess at each edge's length, for finding a first path.
    guess: Floats | None = None
    # A term without squares, between any vertex and the target, that no path between them beats.
    shortcut: EdgeLength | None = None
    # Given only if every set is a box, every length is squared, and the source is a point.
    boxes: VertexBoxes | None = None
    # Whether every path is known to be feasible, so that a solver which denies it has failed.
    always_feasible: bool = False
    # The paths that were offered, by their vertices and kinds of edge. Restrictions share it.
    offered: dict[tuple[bytes, bytes], SolvedPath] = field(default_factory=dict)

    @cached_property
    def outgoing(self) -> list[list[int]]:
        return edges_by_vertex(self.tails, len(self.dimensions))

    @cached_property
    def incoming(self) -> list[list[int]]:
        return edges_by_vertex(self.heads, len(self.dimensions))

    @cached_property
    def head_list(self) -> list[int]:
        return list(self.heads.tolist())

    @cached_property
    def group_list(self) -> list[int]:
        return list(self.groups.tolist())

    def restricted(self, kept: Bools) -> "ConicGraph":
        """The network with only the `kept` edges, renumbered. Vertices keep their numbers."""
        original = np.flatnonzero(kept)
        return replace(
            self,
            tails=self.tails[kept],
            heads=self.heads[kept],
            kinds=self.kinds[kept],
            least=None if self.least is None else self.least[kept],
            guess=None if self.guess is None else self.guess[kept],
            confirm=lambda edges, points: self.confirm(original[list(edges)].tolist(), points),
        )

    def distances(self, weights: Floats, forward: bool, lower: Floats | None = None) -> Floats:
        """Least total weight from the source to each vertex, or from each vertex to the target.

        With `lower`, a lower bound for each vertex, the larger of the two is passed on.
        """
        return np.array(self._dijkstra(weights, forward, lower)[0])

    def shortest_path(self, weights: Floats) -> list[int] | None:
        """The edges of a path of least weight, which may visit a group twice."""
        next_edge = self._dijkstra(weights, False, None)[1]
        path, vertex = [], self.source
        while vertex != self.target:
            if next_edge[vertex] < 0:
                return None
            path.append(next_edge[vertex])
            vertex = self.head_list[path[-1]]
        return path

    def _dijkstra(
        self, weights: Floats, forward: bool, lower: Floats | None
    ) -> tuple[list[float], list[int]]:
        edges_at = self.outgoing if forward else self.incoming
        ends = self.head_list if forward else self.tails.tolist()
        at_least = [0.0] * len(edges_at) if lower is None else lower.tolist()
        first = self.source if forward else self.target
        return dijkstra(edges_at, ends, weights.tolist(), [first], at_least)

    def pruned(self, cutoff: float = math.inf) -> "ConicGraph":
        """Without the edges that lie on no path cheaper than `cutoff`, in the user's units."""
        group_of_tail, group_of_head = self.groups[self.tails], self.groups[self.heads]
        useful = (group_of_tail != group_of_head) & (self.tails != self.target)
        useful &= self.heads != self.source
        if self.least_through is not None:
            useful &= self.least_through[self.heads] < cutoff / self.cost_unit
        least = np.where(useful, 0.0 if self.least is None else self.least, np.inf)
        before = self.distances(least, True, self.least_before)
        after = self.distances(least, False, self.least_after)
        kept = before[self.tails] + least + after[self.heads] < cutoff / self.cost_unit
        return replace(self.restricted(kept), least_before=before, least_after=after)
