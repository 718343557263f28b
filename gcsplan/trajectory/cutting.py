"""Parts of trajectories."""

from collections.abc import Callable, Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import bezier
from gcsplan.trajectory.compliance import excess
from gcsplan.trajectory.curve import Segment, Sliver, Trajectory, trusted_segment
from gcsplan.trajectory.limits import Limits
from gcsplan.trajectory.problem import JUMP_TOLERANCE

_BISECTIONS = 40
# Of a trajectory's duration: in a shorter segment, not even the velocity could be written down.
_SAME_TIME = 1e-9
_JUMPS = (
    1e-7,
    JUMP_TOLERANCE / 2,
)  # of velocity and of higher derivatives, as shares of their size


def split(segment: Segment, share: float) -> tuple[Segment, Segment]:
    """The parts before and after that share of its duration."""
    before, after = bezier.split(segment.control_points, share)
    yaws = (None, None) if segment.yaw is None else bezier.split(segment.yaw[:, None], share)
    first, second = (None if each is None else each[:, 0] for each in yaws)
    return (
        trusted_segment(segment.region, share * segment.duration, before, first),
        trusted_segment(segment.region, (1 - share) * segment.duration, after, second),
    )


def last_share(holds: Callable[[float], bool]) -> float:
    """The largest share from 0 to 1 that passes a test which all smaller ones pass too."""
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def backwards(segments: Sequence[Segment]) -> list[Segment]:
    """The same motion with time reversed."""
    return [
        trusted_segment(each.region, each.duration, each.control_points[::-1])
        for each in reversed(segments)
    ]


def remainder(trajectory: Trajectory, t: float) -> list[Segment]:
    """The segments from time `t` on. At its very end, a moment of the last is left."""
    near = _SAME_TIME * trajectory.duration
    index = int(trajectory._segment_at(t + near))
    segment = trajectory.segments[index]
    share = min(t - trajectory.knots[index], segment.duration - near) / segment.duration
    return [split(segment, max(share, 0.0))[1], *trajectory.segments[index + 1 :]]


def final_state(segments: Sequence[Segment], orders: int) -> Floats:
    """The position and the derivatives at the end, (orders, d)."""
    points, duration = segments[-1].control_points, segments[-1].duration
    return np.array([bezier.derivative(points, duration, k)[-1] for k in range(orders)])


def is_sound(
    segments: Sequence[Segment], state: Floats, limits: Limits, scales: Sequence[float]
) -> bool:
    """Whether the segments, as rounded, start in `state` (orders, d) and keep to the limits with
    no jumps. `scales` has the size of each derivative, against which a jump is measured."""
    whole = Trajectory(segments)
    for order in range(1, len(state)):
        points = whole._control_points(order)
        ends = np.concatenate([state[order : order + 1], points[:-1, -1]])
        if np.abs(points[:, 0] - ends).max() > _JUMPS[order > 1] * scales[order]:
            return False
    return not excess(whole, limits._bounds)


def bridged(state: Floats, segments: Sequence[Segment], share: float) -> list[Segment]:
    """The first of two segments and that share of the second, as one Hermite curve from `state`,
    and then what is left of the second."""
    taken, *left = split(segments[1], share) if share < 1 else segments[1:]
    duration = segments[0].duration + taken.duration
    ends = np.concatenate([state, final_state([taken], len(state))])
    ends[[0, len(state)]] -= state[0]
    points = state[0] + bezier.hermite(len(state) - 1, np.array([duration]))[0] @ ends
    points[-1] = taken.control_points[-1]
    return [trusted_segment(taken.region, duration, points), *left]


def sliver(segment: Segment, rates: Floats, limits: Limits) -> Sliver:
    """A very short segment, whose derivatives from order 0 up begin at `rates`. Its control points
    are written with exact differences, so a derivative that they cannot resolve reads as less, and
    not as noise."""
    grid = np.spacing(np.abs(segment.control_points).max(axis=0))
    for count in (len(rates), limits._continuity + 1):
        differences, binomials = bezier.taylor(rates[:count], segment.duration)
        points = binomials @ (np.trunc(differences / grid) * grid)
        if not excess(Trajectory([trusted_segment("", segment.duration, points)]), limits._bounds):
            break
    return Sliver(segment.region, segment.duration, points, rates)
