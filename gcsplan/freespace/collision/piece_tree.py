"""Convex pieces of any kind and dimension under one box tree, queried in batches by numpy."""

from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms, ragged_ranges
from gcsplan.freespace.collision.layer import Approaches, Planes
from gcsplan.freespace.collision.separation import separate
from gcsplan.freespace.obstacles.pieces import JoinedPieces, Pieces
from gcsplan.geometry.tree import BoxTree

_BATCH = 30_000  # pieces; more would fall out of the processor's cache


class PieceTree:
    """A `Layer`. `size` is the length of the world's diagonal."""

    def __init__(self, groups: Sequence[Pieces], size: float) -> None:
        self.groups, self._pieces = tuple(groups), JoinedPieces(groups)
        lower, upper = self._pieces.lower, self._pieces.upper
        middles, count = (lower + upper) / 2, len(lower)
        self.count = count
        batches = np.array_split(np.arange(count), count // _BATCH + 1)
        witnesses = np.concatenate([self._pieces.project(rows, middles[rows]) for rows in batches])
        self._tree = BoxTree(lower, upper, witnesses)
        self._clusters = self._tree.clusters(np.sqrt(count) / 4)
        self._longest = 4 * size / np.sqrt(count + 1)

    def nearest(self, points: Floats, reaches: Floats) -> tuple[Floats, Floats, Ints]:
        distances, radii = reaches.copy(), reaches.copy()
        offsets, nearest = np.zeros_like(points), np.full(len(points), -1)
        for point, piece in self._tree.pairs(points, points, radii, "nearest"):
            offset = self._pieces.project(piece, points[point]) - points[point]
            np.minimum.at(distances, point, length := norms(offset))
            best = length == distances[point]
            offsets[point[best]], nearest[point[best]] = offset[best], piece[best]
            radii[point] = np.minimum(radii[point], distances[point])
        return distances, offsets, nearest

    def clear(self, starts: Floats, ends: Floats, distance: float) -> Bools:
        owner, firsts, lasts = self._chopped(starts, ends)
        radii, blocked = np.full(len(owner), distance), np.zeros(len(starts), dtype=bool)
        for part, piece in self._tree.pairs(firsts, lasts, radii, "any"):
            open_ = ~blocked[owner[part]]
            part, piece = part[open_], piece[open_]
            near = self._pieces.within(piece, firsts[part], lasts[part], distance)
            blocked[owner[part[near]]] = True
        blocked[owner[radii < 0]] = True
        return ~blocked

    def approaches(self, starts: Floats, ends: Floats, reaches: Floats) -> Iterator[Approaches]:
        owner, firsts, lasts = self._chopped(starts, ends)
        for part, piece in self._tree.pairs(firsts, lasts, reaches[owner]):
            segments = owner[part]
            fractions, offsets = self._pieces.closest(piece, starts[segments], ends[segments])
            near = norms(offsets) < reaches[segments]
            yield Approaches(segments[near], fractions[near], offsets[near])

    def separate(self, planes: Planes) -> bool:
        return separate(self._pieces, self._clusters, planes)

    def _chopped(self, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
        """Long segments in parts, whose boxes hold fewer pieces."""
        counts = (norms(ends - starts) / self._longest).astype(np.intp) + 1
        place, owner = ragged_ranges(np.zeros_like(counts), counts)
        steps = ((ends - starts) / counts[:, None])[owner]
        firsts = starts[owner] + place[:, None] * steps
        return owner, firsts, firsts + steps
