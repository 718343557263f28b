"""Convex sets in space and time round a timed path, with planes against each mover that is near.

While a mover goes straight, all that it blocks is convex in space and time. A plane that parts it
from a leg in the mover's own frame is therefore a plane there too: a · x + c · o(t) ≤ b, with the
offset o linear in t.
"""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, Ints, dots, norms
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.moving.forecast import Forecast, Meetings, boxes_of
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import Polytope
from gcsplan.geometry.box import box_normals

_FLATNESS = 4e-3  # of a mover's size: how far its track may stray from a chord
_MOST_CHORDS = 8  # for one span of a track
_INSTANT = 1e-9  # seconds


def corridor(
    legs: Track, still: Sequence[Region], boxes: Floats, forecast: Forecast, inset: float = 0.0
) -> list[Polytope] | None:
    """For each straight leg, the points (x, t) of its `still` region and of its box (2, d + 1)
    that planes keep clear of the movers. The planes stand `inset` farther off, except
    where the path's own ends need that room. But for this, a set holds its leg if that is clear.

    None if a leg runs so deep into a mover that no side of it is the nearest.
    """
    owners, found = [np.zeros(0, np.intp)], [np.zeros((0, boxes.shape[2] + 1))]
    for met in forecast.meetings(boxes[:, 0, -1], boxes[:, 1, -1], boxes[:, :, :-1]):
        if (planes := _planes(legs, _in_chords(met, boxes))) is None:
            return None
        owners.append(planes[0])
        found.append(_inset(*planes, legs, inset))
    for leg, region in enumerate(still):
        owners.append(np.full(len(region.b), leg))
        found.append(np.column_stack([region.A, np.zeros(len(region.b)), region.b]))
    leg_of, rows = np.concatenate(owners), np.concatenate(found)
    farthest = np.where(rows[:, :-1] > 0, boxes[leg_of, 1], boxes[leg_of, 0])
    cutting = np.flatnonzero(dots(rows[:, :-1], farthest) > rows[:, -1])
    cutting = cutting[leg_of[cutting].argsort(kind="stable")]
    parts = np.split(rows[cutting], leg_of[cutting].searchsorted(np.arange(1, len(boxes))))
    middles = np.column_stack([legs.points.mean(axis=1), (legs.begins + legs.ends) / 2])
    return [_polytope(*each) for each in zip(parts, boxes, middles, strict=True)]


def boxes_round(legs: Track, reach: Floats, slack: float, within: Floats) -> Floats:
    """Boxes (n, 2, d + 1) that leave each leg `reach` (d,) on each axis, inside the box `within`
    (2, d), and `slack` seconds each way, but no time before the first leg's."""
    tight = boxes_of(legs.points)
    lower = np.minimum(np.maximum(tight[:, 0] - reach, within[0]), tight[:, 0])
    upper = np.maximum(np.minimum(tight[:, 1] + reach, within[1]), tight[:, 1])
    first = np.maximum(legs.begins - slack, legs.begins[0])
    return np.stack(
        [np.column_stack([lower, first]), np.column_stack([upper, legs.ends + slack])], axis=1
    )


def _inset(owners: Ints, rows: Floats, legs: Track, inset: float) -> Floats:
    rows = rows / norms(rows[:, :-1])[:, None]
    ends = np.column_stack([legs.corners[[0, -1]], legs.times[[0, -1]]])
    room = rows[:, -1:] - rows[:, :-1] @ ends.T
    is_needed = (owners[:, None] == [0, len(legs.ends) - 1]) & (room > -inset)
    is_needed[:, 1] &= rows[:, -2] == 0  # the arrival's time is free
    rows[:, -1] -= np.where(is_needed, room.clip(0, inset), inset).min(axis=1)
    return rows


def _polytope(rows: Floats, box: Floats, middle: Floats) -> Polytope:
    A = np.concatenate([rows[:, :-1], box_normals(len(middle))])
    b = np.concatenate([rows[:, -1], box[1], -box[0]])
    return object.__new__(Polytope)._trust(A, b, None, None, (middle, box[0], box[1]))


def _in_chords(met: Meetings, boxes: Floats) -> Meetings:
    """With the movers' spans cut to the times of the boxes, and into nearly straight parts."""
    begins = np.maximum(met.theirs.begins, boxes[met.spans, 0, -1])
    theirs = met.theirs.cut(begins, np.minimum(met.theirs.ends, boxes[met.spans, 1, -1]))
    if theirs.degree == 1:
        return met._replace(theirs=theirs)
    theirs, pairs = theirs.flattened(_FLATNESS * met.mover.sizes[met.bodies], _MOST_CHORDS)
    return met.some(pairs)._replace(theirs=theirs)


def _planes(legs: Track, met: Meetings) -> tuple[Ints, Floats] | None:
    """Rows (a, e, b) for a · x + e t ≤ b, and the leg of each."""
    ours, theirs = legs.some(met.spans), met.theirs
    # The times that the two share or, if there are none, the nearest ends.
    near = ours.cut(*np.clip([theirs.begins, theirs.ends], ours.begins, ours.ends))
    their_near = theirs.cut(*np.clip([ours.begins, ours.ends], theirs.begins, theirs.ends))
    faces, is_deep = met.mover.faces(met.bodies, near.points, their_near.chords.points)
    before, after = theirs.begins - ours.ends, ours.begins - theirs.ends
    if (is_deep & (np.maximum(before, after) < 0)).any():
        return None
    # Where the mover is at another time, that time itself parts them.
    by_time = np.zeros((np.count_nonzero(is_deep), legs.points.shape[2] + 2))
    by_time[:, -2] = np.where(before >= 0, 1.0, -1.0)[is_deep]
    by_time[:, -1] = np.where(before >= 0, theirs.begins, -theirs.ends)[is_deep]

    ours, theirs = ours.some(faces.legs), theirs.some(faces.legs)
    heights = dots(theirs.chords.points, faces.slopes[:, None])
    rates = _rates(heights, theirs)
    limits = faces.limits - dots(theirs.bulges, faces.slopes[:, None]).max(axis=1)
    limits += rates * theirs.begins - heights[:, 0]
    times = np.column_stack([ours.begins, ours.ends])
    excess = dots(ours.points, faces.normals[:, None]) + rates[:, None] * times - limits[:, None]
    # Past an end of the mover's span a plane may lean away, so that it still holds the leg.
    rise = _rates(excess, ours)
    later = _lean(excess, times - theirs.ends[:, None], rise)
    sooner = _lean(excess, theirs.begins[:, None] - times, -rise)
    limits += sooner * theirs.begins - later * theirs.ends
    rows = np.column_stack([faces.normals, rates + sooner - later, limits])
    return np.append(met.spans[faces.legs], met.spans[is_deep]), np.concatenate([rows, by_time])


def _rates(values: Floats, spans: Track) -> Floats:
    """How fast values (n, 2) at the two ends change in time; 0 for an instant."""
    seconds = spans.ends - spans.begins
    change = values[:, 1] - values[:, 0]
    return np.divide(change, seconds, out=np.zeros_like(seconds), where=seconds > 0)


def _lean(excess: Floats, beyond: Floats, rise: Floats) -> Floats:
    """How fast a plane gives way past one end of a mover's span. The leg's ends (n, 2) are `beyond`
    that by so many seconds, and outside the plane by `excess`, which has a `rise` a second."""
    is_apart = beyond.min(axis=1) > _INSTANT
    needed = 2 * (excess / np.maximum(beyond, _INSTANT)).max(axis=1) * is_apart
    return np.asarray(np.maximum(np.maximum(rise, needed), 0) * (beyond.max(axis=1) > 0))
