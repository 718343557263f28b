"""Pieces in the plane or in space, indexed and queried by compiled kernels."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.freespace.collision.layer import PLANE_SLACK, TOUCHING, Approaches, Planes
from gcsplan.freespace.obstacles.pieces import Pieces, in_space
from gcsplan.geometry.solids import Solids
from gcsplan.kernels import compiled
from gcsplan.kernels.arm import tables
from gcsplan.kernels.space import pieces, planes, queries, trees

_KINDS = np.zeros(5, dtype=np.intp)
_KINDS[[tables.BALL, tables.BOX, tables.HULL]] = pieces.BALL, pieces.BOX, pieces.TRIANGLE
_KINDS[[tables.CYLINDER, tables.ELLIPSOID]] = pieces.CYLINDER, pieces.ELLIPSOID
_LEAF, _BALLS_IN_A_LEAF = 3, planes.LARGEST_LEAF


class CompiledPieces:
    """A `Layer` of groups that have `solids`. Its `forest` is what the kernels take."""

    def __init__(self, groups: Sequence[Pieces]) -> None:
        self.groups, self._own = tuple(groups), len(groups)
        self.forest: trees.Forest = _tree(groups, 0), np.zeros(0)

    def with_groups(self, added: Sequence[Pieces]) -> "CompiledPieces":
        """A new layer that fractions this one's first tree."""
        other = copy.copy(self)
        other.groups = (*self.groups, *added)
        count = sum(len(group.owners) for group in self.groups[: self._own])
        other.forest = self.forest[0], _tree(other.groups[self._own :], count)
        return other

    def nearest(self, points: Floats, reaches: Floats) -> tuple[Floats, Floats, Ints]:
        distances, offsets, found = (
            reaches.copy(),
            np.empty((len(points), 3)),
            np.empty(len(points), int),
        )
        compiled(queries.all_nearest)(
            self.forest, _stack(), _lifted(points), distances, found, offsets
        )
        return distances, offsets[:, : points.shape[1]], found

    def clear(self, starts: Floats, ends: Floats, distance: float) -> Bools:
        reaches = np.full(len(starts), float(distance))
        return np.asarray(self._counts(starts, ends, reaches, np.empty((0, 4))) == 0)

    def approaches(self, starts: Floats, ends: Floats, reaches: Floats) -> Iterator[Approaches]:
        found = np.empty((1024, 4))
        if (total := (counts := self._counts(starts, ends, reaches, found)).sum()) >= len(found):
            self._counts(starts, ends, reaches, found := np.empty((total + 1, 4)))
        fractions, offsets = found[:total, 0], found[:total, 1 : 1 + starts.shape[1]]
        yield Approaches(np.arange(len(counts)).repeat(counts), fractions, offsets)

    def separate(self, found: Planes) -> bool:
        assert not len(found.rows), "this layer comes first"
        count, room, margin = planes.NO_ROOM, 256, found.margin
        while count == planes.NO_ROOM:
            rows, heap, room = np.empty((room, 5)), np.empty((16 * room, 2)), 8 * room
            options = margin, TOUCHING * margin, PLANE_SLACK, found.round_off
            ends = in_space(np.array([found.start, found.end], dtype=float))
            count = compiled(planes.separate)(self.forest, ends, *options, rows, heap)
        found.rows = rows[: max(count, 0)].take([*range(len(found.start)), 3, 4], axis=1)
        return count != planes.BLOCKED

    def _counts(self, starts: Floats, ends: Floats, reaches: Floats, found: Floats) -> Ints:
        counts, segments = np.empty(len(starts), dtype=np.intp), (_lifted(starts), _lifted(ends))
        compiled(queries.all_approaches)(self.forest, _stack(), *segments, reaches, counts, found)
        return counts


def _stack() -> Ints:
    return np.empty(trees.DEEPEST, dtype=np.intp)


def _plain(array: Floats) -> Floats:
    """Of the one type that the kernels are compiled for."""
    return np.require(array, float, ["C", "W"])


def _lifted(points: Floats) -> Floats:
    return _plain(in_space(points))


def _tree(groups: Sequence[Pieces], number: int) -> Floats:
    """Over the pieces, numbered from `number` on."""
    if not groups:
        return np.zeros(0)
    parts = [group.solids() for group in groups]
    kinds, rows, turns = _layout(parts)
    lower, upper = (
        in_space(_joined([getattr(each, key) for each in groups])) for key in ("lower", "upper")
    )
    count = len(kinds)
    corner = np.array([each.min() for each in lower.T])
    side = max(each.max() - low for each, low in zip(upper.T, corner, strict=True)) or 1.0
    keys, bits = np.empty(count, dtype=np.intp), (61 - count.bit_length()) // 3
    compiled(trees.morton_keys)(lower, upper, np.append(corner, side), bits, keys)
    keys.sort()
    leaf, ranges = _LEAF if kinds.any() else _BALLS_IN_A_LEAF, np.empty((2 * count, 3), np.intp)
    ranges = ranges[: compiled(trees.split)(keys, bits, leaf, ranges)]
    keys &= (1 << 61 - 3 * bits) - 1
    records = np.bincount(kinds, minlength=len(pieces.LENGTHS)) @ pieces.LENGTHS
    tree = np.empty(trees.NODE * len(ranges) + records)
    centers, halves, radii, corners = (
        _joined([getattr(each, key) for each in parts])
        for key in ("centers", "halves", "radii", "corners")
    )
    solids = kinds, rows, centers, halves, radii, turns, corners
    compiled(trees.fill)(tree, ranges, keys, lower, upper, *solids, number)
    return tree


def _layout(parts: Sequence[Solids]) -> tuple[Ints, Ints, Floats]:
    """Each piece's kind and its row among all corners or all rotations, and those (n, 9)."""
    kinds, rows, turns, corner_count = [], [], [np.zeros((0, 9))], 0
    for part in parts:
        kinds.append(_KINDS[part.shapes])
        rows.append(np.zeros(len(part), dtype=np.intp))
        if len(part.corners):
            assert (part.counts == 3).all()
            rows[-1] = corner_count + 3 * np.arange(len(part))
            corner_count += len(part.corners)
        elif part.turns is not None:
            kinds[-1][kinds[-1] == pieces.BOX] = pieces.TURNED_BOX
            rows[-1] = sum(map(len, turns)) + np.arange(len(part))
            turns.append(part.turns.reshape(-1, 9))
    return (
        *(each[0] if len(each) == 1 else np.concatenate(each) for each in (kinds, rows)),
        np.concatenate(turns),
    )  # type: ignore[return-value]


def _joined(arrays: Sequence[Floats]) -> Floats:
    return _plain(arrays[0] if len(arrays) == 1 else np.concatenate(arrays))
