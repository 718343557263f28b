"""All that moves round one robot, and the proof that a motion always keeps clear of it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.freespace.moving.movers import Mover
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import bezier

_MOST_PAIRS = 1_000_000  # of spans that are compared at once
_SECTIONS, _ROUNDS = 32, 5  # a conflict's time is narrowed down by this factor, so many times


class Conflict(NamedTuple):
    """From `time` on, a motion is not proved clear of the body called `label`."""

    time: float
    label: str


class Meetings(NamedTuple):
    """Pairs of one of the robot's `spans` and a span of one of a `mover`'s `bodies`.
    `theirs` has those spans, whole."""

    mover: Mover
    spans: Ints
    bodies: Ints
    theirs: Track

    def some(self, which: Ints | Bools) -> "Meetings":
        return Meetings(self.mover, self.spans[which], self.bodies[which], self.theirs.some(which))

    def shared(self, track: Track) -> tuple[Track, Track]:
        """The robot's spans and the bodies', cut to the times that they have in common."""
        ours = track.some(self.spans)
        begins = np.maximum(ours.begins, self.theirs.begins)
        ends = np.minimum(ours.ends, self.theirs.ends)
        return ours.cut(begins, ends), self.theirs.cut(begins, ends)


class Forecast:
    """The `movers` on one clock. A robot's motion is a `Track`, in which it exists only during
    its spans: `Track.with_rests` makes it stay at its goal for ever."""

    def __init__(self, movers: Sequence[Mover]) -> None:
        self.movers = tuple(movers)
        self._tables = [_Table(mover) for mover in movers]
        times = [times for each in self._tables for times in (each.spans.begins, each.spans.ends)]
        known = np.concatenate([np.zeros(0), *times])
        # From this time on nothing moves, appears or vanishes.
        self.settled = float(known[np.isfinite(known)].max(initial=-np.inf))

    def meetings(self, begins: Floats, ends: Floats, boxes: Floats) -> Iterator[Meetings]:
        """In batches: what may come too near a robot that is in `boxes[k]` (2, d) at some time
        from `begins[k]` to `ends[k]`."""
        for table in self._tables:
            yield from table.meetings(begins, ends, boxes)

    def touches(self, track: Track) -> Bools:
        """Whether each span is not proved clear. The spans may be of many motions."""
        touching = np.zeros(len(track.begins), dtype=bool)
        for met in self._near(track):
            met = met.some(~touching[met.spans])
            touching[met.spans[_touching(met, *met.shared(track))]] = True
        return touching

    def conflicts(self, track: Track) -> Iterator[tuple[Meetings, Track, Track]]:
        """In batches: the pairs of spans that are not proved clear, and their shared parts."""
        for met in self._near(track):
            ours, theirs = met.shared(track)
            if (touching := _touching(met, ours, theirs)).any():
                yield met.some(touching), ours.some(touching), theirs.some(touching)

    def first_conflict(self, track: Track) -> Conflict | None:
        """None if the motion is proved clear at every instant."""
        return min((_narrowed(*each, False) for each in self.conflicts(track)), default=None)

    def last_conflict(self, track: Track) -> Conflict | None:
        """With the time until which the motion is not proved clear, which may be infinite."""
        return max((_narrowed(*each, True) for each in self.conflicts(track)), default=None)

    def _near(self, track: Track) -> Iterator[Meetings]:
        return self.meetings(track.begins, track.ends, boxes_of(track.points))


def boxes_of(points: Floats) -> Floats:
    """The box (2, d) round each curve's control points."""
    return np.stack([points.min(axis=1), points.max(axis=1)], axis=1)


class _Table:
    """All the spans of one mover's bodies, each with the box in which it matters."""

    def __init__(self, mover: Mover) -> None:
        self.mover, self.spans = mover, Track.joined(mover.tracks)
        counts = [len(each.begins) for each in mover.tracks]
        self.bodies = np.arange(len(counts)).repeat(counts)
        reaches = mover.reaches
        self.boxes = None if reaches is None else boxes_of(self.spans.points) + reaches[self.bodies]

    def meetings(self, begins: Floats, ends: Floats, boxes: Floats) -> Iterator[Meetings]:
        if not len(begins):
            return
        whole = np.array([[boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]])
        every = np.arange(len(self.bodies))
        rows = self._pairs(begins.min(keepdims=True), ends.max(keepdims=True), whole, every)[1]
        size = max(1, _MOST_PAIRS // max(1, len(rows)))
        for first in range(0, len(begins) if len(rows) else 0, size):
            some = slice(first, first + size)
            ours, theirs = self._pairs(begins[some], ends[some], boxes[some], rows)
            if len(ours):
                yield Meetings(
                    self.mover, first + ours, self.bodies[theirs], self.spans.some(theirs)
                )

    def _pairs(self, begins: Floats, ends: Floats, boxes: Floats, rows: Ints) -> tuple[Ints, Ints]:
        overlap = self.spans.ends[rows] >= begins[:, None]
        overlap &= self.spans.begins[rows] <= ends[:, None]
        ours, theirs = np.nonzero(overlap)
        theirs = rows[theirs]
        if self.boxes is None:
            return ours, theirs
        near = (self.boxes[theirs, 0] <= boxes[ours, 1]) & (self.boxes[theirs, 1] >= boxes[ours, 0])
        return ours[near.all(axis=1)], theirs[near.all(axis=1)]


def _touching(met: Meetings, ours: Track, theirs: Track) -> Bools:
    if not len(met.spans):
        return np.zeros(0, dtype=bool)
    degree = max(ours.degree, theirs.degree)
    curves, offsets = (bezier.elevated(each.points, degree) for each in (ours, theirs))
    return met.mover.touches(met.bodies, curves, offsets)


def _narrowed(met: Meetings, ours: Track, theirs: Track, is_last: bool) -> Conflict:
    """The first or last time that is not proved clear, among pairs of spans that touch."""
    for _ in range(_ROUNDS):
        # Only those matter that overlap the one which is over soonest.
        early, late = (-ours.ends, -ours.begins) if is_last else (ours.begins, ours.ends)
        kept = np.flatnonzero(early <= late.min())
        is_timed = np.isfinite(ours.begins[kept]) & np.isfinite(ours.ends[kept])
        rows = np.concatenate([kept[is_timed].repeat(_SECTIONS), kept[~is_timed]])
        edges = np.linspace(ours.begins[kept[is_timed]], ours.ends[kept[is_timed]], _SECTIONS + 1).T
        begins = np.append(edges[:, :-1], ours.begins[kept[~is_timed]])
        ends = np.append(edges[:, 1:], ours.ends[kept[~is_timed]])
        pairs, own, other = met.some(rows), ours.some(rows), theirs.some(rows)
        own, other = own.cut(begins, ends), other.cut(begins, ends)
        if not len(order := np.flatnonzero(_touching(pairs, own, other))):
            break
        # Of a long rest in conflict, one part for each body is enough.
        order = order[np.argsort(-ends[order] if is_last else begins[order], kind="stable")]
        order = order[np.unique(pairs.bodies[order], return_index=True)[1]]
        met, ours, theirs = pairs.some(order), own.some(order), other.some(order)
    best = int(ours.ends.argmax() if is_last else ours.begins.argmin())
    time = (ours.ends if is_last else ours.begins)[best]
    return Conflict(float(time), met.mover.labels[met.bodies[best]])
