"""A region graph of polygons, as the arrays that the planar search takes."""

import threading
from typing import Any

import numpy as np

from gcsplan.arrays import Bools, Ints, ragged_ranges
from gcsplan.geometry.polygons import common_corners, overlap_inside
from gcsplan.kernels.corners import UNSEEN, Mesh
from gcsplan.regions.region_graph import RegionGraph, nearby_pairs


class NavMesh:
    """A search fills in the `arrays`' corners as it meets them, so it holds the `lock`."""

    def __init__(self, graph: RegionGraph) -> None:
        sets, count = graph.sets, len(graph.pairs)
        points, owners = common_corners(sets, graph.pairs)
        bare = np.flatnonzero(np.bincount(owners, minlength=count) == 0)
        points, owners = np.concatenate([points, graph.points[bare]]), np.append(owners, bare)
        order = np.lexsort((*points.T, owners))
        points, owners = points[order], owners[order]
        distinct = np.ones(len(owners), dtype=bool)
        distinct[1:] = (owners[1:] != owners[:-1]) | (points[1:] != points[:-1]).any(axis=1)
        points, owners = points[distinct], owners[distinct]
        normals, offsets, starts, counts = sets.rows
        rows = ragged_ranges(starts, counts)[0]
        sides = np.column_stack([normals, offsets, np.arctan2(normals[:, 1], normals[:, 0])])
        self.arrays = Mesh(
            *graph.adjacency,
            np.append(0, counts.cumsum()),
            sides[rows],
            owners.searchsorted(np.arange(count + 1)),
            points,
            graph.pairs[owners, 0],
            sets.tolerance,
            graph.walled,
            np.full(len(points), UNSEEN),
            np.zeros(len(points)),
            np.zeros(len(points)),
        )
        self.point_regions: Ints = graph.pairs[owners]
        self.lock = threading.Lock()
        self._on_cycles, self._inward = _peeled(graph)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.Lock())

    @staticmethod
    def of(graph: RegionGraph) -> "NavMesh | None":
        """None unless all regions are polygons and every wall is thin.

        Regions that overlap without a portal are separate storeys, and a path between them can
        turn back anywhere on a portal's side, not only at a corner.
        """
        sets = graph.sets
        if sets.dimension != 2 or not sets.is_polygon.all():
            return None
        if graph.walled:
            pairs = nearby_pairs(sets)
            first, second = pairs.T
            overlap = np.minimum(sets.upper[first], sets.upper[second])
            overlap -= np.maximum(sets.lower[first], sets.lower[second])
            flat = (sets.upper - sets.lower).min(axis=1) <= sets.tolerance
            doubtful = (overlap.min(axis=1) > sets.tolerance) | flat[first] | flat[second]
            pairs = pairs[doubtful & graph.present[first] & graph.present[second]]
            keys = np.sort(graph.pairs, axis=1) @ [len(sets), 1]
            if overlap_inside(sets, pairs[~np.isin(pairs @ [len(sets), 1], keys)]):
                return None
        return NavMesh(graph)

    def open_regions(self, ends: Ints) -> Bools:
        """All but the regions on branches that lead to none of the `ends`."""
        is_open = self._on_cycles.copy()
        for region in ends.tolist():
            while region >= 0 and not is_open[region]:
                is_open[region], region = True, self._inward[region]
        return is_open


def _peeled(graph: RegionGraph) -> tuple[Bools, list[int]]:
    """What is left when leaves are plucked for as long as there are any, and what each hung on."""
    cuts, neighbours, _ = (each.tolist() for each in graph.adjacency)
    degrees, inward = np.diff(cuts).tolist(), [-1] * len(graph.sets)
    leaves = [region for region, degree in enumerate(degrees) if degree == 1]
    for region in leaves:
        degrees[region] = 0
        for other in neighbours[cuts[region] : cuts[region + 1]]:
            if degrees[other]:
                inward[region] = other
                degrees[other] -= 1
                if degrees[other] == 1:
                    leaves.append(other)
    return np.array(degrees) > 0, inward
