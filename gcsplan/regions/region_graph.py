"""The regions of a scene, and the portals where two of them meet."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.gcs.unit_scale import SETTLED, settled_point, tolerance_for
from gcsplan.geometry import ConvexSet, Ellipsoid, Point, Polytope
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.intersections import meetings
from gcsplan.geometry.tree import overlapping_boxes
from gcsplan.kernels.tracing import Regions
from gcsplan.tolerances import ROUND_OFF


@dataclass(frozen=True, eq=False)
class RegionGraph:
    """Portal p joins the regions `pairs[p]`, which both hold `points[p]`.

    Region r stands for the scene's region `original[r]`; one that is not `present` has no portals
    and holds no start or goal. If `walled`, some regions may meet and yet have no portal. With
    `fixed_ends`, a path begins and ends in those two of the scene's regions.
    """

    sets: SetCollection
    pairs: Ints
    points: Floats
    walled: bool
    original: Ints
    present: Bools
    fixed_ends: tuple[int, int] | None = None

    @staticmethod
    def of(
        regions: Sequence[ConvexSet], connections: Ints | None, tolerance: float = 0.0
    ) -> "RegionGraph":
        sets = SetCollection(regions)
        sets.tolerance = max(sets.tolerance, tolerance)
        pairs = nearby_pairs(sets) if connections is None else distinct_pairs(connections)
        meet, points = meetings(sets, pairs)
        walled, present = connections is not None, np.ones(len(sets), dtype=bool)
        return RegionGraph(sets, pairs[meet], points[meet], walled, np.arange(len(sets)), present)

    @cached_property
    def adjacency(self) -> tuple[Ints, Ints, Ints]:
        """Where each region's links begin, and each link's neighbour and portal."""
        ends = self.pairs.ravel()
        order = ends.argsort(kind="stable")
        return ends[order].searchsorted(np.arange(len(self.sets) + 1)), ends[order ^ 1], order >> 1

    @cached_property
    def links(self) -> list[dict[int, int]]:
        """For each region, its neighbours and the portal to each."""
        cuts, neighbours, portals = (each.tolist() for each in self.adjacency)
        links = list(zip(neighbours, portals, strict=True))
        return [dict(links[first:stop]) for first, stop in itertools.pairwise(cuts)]

    @cached_property
    def arrays(self) -> Regions:
        """The regions and their neighbours, as kernels take them."""
        sets = self.sets
        quadrics, radii = sets.quadrics if sets.any_round else (np.zeros((0, 1, 1)), np.zeros(0))
        shapes = sets.lower, sets.upper, *sets.rows, quadrics, sets.centers, radii
        return Regions(*shapes, *self.adjacency[:2])

    def settled(
        self, regions: Sequence[int], points: Floats, ends: Sequence[ConvexSet], touching: float
    ) -> Floats | None:
        """The waypoints of a sequence, moved into their regions and into the start and goal.

        None if one stays outside, or if two regions in a row have no portal.
        """
        sets, links, ids = self.sets, self.links, np.array(regions, dtype=np.intp)
        if not all(there in links[here] for here, there in itertools.pairwise(regions)):
            return None
        points, tolerance = np.array(points), tolerance_for(points) + touching
        inner = points[1:-1]
        for side in (ids[1:], ids[:-1]):
            np.maximum(inner, sets.lower.take(side, axis=0), out=inner)
            np.minimum(inner, sets.upper.take(side, axis=0), out=inner)
        excess = sets.excess(np.append(ids, ids), np.concatenate([points[:-1], points[1:]]))
        leaving, arriving = ~(excess <= SETTLED * tolerance).reshape(2, -1)
        homes: dict[int, tuple[ConvexSet, ConvexSet]] = {
            k + 1: (sets.sets[ids[k]], sets.sets[ids[k + 1]])
            for k in np.flatnonzero(arriving[:-1] | leaving[1:]).tolist()
        }
        for k, end, outside in ((0, ends[0], leaving[0]), (-1, ends[1], arriving[-1])):
            if outside or not isinstance(end, Point) or (points[k] != end.center).any():
                homes[k] = end, sets.sets[ids[k]]
        for k, both in homes.items():
            if (point := settled_point(points[k], both, tolerance)) is None:
                return None
            points[k] = point
        return points

    @cached_property
    def components(self) -> Ints:
        return component_labels(self.links)

    def scaled(self, scale: Floats) -> "RegionGraph":
        if (scale == 1).all():
            return self
        sets = SetCollection([each._mapped(scale, 0 * scale) for each in self.sets.sets])
        sets.tolerance = max(sets.tolerance, self.sets.tolerance * float(scale.max()))
        return replace(self, sets=sets, points=self.points * scale)

    def without(self, removed: Bools) -> "RegionGraph":
        if not (removed & self.present).any():
            return self
        kept = ~removed[self.pairs].any(axis=1)
        present = self.present & ~removed
        return replace(self, pairs=self.pairs[kept], points=self.points[kept], present=present)

    def along(self, sequence: Sequence[int]) -> "RegionGraph":
        """Only the paths through these distinct regions of the scene, in order."""
        places = np.full(max(self.original.max(), *sequence) + 1, -1)
        places[list(sequence)] = np.arange(len(sequence))
        graph = self.without(places[self.original] < 0)
        kept = np.abs(np.diff(places[self.original[graph.pairs]])[:, 0]) <= 1
        pairs, points, ends = graph.pairs[kept], graph.points[kept], (sequence[0], sequence[-1])
        return replace(graph, pairs=pairs, points=points, walled=True, fixed_ends=ends)

    def without_nested(self) -> "RegionGraph":
        """Without the regions that lie inside another, which no shortest path in a norm needs."""
        if self.walled:
            return self
        sets = self.sets
        # Of two equal regions the later goes, so it is the first to be tried.
        inner, outer = np.concatenate([self.pairs[:, ::-1], self.pairs]).T
        boxed = (sets.lower[inner] >= sets.lower[outer]) & (sets.upper[inner] <= sets.upper[outer])
        removed = np.zeros(len(sets), dtype=bool)
        for small, large in np.column_stack([inner, outer])[boxed.all(axis=1)].tolist():
            if not removed[small] and not removed[large]:
                removed[small] = sets.is_box[large] or _inside(sets.sets[small], sets.sets[large])
        return self.without(removed)

    def meeting(self, place: ConvexSet, only: int | None = None) -> tuple[Ints, Floats]:
        """The regions that a start or goal meets, and a point of it in each."""
        near = self.sets.near(place.lower, place.upper)
        near = near[self.present[near] if only is None else self.original[near] == only]
        if isinstance(place, Point) or not len(near):
            points = np.tile(place.center, (len(near), 1))
            if self.sets.all_boxes:
                return near, points
            meet = self.sets.excess(near, points) <= self.sets.tolerance
        else:
            both = SetCollection([place, *(self.sets.sets[index] for index in near)])
            both.tolerance = min(both.tolerance, self.sets.tolerance)
            meet, points = meetings(both, np.outer(np.arange(1, len(both)), [0, 1]))
        return near[meet], points[meet]


def component_labels(neighbours: Sequence[Iterable[int]]) -> Ints:
    """A label for each vertex, equal where a path joins them, counted from zero."""
    labels, count = [-1] * len(neighbours), 0
    for first in range(len(labels)):
        if labels[first] < 0:
            labels[first], stack = count, [first]
            while stack:
                for other in neighbours[stack.pop()]:
                    if labels[other] < 0:
                        labels[other] = count
                        stack.append(other)
            count += 1
    return np.array(labels)


def nearby_pairs(sets: SetCollection) -> Ints:
    """Indices (n, 2) of distinct sets whose bounding boxes meet, within the sets' tolerance."""
    pairs = overlapping_boxes(sets.lower, sets.upper + sets.tolerance)
    return np.asarray(pairs[pairs[:, 0] != pairs[:, 1]])


def distinct_pairs(pairs: Ints) -> Ints:
    base = int(pairs.max(initial=0)) + 1
    keys = np.sort(pairs.min(axis=1) * base + pairs.max(axis=1))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack(np.divmod(keys, base))


def _inside(small: ConvexSet, large: ConvexSet) -> bool:
    """A quick test that may miss, but that finds every exact copy."""
    if isinstance(large, Polytope):
        if isinstance(small, Polytope) and np.array_equal(small.A, large.A):
            return bool((small.b <= large.b).all())
        return bool((small._support(large.A) <= large.b).all())
    if isinstance(small, Ellipsoid) and isinstance(large, Ellipsoid) and large.radii.all():
        to_unit = (large.rotation / large.radii).T
        stretch = np.linalg.norm(to_unit @ (small.rotation * small.radii), 2)
        return bool(
            np.linalg.norm(to_unit @ (small.center - large.center)) + stretch <= 1 + ROUND_OFF
        )
    corners = getattr(small, "vertices", None)
    return corners is not None and bool((large._violation(corners) <= 0).all())
