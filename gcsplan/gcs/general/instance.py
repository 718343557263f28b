"""A general graph of convex sets, numbered but still in the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.gcs.general.length import Length
from gcsplan.geometry import ConvexSet
from gcsplan.shortest_paths import edges_by_vertex
from gcsplan.tolerances import CONTAINMENT, EPSILON

_SETTLED = 1e-3  # a nudge, over the tolerance


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """Vertex v holds a point of `sets[homes[v]]`, and edge e has length `lengths[kinds[e]]`.

    Edges of one kind have the same sets at their ends. `limits`, if known, holds the lower and the
    upper corner of a box for each vertex, padded with zeros, that every path keeps to.
    """

    sets: tuple[ConvexSet, ...]
    homes: Ints
    tails: Ints
    heads: Ints
    kinds: Ints
    lengths: tuple[Length, ...]
    source: int
    target: int
    limits: Floats | None = None

    @cached_property
    def dimensions(self) -> Ints:
        return np.array([each.dimension for each in self.sets])[self.homes]

    @cached_property
    def boxes(self) -> Floats:
        """The `limits`, or else the sets' own boxes: an array of shape (2, vertices, axes)."""
        if self.limits is not None:
            return self.limits
        corners = [padded([getattr(each, side) for each in self.sets]) for side in _SIDES]
        return np.stack(corners)[:, self.homes]

    @cached_property
    def kind_homes(self) -> dict[int, tuple[int, int]]:
        """The sets at the tail and at the head of each kind of edge."""
        ends = zip(self.homes[self.tails].tolist(), self.homes[self.heads].tolist(), strict=True)
        return dict(zip(self.kinds.tolist(), ends, strict=True))

    @cached_property
    def by_length(self) -> list[tuple[Length, list[int]]]:
        """Each length with its edges. Kinds can share one if their points agree in size."""
        numbers = {length: number for number, length in enumerate(dict.fromkeys(self.lengths))}
        of_kind = np.array([numbers[length] for length in self.lengths], dtype=np.intp)
        groups = zip(numbers, edges_by_vertex(of_kind[self.kinds], len(numbers)), strict=True)
        return [(length, edges) for length, edges in groups if edges]

    def at_ends(self, table: Floats, edges: list[int]) -> Floats:
        """The rows of the tails and of the heads of one length's edges, joined without padding."""
        ends = self.tails[edges], self.heads[edges]
        return np.concatenate([table[..., at, : self.dimensions[at[0]]] for at in ends], axis=-1)

    def set_of(self, vertex: int) -> ConvexSet:
        return self.sets[int(self.homes[vertex])]

    def restricted(self, kept: Bools) -> "Instance":
        return replace(self, tails=self.tails[kept], heads=self.heads[kept], kinds=self.kinds[kept])

    def settled(
        self, edges: Sequence[int], points: dict[int, Floats]
    ) -> tuple[float, dict[int, Floats]] | None:
        """The cost of the edges, and their points moved into their sets; None if any is invalid.

        This is the check of every result, and uses no solver but for sets written as expressions.
        """
        tolerance = tolerance_of(list(points.values()))
        moved = cache(lambda vertex: _moved_into(self.set_of(vertex), points[vertex], tolerance))
        cost = 0.0
        for edge in edges:
            length = self.lengths[self.kinds[edge]]
            ends = np.concatenate([moved(int(self.tails[edge])), moved(int(self.heads[edge]))])
            if not length.admits(ends, tolerance):
                return None
            cost += length.cost(ends)
        if not all(self.set_of(vertex)._violation(moved(vertex)) <= tolerance for vertex in points):
            return None
        placed = {vertex: moved(vertex) for vertex in points}
        return (max(cost, 0.0), placed) if np.isfinite(cost) else None


_SIDES = ("lower", "upper")


def padded(points: Sequence[Floats], filler: float = 0.0) -> Floats:
    table = np.full((len(points), max(map(len, points))), filler)
    for row, point in zip(table, points, strict=True):
        row[: len(point)] = point
    return table


def spread_of(points: Sequence[Floats]) -> float:
    """The widest range of any coordinate among the points that have it."""
    table = padded(points, np.nan)
    return float((np.nanmax(table, axis=0) - np.nanmin(table, axis=0)).max())


def tolerance_of(points: Sequence[Floats]) -> float:
    """1e-7 of the solution's size, and rounding error."""
    return CONTAINMENT * spread_of(points) + 1024 * EPSILON * float(np.abs(padded(points)).max())


def _moved_into(home: ConvexSet, point: Floats, tolerance: float) -> Floats:
    for _ in range(30):
        before, point = point, home._nudged(point)
        if np.abs(point - before).max() <= _SETTLED * tolerance:
            break
    return point
