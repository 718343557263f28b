"""Polytopes in space and time that lie inside what obstacles block. They grow where paths cut in.

A motion that avoids the obstacles also avoids these, so what is true of all paths round them is
true of it. Each is the hull of some points of one convex piece, swept along one span of its track.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.errors import InputError
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.movers import PointMover
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry.hull import hull

_SAMPLES = 9  # along the part of a leg that is near a piece
_TILT = 1e-3  # radians by which a direction leans to each side, to find the corners of a flat face
_FLATNESS = 2e-3  # of a mover's size: how far its track may stray from a chord
_MOST_NEW_PIECES = 4  # of one body on one leg, in a round


class Solid(NamedTuple):
    """The points (x, t) with A (x, t) ≤ b, which lie in the `box` (2, d + 1)."""

    A: Floats
    b: Floats
    box: Floats


class InnerSolids:
    """For these movers, between the two times of `horizon`, with a clearance less by `shrink`."""

    def __init__(
        self, movers: Sequence[PointMover], horizon: tuple[float, float], shrink: float
    ) -> None:
        self._forecast, self._horizon, self._shrink = Forecast(movers), horizon, shrink
        self._corners: dict[tuple[object, ...], Floats] = {}

    def grown(self, path: Track, tolerance: float) -> Iterator[Solid]:
        """Those that are new or larger, where the straight legs of a path are not clear. A face
        that is within `tolerance` of the obstacle's surface stays."""
        for met, ours, theirs in self._forecast.conflicts(path):
            mover = cast(PointMover, met.mover)
            for pair, body in enumerate(met.bodies.tolist()):
                spans = met.theirs.some(slice(pair, pair + 1)).during(*self._horizon)
                spans = spans.flattened(_FLATNESS * mover.sizes[body])[0]
                leg = ours.some(slice(pair, pair + 1))
                is_shared = (spans.ends >= theirs.begins[pair]) & (
                    spans.begins <= theirs.ends[pair]
                )
                for at in np.flatnonzero(is_shared):
                    yield from self._along(
                        mover, body, spans.some(slice(at, at + 1)), leg, tolerance
                    )

    def _along(
        self, mover: PointMover, body: int, span: Track, leg: Track, tolerance: float
    ) -> Iterator[Solid]:
        if span.ends[0] <= span.begins[0]:
            return
        first, last = span.times.clip(leg.begins[0], leg.ends[0])
        times = np.linspace(first, last, _SAMPLES)
        points, pieces = mover.intrusions(body, leg.at(times) - span.chords.at(times))
        distinct = np.unique(pieces)
        for piece in distinct[:: len(distinct) // _MOST_NEW_PIECES + 1].tolist():
            key = id(mover), body, piece, float(span.begins[0])
            old = self._corners.get(key)
            new = self._corners_for(mover, body, piece, old, points[pieces == piece], tolerance)
            if not len(new):
                continue
            try:
                corners, A, b = hull(new if old is None else np.concatenate([old, new]))
            except InputError:  # all but flat, so there is nothing to cut out
                continue
            self._corners[key] = corners
            yield _swept(corners, A, b, span)

    def _corners_for(
        self,
        mover: PointMover,
        body: int,
        piece: int,
        corners: Floats | None,
        intruding: Floats,
        tolerance: float,
    ) -> Floats:
        """More points of the piece: beyond the faces that the intruding points lie outside."""
        size = intruding.shape[1]
        signs = np.array(list(itertools.product((-1.0, 1.0), repeat=size)))
        if corners is None:
            normals, limits = (
                np.concatenate([np.eye(size), -np.eye(size)]),
                np.full(2 * size, -np.inf),
            )
        else:
            _, normals, limits = hull(corners)
            faces = np.unique((intruding @ normals.T - limits).argmax(axis=1))
            normals, limits = normals[faces], limits[faces]
        found = [intruding[:0]]
        for normal, limit in zip(normals, limits, strict=True):
            directions = normal + _TILT * (signs - np.outer(signs @ normal, normal))
            directions /= norms(directions)[:, None]
            points = mover.farthest(body, piece, directions, self._shrink)
            if (points @ normal).max() > limit + tolerance:
                opposite = mover.farthest(body, piece, -normal[None], self._shrink)
                found.append(_distinct(points, 10 * _TILT * float(norms(points - opposite).max())))
        return np.concatenate(found)


def _distinct(points: Floats, apart: float) -> Floats:
    """With the mean in place of those that lie close together."""
    first = (norms(points[:, None] - points) <= apart).argmax(axis=1)
    return np.array([points[first == at].mean(axis=0) for at in np.unique(first)])


def _swept(corners: Floats, A: Floats, b: Floats, span: Track) -> Solid:
    """What the polytope surely covers while it follows one span, though that may be curved."""
    (first, last), ends = span.times, span.corners
    velocity = (ends[1] - ends[0]) / (last - first)
    limits = b + dots(A[:, None], span.bulges[0]).min(axis=1) + A @ (ends[0] - velocity * first)
    clock = np.eye(1, A.shape[1] + 1, A.shape[1])
    rows = np.concatenate([np.column_stack([A, -A @ velocity]), clock, -clock])
    lower, upper = corners.min(axis=0) + ends.min(axis=0), corners.max(axis=0) + ends.max(axis=0)
    box = np.array([[*lower, first], [*upper, last]])
    return Solid(rows, np.append(limits, [last, -first]), box)
