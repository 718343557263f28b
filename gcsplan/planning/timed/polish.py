"""An earlier arrival for a timed path, by convex programs in the sets round it."""

from collections.abc import Callable, Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.conic import Program
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.free_space import FreeSpace
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.track import Track
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distance_term, distances
from gcsplan.geometry import ConvexSet, Point, Polytope
from gcsplan.planning.timed.corridor import boxes_round, corridor

_FIRST_LEGS, _MOST_LEGS, _MOST_ROUNDS = 8, 96, 10
_REACH = 0.1  # of the path's duration: how far a waypoint may move in a round, in time or space
_INSET = 1e-7  # in the same unit: how far inside its sets a waypoint is kept
_TIGHT = 1e-5
_LENGTH_PRICE = 1e-4  # against that of time, so that a robot with time to spare does not wander

IsFree = Callable[[Track], Bools]  # for each straight leg: whether it is proved clear of everything


def polished(
    path: Track,
    goal: ConvexSet,
    space: FreeSpace,
    forecast: Forecast,
    metric: Metric,
    gap: float,
    deadline: Deadline,
    stay: float = np.inf,
) -> Track | None:
    """The earliest free path found near one of straight legs, which may cut a little into
    obstacles. It has the same start, and ends in `goal`, where it can `stay` that many seconds.
    By the `metric` a step costs its least time. Rounds stop when they gain less than `gap`."""

    def is_free(legs: Track) -> Bools:
        return space.clear(legs.points[:, 0], legs.points[:, 1]) & ~forecast.touches(legs)

    best, duration = None, float(path.ends[-1] - path.begins[0])
    if duration <= 0:
        return None
    legs = path.divided(
        np.ceil(_FIRST_LEGS * (path.ends - path.begins) / duration + 1e-9).astype(int)
    )[0]
    share = _REACH
    for _ in range(_MOST_ROUNDS):
        reach, within = share * duration / metric.scale, np.array([space.lower, space.upper])
        still = space.grow(legs.corners, deadline)
        sets = still and corridor(
            legs, still, boxes_round(legs, reach, 2 * share * duration, within), forecast
        )
        if not sets or (solved := _earliest_in(sets, legs, goal, metric, deadline)) is None:
            break
        found, is_tight = solved
        rest = found.with_rests(found.begins[0], found.ends[-1] + stay).some(slice(-1, None))
        if is_free(found).all() and not forecast.touches(rest).any():
            gain = np.inf if best is None else best.ends[-1] - found.ends[-1]
            best = found if gain > 0 else best
            if gain < gap * duration / 8 or not is_tight.any():
                break
        else:
            share /= 2  # an arm's planes are only tangents
        # A leg that lies along a plane cannot bend round what is behind it, but its halves can.
        legs = found.divided(1 + (is_tight & (len(is_tight) + is_tight.sum() <= _MOST_LEGS)))[0]
    return best and straightened(best, is_free)


def straightened(path: Track, is_free: IsFree) -> Track:
    """Without the waypoints that a straight leg in space and time can skip. Such a leg is no
    faster than the fastest of those that it replaces."""
    times, points, kept = path.times, path.corners, [0]
    while (here := kept[-1]) < len(times) - 1:
        ends = np.stack(np.broadcast_arrays(points[here], points[here + 1 :]), axis=1)
        free = is_free(Track(np.full(len(ends), times[here]), times[here + 1 :], ends))
        kept.append(here + 1 + int(np.flatnonzero(free).max(initial=0)))
    return Track.through(times[kept], points[kept])


def _earliest_in(
    sets: Sequence[Polytope], legs: Track, goal: ConvexSet, metric: Metric, deadline: Deadline
) -> tuple[Track, Bools] | None:
    """The best path with a leg in each set, and which of its legs touch a plane of theirs."""
    count, size, duration = len(sets), goal.dimension, legs.ends[-1] - legs.begins[0]
    origin, unit = np.append(legs.corners[0], legs.begins[0]), duration / np.append(metric.scale, 1)
    program = Program()
    points, lengths = program.variables(count + 1, size + 1), program.variables(count, 1)
    program.require("zero", np.eye(size + 1), points[0], 0.0)
    place = goal._mapped(1 / unit[:-1], -origin[:-1] / unit[:-1])
    program.contain(place._conic_form(np.zeros(size), 1.0), points[-1, :-1])
    step = distance_term(metric.distance, size).form
    assert step is not None
    program.contain(step.flattened, np.hstack([points[:-1, :-1], points[1:, :-1], lengths]))
    timing = np.column_stack([points[:-1, -1], points[1:, -1], lengths])
    program.require("nonneg", np.array([[-1.0, 1.0, -1.0]]), timing, 0.0)
    faces = []
    for leg, each in enumerate(sets):
        sizes = np.linalg.norm(each.A * unit, axis=1)
        A, b = each.A * unit / sizes[:, None], (each.b - each.A @ origin) / sizes
        is_box = np.arange(len(b)) >= len(b) - 2 * (size + 1)
        faces.append((A[~is_box], b[~is_box]))
        for at in range(max(leg, 1), leg + 2):
            # A goal may touch a plane, and then has no room to keep inside it.
            is_fixed = at == count and isinstance(goal, Point)
            rows = A[:, -1] != 0 if is_fixed else slice(None)
            program.require("nonneg", -A[rows], points[at], (b - _INSET * ~is_box)[rows])
    program.minimize(points[-1, -1:])
    program.minimize(lengths, _LENGTH_PRICE)
    if not (solution := program.solve(deadline, 1e-9)).solved:
        return None
    found = solution.x[points]
    is_tight = [(found[k : k + 2] @ A.T > b - _TIGHT).any() for k, (A, b) in enumerate(faces)]
    found = origin + unit * found
    found[0] = origin
    found[:, :-1] = found[:, :-1].clip(
        [each.lower[:-1] for each in (*sets, sets[-1])],
        [each.upper[:-1] for each in (*sets, sets[-1])],
    )
    found[-1, :-1] = goal._nudged(found[-1, :-1])
    return within_speed(found[:, -1], found[:, :-1], metric), np.array(is_tight)


def within_speed(times: Floats, points: Floats, metric: Metric) -> Track:
    """Straight legs, each of which ends at its time or, if that would be too fast, once it can."""
    least = distances(metric.distance, np.diff(points, axis=0) * metric.scale)
    # The margin is for the rounding of the times, which may be large.
    least += 4 * np.spacing(np.abs(times).max() + least.sum()) * (least > 0)
    needed = np.append(0.0, least.cumsum())
    later = np.maximum.accumulate(times - needed) + needed
    later[0] = times[0]
    return Track.through(np.maximum.accumulate(later), points)
