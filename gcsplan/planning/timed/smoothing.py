"""A smooth trajectory near a timed path, inside convex sets in space and time, and proved.

The path is cut into legs, each gets a set whose planes keep the movers out, and the optimiser finds
the earliest trajectory through the sets. The planes hold it to the side of each mover, and to the
order, that the path chose. They are then made anew round the result, which gives it more room.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.free_space import FreeSpace, Region
from gcsplan.freespace.growth.workspace import Workspace
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.box import box_normals
from gcsplan.planning.metric import time_metric
from gcsplan.planning.timed.corridor import boxes_round, corridor
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.curve import renamed
from gcsplan.trajectory.limits import Limit
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.smoother import smooth
from gcsplan.trajectory.yaw import Turning

_FEWEST_LEGS, _MOST_LEGS = 4, 24  # into which a path's duration is cut, besides its own corners
_SLACK_RAMPS, _SLACK_SHARE = (
    3.0,
    0.05,
)  # how far a knot may move in time: ramps, and of the duration
_INSET = 1e-7  # of the path's size: the optimiser strays from its sets by less
_LEAST_GAIN = 3e-3  # of the duration, for another round to follow
_MOST_MENDINGS, _MOST_HALVINGS = 4, 5


@dataclass(frozen=True)
class Rules:
    """What a job asks of a reference's spans and corners, by their numbers: a corner's knot lies in
    its pin, and a span keeps to its limits, and to its tube or its own space. `turning` has the
    headings at corners."""

    pins: Mapping[int, ConvexSet] = field(default_factory=dict)
    tubes: Mapping[int, Region] = field(default_factory=dict)
    spaces: Mapping[int, FreeSpace] = field(default_factory=dict)
    limits: Mapping[int, tuple[Limit, ...]] = field(default_factory=dict)
    turning: Turning | None = None
    corners: Collection[int] = ()  # that stay knots, so that their times can be read off


def smooth_among(
    reference: Track,
    forecast: Forecast,
    limits: Limits,
    space: FreeSpace,
    deadline: Deadline,
    *,
    rounds: int = 4,
    state: Floats | None = None,
    stay: float = math.inf,
    rules: Rules | None = None,
    is_sound: Callable[[Trajectory], bool] | None = None,
) -> Trajectory | None:
    """The earliest trajectory that is found near the `reference`, whose spans may be straight or
    curved, and need be neither quite free nor within the limits. None if there is none near it.

    Its time 0 is the reference's first. It ends at rest at the reference's end, and is proved clear
    of the forecast, also for `stay` seconds there. Each segment is named by the number of its span.
    It begins in `state` (continuity + 1, d), or as the limits say. Where the regions of the `space`
    are not exactly free, `is_sound` has to prove it.
    """
    rules, first = rules or Rules(), float(reference.begins[0])
    legs, spans = _first_legs(reference, forecast, limits, space, rules)
    still: list[Region] | None = []
    best, share = None, 1.0
    for _ in range(rounds + _MOST_MENDINGS):
        if (still := _regions(legs, spans, space, rules, still, deadline)) is None:
            break
        task = _task(legs, spans, still, forecast, limits, space, rules, share)
        if (
            task is None
            or (found := smooth(replace(task, state=state), deadline, False)[0]) is None
        ):
            break
        places = np.array([int(each.region) for each in found.segments])
        names = map(str, spans[places].tolist())
        found = Trajectory(map(renamed, found.segments, names), limits)
        track = Track.along(found, first)
        is_clear = not forecast.touches(track.with_rests(first, track.ends[-1] + stay)).any()
        if is_clear and (is_sound is None or is_sound(found)):
            gain = 1 - found.duration / best.duration if best else math.inf
            best, rounds = found if gain > 0 else best, rounds - 1
            if gain < _LEAST_GAIN or not rounds:
                break
        else:
            share /= 2
        knots = places.searchsorted(np.arange(len(spans) + 1))
        legs = Track.through(track.times[knots], track.corners[knots])
    return best


def ramp_time(limits: Limits, dimension: int) -> float:
    """About the seconds in which the robot gets from rest to full speed."""
    speed, push, jerk = (limits._rates.support(k, box_normals(dimension)) for k in (1, 2, 3))
    return float(np.maximum(speed / push, np.sqrt(speed / jerk)).max())


def _first_legs(
    reference: Track, forecast: Forecast, limits: Limits, space: FreeSpace, rules: Rules
) -> tuple[Track, Ints]:
    """Straight legs along the reference, each short enough for one plane to part it from a mover,
    and the span of each."""
    duration, ramp = (
        float(reference.ends[-1] - reference.begins[0]),
        ramp_time(limits, len(space.lower)),
    )
    size = min((float(each.sizes.min()) for each in forecast.movers), default=math.inf)
    passing = size * float(time_metric(limits, reference.points.shape[2]).scale.min())
    step = min(max(passing, ramp / 2, duration / _MOST_LEGS), duration / _FEWEST_LEGS) or 1.0
    counts = np.ceil((reference.ends - reference.begins) / step - 0.2).clip(1).astype(np.intp)
    parts, spans = reference.divided(counts)
    for _ in range(_MOST_HALVINGS if reference.degree > 1 else 0):
        if (is_clear := space.clear(parts.points[:, 0], parts.points[:, -1])).all():
            break
        parts, owners = parts.divided(2 - is_clear)
        spans = spans[owners]
    times, points, kept = parts.times, parts.corners, [0]
    is_marked = np.isin(spans, [*rules.tubes, *rules.limits])
    is_fixed = (np.diff(spans) != 0) & (
        np.isin(spans[1:], [*rules.pins, *rules.corners]) | is_marked[1:] | is_marked[:-1]
    )
    for corner in range(1, len(spans)):
        # A short leg joins the one before it, if together they are not too long, and are free.
        before = kept[-1]
        is_short = min(times[corner] - times[before], times[corner + 1] - times[corner]) < step / 2
        may_go = (
            is_short and times[corner + 1] - times[before] < 1.3 * step and not is_fixed[corner - 1]
        )
        if not (may_go and space.clear(points[before, None], points[corner + 1, None])[0]):
            kept.append(corner)
    return Track.through(times[[*kept, -1]], points[[*kept, -1]]), spans[kept]


def _regions(
    legs: Track,
    spans: Ints,
    space: FreeSpace,
    rules: Rules,
    old: list[Region] | None,
    deadline: Deadline,
) -> list[Region] | None:
    """For each leg, its tube or a region of the still space.

    A leg may be the chord of a curve, and cut into an obstacle that the curve goes round. It then
    keeps its `old` region, which holds that curve, unless regions are only nearly free.
    """
    regions, keeps_old = [], np.zeros(len(spans), dtype=bool)
    if old and isinstance(space, Workspace):
        keeps_old = ~space.clear(legs.points[:, 0], legs.points[:, 1])
    for leg, span in enumerate(spans.tolist()):
        if span in rules.tubes:
            regions.append(rules.tubes[span])
        elif old and keeps_old[leg]:
            regions.append(old[leg])
        elif grown := rules.spaces.get(span, space).grow(legs.points[leg], deadline):
            regions += grown
        else:
            return None
    return regions


def _task(
    legs: Track,
    spans: Ints,
    still: list[Region],
    forecast: Forecast,
    limits: Limits,
    space: FreeSpace,
    rules: Rules,
    share: float,
) -> SmoothingProblem | None:
    """With sets that reach that `share` of the usual way round their legs."""
    first, points = float(legs.begins[0]), legs.corners
    slack = share * (
        _SLACK_RAMPS * ramp_time(limits, points.shape[1])
        + _SLACK_SHARE * float(legs.ends[-1] - first)
    )
    reach = slack / 2 / time_metric(limits, points.shape[1]).scale
    boxes = boxes_round(legs, reach, slack, np.array([space.lower, space.upper]))
    inset = _INSET * float(np.ptp(points, axis=0).max() + reach.max())
    if (sets := corridor(legs, still, boxes, forecast, inset)) is None:
        return None
    shift = np.append(np.zeros(points.shape[1]), -first)
    starts = np.flatnonzero(np.diff(spans)) + 1
    return SmoothingProblem(
        tuple(map(str, range(len(sets)))),
        tuple(each._mapped(np.ones(len(shift)), shift) if first else each for each in sets),
        points,
        limits,
        pins={at: rules.pins[spans[at]] for at in starts.tolist() if spans[at] in rules.pins},
        local_limits={
            at: rules.limits[s] for at, s in enumerate(spans.tolist()) if s in rules.limits
        },
        times=legs.times - first,
        turning=rules.turning
        and rules.turning._replace(
            headings={int(spans.searchsorted(at)): to for at, to in rules.turning.headings.items()}
        ),
    )
