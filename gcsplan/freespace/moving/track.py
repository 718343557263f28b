"""Positions as a function of time, made of Bézier curves."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms, ragged_ranges
from gcsplan.geometry import bezier


class TimedCurve(Protocol):
    """A `Trajectory`, as far as a track needs one."""

    knots: Floats

    def _control_points(self, order: int) -> Floats: ...


class Track(NamedTuple):
    """Span k is the Bézier curve `points[k]` (degree + 1, d), passed at an even rate from the time
    `begins[k]` to `ends[k]`. A span with an infinite time is a rest: its points are all equal."""

    begins: Floats
    ends: Floats
    points: Floats

    @staticmethod
    def through(times: Floats, points: Floats) -> "Track":
        """Straight legs between points (n, d) that are passed at these times."""
        if len(times) == 1:
            times, points = times.repeat(2), points.repeat(2, axis=0)
        return Track(times[:-1], times[1:], np.stack([points[:-1], points[1:]], axis=1))

    @staticmethod
    def resting(point: Floats, first: float, last: float) -> "Track":
        return Track(np.array([first]), np.array([last]), np.array([[point, point]]))

    @staticmethod
    def along(curve: TimedCurve, start_time: float = 0.0) -> "Track":
        """A trajectory whose own time 0 is `start_time`."""
        knots = curve.knots + start_time
        return Track(knots[:-1], knots[1:], curve._control_points(0))

    @staticmethod
    def joined(tracks: Sequence["Track"]) -> "Track":
        """All their spans in turn, raised to one degree."""
        degree = max(each.degree for each in tracks)
        return Track(
            np.concatenate([each.begins for each in tracks]),
            np.concatenate([each.ends for each in tracks]),
            np.concatenate([bezier.elevated(each.points, degree) for each in tracks]),
        )

    @property
    def degree(self) -> int:
        return int(self.points.shape[1]) - 1

    def some(self, which: Ints | Bools | slice) -> "Track":
        return Track(self.begins[which], self.ends[which], self.points[which])

    def delayed(self, seconds: float | Floats) -> "Track":
        return Track(self.begins + seconds, self.ends + seconds, self.points)

    def with_rests(self, first: float = -np.inf, last: float = np.inf) -> "Track":
        """Resting at its first point from the time `first`, and at its last point until `last`."""
        rests = self.points[[0, -1], [0, -1], None].repeat(self.degree + 1, axis=1)
        whole = Track(
            np.concatenate([[first], self.begins, self.ends[-1:]]),
            np.concatenate([self.begins[:1], self.ends, [last]]),
            np.concatenate([rests[:1], self.points, rests[1:]]),
        )
        return whole.some(
            slice(int(first >= self.begins[0]), -1 if last <= self.ends[-1] else None)
        )

    def during(self, first: float, last: float) -> "Track":
        """What lies between these times. It has no spans if nothing does."""
        kept = self.some((self.ends >= first) & (self.begins <= last))
        return kept.cut(np.maximum(kept.begins, first), np.minimum(kept.ends, last))

    def cut(self, begins: Floats, ends: Floats) -> "Track":
        """Of each span, the part between these times."""
        low, high = self._shares(begins, 0.0), self._shares(ends, 1.0)
        points = bezier.split(self.points, high)[0]
        shares = np.divide(low, high, out=np.zeros_like(low), where=high > 0)
        return Track(begins, ends, bezier.split(points, shares)[1])

    def divided(self, counts: Ints) -> tuple["Track", Ints]:
        """Span k in `counts[k]` equal parts, which is 1 for an endless rest; and each part's k."""
        places, spans = ragged_ranges(np.zeros_like(counts), counts)
        parts = self.some(spans)
        begins, ends, many = parts.begins.copy(), parts.ends.copy(), np.flatnonzero(places)
        begins[many] += (ends[many] - begins[many]) * places[many] / counts[spans[many]]
        ends[many - 1] = begins[many]
        return parts.cut(begins, ends), spans

    def flattened(self, tolerance: float | Floats, most: int = 64) -> tuple["Track", Ints]:
        """`divided`, until each part strays about `tolerance` from its chord, or into `most`."""
        strays = norms(self.bulges).max(axis=1)
        return self.divided(np.ceil(np.sqrt(strays / tolerance)).clip(1, most).astype(np.intp))

    @property
    def chords(self) -> "Track":
        """Straight legs between the spans' ends."""
        return Track(self.begins, self.ends, self.points[:, [0, -1]])

    @property
    def bulges(self) -> Floats:
        """Vectors (n, degree + 1, d) whose hull holds each span's offset from its chord."""
        return np.asarray(self.points - bezier.elevated(self.points[:, [0, -1]], self.degree))

    @property
    def times(self) -> Floats:
        """Of the ends (n + 1,) of spans that follow each other."""
        return np.append(self.begins, self.ends[-1])

    @property
    def corners(self) -> Floats:
        """The positions (n + 1, d) at those `times`."""
        return np.concatenate([self.points[:, 0], self.points[-1:, -1]])

    def at(self, times: Floats) -> Floats:
        """The positions (n, d), for spans that follow each other. Outside, the nearest end's."""
        spans = self.some(self.ends[:-1].searchsorted(times))
        return bezier.split(spans.points, spans._shares(times, 0.0))[1][:, 0]

    def _shares(self, times: Floats, default: float) -> Floats:
        """How far through each span its time is; `default` for a rest or an instant."""
        shares = np.full(len(times), default)
        timed = np.isfinite(self.begins) & np.isfinite(self.ends) & (self.ends > self.begins)
        begins = self.begins[timed]
        shares[timed] = (times[timed] - begins) / (self.ends[timed] - begins)
        return shares.clip(0, 1)
