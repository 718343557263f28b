"""The proof that every pair of robots is apart at every instant, from their curves alone.

It knows nothing of the search. The curves are cut into short pieces, a tree finds the pieces that
are near each other at about the same time, and the difference of two such is again a Bézier curve,
which is shown to stay outside the unit ball.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints, norms, ragged_ranges
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.movers import RoundMovers
from gcsplan.freespace.moving.track import Track

_MOST_PIECES = 200_000  # about; beyond that, pieces are longer than the separation
_PAIRS_AT_ONCE = 100_000


class Collision(NamedTuple):
    """From `time` on, the two robots with these indices are not proved apart."""

    time: float
    first: int
    second: int


def first_collision(tracks: Sequence[Track], separation: Floats) -> Collision | None:
    """None if no two ever come within the ellipsoid with the radii `separation`, to 1e-8 of it.
    Each track begins at time 0, and its robot then rests at its end for ever."""
    pairs = sorted(collisions(tracks, separation))
    found = []
    # The pieces' times are only rough, so the earliest few are narrowed down.
    for rough, first, second in pairs[:8]:
        other = RoundMovers([""], [tracks[second].with_rests(0.0)], separation)
        conflict = Forecast([other]).first_conflict(tracks[first].with_rests(0.0))
        found.append(Collision(conflict.time if conflict else rough, first, second))
    return min(found, default=None)


def collisions(tracks: Sequence[Track], separation: Floats) -> list[Collision]:
    """Each pair that is not proved apart, with the beginning of the first piece in doubt."""
    if len(tracks) < 2:
        return []
    ball, found = (
        RoundMovers([""], tracks[:1], np.ones(len(separation))),
        dict[tuple[int, int], float](),
    )
    pieces, robots, slices = _pieces(tracks, separation)
    for ours, theirs in _near(pieces, robots, slices):
        begins = np.maximum(pieces.begins[ours], pieces.begins[theirs])
        ends = np.minimum(pieces.ends[ours], pieces.ends[theirs])
        curves = (pieces.some(each).cut(begins, ends).points for each in (ours, theirs))
        for at in np.flatnonzero(ball.touches(np.zeros(len(ours), np.intp), *curves)):
            pair = int(robots[ours[at]]), int(robots[theirs[at]])
            found[pair] = min(found.get(pair, np.inf), float(begins[at]))
    return [Collision(time, *pair) for pair, time in found.items()]


def _pieces(tracks: Sequence[Track], separation: Floats) -> tuple[Track, Ints, Ints]:
    """Short pieces in units of the separation, their robots, and the slices of time that they lie
    in. On average a slice holds a few pieces for each robot."""
    end = 2 * max(float(each.ends[-1]) for each in tracks) + 1
    whole = [each.with_rests(0.0, end) for each in tracks]
    spans, robots = (
        Track.joined(whole),
        np.repeat(np.arange(len(whole)), [len(t.ends) for t in whole]),
    )
    spans = spans._replace(points=spans.points / separation)
    lengths = norms(np.diff(spans.points, axis=1)).max(axis=1) * spans.degree
    longest = max(1.0, float(lengths.sum()) / _MOST_PIECES)
    spans, owners = spans.divided((lengths // longest).astype(np.intp) + 1)
    edges = np.unique([0.0, *np.sort(spans.ends)[:: 2 * len(tracks)], end])
    first = (edges.searchsorted(spans.begins, "right") - 1).clip(0, len(edges) - 2)
    counts = (edges.searchsorted(spans.ends).clip(max=len(edges) - 1) - first).clip(1)
    slices, rows = ragged_ranges(first, counts)
    spans = spans.some(rows)
    begins, ends = (
        np.maximum(spans.begins, edges[slices]),
        np.minimum(spans.ends, edges[slices + 1]),
    )
    return spans.cut(begins, ends), robots[owners[rows]], slices


def _near(pieces: Track, robots: Ints, slices: Ints) -> Iterator[tuple[Ints, Ints]]:
    """In batches: the pairs of pieces of different robots that share a time and may touch."""
    from scipy.spatial import KDTree

    centres = (pieces.points.min(axis=1) + pieces.points.max(axis=1)) / 2
    radii = norms(pieces.points - centres[:, None]).max(axis=1)
    reach = (1 + 2 * radii.max()) * (1 + 1e-9)
    tree = KDTree(np.column_stack([centres, 2 * reach * slices]), balanced_tree=False)
    pairs = tree.query_pairs(reach, output_type="ndarray")
    for first in range(0, len(pairs), _PAIRS_AT_ONCE):
        a, b = pairs[first : first + _PAIRS_AT_ONCE].T
        kept = (robots[a] != robots[b]) & (pieces.begins[a] <= pieces.ends[b])
        kept &= pieces.begins[b] <= pieces.ends[a]
        a, b = a[kept], b[kept]
        kept = norms(centres[a] - centres[b]) <= 1 + radii[a] + radii[b]
        if kept.any():
            yield a[kept], b[kept]
