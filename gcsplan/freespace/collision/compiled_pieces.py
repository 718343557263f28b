"""Pieces in the plane or in space, indexed and queried by compiled kernels."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.freespace.collision.layer import PLANE_SLACK, TOUCHING, Approaches, Planes
from gcsplan.freespace.obstacles.pieces import Pieces, in_space
from gcsplan.geometry.solids import Solids
from gcsplan.kernels import compiled, tiered
from gcsplan.kernels.arm import tables
from gcsplan.kernels.space import curves, pieces, planes, queries, trees

_KINDS = np.zeros(5, dtype=np.intp)
_KINDS[[tables.BALL, tables.BOX, tables.HULL]] = pieces.BALL, pieces.BOX, pieces.TRIANGLE
_KINDS[[tables.CYLINDER, tables.ELLIPSOID]] = pieces.CYLINDER, pieces.ELLIPSOID
_LEAF, _BALLS_IN_A_LEAF = 3, planes.LARGEST_LEAF
_MOST_HALVINGS = 24  # of a curve
# What Python takes to index a piece, and for a point, segment or curve among few pieces.
_SECONDS_A_PIECE, _SECONDS_A_QUERY = 5e-5, 1e-3
_NO_TREE = np.zeros(0)


class IndexedPieces(NamedTuple):
    """The pieces of `groups` are those of the `tree` that lie in its `runs`, each from a first
    number up to a last. Any others are absent."""

    groups: tuple[Pieces, ...]
    tree: Floats
    runs: list[tuple[int, int]]

    @property
    def size(self) -> int:
        return sum(stop - first for first, stop in self.runs)

    def only(self, groups: tuple[Pieces, ...], spans: Ints) -> "IndexedPieces":
        """With these groups alone, whose pieces fill the spans (n, 2)."""
        breaks = np.flatnonzero(spans[1:, 0] > spans[:-1, 1])
        firsts, stops = spans[np.append(0, breaks + 1), 0], spans[np.append(breaks, -1), 1]
        runs = [run for run in zip(firsts.tolist(), stops.tolist(), strict=True) if run[0] < run[1]]
        return IndexedPieces(groups, self.tree if runs else _NO_TREE, runs)


def indexed(groups: Sequence[Pieces], dimension: int) -> IndexedPieces:
    if not (count := sum(len(group.owners) for group in groups)):
        return IndexedPieces((), _NO_TREE, [])
    tree = _tree(groups, _runner(dimension, count * _SECONDS_A_PIECE))
    return IndexedPieces(tuple(groups), tree, [(0, count)])


def _runner(dimension: int, seconds: float) -> Callable[..., Any]:
    """A small planar world is planned without numba, so its final check must not wait for it."""
    return tiered.run if dimension == 2 and not tiered.repays_loading(seconds) else _run_compiled


def _run_compiled(function: Callable[..., Any], *arguments: Any) -> Any:
    return compiled(function)(*arguments)


class CompiledPieces:
    """A `Layer` of groups that have `solids`. Its `forest` is what the kernels take."""

    def __init__(self, parts: Sequence[IndexedPieces]) -> None:
        self._parts, runs, self.count = tuple(parts), [], 0
        for which, part in enumerate(parts):
            for first, stop in part.runs:
                runs.append((which * trees.PLACES + first, which * trees.PLACES + stop, self.count))
                self.count += stop - first
        padded = (*(part.tree for part in parts), *[_NO_TREE] * (trees.TREES - len(parts)))
        self.forest = cast(trees.Forest, (padded, np.array(runs, dtype=np.intp).reshape(-1, 3)))

    @functools.cached_property
    def groups(self) -> tuple[Pieces, ...]:
        return tuple(group for part in self._parts for group in part.groups)

    def nearest(self, points: Floats, reaches: Floats) -> tuple[Floats, Floats, Ints]:
        distances, offsets, found = (
            reaches.copy(),
            np.empty((len(points), 3)),
            np.empty(len(points), int),
        )
        run = _runner(points.shape[1], len(points) * _SECONDS_A_QUERY)
        run(queries.all_nearest, self.forest, _stack(), _lifted(points), distances, found, offsets)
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

    def verdicts(self, parts: Floats, least: float) -> Ints:
        """For Bézier curves (n, degree + 1, d): whether each is CLEAR of the pieces by `least`,
        TOO_NEAR, or DOUBTFUL."""
        found, room = np.empty(len(parts), np.intp), np.empty((_MOST_HALVINGS, parts.shape[1], 3))
        run = _runner(parts.shape[2], len(parts) * _SECONDS_A_QUERY)
        run(curves.judge_curves, self.forest, _stack(), _lifted(parts), float(least), room, found)
        return found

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
        run = _runner(starts.shape[1], len(starts) * _SECONDS_A_QUERY)
        run(queries.all_approaches, self.forest, _stack(), *segments, reaches, counts, found)
        return counts


def _stack() -> Ints:
    return np.empty(trees.DEEPEST, dtype=np.intp)


def _plain(array: Floats) -> Floats:
    """Of the one type that the kernels are compiled for."""
    flags = array.flags
    is_plain = flags.c_contiguous and flags.writeable and array.dtype == float
    return array if is_plain else np.array(array, dtype=float, order="C")


def _lifted(points: Floats) -> Floats:
    return _plain(in_space(points))


def _tree(groups: Sequence[Pieces], run: Callable[..., Any]) -> Floats:
    parts = [group.solids() for group in groups]
    kinds, rows, turns = _layout(parts)
    lower, upper = (
        in_space(_joined([getattr(each, key) for each in groups])) for key in ("lower", "upper")
    )
    count, leaf = len(kinds), _LEAF if kinds.any() else _BALLS_IN_A_LEAF
    if count <= leaf:
        keys, ranges = np.arange(count), np.array([[0, count, 0]])
    else:
        keys, ranges = _sorted(lower, upper, leaf, run)
    records = np.bincount(kinds, minlength=len(pieces.LENGTHS)) @ pieces.LENGTHS
    tree = np.empty(trees.NODE * len(ranges) + records)
    centers, halves, radii, corners = (
        _joined([getattr(each, key) for each in parts])
        for key in ("centers", "halves", "radii", "corners")
    )
    solids = kinds, rows, centers, halves, radii, turns, corners
    run(trees.fill, tree, ranges, keys, lower, upper, *solids)
    return tree


def _sorted(lower: Floats, upper: Floats, leaf: int, run: Callable[..., Any]) -> tuple[Ints, Ints]:
    """The order of the boxes (n, 3), and each node's range of it with its first child."""
    count, corner = len(lower), np.array([each.min() for each in lower.T])
    side = max(each.max() - low for each, low in zip(upper.T, corner, strict=True)) or 1.0
    keys, bits = np.empty(count, dtype=np.intp), (61 - count.bit_length()) // 3
    run(trees.morton_keys, lower, upper, np.append(corner, side), bits, keys)
    keys.sort()
    ranges = np.empty((2 * count, 3), np.intp)
    ranges = ranges[: run(trees.split, keys, bits, leaf, ranges)]
    return keys & (1 << 61 - 3 * bits) - 1, ranges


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
