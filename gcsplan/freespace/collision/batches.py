"""Obstacles that are indexed together, and how an index of several such batches grows.

A batch never changes, so indices share them. New obstacles make a new batch, and when there are too
many, the youngest are merged (Bentley and Saxe, 1980). Removed ones stay in their tree, marked as
absent, until they are most of it.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.freespace.collision.compiled_pieces import IndexedPieces, indexed
from gcsplan.freespace.collision.piece_tree import PieceTree
from gcsplan.freespace.obstacles.kind import Matters, Obstacle, ObstacleKind
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.table import kind_of

_LARGE = 1000  # pieces, from which an obstacle is a lot of its own


class Lot(NamedTuple):
    """The pieces of some obstacles of one type, which are removed together. Each group's `owners`
    index `keys`, which are numbers that the obstacles keep when others come and go."""

    keys: Ints
    groups: tuple[Pieces, ...]


def lots_of(
    obstacles: Sequence[Obstacle], keys: Ints, matters: Matters, most: int | None = None
) -> list[Lot]:
    """Of the obstacles that matter, with at `most` so many in a lot."""
    members: dict[tuple[ObstacleKind[Obstacle], int], list[int]] = {}
    for at, obstacle in enumerate(obstacles):
        if matters(obstacle.lower, obstacle.upper):
            kind = kind_of(obstacle)
            is_large = not kind.is_convex and kind.complexity(obstacle, 1) >= _LARGE
            members.setdefault((kind, at if is_large else -1), []).append(at)
    return [
        Lot(keys[some], tuple(kind.pieces([obstacles[at] for at in some], matters)))
        for (kind, _), rows in members.items()
        for some in _chunks(rows, most or len(rows))
    ]


def _chunks(rows: list[int], size: int) -> Iterator[list[int]]:
    return (rows[first : first + size] for first in range(0, len(rows), size))


class Batch:
    """Lots under one compiled tree, and under a `loose` one if kernels cannot take all pieces.

    `size` is the length of the world's diagonal. `count` is the number of pieces.
    """

    def __init__(self, lots: Sequence[Lot], dimension: int, size: float) -> None:
        self.lots, self._dimension, self._size = tuple(lots), dimension, size
        solid = [[each for each in lot.groups if self._is_solid(each)] for lot in lots]
        sizes = np.array([sum(len(each.owners) for each in own) for own in solid], dtype=np.intp)
        # For each lot, the numbers of its pieces in the tree, from the first up to the second.
        self._spans = np.column_stack([sizes.cumsum() - sizes, sizes.cumsum()])
        self.solid: IndexedPieces = indexed([*itertools.chain(*solid)], dimension)
        self._keys = np.concatenate([lot.keys for lot in lots])
        self._lot_of = np.arange(len(lots)).repeat([len(lot.keys) for lot in lots])
        self._indexed = int(sizes.sum())
        self._index_the_rest()

    def holds(self, keys: Ints) -> Bools:
        """For each lot, whether it has one of these obstacles."""
        found = np.zeros(len(self.lots), dtype=bool)
        found[self._lot_of[np.isin(self._keys, keys)]] = True
        return found

    def is_since(self, key: float) -> Bools:
        """For each lot, whether it has an obstacle with this key or a later one."""
        found = np.zeros(len(self.lots), dtype=bool)
        found[self._lot_of[self._keys >= key]] = True
        return found

    def only(self, kept: Bools) -> Batch | None:
        """With some of the lots, in the same tree; None for none."""
        if (count := np.count_nonzero(kept)) in (0, len(kept)):
            return self if count else None
        other, rows = copy.copy(self), kept[self._lot_of]
        other.lots, other._spans = tuple(itertools.compress(self.lots, kept)), self._spans[kept]
        other._keys, other._lot_of = self._keys[rows], (kept.cumsum() - 1)[self._lot_of[rows]]
        groups = (each for lot in other.lots for each in lot.groups if self._is_solid(each))
        other.solid = self.solid.only(tuple(groups), other._spans)
        other._index_the_rest()
        return other

    def compacted(self) -> Batch:
        """With a tree of its own, if most of the one that it shares is absent."""
        is_wasteful = 2 * self.solid.size < self._indexed
        return Batch(self.lots, self._dimension, self._size) if is_wasteful else self

    def key_of(self, group: Pieces, piece: int) -> int | None:
        lots = (lot for lot in self.lots if any(each is group for each in lot.groups))
        return next((int(lot.keys[group.owners[piece]]) for lot in lots), None)

    def enclosing(self, points: Floats) -> Iterator[tuple[Ints, Ints]]:
        """The rows of points that are inside solids whose pieces are a surface, and their keys."""
        for keys, group in self._surfaces:
            owners = group.enclosing(points)
            if len(rows := np.flatnonzero(owners >= 0)):
                yield rows, keys[owners[rows]]

    def _is_solid(self, group: Pieces) -> bool:
        return self._dimension in (2, 3) and group.has_solids and len(group.owners) > 0

    def _index_the_rest(self) -> None:
        groups = [(lot.keys, each) for lot in self.lots for each in lot.groups]
        self._surfaces = [(keys, each) for keys, each in groups if each.has_inside]
        loose = [each for _, each in groups if len(each.owners) and not self._is_solid(each)]
        self.loose = PieceTree(loose, self._size) if loose else None
        self.count = self.solid.size + (self.loose.count if self.loose else 0)


def with_lots(
    batches: Sequence[Batch], lots: Sequence[Lot], most: int, dimension: int, size: float
) -> tuple[Batch, ...]:
    """At `most` so many batches, of which the last has the lots."""
    if not lots:
        return tuple(batches)
    count = sum(len(each.owners) for lot in lots for each in lot.groups)
    first = first_merged([each.count for each in batches], count, most)
    older = (lot for each in batches[first:] for lot in each.lots)
    return (*batches[:first], Batch([*older, *lots], dimension, size))


def first_merged(sizes: Sequence[int], added: int, most: int) -> int:
    """From which of the trees of these sizes on they are merged with a new one, so that at `most`
    so many are left. A merge takes in each older tree that is no larger than it is so far, so of n
    equal additions each is indexed about n^(1/most) times."""
    first = len(sizes)
    if first >= most:
        while first >= most or (first and sizes[first - 1] <= added):
            first -= 1
            added += sizes[first]
    return first
